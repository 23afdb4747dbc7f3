// What mvdenc sets on the user's encoder before it starts, and puts before and after it.
#pragma once

#include "foreign/encoder_table.h"

namespace mvd::gst {

/// It changes only settings that are at their defaults, and puts those back at its end.
class EncoderSetup {
 public:
  /// `given` is the encoder, or a bin that holds it. `properties` are mvdenc's.
  EncoderSetup(GstElement* given, const Properties& properties);
  EncoderSetup(const EncoderSetup&) = delete;
  EncoderSetup& operator=(const EncoderSetup&) = delete;
  ~EncoderSetup();

  /// Does nothing if the user has set the encoder's own rate.
  void set_rate(int kbit_rate) const;
  /// In instants, where the encoder now leaves its keyframes to the sender.
  std::optional<int> key_interval() const { return key_interval_; }
  /// Whether the user asked for that interval.
  bool has_regular_keyframes() const { return has_regular_keyframes_; }

  /// These two are null where nothing is needed.
  ObjectRef<GstElement> make_converter() const;
  ObjectRef<GstElement> make_caps_filter() const;

 private:
  void hand_over_keyframes(const Properties& properties);

  ObjectRef<GstElement> encoder_;
  bool is_bare_;
  EncoderRow row_;
  bool has_our_rate_ = false;
  bool has_regular_keyframes_ = false;
  std::optional<int> key_interval_;
  std::vector<Knob> defaults_;
  std::vector<std::pair<Knob, double>> numbers_;
};

}  // namespace mvd::gst
