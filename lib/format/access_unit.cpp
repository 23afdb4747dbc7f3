#include "format/access_unit.h"

#include <algorithm>
#include <array>
#include <functional>

#include "codec/bits.h"
#include "format/depth_notes.h"
#include "format/mending.h"
#include "image/checksum.h"
#include "image/error.h"
#include "pixels/sampling/format.h"

namespace mvd {
namespace {

using Span = std::span<const uint8_t>;

constexpr std::array<uint8_t, 16> kUuid{0x6D, 0x76, 0x64, 0x9A, 0xE7, 0x41, 0x4C, 0x5B,
                                        0xB3, 0x2F, 0x8D, 0x17, 0xC4, 0x60, 0xA9, 0x3E};
constexpr size_t kUserData = 5;
constexpr size_t kRecoveryPoint = 6;
constexpr size_t kSceneInfo = 9;
constexpr size_t kFramePacking = 45;
constexpr int kSeals = 61;
constexpr size_t kMostMessages = 8;
constexpr int kCheckBits = 24;

/// After a loss, a depayloader joins one picture's SEI to another's slices. The seal tells most
/// such cases, and is all that the first release has to tell them by. Empty unless the slice is its
/// picture's first.
std::optional<int> seal_of(const Nal& slice) {
  const Span header = slice.body();
  if (header.empty() || header[0] < 0x80) return std::nullopt;
  return (header[0] * 256 + (header.size() > 1 ? header[1] : 0)) % kSeals;
}

// The tag is the scene_id of a standard scene information message, which takes 9 bytes where user
// data would take 25.
std::vector<uint8_t> write_tag(const PictureTag& tag, int seal, Codec codec) {
  BitWriter out;
  out.put_flag(true);  // scene_info_present_flag
  if (traits_of(codec).syntax.has_previous_scene_flag) out.put_flag(false);
  out.put_ue((tag.view * PictureTag::kInstants + tag.instant) * kSeals + seal);
  out.put_ue(0);  // scene_transition_type
  if (tag.check) out.put(*tag.check, kCheckBits);
  if (tag.check || !out.aligned()) out.put_flag(true);
  return out.bytes();
}

std::optional<PictureTag> read_tag(Span payload, std::optional<int> seal, Codec codec) {
  try {
    BitReader in(payload);
    if (payload.empty() || !in.get_flag()) return std::nullopt;
    if (traits_of(codec).syntax.has_previous_scene_flag) in.get_flag();
    const int id = in.get_ue(kMaxViews * PictureTag::kInstants * kSeals - 1, "the picture tag");
    if (id % kSeals != seal) return std::nullopt;
    PictureTag tag{id / kSeals / PictureTag::kInstants, id / kSeals % PictureTag::kInstants};
    const bool no_transition = in.get_flag();
    if (no_transition && in.remaining() > kCheckBits) tag.check = in.get(kCheckBits);
    return tag;
  } catch (const InvalidInput&) {
    return std::nullopt;
  }
}

bool is_replaced_by_tag(const Nal& nal) {
  if (!nal.is_sei()) return nal.is_delimiter();
  const std::vector<SeiMessage> messages = messages_of(nal);
  return messages.size() == 1 && messages[0].type == kFramePacking;
}

bool starts_intra_picture(const Nal& slice) {
  const int start = traits_of(slice.codec).syntax.intra_slice_start;
  return start >= 0 && slice.body()[0] == start;
}

}  // namespace

uint32_t chained_check(uint32_t digest, std::optional<uint32_t> before) {
  return (digest + (before ? *before | 1 : 0)) % (1U << kCheckBits);
}

uint32_t slice_digest(Span unit, const Framing& framing) {
  uint32_t digest = kCrc24Start;
  for (const Nal& nal : split_nals(unit, framing)) {
    if (!nal.is_slice()) continue;
    // A byte stream cannot tell a unit's last zeros from those before a start code.
    Span bytes = nal.bytes;
    while (!bytes.empty() && bytes.back() == 0) bytes = bytes.first(bytes.size() - 1);
    digest = crc24(bytes, digest);
  }
  return digest;
}

AccessUnitContent read_access_unit(Span unit, const Framing& framing) {
  AccessUnitContent content;
  std::vector<uint8_t> tag;
  SealedJoiner depth(kDepthNotesUuid);
  SealedJoiner attached(kAttachmentsUuid);
  for (const Nal& nal : split_nals(unit, framing)) {
    if (nal.is_slice() && !content.has_slice) {
      content.tag = read_tag(tag, seal_of(nal), framing.codec);
      content.intra = nal.is_key() || starts_intra_picture(nal);
      content.entry |= content.intra;
      content.frame_number = frame_number_of(nal);
    }
    content.has_slice |= nal.is_slice();
    content.keyframe |= nal.is_key();
    content.entry |= nal.is_key() || nal.is_sps();
    if (!nal.is_sei()) continue;
    for (const auto& [type, payload] : messages_of(nal)) {
      content.entry |= type == kRecoveryPoint;
      content.has_frame_packing |= type == kFramePacking;
      if (type == kSceneInfo) tag = payload;
      if (type == kUserData) depth.add(payload);
      if (type == kUserData) attached.add(payload);
      content.mended |= type == kUserData && find_mending(payload);
      if (type == kUserData && payload.size() >= kUuid.size() &&
          std::equal(kUuid.begin(), kUuid.end(), payload.begin())) {
        if (content.side_data.size() == kMostMessages)
          content.side_data.erase(content.side_data.begin());
        content.side_data.emplace_back(payload.begin() + kUuid.size(), payload.end());
      }
    }
  }
  if (content.tag || depth.has_any() || attached.has_any())
    content.digest = slice_digest(unit, framing);
  content.depth_notes = depth.take(content.digest);
  if (const std::vector<uint8_t> bytes = attached.take(content.digest); !bytes.empty())
    content.attachments = std::make_shared<Attachments>(read_attachments(bytes));
  return content;
}

std::vector<uint8_t> with_headers_first(Span unit) {
  const uint8_t* sei = nullptr;
  std::vector<uint8_t> headers;
  for (const Nal& nal : split_nals(unit, {})) {
    if (nal.is_slice()) break;
    if (nal.is_sei() && sei == nullptr) sei = nal.framed.data();
    if (sei != nullptr && (nal.is_sps() || nal.is_pps())) {
      headers.insert(headers.end(), nal.framed.begin(), nal.framed.end());
    }
  }
  if (headers.empty()) return {};
  std::vector<uint8_t> whole(unit.begin(), unit.end());
  whole.insert(whole.begin() + (sei - unit.data()), headers.begin(), headers.end());
  return whole;
}

std::vector<uint8_t> write_access_unit(Span unit, const Framing& framing, Span side_data,
                                       std::optional<PictureTag> tag, Span depth_notes,
                                       Span attachments) {
  std::vector<SeiMessage> messages;
  if (!side_data.empty()) {
    messages.push_back({kUserData, {kUuid.begin(), kUuid.end()}});
    messages.back().payload.insert(messages.back().payload.end(), side_data.begin(),
                                   side_data.end());
  }
  std::vector<uint8_t> out;
  out.reserve(unit.size() + side_data.size() + 64);
  for (const Nal& nal : split_nals(unit, framing)) {
    if (nal.is_slice()) {
      if (tag) {
        const int seal = seal_of(nal).value_or(0);
        messages.insert(messages.begin(), {kSceneInfo, write_tag(*tag, seal, framing.codec)});
      }
      if (!messages.empty()) append_framed(out, make_sei(messages, nal), framing.length_size);
      const uint32_t digest =
          depth_notes.empty() && attachments.empty() ? 0 : slice_digest(unit, framing);
      for (const auto& [uuid, bytes] :
           {std::pair{kDepthNotesUuid, depth_notes}, {kAttachmentsUuid, attachments}}) {
        for (const SeiMessage& part : sealed_messages(uuid, bytes, digest))
          append_framed(out, make_sei({part}, nal), framing.length_size);
      }
      // Behind a tag, the slice needs only the short start code.
      const uint8_t* rest =
          tag && framing.length_size == 0 ? nal.bytes.data() - 3 : nal.framed.data();
      out.insert(out.end(), rest, unit.data() + unit.size());
      return out;
    }
    if (!tag || !is_replaced_by_tag(nal))
      out.insert(out.end(), nal.framed.begin(), nal.framed.end());
  }
  throw InvalidInput(
      "the encoder gave a buffer with no picture in it; it must give whole access "
      "units (alignment=au)");
}

std::vector<uint8_t> with_frame_packing(Span unit, const Framing& framing) {
  constexpr int kSideBySide = 3;
  constexpr int kLeftFirst = 1;
  BitWriter bits;
  bits.put_ue(0);
  bits.put_flag(false);
  bits.put(kSideBySide, 7);
  bits.put_flag(false);
  bits.put(kLeftFirst, 6);
  bits.put(0, 6 + 16 + 8);  // No flipping, no fields, no offsets, and the reserved byte.
  // It persists.
  if (traits_of(framing.codec).syntax.has_repetition_period) {
    bits.put_ue(1);
  } else {
    bits.put_flag(true);
  }
  bits.put_flag(false);
  if (!bits.aligned()) bits.put_flag(true);
  const std::vector<Nal> nals = split_nals(unit, framing);
  const auto slice = std::find_if(nals.begin(), nals.end(), std::mem_fn(&Nal::is_slice));
  if (slice == nals.end()) return {unit.begin(), unit.end()};
  std::vector<uint8_t> out(unit.data(), slice->framed.data());
  append_framed(out, make_sei({{kFramePacking, bits.bytes()}}, *slice), framing.length_size);
  out.insert(out.end(), slice->framed.data(), unit.data() + unit.size());
  return out;
}

}  // namespace mvd
