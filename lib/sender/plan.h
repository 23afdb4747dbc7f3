// The sender's loop: one plan goes from the Packer to the encoder and the Marker, and reports come
// back.
#pragma once

#include <optional>

#include "format/attachments.h"
#include "pixels/fitting/originals.h"
#include "sender/chooser/demand.h"
#include "sender/depth_planner.h"
#include "sender/rate/rate_control.h"

namespace mvd {

class Feedback;

/// For one instant.
struct Plan {
  uint64_t instant = 0;
  int64_t time = 0;          ///< Of its first picture, in nanoseconds.
  int64_t picture_step = 0;  ///< From each of its pictures to the next.
  StreamFormat format;
  Arrangement arrangement;
  double prefilter = 0;

  std::optional<uint32_t>
      keyframe;  ///< Its first picture was asked to be one: the request's count.
  const char* why_keyframe = nullptr;  ///< Null where the plan makes none.
  const char* why_size = nullptr;      ///< Null where the layout, packing and scale stay.
  Demand demand;
  std::shared_ptr<const void> cargo;  ///< That of its RawInstant.

  // For our own encoder.
  std::optional<Quantiser> quantiser;
  Pace pace;                      ///< Where it looks ahead. It then takes the place of the QP.
  std::optional<int64_t> forget;  ///< A receiver lacks the picture of this time.

  // For another's.
  int qp_drop = 0;               ///< How far to lower a constant QP.
  std::optional<int> kbit_rate;  ///< To take from now on, where the sender keeps the rate.

  // For the Marker.
  int expected_noise = 0;
  bool is_hasty = false;  ///< As for `Fitter::set_haste`.
  std::shared_ptr<Originals> originals;
  std::shared_ptr<SentDepth> depth;  ///< Null with no maps.
  std::shared_ptr<Attachments> attachments = std::make_shared<Attachments>();

  std::shared_ptr<Feedback> feedback;
};

/// One of an instant's pictures.
struct PlannedPicture {
  std::shared_ptr<const Plan> plan;
  int index = 0;

  /// Rises in display order.
  uint64_t id() const { return plan->instant * kMaxViews + index; }
  int64_t time() const { return plan->time + index * plan->picture_step; }
};

/// The shape of a packed sample.
Fraction packed_aspect(const Plan& plan);

/// The QP to code with, `finer` steps below the usual. Empty at a bitrate.
std::optional<int> constant_qp(const Plan& plan, int finer = 0);

/// For one picture. The encoder and the Marker each give their part.
struct Report {
  uint64_t instant = 0;
  int64_t bytes = 0;  ///< The encoder's; or what the Marker added, less what it took out.
  bool keyframe = false;
  std::optional<double> coding_error{};  ///< Root mean square, in the packed luma.
  double qp = 0;                         ///< Our own encoder reports whole instants, with this.
  std::optional<double> view_novelty{};  ///< And with this, for a keyframe of several pictures.
  // Of `bytes`: those of the depth maps' holes, and of their corrections.
  int64_t hole_bytes = 0;
  std::optional<int64_t> correction_bytes{};  ///< Empty if they could not be checked.
  bool has_maps = false;
  int64_t sent_bytes = 0;  ///< From the Marker: all of the picture's, but for its attachments.
};

}  // namespace mvd
