// What is set on an x264enc or x265enc, and when:
//
// - `layout=auto` at constant QP: The QP is 3 lower for half the samples, and 6 for a quarter
// - `alternate`: The key interval times the views; `scenecut=0`; a reference for each view, if
//   the preset has fewer
// - `alternate` on x264: `weightp=0`; for a pair, `frame-packing=frame-interleaved`
// - `alternate` at constant QP: `zones` that give the other views of a keyframe's instant its QP,
//   as one picture would. The list is renewed every 32 keyframes, by starting the encoder again.
#include "foreign/steering.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>

#include "common/coded.h"
#include "common/element.h"
#include "foreign/encoder_controls.h"
#include "image/error.h"

namespace mvd::gst {
namespace {

// Values of x264enc's enumerations.
constexpr int kPassQuantiser = 4;
constexpr int kPassQuality = 5;
constexpr int kFrameInterleaved = 5;
constexpr int kUsualKeyInterval = 250;
// Both encoders code a keyframe this much finer than the constant QP.
constexpr int kKeyframeDrop = 3;
// They take a QP for single pictures only as a list, which covers this many key intervals.
constexpr int kListedIntervals = 32;

int number(GstElement* element, const char* name) {
  return static_cast<int>(Knob(element, name).number().value_or(0));
}

/// The last value of `key` in an option string.
std::optional<double> option(const std::string& options, const std::string& key) {
  const size_t at = (":" + options).rfind(":" + key + "=");
  if (at == std::string::npos) return std::nullopt;
  return g_ascii_strtod(options.c_str() + at + key.size() + 1, nullptr);
}

/// By speed-preset, from none and ultrafast to placebo.
int preset_references(bool x264, int preset) {
  constexpr std::array kX264{3, 1, 1, 1, 2, 2, 3, 5, 8, 16, 16};
  constexpr std::array kX265{3, 1, 1, 2, 2, 3, 3, 4, 5, 5, 5};
  return (x264 ? kX264 : kX265)[std::clamp(preset, 0, 10)];
}

/// Left alone, x265 writes the lowest level that allows its bitrate, so its headers change with
/// that. This gives one with room to spare, by the Main tier's limits in annex A of H.265.
std::optional<int> roomy_level(const Steering::Needs& needs, int kbit_rate) {
  struct Level {
    int idc;
    double samples;
    double sample_rate;
    int kbit_rate;
  };
  constexpr std::array kLevels{Level{41, 2228224, 133693440, 20000},
                               Level{51, 8912896, 534773760, 40000},
                               Level{62, 35651584, 4278190080, 240000}};
  constexpr double kPadding = 16;
  const double width = needs.fixed_width + kPadding;
  const double height = needs.fixed_height + kPadding;
  const double padded_rate =
      needs.fixed_sample_rate * width * height / needs.fixed_width / needs.fixed_height;
  // A level holds six pictures of its largest size, and twelve of half that.
  const double samples = std::max(width * height * (needs.pictures > 4 ? 2 : 1),
                                  std::pow(std::max(width, height), 2) / 8);
  for (const Level& level : kLevels) {
    if (samples <= level.samples && padded_rate <= level.sample_rate &&
        2 * kbit_rate <= level.kbit_rate) {
      return level.idc;
    }
  }
  return std::nullopt;
}

}  // namespace

Steering::Steering(GstPad* source) : encoder_(element_after(source)) {
  const std::string type = encoder_ ? G_OBJECT_TYPE_NAME(encoder_.get()) : "";
  is_x264_ = type == "GstX264Enc";
  is_x265_ = type == "GstX265Enc";
  if (is_x264_ || is_x265_) own_ = read();
  const ObjectRef<GstPad> output(encoder_ ? gst_element_get_static_pad(encoder_.get(), "src")
                                          : nullptr);
  if (!output) return;
  const CapsRef made(gst_pad_get_pad_template_caps(output.get()));
  if (gst_caps_get_size(made.get()) > 0) codec_ = framing_of(made.get()).codec;
}

Steering::~Steering() {
  if (needs_ != Needs() && GST_STATE(encoder_.get()) <= GST_STATE_READY) write(own_);
}

Steering::Settings Steering::read() const {
  GstElement* encoder = encoder_.get();
  Settings settings;
  settings.key_interval = number(encoder, "key-int-max");
  settings.options = Knob(encoder, "option-string").words();
  if (is_x265_) settings.qp = number(encoder, "qp");
  if (is_x264_) {
    if (number(encoder, "pass") == kPassQuantiser) settings.qp = number(encoder, "quantizer");
    settings.frame_packing = number(encoder, "frame-packing");
  }
  return settings;
}

void Steering::write(const Settings& settings) const {
  const Settings now = read();
  GstElement* encoder = encoder_.get();
  g_object_set(encoder, "option-string", settings.options.c_str(), nullptr);
  // x264enc lets a property that was ever set override its preset, so none is set without need.
  if (settings.qp != now.qp) {
    g_object_set(encoder, is_x264_ ? "quantizer" : "qp", settings.qp, nullptr);
  }
  if (settings.key_interval != now.key_interval) {
    g_object_set(encoder, "key-int-max", settings.key_interval, nullptr);
  }
  if (settings.frame_packing != now.frame_packing) {
    g_object_set(encoder, "frame-packing", settings.frame_packing, nullptr);
  }
}

void Steering::describe(Demand& demand) const {
  GstElement* encoder = encoder_.get();
  demand.codec = codec_.value_or(demand.codec);
  if (!is_x264_ && !is_x265_) return;
  demand.steerable = true;
  demand.qp_is_constant = own_.qp >= 0;
  if (is_x265_ && option(own_.options, "lossless").value_or(0) != 0) {
    demand.qp = 0;
  } else if (own_.qp >= 0) {
    demand.qp = own_.qp;
  } else if (is_x264_ && number(encoder, "pass") == kPassQuality) {
    demand.qp = number(encoder, "quantizer");
  } else if (is_x265_) {
    demand.qp = option(own_.options, "crf");
  }
}

bool Steering::lists_key_instants(const Needs& needs) const {
  return needs.pictures > 1 && own_.qp > 0 && !option(own_.options, "zones") &&
         !option(own_.options, "keyint") && !option(own_.options, "ipratio");
}

Steering::Settings Steering::adapted(const Needs& needs, int kbit_rate) const {
  Settings settings = own_;
  if (own_.qp > 0) settings.qp = std::max(own_.qp - needs.qp_drop, 1);
  const auto add = [&](const std::string& more) {
    settings.options += (settings.options.empty() ? "" : ":") + more;
  };
  if (needs.fixed_width > 0) {
    const std::optional<int> level = roomy_level(needs, kbit_rate);
    if (level) add(text("level-idc=", *level, ":no-high-tier=1"));
  }
  if (needs.pictures == 1) return settings;
  // Keyframes fall on the first view, and as often as before.
  if (const auto given = option(own_.options, "keyint")) {
    if (*given > 0) add(text("keyint=", static_cast<int64_t>(*given) * needs.pictures));
  } else {
    const int interval = own_.key_interval > 0 ? own_.key_interval : kUsualKeyInterval;
    settings.key_interval =
        std::min(interval, G_MAXINT / kMaxViews / kListedIntervals) * needs.pictures;
  }
  add("scenecut=0");
  if (lists_key_instants(needs)) {
    // Later pictures inherit a keyframe's quality, so its other views get its QP, as they would in
    // one picture.
    std::string zones;
    for (int k = 0; k < kListedIntervals; ++k) {
      const int first = k * settings.key_interval + (is_x265_ ? 1 : 0);  // x265 counts from 1.
      zones += text(k == 0 ? "zones=" : "/", first + 1, ",", first + needs.pictures - 1,
                    ",q=", std::max(settings.qp - kKeyframeDrop, 1));
    }
    add(zones);
  }
  int references = preset_references(is_x264_, number(encoder_.get(), "speed-preset"));
  if (is_x264_ && number(encoder_.get(), "ref") != 3) references = number(encoder_.get(), "ref");
  if (option(own_.options, "ref").value_or(references) < needs.pictures) {
    add(text("ref=", needs.pictures));
  }
  if (is_x264_) {
    // Weighted prediction puts copies of the other view in the place of a view's own past.
    add("weightp=0");
    if (needs.pictures == 2) settings.frame_packing = kFrameInterleaved;
  }
  return settings;
}

bool Steering::steer(const Plan& plan) {
  const Demand& demand = plan.demand;
  if (!is_x264_ && !is_x265_) return false;
  Needs needs{plan.arrangement.pictures, plan.qp_drop};
  if (is_x265_ && demand.fixed_headers && demand.kept_key_interval) {
    needs.fixed_width = plan.arrangement.width;
    needs.fixed_height = plan.arrangement.height;
    needs.fixed_sample_rate =
        static_cast<double>(plan.arrangement.pixels()) * instants_a_second(plan.format);
  }
  // The list of key instants is renewed where a keyframe is due anyway.
  if (needs == needs_ && (listed_instants_ == 0 || --listed_instants_ > 0)) return false;
  drain(encoder_.get());
  GstElement* encoder = encoder_.get();
  const Settings settings = adapted(needs, static_cast<int>(demand.kbit_rate));
  // The lock keeps the application's own state changes from falling between these.
  GST_STATE_LOCK(encoder);
  const GstState state = GST_STATE(encoder);
  if (state >= GST_STATE_PAUSED) {
    gst_element_set_state(encoder, GST_STATE_READY);
    write(settings);
    needs_ = needs;
    listed_instants_ =
        lists_key_instants(needs) ? kListedIntervals * settings.key_interval / needs.pictures : 0;
    gst_element_set_state(encoder, state);
  }
  GST_STATE_UNLOCK(encoder);
  return true;
}

}  // namespace mvd::gst
