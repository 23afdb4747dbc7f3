#include "choice/chooser.h"

#include <cmath>

namespace mvd {

Choice Chooser::choose(const StreamFormat&, std::span<const ConstPicture>, const Demand& demand,
                       const Observed&) {
  likely_qp_ = demand.qp.value_or(30);
  expected_noise_ = likely_qp_ == 0 ? 0 : noise_step(2.2 * std::exp2((likely_qp_ - 26) / 11));
  const Layout usual = demand.method == Method::kWfip ? Layout::kMixed : Layout::kRows;
  const bool published = demand.method == Method::kPaper;
  return {demand.layout.value_or(usual), demand.packing.value_or(Packing::kFrame),
          demand.prefilter.value_or(published ? 0 : 0.5), 0};
}

}  // namespace mvd
