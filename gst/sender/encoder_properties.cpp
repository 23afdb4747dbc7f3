#include "sender/encoder_properties.h"

#include "sender/encodes.h"

namespace mvd::gst {
namespace {

const std::vector<EnumValue>& presets() {
  static const std::vector<EnumValue> values{{"ultrafast", "Least work"},
                                             {"superfast", "superfast"},
                                             {"veryfast", "veryfast"},
                                             {"faster", "faster"},
                                             {"fast", "fast"},
                                             {"medium", "medium"},
                                             {"slow", "slow"},
                                             {"slower", "slower"},
                                             {"veryslow", "Fewest bits"}};
  return values;
}

}  // namespace

Specs encoder_properties() {
  return {
      enum_spec("codec", "Of the built-in encoder",
                {{"h264", "H.264, by x264"}, {"h265", "H.265, by x265"}}),
      int_spec("bitrate",
               "In kbit/s, side data included. An encoder element's own rate comes first", 1,
               kMostKbitRate, 2048),
      int_spec("buffer",
               "Of the built-in encoder: the milliseconds that the stream may queue on a link of "
               "that bitrate",
               kLeastBufferMs, kMostBufferMs, OwnEncoding().buffer_ms),
      int_spec(
          "look-ahead",
          "Of the built-in encoder: the milliseconds for which it may hold frames back, to save "
          "bits with B-frames and what the future shows",
          0, kMostLookAheadMs, 0),
      int_spec("qp",
               "Of the built-in encoder: a constant quantiser; 0 is lossless, -1 uses bitrate", -1,
               50, -1),
      enum_spec("speed-preset",
                "Of the built-in encoder: the CPU to spend; a smaller layout gets a slower preset",
                presets(), 2),
      flag_spec("keep-up",
                "Of the built-in encoder: on a live source, give up search, fitting and size "
                "rather than frames",
                true),
      int_spec(
          "encodes",
          "Of the built-in encoder: the most at once, so that a slow mvdsink or viewer does not "
          "slow the others. 0 is two, and a recording beside RTP, RTMP or WHIP is then what the "
          "fastest link got",
          0, kMostEncodes, 0),
      int_spec("key-int-max",
               "Most instants from one keyframe to the next. An encoder element's own comes first",
               1, kLongestKeyInterval, 60),
  };
}

void describe(const BuiltIn& built_in, const std::optional<Demand>& started, Demand& demand) {
  demand.placed_key_interval = built_in.placed_key_interval;
  demand.regular_keyframes = built_in.regular_keyframes;
  if (built_in.properties == nullptr) return;
  const Properties& properties = *built_in.properties;
  demand.regular_keyframes = properties.is_set("key-int-max");
  if (built_in.own_codec) {
    const int qp = properties.integer("qp");
    demand.codec = *built_in.own_codec;
    demand.qp = started ? started->qp : qp >= 0 ? std::optional<double>(qp) : std::nullopt;
    demand.qp_is_constant = demand.qp.has_value();
    demand.steerable = true;
    OwnEncoding own{properties.integer("speed-preset"), properties.integer("key-int-max"), 0,
                    properties.integer("n-threads")};
    own.look_ahead_ms = properties.integer("look-ahead");
    if (started) own = started->own.value_or(own);
    own.buffer_ms = properties.integer("buffer");
    demand.own = own;
  } else if (!demand.qp) {
    demand.kept_key_interval =
        started ? started->kept_key_interval : properties.integer("key-int-max");
  }
  demand.kbit_rate = demand.qp ? 0 : properties.integer("bitrate");
}

const char* preset_of(const Properties& properties) {
  return presets()[properties.integer("speed-preset")].nick;
}

}  // namespace mvd::gst
