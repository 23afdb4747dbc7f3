// Depth tiles back into codes.
#pragma once

#include "depth/guidance.h"
#include "depth/holes.h"
#include "depth/note.h"
#include "sampling/arrangement.h"

namespace mvd {

/// A map's tiles in the decoded pictures.
struct DepthSource {
  const std::vector<ConstPicture>& pictures;
  const StreamFormat& format;
  const ViewTiles& tiles;
  // Where holes go apart.
  DepthRange range{};
  const HoleMask* holes = nullptr;

  /// For one code for each sample that was kept.
  void make_room(CodeBuffer& kept) const;
  /// Writes rows [begin, end) of `kept`, and their border.
  void unpack(const CodeBuffer& kept, int begin, int end) const;
  /// Row `y` of the tile as if it had no holes. `codes` is padded.
  void read_row(int y, uint16_t* codes) const;
};

/// For a map whose coding error is about `error` codes.
Tolerances tolerances_for(const DepthScale& scale, int error);

}  // namespace mvd
