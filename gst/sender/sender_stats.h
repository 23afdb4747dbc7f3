#pragma once

#include <mutex>

#include "common/stats.h"
#include "image/error.h"
#include "sender/marker.h"

namespace mvd::gst {

/// What etaextract reports. Any thread may use it.
class SenderStats {
 public:
  void set(SenderCounts counts) {
    const std::lock_guard lock(mutex_);
    counts_ = std::move(counts);
  }

  Structure structure(bool with_eta) const {
    const std::lock_guard lock(mutex_);
    const SenderCounts& now = counts_;
    const double share =
        static_cast<double>(now.side_bytes) / static_cast<double>(std::max<guint64>(now.bytes, 1));
    Structure stats(gst_structure_new(
        "mvd-sender", "instants", G_TYPE_UINT64, now.instants, "measurements", G_TYPE_UINT64,
        now.measurements, "bytes", G_TYPE_UINT64, now.bytes, "side-data-bytes", G_TYPE_UINT64,
        now.side_bytes, "side-data-share", G_TYPE_DOUBLE, share, "psnr", G_TYPE_DOUBLE, now.psnr,
        "interpolated-psnr", G_TYPE_DOUBLE, now.plain_psnr, nullptr));
    if (!now.recipe) return stats;
    add_recipe_stats(stats.get(), *now.recipe);
    gst_structure_set(stats.get(), "given-up", G_TYPE_STRING, words_for(now.relief).c_str(),
                      "prefilter", G_TYPE_DOUBLE, now.prefilter, "depth-note-bytes", G_TYPE_UINT64,
                      now.depth_bytes, "exact-holes", G_TYPE_BOOLEAN,
                      static_cast<gboolean>(now.exact_holes), nullptr);
    if (!with_eta) return stats;
    std::string eta;
    for (const float value : now.recipe->eta) eta += text(eta.empty() ? "" : ",", value);
    gst_structure_set(stats.get(), "eta", G_TYPE_STRING, eta.c_str(), nullptr);
    return stats;
  }

 private:
  mutable std::mutex mutex_;
  SenderCounts counts_;
};

}  // namespace mvd::gst
