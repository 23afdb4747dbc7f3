#include "sender/built_in_encoder.h"

#include <cmath>

#include "choice/chooser.h"
#include "common/element.h"
#include "common/metas.h"
#include "image/error.h"
#include "sender/cargo.h"

namespace mvd::gst {
namespace {

// Side data is outside the encoder's rate control, so room is left for it.
constexpr double kWeightsShare = 0.01;
constexpr double kTagBytes = 12;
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

double tag_kbit_rate(const StreamFormat& format, bool x264) {
  // For a pair, x264 has counted a message of its own, which the tag replaces.
  if (format.packing == Packing::kFrame || (x264 && format.views == 2)) return 0;
  return 8 * kTagBytes * format.views * instants_a_second(format) / 1000;
}

GstPadProbeReturn follow_bitrate(GstPad* pad, GstPadProbeInfo* info, gpointer properties) {
  const auto packed = cargo<PackedPicture>(GST_PAD_PROBE_INFO_BUFFER(info));
  if (!packed || packed->index != 0) return GST_PAD_PROBE_OK;
  GstElement* encoder = GST_PAD_PARENT(pad);
  const double whole = static_cast<const Properties*>(properties)->integer("bitrate");
  const double tags = tag_kbit_rate(packed->format, has_property(encoder, "frame-packing"));
  const auto wanted =
      static_cast<guint>(std::max(std::round(whole * (1 - kWeightsShare) - tags), 1.0));
  guint now = 0;
  g_object_get(encoder, "bitrate", &now, nullptr);
  if (wanted != now) g_object_set(encoder, "bitrate", wanted, nullptr);
  return GST_PAD_PROBE_OK;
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
  if (qp < 0) {
    const ObjectRef<GstPad> pad(gst_element_get_static_pad(encoder.get(), "sink"));
    gst_pad_add_probe(pad.get(), GST_PAD_PROBE_TYPE_BUFFER, follow_bitrate,
                      const_cast<Properties*>(&properties), nullptr);
  }
  return encoder;
}

}  // namespace mvd::gst
