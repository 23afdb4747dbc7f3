// Small square pieces of luma, by which the sender judges a scene.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "image/patch.h"
#include "image/plane.h"

namespace mvd {

struct Patch {
  int view;
  int x;
  int y;
  std::array<uint8_t, kPatchArea> samples;
};

/// Spread evenly over the views after the first, at places that depend on their size alone.
std::vector<Patch> take_patches(std::span<const ConstPicture> views);

/// True if the patches of two instants show different scenes.
bool is_cut(const std::vector<Patch>& before, const std::vector<Patch>& now);

/// Of a sample.
double mean_change(const std::vector<Patch>& before, const std::vector<Patch>& now);

/// The share of the patches that have hardly changed, of those that have contrast.
double still_share(const std::vector<Patch>& before, const std::vector<Patch>& now);

}  // namespace mvd
