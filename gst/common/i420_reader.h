#pragma once

#include "common/video.h"
#include "image/buffer.h"
#include "image/pool.h"
#include "image/workers.h"

namespace mvd::gst {

/// Reads any raw video as I420. That needs no copy, and nor does the luma of NV12.
class I420Reader {
 public:
  explicit I420Reader(int threads = 0) : workers_(Workers::shared(threads)) {}

  HeldPicture read(const GstVideoInfo& info, GstBuffer* buffer);

 private:
  /// Rows that are converted by themselves.
  struct Strip {
    int top;
    GstVideoInfo from;
    GstVideoInfo to;
    std::unique_ptr<GstVideoConverter, Calls<gst_video_converter_free>> converter;
  };

  void prepare(const GstVideoInfo& info);
  HeldPicture read_nv12(const std::shared_ptr<Frame>& source);

  std::shared_ptr<Workers> workers_;
  GstVideoInfo info_{};
  std::vector<Strip> strips_;
  Pool<PictureBuffer> pictures_;
  Pool<std::array<ByteBuffer, 2>> chromas_;
};

}  // namespace mvd::gst
