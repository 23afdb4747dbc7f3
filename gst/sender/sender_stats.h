#pragma once

#include <mutex>

#include "common/refs.h"
#include "image/error.h"
#include "link/fitter.h"

namespace mvd::gst {

/// What etaextract reports. Any thread may use it.
class SenderStats {
 public:
  void reset() {
    const std::lock_guard lock(mutex_);
    values_ = {};
  }

  /// After each access unit.
  void count(const Fitter& fitter, double prefilter, bool new_instant, bool measured, size_t bytes,
             size_t side_bytes) {
    const std::lock_guard lock(mutex_);
    values_.recipe = fitter.recipe();
    values_.prefilter = prefilter;
    values_.instants += new_instant ? 1 : 0;
    values_.measurements += measured ? 1 : 0;
    values_.bytes += bytes;
    values_.side_bytes += side_bytes;
    values_.psnr = fitter.psnr();
    values_.plain_psnr = fitter.plain_psnr();
  }

  Structure structure(bool with_eta) const {
    const std::lock_guard lock(mutex_);
    const Values& now = values_;
    const double share =
        static_cast<double>(now.side_bytes) / static_cast<double>(std::max<guint64>(now.bytes, 1));
    Structure stats(gst_structure_new(
        "mvd-sender", "instants", G_TYPE_UINT64, now.instants, "measurements", G_TYPE_UINT64,
        now.measurements, "bytes", G_TYPE_UINT64, now.bytes, "side-data-bytes", G_TYPE_UINT64,
        now.side_bytes, "side-data-share", G_TYPE_DOUBLE, share, "psnr", G_TYPE_DOUBLE, now.psnr,
        "interpolated-psnr", G_TYPE_DOUBLE, now.plain_psnr, nullptr));
    if (!now.recipe) return stats;
    gst_structure_set(stats.get(), "layout", G_TYPE_STRING, name(now.recipe->format.layout),
                      "packing", G_TYPE_STRING, name(now.recipe->format.packing), "prefilter",
                      G_TYPE_DOUBLE, now.prefilter, "fusion", G_TYPE_STRING,
                      name(now.recipe->weights.method), nullptr);
    if (!with_eta) return stats;
    std::string eta;
    for (const float value : now.recipe->eta) eta += text(eta.empty() ? "" : ",", value);
    gst_structure_set(stats.get(), "eta", G_TYPE_STRING, eta.c_str(), nullptr);
    return stats;
  }

 private:
  struct Values {
    std::shared_ptr<const Recipe> recipe;
    double prefilter = 0;
    guint64 instants = 0;
    guint64 measurements = 0;
    guint64 bytes = 0;
    guint64 side_bytes = 0;
    double psnr = 0;
    double plain_psnr = 0;
  };

  mutable std::mutex mutex_;
  Values values_;
};

}  // namespace mvd::gst
