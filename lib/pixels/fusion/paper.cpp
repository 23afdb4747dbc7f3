#include "pixels/fusion/paper.h"

#include <cmath>

#include "image/error.h"
#include "pixels/fusion/class_table.h"

namespace mvd {
namespace {

constexpr std::array<float, kPaperClasses> kPublishedEta{0, 0.5F, 1, 0.5F, 1};

/// Where the virtual view is this far from the kept samples above and below, on average, it shows
/// another surface. The paper's exact depth has no such places; coded or estimated depth has.
constexpr int kWrongSurface = 28;

/// Takes such samples out of `change`, as holes are.
void drop_wrong_surfaces(ConstBytes own, ConstBytes warped, int y, uint8_t* change) {
  const std::array rows{own.row(y - 1), warped.clamped_row(y - 1), own.row(y + 1),
                        warped.clamped_row(y + 1)};
  for (int x = 0; x < own.width; ++x) {
    const int misfit = std::abs(rows[0][x] - rows[1][x]) + std::abs(rows[2][x] - rows[3][x]);
    change[x] = misfit > 2 * kWrongSurface ? 128 : change[x];
  }
}

}  // namespace

void Paper::Candidates::compute(const Instant& instant, int view, int y) {
  const auto& kernel = kernels<FusionKernels>();
  const ByteBuffer& own = instant.views[view].interpolated[0];
  lines.resize(own.width, 5);
  kernel.direct(own.row(y), own.stride, classes(), directional(), own.width);
  for (int side = 0; side < 2; ++side) {
    uint8_t* change = changes().row(side);
    if (!has_neighbour(view, side, instant.format().views)) {
      std::fill_n(change, own.width, 128);
      continue;
    }
    kernel.difference(instant.views[view].warped_luma[side].row(y), directional(), change,
                      own.width);
    drop_wrong_surfaces(own, instant.views[view].warped_luma[side], y, change);
    const ByteBuffer& holes = instant.geometry->fields[view][side].occluded;
    for (int cell = 0; cell < holes.width; ++cell) {
      if (holes.row(y / kCell)[cell] != 0) std::fill_n(change + cell * kCell, kCell, 128);
    }
  }
}

bool Paper::is_fused(const Instant& instant, int view, int y) {
  return !instant.arrangement.views[view].texture.lattice.keeps_row(y) && y >= kReach &&
         y < instant.format().height - kReach;
}

Paper::Paper(const StreamFormat& format, const Weights& weights) : views_(format.views) {
  if (format.layout != Layout::kRows && format.layout != Layout::kFull) {
    throw InvalidInput(text("fusion=paper restores dropped rows, but the layout is ",
                            name(format.layout), "; use layout=rows"));
  }
  add_groups({2, 1.0 / 64}, Paper::from_eta(kPublishedEta));
  apply_deltas(weights);
}

void Paper::fuse(const Instant& instant, const Picture& out, Workers& workers) const {
  for_each_strip(instant, out, workers, [&](int view, int plane, Bytes to, int begin, int end) {
    copy_interpolated(instant, view, plane, to, begin, end);
    if (plane != 0) return;
    thread_local Candidates row;
    const ClassTable table = make_class_table(group_values(view * kPaperClasses), kPaperClasses, 2);
    for (int y = begin; y < end; ++y) {
      if (!is_fused(instant, view, y)) continue;
      row.compute(instant, view, y);
      kernels<FusionKernels>().filter(row.directional(), row.changes(), row.classes(),
                                      {&table, &table}, row.result());
      std::copy(row.result() + kReach, row.result() + to.width - kReach, to.row(y) + kReach);
    }
  });
}

void Paper::classify(const Instant& instant, int view, int y, uint8_t* classes) const {
  thread_local Candidates row;
  const int dropped = is_fused(instant, view, y) ? y : y ^ 1;
  row.compute(instant, view, std::min(dropped, instant.format().height - 1));
  for (int x = 0; x < row.lines.width; ++x) classes[x] = 3 * row.classes()[x];
}

std::vector<float> Paper::eta() const {
  std::vector<float> real;
  for (size_t k = 0; k < values().size(); k += 2) {
    real.push_back(1 - static_cast<float>(values()[k] + values()[k + 1]) / 64);
  }
  return real;
}

std::vector<int16_t> Paper::from_eta(std::span<const float> eta) const {
  const size_t groups = size_t{kPaperClasses} * views_;
  if (eta.size() != kPaperClasses && eta.size() != groups) {
    throw InvalidInput(text("eta has ", eta.size(),
                            " numbers; fusion=paper needs 5 (horizontal, "
                            "45 degrees, vertical, 135 degrees, undefined), or 5 for each view"));
  }
  std::vector<int16_t> whole(2 * groups);
  for (size_t group = 0; group < groups; ++group) {
    const float value = eta[group % eta.size()];
    if (!(value >= 0 && value <= 1)) {
      throw InvalidInput(text("eta holds ", value, "; for fusion=paper it runs from 0 to 1"));
    }
    const size_t side = group < kPaperClasses ? 1 : 0;
    whole[2 * group + side] = static_cast<int16_t>(std::lround(64 * (1 - value)));
  }
  return whole;
}

}  // namespace mvd
