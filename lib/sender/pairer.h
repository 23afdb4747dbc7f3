// Groups the frames of several inputs into instants. Times are in nanoseconds.
#pragma once

#include <cstdint>
#include <deque>
#include <list>
#include <memory>
#include <optional>
#include <vector>

namespace mvd {

struct TimedFrame {
  int64_t time;
  std::shared_ptr<const void> content;  ///< The caller's own.
};

struct PairerInput {
  /// The order of these is the order of inputs.
  enum class Kind : uint8_t { kStereo, kView, kDepth, kPanel };

  Kind kind;
  int index;

  // The caller sets these three.
  int64_t stated_period = 0;  ///< 0 at a variable or unknown rate.
  bool ended = false;
  bool runs_ahead = false;  ///< As a recording does. Its times do not make another input late.

  bool dead = false;     ///< It missed a deadline, and is not waited for until it is back.
  bool stirred = false;  ///< It is dead, but has given a frame since.
  std::deque<TimedFrame> queue{};
  std::optional<TimedFrame> last{};
  std::optional<int64_t> newest{};  ///< The time that it has reached.
  int64_t interval = 0;             ///< Between its last two frames.

  /// Whether it only goes with the views' instants, and makes none.
  bool follows() const { return kind >= Kind::kDepth; }
  /// The stated one, or else a guess.
  int64_t period() const;
};

struct PairedFrames {
  struct Change {
    const PairerInput* input;
    bool dead;
  };

  TimedFrame lead;  ///< Gives the instant its time.
  /// For each of `Pairer::active`; empty if it has nothing near this time.
  std::vector<std::optional<TimedFrame>> frames;
  std::vector<Change> changes;  ///< Inputs that died, or came back.
  /// How far the leading input had gone on by the time that every other had come.
  int64_t waited = 0;
};

/// Each frame of the leading input, the leftmost view that is alive, makes an instant with the
/// nearest frame of every other input. A live panel is not waited for once it has begun.
class Pairer {
 public:
  /// Null if there is one of that kind and index already.
  PairerInput* add(PairerInput::Kind kind, int index);
  void remove(const PairerInput& input);
  /// The inputs that take part: the stereo one only where there is no single view.
  std::vector<PairerInput*> active();

  /// Forgets the frames of one input, as after a seek; `reset` those of all.
  void flush(PairerInput& input);
  void reset();

  void push(PairerInput& input, TimedFrame frame);
  /// The input has nothing before `time`.
  static void skip_to(PairerInput& input, int64_t time) { input.newest = time; }
  /// The next instant, unless one must be waited for. With a deadline, an input that is that far
  /// behind another is not.
  std::optional<PairedFrames> pop(std::optional<int64_t> deadline);
  /// True when no instant can come any more.
  bool finished();

 private:
  void set_dead(PairerInput& input, bool dead);
  bool overdue(int64_t time, std::optional<int64_t> deadline);
  PairerInput* find_lead(std::optional<int64_t> deadline);

  std::list<PairerInput> inputs_;
  std::optional<int64_t> emitted_;
  const PairerInput* last_lead_ = nullptr;
  std::vector<PairedFrames::Change> changes_;
  bool lost_an_input_ = false;  // Since the leading input last had no frame waiting.
};

}  // namespace mvd
