// Groups the frames of several inputs into instants, by running time.
#pragma once

#include <gst/video/video.h>

#include <deque>
#include <list>
#include <optional>
#include <vector>

#include "common/refs.h"

namespace mvd::gst {

struct InputFrame {
  std::shared_ptr<GstBuffer> buffer;
  GstVideoInfo info;
  std::shared_ptr<GstEvent> segment;
  GstClockTimeDiff time;  ///< Running time.
};

struct Input {
  /// The order of these is the order of inputs.
  enum class Kind { kStereo, kView, kDepth };

  GstPad* pad;
  Kind kind;
  int index;

  std::optional<GstVideoInfo> info{};
  std::shared_ptr<GstEvent> segment{};
  GstClockTime next_pts = 0;  ///< For frames that come without one.
  bool ended = false;
  bool flushing = false;
  bool dead = false;     ///< It missed a deadline, and is not waited for until it is back.
  bool stirred = false;  ///< It is dead, but has given a frame since.
  std::deque<InputFrame> queue{};
  std::optional<InputFrame> last{};
  std::optional<GstClockTimeDiff> newest{};  ///< The time that it has reached.
  GstClockTimeDiff interval = 0;             ///< Between its last two frames.
};

struct PairedInput {
  Input::Kind kind;
  int index;
  double position;
  std::optional<GstVideoInfo> info;  ///< Empty if it never had caps.
  std::optional<InputFrame> frame;   ///< Empty if the input has nothing near this time.
};

struct PairedInstant {
  InputFrame lead;  ///< Gives the instant its time.
  std::vector<PairedInput> inputs;
  std::vector<std::pair<std::string, bool>> changes;  ///< Pads that died (true), or came back.
};

/// Each frame of the leading input, the leftmost view that is alive, makes an instant with the
/// nearest frame of every other input. Not thread-safe.
class Pairer {
 public:
  /// Null if there is one of that kind and index already.
  Input* add(GstPad* pad, Input::Kind kind, int index);
  void remove(GstPad* pad);
  Input* find(GstPad* pad);
  /// The inputs that take part: the stereo one only where no view has a pad.
  std::vector<Input*> active();

  /// Forgets the frames of one input, as after a flush; `reset` forgets all but the pads.
  void flush(Input& input);
  void reset();

  /// Frames outside the input's segment are dropped.
  void push(Input& input, BufferRef buffer, bool live);
  /// The next instant, unless one must be waited for. With a deadline, an input that is that far
  /// behind another is not.
  std::optional<PairedInstant> pop(std::optional<GstClockTimeDiff> deadline);
  /// True when no instant can come any more.
  bool finished();

 private:
  void set_dead(Input& input, bool dead);
  bool overdue(GstClockTimeDiff time, std::optional<GstClockTimeDiff> deadline);
  Input* find_lead(std::optional<GstClockTimeDiff> deadline);

  std::list<Input> inputs_;
  std::optional<GstClockTimeDiff> emitted_;
  const Input* last_lead_ = nullptr;
  std::vector<std::pair<std::string, bool>> changes_;
};

}  // namespace mvd::gst
