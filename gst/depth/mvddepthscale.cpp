// mvddepthscale: turns a depth camera's own steps into millimetres.
//
//   gst-launch-1.0 videotestsrc num-buffers=9 ! video/x-raw,format=GRAY16_LE !
//       mvddepthscale steps=5000 ! fakesink
#include "depth/mvddepthscale.h"

#include <gst/video/gstvideofilter.h>

#include <cmath>
#include <utility>

namespace mvd::gst {
namespace {

class DepthScaler : public Element {
 public:
  explicit DepthScaler(GstElement* self) : Element(self) {
    // A map that was dropped would leave its view with another's.
    gst_base_transform_set_qos_enabled(GST_BASE_TRANSFORM(self), FALSE);
  }

  void start() override { has_warned_ = false; }

  /// 65535 is a hole, and so is what is too far for 16 bits. The rest stays known.
  void scale(GstVideoFrame* frame) {
    const double factor = 1000 / properties().real("steps");
    int64_t too_far = 0;
    for (int y = 0; y < frame->info.height; ++y) {
      auto* row = reinterpret_cast<uint16_t*>(static_cast<uint8_t*>(frame->data[0]) +
                                              ptrdiff_t{y} * frame->info.stride[0]);
      for (int x = 0; x < frame->info.width; ++x) {
        if (row[x] == UINT16_MAX) row[x] = 0;
        if (row[x] == 0) continue;
        const double millimetres = std::max(std::nearbyint(GUINT16_FROM_LE(row[x]) * factor), 1.0);
        too_far += millimetres > UINT16_MAX ? 1 : 0;
        row[x] = millimetres > UINT16_MAX ? 0 : GUINT16_TO_LE(static_cast<uint16_t>(millimetres));
      }
    }
    if (2 * too_far > int64_t{frame->info.width} * frame->info.height &&
        !std::exchange(has_warned_, true))
      warn("with this scale, most of a map is past 65 metres, and so unknown");
  }

 private:
  bool has_warned_ = false;
};

void init_class(gpointer type) {
  GST_VIDEO_FILTER_CLASS(type)->transform_frame_ip = [](GstVideoFilter* self,
                                                        GstVideoFrame* frame) {
    auto& scaler = static_cast<DepthScaler&>(Element::of(self));
    return scaler.guarded([&] { scaler.scale(frame); }) ? GST_FLOW_OK : GST_FLOW_ERROR;
  };
}

}  // namespace

const ElementClass& mvddepthscale_class() {
  static const ElementClass description{
      "mvddepthscale",
      "GstMvdDepthScale",
      "Depth unit converter",
      "Filter/Video",
      "Turns a depth camera's steps into millimetres",
      {{"sink", GST_PAD_SINK, GST_PAD_ALWAYS, GST_VIDEO_CAPS_MAKE("GRAY16_LE")},
       {"src", GST_PAD_SRC, GST_PAD_ALWAYS, GST_VIDEO_CAPS_MAKE("GRAY16_LE")}},
      [] { return Specs{real_spec("steps", "In a metre, such as 5000", 1e-3, 1e12, 1000)}; },
      create<DepthScaler>,
      gst_video_filter_get_type,
      init_class};
  return description;
}

}  // namespace mvd::gst
