// Between a plane and the samples that a lattice keeps of it.
#pragma once

#include <vector>

#include "image/buffer.h"
#include "pixels/sampling/arrangement.h"

namespace mvd {

struct Tap {
  int dx;
  int dy;
  int weight;  ///< Of 128.
};
using Filter = std::vector<Tap>;

/// The filters of one view: `across` works where columns are dropped, `down` where rows are.
struct Filters {
  Filter across;
  Filter down;
};

/// `strength` runs from 0 (plain decimation) to 1 (the whole low-pass filter).
Filters prefilters(ViewKind kind, double strength);
/// They give a dropped sample from the kept ones around it.
Filters interpolators(ViewKind kind);

/// Writes rows [begin, end) of `tile`. Where the tile is larger than needed, the edge repeats.
void reduce(ConstBytes plane, const Lattice& lattice, const Filters& filters, Bytes tile, int begin,
            int end);

/// Writes rows [begin, end) of `plane`, with their border.
void enlarge(ConstBytes tile, const Lattice& lattice, const Filters& filters,
             const ByteBuffer& plane, int begin, int end);

}  // namespace mvd
