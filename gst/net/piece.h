// A picture or some sound, on its way from one pipeline into another.
#pragma once

#include <string>

#include "codec/traits.h"
#include "common/refs.h"

namespace mvd::gst {

constexpr int64_t kMillisecond = 1'000'000;

/// Seconds on a steady clock.
inline double steady_seconds() {
  return static_cast<double>(g_get_monotonic_time()) / G_USEC_PER_SEC;
}

struct Piece {
  /// Takes references of its own.
  static Piece of(GstBuffer* buffer, GstCaps* caps, const GstSegment& segment);

  /// Empty unless it is H.264 or H.265.
  std::optional<Codec> codec() const;
  /// Every picture is one that is not H.264 or H.265.
  bool is_keyframe() const;
  /// Whether a decoder can start here. A demuxer of byte streams does not mark such pieces.
  bool is_entry() const;
  size_t size() const { return gst_buffer_get_size(buffer.get()); }
  /// Where it ends, as far as is known; 0 with no time.
  int64_t end() const;
  /// By how much it is decoded before it is shown.
  int64_t lead() const { return shown && decoded ? *shown - *decoded : 0; }
  void move_by(int64_t offset);

  std::shared_ptr<GstBuffer> buffer;
  std::shared_ptr<GstCaps> caps;
  std::optional<int64_t> shown{};  ///< These two are running times.
  std::optional<int64_t> decoded{};
  bool starts_stream = false;
  int encode = 0;  ///< Of the sender's; 0 is the main one.
};

/// Empty unless all of the caps are of one codec.
std::optional<Codec> only_codec_in(const GstCaps* caps);

/// A parser takes a picture's time away if the one before had the same, and muxers need it. So such
/// a picture is moved a millisecond on.
class DistinctTimes {
 public:
  void apply(Piece& piece);

 private:
  std::optional<int64_t> came_;
  int64_t left_ = 0;
};

/// Some encoders give their parameter sets only once, and one who joins later needs them too.
class HeaderKeeper {
 public:
  /// For byte streams. A keyframe that has none gets the last that were seen.
  void apply(Piece& piece);

 private:
  std::string headers_;
};

/// The least latency of what feeds the pad, if that is live.
std::optional<int64_t> latency_before(GstPad* sink);

}  // namespace mvd::gst
