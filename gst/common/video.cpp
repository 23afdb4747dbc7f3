#include "common/video.h"

#include "image/error.h"
#include "image/memory.h"

namespace mvd::gst {

GstVideoColorimetry yuv_colorimetry(const GstVideoInfo& info) {
  GstVideoColorimetry colorimetry = info.colorimetry;
  if (GST_VIDEO_INFO_IS_RGB(&info)) {
    colorimetry.matrix = GST_VIDEO_COLOR_MATRIX_BT709;
    colorimetry.range = GST_VIDEO_COLOR_RANGE_16_235;
  }
  return colorimetry;
}

GstVideoInfo video_info(const GstCaps* caps) {
  GstVideoInfo info;
  if (gst_video_info_from_caps(&info, caps) == FALSE) {
    throw InvalidInput(
        text("these caps are not raw video: ", Chars(gst_caps_to_string(caps)).get()));
  }
  return info;
}

Colour colour_of(const GstVideoInfo& info) {
  const GstVideoColorimetry colorimetry = yuv_colorimetry(info);
  return {static_cast<uint8_t>(gst_video_color_primaries_to_iso(colorimetry.primaries)),
          static_cast<uint8_t>(gst_video_transfer_function_to_iso(colorimetry.transfer)),
          static_cast<uint8_t>(gst_video_color_matrix_to_iso(colorimetry.matrix)),
          colorimetry.range == GST_VIDEO_COLOR_RANGE_0_255};
}

GstVideoInfo video_info(const StreamFormat& format, GstVideoFormat samples, int width, int height) {
  GstVideoInfo info;
  if (gst_video_info_set_format(&info, samples, width, height) == FALSE) {
    throw InvalidInput(text("a picture of ", width, "x", height, " is too large for GStreamer"));
  }
  info.fps_n = format.frame_rate.numerator;
  info.fps_d = format.frame_rate.denominator;
  info.par_n = format.pixel_aspect.numerator;
  info.par_d = format.pixel_aspect.denominator;
  if (!GST_VIDEO_INFO_IS_YUV(&info)) return info;
  const Colour& colour = format.colour;
  const GstVideoColorMatrix matrix = gst_video_color_matrix_from_iso(colour.matrix);
  if (matrix != GST_VIDEO_COLOR_MATRIX_UNKNOWN && matrix != GST_VIDEO_COLOR_MATRIX_RGB) {
    info.colorimetry.matrix = matrix;
  }
  info.colorimetry.range =
      colour.full_range ? GST_VIDEO_COLOR_RANGE_0_255 : GST_VIDEO_COLOR_RANGE_16_235;
  info.colorimetry.primaries = gst_video_color_primaries_from_iso(colour.primaries);
  info.colorimetry.transfer = gst_video_transfer_function_from_iso(colour.transfer);
  return info;
}

GstVideoInfo side_by_side_info(const StreamFormat& format, int views) {
  GstVideoInfo info =
      video_info(format, GST_VIDEO_FORMAT_I420, views * format.width, format.height);
  if (views == 2) GST_VIDEO_INFO_MULTIVIEW_MODE(&info) = GST_VIDEO_MULTIVIEW_MODE_SIDE_BY_SIDE;
  return info;
}

bool accept_video_meta(GstQuery* query) {
  gst_query_add_allocation_meta(query, GST_VIDEO_META_API_TYPE, nullptr);
  return true;
}

Frame::Frame(const GstVideoInfo& info, GstBuffer* buffer, GstMapFlags access) {
  const GstVideoMeta* meta = gst_buffer_get_video_meta(buffer);
  const bool fits = meta == nullptr ? gst_buffer_get_size(buffer) >= info.size
                                    : meta->format == GST_VIDEO_INFO_FORMAT(&info) &&
                                          static_cast<int>(meta->width) >= info.width &&
                                          static_cast<int>(meta->height) >= info.height;
  if (!fits || gst_video_frame_map(&frame_, &info, buffer, access) == FALSE) {
    throw InvalidInput(text("a buffer of ", gst_buffer_get_size(buffer),
                            " bytes does not hold the ", info.width, "x", info.height, " ",
                            GST_VIDEO_INFO_NAME(&info), " picture that its caps promise"));
  }
  // A video meta may describe a larger picture, of which the caps give the visible part.
  frame_.info.width = info.width;
  frame_.info.height = info.height;
}

Bytes Frame::plane(int index) const {
  return {static_cast<uint8_t*>(frame_.data[index]), GST_VIDEO_FRAME_PLANE_STRIDE(&frame_, index),
          GST_VIDEO_FRAME_COMP_WIDTH(&frame_, index), GST_VIDEO_FRAME_COMP_HEIGHT(&frame_, index)};
}

void OutputPool::retire(GstBufferPool* pool) {
  gst_buffer_pool_set_active(pool, FALSE);
  gst_object_unref(pool);
}

bool OutputPool::configure(const GstVideoInfo& info) {
  if (pool_ && gst_video_info_is_equal(&info, &info_) != FALSE) return false;
  info_ = info;
  offered_.reset();
  pool_.reset(gst_buffer_pool_new());
  GstStructure* config = gst_buffer_pool_get_config(pool_.get());
  gst_buffer_pool_config_set_params(config, nullptr, info.size, 0, 0);
  GstAllocationParams aligned;
  gst_allocation_params_init(&aligned);
  aligned.align = 63;
  gst_buffer_pool_config_set_allocator(config, nullptr, &aligned);
  gst_buffer_pool_set_config(pool_.get(), config);
  gst_buffer_pool_set_active(pool_.get(), TRUE);
  return true;
}

void OutputPool::take_offer(GstQuery* query) {
  offered_.reset();
  if (gst_query_get_n_allocation_pools(query) == 0) return;
  GstCaps* caps = nullptr;
  gst_query_parse_allocation(query, &caps, nullptr);
  GstBufferPool* given = nullptr;
  guint size = 0;
  guint least = 0;
  guint most = 0;
  gst_query_parse_nth_allocation_pool(query, 0, &given, &size, &least, &most);
  ObjectRef<GstBufferPool> pool(given);
  if (!pool) return;
  GstStructure* config = gst_buffer_pool_get_config(given);
  gst_buffer_pool_config_set_params(config, caps, std::max<gsize>(size, info_.size), least, most);
  if (gst_query_find_allocation_meta(query, GST_VIDEO_META_API_TYPE, nullptr) != FALSE) {
    gst_buffer_pool_config_add_option(config, GST_BUFFER_POOL_OPTION_VIDEO_META);
  }
  if (gst_buffer_pool_set_config(given, config) != FALSE &&
      gst_buffer_pool_set_active(given, TRUE) != FALSE) {
    offered_.reset(pool.release());
  }
}

void OutputPool::reset() {
  pool_.reset();
  offered_.reset();
}

EventRef OutputPool::caps_event() const {
  return EventRef(gst_event_new_caps(CapsRef(gst_video_info_to_caps(&info_)).get()));
}

BufferRef OutputPool::take() const {
  GstBuffer* taken = nullptr;
  // Where downstream has none to spare, one of ours costs it a copy, and stalls nothing.
  GstBufferPoolAcquireParams at_once{};
  at_once.flags = GST_BUFFER_POOL_ACQUIRE_FLAG_DONTWAIT;
  if (offered_ && gst_buffer_pool_acquire_buffer(offered_.get(), &taken, &at_once) == GST_FLOW_OK) {
    return BufferRef(taken);
  }
  if (gst_buffer_pool_acquire_buffer(pool_.get(), &taken, nullptr) != GST_FLOW_OK) {
    throw std::bad_alloc();
  }
  BufferRef buffer(taken);
  // Padding is cleared, so that a file of these buffers is the same on every run.
  const Frame frame(info_, taken, GST_MAP_WRITE);
  prefer_huge_pages(frame.plane(0).data, info_.size);
  for (guint index = 0; index < GST_VIDEO_INFO_N_PLANES(&info_); ++index) {
    const Bytes plane = frame.plane(static_cast<int>(index));
    const int used = plane.width * GST_VIDEO_INFO_COMP_PSTRIDE(&info_, index);
    const bool last = index + 1 == GST_VIDEO_INFO_N_PLANES(&info_);
    const gsize room = (last ? info_.size : info_.offset[index + 1]) - info_.offset[index];
    if (used < plane.stride) fill(plane.crop(used, 0, plane.stride - used, plane.height), 0);
    std::fill(plane.row(plane.height), plane.data + room, 0);
  }
  return buffer;
}

}  // namespace mvd::gst
