// What trials have shown of the model's errors on this scene.
#pragma once

#include <vector>

#include "sender/chooser/demand.h"

namespace mvd {

class Evidence {
 public:
  /// By how much a trial's cost was above the model's. Only the differences between those of one
  /// `round` count, and only the last rounds.
  void add(int round, const Choice& choice, double excess);
  /// To add to the model's cost. Choices that were not tried share in those that are like them.
  double correction(const Choice& choice) const;

 private:
  struct Finding {
    int round;
    Choice choice;
    double excess;
    double weight;
  };

  std::vector<Finding> findings_;
};

}  // namespace mvd
