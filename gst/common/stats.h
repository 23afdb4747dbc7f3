#pragma once

#include "common/refs.h"
#include "fusion/recipe.h"

namespace mvd::gst {

/// The fields of `stats` that both ends have.
inline void add_recipe_stats(GstStructure* stats, const Recipe& recipe) {
  const StreamFormat& format = recipe.format;
  gst_structure_set(stats, "layout", G_TYPE_STRING, name(format.layout), "packing", G_TYPE_STRING,
                    name(format.packing), "scale-x", G_TYPE_INT, format.scale.across, "scale-y",
                    G_TYPE_INT, format.scale.down, "effort", G_TYPE_STRING, name(format.effort),
                    "fusion", G_TYPE_STRING, name(recipe.weights.method), "matched", G_TYPE_BOOLEAN,
                    static_cast<gboolean>(recipe.fusion->preparation().matches), nullptr);
}

}  // namespace mvd::gst
