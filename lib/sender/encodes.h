// Further encodes of the same instants, for consumers whose links are far slower than the others'.
// Encode 0 is the main Sender's. Each of the rest has a Sender of its own, while it has consumers.
#pragma once

#include <map>
#include <mutex>

#include "sender/sender.h"

namespace mvd {

constexpr int kMostEncodes = 8;

class Encodes {
 public:
  struct Limit {
    int encodes = 1;
    /// Whether recordings count as consumers that take the whole bitrate. Otherwise they do so
    /// only beside viewers, and beside any other link they get what the fastest does.
    bool spares_recordings = false;
  };
  struct Unit {
    int encode;
    PlannedPicture planned;
    std::vector<uint8_t> bytes;
    bool keyframe;
  };

  Encodes(std::shared_ptr<Sender> main, int threads) : main_(std::move(main)), threads_(threads) {}

  /// From any thread, in place of the main Sender's `hear`.
  void hear(uint32_t id, const Consumer& consumer);

  // The rest are for the main Sender's first stage.
  /// Before the instant at `time` is admitted.
  void regroup(int64_t time, double kbit_rate, const Limit& limit);
  /// The encode of each consumer that is not on the main one.
  std::map<uint32_t, int> places() const;
  /// Of all but the main one. It throws as Sender does.
  std::vector<Unit> send(const RawInstant& raw, Demand demand, const FitSettings& fitting);
  void want_keyframes(const char* reason) const;
  /// What has been decided and why, once.
  std::vector<std::string> take_decisions() { return std::exchange(decisions_, {}); }

 private:
  struct Member {
    Consumer consumer;
    int encode = 0;
    double kbit_rate = 0;  ///< Of late; 0 until it has been seen.
    double known_seconds = 0;
    double stayed_seconds = 0;
    double silent_seconds = 0;
  };

  Feedback& feedback_of(int encode) const;
  void age(double seconds, double kbit_rate);
  double rate_of_those_who_stay(double kbit_rate, const Limit& limit) const;
  std::vector<bool> boundaries(const std::vector<std::pair<double, uint32_t>>& ranked, double top,
                               int most) const;
  void move(uint32_t id, Member& member, int encode);

  const std::shared_ptr<Sender> main_;
  const int threads_;
  std::optional<int64_t> time_;
  std::vector<std::string> decisions_;

  mutable std::mutex mutex_;
  std::map<uint32_t, Member> members_;
  bool has_audience_ = false;  // And room for another encode.
  std::map<int, std::shared_ptr<Sender>> lower_;
};

}  // namespace mvd
