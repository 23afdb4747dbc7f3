#include "receiver/decoder_threads.h"

#include <algorithm>

#include "common/element.h"
#include "sender/chooser/demand.h"

namespace mvd::gst {
namespace {

void set_type(GstObject* decoder, const char* type) {
  gst_util_set_object_arg(G_OBJECT(decoder), "thread-type", type);
}

}  // namespace

void DecoderThreads::look_at(std::span<const uint8_t> unit, const Framing& framing) {
  // The first bit of a slice's header is set if it is its picture's first.
  is_sliced_ = std::ranges::any_of(split_nals(unit, framing), [](const Nal& nal) {
    return nal.is_slice() && !nal.body().empty() && nal.body()[0] < 0x80;
  });
}

/// One thread decodes small H.264 many times faster than it plays, and frame threads add a quarter
/// to the work.
GstPadProbeReturn DecoderThreads::follow_caps(GstPad* pad, GstPadProbeInfo* info, gpointer self) {
  GstEvent* event = GST_PAD_PROBE_INFO_EVENT(info);
  if (GST_EVENT_TYPE(event) != GST_EVENT_CAPS) return GST_PAD_PROBE_OK;
  GstCaps* caps = nullptr;
  gst_event_parse_caps(event, &caps);
  const GstStructure* fields = gst_caps_get_structure(caps, 0);
  StreamFormat coded;
  gst_structure_get_int(fields, "width", &coded.width);
  gst_structure_get_int(fields, "height", &coded.height);
  gst_structure_get_fraction(fields, "framerate", &coded.frame_rate.numerator,
                             &coded.frame_rate.denominator);
  const double samples = instants_a_second(coded) * coded.width * coded.height;
  const bool is_small = samples > 0 && samples <= kSamplesPerSlice;
  set_type(GST_OBJECT_PARENT(pad),
           is_small || static_cast<DecoderThreads*>(self)->is_sliced_ ? "slice" : "0");
  return GST_PAD_PROBE_OK;
}

void DecoderThreads::steer(GstElement* decoder, Codec codec) {
  GstElementFactory* factory = gst_element_get_factory(decoder);
  if (factory == nullptr || !g_str_has_prefix(GST_OBJECT_NAME(factory), "avdec_") ||
      !has_property(decoder, "thread-type")) {
    return;
  }
  guint chosen = 0;
  g_object_get(decoder, "thread-type", &chosen, nullptr);
  if (chosen != 0) return;
  // From 1.24 on, frame threads can answer a damaged picture by dropping the next keyframe, and all
  // that follows from it.
  if (gst_plugin_feature_check_version(GST_PLUGIN_FEATURE(factory), 1, 24, 0) != FALSE) {
    set_type(GST_OBJECT(decoder), "slice");
  } else if (codec == Codec::kH264) {
    const ObjectRef<GstPad> pad(gst_element_get_static_pad(decoder, "sink"));
    gst_pad_add_probe(pad.get(), GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM, follow_caps, this, nullptr);
  }
}

}  // namespace mvd::gst
