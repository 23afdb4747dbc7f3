// mvdtwcc: lets mvdenc follow a WebRTC link. It reads the transport-wide congestion feedback that
// webrtcbin sends upstream. After the payloader it also paces the packets; it may stand before.
#include "net/web/mvdtwcc.h"

#include <mutex>

#include "common/transform.h"
#include "link/rate_follower.h"
#include "net/rtp/announcer.h"
#include "net/rtp/link_bin.h"

namespace mvd::gst {
namespace {

constexpr const char* kCaps = "video/x-h264; video/x-h265; application/x-rtp";

std::vector<RateFollower::Report> reports_in(const GstStructure* event) {
  std::vector<RateFollower::Report> reports;
  const GValue* value = gst_structure_get_value(event, "packets");
  if (value == nullptr || !G_VALUE_HOLDS_BOXED(value)) return reports;
  const auto* packets = static_cast<const GValueArray*>(g_value_get_boxed(value));
  for (const GValue& each : std::span(packets->values, packets->n_values)) {
    guint64 sent = GST_CLOCK_TIME_NONE;
    guint64 arrived = GST_CLOCK_TIME_NONE;
    guint bytes = 0;
    gboolean lost = TRUE;
    gst_structure_get(gst_value_get_structure(&each), "local-ts", G_TYPE_UINT64, &sent, "remote-ts",
                      G_TYPE_UINT64, &arrived, "size", G_TYPE_UINT, &bytes, "lost", G_TYPE_BOOLEAN,
                      &lost, nullptr);
    if (!GST_CLOCK_TIME_IS_VALID(sent)) continue;
    const auto seconds = [](guint64 time) {
      return static_cast<double>(static_cast<gint64>(time)) / GST_SECOND;
    };
    const bool came = lost == FALSE && GST_CLOCK_TIME_IS_VALID(arrived);
    reports.push_back(
        {seconds(sent), came ? std::optional(seconds(arrived)) : std::nullopt, bytes});
  }
  return reports;
}

class Twcc : public Transform {
 public:
  explicit Twcc(GstElement* self) : Transform(self), announcer_(base()->sinkpad, false) {
    gst_base_transform_set_passthrough(base(), TRUE);
  }

  void start() override {
    const auto bits = [this](const char* name) { return 1000.0 * properties().integer(name); };
    announcer_.join();
    const std::lock_guard lock(mutex_);
    follower_ = RateFollower(bits("min-bitrate"), bits("bitrate"), bits("other-bitrate"));
  }

  void changed(const char* name, const GValue* value) override {
    if (std::string_view(name) != "bitrate") return;
    const std::lock_guard lock(mutex_);
    follower_.set_ceiling(1000.0 * g_value_get_int(value));
  }

  void unblock() override { announcer_.leave(); }

  bool sink_query(GstPad* pad, GstQuery* query) override {
    return announcer_.hear(query) || Transform::sink_query(pad, query);
  }

  bool sink_event(GstPad* pad, EventRef event) override {
    if (GST_EVENT_TYPE(event.get()) == GST_EVENT_CAPS) {
      GstCaps* caps = nullptr;
      gst_event_parse_caps(event.get(), &caps);
      is_paced_ =
          gst_structure_has_name(gst_caps_get_structure(caps, 0), "application/x-rtp") != FALSE;
    }
    return Transform::sink_event(pad, std::move(event));
  }

  bool source_event(GstPad* pad, EventRef event) override {
    if (gst_event_has_name(event.get(), "RTPTWCCPackets") == FALSE)
      return Transform::source_event(pad, std::move(event));
    {
      const std::lock_guard lock(mutex_);
      follower_.take(reports_in(gst_event_get_structure(event.get())), now());
      log_cut(*this, follower_.take_cut());
    }
    announcer_.tell(wish());
    return true;
  }

  Structure stats() const override {
    const std::lock_guard lock(mutex_);
    return structure_of(follower_.stats(now()));
  }

 private:
  void before(GstBuffer* buffer) override {
    announcer_.tell(wish());
    if (!is_paced_) return;
    std::unique_lock lock(mutex_);
    const double seconds = follower_.send(gst_buffer_get_size(buffer), now());
    lock.unlock();
    if (seconds > 0) g_usleep(std::lround(seconds * G_USEC_PER_SEC));
  }

  LinkWish wish() const {
    const std::lock_guard lock(mutex_);
    return follower_.wish(now());
  }

  /// On the clock by which the RTP session times its packets.
  double now() const { return static_cast<double>(gst_clock_get_time(clock_.get())) / GST_SECOND; }

  Announcer announcer_;
  bool is_paced_ = false;  // The streaming thread's.
  const ObjectRef<GstClock> clock_{gst_system_clock_obtain()};

  mutable std::mutex mutex_;
  RateFollower follower_{0, 0, 0};
};

Specs twcc_properties() {
  return {int_spec("bitrate", "The ceiling, in kbit/s with every header; 0 only measures", 0,
                   kMostKbitRate, 2048),
          int_spec("min-bitrate", "The floor, in kbit/s", 10, kMostKbitRate, 100),
          int_spec("other-bitrate", "What sound takes of the same link, in kbit/s", 0,
                   kMostKbitRate, 0),
          stats_spec()};
}

}  // namespace

const ElementClass& mvdtwcc_class() {
  static const ElementClass description{
      "mvdtwcc",
      "GstMvdTwcc",
      "WebRTC rate follower",
      "Filter/Network",
      "Keeps mvdenc to the capacity of a WebRTC link",
      {{"sink", GST_PAD_SINK, GST_PAD_ALWAYS, kCaps}, {"src", GST_PAD_SRC, GST_PAD_ALWAYS, kCaps}},
      twcc_properties,
      create<Twcc>,
      gst_base_transform_get_type,
      Transform::init_class};
  return description;
}

}  // namespace mvd::gst
