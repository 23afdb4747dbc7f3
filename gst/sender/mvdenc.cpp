// mvdenc: the whole sender, around a built-in encoder or the user's own.
//
//   gst-launch-1.0 mvdtestsrc ! mvdenc bitrate=900 ! h264parse ! mpegtsmux ! filesink location=a.ts
//
// It holds one Sender, and lends its stages to two children, with a queue between their threads:
//
//   mvdcompdown ─► [converter, encoder element, caps] ─► [parser] ─► queue ─► etaextract
//   pair, plan, pack, and code if there is no element        mark
#include "sender/mvdenc.h"

#include <algorithm>
#include <utility>

#include "codec/modules.h"
#include "common/bin.h"
#include "common/coded.h"
#include "common/consumer_event.h"
#include "foreign/encoder_setup.h"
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

  void changed(const char* name, const GValue* value) override {
    Bin::changed(name, value);
    const std::lock_guard lock(setup_mutex_);
    if (setup_ && std::string_view(name) == "bitrate") setup_->set_rate(g_value_get_int(value));
  }

  void start() override {
    dismantle();
    ObjectRef<GstElement> encoder = properties().element("encoder");
    const auto codec = static_cast<Codec>(properties().integer("codec"));
    const bool is_own = !encoder && find_encoder(codec) != nullptr;
    BuiltIn built_in{&properties(), is_own ? std::optional(codec) : std::nullopt};
    const std::lock_guard lock(setup_mutex_);
    const EncoderSetup* setup = encoder ? &setup_.emplace(encoder.get(), properties()) : nullptr;
    if (setup != nullptr)
      built_in = {nullptr, {}, setup->key_interval(), setup->has_regular_keyframes()};
    // Its children keep it until they stop.
    const int threads = properties().integer("n-threads");
    const auto sender = std::make_shared<Sender>(threads);
    lend_first_stage(packer_, {this, sender, built_in,
                               is_own ? std::make_shared<Encodes>(sender, threads) : nullptr});
    lend_second_stage(fitter_, sender);
    if (is_own) {
      const bool needs_parser = !traits_of(codec).syntax.has_avc_record;
      end_with({needs_parser ? make_element(parser_for(codec)).get() : nullptr}, codec);
    } else if (setup != nullptr) {
      use(setup->make_converter(), std::move(encoder), setup->make_caps_filter());
    } else {
      use(nullptr, make_stock_encoder(properties()), nullptr);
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
  /// For the user's encoder, mvdcompdown answers.
  static GstPadProbeReturn tell_bitrate(GstPad* /*pad*/, GstPadProbeInfo* info, gpointer data) {
    const Properties& own = static_cast<Enc*>(data)->properties();
    const int kbit_rate = own.integer("qp") < 0 ? own.integer("bitrate") : 0;
    return !own.element("encoder") &&
                   answer_bitrate_query(GST_PAD_PROBE_INFO_QUERY(info), kbit_rate)
               ? GST_PAD_PROBE_HANDLED
               : GST_PAD_PROBE_OK;
  }

  /// `before` and `after` may be null.
  void use(ObjectRef<GstElement> before, ObjectRef<GstElement> given, ObjectRef<GstElement> after) {
    GstElement* encoder = given.get();
    const ObjectRef<GstPad> output(gst_element_get_static_pad(encoder, "src"));
    const CapsRef made(output ? gst_pad_query_caps(output.get(), nullptr) : gst_caps_new_empty());
    const CapsRef coded(
        gst_caps_intersect(made.get(), CapsRef(gst_caps_from_string(kCodedCaps)).get()));
    const std::string refusal = text("the encoder ", GST_OBJECT_NAME(encoder),
                                     " does not turn I420 or NV12 into H.264 or H.265");
    if (gst_caps_is_empty(coded.get()) != FALSE) throw InvalidInput(refusal);
    const Codec codec = framing_of(coded.get()).codec;
    if (!extend(std::move(before)) || !extend(std::move(given))) throw InvalidInput(refusal);
    end_with({after.get(), make_parser_for(encoder, codec).get()}, codec);
  }

  /// Adds it after the packer and all that has been added. False if it does not link.
  bool extend(ObjectRef<GstElement> next) {
    if (!next) return true;
    GstElement* before = last();
    return gst_element_link_pads(before, "src", add(chain_.emplace_back(std::move(next))),
                                 nullptr) != FALSE;
  }

  /// Any of `rest` may be null.
  void end_with(std::initializer_list<GstElement*> rest, Codec codec) {
    if (!std::ranges::all_of(rest, [this](GstElement* each) { return extend(keep(each)); }) ||
        gst_element_link_pads(last(), "src", queue_, "sink") == FALSE) {
      throw InvalidInput(text("downstream does not take the ", traits_of(codec).elements.media_type,
                              " of this encoder; set codec"));
    }
  }

  GstElement* last() const { return chain_.empty() ? packer_ : chain_.back().get(); }

  void dismantle() {
    gst_element_unlink(packer_, queue_);
    for (ObjectRef<GstElement>& each : std::exchange(chain_, {})) remove(each);
    const std::lock_guard lock(setup_mutex_);
    setup_.reset();
  }

  GstElement* packer_;
  GstElement* queue_;
  GstElement* fitter_;
  std::vector<ObjectRef<GstElement>> chain_;  // Between the packer and the queue.

  std::recursive_mutex setup_mutex_;
  std::optional<EncoderSetup> setup_;
};

Specs enc_properties() {
  return merged({
      encoder_properties(),
      {element_spec("encoder", "An encoder to use in place of the built-in one"),
       flag_spec("tune-encoder",
                 "Set that encoder up for a live link, as far as mvd knows it and you have left "
                 "its settings alone",
                 true)},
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
