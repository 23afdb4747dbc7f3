#include "media/mends.h"

#include <cstring>

#include "common/coded.h"
#include "common/element.h"
#include "common/words.h"

namespace mvd::gst {
namespace {

/// For which a packet that is out of order is awaited. Those in order pass at once.
constexpr guint kRtspLatencyMs = 100;
/// A keyframe comes as one burst.
constexpr int kUdpBufferBytes = 4 << 20;

/// y4mdec reads 80 bytes of the header, and ffmpeg's is often longer. What goes, it does not heed.
GstPadProbeReturn shorten_y4m_header(GstPad* /*pad*/, GstPadProbeInfo* info, gpointer /*data*/) {
  const BufferRef given(GST_PAD_PROBE_INFO_BUFFER(info));
  const MappedBytes mapped(given.get());
  std::string bytes(mapped.get().begin(), mapped.get().end());
  if (const size_t end = bytes.find('\n'); end != std::string::npos)
    bytes.replace(0, end, replaced("(?-i) X[^ ]*", "", bytes.substr(0, end)));
  GST_PAD_PROBE_INFO_DATA(info) = gst_buffer_new_memdup(bytes.data(), bytes.size());
  return GST_PAD_PROBE_REMOVE;
}

void mend(GstElement* member) {
  if (is_made_by(member, "y4mdec")) {
    gst_pad_add_probe(pad_named(member, "sink").get(), GST_PAD_PROBE_TYPE_BUFFER,
                      shorten_y4m_header, nullptr, nullptr);
  } else if (is_made_by(member, "multipartdemux")) {
    // It would otherwise hold the pictures back, in case another kind of part came.
    g_object_set(member, "single-stream", TRUE, nullptr);
  }
}

void hasten(GstElement* member) {
  if (is_made_by(member, "rtspsrc")) {
    g_object_set(member, "latency", kRtspLatencyMs, nullptr);
  } else if (is_made_by(member, "tsdemux")) {
    g_object_set(member, "latency", 0, nullptr);
  } else if (is_made_by(member, "udpsrc")) {
    // Asking for more than the system allows would only bring a warning.
    gchar* most = nullptr;
    g_file_get_contents("/proc/sys/net/core/rmem_max", &most, nullptr, nullptr);
    const Chars owner(most);
    const gint64 allowed = most != nullptr ? g_ascii_strtoll(most, nullptr, 10) : 0;
    g_object_set(member, "buffer-size",
                 static_cast<int>(std::min<gint64>(allowed, kUdpBufferBytes)), nullptr);
  } else if (has_property(member, "thread-type") && has_property(member, "max-threads")) {
    // libav's frame threads hold a picture back for each.
    gst_util_set_object_arg(G_OBJECT(member), "thread-type", "slice");
  }
}

}  // namespace

void mend_members(GstElement* decoder, bool may_be_live) {
  const auto on_member = +[](GstBin*, GstBin*, GstElement* member, gpointer is_in_haste) {
    mend(member);
    if (is_in_haste != nullptr) hasten(member);
  };
  g_signal_connect(decoder, "deep-element-added", G_CALLBACK(on_member),
                   may_be_live ? decoder : nullptr);
}

bool is_made_by(GstElement* element, const char* factory) {
  GstElementFactory* own = gst_element_get_factory(element);
  return own != nullptr && std::strcmp(GST_OBJECT_NAME(own), factory) == 0;
}

ObjectRef<GstPad> pad_named(GstElement* element, const char* name) {
  return ObjectRef<GstPad>(gst_element_get_static_pad(element, name));
}

bool is_refused(GstPad* pad) {
  const ObjectRef<GstPad> peer(gst_pad_get_peer(pad));
  return peer && gst_pad_get_last_flow_return(peer.get()) == GST_FLOW_EOS;
}

GstPadProbeReturn refuse(GstPadProbeInfo* info) {
  gst_buffer_unref(GST_BUFFER(info->data));
  GST_PAD_PROBE_INFO_FLOW_RETURN(info) = GST_FLOW_EOS;
  return GST_PAD_PROBE_HANDLED;
}

Track track_of(GstPad* pad) {
  CapsRef caps(gst_pad_get_current_caps(pad));
  if (!caps) caps.reset(gst_pad_query_caps(pad, nullptr));
  if (gst_caps_get_size(caps.get()) == 0) return Track::kOther;
  const std::string_view kind = gst_structure_get_name(gst_caps_get_structure(caps.get(), 0));
  return kind == "video/x-raw"   ? Track::kVideo
         : kind == "audio/x-raw" ? Track::kSound
                                 : Track::kOther;
}

std::optional<int64_t> running_time_of(GstPad* pad, GstBuffer* buffer) {
  const EventRef event(gst_pad_get_sticky_event(pad, GST_EVENT_SEGMENT, 0));
  const GstSegment* segment = nullptr;
  if (event) gst_event_parse_segment(event.get(), &segment);
  if (segment == nullptr || segment->format != GST_FORMAT_TIME) return std::nullopt;
  return nanoseconds(gst_segment_to_running_time(segment, GST_FORMAT_TIME, GST_BUFFER_PTS(buffer)));
}

}  // namespace mvd::gst
