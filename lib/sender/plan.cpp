#include "sender/plan.h"

#include <numeric>

namespace mvd {

Fraction packed_aspect(const Plan& plan) {
  const StreamFormat& format = plan.format;
  const Lattice& lattice = plan.arrangement.views[base_view(format.views)].texture.lattice;
  const int64_t across =
      int64_t{format.pixel_aspect.numerator} * lattice.step_x * format.scale.down;
  const int64_t down =
      int64_t{format.pixel_aspect.denominator} * lattice.step_y * format.scale.across;
  const int64_t common = std::gcd(across, down);
  if (std::max(across, down) / common > INT32_MAX) return format.pixel_aspect;
  return {static_cast<int>(across / common), static_cast<int>(down / common)};
}

std::optional<int> constant_qp(const Plan& plan, int finer) {
  if (!plan.demand.qp) return std::nullopt;
  const int qp = static_cast<int>(*plan.demand.qp);
  return qp == 0 ? 0 : std::max(qp - plan.qp_drop - finer, 1);
}

}  // namespace mvd
