#include "pixels/depth/restorer.h"

#include <bit>
#include <utility>

#include "pixels/depth/cleaner.h"
#include "pixels/depth/corrections.h"
#include "pixels/depth/kernels.h"
#include "pixels/depth/upsampler.h"

namespace mvd {
namespace {

constexpr int kStripRows = 32;

/// Unpacks and cleans kept rows from `begin` on, while they are in the cache.
void read_strip(const DepthSource& source, const DepthScale& scale, int noise, int begin,
                Codes to) {
  if (noise == 0) return source.unpack(begin, begin + to.height, to);
  thread_local CodeBuffer decoded;
  decoded.resize(to.width, to.height + 2 * kCleaningReach);
  source.unpack(begin - kCleaningReach, begin + to.height + kCleaningReach, decoded);
  for (int y = 0; y < decoded.height; ++y) repeat_ends(decoded.row(y), to.width, kCleaningReach);
  clean_depth(decoded.crop(0, kCleaningReach, to.width, to.height), tolerances_for(scale, noise),
              to);
}

/// A dropped sample is unknown if the mask says so. Else it takes the nearer of the samples above
/// and below, or what the tile has there.
void follow_mask(const DepthSource& source, const HoleMask& holes, Codes map, int y) {
  thread_local CodeBuffer line;
  const Lattice& lattice = source.tiles.depth.lattice;
  uint16_t* row = map.row(y);
  bool has_line = false;
  for (int x = 0; (x = static_cast<int>(std::find(row + x, row + map.width, 0) - row)) < map.width;
       ++x) {
    if (holes.at(x, y)) continue;
    if (!lattice.keeps_row(y)) {
      row[x] = std::max(y > 0 ? map.row(y - 1)[x] : 0, y + 1 < map.height ? map.row(y + 1)[x] : 0);
    } else if (!lattice.keeps(x, y)) {
      row[x] = std::max(x > 0 ? row[x - 1] : 0, x + 1 < map.width ? row[x + 1] : 0);
    } else {
      continue;
    }
    if (row[x] != 0) continue;
    if (!std::exchange(has_line, true)) {
      line.resize(source.tiles.depth.width, 1);
      source.read_row(y / lattice.step_y, line.data);
    }
    row[x] = line.data[x / lattice.step_x];
  }
  holes.punch(y, 0, 1, row);
}

/// The work on one instant that crosses views. It goes a row of all maps at a time.
struct Rig {
  const StreamFormat& format;
  const Arrangement& arrangement;
  std::span<const ConstPicture> views;
  const DepthMaps& maps;
  const std::array<Sides, kMaxViews>& sides;
  DepthScale scale;
  Tolerances tolerances;
  std::array<const DepthNote*, kMaxViews> notes;  ///< Null for a view with nothing to restore.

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
      if (notes[view] == nullptr || lattice(view).keeps_row(y)) continue;
      restore_row(neighbours(view, y), sides[view].below((y - lattice(view).phase_y) >> 1),
                  texture(view), tolerances.surface, maps[view], y);
    }
  }

