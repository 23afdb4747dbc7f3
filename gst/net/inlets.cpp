#include "net/inlets.h"

#include <gst/app/app.h>

#include <algorithm>

#include "image/error.h"

namespace mvd::gst {
namespace {

constexpr guint64 kMostBytes = 64 << 20;
constexpr int64_t kSilence = 10 * kMillisecond;
constexpr size_t kSilenceBytes = size_t{480} * 4;
/// Sound that is this far behind the picture is not waited for.
constexpr int64_t kSoundLateness = 300 * kMillisecond;

bool holds_too_much(GstElement* inlet) {
  return inlet != nullptr && gst_app_src_get_current_level_bytes(GST_APP_SRC(inlet)) > kMostBytes;
}

}  // namespace

std::string inlet_named(const char* name, bool is_live) {
  return text("appsrc name=", name,
              " format=time max-bytes=0 emit-signals=false handle-segment-change=true",
              is_live ? " is-live=true min-latency=0" : "");
}

Inlets::Inlets(ObjectRef<GstElement> video, ObjectRef<GstElement> sound, Timing timing)
    : video_(std::move(video)),
      sound_(std::move(sound)),
      timing_(timing),
      video_time_(timing.origin),
      sound_time_(timing.origin) {}

void Inlets::push(GstElement* inlet, const Piece& piece, int64_t earlier) const {
  const auto own = [&](std::optional<int64_t> time) -> GstClockTime {
    if (!time) return GST_CLOCK_TIME_NONE;
    return std::max<int64_t>(timing_.start + *time - timing_.origin - earlier, 0);
  };
  // Sound whose channels lie apart says where in a meta.
  const bool keeps_metas = timing_.keeps_metas || inlet == sound_.get();
  const BufferRef buffer(gst_buffer_copy_region(
      piece.buffer.get(),
      static_cast<GstBufferCopyFlags>(kTimesAndFlags | GST_BUFFER_COPY_MEMORY |
                                      (keeps_metas ? GST_BUFFER_COPY_META : 0)),
      0, -1));
  GST_BUFFER_PTS(buffer.get()) = own(piece.shown);
  GST_BUFFER_DTS(buffer.get()) = own(piece.decoded);
  GstSegment segment;
  gst_segment_init(&segment, GST_FORMAT_TIME);
  segment.start = segment.position = timing_.start;
  const SampleRef sample(gst_sample_new(buffer.get(), piece.caps.get(), &segment, nullptr));
  gst_app_src_push_sample(GST_APP_SRC(inlet), sample.get());
}

void Inlets::push_video(const Piece& piece) {
  // A parser that is not given whole pictures still holds the last of the old stream.
  const char* alignment =
      gst_structure_get_string(gst_caps_get_structure(piece.caps.get(), 0), "alignment");
  if (piece.starts_stream && pictures_ > 0 && g_strcmp0(alignment, "au") == 0)
    gst_element_send_event(video(), gst_event_new_stream_start(text("from-", pictures_).c_str()));
  ++pictures_;
  video_time_ = std::max(video_time_, piece.shown.value_or(0));
  push(video(), piece, 0);
}

void Inlets::push_sound(const Piece& piece) {
  if (!sound_ || !piece.shown) return;
  sound_time_ = std::max(sound_time_, *piece.shown);
  push(sound_.get(), piece, timing_.sound_delay);
}

void Inlets::push_silence(int64_t behind) {
  const int64_t until = video_time_ - behind;
  if (!sound_ || until <= sound_time_) return;
  BufferRef zeros(gst_buffer_new_wrapped(g_malloc0(kSilenceBytes), kSilenceBytes));
  GST_BUFFER_DURATION(zeros.get()) = kSilence;
  push_sound({std::move(zeros), CapsRef(gst_caps_from_string(kRawSoundCaps)), until});
}

void Inlets::fill_silence() { push_silence(kSoundLateness); }

void Inlets::end() {
  push_silence(kSilence);
  gst_app_src_end_of_stream(GST_APP_SRC(video()));
  if (sound_) gst_app_src_end_of_stream(GST_APP_SRC(sound_.get()));
}

int64_t Inlets::waiting() const {
  return static_cast<int64_t>(gst_app_src_get_current_level_buffers(GST_APP_SRC(video())));
}

bool Inlets::is_full(int64_t pictures) const {
  return waiting() >= pictures || holds_too_much(video());
}

bool Inlets::is_full_of_sound() const { return holds_too_much(sound_.get()); }

}  // namespace mvd::gst
