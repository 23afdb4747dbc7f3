#pragma once

#include <gst/video/video.h>

#include <vector>

#include "common/refs.h"

namespace mvd::gst {

/// A decoder inside an element. It is in no bin and has no thread, so it cannot deadlock a
/// pipeline.
class LocalDecoder {
 public:
  struct Output {
    uint64_t id;
    BufferRef buffer;
    GstVideoInfo info;
  };

  /// Throws Unsupported if no decoder for these caps is installed.
  explicit LocalDecoder(GstCaps* caps);
  /// `decoder` has the pads "sink" and "src", and no thread of its own.
  LocalDecoder(ObjectRef<GstElement> decoder, GstCaps* caps);
  LocalDecoder(const LocalDecoder&) = delete;
  LocalDecoder& operator=(const LocalDecoder&) = delete;
  ~LocalDecoder();

  void set_caps(GstCaps* caps);
  /// `id` rises in display order, and comes back with the picture.
  std::vector<Output> decode(GstBuffer* unit, uint64_t id);
  /// The last pictures. Nothing can be decoded after it.
  std::vector<Output> finish();

 private:
  ObjectRef<GstElement> decoder_;
  ObjectRef<GstPad> feed_;
  ObjectRef<GstPad> collector_;
  GstVideoInfo info_{};
  std::vector<Output> outputs_;
};

}  // namespace mvd::gst
