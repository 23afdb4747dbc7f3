#include "sender/encoder_properties.h"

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
                {{"h264", "H.264, by x264enc"}, {"h265", "H.265, by x265enc"}}),
      int_spec("bitrate", "Of the built-in encoder, in kbit/s, side data included", 1,
               kMostKbitRate, 2048),
      int_spec("qp",
               "Of the built-in encoder: a constant quantiser; 0 is lossless, -1 uses bitrate", -1,
               50, -1),
      enum_spec("speed-preset", "Of the built-in encoder: its effort", presets(), 2),
      int_spec("key-int-max",
               "Of the built-in encoder: most instants from one keyframe to the next", 1, 1000000,
               60),
  };
}

const char* preset_of(const Properties& properties) {
  return presets()[properties.integer("speed-preset")].nick;
}

}  // namespace mvd::gst
