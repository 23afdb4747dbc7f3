// The methods that `Fusion::create` chooses from.
#include "pixels/fusion/learned.h"
#include "pixels/fusion/paper.h"
#include "pixels/fusion/wfip.h"

namespace mvd {
namespace {

/// The baseline: interpolation, with no use of other views.
class Lanczos : public RowFusion {
 public:
  explicit Lanczos(const Weights& weights) { apply_deltas(weights); }

  Preparation preparation() const override { return {.filtered_planes = 0}; }
  bool changes(int /*plane*/) const override { return false; }
};

}  // namespace

std::unique_ptr<Fusion> Fusion::create(const StreamFormat& format, const Weights& weights) {
  switch (weights.method) {
    case Method::kWiener:
      return std::make_unique<Wiener>(format, weights);
    case Method::kPaper:
      return std::make_unique<Paper>(format, weights);
    case Method::kWfip:
      return std::make_unique<Wfip>(format, weights);
    case Method::kLearned:
      return std::make_unique<Learned>(format, weights);
    default:
      return std::make_unique<Lanczos>(weights);
  }
}

}  // namespace mvd
