// mvdenc: the whole sender, around a built-in encoder or the user's own.
//
//   gst-launch-1.0 mvdtestsrc ! mvdenc bitrate=900 ! h264parse ! mpegtsmux ! filesink location=a.ts
//
// It holds one Sender, and lends its stages to two children, with a queue between their threads:
//
//   mvdcompdown ─► [encoder element] ─► [parser] ─► queue ─► etaextract
//   pair, plan, pack, and code if there is no element        mark
#include "sender/mvdenc.h"

#include "codec/modules.h"
#include "common/bin.h"
#include "common/coded.h"
#include "common/consumer_event.h"
#include "foreign/stock_encoder.h"
#include "image/error.h"
#include "sender/encoder_properties.h"
#include "sender/etaextract.h"
#include "sender/mvdcompdown.h"
#include "sender/view_pad.h"

namespace mvd::gst {
namespace {

class Enc : public Bin {
 public:
  explicit Enc(GstElement* self)
      : Bin(self),
        packer_(add_member("mvdcompdown")),
        queue_(add(make_queue(kQueuedUnits))),
        fitter_(add_member("etaextract")) {
    gst_element_link(queue_, fitter_);
    expose(packer_, "sink");
    expose(fitter_, "src");
    const ObjectRef<GstPad> source(gst_element_get_static_pad(self, "src"));
    gst_pad_add_probe(source.get(), GST_PAD_PROBE_TYPE_QUERY_UPSTREAM, tell_bitrate, this, nullptr);
  }

  Structure stats() const override { return of(fitter_).stats(); }

  void start() override {
    dismantle();
    ObjectRef<GstElement> encoder = properties().element("encoder");
    const auto codec = static_cast<Codec>(properties().integer("codec"));
    const bool is_own = !encoder && find_encoder(codec) != nullptr;
    // Its children keep it until they stop.
    const auto sender = std::make_shared<Sender>(properties().integer("n-threads"));
    lend_first_stage(
        packer_,
        {this,
         sender,
         {encoder ? nullptr : &properties(), is_own ? std::optional(codec) : std::nullopt},
         is_own ? std::make_shared<Encodes>(sender, properties().integer("n-threads")) : nullptr});
    lend_second_stage(fitter_, sender);
    if (is_own) {
      if (!traits_of(codec).syntax.has_avc_record) parser_ = make_element(parser_for(codec));
      link_to_queue(packer_, codec);
    } else {
      use(encoder ? std::move(encoder) : make_stock_encoder(properties()));
    }
  }

  void stop() override { dismantle(); }

  void close() override { stop(); }

  GstPad* request_pad(GstPadTemplate* kind, const char* name) override {
    const ObjectRef<GstPad> target(gst_element_request_pad(
        packer_, gst_element_get_pad_template(packer_, kind->name_template), name, nullptr));
    if (!target) return nullptr;
    GstPad* ghost =
        gst_ghost_pad_new_from_template(GST_OBJECT_NAME(target.get()), target.get(), kind);
    if (has_property(ghost, "position")) {
      g_object_bind_property(
          target.get(), "position", ghost, "position",
          static_cast<GBindingFlags>(G_BINDING_BIDIRECTIONAL | G_BINDING_SYNC_CREATE));
    }
    gst_element_add_pad(self(), ghost);
    return ghost;
  }

  void release_pad(GstPad* pad) override {
    const ObjectRef<GstPad> target(gst_ghost_pad_get_target(GST_GHOST_PAD(pad)));
    if (target) gst_element_release_request_pad(GST_PAD_PARENT(target.get()), target.get());
  }

 private:
  static GstPadProbeReturn tell_bitrate(GstPad* /*pad*/, GstPadProbeInfo* info, gpointer data) {
    GstQuery* query = GST_PAD_PROBE_INFO_QUERY(info);
    const GstStructure* asked = gst_query_get_structure(query);
    if (asked == nullptr || gst_structure_has_name(asked, kBitrateQuery) == FALSE)
      return GST_PAD_PROBE_OK;
    const Properties& own = static_cast<Enc*>(data)->properties();
    const bool keeps_rate = own.integer("qp") < 0 && !own.element("encoder");
    gst_structure_set(gst_query_writable_structure(query), "bitrate", G_TYPE_INT,
                      keeps_rate ? own.integer("bitrate") : 0, nullptr);
    return GST_PAD_PROBE_HANDLED;
  }

  void use(ObjectRef<GstElement> encoder) {
    const ObjectRef<GstPad> output(gst_element_get_static_pad(encoder.get(), "src"));
    const CapsRef made(output ? gst_pad_query_caps(output.get(), nullptr) : gst_caps_new_empty());
    const CapsRef coded(
        gst_caps_intersect(made.get(), CapsRef(gst_caps_from_string(kCodedCaps)).get()));
    const std::string refusal = text("the encoder ", GST_OBJECT_NAME(encoder.get()),
                                     " does not turn I420 or NV12 into H.264 or H.265");
    if (gst_caps_is_empty(coded.get()) != FALSE) throw InvalidInput(refusal);
    encoder_ = std::move(encoder);
    if (gst_element_link_pads(packer_, "src", add(encoder_), nullptr) == FALSE)
      throw InvalidInput(refusal);
    const Codec codec = framing_of(coded.get()).codec;
    parser_ = make_parser_for(encoder_.get(), codec);
    link_to_queue(encoder_.get(), codec);
  }

  /// Through the parser, if there is one.
  void link_to_queue(GstElement* last, Codec codec) {
    if (parser_) {
      gst_element_link_pads(last, "src", add(parser_), "sink");
      last = parser_.get();
    }
    if (gst_element_link_pads(last, "src", queue_, "sink") == FALSE) {
      throw InvalidInput(text("downstream does not take the ", traits_of(codec).elements.media_type,
                              " of this encoder; set codec"));
    }
  }

  void dismantle() {
    gst_element_unlink(packer_, queue_);
    remove(encoder_);
    remove(parser_);
  }

  GstElement* packer_;
  GstElement* queue_;
  GstElement* fitter_;
  ObjectRef<GstElement> encoder_;
  ObjectRef<GstElement> parser_;
};

Specs enc_properties() {
  return merged({
      encoder_properties(),
      {element_spec("encoder", "An encoder to use in place of the built-in one")},
      mvdcompdown_class().properties(),
      etaextract_class().properties(),
  });
}

}  // namespace

const ElementClass& mvdenc_class() {
  static const ElementClass description{
      "mvdenc",
      "GstMvdEnc",
      "Multiview encoder",
      "Codec/Encoder/Video",
      "Codes views and depth maps as one H.264 or H.265 stream, with the weights to restore them",
      sender_pads(view_ghost_pad_type, {"src", GST_PAD_SRC, GST_PAD_ALWAYS, kAccessUnitCaps}),
      enc_properties,
      create<Enc>,
      gst_bin_get_type};
  return description;
}

}  // namespace mvd::gst
