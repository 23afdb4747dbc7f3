// mvddec: the whole receiver. It picks a parser and a decoder when it sees the stream's caps.
//
//   gst-launch-1.0 mvdtestsrc ! mvdenc ! mvddec ! videoconvertscale ! ximagesink
#include "receiver/mvddec.h"

#include <gst/video/video.h>

#include "common/bin.h"
#include "common/coded.h"
#include "common/lasting_metas.h"
#include "image/error.h"
#include "image/workers.h"
#include "receiver/ddfufuse.h"
#include "receiver/decoder_threads.h"
#include "receiver/etaparse.h"
#include "receiver/mvdwarp.h"
#include "receiver/transit_timer.h"

namespace mvd::gst {
namespace {

class Dec : public Bin {
 public:
  explicit Dec(GstElement* self)
      : Bin(self),
        entry_(add(make_element("identity"))),
        reader_(add_member("etaparse")),
        queue_(add(make_queue(2))),
        warper_(add_member("mvdwarp")),
        fuser_(add_member("ddfufuse")) {
    gst_element_link_many(queue_, warper_, fuser_, nullptr);
    expose(entry_, "sink");
    expose(fuser_, "src");
    const ObjectRef<GstPad> pad(gst_element_get_static_pad(entry_, "sink"));
    gst_pad_add_probe(pad.get(),
                      static_cast<GstPadProbeType>(GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM |
                                                   GST_PAD_PROBE_TYPE_QUERY_DOWNSTREAM),
                      watch, this, nullptr);
    gst_pad_add_probe(pad.get(), GST_PAD_PROBE_TYPE_BUFFER, put_headers_first, this, nullptr);
    gst_pad_add_probe(pad.get(), GST_PAD_PROBE_TYPE_BUFFER, look_at_slices, this, nullptr);
    gst_pad_add_probe(ObjectRef<GstPad>(gst_element_get_static_pad(reader_, "sink")).get(),
                      GST_PAD_PROBE_TYPE_EVENT_UPSTREAM, skip_parser, pad.get(), nullptr);
    timer_.emplace(pad.get(), ObjectRef<GstPad>(gst_element_get_static_pad(fuser_, "src")).get());
  }

  /// A second queue lets one instant be fused while the next is matched. Without a core for each of
  /// the three stages, they would only push each other out of the cache.
  void start() override {
    constexpr int kStages = 3;
    const int threads = properties().integer("n-threads");
    gst_element_unlink(warper_, fuser_);
    remove(second_queue_);
    if ((threads > 0 ? threads : usable_cores()) >= kStages) {
      gst_element_link_many(warper_, add(second_queue_ = make_queue(1)), fuser_, nullptr);
    } else {
      gst_element_link(warper_, fuser_);
    }
  }

  void stop() override { dismantle(); }

  Structure stats() const override {
    Structure all = of(reader_).stats();
    for (GstElement* member : {warper_, fuser_}) {
      gst_structure_foreach(
          of(member).stats().get(),
          [](GQuark field, const GValue* value, gpointer to) -> gboolean {
            gst_structure_id_set_value(static_cast<GstStructure*>(to), field, value);
            return TRUE;
          },
          all.get());
    }
    return all;
  }

 private:
  /// Whole access units are asked for first, since regrouping NAL units costs a frame of delay.
  /// A capsfilter would go further, and claim that they are what comes. In any form but a byte
  /// stream, an RTP depayloader that has missed the parameter sets starts with no caps.
  static void offer_caps(GstQuery* query) {
    CapsRef caps(gst_caps_from_string(kAccessUnitCaps));
    gst_caps_set_simple(caps.get(), "stream-format", G_TYPE_STRING, "byte-stream", nullptr);
    gst_caps_append(caps.get(), gst_caps_from_string(kAccessUnitCaps));
    gst_caps_append(caps.get(), gst_caps_from_string(kCodedCaps));
    GstCaps* filter = nullptr;
    gst_query_parse_caps(query, &filter);
    if (filter != nullptr) {
      caps.reset(gst_caps_intersect_full(caps.get(), filter, GST_CAPS_INTERSECT_FIRST));
    }
    gst_query_set_caps_result(query, caps.get());
  }

