#include "net/sink/outlet.h"

#include <atomic>
#include <thread>
#include <utility>

#include "image/error.h"
#include "net/inlets.h"

namespace mvd::gst {
namespace {

constexpr double kRetrySeconds = 1;
constexpr double kStallSeconds = 3;
constexpr double kHopefulSeconds = 10;
constexpr double kKeyframeWaitSeconds = 4;
/// For a peer to take the end of the stream.
constexpr double kFinishSeconds = 4;
/// A sink that is stuck still lets its queues fill with some pictures, but not with so many.
constexpr int kProofPictures = 30;
/// For a source that can wait. A muxer may need that many before the sound of their time comes.
constexpr int kHeldBacklog = 240;
constexpr int kPollMs = 20;

}  // namespace

/// A thread of its own runs the pipeline, since opening and closing it can both block for good.
struct Outlet::Attempt {
  Attempt(const std::string& description, Inlets::Timing timing)
      : pipeline(description),
        inlets(pipeline.find("video-in"), pipeline.find("sound-in"), timing) {}

  void run(Route& route, Uplink& uplink) {
    const auto note = [this](const std::string& warning) {
      const std::lock_guard lock(mutex);
      warnings.push_back(warning);
    };
    try {
      pipeline.set_state(GST_STATE_PLAYING);
      const std::unique_ptr<Route::Session> session = route.negotiate(pipeline);
      is_negotiating = false;
      for (bool goes_on = true; goes_on && !is_closed;) {
        if (session) session->check();
        // WebRTC has no end of stream.
        goes_on = pipeline.poll(kPollMs, note) && !(session && is_ending && inlets.waiting() == 0);
        Structure seen = route.watch(pipeline, uplink);
        const std::lock_guard lock(mutex);
        if (seen) stats = std::move(seen);
      }
      has_ended = !is_closed;
      const double until = steady_seconds() + route.manner().linger_seconds;
      while (!is_closed && steady_seconds() < until) g_usleep(gulong{kPollMs} * 1000);
    } catch (const std::exception& error) {
      const std::lock_guard lock(mutex);
      failure = error.what();
    }
    pipeline.stop();
    has_stopped = true;
  }

  SidePipeline pipeline;
  std::atomic<bool> is_negotiating = false;
  std::atomic<bool> is_ending = false;
  std::atomic<bool> is_closed = false;
  std::atomic<bool> has_ended = false;
  std::atomic<bool> has_stopped = false;

  // The sink's, but for asking how many pictures wait.
  Inlets inlets;
  int64_t taken = 0;
  double moved_at = steady_seconds();

