#include "net/source/reception.h"

#include <cmath>
#include <utility>

#include "common/lent.h"
#include "image/error.h"
#include "net/srt.h"

namespace mvd::gst {
namespace {

/// A connection that gives no picture for this long is made again: once it has worked, and before.
constexpr double kSilentSeconds = 4;
constexpr double kConnectSeconds = 12;
constexpr double kRetrySeconds = 0.5;
constexpr double kStuckSeconds = 3;
/// For what is on its way, after an error or once the source has been told to end.
constexpr double kDrainSeconds = 1;
constexpr double kMostDrainSeconds = 3;
constexpr int kPollMs = 10;

void rest() { g_usleep(gulong{kPollMs} * 1000); }

}  // namespace

Reception::Reception(const Element& element, const SourceSettings& settings,
                     ObjectRef<GstElement> video, ObjectRef<GstElement> sound)
    : element_(element),
      voice_(element, Uri(element.properties().string("uri"))),
      origin_(Origin::of(voice_.uri(), settings)),
      wants_sound_(sound != nullptr),
      splicer_(std::move(video), std::move(sound), origin_.is_live) {
  if (origin_.has_sound && wants_sound_) splicer_.expect_sound();
  if (origin_.scheme != Scheme::kRtp) return;
  const std::shared_ptr<Connection> connection = connect();
  lend(connection->pipeline().find("demux").get(), settings.remote);
  connection->pipeline().set_state(GST_STATE_READY);
  watch_link(*connection);
  int port = 0;
  gst_structure_get_int(link_stats_.get(), "port", &port);
  voice_.say(text("Listening on port ", port));
}

void Reception::set_connection(std::shared_ptr<Connection> connection) {
  splicer_.set_hurried(true);
  std::unique_lock lock(mutex_);
  std::swap(connection, connection_);
  lock.unlock();
  connection.reset();
  splicer_.set_hurried(is_stopping_);
}

std::shared_ptr<Connection> Reception::connect() {
  Connection::Taker taker{[this](Piece piece, std::optional<int64_t> latency) {
                            splicer_.take_video(std::move(piece), latency);
                          },
                          [this](Piece piece) { splicer_.take_sound(std::move(piece)); },
                          [this] { splicer_.expect_sound(); }, [this] { splicer_.know_tracks(); },
                          [this](const std::string& words) { voice_.warn(words); }};
  if (!wants_sound_) taker.sound = nullptr;
  auto connection = std::make_shared<Connection>(origin_, std::move(taker));
  set_connection(connection);
  return connection;
}

void Reception::stop() {
  is_stopping_ = true;
  g_cancellable_cancel(cancel_.get());
  splicer_.set_hurried(true);
}

void Reception::send_upstream(EventRef event) {
  const std::lock_guard lock(mutex_);
  if (connection_) connection_->send_upstream(std::move(event));
}

void Reception::note_output(int64_t time, int64_t until_shown) {
  const double milliseconds =
      1000 * splicer_.seconds_since(time) + static_cast<double>(until_shown) / kMillisecond;
  const double old = output_delay_ms_;
  output_delay_ms_ = old + (milliseconds - old) * 0.1;
}

Structure Reception::stats() const {
  const std::lock_guard lock(mutex_);
  Structure all(link_stats_ ? gst_structure_copy(link_stats_.get())
                            : gst_structure_new_empty("mvd-link"));
  gst_structure_set_name(all.get(), "mvd-source");
  gst_structure_set(all.get(), "bytes", G_TYPE_UINT64, guint64{splicer_.bytes()}, nullptr);
  if (wants_sound_) {
    gst_structure_set(all.get(), "has-sound", G_TYPE_BOOLEAN,
                      static_cast<gboolean>(splicer_.has_sound().value_or(false)), nullptr);
  }
  return all;
}

void Reception::watch_link(const Connection& connection) {
  Structure seen;
  if (origin_.scheme == Scheme::kSrt) {
    if (const auto counts = SrtCounts::in(connection.pipeline().stats_of("source").get()))
      seen = counts->structure();
  } else if (origin_.scheme == Scheme::kRtp) {
    g_object_set(connection.pipeline().find("demux").get(), "output-delay", output_delay_ms_.load(),
                 nullptr);
    seen = connection.pipeline().stats_of("demux");
    guint64 packets = 0;
    gboolean has_sound = FALSE;
    double capacity = 0;
    gst_structure_get(seen.get(), "packets", G_TYPE_UINT64, &packets, "has-sound", G_TYPE_BOOLEAN,
                      &has_sound, "capacity", G_TYPE_DOUBLE, &capacity, nullptr);
    if (std::exchange(packets_, packets) != packets) packet_at_ = steady_seconds();
    if (has_sound != FALSE && wants_sound_ && !splicer_.has_sound().value_or(false))
      splicer_.expect_sound();
    // A sender that states a capacity is one of ours, and has said what it sends.
    if (capacity > 0) splicer_.know_tracks();
    const char* given = gst_structure_get_string(seen.get(), "camera");
    const std::string trouble = given != nullptr ? given : "";
    if (std::exchange(camera_trouble_, trouble) != trouble && !trouble.empty()) voice_.say(trouble);
  }
  const std::lock_guard lock(mutex_);
  if (seen) link_stats_ = std::move(seen);
}

bool Reception::should_finish() const {
  const int idle = element_.properties().integer("idle");
  // Pictures that are held back are no silence.
  const double silence =
      std::min(splicer_.silent_seconds(), packets_ > 0 ? steady_seconds() - packet_at_ : INFINITY);
  return is_finishing_ || is_stopping_ || (idle > 0 && silence > idle);
}

/// Until the connection ends. Throws Failure.
Reception::Ending Reception::play(bool is_again) {
  const std::shared_ptr<Connection> connection = connection_ ? connection_ : connect();
  const SidePipeline& pipeline = connection->pipeline();
  if (const ObjectRef<GstClock> clock{gst_element_get_clock(element_.self())}; clock && is_live())
    pipeline.keep_time(clock.get(),
                       static_cast<int64_t>(gst_element_get_base_time(element_.self())));
  splicer_.connect(origin_.scheme == Scheme::kRtsp || origin_.scheme == Scheme::kWhep);
  const uint64_t bytes_before = splicer_.bytes();
  const double began = steady_seconds();
  double warned_at = -INFINITY;
  const auto warn = [&](const std::string& words) {
    // GStreamer 1.26 says this of an SRT caller that has hung up in good order.
    if (words.find("Error on SRT socket: Unknown or erroneous") != std::string::npos) return;
    warned_at = steady_seconds();
    // SRT's are of connections that end, which `follow` tells in its own words.
    if (!is_again && words.find("Error on SRT socket") == std::string::npos) voice_.warn(words);
  };
  const auto is_complete = [&] {
    return connection->has_video_ended() &&
           (!connection->is_sound_open() || splicer_.has_its_sound());
  };
  pipeline.set_state(GST_STATE_PLAYING);
  const std::shared_ptr<void> session =
      origin_.negotiate ? origin_.negotiate(pipeline, cancel_.get()) : nullptr;
  for (std::optional<double> told_at; !is_stopping_;) {
    try {
      if (!pipeline.poll(kPollMs, warn) || is_complete()) break;
    } catch (const Failure&) {
      // A source that fails ends its stream, and what it gave before is still on its way.
      while (!is_stopping_ && !is_complete() && splicer_.bytes() > bytes_before &&
             splicer_.silent_seconds() < kDrainSeconds) {
        rest();
      }
      if (connection->has_caller_left()) break;
      throw;
    }
    watch_link(*connection);
    splicer_.tend();
    const double now = steady_seconds();
    const bool has_video = splicer_.bytes() > bytes_before;
    if (has_video && std::exchange(is_again, false)) voice_.say("The sender is back");
    if (!told_at && should_finish() && (!origin_.drains || !has_video)) return Ending::kFinished;
    if (!told_at && (should_finish() || connection->has_caller_left())) {
      told_at = now;
      connection->end();
    }
    if (told_at && now - *told_at > kMostDrainSeconds) break;
    // tsdemux says nothing when a file ends before its first track.
    if (!has_video && connection->unread_seconds() > kStuckSeconds) break;
    if (connection->has_pipe_ended() && splicer_.silent_seconds() > kStuckSeconds) break;
    if (origin_.is_connection && (has_video ? splicer_.silent_seconds() > kSilentSeconds
                                            : is_again && now - began > kConnectSeconds)) {
      return Ending::kLost;
    }
  }
  watch_link(*connection);
  return steady_seconds() - warned_at > kSilentSeconds ? Ending::kEnded : Ending::kLost;
}

void Reception::follow() {
  double give_up_at = INFINITY;
  for (bool is_again = false; !is_stopping_; is_again = true) {
    const uint64_t bytes_before = splicer_.bytes();
    std::string news = "The connection is lost";
    Ending ending = Ending::kLost;
    try {
      ending = play(is_again);
      if (!origin_.is_connection || !splicer_.has_begun()) return;
    } catch (const Failure& error) {
      if (origin_.negotiate && is_finishing_) return;
      if (!origin_.tries_again || !splicer_.has_begun()) throw;
      news = voice_.uri().hide_in(error.what());
    }
    set_connection(nullptr);
    if (should_finish()) return;
    if (splicer_.bytes() > bytes_before) {
      const int linger = ending == Ending::kEnded ? element_.properties().integer("linger") : -1;
      if (linger == 0) return;
      give_up_at = linger > 0 ? steady_seconds() + linger : INFINITY;
      voice_.say(text(ending == Ending::kEnded ? "The sender has ended" : news, "; waiting ",
                      linger > 0 ? text(linger, " seconds ") : "", "for it to come back"));
    }
    for (const double since = steady_seconds(); steady_seconds() - since < kRetrySeconds; rest()) {
      if (should_finish() || steady_seconds() > give_up_at) return;
    }
  }
}

void Reception::run() {
  // A live source's times are on the pipeline's clock, which it has only once it plays.
  while (is_live() && !should_finish() && GST_STATE(element_.self()) != GST_STATE_PLAYING)
    g_usleep(1000);
  std::string error;
  try {
    follow();
    if (!splicer_.has_begun() && !is_finishing_)
      error = text("no H.264 or H.265 video came from ", voice_.uri().shown());
  } catch (const std::exception& failure) {
    error = failure.what();
  }
  set_connection(nullptr);
  if (is_stopping_) return;
  if (!error.empty()) voice_.give_up(error);
  if (error.empty() || splicer_.has_begun()) splicer_.end();
}

}  // namespace mvd::gst
