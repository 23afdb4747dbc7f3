// The texture of an instant, into and out of its packed pictures.
#pragma once

#include <optional>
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

/// The same at any scale. Gives the views at the size at which they are fused.
std::vector<ConstPicture> pack_scaled_views(std::span<const ConstPicture> views,
                                            const Arrangement& arrangement, Scale scale,
                                            double prefilter, const std::vector<Picture>& pictures,
                                            Workers& workers);

/// Where the views already lie in memory as their tiles would, the pictures that they make up.
std::optional<std::vector<ConstPicture>> already_packed(std::span<const ConstPicture> views,
                                                        const Arrangement& arrangement);

/// Interpolates the first `planes` of each view to full size. The buffers are of that size, and get
/// their borders.
void unpack_views(const std::vector<ConstPicture>& pictures, const Arrangement& arrangement,
                  std::span<const PictureBuffer* const> views, Workers& workers,
                  int planes = kPlanes);

}  // namespace mvd
