#include "sender/built_in_encoder.h"

#include "common/element.h"
#include "image/error.h"
#include "sender/governor.h"
#include "stream/access_unit.h"

namespace mvd::gst {
namespace {

constexpr int kBufferMilliseconds = 500;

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

Specs built_in_encoder_properties() {
  return {
      enum_spec("codec", "Of the built-in encoder",
                {{"h264", "H.264, by x264enc"}, {"h265", "H.265, by x265enc"}}),
      int_spec("bitrate", "Of the built-in encoder, in kbit/s, side data included", 1, 100000,
               2048),
      int_spec("qp",
               "Of the built-in encoder: a constant quantiser; 0 is lossless, -1 uses bitrate", -1,
               50, -1),
      enum_spec("speed-preset", "Of the built-in encoder: its effort", presets(), 2),
      int_spec("key-int-max",
               "Of the built-in encoder: most instants from one keyframe to the next", 1, 1000000,
               60),
  };
}

ObjectRef<GstElement> make_built_in_encoder(const Properties& properties) {
  const bool x264 = static_cast<Codec>(properties.integer("codec")) == Codec::kH264;
  ObjectRef<GstElement> encoder = make_element(x264 ? "x264enc" : "x265enc");
  const auto set = [&](const char* name, const std::string& value) {
    gst_util_set_object_arg(G_OBJECT(encoder.get()), name, value.c_str());
  };
  const int qp = properties.integer("qp");
  set("tune", "zerolatency");
  set("speed-preset", presets()[properties.integer("speed-preset")].nick);
  set("key-int-max", text(properties.integer("key-int-max")));
  set("bitrate", text(properties.integer("bitrate")));
  if (x264) {
    set("vbv-buf-capacity", text(kBufferMilliseconds));
    if (qp >= 0) set("pass", "quant");
    if (qp >= 0) set("quantizer", text(qp));
  } else {
    set("option-string", text("info=0:repeat-headers=1:open-gop=0", qp == 0 ? ":lossless=1" : ""));
    set("qp", text(qp));
  }
  if (qp < 0) govern(encoder.get(), properties);
  return encoder;
}

}  // namespace mvd::gst
