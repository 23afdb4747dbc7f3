// Holes are exact while that takes under 58% of the bitrate and the pictures are not starved. Next,
// specks are left out, up to 0.09% of the samples; and then masks are coded smaller.
// A lone map keeps a quarter of its samples where the rest lie on their surfaces, or the rate
// starves it. Distances are coded 6 steps of QP finer than colour, and disparity like colour; each
// half of the balance adds 6. Corrections get 12% of the bitrate, or at a constant QP a fifth of
// the pictures' size.
#include "sender/depth_planner.h"

#include <bit>
#include <cmath>
#include <numeric>
#include <utility>

#include "image/error.h"
#include "image/noise.h"
#include "pixels/depth/packer.h"
#include "sender/chooser/preset.h"

namespace mvd {
namespace {

/// At a bitrate, one of two QPs stands for all, so that the format seldom changes by itself. The
/// finer is taken up when the encoder's own has fallen to kPlentyQp, and left at kScarceQp.
constexpr double kUsualQp = 30;
constexpr double kRichQp = 16;
constexpr double kPlentyQp = 9;
constexpr double kScarceQp = 22;

/// `depth-balance=1` is worth this many steps of QP, and makes the shares this much larger.
constexpr double kBalanceSteps = 12;
constexpr double kBalanceGain = 1.4;
// Shares of the bitrate.
constexpr double kExactShare = 0.58;   // Holes stay exact up to here,
constexpr double kTidiedShare = 0.68;  // are tidied up to here,
constexpr double kCoarseShare = 0.4;   // and else take this.
constexpr double kCorrectionShare = 0.12;
/// Notes come on top of the bitrate of another's encoder, so they take less of it.
constexpr double kOnTopGain = 0.4;
/// Past this QP the pictures need the bits more than the holes do.
constexpr double kStarvedQp = 38;
constexpr double kMostBurst = 1.7;
/// A mask's bytes go by this power of its size.
constexpr double kHolePower = 1.2;
constexpr double kMemorySeconds = 0.5;
constexpr int kUntidied = kExactHoles + 1;
constexpr double kTidiedSamples = 0.0009;
constexpr double kTidiedBytes = 0.88;  // Of an exact mask's.

/// Samples are dropped from this QP on, if no more than this share of them is rough.
constexpr double kLeastDroppingQp = 20;
constexpr double kMostRough = 0.004;
/// From this QP on the encoder would blur a whole map more, unless a fifth of it is at cliffs.
constexpr double kDroppingQp = 36;
constexpr double kMostRoughStarved = 3;

// Shares of a map's known samples, at each end: those that a range leaves out, and those that make
// it give way before a keyframe.
constexpr double kOutliers = 0.0002;
constexpr double kMostOutliers = 0.002;
constexpr double kRangeMargin = 0.04;
constexpr int kBin = 8;  // Codes that are counted together.
constexpr double kLooseRange = 0.7;
constexpr double kMostLooseSeconds = 1;

double gain_of(const Demand& demand) {
  const bool is_on_top = !demand.own && !demand.kept_key_interval;
  return std::pow(kBalanceGain, demand.depth_balance) * (is_on_top ? kOnTopGain : 1);
}

/// How many steps of QP finer than colour the maps are to be. Distances are there to be measured
/// with, where disparity mostly serves to render views.
double lead_of(const DepthFormat& depth, const Demand& demand) {
  constexpr double kDistanceLead = 6;
  // Each sample of a quarter stands for four.
  constexpr double kQuarterLead = 3;
  return (depth.units == DepthUnits::kMillimetres ? kDistanceLead : 0) +
         (is_lone_quarter(depth) ? kQuarterLead : 0) + kBalanceSteps * demand.depth_balance;
}

/// Over that of exact ones.
double cost_of_holes(int fidelity) {
  return fidelity == kUntidied     ? 1
         : fidelity == kExactHoles ? kTidiedBytes
                                   : std::pow(1.0 * fidelity / kExactHoles, kHolePower);
}

/// 0 where there is no bitrate to keep to.
double bytes_for(const Demand& demand, double seconds) {
  return demand.qp || demand.depth_bound > 0 ? 0
                                             : 125 * demand.kbit_rate * seconds * gain_of(demand);
}

/// The share of the known samples that are more than a usual step from the mean of two neighbours.
/// Those at a cliff count for more, since a dropped one would land on the wrong surface.
double roughness(ConstBytes map, const StreamFormat& format) {
  constexpr int kRowGap = 13;
  constexpr int kCliffSteps = 16;
  constexpr int kCliffWeight = 16;
  const DepthScale scale(format);
  const CodeBuffer rows(format.depth.width, 3);
  int rough = 0;
  int known = 0;
  for (int y = 1; y + 1 < format.depth.height; y += kRowGap) {
    for (int k = 0; k < 3; ++k) scale.encode(map.row(y + k - 1), rows.row(k), rows.width);
    for (int x = 1; x + 1 < rows.width; ++x) {
      const uint16_t* at = rows.row(1) + x;
      if (*at == 0) continue;
      const auto bend = [&](ptrdiff_t step) {
        return at[-step] == 0 || at[step] == 0 ? 0 : std::abs(at[-step] + at[step] - 2 * *at);
      };
      const int most = std::max(bend(1), bend(rows.stride));
      ++known;
      rough += most > kCliffSteps * scale.usual_step() ? kCliffWeight
               : most > 2 * scale.usual_step()         ? 1
                                                       : 0;
    }
  }
  return (rough + 1.0) / (known + 1);
}

/// The codes that a new range should hold, and those that the present one must. All 0 for none.
struct Extent {
  int least = 0;
  int most = 0;
  int sure_least = 0;
  int sure_most = 0;
};

Extent usual_extent(const SentDepth& sent, const DepthFormat& depth) {
  constexpr double kWanted = 20000;
  const int step = static_cast<int>(std::sqrt(depth.width * depth.height / kWanted)) + 1;
  std::vector<int> counts(65536 / kBin);
  int count = 0;
  for (int view = 0; view < kMaxViews; ++view) {
    for (int y = 0; depth.has(view) && y < depth.height; y += step) {
      const uint16_t* row = sent.codes[view].row(y);
      for (int x = y / step % step; x < depth.width; x += step) {
        counts[row[x] / kBin] += row[x] != 0 ? 1 : 0;
        count += row[x] != 0 ? 1 : 0;
      }
    }
  }
  if (count == 0) return {};
  std::partial_sum(counts.begin(), counts.end(), counts.begin());
  const auto code_at = [&](double share) {
    const auto bin = std::upper_bound(counts.begin(), counts.end(), share * (count - 1));
    return kBin * static_cast<int>(bin - counts.begin());
  };
  return {code_at(kOutliers), code_at(1 - kOutliers) + kBin - 1, code_at(kMostOutliers),
          code_at(1 - kMostOutliers) + kBin - 1};
}

Extent whole_extent(const SentDepth& sent, const DepthFormat& depth) {
  uint16_t below_least = 65535;
  uint16_t most = 0;
  for (int view = 0; view < kMaxViews; ++view) {
    for (int y = 0; depth.has(view) && y < depth.height; ++y) {
      for (const uint16_t code : std::span(sent.codes[view].row(y), depth.width)) {
        below_least = std::min<uint16_t>(below_least, code - 1);
        most = std::max(most, code);
      }
    }
  }
  return {below_least + 1, most, below_least + 1, most};
}

DepthRange range_for(const Extent& extent, double margin, const StreamFormat& format,
                     const Demand& demand) {
  const int usual = DepthScale(format).usual_step();
  // Another's encoder has one quantiser for all, so coarser levels stand in for a coarser one.
  const double finest =
      demand.own ? usual / 2.0 : usual * std::exp2(-lead_of(format.depth, demand) / 6);
  const double needed = (extent.most - extent.least) * (1 + 2 * margin) / 255;
  double step = std::max(finest, std::min(needed, 1.0 * kLevel));
  if (format.depth.samples == DepthSamples::kGray8 && step <= kLevel) return {};
  step = std::clamp<double>(std::ceil(step), 1, DepthRange::kMostStep);
  const double middle = (extent.least + extent.most) / 2.0;
  const double low = std::max(std::min(middle - 128 * step, 65536 - 256 * step), 0.0);
  return {static_cast<int>(low), static_cast<int>(step)};
}

}  // namespace

void DepthPlanner::choose_coding(std::span<const ConstBytes> maps, StreamFormat& format,
                                 const Demand& demand, bool is_free) {
  DepthFormat& depth = format.depth;
  if (depth.view_mask == 0) return;
  depth.apart = demand.format_version >= 3;
  if (!depth.apart) depth.lens = {};
  std::optional<DepthLayout> layout = demand.depth_layout;
  if (demand.depth_bound > 0) {
    if (!depth.apart || layout.value_or(DepthLayout::kFull) != DepthLayout::kFull)
      throw InvalidInput(
          "depth-error needs format-version=3 or later, and depth-layout at auto or full");
    layout = DepthLayout::kFull;
  }
  if (!demand.fixed_headers) is_rich_ = qp_ < (is_rich_ ? kScarceQp : kPlentyQp);
  choose_depth_coding(format, layout, demand.qp.value_or(is_rich_ ? kRichQp : kUsualQp));
  if (layout || !demand.own || !is_thrifty(demand) || !depth.apart || is_rich_ ||
      !std::has_single_bit(depth.view_mask))
    return;
  const int view = std::countr_zero(depth.view_mask);
  if (is_free && !demand.fixed_headers && view < std::ssize(maps) && maps[view].data != nullptr) {
    validate_depth(format);
    const double slack = is_quarter_ ? 2 : 1;
    const double qp = qp_ + 3 * (slack - 1);
    is_quarter_ =
        qp + 2 > kLeastDroppingQp &&
        roughness(maps[view], format) < (qp > kDroppingQp ? kMostRoughStarved : slack * kMostRough);
  }
  if (is_quarter_) depth.layout = DepthLayout::kQuarter;
}

/// A new range changes every level, which costs a predicted picture much. So it waits for a
/// keyframe, unless the scene has left it, or has long needed far less.
void DepthPlanner::follow_range(const SentDepth& sent, const StreamFormat& format,
                                const Demand& demand, double seconds, bool is_free) {
  if (demand.qp == 0) {
    range_ = DepthRange();
    return;
  }
  // What a range leaves out stays wrong, unless it is corrected.
  const Extent extent = demand.own || is_corrected_ ? usual_extent(sent, format.depth)
                                                    : whole_extent(sent, format.depth);
  if (extent.most == 0) return;
  const DepthRange snug = range_for(extent, kRangeMargin, format, demand);
  const bool is_loose = range_ && snug.step < kLooseRange * range_->step;
  loose_seconds_ = is_loose ? loose_seconds_ + seconds : 0;
  if (!range_ || is_free || loose_seconds_ > kMostLooseSeconds) {
    range_ = snug;
  } else if (extent.sure_least < range_->low || extent.sure_most > range_->code_at(65535)) {
    range_ = range_for(extent, 4 * kRangeMargin, format, demand);
  }
}

size_t DepthPlanner::code_holes(SentDepth& sent, const StreamFormat& format, const Demand& demand,
                                double seconds, Workers& workers) {
  const double starvation = std::clamp(qp_ - kStarvedQp, 0.0, 9.0);
  const double room = bytes_for(demand, seconds) * std::exp2(-starvation / 6);
  const auto fidelity_for = [&](double exact_bytes) {
    const auto fits = [&](int fidelity, double share) {
      return exact_bytes * cost_of_holes(fidelity) <=
             share * room * (fidelity_ >= fidelity ? 1 : 0.85);
    };
    if (room == 0 || fits(kUntidied, kExactShare)) return kUntidied;
    if (fits(kExactHoles, kTidiedShare)) return kExactHoles;
    const double size = kExactHoles * std::pow(kCoarseShare * room / exact_bytes, 1 / kHolePower);
    // Outlines would shimmer if the size changed at every instant.
    if (std::abs(size - fidelity_) < 0.75) return fidelity_;
    return std::clamp(static_cast<int>(std::lround(size)), 1, kExactHoles - 1);
  };
  std::array<size_t, kMaxViews> sizes{};
  const auto code = [&] {
    workers.run(format.views, [&](int view) {
      std::optional<DepthNote>& note = sent.notes[view];
      if (!note) return;
      HoleMask& mask = masks_[view];
      mask.find(sent.codes[view]);
      if (!mask.any()) return;
      if (fidelity_ == kExactHoles)
        mask.tidy(static_cast<int>(kTidiedSamples * mask.width() * mask.height()));
      note->hole_sixteenths = std::min(fidelity_, kExactHoles);
      note->holes = encode_holes(mask, note->hole_sixteenths, sent.holes[view]);
      sizes[view] = note->holes.size();
    });
    return std::accumulate(sizes.begin(), sizes.end(), size_t{0});
  };
  const auto as_exact = [&](size_t bytes) {
    return static_cast<double>(bytes) / cost_of_holes(fidelity_);
  };
  fidelity_ = fidelity_for(exact_bytes_);
  size_t bytes = code();
  if (exact_bytes_ == 0 ||
      (room > 0 && static_cast<double>(bytes) > kMostBurst * kExactShare * room)) {
    exact_bytes_ = as_exact(bytes);
    if (const int fidelity = fidelity_for(exact_bytes_);
        std::exchange(fidelity_, fidelity) != fidelity)
      bytes = code();
  }
  sent.has_exact_holes = bytes == 0 || fidelity_ == kUntidied;
  exact_bytes_ += (as_exact(bytes) - exact_bytes_) * std::min(seconds / kMemorySeconds, 1.0);
  return bytes;
}

std::shared_ptr<SentDepth> DepthPlanner::plan(std::span<const ConstBytes> maps,
                                              const StreamFormat& format, const Demand& demand,
                                              const Turn& turn, Workers& workers) {
  const DepthFormat& depth = format.depth;
  if (format_ != depth) range_.reset();
  format_ = depth;
  if (!depth.apart) bit_rate_ = 0;
  if (depth.view_mask == 0) return nullptr;
  std::shared_ptr<SentDepth> sent = pool_.take();
  sent->notes = {};
  sent->corrected_views = sent->qp_offset = 0;
  for (int view = 0; view < format.views; ++view) {
    if (depth.has(view))
      read_map(view < std::ssize(maps) ? maps[view] : ConstBytes(), format, sent->codes[view],
               workers);
  }
  if (!depth.apart) return sent;

  const bool is_rebalanced = std::exchange(balance_, demand.depth_balance) != demand.depth_balance;
  follow_range(*sent, format, demand, turn.seconds, turn.keyframe || is_rebalanced);
  const DepthRange range = range_.value_or(DepthRange());
  const int noise =
      demand.qp == 0 ? 0 : std::max(range.step * noise_q4(turn.expected_noise) / 16, 1);
  workers.run(format.views, [&](int view) {
    if (!depth.has(view)) return;
    sent->notes[view] = DepthNote{
        .range = range, .noise = std::min(noise, 65535), .is_final = demand.depth_bound > 0};
    sent->holes[view].reset(depth.width, depth.height);
  });
  const auto holes = static_cast<double>(code_holes(*sent, format, demand, turn.seconds, workers));
  sent->correction_bytes =
      kCorrectionShare * bytes_for(demand, turn.seconds) / std::popcount(depth.view_mask);

  // One QP gives one error in distance, however wide the range. But a wide range is seldom precise
  // at its far end, so it is only partly made up for.
  const double finer_levels = 6 * std::log2(1.0 * DepthScale(format).usual_step() / range.step);
  sent->qp_offset = static_cast<int>(
      std::lround((finer_levels > 0 ? finer_levels : finer_levels / 2) - lead_of(depth, demand)));

  seconds_ += turn.seconds;
  const double bit_rate = 8 * (holes + std::exchange(corrections_due_, 0)) / turn.seconds;
  bit_rate_ +=
      (bit_rate - bit_rate_) * std::min(turn.seconds / std::min(seconds_, kMemorySeconds), 1.0);
  return sent;
}

}  // namespace mvd
