#include "format/sealed.h"

#include "codec/bits.h"
#include "format/side_data.h"
#include "image/checksum.h"

namespace mvd {
namespace {

constexpr size_t kUserData = 5;
constexpr size_t kFrameBytes = 9;  // The place among the messages, the digest, and the check.
constexpr size_t kMostPart = kMostSideDataBytes - kFrameBytes;

}  // namespace

std::vector<SeiMessage> sealed_messages(const Uuid& uuid, std::span<const uint8_t> bytes,
                                        uint32_t digest) {
  std::vector<SeiMessage> messages;
  const size_t count = (bytes.size() + kMostPart - 1) / kMostPart;
  for (size_t index = 0; index < count; ++index) {
    BitWriter head;
    head.put(index, 16);
    head.put(count, 16);
    head.put(digest, 24);
    const auto rest = bytes.subspan(index * kMostPart);
    std::vector<uint8_t> payload(uuid.begin(), uuid.end());
    for (const auto part : {std::span(head.bytes()), rest.first(std::min(kMostPart, rest.size()))})
      std::copy(part.begin(), part.end(), std::back_inserter(payload));
    const uint16_t check = crc16(std::span(payload).subspan(uuid.size()));
    for (const int shift : {8, 0}) payload.push_back(static_cast<uint8_t>(check >> shift));
    messages.push_back({kUserData, std::move(payload)});
  }
  return messages;
}

void SealedJoiner::add(std::span<const uint8_t> payload) {
  if (payload.size() < uuid_.size() + kFrameBytes ||
      !std::equal(uuid_.begin(), uuid_.end(), payload.begin())) {
    return;
  }
  payload = payload.subspan(uuid_.size());
  if (payload.size() > kMostSideDataBytes || crc16(payload) != 0) return;
  BitReader in(payload);
  const auto index = static_cast<int>(in.get(16));
  const auto count = static_cast<int>(in.get(16));
  const uint32_t digest = in.get(24);
  // After a loss, another picture's messages may stand before this one's.
  if (index == 0) {
    *this = SealedJoiner(uuid_);
    count_ = count;
    digest_ = digest;
  }
  if (index != next_ || count != count_ || digest != digest_) return;
  bytes_.insert(bytes_.end(), payload.begin() + kFrameBytes - 2, payload.end() - 2);
  ++next_;
}

std::vector<uint8_t> SealedJoiner::take(uint32_t digest) {
  return next_ == count_ && digest == digest_ ? std::move(bytes_) : std::vector<uint8_t>();
}

}  // namespace mvd
