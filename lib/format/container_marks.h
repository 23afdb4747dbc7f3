// What MP4 and Matroska say of stereo and of projection, by Google's Spherical Video V2, and the
// edit list by which an MP4 file in fragments makes up for B-frames.
//
// GStreamer's muxers cannot write these. But they copy the codec's configuration record into their
// header, whatever its length. So the marks ride there, and are then put in their place. That moves
// no other byte of the file.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "pixels/sampling/format.h"

namespace mvd {

enum class FileKind : uint8_t { kMp4, kMatroska };

/// What to append to the record; empty if there is nothing to say. Matroska's StereoMode is the
/// muxer's own work.
std::vector<uint8_t> container_marks(FileKind kind, bool is_side_by_side, Projection projection);

/// `record` ends in marks of that size. False, with nothing changed, unless `header` holds it.
bool settle_marks(FileKind kind, std::span<uint8_t> header, std::span<const uint8_t> record,
                  size_t marks_size);

/// What to append after the marks, where the first picture is decoded before it is shown.
std::vector<uint8_t> edit_list();

/// `record` ends in that list, which then starts the track so many nanoseconds into its media.
/// False, with nothing changed, unless `header` holds it.
bool settle_edit_list(std::span<uint8_t> header, std::span<const uint8_t> record, int64_t lead);

}  // namespace mvd
