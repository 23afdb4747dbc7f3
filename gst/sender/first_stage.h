// From paired frames to mvdcompdown's source pad.
//
//   the input's thread: pair ║ mvd-read: convert, and pack ahead ║ mvd-code: plan, code, push
//
// Only inside mvdenc do these have threads of their own. Each holds one instant, and an instant
// takes the properties along that it was paired under.
#pragma once

#include "image/lane.h"
#include "sender/instant_reader.h"
#include "sender/packing_stage.h"

namespace mvd::gst {

/// Lives from start to stop. One thread at a time.
class FirstStage {
 public:
  /// After each instant, on any thread. `delay` is how late the encoder makes the stream, if known.
  using Done = std::function<void(GstFlowReturn flow, std::optional<int64_t> delay)>;

  FirstStage(Element& element, GstPad* source, const SenderOwner& owner, Done done);

  void push(PairedInstant paired, bool is_live);
  /// Until all that was pushed has left, and the inputs have their buffers back.
  void settle();
  /// These three settle first, and are PackingStage's.
  void hold(EventRef event);
  void end();
  void flushed();

 private:
  struct Job {
    PairedInstant paired;
    MeasuredCamera camera;
    Projection projection;
    ReadInstant read{};
    std::optional<int64_t> wall_time{};
  };

  void read(const std::shared_ptr<Job>& job);
  void send(ReadInstant instant);
  /// False, with an error posted, if it threw; and from then on.
  bool attempt(const std::function<void()>& work);

  Element& element_;
  SenderOwner owner_;
  Done done_;
  InstantReader reader_;
  PackingStage packing_;
  // As upstream has said.
  MeasuredCamera camera_;
  Projection projection_ = Projection::kFlat;
  std::atomic<bool> has_failed_ = false;
  std::optional<Lane> coding_;  // These end first, and from the last to the first.
  std::optional<Lane> reading_;
};

}  // namespace mvd::gst
