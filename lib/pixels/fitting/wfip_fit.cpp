#include "image/error.h"
#include "pixels/fitting/fit.h"
#include "pixels/fusion/wfip.h"

namespace mvd {
namespace {

/// It works on whole views, since the estimates are made for those.
class WfipFit : public Fit {
 public:
  explicit WfipFit(const Wfip& wfip) : Fit(wfip), wfip_(wfip) {}

  Statistics measure(const Instant& instant, const Originals& originals, Workers& workers,
                     std::vector<bool>& choices) const override {
    if (!choices.empty() && wfip_.blocks() > kMostChoices) {
      throw InvalidInput(text("fusion=wfip can choose for ", kMostChoices,
                              " blocks, but the views have ", wfip_.blocks(),
                              "; use its fixed weighting"));
    }
    if (!choices.empty()) choices.assign(wfip_.blocks(), true);
    Statistics statistics = Fit::measure(instant, originals, workers, choices);
    Accumulator accumulator(statistics);
    for (int view = 0; view < instant.format().views; ++view) {
      if (view == base_view(instant.format().views)) continue;
      Wfip::Estimates both = wfip_.estimates(instant, view, workers);
      if (!choices.empty()) choose(both, originals, view, choices);
      const WfipEstimate mixed = wfip_.mix(std::move(both), view, choices);
      const ConstBytes filtered = instant.views[view].interpolated[0];
      each_dropped(originals, view, [&](int x, int y, int original) {
        const int wanted = original - mixed.luma.row(y)[x];
        const int plain = original - filtered.row(y)[x];
        statistics.base_offset += wanted * wanted - plain * plain;
        const Wfip::Pattern pattern = Wfip::pattern_at(mixed.errors, x, y);
        accumulator.add(pattern.group, wanted, [&](int k) { return pattern.errors[k]; });
      });
    }
    accumulator.finish();
    return statistics;
  }

 private:
  template <class Visit>
  static void each_dropped(const Originals& originals, int view, const Visit& visit) {
    for (const Originals::Band& band : originals.bands()) {
      for (int y = 0; band.view == view && y < band.samples.height(); ++y) {
        for (int x = 0; x < band.samples.width(); ++x) {
          if (Wfip::is_dropped(x, band.y + y)) visit(x, band.y + y, band.samples[0].row(y)[x]);
        }
      }
    }
  }

  void choose(const Wfip::Estimates& both, const Originals& originals, int view,
              std::vector<bool>& choices) const {
    std::vector<int> loss(wfip_.blocks());
    each_dropped(originals, view, [&](int x, int y, int original) {
      const int within = original - both.within.luma.row(y)[x];
      const int between = original - both.between.luma.row(y)[x];
      loss[wfip_.block_of(view, x, y)] += between * between - within * within;
    });
    for (int block = 0; block < wfip_.blocks(); ++block) {
      if (loss[block] > 0) choices[block] = false;
    }
  }

  const Wfip& wfip_;
};

}  // namespace

std::unique_ptr<Fit> wfip_fit(const Fusion& fusion) {
  const auto* wfip = dynamic_cast<const Wfip*>(&fusion);
  return wfip != nullptr ? std::make_unique<WfipFit>(*wfip) : nullptr;
}

}  // namespace mvd
