#include "format/depth_notes.h"

#include <climits>

#include "codec/bits.h"
#include "pixels/depth/holes.h"

namespace mvd {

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

}  // namespace mvd
