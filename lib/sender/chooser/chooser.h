// layout=auto and packing=auto.
#pragma once

#include <deque>
#include <functional>

#include "sender/chooser/cost.h"
#include "sender/chooser/prober.h"

namespace mvd {

/// What the sender has newly seen of its own stream, as coded under the present choice.
struct Observed {
  std::optional<double> coding_error;       ///< Root mean square, in the packed luma.
  std::optional<double> novelty{};          ///< From our own rate control.
  bool keyframe_due = false;                ///< So that a change costs nothing.
  std::optional<double> floor_kbit_rate{};  ///< Another's encoder can go no lower.
  std::optional<double> qp{};               ///< The steady one, from our own rate control.
};

class Chooser {
 public:
  /// For each instant. The layout, packing and scale of `format` are not read. Throws InvalidInput
  /// if nothing meets the demand. `revise` is called before the choice can change, for the part of
  /// the demand that takes too long to find out for every instant.
  Choice choose(const StreamFormat& format, std::span<const ConstPicture> views, Demand demand,
                const Observed& observed, const std::function<void(Demand&)>& revise = {});

  /// The noise step that the last choice is likely to be coded with.
  int expected_noise() const { return expected_noise_; }
  double expected_qp() const { return expected_qp_; }
  /// Whether the last instant was a cut, after a spell with none.
  bool saw_cut() const { return saw_cut_; }
  /// The mean difference between the luma of the last two instants.
  double change() const { return change_; }
  /// Why the choice last changed.
  const char* reason() const { return reason_; }
  /// As of the last review.
  const std::optional<Belief>& belief() const { return belief_; }

 private:
  double steady_rate(double kbit_rate, double instants_a_second);
  double usual_rate(double kbit_rate, double instants_a_second, bool keyframe_due);
  void observe(const Observed& observed);
  bool is_review_due(const Observed& observed) const;
  bool is_probe_due(const Demand& demand, const Observed& observed) const;
  void estimate_qp(const Spectrum& spectrum, const Demand& demand, bool new_scene);
  /// `why_free` is null if a change would cost a keyframe.
  void decide(const std::vector<Candidate>& candidates, const Demand& demand, const Belief& belief,
              const char* why_free);

  std::optional<StreamFormat> format_;
  Demand demand_;
  Choice choice_;
  const char* reason_ = "";
  std::vector<Patch> patches_;
  std::optional<Belief> belief_;
  Prober prober_;
  std::deque<double> rates_;
  double since_fall_ = 1e9;  // In seconds.
  double qp_ = 0;
  double guessed_qp_ = 0;  // From the bitrate alone.
  double still_ = 0;
  double floor_kbit_rate_ = 0;  // At full size.
  double since_floor_ = 0;      // In seconds.
  double change_ = 0;
  double squared_error_ = 0;  // Of late, under the present choice.
  int64_t errors_seen_ = 0;
  bool is_guess_ = true;  // No error has been seen of this scene.
  int expected_noise_ = 0;
  double expected_qp_ = 0;
  int64_t since_review_ = 0;
  int64_t since_change_ = 0;
  int64_t since_cut_ = 0;
  bool saw_cut_ = false;
  double missed_ = 0;    // Instants' worth of bits that another choice would have saved.
  double patience_ = 0;  // How many of them a change must save.
};

}  // namespace mvd
