// Owning wrappers around GstHarness and what comes out of it.
#pragma once

#include <gst/check/gstharness.h>

#include <memory>
#include <string>
#include <vector>

namespace mvd::test {

template <auto release>
struct Releaser {
  void operator()(auto* object) const { release(object); }
};
using Harness = std::unique_ptr<GstHarness, Releaser<gst_harness_teardown>>;
using Buffer = std::unique_ptr<GstBuffer, Releaser<gst_buffer_unref>>;
using Caps = std::unique_ptr<GstCaps, Releaser<gst_caps_unref>>;
using Element = std::unique_ptr<GstElement, Releaser<gst_object_unref>>;
using Sample = std::unique_ptr<GstSample, Releaser<gst_sample_unref>>;

/// A playing harness around a gst-launch description.
inline Harness launch(const std::string& description) {
  Harness harness(gst_harness_new_parse(description.c_str()));
  gst_harness_play(harness.get());
  return harness;
}

inline Buffer pull(const Harness& harness) { return Buffer(gst_harness_pull(harness.get())); }

inline Caps output_caps(const Harness& harness) {
  return Caps(gst_pad_get_current_caps(harness->sinkpad));
}

inline std::vector<uint8_t> bytes_of(const Buffer& buffer) {
  std::vector<uint8_t> bytes(gst_buffer_get_size(buffer.get()));
  gst_buffer_extract(buffer.get(), 0, bytes.data(), bytes.size());
  return bytes;
}

}  // namespace mvd::test
