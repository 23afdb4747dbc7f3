#pragma once

#include "common/positions.h"
#include "common/refs.h"
#include "pixels/fusion/recipe.h"

namespace mvd::gst {

/// The fields of `stats` that both ends have.
inline void add_recipe_stats(GstStructure* stats, const Recipe& recipe) {
  const StreamFormat& format = recipe.format;
  gst_structure_set(stats, "layout", G_TYPE_STRING, name(format.layout), "packing", G_TYPE_STRING,
                    name(format.packing), "scale-x", G_TYPE_INT, format.scale.across, "scale-y",
                    G_TYPE_INT, format.scale.down, "effort", G_TYPE_STRING, name(format.effort),
                    "fusion", G_TYPE_STRING, name(recipe.weights.method), "matched", G_TYPE_BOOLEAN,
                    static_cast<gboolean>(recipe.fusion->preparation().matches), "polished",
                    G_TYPE_BOOLEAN, static_cast<gboolean>(recipe.weights.is_polished()), nullptr);
  const DepthFormat& depth = format.depth;
  gst_structure_set(stats, "views", G_TYPE_INT, format.views, "depth-views", G_TYPE_INT,
                    int{depth.view_mask}, "depth-format", G_TYPE_STRING, name(depth.units),
                    "projection", G_TYPE_STRING, name(format.projection), nullptr);
  // It is empty where every view k stands at k.
  const int placed = format.positions == StreamFormat().positions ? 0 : format.views;
  gst_structure_set(stats, "positions", G_TYPE_STRING,
                    words_for(std::span(format.positions).first(placed)).c_str(), nullptr);
  const auto [centre_x, centre_y, focal_length_y] = lens_of(format);
  for (const auto& [field, value] : {std::pair{"focal-length", format.camera.focal_length_px},
                                     {"focal-length-y", focal_length_y},
                                     {"centre-x", centre_x},
                                     {"centre-y", centre_y},
                                     {"baseline", format.camera.baseline_mm},
                                     {"disparity-scale", depth.disparity_scale},
                                     {"z-near", depth.z_near_mm},
                                     {"z-far", depth.z_far_mm}}) {
    gst_structure_set(stats, field, G_TYPE_DOUBLE, double{value}, nullptr);
  }
}

}  // namespace mvd::gst
