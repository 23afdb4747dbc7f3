// Chooses the QP of each instant for our own encoder, from the past alone. It follows the queue of
// a link of the stream's rate, and takes the finest steady quality at which that will not overflow.
#pragma once

#include <cstdint>
#include <deque>

#include "sender/rate/qp_offsets.h"

namespace mvd {

/// One picture's bits halve with this many steps of QP, where its neighbours keep theirs.
constexpr double kLonePictureSteps = 3.5;
/// At one rate, half the samples get a QP that is this much lower.
constexpr double kStepsPerHalvedSize = 4;
/// An instant's own bits count, so a buffer is never much shorter than one.
constexpr double kLeastBufferInstants = 1.5;

/// How to code one instant.
struct Quantiser {
  bool keyframe = false;
  int qp = 0;
  /// A keyframe that falls outside these is worth coding again. With no rate, there are none.
  int64_t least_bytes = 0;
  int64_t most_bytes = INT64_MAX;
  /// A predicted instant that takes more has broken the link's delay, and must give way to a
  /// keyframe.
  int64_t ruinous_bytes = INT64_MAX;
  int later_views = 0;  ///< To add to `qp` for each picture after the first.
  int offset = 0;       ///< How much of `qp` is its place among its neighbours.
  int squeeze = 0;  ///< To add to a predicted instant's `qp`, as far as the encoder can at no cost.
};

class RateControl {
 public:
  /// The instant that is about to be coded.
  struct Turn {
    double bit_rate = 0;
    double buffer_seconds = 0;
    double seconds = 0;      ///< That it lasts; above 0.
    int64_t pixels = 0;      ///< That are coded.
    int added_bytes = 0;     ///< That the Marker is sure to add.
    int key_interval = 0;    ///< In instants.
    int64_t since_key = 0;   ///< 0 for a keyframe.
    bool new_scene = false;  ///< The past says nothing of it.
    double change = 0;       ///< Since the instant before: the mean difference of the luma.
    /// The link is behind, so this instant alone is to take next to nothing.
    bool is_squeezed = false;
    int pictures = 1;
  };

  /// Then `coded`, for each instant.
  Quantiser next(const Turn& turn);
  /// The encoder may have taken another QP, or made a keyframe.
  void coded(int64_t bytes, int qp, bool keyframe);
  /// Of a keyframe in which the views took turns.
  void set_view_novelty(double novelty) { view_novelty_ = novelty; }
  /// Side data beyond `added_bytes`. It may come some instants late.
  void add(int64_t bytes);

  /// A predicted instant's bits over a keyframe's, at one QP: near 0 in a still scene.
  double novelty() const;
  double steady_qp() const { return qp_; }

 private:
  double late_offset(int64_t since_key) const;
  double capacity() const;
  double key_bits(double qp) const;
  double predicted_bits(double qp, double ahead_seconds) const;
  bool fits(double qp) const;
  double key_drop() const;
  void follow(const Turn& turn);
  Quantiser plan_keyframe();
  Quantiser plan_predicted();

  Turn turn_;
  double queue_ = 0;      // Bits.
  double qp_ = 0;         // The steady one, about which single instants vary.
  double finest_qp_ = 0;  // That most of the picture has been coded with.
  double rounding_ = 0;
  bool knows_key_ = false;
  // Each cost is the bits that it would take at QP 0, if the models held that far.
  double key_cost_ = 0;
  double usual_cost_ = 0;
  std::deque<double> recent_costs_;  // One cycle.
  double weight_ = 0;                // Of `usual_cost_`, in instants.
  double usual_change_ = 0;
  double novelty_ = 0;
  double view_novelty_ = kUsualViewNovelty;
  int offset_ = 0;  // Of the instant being coded, in its cycle.
};

}  // namespace mvd
