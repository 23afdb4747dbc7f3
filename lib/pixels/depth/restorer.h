// From the decoded depth tiles of an instant to whole maps.
//
// `depth-layout=rows` follows the outline of cross-view down/up-sampling (Liu et al., 2012). The
// steps are our own; docs/depth-format.md describes them.
#pragma once

#include <span>

#include "image/workers.h"
#include "pixels/depth/sides.h"
#include "pixels/depth/unpacker.h"
#include "pixels/sampling/arrangement.h"

namespace mvd {

using DepthMaps = std::array<CodeBuffer, kMaxViews>;

class DepthRestorer {
 public:
  /// Writes the map of each view that has one. `views` are at full size. `noise_q4` is the root
  /// mean square coding error, for a format with no notes; at 0, every sample that was sent stays
  /// as it is.
  void restore(const StreamFormat& format, const Arrangement& arrangement,
               const std::vector<ConstPicture>& pictures, const DepthNotes& notes,
               std::span<const ConstPicture> views, int noise_q4, DepthMaps& maps,
               Workers& workers);

 private:
  std::array<HoleMask, kMaxViews> holes_;
  std::array<Sides, kMaxViews> sides_;
  DepthMaps narrow_;  // The kept samples, where columns are dropped.
};

}  // namespace mvd
