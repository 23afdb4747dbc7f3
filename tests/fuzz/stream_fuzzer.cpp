// The parsers: access units, side data, depth notes and weight sets, and the receiver's memory of
// them.
#include <cstdlib>

#include "format/depth_notes.h"
#include "format/side_data.h"
#include "image/checksum.h"
#include "image/error.h"
#include "pixels/fusion/weight_set.h"
#include "receiver/gatherer.h"
#include "receiver/reader.h"

namespace mvd {
namespace {

using Span = std::span<const uint8_t>;

void require(bool condition) {
  if (!condition) std::abort();
}

/// A fuzzer would hardly ever guess the checksum.
std::vector<uint8_t> sealed(Span body) {
  std::vector<uint8_t> payload(body.begin(), body.end());
  const uint16_t check = crc16(body);
  payload.insert(payload.end(), {static_cast<uint8_t>(check >> 8), static_cast<uint8_t>(check)});
  return payload;
}

void try_side_data(Span input) {
  SideData data;
  try {
    data = read_side_data(sealed(input));
  } catch (const std::runtime_error&) {
    return;
  }
  require(read_side_data(write_side_data(data)) == data);
}

void try_depth_notes(Span input) {
  // Any message that is rightly sealed, between the parts of a real one.
  SealedJoiner joiner(kDepthNotesUuid);
  for (const auto& [type, payload] : sealed_messages(kDepthNotesUuid, input, 1)) {
    joiner.add(payload);
    std::vector<uint8_t> other(payload.begin(), payload.begin() + 16);
    for (const uint8_t byte : sealed(input)) other.push_back(byte);
    joiner.add(other);
  }
  require(joiner.take(1).size() <= 2 * input.size());
  DepthNotes notes;
  try {
    read_depth_notes(input, notes);
  } catch (const InvalidInput&) {
    return;
  }
  DepthNotes again;
  read_depth_notes(write_depth_notes(notes, 255), again);
  require(again == notes);
}

void try_attachments(Span input) {
  const Attachments found = read_attachments(input);
  require(found.remarks.data.size() <= kMostUserBytes);
  require(read_attachments(write_attachments(found)) == found);
}

void try_access_unit(Span unit, const Framing& framing) {
  const AccessUnitContent before = read_access_unit(unit, framing);
  const Span side = unit.first(std::min<size_t>(unit.size(), 40));
  try {
    const AccessUnitContent after =
        read_access_unit(write_access_unit(unit, framing, side, PictureTag{1, 2}), framing);
    require(before.has_slice && after.has_slice && after.keyframe == before.keyframe);
    require(!after.side_data.empty());
  } catch (const InvalidInput&) {
    require(!before.has_slice);
  }
}

/// Each unit is a byte of length, a byte of flags, and a message.
void try_sequence(Span input) {
  Reader reader;
  Gatherer gatherer;
  while (input.size() > 2) {
    const Span body = input.subspan(2, std::min<size_t>(input[0], input.size() - 2));
    const PictureTag tag{input[1] & 7, (input[1] >> 3) & 7};
    std::shared_ptr<const Label> label;
    try {
      label = reader.read({input[1] >= 128, true, {sealed(body)}, tag}, {});
    } catch (const Unsupported&) {
      reader.restart();
    }
    if (label && label->recipe) {
      validate(label->recipe->format);
      const std::vector<DecodedPicture> whole = gatherer.add({label});
      require(whole.empty() || std::ssize(whole) == label->pictures());
    }
    input = input.subspan(2 + body.size());
  }
}

void try_weight_set(Span input) {
  try {
    const WeightSet set(std::string(input.begin(), input.end()));
    require(set.table(ViewKind::kRows, "luma", 2).size() == 2);
  } catch (const InvalidInput&) {
  }
}

}  // namespace
}  // namespace mvd

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using namespace mvd;
  if (size == 0) return 0;
  const Span input(data + 1, size - 1);
  switch (data[0] & 3) {
    case 0:
      try_side_data(input);
      try_depth_notes(input);
      try_attachments(input);
      break;
    case 1:
      try_access_unit(input, {static_cast<Codec>((data[0] >> 2) & 1), (data[0] >> 3) % 5});
      break;
    case 2:
      try_sequence(input);
      break;
    default:
      try_weight_set(input);
  }
  return 0;
}
