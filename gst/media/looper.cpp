#include "media/looper.h"

#include <algorithm>
#include <utility>

namespace mvd::gst {
namespace {

/// Sound is kept this near to the picture, so that what outlasts the video can be left out.
constexpr int64_t kSoundLead = GST_SECOND / 10;
constexpr int64_t kUsualDuration = GST_SECOND / 30;

}  // namespace

void Looper::watch(GstPad* pad) {
  const std::lock_guard lock(mutex_);
  open_videos_ += track_of(pad) == Track::kVideo ? 1 : 0;
  gst_pad_add_probe(
      pad,
      static_cast<GstPadProbeType>(GST_PAD_PROBE_TYPE_BUFFER | GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM),
      [](GstPad* from, GstPadProbeInfo* info, gpointer data) {
        auto* self = static_cast<Looper*>(data);
        return GST_IS_BUFFER(info->data) ? self->take_buffer(from, info)
                                         : self->take_event(from, info);
      },
      this, nullptr);
}

void Looper::next_round() {
  const std::lock_guard lock(mutex_);
  offset_ += std::exchange(reached_, 0);
  open_videos_ = 0;
  is_over_ = false;
  idle_.clear();
}

void Looper::finish() {
  const std::lock_guard lock(mutex_);
  is_finished_ = true;
  moved_.notify_all();
}

void Looper::unblock() {
  const std::lock_guard lock(mutex_);
  is_over_ = true;
  moved_.notify_all();
}

GstPadProbeReturn Looper::take_event(GstPad* pad, GstPadProbeInfo* info) {
  const GstEventType type = GST_EVENT_TYPE(info->data);
  std::unique_lock lock(mutex_);
  if (type == GST_EVENT_STREAM_START || type == GST_EVENT_SEGMENT) {
    if (offset_ > 0) return GST_PAD_PROBE_DROP;
    if (type == GST_EVENT_STREAM_START) return GST_PAD_PROBE_OK;
    const EventRef given(GST_EVENT(info->data));
    GstSegment endless;
    gst_segment_init(&endless, GST_FORMAT_TIME);
    info->data = gst_event_new_segment(&endless);
  }
  if (type == GST_EVENT_STREAM_GROUP_DONE) return GST_PAD_PROBE_DROP;
  if (type != GST_EVENT_EOS) return GST_PAD_PROBE_OK;
  const bool is_video = track_of(pad) == Track::kVideo;
  // A consumer that wants no more has ended the file, and would end the next round too.
  is_finished_ |= is_video && (reached_ == 0 || is_refused(pad));
  if (is_finished_) {
    const std::vector<ObjectRef<GstPad>> idle = std::exchange(idle_, {});
    moved_.notify_all();
    lock.unlock();
    for (const ObjectRef<GstPad>& each : idle) gst_pad_send_event(each.get(), gst_event_new_eos());
    return GST_PAD_PROBE_OK;
  }
  if (ObjectRef<GstPad> peer{gst_pad_get_peer(pad)}) idle_.push_back(std::move(peer));
  if (is_video && --open_videos_ == 0) {
    is_over_ = true;
    moved_.notify_all();
    restart_();
  }
  return GST_PAD_PROBE_DROP;
}

GstPadProbeReturn Looper::take_buffer(GstPad* pad, GstPadProbeInfo* info) {
  const std::optional<int64_t> own = running_time_of(pad, GST_BUFFER(info->data));
  std::unique_lock lock(mutex_);
  if (is_finished_) return refuse(info);
  const int64_t time = own.value_or(reached_);
  if (track_of(pad) == Track::kVideo) {
    const auto duration = nanoseconds(GST_BUFFER_DURATION(info->data));
    reached_ = std::max(reached_, time + duration.value_or(kUsualDuration));
    moved_.notify_all();
  } else {
    moved_.wait(lock, [&] { return is_over_ || is_finished_ || time < reached_ + kSoundLead; });
    if (!own || (is_over_ && time >= reached_)) return GST_PAD_PROBE_DROP;
  }
  info->data = gst_buffer_make_writable(GST_BUFFER(info->data));
  GST_BUFFER_PTS(info->data) = offset_ + time;
  GST_BUFFER_DTS(info->data) = GST_CLOCK_TIME_NONE;
  return GST_PAD_PROBE_OK;
}

}  // namespace mvd::gst
