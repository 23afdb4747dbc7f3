// Keeps a live sender within its machine. It has no clock: the caller says how long things took.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "sender/chooser/demand.h"

namespace mvd {

class Governor {
 public:
  /// All in seconds.
  struct Turn {
    double now;
    std::array<double, 3> busy;  ///< For how long each stage worked, not counting its waits.
    double interval;             ///< Between instants, as the source states it.
  };

  /// For `Demand::relief_step`. Empty until it has moved.
  std::optional<int> step() const { return step_; }

  /// After each instant that was coded. Gives a sentence for the user if the step has moved, and
  /// once if it is stuck.
  std::optional<std::string> count(const Turn& turn, const StreamFormat& format,
                                   const Demand& demand);

 private:
  std::optional<int> step_;
  std::vector<Turn> turns_;  // Since the last look.
  std::optional<double> ample_since_;
  std::optional<double> took_back_at_;
  bool has_said_it_is_stuck_ = false;
  double patience_ = 0;  // How much longer than usual there must be time to spare.
};

}  // namespace mvd
