#include "net/web/viewer.h"

#include <thread>

#include "common/coded.h"
#include "common/lent.h"
#include "image/error.h"

namespace mvd::gst {
namespace {

constexpr int kBacklog = 60;
/// So that its first keyframe is not long on its way.
constexpr int kFirstBufferMs = 150;
/// A browser reports several times a second.
constexpr double kSilentSeconds = 15;
/// For the encoder to change its profile. After that, most players do better with any than with
/// none.
constexpr double kProfileSeconds = 2;

/// Of a keyframe.
Profile profile_of(const Piece& piece) {
  constexpr int kBaseline = 66;
  constexpr int kMain = 77;
  const MappedBytes mapped(piece.buffer.get());
  for (const Nal& nal : split_nals(mapped.get(), {})) {
    if (nal.is_sps() && nal.body()[0] == kBaseline) return Profile::kBaseline;
    if (nal.is_sps() && nal.body()[0] == kMain) return Profile::kMain;
  }
  return Profile::kBest;
}

}  // namespace

Viewer::Viewer(const std::string& description, const Terms& terms, int other_kbit)
    : pipeline_(description),
      other_kbit_(other_kbit),
      zero_(terms.supply.zero),
      seat_(pipeline_.get(), kBacklog, SoundCoding::opus(0).delay) {
  // So the link can tell how long ago a picture was taken.
  if (terms.supply.clock) pipeline_.keep_time(terms.supply.clock.get(), terms.supply.zero);
  set_ceiling(terms.ceiling_kbit);
  lend(pipeline_.find("link").get(), terms.settings.desk);
}

Viewer::~Viewer() {
  if (uplink_) uplink_->leave();
}

std::string Viewer::own_link(const Terms& terms) {
  return text(inlet_named("video-in", true),
              " ! mvdrtpsink name=link sync=false min-bitrate=", terms.settings.least_kbit, " ");
}

void Viewer::set_ceiling(int kbit) const {
  pipeline_.set("link", "bitrate", text(std::max(kbit - other_kbit_, (kbit + 1) / 2)));
}

void Viewer::begin() {
  std::thread([self = shared_from_this()] {
    try {
      self->open();
      self->watch();
    } catch (const std::exception& error) {
      GST_INFO_OBJECT(self->pipeline_.get(), "the viewer has gone: %s", error.what());
    }
    self->is_over_ = true;
    self->pipeline_.stop();
    self->close();
    self->has_gone_ = true;
  }).detach();
}

void Viewer::watch() {
  while (!is_over_ && steady_seconds() - heard_at() < kSilentSeconds) {
    if (is_connected()) is_flowing_ = true;
    pipeline_.poll(is_flowing_ ? 50 : 5);
  }
}

bool Viewer::announce() {
  if (uplink_ && is_over_) std::exchange(uplink_, nullptr)->leave();
  if (uplink_ && steady_seconds() - announced_at_ > kAnnounceSeconds) {
    announced_at_ = steady_seconds();
    uplink_->announce();
  }
  return uplink_ != nullptr;
}

bool Viewer::take_video(const Piece& piece, const Supply& supply, Uplink& trunk) {
  if (!is_flowing_ || is_over_) return true;
  if (!uplink_) {
    uplink_ = trunk.branch({.wish = {.buffer_ms = kFirstBufferMs},
                            .reports_losses = true,
                            .takes_encodes = true,
                            .role = Role::kViewer,
                            .profile = profile()});
    came_at_ = steady_seconds();
    // A stream that has waited for this viewer began after its pipeline did.
    seat_.set_origin(zero_ - supply.zero);
  }
  if (!uplink_->takes(piece, supply.places)) return true;
  const bool fits =
      seat_.inlets() != nullptr || !piece.is_keyframe() || profile_of(piece) >= profile();
  if (fits || steady_seconds() - came_at_ > kProfileSeconds) seat_.take_video(piece, *uplink_);
  return fits || seat_.inlets() == nullptr;
}

void Viewer::take_sound(const Piece& piece) {
  if (!is_over_) seat_.take_sound(piece);
}

Structure Viewer::stats() {
  return seat_.inlets() != nullptr && !is_over_ ? pipeline_.stats_of("link") : nullptr;
}

}  // namespace mvd::gst
