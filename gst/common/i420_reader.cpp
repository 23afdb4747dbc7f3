#include "common/i420_reader.h"

#include "image/error.h"
#include "image/nv12.h"
#include "pixels/sampling/rgb.h"

namespace mvd::gst {
namespace {

/// A multiple of the converter's pattern of dither.
constexpr int kStripRows = 128;

/// Whether a pair of rows can be converted with no knowledge of the others.
bool has_plain_rows(const GstVideoFormatInfo& format) {
  constexpr int kOdd =
      GST_VIDEO_FORMAT_FLAG_COMPLEX | GST_VIDEO_FORMAT_FLAG_TILED | GST_VIDEO_FORMAT_FLAG_PALETTE;
  return (format.flags & kOdd) == 0 && format.h_sub[1] == 0;
}

}  // namespace

void I420Reader::prepare(const GstVideoInfo& info) {
  if (!strips_.empty() && gst_video_info_is_equal(&info, &info_) != FALSE) return;
  strips_.clear();
  const int rows = has_plain_rows(*info.finfo) ? kStripRows : info.height;
  for (int top = 0; top < info.height; top += rows) {
    Strip strip{top, info, {}, nullptr};
    strip.from.height = std::min(rows, info.height - top);
    gst_video_info_set_format(&strip.to, GST_VIDEO_FORMAT_I420, info.width, strip.from.height);
    strip.to.colorimetry = yuv_colorimetry(info);
    strip.to.chroma_site = info.chroma_site;
    strip.to.fps_n = info.fps_n;
    strip.to.fps_d = info.fps_d;
    strip.converter.reset(gst_video_converter_new(&strip.from, &strip.to, nullptr));
    if (!strip.converter)
      throw Unsupported(text("cannot read ", GST_VIDEO_INFO_NAME(&info), " video"));
    strips_.push_back(std::move(strip));
  }
  info_ = info;
}

/// The converter would take it through 4:4:4.
HeldPicture I420Reader::read_nv12(const std::shared_ptr<Frame>& source) {
  const Bytes pairs = source->plane(1);
  const auto chroma = chromas_.take();
  for (ByteBuffer& plane : *chroma) plane.resize(pairs.width, pairs.height);
  const Picture picture{{source->plane(0), (*chroma)[0], (*chroma)[1]}};
  workers_->run_rows(picture.height(), 2 * kStripRows, [&](int begin, int end) {
    split_chroma(pairs.crop(0, begin / 2, 0, 0),
                 picture.crop(0, begin, picture.width(), end - begin));
  });
  return {picture, std::make_shared<std::array<std::shared_ptr<const void>, 2>>(
                       std::array<std::shared_ptr<const void>, 2>{source, chroma})};
}

HeldPicture I420Reader::read(const GstVideoInfo& info, GstBuffer* buffer) {
  const auto source = std::make_shared<Frame>(info, buffer, GST_MAP_READ);
  if (GST_VIDEO_INFO_FORMAT(&info) == GST_VIDEO_FORMAT_I420) return {source->picture(), source};
  if (GST_VIDEO_INFO_FORMAT(&info) == GST_VIDEO_FORMAT_NV12) return read_nv12(source);
  const std::shared_ptr<PictureBuffer> converted = pictures_.take();
  converted->resize(info.width, info.height);
  const bool is_bgr = GST_VIDEO_INFO_FORMAT(&info) == GST_VIDEO_FORMAT_BGR;
  if ((is_bgr || GST_VIDEO_INFO_FORMAT(&info) == GST_VIDEO_FORMAT_RGB) &&
      info.colorimetry.range != GST_VIDEO_COLOR_RANGE_16_235) {
    workers_->run_rows(info.height, kStripRows, [&](int begin, int end) {
      rgb_to_i420({source->plane(0).crop(0, begin, info.width, end - begin), is_bgr},
                  converted->picture().crop(0, begin, info.width, end - begin));
    });
    return {converted->picture(), converted};
  }
  prepare(info);
  workers_->run(static_cast<int>(strips_.size()), [&](int index) {
    const Strip& strip = strips_[index];
    GstVideoFrame from = *source->get();
    from.info.height = strip.from.height;
    for (guint plane = 0; plane < GST_VIDEO_INFO_N_PLANES(&info); ++plane) {
      from.data[plane] =
          static_cast<uint8_t*>(from.data[plane]) + ptrdiff_t{strip.top} * from.info.stride[plane];
    }
    const Picture part = converted->picture().crop(0, strip.top, info.width, strip.to.height);
    GstVideoFrame to{};
    to.info = strip.to;
    for (int plane = 0; plane < kPlanes; ++plane) {
      to.data[plane] = part[plane].data;
      to.info.stride[plane] = static_cast<gint>(part[plane].stride);
    }
    gst_video_converter_frame(strip.converter.get(), &from, &to);
  });
  return {converted->picture(), converted};
}

}  // namespace mvd::gst
