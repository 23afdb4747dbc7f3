// The rate and the keyframes of the encoder element that follows mvdcompdown, while it runs.
#pragma once

#include "foreign/encoder_table.h"
#include "sender/chooser/demand.h"

namespace mvd::gst {

/// The element that a pad feeds, through any ghost pads. Null if there is none.
ObjectRef<GstElement> element_after(GstPad* source);

/// The encoder may stand behind converters and queues. For the streaming thread.
class EncoderControls {
 public:
  /// `properties` are those of `steering_properties`. Throws InvalidInput if they do not fit.
  EncoderControls(GstPad* source, const Properties& properties);
  EncoderControls(const EncoderControls&) = delete;
  EncoderControls& operator=(const EncoderControls&) = delete;
  /// Gives the encoder its own rate back.
  ~EncoderControls();

  bool has_encoder() const { return encoder_ != nullptr; }
  bool makes_up_times() const { return row_.makes_up_times; }

  /// Fills in `foreign`, and the rate that the user has set, unless there is a QP.
  void describe(Demand& demand);
  void set_rate(int kbit_rate);
  /// Does what it needs besides the force-key-unit event.
  void ask_for_keyframe() const;

 private:
  void set_steps(double steps) const;

  ObjectRef<GstElement> encoder_;
  EncoderRow row_;
  Knob rate_;
  ForeignEncoding nature_;
  bool keeps_rate_;
  // In the rate's own unit: the user's, and what the encoder was last seen to have.
  double own_steps_ = 0;
  double held_steps_ = 0;
};

}  // namespace mvd::gst