  /// A container states the first picture's size, and a parser would believe that over the stream's
  /// own headers when the layout changes.
  static EventRef without_size(EventRef event) {
    GstCaps* given = nullptr;
    gst_event_parse_caps(event.get(), &given);
    const CapsRef caps(gst_caps_copy(given));
    gst_structure_remove_fields(gst_caps_get_structure(caps.get(), 0), "width", "height", nullptr);
    return EventRef(gst_event_new_caps(caps.get()));
  }

  static GstPadProbeReturn watch(GstPad* pad, GstPadProbeInfo* info, gpointer data) {
    auto* bin = static_cast<Dec*>(data);
    if ((GST_PAD_PROBE_INFO_TYPE(info) & GST_PAD_PROBE_TYPE_QUERY_DOWNSTREAM) != 0) {
      // Either codec is welcome, whichever parser is in place.
      GstQuery* query = GST_PAD_PROBE_INFO_QUERY(info);
      if (GST_QUERY_TYPE(query) == GST_QUERY_CAPS) {
        offer_caps(query);
      } else if (GST_QUERY_TYPE(query) == GST_QUERY_ACCEPT_CAPS) {
        gst_query_set_accept_caps_result(query, TRUE);
      } else {
        return GST_PAD_PROBE_OK;
      }
      return GST_PAD_PROBE_HANDLED;
    }
    GstEvent* event = GST_PAD_PROBE_INFO_EVENT(info);
    if (GST_EVENT_TYPE(event) == GST_EVENT_CAPS) {
      GstCaps* caps = nullptr;
      gst_event_parse_caps(event, &caps);
      bin->guarded([&] { bin->assemble(framing_of(caps).codec); });
      GST_PAD_PROBE_INFO_DATA(info) = without_size(EventRef(event)).release();
    } else if (GST_EVENT_TYPE(event) == GST_EVENT_EOS && gst_pad_has_current_caps(pad) == FALSE) {
      bin->guarded([] {
        throw InvalidInput(
            "the stream ended before anything with H.264 or H.265 caps came; if it is from "
            "filesrc, put "
            "parsebin before mvddec");
      });
    }
    return GST_PAD_PROBE_OK;
  }

  /// Only until the parser has found its first picture. What comes before any caps is of no use.
  static GstPadProbeReturn put_headers_first(GstPad* pad, GstPadProbeInfo* info, gpointer data) {
    auto* bin = static_cast<Dec*>(data);
    if (!bin->parser_) return GST_PAD_PROBE_DROP;
    if (bin->codec_ != Codec::kH264) return GST_PAD_PROBE_OK;
    const ObjectRef<GstPad> parsed(gst_element_get_static_pad(bin->parser_.get(), "src"));
    if (gst_pad_has_current_caps(parsed.get()) != FALSE) return GST_PAD_PROBE_OK;
    bin->guarded([&] {
      const CapsRef caps(gst_pad_get_current_caps(pad));
      if (!caps || framing_of(caps.get()).length_size != 0) return;
      const auto unit = with_headers_first(MappedBytes(GST_PAD_PROBE_INFO_BUFFER(info)).get());
      if (unit.empty()) return;
      const BufferRef old(GST_PAD_PROBE_INFO_BUFFER(info));
      GST_PAD_PROBE_INFO_DATA(info) = gst_buffer_new_memdup(unit.data(), unit.size());
      gst_buffer_copy_into(GST_PAD_PROBE_INFO_BUFFER(info), old.get(), kTimesAndFlags, 0, -1);
      copy_lasting_metas(GST_PAD_PROBE_INFO_BUFFER(info), old.get());
    });
    return GST_PAD_PROBE_OK;
  }

