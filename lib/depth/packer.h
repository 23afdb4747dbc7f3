// Depth maps into their tiles.
#pragma once

#include <optional>
#include <span>

#include "image/workers.h"
#include "sampling/arrangement.h"

namespace mvd {

/// Completes `format.depth` for an encoder at about `qp` (0 is lossless): the layout, where `asked`
/// is empty; the fine tile; and for millimetres, a z-near or z-far that is 0. Call it before
/// `validate`.
void choose_depth_coding(StreamFormat& format, std::optional<DepthLayout> asked, double qp);

/// `maps` are by view, with the stride in bytes and the width in samples. A map with no data is
/// sent as unknown. Call it after `pack_views`.
void pack_depth(std::span<const ConstBytes> maps, const StreamFormat& format,
                const Arrangement& arrangement, const std::vector<Picture>& pictures,
                Workers& workers);

}  // namespace mvd
