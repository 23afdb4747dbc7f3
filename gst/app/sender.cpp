// The C API's sender: Feed ─► mvdenc ─► tee ─► an mvdsink for each address.
#include <algorithm>

#include "app/feed.h"
#include "app/stream.h"
#include "common/words.h"
#include "image/error.h"
#include "net/containers.h"
#include "net/control/forms.h"
#include "net/uri.h"

namespace mvd::gst {
namespace {

/// For a file that takes nothing, as on a disk that has gone.
constexpr int kStallSeconds = 30;

class AppSender : public AppStream {
 public:
  AppSender() : encoder_(add("mvdenc")) {}
  ~AppSender() override { gst_element_set_state(pipeline(), GST_STATE_NULL); }

  void open(const std::vector<std::string>& addresses, const std::vector<Option>& options) {
    if (addresses.empty()) throw InvalidInput("a sender needs an address");
    gst_util_set_object_arg(G_OBJECT(encoder_), "depth-format", "millimetres");
    GstElement* tee = add("tee");
    gst_element_link(encoder_, tee);
    for (const std::string& address : addresses) {
      const Uri uri(address);
      const Scheme scheme = uri.scheme();
      const Container* container = scheme == Scheme::kFile ? container_for(uri.suffix()) : nullptr;
      settings_.is_fixed |= container != nullptr && container->has_fixed_headers;
      settings_.is_live |= scheme != Scheme::kFile && scheme != Scheme::kStandardStream;
      GstElement* sink = sinks_.emplace_back(Sink{add("mvdsink"), scheme}).element;
      g_object_set(sink, "uri", address.c_str(), "stall-timeout", kStallSeconds, nullptr);
      gst_element_link_pads(tee, nullptr, sink, "sink");
    }
    for (const Option& option : options) {
      if (!take_setting(option)) set(option);
    }
    play();
    feed_.emplace(encoder_, settings_);
    gboolean asks = FALSE;
    g_object_get(sinks_[0].element, "control", &asks, nullptr);
    if (asks != FALSE) check_control();
  }

  void set(const Option& option) override {
    if (take_option(option) || option.apply_to(encoder_)) return;
    const bool has_page = std::ranges::count(sinks_, Scheme::kHttp, &Sink::scheme) > 0;
    bool is_known = false;
    for (const auto& [sink, scheme] : sinks_) {
      // Every viewer of the page has its token, and must not get a key to publish with.
      if (has_page && scheme == Scheme::kWhip &&
          (option.name == "token" || option.name == "tls-cert"))
        continue;
      if (option.name == "segment" && scheme != Scheme::kFile) continue;
      is_known = option.apply_to(sink);
    }
    if (is_known) return;
    if (std::ranges::count(kOwnOptions, option.name) > 0 || option.name == "segment")
      throw InvalidInput(text(
          option.name, option.name == "segment" ? " is for a file" : " is read only at the start"));
    option.refuse({encoder_, sinks_[0].element}, {kOwnOptions.begin(), kOwnOptions.end()});
  }

  std::string stats() override {
    std::string destinations;
    for (const Sink& sink : sinks_)
      destinations += text(destinations.empty() ? "{" : ",{",
                           json_fields_of(stats_of(sink.element).get()), "}");
    const Structure fields = stats_of(encoder_);
    gst_structure_remove_field(fields.get(), "eta");
    const std::string own = json_fields_of(fields.get());
    return text("{", own, own.empty() ? "" : ",", R"("destinations":[)", destinations, "]}");
  }

  mvd_status write(AppFrame& frame) override {
    const std::lock_guard lock(feed_mutex_);
    if (!feed_ || !is_open()) return MVD_ENDED;
    feed_->push(frame.content());
    return is_open() ? MVD_OK : MVD_ENDED;
  }

  mvd_status receive_pose(int timeout_ms, Pose& pose) override {
    ask_for_control();
    std::unique_lock lock(mutex_);
    const mvd_status status = wait(lock, timeout_ms, [&] {
      return is_fresh(pose_.get()) && (timeout_ms == 0 || is_pose_new_);
    });
    if (status != MVD_OK) return status;
    is_pose_new_ = false;
    pose = pose_in(pose_.get());
    return MVD_OK;
  }