  static GstPadProbeReturn look_at_slices(GstPad* pad, GstPadProbeInfo* info, gpointer data) {
    auto* bin = static_cast<Dec*>(data);
    GstBuffer* unit = GST_PAD_PROBE_INFO_BUFFER(info);
    if (GST_BUFFER_FLAG_IS_SET(unit, GST_BUFFER_FLAG_DELTA_UNIT)) return GST_PAD_PROBE_OK;
    bin->guarded([&] {
      if (const CapsRef caps(gst_pad_get_current_caps(pad)); caps)
        bin->threads_.look_at(MappedBytes(unit).get(), framing_of(caps.get()));
    });
    return GST_PAD_PROBE_OK;
  }

  /// A parser keeps a request for a keyframe with no lock, so one from mvdwarp's thread can be
  /// freed while the parser's own thread reads it.
  static GstPadProbeReturn skip_parser(GstPad* /*pad*/, GstPadProbeInfo* info, gpointer entry) {
    GstEvent* event = GST_PAD_PROBE_INFO_EVENT(info);
    if (gst_video_event_is_force_key_unit(event) == FALSE) return GST_PAD_PROBE_OK;
    gst_pad_push_event(GST_PAD(entry), event);
    return GST_PAD_PROBE_HANDLED;
  }

  void dismantle() {
    remove(parser_);
    remove(decoder_);
  }

  void assemble(Codec codec) {
    if (parser_ && codec == codec_) return;
    if (decoder_) drain(decoder_.get());
    dismantle();
    codec_ = codec;
    ObjectRef<GstElement> decoder = properties().element("decoder");
    if (!decoder) decoder = make_element(decoder_for(codec));
    // A decoder that skips late pictures would skip one view alone, so mvdwarp sheds work instead.
    if (has_property(decoder.get(), "qos")) g_object_set(decoder.get(), "qos", FALSE, nullptr);
    threads_.steer(decoder.get(), codec);
    parser_ = make_element(parser_for(codec));
    decoder_ = std::move(decoder);
    add(parser_);
    add(decoder_);
    if (gst_element_link_many(parser_.get(), reader_, decoder_.get(), queue_, nullptr) == FALSE ||
        gst_element_link(entry_, parser_.get()) == FALSE) {
      throw InvalidInput(text("the decoder ", GST_OBJECT_NAME(decoder_.get()), " does not turn ",
                              traits_of(codec).title, " into raw video in system memory"));
    }
    gst_element_sync_state_with_parent(decoder_.get());
    gst_element_sync_state_with_parent(parser_.get());
  }

  GstElement* entry_;
  GstElement* reader_;
  GstElement* queue_;
  GstElement* warper_;
  GstElement* fuser_;
  std::optional<TransitTimer> timer_;
  Codec codec_ = Codec::kH264;
  DecoderThreads threads_;
  ObjectRef<GstElement> second_queue_;
  ObjectRef<GstElement> parser_;
  ObjectRef<GstElement> decoder_;
};

Specs dec_properties() {
  return merged({{element_spec("decoder", "A decoder to use in place of avdec_h264 or avdec_h265")},
                 etaparse_class().properties(),
                 mvdwarp_class().properties(),
                 ddfufuse_class().properties()});
}

}  // namespace

const ElementClass& mvddec_class() {
  static const ElementClass description{
      "mvddec",
      "GstMvdDec",
      "Multiview decoder",
      "Codec/Decoder/Video",
      "Decodes a stream from mvdenc, and restores its views at full size, side by side",
      {{"sink", GST_PAD_SINK, GST_PAD_ALWAYS, kCodedCaps},
       {"src", GST_PAD_SRC, GST_PAD_ALWAYS, "video/x-raw"}},
      dec_properties,
      create<Dec>,
      gst_bin_get_type};
  return description;
}

}  // namespace mvd::gst
