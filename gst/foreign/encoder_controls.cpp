#include "foreign/encoder_controls.h"

#include <algorithm>

namespace mvd::gst {
namespace {

constexpr int kMostElementsBetween = 6;

ObjectRef<GstElement> encoder_after(GstPad* source) {
  ObjectRef<GstElement> each = element_after(source);
  for (int k = 0; each && k <= kMostElementsBetween; ++k) {
    if (ObjectRef<GstElement> found = encoder_in(each.get())) return found;
    const ObjectRef<GstPad> output(gst_element_get_static_pad(each.get(), "src"));
    each = output ? element_after(output.get()) : nullptr;
  }
  return nullptr;
}

/// Narrows a range to what any of the caps allows of that field.
void narrow(const GstCaps* caps, const char* field, int& least, int& most) {
  int lowest = gst_caps_get_size(caps) > 0 ? G_MAXINT : 0;
  int highest = G_MAXINT - lowest;
  for (guint k = 0; k < gst_caps_get_size(caps); ++k) {
    const GValue* value = gst_structure_get_value(gst_caps_get_structure(caps, k), field);
    const bool is_range = value != nullptr && GST_VALUE_HOLDS_INT_RANGE(value);
    lowest = std::min(lowest, is_range ? gst_value_get_int_range_min(value) : 0);
    highest = std::max(highest, is_range ? gst_value_get_int_range_max(value) : G_MAXINT);
  }
  least = std::max(least, lowest);
  most = std::min(most, highest);
}

}  // namespace

ObjectRef<GstElement> element_after(GstPad* source) {
  ObjectRef<GstPad> pad(gst_pad_get_peer(source));
  while (pad && GST_IS_GHOST_PAD(pad.get())) {
    pad.reset(gst_ghost_pad_get_target(GST_GHOST_PAD(pad.get())));
  }
  return ObjectRef<GstElement>(pad ? gst_pad_get_parent_element(pad.get()) : nullptr);
}

EncoderControls::EncoderControls(GstPad* source, const Properties& properties)
    : encoder_(encoder_after(source)),
      row_(row_for(encoder_.get(), properties)),
      rate_(encoder_.get(), row_.rate),
      nature_{.least_width = row_.least_size[0],
              .least_height = row_.least_size[1],
              .change_costs_keyframe = row_.rate_costs_keyframe,
              .is_simple = row_.is_simple},
      keeps_rate_(keeps_a_rate(encoder_.get())) {
  const auto take_limits = [this](const CapsRef& caps) {
    narrow(caps.get(), "width", nature_.least_width, nature_.most_width);
    narrow(caps.get(), "height", nature_.least_height, nature_.most_height);
  };
  take_limits(CapsRef(gst_pad_peer_query_caps(source, nullptr)));
  // A converter before it would take any size, and scale it.
  const ObjectRef<GstPad> input(encoder_ ? gst_element_get_static_pad(encoder_.get(), "sink")
                                         : nullptr);
  if (input) take_limits(CapsRef(gst_pad_query_caps(input.get(), nullptr)));
}

EncoderControls::~EncoderControls() {
  if (held_steps_ != own_steps_ && rate_.number() == held_steps_) rate_.set(own_steps_);
}

void EncoderControls::describe(Demand& demand) {
  demand.foreign = nature_;
  if (demand.qp || !keeps_rate_) return;
  // A rate that we have not set is the user's new ceiling.
  if (const double steps = rate_.number().value_or(0); steps != held_steps_)
    own_steps_ = held_steps_ = steps;
  demand.kbit_rate = std::max(own_steps_, 0.0) * row_.rate_unit / 1000;
  if (row_.takes_rates) demand.foreign->kbit_rate = demand.kbit_rate;
}

void EncoderControls::set_steps(double steps) const {
  // One that starts again takes a new buffer too.
  if (row_.rate_costs_keyframe) Knob(encoder_.get(), row_.buffer).set(row_.buffer_seconds * steps);
  rate_.set(steps);
}

void EncoderControls::set_rate(int kbit_rate) {
  set_steps(row_.steps_of(kbit_rate));
  held_steps_ = rate_.number().value_or(0);
}

void EncoderControls::ask_for_keyframe() const {
  if (row_.keyframe.empty()) return;
  const auto [major, minor, micro] = row_.heeds_event_from;
  if (major > 0 &&
      gst_plugin_feature_check_version(GST_PLUGIN_FEATURE(gst_element_get_factory(encoder_.get())),
                                       major, minor, micro) != FALSE) {
    return;
  }
  for (const std::string& name : words_of(row_.keyframe)) {
    if (name == row_.rate) {
      rate_.set(rate_.number().value_or(0));
    } else if (is_plain_signal(encoder_.get(), name)) {
      guint64 unheeded = 0;
      g_signal_emit_by_name(encoder_.get(), name.c_str(), &unheeded);
    } else {
      Knob(encoder_.get(), name).press();
    }
  }
}

}  // namespace mvd::gst
