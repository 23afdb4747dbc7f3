// Between mvdcompdown's sink pads and the library's Pairer.
#pragma once

#include <gst/video/video.h>

#include <string>

#include "common/refs.h"
#include "sender/pairer.h"

namespace mvd::gst {

enum class Pairing : uint8_t { kTime, kStart, kOrder };

struct InputFrame {
  std::shared_ptr<GstBuffer> buffer;
  GstVideoInfo info;
  std::shared_ptr<GstEvent> segment;
  int64_t time;  ///< Running time.
};

struct InputPad {
  struct Stamp {
    int64_t pts;
    int64_t time;   ///< Running time.
    int64_t place;  ///< The time that the pairer was given.
  };

  GstPad* pad;
  PairerInput* input;
  std::optional<GstVideoInfo> info{};
  std::shared_ptr<GstEvent> segment{};
  GstClockTime next_pts = 0;  ///< For frames that come without one.
  std::optional<Stamp> last{};
  std::optional<bool> is_live{};  ///< Of a map's own source. Empty until that has answered.
  bool flushing = false;
  bool is_named = false;  ///< As against handed out to a link that named no pad.

  void set_info(const GstVideoInfo& given);
};

struct PairedInput {
  PairerInput::Kind kind;
  int index;
  double position;
  std::optional<GstVideoInfo> info;         ///< Empty if it never had caps.
  std::shared_ptr<const InputFrame> frame;  ///< Null if the input has nothing near this time.
};

struct PairedInstant {
  InputFrame lead;
  int64_t time;    ///< Running time.
  int64_t waited;  ///< As in PairedFrames.
  std::vector<PairedInput> inputs{};
  std::vector<std::pair<std::string, bool>> changes{};  ///< Pads that died (true), or came back.
};

/// Not thread-safe. The functions are those of Pairer.
class Inputs {
 public:
  bool add(GstPad* pad, PairerInput::Kind kind, int index);
  void remove(GstPad* pad);
  /// Lets a depth input stand for the one that holds all views.
  void make_picture(InputPad& input);
  InputPad* find(GstPad* pad);
  std::vector<InputPad*> active();

  void flush(InputPad& input);
  void reset(Pairing pairing);

  /// Frames outside the input's segment are dropped.
  void push(InputPad& input, BufferRef buffer, bool live);
  /// The input has nothing before this running time.
  void skip_to(InputPad& input, int64_t time) const;
  std::optional<PairedInstant> pop(std::optional<int64_t> deadline);
  bool finished() { return pairer_.finished(); }

 private:
  int64_t place_of(const InputPad& input, int64_t pts, int64_t time) const;
  InputPad& pad_of(const PairerInput* input);

  Pairer pairer_;
  Pairing pairing_ = Pairing::kTime;
  std::list<InputPad> pads_;
};

}  // namespace mvd::gst
