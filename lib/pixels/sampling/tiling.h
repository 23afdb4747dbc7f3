// The texture of an instant, into and out of its packed pictures.
#pragma once

#include <span>

#include "image/workers.h"
#include "pixels/sampling/resample.h"

namespace mvd {

/// Where the tiles leave some, makes the pictures grey.
void fill_gaps(const Arrangement& arrangement, const std::vector<Picture>& pictures);

/// Samples each view into its tile, and paints mid-grey what no tile covers.
/// `prefilter` runs from 0 to 1.
void pack_views(std::span<const ConstPicture> views, const Arrangement& arrangement,
                double prefilter, const std::vector<Picture>& pictures, Workers& workers);

/// Interpolates each view to full size. The buffers are of that size, and get their borders.
void unpack_views(const std::vector<ConstPicture>& pictures, const Arrangement& arrangement,
                  std::span<const PictureBuffer* const> views, Workers& workers);

}  // namespace mvd