  std::mutex mutex;
  std::string failure;
  std::vector<std::string> warnings;
  Structure stats;
};

Outlet::Outlet(Voice& voice, std::shared_ptr<Route> route)
    : voice_(voice), route_(std::move(route)) {
  health_.tries_again = route_->manner().nature.is_network;
  health_.awaits_peer = health_.tries_again && route_->manner().awaits_peer;
}

Outlet::~Outlet() { close(); }

/// The others pay for each keyframe that is asked for. So a peer that has never answered, or has
/// long been gone, first waits for a regular one.
bool Outlet::is_entry(const Piece& piece) {
  const double now = steady_seconds();
  const bool is_likely =
      health_.failure.empty() || (health_.has_worked && now - failed_at_ < kHopefulSeconds);
  if (!piece.is_keyframe() && (is_likely || now - retry_at_ > kKeyframeWaitSeconds))
    uplink_->need_keyframe("the destination starts, or starts again");
  return piece.is_keyframe();
}

void Outlet::open(const Piece& first, const Supply& supply) {
  const bool has_sound = supply.has_sound && nature().takes_sound;
  const bool negotiates = route_->manner().negotiates;
  const Route::Line line = route_->line(first, has_sound);
  std::string description = text(inlet_named("video-in", negotiates), " ! ", line.video);
  if (has_sound) {
    description += text(" ", inlet_named("sound-in", negotiates), " ! ", line.sound.description,
                        " ! ", line.sound_pad);
  }
  int64_t origin = std::max<int64_t>(first.shown.value_or(0), 0);
  // FLV has no time before zero, so its first pictures would all be decoded at once.
  if (line.video.find("flvmux") != std::string::npos) origin -= first.lead();
  auto attempt = std::make_shared<Attempt>(
      description, Inlets::Timing{.origin = origin, .sound_delay = line.sound.delay});
  attempt->is_negotiating = negotiates;
  route_->note_start(first, supply);
  route_->set_up(attempt->pipeline, uplink_);
  uplink_->listen(attempt->inlets.video(), origin, false);
  if (supply.clock) attempt->pipeline.keep_time(supply.clock.get(), supply.zero + origin);
  std::thread([attempt, route = route_, uplink = uplink_] {
    attempt->run(*route, *uplink);
  }).detach();
  attempt_ = std::move(attempt);
  is_dropping_ = false;
}

bool Outlet::holds_up(const Supply& supply) const {
  const Route::Manner& manner = route_->manner();
  if (!attempt_ || manner.nature.is_network) return false;
  if (manner.holds_live) return attempt_->inlets.is_full(manner.backlog);
  return !supply.is_live && attempt_->inlets.is_full(kHeldBacklog);
}

void Outlet::take_video(const Piece& given, const Supply& supply) {
  if (ended_at_) return;
  Piece piece = given;
  try {
    if (!attempt_) {
      const bool may_open =
          health_.failure.empty() || (health_.tries_again && steady_seconds() >= retry_at_);
      if (!may_open || !is_entry(piece)) return;
      open(piece, supply);
    }
    route_->adjust(piece, supply);
  } catch (const std::runtime_error& error) {
    fail(error.what());
    return;
  }
  if (attempt_->is_negotiating) {
    is_dropping_ = true;
    return;
  }
  if (is_dropping_ && attempt_->inlets.taken() == 0) uplink_->need_keyframe("the peer is ready");
  if (attempt_->inlets.is_full(route_->manner().backlog) && !route_->manner().holds_live) {
    voice_.warn(text(voice_.uri().shown(), " does not keep up, so it loses pictures"));
    is_dropping_ = true;
    return;
  }
  is_dropping_ = is_dropping_ && !is_entry(piece);
  if (!is_dropping_) attempt_->inlets.push_video(piece);
}

void Outlet::take_sound(const Piece& piece) {
  if (attempt_ && !is_dropping_ && !ended_at_ && !attempt_->inlets.is_full_of_sound())
    attempt_->inlets.push_sound(piece);
}

void Outlet::close() {
  if (attempt_) std::exchange(attempt_, nullptr)->is_closed = true;
  retry_at_ = steady_seconds() + kRetrySeconds;
}

void Outlet::fail(const std::string& cause) {
  close();
  // Once it has come, its other parts may still be on their way.
  health_.awaits_network |= health_.tries_again && lacks_network_for(voice_.uri());
  if (health_.failure.empty()) {
    failed_at_ = steady_seconds();
    voice_.alarm(text(voice_.uri().shown(), " has failed: ", cause,
                      health_.awaits_network ? "; this machine has no network yet" : "",
                      health_.tries_again && !ended_at_ ? "; trying again" : ""));
  }
  health_.failure = cause;
}

/// Empty if there is none.
std::string Outlet::fault_of(Attempt& attempt, const Supply& supply) const {
  const double now = steady_seconds();
  if (const int64_t taken = attempt.inlets.taken();
      taken != attempt.taken || (attempt.inlets.waiting() == 0 && !ended_at_)) {
    attempt.taken = taken;
    attempt.moved_at = now;
  }
  std::unique_lock lock(attempt.mutex);
  const std::vector<std::string> warnings = std::exchange(attempt.warnings, {});
  std::string failure = attempt.failure;
  lock.unlock();
  // A peer's are of connections that end, which `fail` tells in its own words.
  for (const std::string& warning : warnings) {
    if (!health_.tries_again) voice_.warn(warning);
  }
  if (!failure.empty() || attempt.has_ended) return failure;
  if (health_.tries_again && ended_at_ && now - *ended_at_ > kFinishSeconds)
    return "it did not take the end of the stream";
  const double limit = health_.tries_again ? kStallSeconds : supply.most_stall_seconds;
  if (limit == 0 || now - attempt.moved_at <= limit) return {};
  return health_.tries_again ? "it takes nothing" : "it did not take the rest of the stream";
}

void Outlet::tend(const Supply& supply) {
  if (!attempt_) return;
  const std::shared_ptr<Attempt> attempt = attempt_;
  if (const std::string cause = fault_of(*attempt, supply); !cause.empty()) {
    fail(cause);
    return;
  }
  if (attempt->taken > kProofPictures || attempt->has_ended) {
    if (!health_.failure.empty()) voice_.say(text(voice_.uri().shown(), " is back"));
    health_.failure.clear();
    health_.has_worked = true;
  }
  if (ended_at_) return;
  if (supply.lacks_sound) attempt->inlets.fill_silence();
  if (!supply.has_sound || !nature().takes_sound || attempt->inlets.has_sound()) return;
  if (health_.tries_again) {
    close();
  } else {
    voice_.warn(text("the sound began after ", voice_.uri().shown(), " had, so it is left out"));
  }
}

void Outlet::end() {
  if (ended_at_) return;
  ended_at_ = steady_seconds();
  if (!attempt_) return;
  attempt_->inlets.end();
  attempt_->is_ending = true;
}

bool Outlet::is_done() const {
  if (!attempt_) return true;
  if (!attempt_->has_ended || !health_.has_worked || !health_.failure.empty()) return false;
  const double waited = steady_seconds() - ended_at_.value_or(0);
  return attempt_->has_stopped ||
         (health_.tries_again && waited > kFinishSeconds + route_->manner().linger_seconds);
}

Structure Outlet::stats() const {
  if (!attempt_) return nullptr;
  const std::lock_guard lock(attempt_->mutex);
  return Structure(attempt_->stats ? gst_structure_copy(attempt_->stats.get()) : nullptr);
}

}  // namespace mvd::gst
