// Between the C API's images and GStreamer's raw video.
#pragma once

#include "app/mvd/app.h"
#include "common/video.h"

namespace mvd::gst {

/// Copies share the samples.
struct Image {
  /// Both throw InvalidInput unless `fields` describe an image. This one takes `owner` to keep
  /// them.
  static Image around(const mvd_image& fields, std::shared_ptr<const void> owner);
  static Image copy_of(const mvd_image& fields);
  /// `like` has the colours and the pixels' shape.
  static Image of(const HeldPicture& picture, const GstVideoInfo& like);

  /// With no copy.
  BufferRef buffer() const;
  /// But for I420, it has no padding in its rows.
  Image converted(mvd_format format) const;

  mvd_image fields{};
  GstVideoInfo info{};  ///< Its strides are not those of the samples.
  std::shared_ptr<const void> owner;
};

/// Throws InvalidInput for a number that is no format.
void check_format(mvd_format format);

}  // namespace mvd::gst
