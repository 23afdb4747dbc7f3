#include "net/piece.h"

#include <algorithm>

#include "common/coded.h"

namespace mvd::gst {

Piece Piece::of(GstBuffer* buffer, GstCaps* caps, const GstSegment& segment) {
  const auto running = [&](GstClockTime time) -> std::optional<int64_t> {
    if (!GST_CLOCK_TIME_IS_VALID(time) || segment.format != GST_FORMAT_TIME) return std::nullopt;
    guint64 size = 0;
    const int sign = gst_segment_to_running_time_full(&segment, GST_FORMAT_TIME, time, &size);
    return sign * static_cast<int64_t>(size);
  };
  return {BufferRef(gst_buffer_ref(buffer)), CapsRef(gst_caps_ref(caps)),
          running(GST_BUFFER_PTS(buffer)), running(GST_BUFFER_DTS(buffer))};
}

std::optional<Codec> Piece::codec() const { return only_codec_in(caps.get()); }

bool Piece::is_keyframe() const {
  return !GST_BUFFER_FLAG_IS_SET(buffer.get(), GST_BUFFER_FLAG_DELTA_UNIT) || !codec();
}

bool Piece::is_entry() const {
  if (gst_structure_has_field(gst_caps_get_structure(caps.get(), 0), "codec_data") != FALSE)
    return is_keyframe();
  return std::ranges::any_of(split_nals(MappedBytes(buffer.get()).get(), framing_of(caps.get())),
                             &Nal::is_sps);
}

int64_t Piece::end() const {
  return shown ? *shown + nanoseconds(GST_BUFFER_DURATION(buffer.get())).value_or(0) : 0;
}

void Piece::move_by(int64_t offset) {
  if (shown) *shown += offset;
  if (decoded) *decoded += offset;
}

std::optional<Codec> only_codec_in(const GstCaps* caps) {
  for (const CodecTraits& each : kCodecs) {
    const CapsRef own(gst_caps_new_empty_simple(each.elements.media_type));
    if (gst_caps_is_empty(caps) == FALSE && gst_caps_is_subset(caps, own.get()) != FALSE)
      return each.codec;
  }
  return std::nullopt;
}

void DistinctTimes::apply(Piece& piece) {
  const std::optional<int64_t> came = piece.shown ? piece.shown : came_;
  if (!came) return;
  piece.shown = came;
  if (came_ && *came >= *came_ && *came <= left_) piece.move_by(left_ + kMillisecond - *came);
  came_ = came;
  left_ = piece.shown.value_or(0);
}

void HeaderKeeper::apply(Piece& piece) {
  const std::optional<Codec> codec = piece.codec();
  if (!codec || !piece.is_keyframe()) return;
  const std::shared_ptr<GstBuffer> given = piece.buffer;
  const MappedBytes bytes(given.get());
  const std::vector<Nal> nals = split_nals(bytes.get(), {*codec, 0});
  if (std::ranges::any_of(nals, &Nal::is_sps)) {
    headers_.clear();
    for (const Nal& nal : nals) {
      if (!nal.is_slice() && !nal.is_sei() && !nal.is_delimiter())
        headers_.append(nal.framed.begin(), nal.framed.end());
    }
    return;
  }
  if (headers_.empty() || nals.empty()) return;
  std::string unit(bytes.get().begin(), bytes.get().end());
  unit.insert(nals[0].is_delimiter() ? nals[0].framed.size() : 0, headers_);
  piece.buffer = BufferRef(gst_buffer_new_memdup(unit.data(), unit.size()));
  gst_buffer_copy_into(piece.buffer.get(), given.get(), kTimesAndFlags, 0, -1);
}

std::optional<int64_t> latency_before(GstPad* sink) {
  const QueryRef query(gst_query_new_latency());
  gboolean live = FALSE;
  GstClockTime least = 0;
  if (gst_pad_peer_query(sink, query.get()) != FALSE)
    gst_query_parse_latency(query.get(), &live, &least, nullptr);
  return live != FALSE ? nanoseconds(least) : std::nullopt;
}

}  // namespace mvd::gst
