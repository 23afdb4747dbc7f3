// Who takes one encode, and what follows from that. Its rate is the slowest
// link's; but no link stops it for another consumer.
#pragma once

#include <map>

#include "sender/consumer.h"

namespace mvd {

/// What all consumers together ask of one instant.
struct JointNeeds {
  LinkWish wish;         ///< `is_one_way` holds if it does for any, and other flags if for all.
  uint32_t slowest = 0;  ///< The consumer whose rate that is.
  bool keyframes_can_wait = false;  ///< Each asks for its own, or is a file.
  bool reports_losses = false;
  bool fixed_headers = false;
  Profile profile = Profile::kBest;
};

class Roster {
 public:
  /// If the consumer `repeats` itself, its wish lapses once it falls silent.
  void hear(uint32_t id, const Consumer& consumer, bool repeats = true);
  /// Whether the stream also goes to some that say nothing, and so need all of it. At first it
  /// does.
  void set_unannounced(bool exist) { has_unannounced_ = exist; }
  bool has_unannounced() const { return has_unannounced_; }
  /// Whether any consumer is more than a recording, so that it matters who else there is.
  bool has_link() const;

  /// For the instant at `time`, in nanoseconds. `links` is as in Demand.
  JointNeeds needs(int64_t time, int links = 0);

 private:
  struct Heard {
    Consumer consumer;
    bool repeats = true;
    std::optional<int64_t> at;
  };

  void drop_silent(int64_t time);

  std::map<uint32_t, Heard> heard_;
  bool has_unannounced_ = true;
};

}  // namespace mvd