  /// The maps were coded apart, so where two show one surface, their mean has less error.
  void reconcile_kept(int y) const {
    thread_local CodeBuffer seen;
    seen.resize(format.depth.width, format.views);
    const auto is_kept = [&](int view) {
      return notes[view] != nullptr && lattice(view).keeps_row(y);
    };
    for (int view = 0; view < format.views; ++view) {
      if (!is_kept(view)) continue;
      project_all(neighbours(view, y), seen.row(view), seen.width);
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
                            const std::vector<ConstPicture>& pictures, const DepthNotes& notes,
                            std::span<const ConstPicture> views, int noise_q4, DepthMaps& maps,
                            Workers& workers) {
  const DepthFormat& depth = format.depth;
  const DepthScale scale(format);
  const bool drops_rows = depth.layout != DepthLayout::kFull;
  // The fine tile corrects part of the coarse one's error.
  const DepthNote usual{.noise = std::min(noise_q4 * kLevel / 16, 12 * kLevel) /
                                 (depth.fine_bits != 0 ? 2 : 1)};
  std::array<const DepthNote*, kMaxViews> note_of{};
  int noise = 0;
  bool is_final = false;
  for (int view = 0; view < format.views; ++view) {
    if (!depth.has(view)) continue;
    maps[view].resize(depth.width, depth.height);
    const std::optional<DepthNote>& note = notes[view];
    note_of[view] = !depth.apart ? &usual : note ? &*note : nullptr;
    if (note_of[view] == nullptr) {
      fill<uint16_t>(maps[view], 0);
      continue;
    }
    noise = std::max(noise, note_of[view]->noise);
    is_final |= note_of[view]->is_final;
  }
  const Rig rig{format, arrangement, views, maps, sides_, scale, tolerances_for(scale, noise),
                note_of};
  const auto source = [&](int view) {
    return DepthSource{pictures, format, arrangement.views[view], note_of[view]->range,
                       depth.apart ? &holes_[view] : nullptr};
  };
  const bool drops_columns = depth.layout == DepthLayout::kQuarter;
  const auto kept = [&](int view) -> Codes {
    if (drops_columns) return narrow_[view];
    const Lattice& lattice = rig.lattice(view);
    return {maps[view].row(lattice.phase_y), maps[view].stride * lattice.step_y, depth.width,
            source(view).height()};
  };
  const auto each_map = [&](const std::function<void(int, const DepthNote&)>& job) {
    workers.run(format.views, [&](int view) {
      if (note_of[view] != nullptr) job(view, *note_of[view]);
    });
  };
  const auto each_strip = [&](const std::function<void(int, int, int)>& job) {
    workers.run_strips(
        format.views, [&](int view) { return note_of[view] != nullptr ? kept(view).height : 0; },
        kStripRows, job);
  };

  each_map([&](int view, const DepthNote& note) {
    if (drops_columns) narrow_[view].resize(source(view).width(), source(view).height());
    if (!depth.apart) return;
    holes_[view].reset(depth.width, depth.height);
    decode_holes(note.holes, note.hole_sixteenths, holes_[view]);
  });
  each_strip([&](int view, int begin, int end) {
    const Codes to = kept(view).crop(0, begin, kept(view).width, end - begin);
    read_strip(source(view), scale, note_of[view]->noise, begin, to);
  });
  each_map([&](int view, const DepthNote& note) {
    apply_corrections(note, kept(view));
    sides_[view].decode(depth.layout == DepthLayout::kRows ? note : usual, kept(view));
  });
  if (drops_columns) {
    each_strip([&](int view, int begin, int end) {
      const Lattice& lattice = rig.lattice(view);
      narrow_[view].extend(begin, end);
      for (int row = begin; row < end; ++row) {
        const int y = row * lattice.step_y + lattice.phase_y;
        restore_columns(kept(view).row(row), lattice.phase_x, rig.texture(view),
                        rig.tolerances.surface, maps[view], y);
        if (depth.apart) follow_mask(source(view), holes_[view], maps[view], y);
      }
    });
  }

  const auto each_row = [&](const std::function<void(int)>& step) {
    workers.run_rows(depth.height, kStripRows, [&](int begin, int end) {
      for (int y = begin; y < end; ++y) step(y);
    });
  };
  const auto restore_dropped = [&](int y) {
    rig.restore_dropped(y);
    for (int view = 0; view < format.views && depth.apart; ++view) {
      if (note_of[view] != nullptr && note_of[view]->hole_sixteenths != 0 &&
          !rig.lattice(view).keeps_row(y))
        follow_mask(source(view), holes_[view], maps[view], y);
    }
  };
  if (drops_rows) each_row(restore_dropped);
  if (noise == 0 || is_final || std::has_single_bit(depth.view_mask)) return;
  if (depth.apart && drops_rows) return;  // A second round gains too little on corrected rows.
  each_row([&](int y) { rig.reconcile_kept(y); });
  if (drops_rows) each_row(restore_dropped);
}

}  // namespace mvd
