// The C API's receiver: mvdsrc ─► mvddec ─► appsink.
#include <gst/app/app.h>

#include "app/stream.h"
#include "image/error.h"
#include "net/control/forms.h"

namespace mvd::gst {
namespace {

constexpr int kControlWaitMs = 3000;
/// Of a recording, so that the next frames are restored while the program works on one.
constexpr size_t kFramesAhead = 2;

class AppReceiver : public AppStream {
 public:
  AppReceiver() : source_(add("mvdsrc")), decoder_(add("mvddec")) {}
  ~AppReceiver() override {
    finish();
    gst_element_set_state(pipeline(), GST_STATE_NULL);
  }

  void open(const std::string& address, const std::vector<Option>& options) {
    GstElement* sink = add("appsink");
    g_object_set(sink, "sync", FALSE, "async", FALSE, "enable-last-sample", FALSE, nullptr);
    GstAppSinkCallbacks callbacks{};
    callbacks.new_sample = [](GstAppSink* from, gpointer self) {
      return static_cast<AppReceiver*>(self)->take(SampleRef(gst_app_sink_pull_sample(from)));
    };
    gst_app_sink_set_callbacks(GST_APP_SINK(sink), &callbacks, this, nullptr);
    g_object_set(source_, "uri", address.c_str(), nullptr);
    gst_element_link_many(source_, decoder_, sink, nullptr);
    for (const Option& option : options) set(option);
    const bool is_live = play();
    const std::lock_guard lock(mutex_);
    is_live_ = is_live;
    changed_.notify_all();
  }

  void set(const Option& option) override {
    if (option.name == "queue") {
      queue_ = static_cast<size_t>(option.number(1, 10000));
      return;
    }
    if (option.name == "control") forget_refusal();
    if (take_option(option) || option.apply_to(source_) || option.apply_to(decoder_)) return;
    option.refuse({source_, decoder_}, {"queue", "quiet"});
  }

  std::string stats() override {
    return text("{", json_fields_of(stats_of(decoder_).get()), R"(,"source":{)",
                json_fields_of(stats_of(source_).get()), "}}");
  }

  mvd_status read(int timeout_ms, AppFrame& frame) override {
    std::unique_lock lock(mutex_);
    const mvd_status status = wait(lock, timeout_ms, [this] { return !samples_.empty(); });
    if (status != MVD_OK) return status;
    const SampleRef sample = std::move(samples_.front());
    samples_.pop_front();
    changed_.notify_all();
    lock.unlock();
    frame.read(sample.get());
    return MVD_OK;
  }

  mvd_status send_pose(const Pose& pose) override {
    check_pose(pose);
    const mvd_status status = await_control(0);
    gboolean is_sent = FALSE;
    if (status == MVD_OK)
      g_signal_emit_by_name(source_, "send-pose", structure_of(pose).get(), &is_sent);
    return status == MVD_OK && is_sent == FALSE ? MVD_NOTHING : status;
  }

  mvd_status send_message(PacketView message) override {
    check_message(message.size());
    const mvd_status status = await_control(kControlWaitMs);
    gboolean is_sent = FALSE;
    if (status == MVD_OK) {
      g_signal_emit_by_name(source_, "send-message",
                            BytesRef(g_bytes_new(message.data(), message.size())).get(), &is_sent);
    }
    return status == MVD_OK && is_sent == FALSE ? MVD_NOTHING : status;
  }

 private:
  GstFlowReturn take(SampleRef sample) {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [this] {
      return is_finished_ || is_live_ || samples_.size() < std::max<size_t>(queue_, kFramesAhead);
    });
    if (!sample || is_finished_) return GST_FLOW_FLUSHING;
    samples_.push_back(std::move(sample));
    while (is_live_ && samples_.size() > queue_) samples_.pop_front();
    changed_.notify_all();
    return GST_FLOW_OK;
  }

  void finish() override {
    const std::lock_guard lock(mutex_);
    is_finished_ = true;
    changed_.notify_all();
  }

  void hear(const GstStructure* news) override {
    if (gst_structure_has_name(news, kControlMessage) != FALSE)
      control_ = gst_structure_get_string(news, "state");
  }

  bool is(ControlState state) const { return control_ == name(state); }

  void forget_refusal() {
    const std::lock_guard lock(mutex_);
    if (!is(ControlState::kGranted)) control_.clear();
  }

  mvd_status await_control(int timeout_ms) {
    if (gst_structure_has_field(stats_of(source_).get(), "port") == FALSE && is_open())
      throw InvalidInput("poses and messages need an rtp:// address or an SDP file");
    if (!has_chosen_control_.exchange(true)) g_object_set(source_, "control", TRUE, nullptr);
    std::unique_lock lock(mutex_);
    const mvd_status status = wait(lock, timeout_ms, [this] {
      return is(ControlState::kGranted) || is(ControlState::kBusy) || is(ControlState::kRefused);
    });
    if (is(ControlState::kBusy))
      throw std::runtime_error(
          "another viewer has control; to ask again, set the option control to true");
    if (is(ControlState::kRefused))
      throw InvalidInput("the sender has refused control: control-token is wrong or missing");
    return status;
  }

  GstElement* source_;
  GstElement* decoder_;
  std::atomic<size_t> queue_ = 1;

  // Under `mutex_`.
  std::deque<SampleRef> samples_;
  std::string control_;
  bool is_live_ = false;
  bool is_finished_ = false;
};

}  // namespace

std::unique_ptr<AppStream> open_receiver(const std::string& address,
                                         const std::vector<Option>& options) {
  auto receiver = std::make_unique<AppReceiver>();
  receiver->open(address, options);
  return receiver;
}

}  // namespace mvd::gst
