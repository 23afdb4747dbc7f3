// Depth tiles back into codes.
#pragma once

#include "pixels/depth/guidance.h"
#include "pixels/depth/holes.h"
#include "pixels/depth/note.h"
#include "pixels/sampling/arrangement.h"

namespace mvd {

/// A map's tiles in the decoded pictures.
struct DepthSource {
  const std::vector<ConstPicture>& pictures;
  const StreamFormat& format;
  const ViewTiles& tiles;
  // Where holes go apart.
  DepthRange range{};
  const HoleMask* holes = nullptr;

  // Of the samples that were kept.
  int width() const;
  int height() const;
  /// Writes rows [begin, end) of them from row 0 of `to`, which is padded. Past the top and the
  /// bottom, the edge repeats.
  void unpack(int begin, int end, Codes to) const;
  /// Row `y` of the tile as if it had no holes. `codes` is padded.
  void read_row(int y, uint16_t* codes) const;
};

/// For a map whose coding error is about `error` codes.
Tolerances tolerances_for(const DepthScale& scale, int error);

}  // namespace mvd
