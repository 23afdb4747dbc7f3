#include "fusion/methods.h"

namespace mvd {
namespace {

/// The baseline: interpolation, with no use of other views.
class Lanczos : public Fusion {
 public:
  explicit Lanczos(const Weights& weights) { apply_deltas(weights); }

  Preparation preparation() const override { return Preparation::kInterpolation; }

  void fuse(const Instant& instant, const Picture& out, Workers& workers) const override {
    for_each_strip(instant, out, workers, [&](int view, int plane, Bytes to, int begin, int end) {
      copy_interpolated(instant, view, plane, to, begin, end);
    });
  }

 private:
  void measure_band(const Instant& /*instant*/, const Originals::Band& /*band*/,
                    Accumulator& /*accumulator*/, Statistics& /*statistics*/) const override {}
};

}  // namespace

std::unique_ptr<Fusion> Fusion::create(const StreamFormat& format, const Weights& weights) {
  switch (weights.method) {
    case Method::kWiener:
      return make_wiener(format, weights);
    case Method::kPaper:
      return make_paper(format, weights);
    case Method::kWfip:
      return make_wfip(format, weights);
    case Method::kLearned:
      return make_learned(format, weights);
    default:
      return std::make_unique<Lanczos>(weights);
  }
}

}  // namespace mvd
