// One setting of another's element.
#pragma once

#include <string>

#include "common/refs.h"

namespace mvd::gst {

/// A property, or a whole number in a property that is a structure, as V4L2's
/// "extra-controls.video_bitrate" is. The element must outlive it.
class Knob {
 public:
  Knob(GstElement* element, const std::string& name);

  /// The rest do nothing, or give nothing, unless this holds.
  bool exists() const { return spec_ != nullptr; }
  bool is_at_default() const;
  bool may_change_while_playing() const;
  /// Of a number, a flag or an enumeration.
  std::optional<double> number() const;
  /// Of a string; or the nick of an enumeration.
  std::string words() const;
  /// Its nick and blurb.
  std::string description() const;

  /// A number that is out of range becomes the nearest.
  void set(double number) const;
  /// A nick that this element lacks is passed over.
  void set(const std::string& words) const;
  void reset() const;
  /// For a button: it is set for a moment.
  void press() const;

 private:
  struct Value;

  Structure fields() const;

  GObject* element_;
  std::string field_;
  GParamSpec* spec_ = nullptr;
};

}  // namespace mvd::gst
