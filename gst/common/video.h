// Between GStreamer's raw video and the library's pictures and formats.
#pragma once

#include <gst/video/video.h>

#include "common/refs.h"
#include "image/held.h"
#include "pixels/sampling/format.h"

namespace mvd::gst {

/// Throws InvalidInput, quoting the caps, if they are not fixed raw video.
GstVideoInfo video_info(const GstCaps* caps);

/// These two are of `info` once it is I420.
GstVideoColorimetry yuv_colorimetry(const GstVideoInfo& info);
Colour colour_of(const GstVideoInfo& info);

/// Progressive video with the stream's rate, pixel aspect and colour, and no multiview fields.
GstVideoInfo video_info(const StreamFormat& format, GstVideoFormat samples, int width, int height);

/// All views side by side, in I420, with multiview fields for a pair.
GstVideoInfo side_by_side_info(const StreamFormat& format, int views);

/// Answers an allocation query: any strides will do.
bool accept_video_meta(GstQuery* query);

/// A mapped buffer, of which it holds a reference.
class Frame {
 public:
  /// Throws InvalidInput if the buffer is too small for `info`.
  Frame(const GstVideoInfo& info, GstBuffer* buffer, GstMapFlags access);
  Frame(const Frame&) = delete;
  Frame& operator=(const Frame&) = delete;
  ~Frame() { gst_video_frame_unmap(&frame_); }

  /// The stride is in bytes, and the width in samples.
  Bytes plane(int index) const;
  /// For I420.
  Picture picture() const { return {{plane(0), plane(1), plane(2)}}; }
  GstVideoFrame* get() { return &frame_; }

 private:
  GstVideoFrame frame_{};
};

/// Recycled buffers. They have the default strides, which every consumer can read, unless they are
/// the consumer's own.
class OutputPool {
 public:
  /// True if `info` is new, so that its caps must be sent.
  bool configure(const GstVideoInfo& info);
  /// Takes the pool that downstream offers in its answer to an allocation query, if any.
  void take_offer(GstQuery* query);
  void reset();

  const GstVideoInfo& info() const { return info_; }
  EventRef caps_event() const;
  BufferRef take() const;

 private:
  static void retire(GstBufferPool* pool);
  using PoolRef = std::unique_ptr<GstBufferPool, Calls<retire>>;

  GstVideoInfo info_{};
  PoolRef pool_;
  PoolRef offered_;
};

}  // namespace mvd::gst
