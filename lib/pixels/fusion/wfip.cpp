#include "pixels/fusion/wfip.h"

#include "image/error.h"

namespace mvd {
namespace {

constexpr int kBlock = 16;
constexpr int kPatternThreshold = 17;

using Pattern = Wfip::Pattern;
using enum Wfip::Group;

Pattern pattern_of(const std::array<int, 4>& ring) {
  const auto size = [&](int k) { return std::abs(ring[k % 4]); };
  const auto turned = [&](Wfip::Group group, int by) {
    Pattern pattern{group, ring};
    std::rotate(pattern.errors.begin(), pattern.errors.begin() + by, pattern.errors.end());
    return pattern;
  };
  for (const int k : {0, 1}) {
    if (size(k) + size(k + 2) - size(k + 1) - size(k + 3) > kPatternThreshold) {
      return turned(kOpposite, k);
    }
  }
  for (const int k : {0, 2, 3, 1}) {
    if (size(k) + size(k + 1) - size(k + 2) - size(k + 3) > kPatternThreshold) {
      return turned(kAdjacent, k);
    }
  }
  return turned(kEven, 0);
}

}  // namespace

Pattern Wfip::pattern_at(Plane<const int16_t> errors, int x, int y) {
  const auto diagonals = [&](int at_x, int at_y) {
    std::array<int, 4> ring{};
    for (int k = 0; k < 4; ++k) {
      ring[k] = errors.clamped((at_x + kDiagonalRing[k].dx) / 2, (at_y + kDiagonalRing[k].dy) / 2);
    }
    return ring;
  };
  if (x % 2 == 1 && y % 2 == 1) return pattern_of(diagonals(x, y));
  std::array<int, 4> ring{};
  for (int k = 0; k < 4; ++k) {
    const Offset by = kAxialRing[(k + y % 2) % 4];  // Starts at a kept sample.
    if (k % 2 == 0) {
      ring[k] = errors.clamped((x + by.dx) / 2, (y + by.dy) / 2);
    } else {
      const auto four = diagonals(x + by.dx, y + by.dy);
      ring[k] = (four[0] + four[1] + four[2] + four[3] + 2) >> 2;
    }
  }
  return pattern_of(ring);
}

Wfip::Wfip(const StreamFormat& format, const Weights& weights)
    : base_view_(base_view(format.views)),
      across_(ceil_div(format.width, kBlock)),
      down_(ceil_div(format.height, kBlock)),
      blocks_(across_ * down_ * (format.views - 1)),
      choices_(weights.choices) {
  if (format.layout != Layout::kMixed) {
    throw InvalidInput(text("fusion=wfip learns from a full-size view, but the layout is ",
                            name(format.layout), "; use layout=mixed"));
  }
  if (!choices_.empty() && std::ssize(choices_) != blocks_) {
    throw InvalidInput(text("fusion=wfip has choices for ", choices_.size(),
                            " blocks, but the views have ", blocks_));
  }
  add_groups({4, 1.0 / 64}, std::array<int16_t, 4 * kGroups>{});
  apply_deltas(weights);
}

void Wfip::fuse(const Instant& instant, const Picture& out, Workers& workers) const {
  for_each_strip(instant, out, workers, [&](int view, int plane, Bytes to, int begin, int end) {
    copy_interpolated(instant, view, plane, to, begin, end);
  });
  for (int view = 0; view < instant.format().views; ++view) {
    if (view == base_view_) continue;
    const WfipEstimate mixed = mix(estimates(instant, view, workers), view, choices_);
    const Bytes to = side_by_side_part(out, view, instant.format().views)[0];
    workers.run(to.height, [&](int y) {
      for (int x = 0; x < to.width; ++x) {
        if (!is_dropped(x, y)) continue;
        const Pattern pattern = pattern_at(mixed.errors, x, y);
        int sum = 32;
        for (int k = 0; k < 4; ++k) sum += group_values(pattern.group)[k] * pattern.errors[k];
        to.row(y)[x] = clamp_u8(mixed.luma.row(y)[x] + (sum >> 6));
      }
    });
  }
}

int Wfip::block_of(int view, int x, int y) const {
  return ((view > base_view_ ? view - 1 : view) * down_ + y / kBlock) * across_ + x / kBlock;
}

Wfip::Estimates Wfip::estimates(const Instant& instant, int view, Workers& workers) const {
  const InstantView& own = instant.views[view];
  const ConstBytes warped = own.warped_luma[view > base_view_ ? 0 : 1];
  return {estimate_within_view(own.interpolated[0], workers),
          estimate_between_views(own.interpolated[0], warped, workers)};
}

WfipEstimate Wfip::mix(Estimates both, int view, const std::vector<bool>& choices) const {
  const auto into = [&]<class T>(const PlaneBuffer<T>& within, const PlaneBuffer<T>& between,
                                 int step) {
    for (int y = 0; y < within.height; ++y) {
      for (int x = 0; x < within.width; ++x) {
        T& value = within.row(y)[x];
        const int other = between.row(y)[x];
        if (choices.empty()) {
          const int tenths = 6 * other + 4 * value;
          value = static_cast<T>((tenths + (tenths < 0 ? -5 : 5)) / 10);
        } else if (choices[block_of(view, x * step, y * step)]) {
          value = static_cast<T>(other);
        }
      }
    }
  };
  into(both.within.luma, both.between.luma, 1);
  into(both.within.errors, both.between.errors, 2);
  return std::move(both.within);
}

}  // namespace mvd
