// Makes tsdemux give the times that a recording states. Left to itself, it goes by the clock
// references, and closes every pause of over half a second.
#pragma once

#include "common/refs.h"

namespace mvd::gst {

/// tsdemux can ignore the references only for input that is pushed and has a time, which it then
/// gives to the first frame.
inline GstPadProbeReturn as_timed_input(GstPad* /*pad*/, GstPadProbeInfo* info, gpointer /*data*/) {
  // Room for what comes later in the file and is earlier in time.
  constexpr GstClockTime kStart = GST_SECOND * 3600 * 1000;
  if ((info->type & GST_PAD_PROBE_TYPE_BUFFER) != 0) {
    GstBuffer* buffer = gst_buffer_make_writable(GST_PAD_PROBE_INFO_BUFFER(info));
    GST_BUFFER_PTS(buffer) = GST_BUFFER_DTS(buffer) = kStart;
    info->data = buffer;
  } else if (GST_EVENT_TYPE(GST_PAD_PROBE_INFO_EVENT(info)) == GST_EVENT_SEGMENT) {
    GstSegment timed;
    gst_segment_init(&timed, GST_FORMAT_TIME);
    gst_event_unref(GST_PAD_PROBE_INFO_EVENT(info));
    info->data = gst_event_new_segment(&timed);
  }
  return GST_PAD_PROBE_OK;
}

/// Does nothing to any other element.
inline void keep_stated_times(GstElement* element) {
  if (g_strcmp0(G_OBJECT_TYPE_NAME(element), "GstTSDemux") != 0) return;
  g_object_set(element, "ignore-pcr", TRUE, nullptr);
  const ObjectRef<GstPad> sink(gst_element_get_static_pad(element, "sink"));
  gst_pad_set_activate_function(sink.get(), [](GstPad* pad, GstObject*) {
    return gst_pad_activate_mode(pad, GST_PAD_MODE_PUSH, TRUE);
  });
  gst_pad_add_probe(
      sink.get(),
      static_cast<GstPadProbeType>(GST_PAD_PROBE_TYPE_BUFFER | GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM),
      as_timed_input, nullptr, nullptr);
}

}  // namespace mvd::gst
