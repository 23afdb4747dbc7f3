#include "foreign/encoder_setup.h"

#include <algorithm>

#include "common/element.h"
#include "image/error.h"
#include "sender/chooser/demand.h"

namespace mvd::gst {
namespace {

/// In pictures. Should a device not heed our requests, viewers still get a picture in the end.
constexpr int kFallbackInterval = 600;

}  // namespace

EncoderSetup::EncoderSetup(GstElement* given, const Properties& properties)
    : encoder_(encoder_in(given)),
      is_bare_(encoder_.get() == given),
      row_(row_for(encoder_.get(), properties)) {
  GstElement* encoder = encoder_.get();
  if (!properties.flag("tune-encoder")) row_ = {};
  // A later value for one name replaces an earlier one, where the element knows it.
  std::vector<std::pair<Knob, std::string>> settings;
  for (const std::string& setting : words_of(row_.settings)) {
    const size_t equals = setting.find('=');
    if (const Knob knob(encoder, setting.substr(0, equals)); knob.is_at_default())
      settings.emplace_back(knob, setting.substr(equals + 1));
  }
  for (const auto& [knob, value] : settings) defaults_.emplace_back(knob).set(value);
  const Knob rate(encoder, row_.rate);
  has_our_rate_ = row_.takes_rates && rate.is_at_default() && keeps_a_rate(encoder);
  if (has_our_rate_) defaults_.push_back(rate);
  set_rate(properties.integer("bitrate"));
  if (const Knob buffer(encoder, row_.buffer); buffer.is_at_default() && keeps_a_rate(encoder))
    defaults_.emplace_back(buffer).set(row_.buffer_seconds * rate.number().value_or(0));
  hand_over_keyframes(properties);
}

EncoderSetup::~EncoderSetup() {
  for (const Knob& knob : defaults_) knob.reset();
  for (const auto& [knob, number] : numbers_) knob.set(number);
}

/// The sender can then end regular keyframes for a link, and change the size at one for nothing.
void EncoderSetup::hand_over_keyframes(const Properties& properties) {
  std::vector<Knob> knobs;
  for (const std::string& name : words_of(row_.key_intervals)) {
    if (const Knob knob(encoder_.get(), name); knob.exists()) knobs.push_back(knob);
  }
  const auto own = std::ranges::find_if_not(knobs, &Knob::is_at_default);
  const double interval =
      own == knobs.end() ? properties.integer("key-int-max") : own->number().value_or(0);
  // What 0 and -1 mean differs from one to the next.
  if (knobs.empty() || interval < 1 || interval > kLongestKeyInterval) return;
  key_interval_ = static_cast<int>(interval);
  has_regular_keyframes_ = own != knobs.end() || properties.is_set("key-int-max");
  for (const Knob& knob : knobs) {
    if (knob.is_at_default()) {
      defaults_.push_back(knob);
    } else {
      numbers_.emplace_back(knob, knob.number().value_or(0));
    }
    knob.set(std::max<double>(kFallbackInterval, kMaxViews * interval));
  }
}

void EncoderSetup::set_rate(int kbit_rate) const {
  const Knob rate(encoder_.get(), row_.rate);
  const double steps = row_.steps_of(kbit_rate);
  if (has_our_rate_ && rate.number() != steps) rate.set(steps);
}

ObjectRef<GstElement> EncoderSetup::make_converter() const {
  const std::vector<std::string> names = words_of(row_.converters);
  if (!is_bare_ || names.empty()) return nullptr;
  const auto installed = std::ranges::find_if(names, [](const std::string& name) {
    return ObjectRef<GstElementFactory>(gst_element_factory_find(name.c_str())) != nullptr;
  });
  return make_element((installed != names.end() ? *installed : names.back()).c_str());
}

ObjectRef<GstElement> EncoderSetup::make_caps_filter() const {
  if (!is_bare_ || *row_.caps_after == 0) return nullptr;
  const CapsRef caps(gst_caps_from_string(row_.caps_after));
  // What downstream insists on comes first.
  gst_caps_append_structure(
      caps.get(),
      gst_structure_new_empty(gst_structure_get_name(gst_caps_get_structure(caps.get(), 0))));
  ObjectRef<GstElement> filter = make_element("capsfilter");
  g_object_set(filter.get(), "caps", caps.get(), nullptr);
  return filter;
}

}  // namespace mvd::gst
