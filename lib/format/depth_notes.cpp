#include "format/depth_notes.h"

#include <climits>

#include "codec/bits.h"
#include "format/side_data.h"
#include "image/checksum.h"
#include "pixels/depth/holes.h"

namespace mvd {
namespace {

constexpr std::array<uint8_t, 16> kUuid{0x6D, 0x76, 0x64, 0x5A, 0x1C, 0xD3, 0x4E, 0x87,
                                        0xA4, 0x6B, 0x92, 0x3F, 0xE8, 0x51, 0x0D, 0x7C};
constexpr size_t kUserData = 5;
constexpr size_t kFrameBytes = 9;  // The place among the messages, the digest, and the check.
constexpr size_t kMostPart = kMostSideDataBytes - kFrameBytes;

}  // namespace

std::vector<uint8_t> write_depth_notes(const DepthNotes& notes, int view_mask) {
  std::vector<uint8_t> bytes;
  for (int view = 0; view < kMaxViews; ++view) {
    const std::optional<DepthNote>& note = notes[view];
    if ((view_mask >> view & 1) == 0 || !note) continue;
    BitWriter head;
    head.put(view, 3);
    head.put_flag(note->is_final);
    head.put(note->range.low, 16);
    for (const int number : {note->range.step - 1, note->noise, note->hole_sixteenths,
                             note->quantum - 1, note->growth, note->edge}) {
      head.put_ue(number);
    }
    const std::array parts{&note->holes, &note->corrections, &note->sides};
    for (const auto* part : parts) head.put_ue(part->size());
    bytes.insert(bytes.end(), head.bytes().begin(), head.bytes().end());
    for (const auto* part : parts) bytes.insert(bytes.end(), part->begin(), part->end());
  }
  return bytes;
}

void read_depth_notes(std::span<const uint8_t> bytes, DepthNotes& notes) {
  DepthNotes found;
  while (!bytes.empty()) {
    BitReader in(bytes);
    DepthNote& note = found[in.get(3)].emplace();
    note.is_final = in.get_flag();
    note.range.low = static_cast<int>(in.get(16));
    note.range.step = in.get_ue(DepthRange::kMostStep - 1, "a depth map's step") + 1;
    note.noise = in.get_ue(UINT16_MAX, "a depth map's noise");
    note.hole_sixteenths = in.get_ue(kExactHoles, "the size of a mask");
    note.quantum = in.get_ue(UINT16_MAX - 1, "a quantum") + 1;
    note.growth = in.get_ue(UINT16_MAX, "a quantum's growth");
    note.edge = in.get_ue(UINT16_MAX, "an edge's height");
    std::array<size_t, 3> sizes{};
    for (size_t& size : sizes) size = in.get_ue(INT_MAX, "a length");
    bytes = bytes.last(in.remaining() / 8);
    const std::array parts{&note.holes, &note.corrections, &note.sides};
    for (size_t k = 0; k < parts.size(); ++k) {
      if (sizes[k] > bytes.size()) throw InvalidInput("a depth map's note is cut short");
      parts[k]->assign(bytes.data(), bytes.data() + sizes[k]);
      bytes = bytes.subspan(sizes[k]);
    }
  }
  for (int view = 0; view < kMaxViews; ++view) {
    if (found[view]) notes[view] = std::move(found[view]);
  }
}

std::vector<SeiMessage> depth_messages(std::span<const uint8_t> bytes, uint32_t digest) {
  std::vector<SeiMessage> messages;
  const size_t count = (bytes.size() + kMostPart - 1) / kMostPart;
  for (size_t index = 0; index < count; ++index) {
    BitWriter head;
    head.put(index, 16);
    head.put(count, 16);
    head.put(digest, 24);
    const auto rest = bytes.subspan(index * kMostPart);
    std::vector<uint8_t> payload(kUuid.begin(), kUuid.end());
    for (const auto part : {std::span(head.bytes()), rest.first(std::min(kMostPart, rest.size()))})
      std::copy(part.begin(), part.end(), std::back_inserter(payload));
    const uint16_t check = crc16(std::span(payload).subspan(kUuid.size()));
    for (const int shift : {8, 0}) payload.push_back(static_cast<uint8_t>(check >> shift));
    messages.push_back({kUserData, std::move(payload)});
  }
  return messages;
}

void DepthMessageJoiner::add(std::span<const uint8_t> payload) {
  if (payload.size() < kUuid.size() + kFrameBytes ||
      !std::equal(kUuid.begin(), kUuid.end(), payload.begin())) {
    return;
  }
  payload = payload.subspan(kUuid.size());
  if (payload.size() > kMostSideDataBytes || crc16(payload) != 0) return;
  BitReader in(payload);
  const auto index = static_cast<int>(in.get(16));
  const auto count = static_cast<int>(in.get(16));
  const uint32_t digest = in.get(24);
  // After a loss, another picture's messages may stand before this one's.
  if (index == 0) {
    *this = {};
    count_ = count;
    digest_ = digest;
  }
  if (index != next_ || count != count_ || digest != digest_) return;
  bytes_.insert(bytes_.end(), payload.begin() + kFrameBytes - 2, payload.end() - 2);
  ++next_;
}

std::vector<uint8_t> DepthMessageJoiner::take(uint32_t digest) {
  return next_ == count_ && digest == digest_ ? std::move(bytes_) : std::vector<uint8_t>();
}

}  // namespace mvd
