#include "stream/access_unit.h"

#include <algorithm>
#include <array>
#include <cstring>

#include "stream/bits.h"
#include "stream/side_data.h"

namespace mvd {
namespace {

using Span = std::span<const uint8_t>;

constexpr std::array<uint8_t, 16> kUuid{0x6D, 0x76, 0x64, 0x9A, 0xE7, 0x41, 0x4C, 0x5B,
                                        0xB3, 0x2F, 0x8D, 0x17, 0xC4, 0x60, 0xA9, 0x3E};
constexpr size_t kUserData = 5;
constexpr size_t kSceneInfo = 9;
constexpr size_t kFramePacking = 45;
constexpr int kSeals = 61;
constexpr size_t kMostMessages = 8;
constexpr int kH264Sei = 6;
constexpr int kH264Sps = 7;
constexpr int kH264Pps = 8;
constexpr int kH265Sei = 39;

struct Nal {
  Span framed;  ///< With its start code or length.
  Span bytes;   ///< From its header on.
  Codec codec;

  int type() const { return codec == Codec::kH264 ? bytes[0] & 31 : (bytes[0] >> 1) & 63; }
  size_t header_size() const { return codec == Codec::kH264 ? 1 : 2; }
  bool is_sei() const { return type() == (codec == Codec::kH264 ? kH264Sei : kH265Sei); }
  bool is_slice() const { return codec == Codec::kH264 ? type() >= 1 && type() <= 5 : type() < 32; }
  bool is_key() const { return codec == Codec::kH264 ? type() == 5 : type() >= 16 && type() <= 23; }
};

/// The offset of the next 00 00 01 from `from` on, or the size.
size_t find_start_code(Span unit, size_t from) {
  if (from >= unit.size()) return unit.size();
  const void* found = memmem(unit.data() + from, unit.size() - from, "\0\0\1", 3);
  return found != nullptr ? static_cast<const uint8_t*>(found) - unit.data() : unit.size();
}

std::vector<Nal> split(Span unit, const Framing& framing) {
  std::vector<Nal> nals;
  const auto add = [&](size_t start, size_t header, size_t end) {
    if (end >= header + 2) {
      nals.push_back(
          {unit.subspan(start, end - start), unit.subspan(header, end - header), framing.codec});
    }
  };
  if (framing.length_size == 0) {
    size_t start = 0;
    for (size_t code = find_start_code(unit, 0); code < unit.size();) {
      const size_t next = find_start_code(unit, code + 3);
      size_t end = next;
      while (end > code + 3 && unit[end - 1] == 0) --end;
      add(start, code + 3, end);
      start = end;
      code = next;
    }
    return nals;
  }
  for (size_t start = 0; unit.size() - start > static_cast<size_t>(framing.length_size);) {
    const size_t header = start + framing.length_size;
    const size_t length = BitReader(unit.subspan(start)).get(8 * framing.length_size);
    if (length > unit.size() - header) break;
    add(start, header, header + length);
    start = header + length;
  }
  return nals;
}

struct Message {
  size_t type;
  std::vector<uint8_t> payload;
};

std::vector<Message> messages_of(const Nal& nal) {
  std::vector<uint8_t> plain;
  int zeros = 0;
  // Twice our limit leaves room for other messages, and bounds the work on hostile input.
  for (const uint8_t byte : nal.bytes.subspan(nal.header_size())) {
    if (plain.size() > 2 * kMostSideDataBytes) break;
    if (zeros < 2 || byte != 3) plain.push_back(byte);
    zeros = byte == 0 ? zeros + 1 : 0;
  }
  std::vector<Message> messages;
  size_t at = 0;
  const auto number = [&] {
    size_t value = 0;
    while (at < plain.size() && plain[at] == 255) value += plain[at++];
    return at < plain.size() ? value + plain[at++] : value;
  };
  while (at + 2 < plain.size()) {
    const size_t type = number();
    const size_t stated = number();
    const Span payload = Span(plain).subspan(at, std::min(stated, plain.size() - at));
    messages.push_back({type, {payload.begin(), payload.end()}});
    at += payload.size();
  }
  return messages;
}

/// Ties a tag to its picture: after a loss, a depayloader joins one picture's SEI to another's
/// slices. The first two bytes of a slice header hold its frame number, and a prime modulus sees
/// every small change of it. Empty unless the slice is its picture's first.
std::optional<int> seal_of(const Nal& slice) {
  const Span header = slice.bytes.subspan(slice.header_size());
  if (header.empty() || header[0] < 0x80) return std::nullopt;
  return (header[0] * 256 + (header.size() > 1 ? header[1] : 0)) % kSeals;
}

// The tag is the scene_id of a standard scene information message, which takes 9 bytes where user
// data would take 25.
std::vector<uint8_t> write_tag(const PictureTag& tag, int seal, Codec codec) {
  BitWriter out;
  out.put_flag(true);                              // scene_info_present_flag
  if (codec == Codec::kH265) out.put_flag(false);  // prev_scene_id_valid_flag
  out.put_ue((tag.view * PictureTag::kInstants + tag.instant) * kSeals + seal);
  out.put_ue(0);  // scene_transition_type
  if (!out.aligned()) out.put_flag(true);
  return out.bytes();
}

std::optional<PictureTag> read_tag(Span payload, std::optional<int> seal, Codec codec) {
  try {
    BitReader in(payload);
    if (payload.empty() || !in.get_flag()) return std::nullopt;
    if (codec == Codec::kH265) in.get_flag();
    const int id = in.get_ue(kMaxViews * PictureTag::kInstants * kSeals - 1, "the picture tag");
    if (id % kSeals != seal) return std::nullopt;
    return PictureTag{id / kSeals / PictureTag::kInstants, id / kSeals % PictureTag::kInstants};
  } catch (const InvalidInput&) {
    return std::nullopt;
  }
}

std::vector<uint8_t> make_sei(const std::vector<Message>& messages, const Nal& slice) {
  std::vector<uint8_t> plain;
  for (const Message& message : messages) {
    for (const size_t number : {message.type, message.payload.size()}) {
      plain.insert(plain.end(), number / 255, 255);
      plain.push_back(number % 255);
    }
    for (const uint8_t byte : message.payload) plain.push_back(byte);
  }
  plain.push_back(0x80);
  std::vector<uint8_t> nal{kH264Sei};
  // In H.265 it belongs to the temporal layer of its picture.
  if (slice.codec == Codec::kH265) nal = {kH265Sei << 1, static_cast<uint8_t>(slice.bytes[1] & 7)};
  int zeros = 0;
  for (const uint8_t byte : plain) {
    if (zeros >= 2 && byte <= 3) {
      nal.push_back(3);
      zeros = 0;
    }
    nal.push_back(byte);
    zeros = byte == 0 ? zeros + 1 : 0;
  }
  return nal;
}

void append_framed(std::vector<uint8_t>& out, Span nal, int length_size) {
  if (length_size == 0) {
    if (out.empty()) out.push_back(0);  // The first start code of a unit has four bytes.
    out.insert(out.end(), {0, 0, 1});
  } else if (length_size < 4 && nal.size() >> (8 * length_size) != 0) {
    throw InvalidInput(text(nal.size(), " bytes of SEI do not fit a NAL length of ", length_size));
  }
  for (int k = length_size - 1; k >= 0; --k)
    out.push_back(static_cast<uint8_t>(nal.size() >> (8 * k)));
  out.insert(out.end(), nal.begin(), nal.end());
}

bool is_frame_packing(const Nal& nal) {
  if (!nal.is_sei()) return false;
  const std::vector<Message> messages = messages_of(nal);
  return messages.size() == 1 && messages[0].type == kFramePacking;
}

}  // namespace

AccessUnitContent read_access_unit(Span unit, const Framing& framing) {
  AccessUnitContent content;
  std::vector<uint8_t> tag;
  for (const Nal& nal : split(unit, framing)) {
    if (nal.is_slice() && !content.has_slice) {
      content.tag = read_tag(tag, seal_of(nal), framing.codec);
    }
    content.has_slice |= nal.is_slice();
    content.keyframe |= nal.is_key();
    if (!nal.is_sei()) continue;
    for (const auto& [type, payload] : messages_of(nal)) {
      if (type == kSceneInfo) tag = payload;
      if (type == kUserData && payload.size() >= kUuid.size() &&
          std::equal(kUuid.begin(), kUuid.end(), payload.begin())) {
        if (content.side_data.size() == kMostMessages)
          content.side_data.erase(content.side_data.begin());
        content.side_data.emplace_back(payload.begin() + kUuid.size(), payload.end());
      }
    }
  }
  return content;
}

std::vector<uint8_t> with_headers_first(Span unit) {
  const uint8_t* sei = nullptr;
  std::vector<uint8_t> headers;
  for (const Nal& nal : split(unit, {})) {
    if (nal.is_slice()) break;
    if (nal.is_sei() && sei == nullptr) sei = nal.framed.data();
    if (sei != nullptr && (nal.type() == kH264Sps || nal.type() == kH264Pps)) {
      headers.insert(headers.end(), nal.framed.begin(), nal.framed.end());
    }
  }
  if (headers.empty()) return {};
  std::vector<uint8_t> whole(unit.begin(), unit.end());
  whole.insert(whole.begin() + (sei - unit.data()), headers.begin(), headers.end());
  return whole;
}

std::vector<uint8_t> write_access_unit(Span unit, const Framing& framing, Span side_data,
                                       std::optional<PictureTag> tag) {
  std::vector<Message> messages;
  if (!side_data.empty()) {
    messages.push_back({kUserData, {kUuid.begin(), kUuid.end()}});
    messages.back().payload.insert(messages.back().payload.end(), side_data.begin(),
                                   side_data.end());
  }
  std::vector<uint8_t> out;
  out.reserve(unit.size() + side_data.size() + 64);
  for (const Nal& nal : split(unit, framing)) {
    if (nal.is_slice()) {
      if (tag) {
        const int seal = seal_of(nal).value_or(0);
        messages.insert(messages.begin(), {kSceneInfo, write_tag(*tag, seal, framing.codec)});
      }
      if (!messages.empty()) append_framed(out, make_sei(messages, nal), framing.length_size);
      out.insert(out.end(), nal.framed.data(), unit.data() + unit.size());
      return out;
    }
    if (!tag || !is_frame_packing(nal)) out.insert(out.end(), nal.framed.begin(), nal.framed.end());
  }
  throw InvalidInput(
      "the encoder gave a buffer with no picture in it; it must give whole access "
      "units (alignment=au)");
}

}  // namespace mvd
