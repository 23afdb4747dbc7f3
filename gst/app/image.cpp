#include "app/image.h"

#include "common/i420_reader.h"
#include "image/error.h"
#include "pixels/sampling/rgb.h"

namespace mvd::gst {
namespace {

/// By mvd_format.
constexpr std::array kFormats{GST_VIDEO_FORMAT_I420, GST_VIDEO_FORMAT_RGB, GST_VIDEO_FORMAT_BGR,
                              GST_VIDEO_FORMAT_GRAY8, GST_VIDEO_FORMAT_GRAY16_LE};

int planes_of(const GstVideoInfo& info) { return static_cast<int>(GST_VIDEO_INFO_N_PLANES(&info)); }

/// As bytes, with no padding and no samples yet.
Bytes shape_of(const GstVideoInfo& info, int plane) {
  const int width =
      GST_VIDEO_INFO_COMP_WIDTH(&info, plane) * GST_VIDEO_INFO_COMP_PSTRIDE(&info, plane);
  return {nullptr, width, width, GST_VIDEO_INFO_COMP_HEIGHT(&info, plane)};
}

GstVideoInfo info_of(mvd_format format, int width, int height) {
  check_format(format);
  if (std::min(width, height) < 1 || std::max(width, height) > kMaxPackedSize) {
    throw InvalidInput(
        text("an image is ", width, "x", height, "; each must be from 1 to ", kMaxPackedSize));
  }
  GstVideoInfo info;
  gst_video_info_set_format(&info, kFormats.at(format), width, height);
  return info;
}

/// Its samples are not set.
Image new_image(mvd_format format, const GstVideoInfo& info) {
  Image made{{format, info.width, info.height, {}, {}}, info, nullptr};
  size_t size = 0;
  for (int p = 0; p < planes_of(info); ++p)
    size += shape_of(info, p).stride * shape_of(info, p).height;
  const std::shared_ptr<uint8_t[]> samples(new uint8_t[size]);
  const uint8_t* next = samples.get();
  for (int p = 0; p < planes_of(info); ++p) {
    made.fields.planes[p] = next;
    made.fields.strides[p] = shape_of(info, p).stride;
    next += made.fields.strides[p] * shape_of(info, p).height;
  }
  made.owner = samples;
  return made;
}

Bytes plane_of(const Image& image, int index) {
  Bytes plane = shape_of(image.info, index);
  plane.data = static_cast<uint8_t*>(const_cast<void*>(image.fields.planes[index]));
  plane.stride = image.fields.strides[index];
  return plane;
}

}  // namespace

void check_format(mvd_format format) {
  if (static_cast<size_t>(format) >= kFormats.size())
    throw InvalidInput(text("there is no format ", static_cast<int>(format)));
}

Image Image::around(const mvd_image& fields, std::shared_ptr<const void> owner) {
  Image image{fields, info_of(fields.format, fields.width, fields.height), std::move(owner)};
  for (int p = 0; p < planes_of(image.info); ++p) {
    const Bytes plane = plane_of(image, p);
    if (plane.data == nullptr) throw InvalidInput(text("plane ", p, " of an image is NULL"));
    if (plane.stride < plane.width || plane.stride > G_MAXINT / plane.height) {
      throw InvalidInput(text("plane ", p, " of an image has a stride of ", plane.stride,
                              " bytes, for rows of ", plane.width));
    }
  }
  return image;
}

Image Image::copy_of(const mvd_image& fields) {
  const Image given = around(fields, nullptr);
  Image made = new_image(fields.format, given.info);
  for (int p = 0; p < planes_of(given.info); ++p) copy(plane_of(given, p), plane_of(made, p));
  return made;
}

Image Image::of(const HeldPicture& picture, const GstVideoInfo& like) {
  const ConstPicture& from = picture.samples;
  Image image = around({MVD_I420,
                        from.width(),
                        from.height(),
                        {from[0].data, from[1].data, from[2].data},
                        {from[0].stride, from[1].stride, from[2].stride}},
                       picture.owner);
  image.info.colorimetry = yuv_colorimetry(like);
  image.info.par_n = like.par_n;
  image.info.par_d = like.par_d;
  return image;
}

BufferRef Image::buffer() const {
  using Owner = std::shared_ptr<const void>;
  BufferRef made(gst_buffer_new());
  std::array<gsize, GST_VIDEO_MAX_PLANES> offsets{};
  std::array<gint, GST_VIDEO_MAX_PLANES> strides{};
  for (int p = 0; p < planes_of(info); ++p) {
    const Bytes plane = plane_of(*this, p);
    const gsize size = plane.stride * (plane.height - 1) + plane.width;
    offsets[p] = gst_buffer_get_size(made.get());
    strides[p] = static_cast<gint>(plane.stride);
    gst_buffer_append_memory(
        made.get(), gst_memory_new_wrapped(
                        GST_MEMORY_FLAG_READONLY, plane.data, size, 0, size, new Owner(owner),
                        [](gpointer held) { delete static_cast<Owner*>(held); }));
  }
  gst_buffer_add_video_meta_full(made.get(), GST_VIDEO_FRAME_FLAG_NONE,
                                 GST_VIDEO_INFO_FORMAT(&info), info.width, info.height,
                                 planes_of(info), offsets.data(), strides.data());
  return made;
}

Image Image::converted(mvd_format format) const {
  const HeldPicture picture = I420Reader().read(info, buffer().get());
  if (format == MVD_I420) return of(picture, info);
  Image made = new_image(format, info_of(format, info.width, info.height));
  Bytes to = plane_of(made, 0);
  to.width = info.width;
  if (format == MVD_GREY) {
    luma_to_grey(picture.samples[0], colour_of(info), to);
  } else {
    i420_to_rgb(picture.samples, colour_of(info), {to, format == MVD_BGR});
  }
  return made;
}

}  // namespace mvd::gst
