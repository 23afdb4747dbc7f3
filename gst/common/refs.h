// Owning types for GStreamer's references.
#pragma once

#include <gst/gst.h>

#include <memory>
#include <optional>
#include <span>

namespace mvd::gst {

template <auto Free>
struct Calls {
  template <class T>
  void operator()(T* object) const {
    Free(object);
  }
};

struct UnrefMiniObject {
  void operator()(void* object) const { gst_mini_object_unref(GST_MINI_OBJECT_CAST(object)); }
};

using BufferRef = std::unique_ptr<GstBuffer, UnrefMiniObject>;
using CapsRef = std::unique_ptr<GstCaps, UnrefMiniObject>;
using EventRef = std::unique_ptr<GstEvent, UnrefMiniObject>;
using QueryRef = std::unique_ptr<GstQuery, UnrefMiniObject>;
using SampleRef = std::unique_ptr<GstSample, UnrefMiniObject>;
using MessageRef = std::unique_ptr<GstMessage, UnrefMiniObject>;
using BytesRef = std::unique_ptr<GBytes, Calls<g_bytes_unref>>;
using Structure = std::unique_ptr<GstStructure, Calls<gst_structure_free>>;
using Chars = std::unique_ptr<gchar, Calls<g_free>>;
template <class T>
using ObjectRef = std::unique_ptr<T, Calls<gst_object_unref>>;

/// A new reference to `object`, which takes over a floating one.
template <class T>
ObjectRef<T> keep(T* object) {
  return ObjectRef<T>(object == nullptr ? nullptr : static_cast<T*>(gst_object_ref_sink(object)));
}

constexpr auto kTimesAndFlags =
    static_cast<GstBufferCopyFlags>(GST_BUFFER_COPY_TIMESTAMPS | GST_BUFFER_COPY_FLAGS);

/// In the library's terms.
inline std::optional<int64_t> nanoseconds(GstClockTime time) {
  return GST_CLOCK_TIME_IS_VALID(time) ? std::optional(static_cast<int64_t>(time)) : std::nullopt;
}

/// Empty for null.
inline std::span<const uint8_t> span_of(GBytes* bytes) {
  gsize size = 0;
  const void* data = bytes != nullptr ? g_bytes_get_data(bytes, &size) : nullptr;
  return {static_cast<const uint8_t*>(data), size};
}

inline BufferRef writable(BufferRef buffer) {
  return BufferRef(gst_buffer_make_writable(buffer.release()));
}

}  // namespace mvd::gst
