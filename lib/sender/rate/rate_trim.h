// Gives the user's own encoder the rate that a link allows, and learns what it really spends.
#pragma once

#include <cstdint>
#include <deque>
#include <optional>

namespace mvd {

class RateTrim {
 public:
  /// The instant that is about to be coded.
  struct Turn {
    uint64_t instant = 0;
    double seconds = 0;        ///< That it lasts; above 0.
    double kbit_rate = 0;      ///< Of the whole stream; above 0.
    double own_kbit_rate = 0;  ///< That the user gave the encoder; 0 if it takes no other.
    bool follows_link = false;
    bool change_costs_keyframe = false;
    bool is_keyframe = false;
    bool is_new_size = false;
  };

  /// The rate in kbit/s to give the encoder now, if any.
  std::optional<int> next(const Turn& turn);
  /// What was sent of a picture. It may be told some instants late.
  void count(uint64_t instant, int64_t bytes);

  /// In kbit/s, where the encoder has lately spent well over what it was given: at this size, it
  /// can go no lower.
  std::optional<double> floor() const;

 private:
  struct Allowance {
    uint64_t instant;
    double seconds;
    double kbits;
  };

  double excess() const;
  bool is_worth(double wanted, const Turn& turn) const;

  std::deque<Allowance> uncounted_;
  uint64_t first_instant_ = 0;  // Of this size.
  double own_kbit_rate_ = 0;
  double given_kbit_rate_ = 0;
  double since_change_ = 0;
  // Of late.
  double seconds_ = 0;
  double allowed_kbits_ = 0;
  double spent_kbits_ = 0;
};

}  // namespace mvd
