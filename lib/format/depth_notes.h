// The notes of a picture's depth maps, as bytes.
#pragma once

#include "format/sealed.h"
#include "pixels/depth/note.h"

namespace mvd {

constexpr Uuid kDepthNotesUuid{0x6D, 0x76, 0x64, 0x5A, 0x1C, 0xD3, 0x4E, 0x87,
                               0xA4, 0x6B, 0x92, 0x3F, 0xE8, 0x51, 0x0D, 0x7C};

/// Of the views whose bits are set in `view_mask`, and that have one.
std::vector<uint8_t> write_depth_notes(const DepthNotes& notes, int view_mask);
/// Adds to `notes`. Throws InvalidInput, and adds none, for bytes that are past a limit.
void read_depth_notes(std::span<const uint8_t> bytes, DepthNotes& notes);

}  // namespace mvd
