// mvdpace: lets a recording through at its own speed, from its first frame on, as a camera would
// give it. A live source passes at once.
//
//   gst-launch-1.0 mvdtestsrc ! mvdpace ! mvdenc ! mvdsink uri=rtp://127.0.0.1:5004
//
// clocksync's sync-to-first does the same, but a frame that comes while the pipeline starts can
// make it wait for as long as the machine has been up.
#include "media/mvdpace.h"

#include <condition_variable>

#include "common/transform.h"
#include "media/audience_query.h"
#include "media/paced_time.h"
#include "net/piece.h"

namespace mvd::gst {
namespace {

constexpr std::chrono::milliseconds kTurn(1);
constexpr std::chrono::milliseconds kAudienceTurn(20);

class Pace : public Transform {
 public:
  explicit Pace(GstElement* self) : Transform(self) {
    gst_base_transform_set_in_place(base(), TRUE);
  }

  void start() override {
    has_had_viewer_ = false;
    restart();
  }
  void unblock() override { set_flushing(true); }

  bool sink_event(GstPad* pad, EventRef event) override {
    if (GST_EVENT_TYPE(event.get()) == GST_EVENT_FLUSH_START) set_flushing(true);
    if (GST_EVENT_TYPE(event.get()) == GST_EVENT_FLUSH_STOP) restart();
    return Transform::sink_event(pad, std::move(event));
  }

  bool source_query(GstPad* pad, GstQuery* query) override {
    if (!Transform::source_query(pad, query)) return false;
    if (GST_QUERY_TYPE(query) != GST_QUERY_LATENCY) return true;
    gboolean live = FALSE;
    gst_query_parse_latency(query, &live, nullptr, nullptr);
    if (live == FALSE) gst_query_set_latency(query, TRUE, 0, GST_CLOCK_TIME_NONE);
    return true;
  }

  GstFlowReturn pace(GstBuffer* buffer) {
    const GstSegment& segment = base()->segment;
    if (!is_live_) is_live_ = latency_before(base()->sinkpad).has_value();
    if (is_live_.value_or(false) || paced_time_of(buffer) || segment.format != GST_FORMAT_TIME)
      return GST_FLOW_OK;
    const std::optional<int64_t> time =
        nanoseconds(gst_segment_to_running_time(&segment, GST_FORMAT_TIME, GST_BUFFER_PTS(buffer)));
    if (!time) return GST_FLOW_OK;
    std::unique_lock lock(mutex_);
    while (!is_flushing_) {
      const int64_t now = GST_STATE(self()) == GST_STATE_PLAYING ? running_time().value_or(-1) : -1;
      if (now < 0) {
        moved_.wait_for(lock, kTurn);
        continue;
      }
      if (!offset_ && awaits_viewer(lock)) continue;
      const int64_t due = *time + offset_.emplace(offset_.value_or(now - *time));
      if (now >= due) {
        set_paced_time(buffer, due);
        return GST_FLOW_OK;
      }
      moved_.wait_for(lock, std::chrono::nanoseconds(due - now));
    }
    return GST_FLOW_FLUSHING;
  }

 private:
  /// If so, it has also waited a moment.
  bool awaits_viewer(std::unique_lock<std::mutex>& lock) {
    if (!properties().flag("wait") || has_had_viewer_) return false;
    lock.unlock();
    const std::optional<int> viewers = viewers_after(base()->srcpad);
    if (!viewers) warn("no page or RTSP server follows, so there is no viewer to wait for");
    lock.lock();
    has_had_viewer_ = viewers != 0;
    if (!has_had_viewer_) moved_.wait_for(lock, kAudienceTurn);
    return true;
  }

  void restart() {
    offset_.reset();
    is_live_.reset();
    set_flushing(false);
  }

  void set_flushing(bool is_flushing) {
    const std::lock_guard lock(mutex_);
    is_flushing_ = is_flushing;
    moved_.notify_all();
  }

  // The streaming thread's.
  std::optional<int64_t> offset_;
  std::optional<bool> is_live_;
  bool has_had_viewer_ = false;

  std::mutex mutex_;
  std::condition_variable moved_;
  bool is_flushing_ = false;
};

void init_class(gpointer type) {
  Transform::init_class(type);
  GST_BASE_TRANSFORM_CLASS(type)->transform_ip = [](GstBaseTransform* self, GstBuffer* buffer) {
    return static_cast<Pace&>(Element::of(self)).pace(buffer);
  };
  // Nothing flows until it plays.
  static const auto change_state = GST_ELEMENT_CLASS(type)->change_state;
  GST_ELEMENT_CLASS(type)->change_state = [](GstElement* self, GstStateChange change) {
    const GstStateChangeReturn result = change_state(self, change);
    const bool pauses = GST_STATE_TRANSITION_NEXT(change) == GST_STATE_PAUSED;
    return pauses && result == GST_STATE_CHANGE_SUCCESS ? GST_STATE_CHANGE_NO_PREROLL : result;
  };
}

}  // namespace

const ElementClass& mvdpace_class() {
  static const ElementClass description{
      "mvdpace",
      "GstMvdPace",
      "Pacer",
      "Generic",
      "Makes a recording live, from its first frame on",
      {{"sink", GST_PAD_SINK, GST_PAD_ALWAYS, "ANY"}, {"src", GST_PAD_SRC, GST_PAD_ALWAYS, "ANY"}},
      [] {
        return Specs{flag_spec(
            "wait",
            "Hold the first frame until the page or the RTSP server of an mvdsink has a viewer",
            false)};
      },
      create<Pace>,
      gst_base_transform_get_type,
      init_class};
  return description;
}

}  // namespace mvd::gst
