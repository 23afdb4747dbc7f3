// Depth's share of the sender's plan: the range of each map, how exact its holes are, and its
// quantiser.
#pragma once

#include "image/pool.h"
#include "image/workers.h"
#include "pixels/depth/holes.h"
#include "pixels/depth/note.h"
#include "sender/chooser/demand.h"

namespace mvd {

/// The maps of one instant, by view, on their way from the Packer to the Marker.
struct SentDepth {
  std::array<CodeBuffer, kMaxViews> codes;
  // The rest is for a format whose holes go apart.
  std::array<HoleMask, kMaxViews> holes;  ///< As the receiver will have them.
  DepthNotes notes;                       ///< The Marker adds their corrections.
  bool has_exact_holes = true;
  int corrected_views = 0;      ///< A bit for each.
  int qp_offset = 0;            ///< Of the tiles, for our own encoder.
  double correction_bytes = 0;  ///< That a map may spend; 0 with no bitrate.
};

class DepthPlanner {
 public:
  /// Completes `format.depth`. Throws InvalidInput if the demand contradicts itself.
  /// `is_free` says that a keyframe is due anyway.
  void choose_coding(std::span<const ConstBytes> maps, StreamFormat& format, const Demand& demand,
                     bool is_free);

  struct Turn {
    double seconds = 0;
    bool keyframe = false;
    int expected_noise = 0;
  };
  /// `maps` are by view, as `read_map` takes them. Null for a format with no depth.
  std::shared_ptr<SentDepth> plan(std::span<const ConstBytes> maps, const StreamFormat& format,
                                  const Demand& demand, const Turn& turn, Workers& workers);

  /// What the Marker has spent on a picture's corrections; nothing if it could not make any.
  void count_corrections(std::optional<int64_t> bytes) {
    is_corrected_ = bytes.has_value();
    corrections_due_ += static_cast<double>(bytes.value_or(0));
  }
  /// That of an instant, from our own encoder.
  void count_qp(int qp) { qp_ += (qp - qp_) / 16; }
  /// The bits a second that the notes have taken of late.
  double bit_rate() const { return bit_rate_; }

 private:
  void follow_range(const SentDepth& sent, const StreamFormat& format, const Demand& demand,
                    double seconds, bool is_free);
  /// Gives their bytes.
  size_t code_holes(SentDepth& sent, const StreamFormat& format, const Demand& demand,
                    double seconds, Workers& workers);

  Pool<SentDepth> pool_;
  std::array<HoleMask, kMaxViews> masks_;
  std::optional<DepthFormat> format_;
  std::optional<DepthRange> range_;
  double loose_seconds_ = 0;
  bool is_corrected_ = false;
  double balance_ = 0;
  double qp_ = 30;
  bool is_rich_ = false;
  bool is_quarter_ = false;
  int fidelity_ =
      kExactHoles + 1;  // Of holes: the sixteenths of tidied masks, and one more for exact ones.
  double exact_bytes_ = 0;  // What exact holes would have taken of late, for each instant.
  double corrections_due_ = 0;
  double bit_rate_ = 0;
  double seconds_ = 0;  // Since the start.
};

}  // namespace mvd
