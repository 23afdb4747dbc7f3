#include "common/local_decoder.h"

#include <utility>

#include "common/coded.h"
#include "common/element.h"
#include "common/video.h"

namespace mvd::gst {
namespace {

ObjectRef<GstElement> make_decoder(GstCaps* caps) {
  ObjectRef<GstElement> decoder = make_element(decoder_for(framing_of(caps).codec));
  // More threads would hold frames back, and the encoder is using the cores.
  g_object_set(decoder.get(), "max-threads", 1, "qos", FALSE, "max-errors", -1, nullptr);
  return decoder;
}

}  // namespace

LocalDecoder::LocalDecoder(GstCaps* caps) : LocalDecoder(make_decoder(caps), caps) {}

LocalDecoder::LocalDecoder(ObjectRef<GstElement> decoder, GstCaps* caps)
    : decoder_(std::move(decoder)),
      feed_(keep(gst_pad_new("feed", GST_PAD_SRC))),
      collector_(keep(gst_pad_new("collector", GST_PAD_SINK))) {
  gst_pad_set_element_private(collector_.get(), this);
  gst_pad_set_chain_function(collector_.get(), [](GstPad* pad, GstObject*, GstBuffer* buffer) {
    auto* self = static_cast<LocalDecoder*>(gst_pad_get_element_private(pad));
    self->outputs_.push_back(
        {GST_BUFFER_PTS(buffer) / GST_MSECOND, BufferRef(buffer), self->info_});
    return GST_FLOW_OK;
  });
  gst_pad_set_event_function(
      collector_.get(), [](GstPad* pad, GstObject*, GstEvent* given) -> gboolean {
        const EventRef event(given);
        if (GST_EVENT_TYPE(given) != GST_EVENT_CAPS) return TRUE;
        GstCaps* raw = nullptr;
        gst_event_parse_caps(given, &raw);
        return gst_video_info_from_caps(
            &static_cast<LocalDecoder*>(gst_pad_get_element_private(pad))->info_, raw);
      });
  gst_pad_set_query_function(collector_.get(), [](GstPad* pad, GstObject* parent, GstQuery* query) {
    if (GST_QUERY_TYPE(query) != GST_QUERY_ALLOCATION) {
      return gst_pad_query_default(pad, parent, query);
    }
    return static_cast<gboolean>(accept_video_meta(query));
  });
  const ObjectRef<GstPad> sink(gst_element_get_static_pad(decoder_.get(), "sink"));
  const ObjectRef<GstPad> source(gst_element_get_static_pad(decoder_.get(), "src"));
  gst_pad_link_full(feed_.get(), sink.get(), GST_PAD_LINK_CHECK_NOTHING);
  gst_pad_link_full(source.get(), collector_.get(), GST_PAD_LINK_CHECK_NOTHING);
  gst_pad_set_active(collector_.get(), TRUE);
  gst_element_set_state(decoder_.get(), GST_STATE_PLAYING);
  gst_pad_set_active(feed_.get(), TRUE);

  gst_pad_push_event(feed_.get(), gst_event_new_stream_start("local"));
  set_caps(caps);
  GstSegment segment;
  gst_segment_init(&segment, GST_FORMAT_TIME);
  gst_pad_push_event(feed_.get(), gst_event_new_segment(&segment));
}

LocalDecoder::~LocalDecoder() {
  gst_pad_set_active(feed_.get(), FALSE);
  gst_element_set_state(decoder_.get(), GST_STATE_NULL);
  gst_pad_set_active(collector_.get(), FALSE);
}

void LocalDecoder::set_caps(GstCaps* caps) {
  gst_pad_push_event(feed_.get(), gst_event_new_caps(caps));
}

std::vector<LocalDecoder::Output> LocalDecoder::decode(GstBuffer* unit, uint64_t id) {
  // Without the metas, which would keep the originals alive.
  GstBuffer* bare = gst_buffer_copy_region(
      unit, static_cast<GstBufferCopyFlags>(GST_BUFFER_COPY_MEMORY | GST_BUFFER_COPY_FLAGS), 0, -1);
  GST_BUFFER_PTS(bare) = id * GST_MSECOND;
  GST_BUFFER_FLAG_UNSET(bare, GST_BUFFER_FLAG_DISCONT);
  gst_pad_push(feed_.get(), bare);
  return std::exchange(outputs_, {});
}

std::vector<LocalDecoder::Output> LocalDecoder::finish() {
  gst_pad_push_event(feed_.get(), gst_event_new_eos());
  return std::exchange(outputs_, {});
}

}  // namespace mvd::gst
