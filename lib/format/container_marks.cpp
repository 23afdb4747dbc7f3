#include "format/container_marks.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <optional>
#include <string_view>

namespace mvd {
namespace {

using Octets = std::vector<uint8_t>;

constexpr size_t kBoxHeader = 8;
constexpr uint8_t kLeftRight = 2;
/// Of the whole circle, as 0.32 bits: what half a sphere leaves out on either side.
constexpr uint32_t kQuarter = 1U << 30;

constexpr uint64_t kTracks = 0x1654AE6B;
constexpr uint64_t kTrackEntry = 0xAE;
constexpr uint64_t kVideo = 0xE0;
constexpr uint64_t kCodecPrivate = 0x63A2;

Octets joined(std::initializer_list<Octets> parts) {
  Octets all;
  for (const Octets& part : parts) all.insert(all.end(), part.begin(), part.end());
  return all;
}

void put_number(std::span<uint8_t> to, uint64_t value) {
  for (size_t k = to.size(); k-- > 0; value >>= 8) to[k] = static_cast<uint8_t>(value);
}

uint64_t number_in(std::span<const uint8_t> from) {
  uint64_t value = 0;
  for (const uint8_t byte : from) value = value << 8 | byte;
  return value;
}

Octets word(uint32_t value) {
  Octets bytes(4);
  put_number(bytes, value);
  return bytes;
}

Octets box_of(std::string_view type, const Octets& body) {
  return joined({word(8 + body.size()), {type.begin(), type.end()}, body});
}

/// With a two-byte id, and under 127 bytes.
Octets element_of(uint8_t second_of_id, const Octets& body) {
  return joined({{0x76, second_of_id, static_cast<uint8_t>(0x80 | body.size())}, body});
}

/// Version and flags, then the top, bottom, left and right.
Octets half_sphere() { return joined({Octets(12), word(kQuarter), word(kQuarter)}); }

/// Places in a header.
struct Ebml {
  uint64_t id;
  size_t size_at;
  size_t body;
  size_t end;
};

std::optional<Ebml> element_at(std::span<const uint8_t> bytes, size_t at) {
  const auto length = [&](size_t place) -> size_t {
    const size_t count = place < bytes.size() ? std::countl_zero(bytes[place]) + 1 : 0;
    return count <= 8 && place + count <= bytes.size() ? count : 0;
  };
  const size_t id_length = length(at);
  const size_t size_length = length(at + id_length);
  if (id_length == 0 || size_length == 0) return std::nullopt;
  const size_t body = at + id_length + size_length;
  const uint64_t size =
      number_in(bytes.subspan(at + id_length, size_length)) ^ uint64_t { 1 } << (7 * size_length);
  if (size > bytes.size() - body) return std::nullopt;
  return Ebml{number_in(bytes.subspan(at, id_length)), at + id_length, body,
              body + static_cast<size_t>(size)};
}

/// The first child of that id which ends at or after `reaches`.
std::optional<Ebml> child_of(std::span<const uint8_t> bytes, const Ebml& parent, uint64_t id,
                             size_t reaches = 0) {
  const auto inside = bytes.first(parent.end);
  std::optional<Ebml> each = element_at(inside, parent.body);
  while (each && (each->id != id || each->end < reaches)) each = element_at(inside, each->end);
  return each;
}

bool can_hold(const Ebml& element, size_t size) {
  return size + 1 < uint64_t{1} << (7 * (element.body - element.size_at));
}

void resize(std::span<uint8_t> bytes, const Ebml& element, size_t size) {
  const size_t length = element.body - element.size_at;
  put_number(bytes.subspan(element.size_at, length), size | uint64_t{1} << (7 * length));
}

/// The marks end at `end`, and belong at the end of the track's Video element, which comes before.
bool settle_in_matroska(std::span<uint8_t> bytes, size_t end, size_t marks_size) {
  const Octets id = word(kTracks);
  for (size_t at = end; at-- > 0;) {
    if (bytes.size() - at < id.size() || !std::ranges::equal(bytes.subspan(at, id.size()), id))
      continue;
    const std::optional<Ebml> tracks = element_at(bytes, at);
    const auto track = tracks ? child_of(bytes, *tracks, kTrackEntry, end) : std::nullopt;
    if (!track) continue;
    const std::optional<Ebml> video = child_of(bytes, *track, kVideo);
    const std::optional<Ebml> record = child_of(bytes, *track, kCodecPrivate);
    if (!video || !record || record->end != end || video->end > record->size_at ||
        record->end - record->body < marks_size ||
        !can_hold(*video, video->end - video->body + marks_size)) {
      return false;
    }
    resize(bytes, *video, video->end - video->body + marks_size);
    resize(bytes, *record, record->end - record->body - marks_size);
    std::rotate(bytes.data() + video->end, bytes.data() + end - marks_size, bytes.data() + end);
    return true;
  }
  return false;
}

/// The start of the nearest box of that type which holds the bytes from `begin` to `end`.
std::optional<size_t> box_around(std::span<const uint8_t> bytes, std::string_view type,
                                 size_t begin, size_t end) {
  for (size_t body = begin; body >= kBoxHeader; --body) {
    const size_t at = body - kBoxHeader;
    if (std::ranges::equal(bytes.subspan(at + 4, 4), type) &&
        at + number_in(bytes.subspan(at, 4)) >= end)
      return at;
  }
  return std::nullopt;
}

/// One edit, of no stated length, at the usual speed.
Octets edit_from(uint32_t media_time) {
  return box_of(
      "edts",
      box_of("elst", joined({Octets(4), word(1), word(0), word(media_time), word(1 << 16)})));
}

}  // namespace

Octets edit_list() { return edit_from(0); }

bool settle_edit_list(std::span<uint8_t> header, std::span<const uint8_t> record, int64_t lead) {
  const size_t size = edit_list().size();
  const auto found = std::search(header.begin(), header.end(), record.begin(), record.end());
  const auto at = static_cast<size_t>(found - header.begin());
  if (record.size() < size || found == header.end() || at < kBoxHeader) return false;
  const size_t end = at + record.size();
  std::vector<size_t> boxes;
  for (const char* type : {"mdia", "minf", "stbl", "stsd"}) {
    const std::optional<size_t> box = box_around(header, type, at, end);
    if (!box) return false;
    boxes.push_back(*box);
  }
  // The media's header is its first box. Its timescale follows two times, of 4 or 8 bytes.
  const size_t media = boxes.front();
  const size_t fields = media + 2 * kBoxHeader;
  const size_t entry = boxes.back() + 2 * kBoxHeader;
  if (fields + 24 > at || entry + kBoxHeader > at) return false;
  const uint64_t timescale = number_in(header.subspan(fields + (header[fields] == 0 ? 12 : 20), 4));
  boxes.push_back(entry);
  boxes.push_back(at - kBoxHeader);
  for (const size_t box : boxes)
    put_number(header.subspan(box, 4), number_in(header.subspan(box, 4)) - size);
  std::rotate(header.data() + media, header.data() + end - size, header.data() + end);
  const double media_time = 1e-9 * static_cast<double>(lead) * static_cast<double>(timescale);
  std::ranges::copy(edit_from(static_cast<uint32_t>(std::llround(media_time))),
                    header.data() + media);
  return true;
}

Octets container_marks(FileKind kind, bool is_side_by_side, Projection projection) {
  const bool is_dome = projection == Projection::kVr180;
  if (kind == FileKind::kMatroska) {
    // Projection, with the type "equirectangular" and its private data.
    return is_dome
               ? element_of(0x70, joined({element_of(0x71, {1}), element_of(0x72, half_sphere())}))
               : Octets();
  }
  const Octets stereo = box_of("st3d", joined({Octets(4), {kLeftRight}}));
  const Octets sphere =
      box_of("sv3d", joined({box_of("svhd", joined({Octets(4), {'m', 'v', 'd', 0}})),
                             box_of("proj", joined({box_of("prhd", Octets(16)),
                                                    box_of("equi", half_sphere())}))}));
  return joined({is_side_by_side ? stereo : Octets(), is_dome ? sphere : Octets()});
}

bool settle_marks(FileKind kind, std::span<uint8_t> header, std::span<const uint8_t> record,
                  size_t marks_size) {
  const auto found = std::search(header.begin(), header.end(), record.begin(), record.end());
  if (record.empty() || found == header.end() || marks_size > record.size()) return false;
  const auto at = static_cast<size_t>(found - header.begin());
  if (kind == FileKind::kMatroska)
    return settle_in_matroska(header, at + record.size(), marks_size);
  if (at < kBoxHeader) return false;
  // Once the record's box ends before them, the marks are boxes of the sample entry.
  const std::span<uint8_t> size = header.subspan(at - kBoxHeader, 4);
  if (number_in(size) != kBoxHeader + record.size()) return false;
  put_number(size, kBoxHeader + record.size() - marks_size);
  return true;
}

}  // namespace mvd
