// Chooses the encoder's bitrate so that the whole stream keeps to the user's. Left alone, x264 and
// x265 know nothing of side data, forget their balance when they start again, and take many seconds
// to follow a change of scene.
#pragma once

#include <cstdint>
#include <optional>

#include "format/access_unit.h"

namespace mvd {

class RateKeeper {
 public:
  /// The instant that is about to be coded.
  struct Turn {
    int kbit_rate = 0;           ///< Of the whole stream.
    double seconds = 0;          ///< That it lasts; above 0.
    double assumed_seconds = 0;  ///< That the encoder takes it to last; 0 if it knows.
    int tag_bytes = 0;           ///< That are sure to be added to it.
    bool keyframe_due = false;
    bool cut = false;
    bool encoder_starts = false;
  };

  explicit RateKeeper(Codec codec) : restarts_(traits_of(codec).stock.restarts_for_bitrate) {}

  /// The rate in kbit/s to give the encoder now, if any. That is seldom for H.265, since x265enc
  /// starts again whenever it is given one.
  std::optional<int> next(const Turn& turn);

  /// Before the bytes of a keyframe are counted.
  void count_keyframe() { since_keyframe_ = spent_since_keyframe_ = 0; }
  /// Bytes that were sent, or taken out again. A few may be counted some instants late.
  void count(int64_t bytes);

 private:
  double factor(const Turn& turn) const;
  bool needs_restart(const Turn& turn, double wanted) const;

  bool restarts_;
  int whole_kbit_rate_ = 0;
  double usual_kbit_rate_ = 0;  // The encoder's, where there is nothing to make up for.
  int given_kbit_rate_ = 0;
  // The rest are in seconds; bits count as the time that they take at the whole rate.
  double debt_ = 0;  // What was sent beyond the rate. Below zero it is a credit.
  double mean_debt_ = 0;
  double debt_at_change_ = 0;
  double surge_ = 0;  // How far a run of predicted pictures has overspent.
  double spent_since_keyframe_ = 0;
  double since_keyframe_ = 0;
  double since_change_ = 0;
  double mean_seconds_ = 0;
};

}  // namespace mvd
