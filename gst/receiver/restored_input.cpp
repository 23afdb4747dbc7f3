#include "receiver/restored_input.h"

#include "common/metas.h"
#include "image/error.h"
#include "pixels/depth/estimator.h"

namespace mvd::gst {

GParamSpec* match_width_spec() {
  return int_spec("match-width",
                  "Where depth is estimated, views are halved until they are at most this wide; "
                  "more is finer and slower; 0 chooses",
                  0, 2048, kAutoMatchWidth);
}

void RestoredInput::take_caps(const GstCaps* caps) {
  info_ = video_info(caps);
  plain_pair_.reset();
  if (GST_VIDEO_INFO_MULTIVIEW_MODE(&info_) != GST_VIDEO_MULTIVIEW_MODE_SIDE_BY_SIDE) return;
  const auto pair = std::make_shared<Geometry>();
  pair->format.width = info_.width / 2;
  pair->format.height = info_.height;
  pair->format.layout = Layout::kFull;
  pair->format.frame_rate = {info_.fps_n, info_.fps_d};
  pair->format.pixel_aspect = {info_.par_n, info_.par_d};
  pair->format.colour = colour_of(info_);
  plain_pair_ = pair;
}

std::shared_ptr<const Geometry> RestoredInput::geometry(GstBuffer* buffer) const {
  std::shared_ptr<const Geometry> found = cargo<Geometry>(buffer);
  if (!found) {
    if (!plain_pair_) {
      throw InvalidInput(
          "the video holds no views that can be told apart; it must come from mvddec, decoding a "
          "stream of mvdenc, or have multiview-mode=side-by-side in its caps");
    }
    validate(plain_pair_->format);
    found = plain_pair_;
  }
  const StreamFormat& format = found->format;
  if (info_.width != format.views * format.width || info_.height != format.height) {
    throw InvalidInput(text("the picture is ", info_.width, "x", info_.height, ", not ",
                            format.views, " views of ", format.width, "x", format.height,
                            "; scale or crop after this element"));
  }
  return found;
}

}  // namespace mvd::gst
