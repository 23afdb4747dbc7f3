// Forward warping of a row, a vector at a time. Included once for each Highway target.
#if defined(MVD_IMAGE_SCATTER_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef MVD_IMAGE_SCATTER_INL_H
#undef MVD_IMAGE_SCATTER_INL_H
#else
#define MVD_IMAGE_SCATTER_INL_H
#endif

#include <algorithm>
#include <array>

#include "image/simd-inl.h"

#if HWY_TARGET != HWY_SCALAR
HWY_BEFORE_NAMESPACE();
namespace mvd::HWY_NAMESPACE {

struct Points {
  VI16 values;
  VI16 moves;  ///< In whole samples, to the right.
};

/// As `scatter_plainly` in scatter.h.
template <class PointsAt>
HWY_INLINE void scatter(const PointsAt& points_at, bool moves_right, int16_t* to, int width) {
  constexpr int kLanes = kBytes / 2;
  const int last = (width - 1) / kLanes * kLanes;
  const int step = moves_right ? -1 : 1;
  for (int x = moves_right ? last : 0; x >= 0 && x <= last; x += step * kLanes) {
    const auto [values, moves] = points_at(x);
    const auto fits = [&](int move) {
      return x + move >= 0 && x + std::max(move, 0) + kLanes <= width;
    };
    const int move = hn::GetLane(moves);
    const auto differs = moves != words(move);
    if (hn::AllFalse(i16, differs) && fits(move)) {
      store(values, to + x + move);
      continue;
    }
    std::array<int16_t, kLanes> lands;
    store(moves, lands.data());
#if HWY_ARCH_X86 && HWY_MAX_BYTES >= 64
    // A slope or an edge mostly has two moves in a vector, which masked stores can make.
    const int other = lands[std::max<int>(hn::FindFirstTrue(i16, differs), 0)];
    if (hn::AllFalse(i16, hn::And(differs, moves != words(other))) && fits(move) && fits(other)) {
      const int early = moves_right ? std::min(move, other) : std::max(move, other);
      for (const int each : {early, move + other - early})
        hn::BlendedStore(values, moves == words(each), i16, to + x + each);
      continue;
    }
#endif
    std::array<int16_t, kLanes> spilt;
    store(values, spilt.data());
    store(hn::Clamp(hn::Iota(i16, 0) + words(x) + moves, words(-2), words(width + 1)),
          lands.data());
    const int count = std::min(kLanes, width - x);
    if (moves_right) {
      for (int k = count - 1; k >= 0; --k) to[lands[k]] = spilt[k];
    } else {
      for (int k = 0; k < count; ++k) to[lands[k]] = spilt[k];
    }
  }
}

}  // namespace mvd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif
#endif