  mvd_status send_message(PacketView message) override {
    check_message(message.size());
    ask_for_control();
    if (!is_open()) return MVD_ENDED;
    const BytesRef bytes(g_bytes_new(message.data(), message.size()));
    // The viewer who has control goes first, since all wait for that one.
    std::vector<Sink> sinks = sinks_;
    const auto others = std::partition(sinks.begin(), sinks.end(), has_control);
    int all = 0;
    for (auto each = sinks.begin(); each != sinks.end(); ++each) {
      int viewers = 0;
      g_signal_emit_by_name(each->element, "send-message", bytes.get(), &viewers);
      if (viewers == 0 && each < others) return MVD_NOTHING;
      all += viewers;
    }
    return all > 0 ? MVD_OK : MVD_NOTHING;
  }

  mvd_status receive_message(int timeout_ms, Packet& message) override {
    ask_for_control();
    return AppStream::receive_message(timeout_ms, message);
  }

 private:
  struct Sink {
    GstElement* element;
    Scheme scheme;
  };
  static constexpr std::array kOwnOptions{"fps", "live", "positions", "quiet"};

  static bool has_control(const Sink& sink) {
    return g_strcmp0(gst_structure_get_string(stats_of(sink.element).get(), "control"), "taken") ==
           0;
  }

  /// True if nothing else need hear of it.
  bool take_setting(const Option& option) {
    settings_.is_one_picture |= option.name == "input-views" || option.name == "input-mode";
    if (option.name == "capture-time") settings_.stamps_time = option.flag();
    if (option.name == "fps") {
      gst_util_double_to_fraction(option.number(0.01, 1000), &settings_.frame_rate.numerator,
                                  &settings_.frame_rate.denominator);
    } else if (option.name == "live") {
      settings_.is_live = option.flag();
    } else if (option.name == "positions") {
      settings_.positions = option.numbers(-1000, 1000);
    } else {
      return false;
    }
    return true;
  }

  void check_control() {
    const auto offers = [](const Sink& sink) {
      return gst_structure_has_field(stats_of(sink.element).get(), "control") != FALSE;
    };
    if (std::ranges::any_of(sinks_, offers)) return;
    const std::string why = take_last_warning();
    throw InvalidInput(
        why.empty() ? "poses and messages need an https://, http:// or rtp:// address" : why);
  }

  void ask_for_control() {
    if (has_chosen_control_) return;
    const std::lock_guard lock(asking_mutex_);
    if (has_chosen_control_ || !is_open()) return;
    take_last_warning();
    for (const Sink& sink : sinks_) g_object_set(sink.element, "control", TRUE, nullptr);
    check_control();
    has_chosen_control_ = true;
  }

  void hear(const GstStructure* news) override {
    if (gst_structure_has_name(news, kPosesStoppedMessage) != FALSE) pose_.reset();
    if (gst_structure_has_name(news, kPoseMessage) == FALSE) return;
    pose_.reset(gst_structure_copy(news));
    is_pose_new_ = true;
  }

  /// A file that has failed beside another destination has only warned.
  void finish() override {
    const std::lock_guard feeding(feed_mutex_);
    const bool has_begun = feed_ && feed_->end();
    feed_.reset();
    std::unique_lock lock(mutex_);
    std::exception_ptr general;
    try {
      wait(lock, has_begun ? -1 : 0, [] { return false; });
    } catch (const std::exception&) {
      general = std::current_exception();
    }
    lock.unlock();
    for (const auto& [sink, scheme] : sinks_) {
      const Structure stats = stats_of(sink);
      const std::string failure = gst_structure_get_string(stats.get(), "failure");
      if (scheme == Scheme::kFile && !failure.empty())
        throw std::runtime_error("a recording is not whole: " + failure);
    }
    if (general) std::rethrow_exception(general);
  }

  GstElement* encoder_;
  std::vector<Sink> sinks_;
  Feed::Settings settings_;
  std::mutex asking_mutex_;

  std::mutex feed_mutex_;
  std::optional<Feed> feed_;

  // Under `mutex_`.
  Structure pose_;
  bool is_pose_new_ = false;
};

}  // namespace

std::unique_ptr<AppStream> open_sender(const std::vector<std::string>& addresses,
                                       const std::vector<Option>& options) {
  auto sender = std::make_unique<AppSender>();
  sender->open(addresses, options);
  return sender;
}

}  // namespace mvd::gst
