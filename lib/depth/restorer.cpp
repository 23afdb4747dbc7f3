#include "depth/restorer.h"

#include <bit>

#include "depth/cleaner.h"
#include "depth/kernels.h"
#include "depth/unpacker.h"
#include "depth/upsampler.h"

namespace mvd {
namespace {

constexpr int kStripRows = 32;

Tolerances tolerances_for(const DepthFormat& depth, const DepthScale& scale, int noise_q4) {
  // The fine tile corrects part of the coarse one's error.
  const int error = std::min(noise_q4 * kLevel / 16, 12 * kLevel) / (depth.fine_bits != 0 ? 2 : 1);
  const int step = scale.surface_step();
  return {
      .surface = step + 3 * error / 2, .noise = step / 2 + 3 * error / 4, .edge = 2 * step + error};
}

/// The work on one instant that crosses views. It goes a row of all maps at a time.
struct Rig {
  const StreamFormat& format;
  const Arrangement& arrangement;
  std::span<const ConstPicture> views;
  const DepthMaps& maps;
  DepthScale scale;
  Tolerances tolerances;

  const Lattice& lattice(int view) const { return arrangement.views[view].depth.lattice; }
  TextureGuide texture(int view) const { return {views[view], format.depth}; }

  /// Row `y` of the nearest map on each side of `view`.
  std::span<CrossView> neighbours(int view, int y) const {
    thread_local std::array<CrossView, 2> found;
    const float size = static_cast<float>(format.depth.width) / static_cast<float>(format.width);
    size_t count = 0;
    for (const int step : {-1, 1}) {
      int other = view + step;
      while (other >= 0 && other < format.views && !format.depth.has(other)) other += step;
      if (other < 0 || other == format.views) continue;
      found[count++].look(scale, maps[other].row(y), format.depth.width,
                          (format.positions[other] - format.positions[view]) * size);
    }
    return {found.data(), count};
  }

  void restore_dropped(int y) const {
    for (int view = 0; view < format.views; ++view) {
      if (!format.depth.has(view) || lattice(view).keeps_row(y)) continue;
      restore_row(neighbours(view, y), texture(view), tolerances.surface, maps[view], y);
    }
  }

  /// The maps were coded apart, so where two show one surface, their mean has less error.
  void reconcile_kept(int y) const {
    thread_local CodeBuffer seen;
    seen.resize(format.depth.width, format.views);
    const auto is_kept = [&](int view) {
      return format.depth.has(view) && lattice(view).keeps_row(y);
    };
    for (int view = 0; view < format.views; ++view) {
      if (!is_kept(view)) continue;
      std::fill_n(seen.row(view), seen.width, 0);
      for (CrossView& neighbour : neighbours(view, y)) neighbour.project(seen.row(view));
    }
    for (int view = 0; view < format.views; ++view) {
      if (!is_kept(view)) continue;
      kernels<DepthKernels>().reconcile(maps[view].row(y), seen.row(view), tolerances.surface,
                                        seen.width);
    }
  }
};

}  // namespace

void DepthRestorer::restore(const StreamFormat& format, const Arrangement& arrangement,
                            const std::vector<ConstPicture>& pictures,
                            std::span<const ConstPicture> views, int noise_q4, DepthMaps& maps,
                            Workers& workers) {
  const DepthFormat& depth = format.depth;
  const DepthScale scale(format);
  const Rig rig{format, arrangement, views, maps, scale, tolerances_for(depth, scale, noise_q4)};
  const bool lossy = noise_q4 != 0;
  for (int view = 0; view < format.views; ++view) {
    if (!depth.has(view)) continue;
    const Lattice& lattice = rig.lattice(view);
    maps[view].resize(depth.width, depth.height);
    decoded_[view].resize(ceil_div(depth.width - lattice.phase_x, lattice.step_x),
                          ceil_div(depth.height - lattice.phase_y, lattice.step_y));
    if (lossy) cleaned_[view].resize(decoded_[view].width, decoded_[view].height);
  }
  const auto kept_rows = [&](int view) { return depth.has(view) ? decoded_[view].height : 0; };
  workers.run_strips(format.views, kept_rows, kStripRows, [&](int view, int begin, int end) {
    unpack_depth(pictures, format, arrangement.views[view], decoded_[view], begin, end);
    decoded_[view].extend(begin, end);
  });
  workers.run_strips(format.views, kept_rows, kStripRows, [&](int view, int begin, int end) {
    const Lattice& lattice = rig.lattice(view);
    const CodeBuffer& kept = lossy ? cleaned_[view] : decoded_[view];
    if (lossy) {
      clean_depth(decoded_[view], rig.tolerances, kept, begin, end);
      kept.extend(begin, end);
    }
    for (int row = begin; row < end; ++row) {
      const int y = row * lattice.step_y + lattice.phase_y;
      if (lattice.step_x == 1) {
        std::copy_n(kept.row(row), depth.width, maps[view].row(y));
      } else {
        restore_columns(kept.row(row), lattice.phase_x, rig.texture(view), rig.tolerances.surface,
                        maps[view], y);
      }
    }
  });

  const auto each_row = [&](void (Rig::*step)(int) const) {
    workers.run_rows(depth.height, kStripRows, [&](int begin, int end) {
      for (int y = begin; y < end; ++y) (rig.*step)(y);
    });
  };
  const bool drops_rows = depth.layout != DepthLayout::kFull;
  if (drops_rows) each_row(&Rig::restore_dropped);
  if (!lossy || std::has_single_bit(depth.view_mask)) return;
  each_row(&Rig::reconcile_kept);
  if (drops_rows) each_row(&Rig::restore_dropped);
}

}  // namespace mvd
