// Depth maps into their tiles.
#pragma once

#include <span>

#include "image/workers.h"
#include "pixels/depth/note.h"
#include "pixels/sampling/arrangement.h"

namespace mvd {

/// Completes `format.depth`, whose `apart` is set, for an encoder at about `qp` (0 is lossless):
/// the layout, where `asked` is empty; the fine tile; and for millimetres, a z-near or z-far that
/// is 0. Call it before `validate`.
void choose_depth_coding(StreamFormat& format, std::optional<DepthLayout> asked, double qp);

/// `map` has its stride in bytes and its width in samples. With no data, it is all unknown.
void read_map(ConstBytes map, const StreamFormat& format, CodeBuffer& codes, Workers& workers);

/// The samples of `codes` that `lattice` keeps, with their border. It may be `codes` itself.
const CodeBuffer& kept_samples(const CodeBuffer& codes, const Lattice& lattice, CodeBuffer& room);

/// `range` counts only where holes go apart. Call it after `pack_views`.
void pack_depth(ConstCodes codes, const StreamFormat& format, DepthRange range,
                const ViewTiles& tiles, const std::vector<Picture>& pictures);

}  // namespace mvd
