#include "pixels/fusion/wiener.h"

#include "pixels/fusion/class_table.h"

namespace mvd {
namespace {

WienerLimits limits_for(const StreamFormat& format, const Weights& weights, bool chroma) {
  const int sigma_q4 = noise_q4(weights.noise) / (chroma ? 2 : 1);
  const auto scaled = [sigma_q4](int least, int quarters, int most) {
    return static_cast<uint8_t>(std::min(least + sigma_q4 * quarters / 64, most));
  };
  return {.flat = scaled(2, 4, 255),
          .misfit = weights.alone ? std::array<uint8_t, 2>{}
                                  : std::array{scaled(4, 12, 254), scaled(10, 30, 255)},
          .own_clip = scaled(12, 16, 63),
          .detail_clip = scaled(8, 12, 63),
          .brief = is_brief(format),
          .alone = weights.alone};
}

}  // namespace

GuidedRow Wiener::guided_row(const Instant& instant, int view, int plane, int y) const {
  const ByteBuffer& own = instant.views[view].interpolated[plane];
  // There is no guide, and what stands in its place counts for nothing.
  if (alone_) return {own.row(y), own.row(y), own.row(y), own.stride, own.width};
  const Guide& guide = instant.views[view].guides[plane];
  return {own.row(y), guide.detail.row(y), guide.context.row(y / kCell), own.stride, own.width};
}

GuidedRow part_of(const GuidedRow& row, int left, int width) {
  return {row.own + left, row.detail + left, row.context + left, row.stride, width};
}

std::array<int, 2> dropped_in_row(const Instant& instant, int view, int y) {
  const Lattice& lattice = instant.arrangement.views[view].texture.lattice;
  return {lattice.keeps(0, y) ? 0 : 1, lattice.keeps(1, y) ? 0 : 1};
}

Wiener::Wiener(const StreamFormat& format, const Weights& weights, Grade most)
    : set_(WeightSet::find(weights)),
      luma_only_(weights.luma_only),
      alone_(weights.alone),
      most_(most),
      limits_{limits_for(format, weights, false), limits_for(format, weights, true)} {
  for (const ViewTiles& tiles : arrange(format).views) kinds_.push_back(tiles.kind);
  std::sort(kinds_.begin(), kinds_.end());
  kinds_.erase(std::unique(kinds_.begin(), kinds_.end()), kinds_.end());
  add_banks(true);
  end_chroma_groups();
  if (most == Grade::kFilter || is_brief(format)) add_banks(false);
}

Wiener::Wiener(const StreamFormat& format, const Weights& weights)
    : Wiener(format, weights, Grade::kFilter) {
  finish(weights);
}

void Wiener::add_banks(bool chroma) {
  for (const ViewKind kind : kinds_) {
    Bank& added = banks_[static_cast<int>(kind)][chroma ? 1 : 0];
    added.has_dropped = kind != ViewKind::kFull && kind != ViewKind::kBase;
    const size_t count = size_t{added.has_dropped ? 2U : 1U} * kClasses * kWienerTaps;
    added.first_group =
        add_groups({kWienerTaps, 1.0 / 64}, set_->table(kind, chroma ? "chroma" : "luma", count));
  }
}

void Wiener::finish(const Weights& weights) {
  apply_deltas(weights);
  for (auto& pair : banks_) {
    for (Bank& each : pair) {
      if (each.first_group < 0) continue;
      for (int dropped = 0; dropped < (each.has_dropped ? 2 : 1); ++dropped) {
        std::array<int16_t, size_t{kClasses} * kWienerTaps> used{};
        const int16_t* values = group_values(each.first_group + dropped * kClasses);
        for (int k = 0; k < std::ssize(used); ++k) {
          if (has_tap(limits_[0].taps(), k % kWienerTaps)) used[k] = values[k];
        }
        each.tables[dropped] = make_class_table(used.data(), kClasses, kWienerTaps);
      }
    }
  }
}

const Wiener::Bank& Wiener::bank(const Instant& instant, int view, int plane) const {
  return banks_[static_cast<int>(instant.arrangement.views[view].kind)][plane == 0 ? 0 : 1];
}

std::vector<int> Wiener::weights_of(ViewKind kind, int plane) const {
  const Bank& filters = banks_[static_cast<int>(kind)][plane == 0 ? 0 : 1];
  std::vector<int> weights;
  if (filters.first_group < 0 || !changes(plane)) return weights;
  for (int dropped = 0; dropped < (filters.has_dropped ? 2 : 1); ++dropped) {
    for (int c = 0; c < kClasses; ++c) {
      for (const auto& tap : filters.tables[dropped].weights) weights.push_back(tap[c]);
    }
  }
  return weights;
}

void Wiener::change_rows(const Instant& instant, int view, int plane, int top, Bytes to) const {
  const InstantView& given = instant.views[view];
  const auto fuse_part = [&](const Area& area, Grade grade) {
    const Bytes part = to.crop(area.left, area.top - top, area.width(), area.bottom - area.top);
    if (grade == Grade::kNone) {
      copy(area.of(given.samples[plane]), part);
    } else {
      fuse_area(instant, view, plane, area, grade, part);
    }
  };
  given.grades.for_each_area(plane, {0, to.width, top, top + to.height}, most_grade(plane),
                             fuse_part);
}

void Wiener::fuse_area(const Instant& instant, int view, int plane, const Area& area,
                       Grade /*grade*/, Bytes to) const {
  const Bank& filters = bank(instant, view, plane);
  const auto wiener = kernels<FusionKernels>().wiener;
  for (int y = area.top; y < area.bottom; ++y) {
    const auto dropped = dropped_in_row(instant, view, y);
    wiener(part_of(guided_row(instant, view, plane, y), area.left, area.width()), limits(plane),
           {&filters.tables[dropped[0]], &filters.tables[dropped[1]]}, to.row(y - area.top));
  }
}

void Wiener::classify(const Instant& instant, int view, int y, uint8_t* classes) const {
  kernels<FusionKernels>().classify(guided_row(instant, view, 0, y), limits_[0], classes);
}

}  // namespace mvd
