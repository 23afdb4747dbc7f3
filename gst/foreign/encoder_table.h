// How each encoder element is steered. docs/encoders.md says which rows have met the real thing.
#pragma once

#include <array>

#include "common/properties.h"
#include "foreign/knob.h"

namespace mvd::gst {

/// Names are those of knobs. In a list they are apart by spaces, and any that the element lacks is
/// passed over, since versions and drivers differ.
struct EncoderRow {
  const char* factories = "";  ///< A pattern for their names.
  const char* only_with = "";  ///< A property that tells this element from another of its name.

  std::string rate{};
  int rate_unit = 1000;     ///< Bits a second in one step of it.
  bool takes_rates = true;  ///< While it runs.
  bool rate_costs_keyframe = false;
  const char* buffer = "";  ///< Its size, in the rate's unit times a second.
  double buffer_seconds = 0;

  const char* settings = "";       ///< A list of NAME=VALUE, for a steady rate with no delay.
  const char* key_intervals = "";  ///< A list.
  /// Where the force-key-unit event does not make an IDR picture: a list of signals and buttons.
  std::string keyframe{};
  std::array<guint, 3> heeds_event_from{};  ///< The version from which it does; zeros for none.

  const char* converters = "";  ///< A list, of which one must stand before it.
  const char* caps_after = "";  ///< Those that it should be asked for.
  std::array<int, 2> least_size{};
  bool makes_up_times = false;
  bool is_simple = true;  ///< As ForeignEncoding's.

  double steps_of(int kbit_rate) const { return 1000.0 * kbit_rate / rate_unit; }
};

/// Those by which a user describes any other encoder, or corrects a row.
Specs steering_properties();

/// `encoder` may be null.
EncoderRow row_for(GstElement* encoder, const Properties& properties);

/// The element itself, or its first member that is a video encoder. Null if there is none.
ObjectRef<GstElement> encoder_in(GstElement* element);
/// False for one that is set to a constant quantiser or quality.
bool keeps_a_rate(GstElement* encoder);

/// Whether it has a signal of that name, which takes no arguments.
bool is_plain_signal(GstElement* encoder, const std::string& name);

std::vector<std::string> words_of(const std::string& list);

}  // namespace mvd::gst
