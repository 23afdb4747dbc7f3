#include "sender/depth_checker.h"

#include <bit>
#include <cmath>

#include "pixels/depth/cleaner.h"
#include "pixels/depth/corrections.h"
#include "pixels/depth/packer.h"
#include "pixels/depth/sides.h"
#include "pixels/depth/unpacker.h"

namespace mvd {
namespace {

/// In usual steps: 3.6% of a distance.
constexpr int kTolerance = 4;
constexpr int kMostLaxity = 12;
constexpr double kLaxityGain = 1.3;
// Of a map's bytes for corrections. Past the first it is corrected again, less strictly; below the
// second, the next one more strictly.
constexpr double kTooMany = 2;
constexpr double kFew = 0.4;
constexpr double kSideShare = 0.5;  // Sides may take this much besides.
constexpr double kPictureShare = 0.2;
constexpr double kLeastRoom = 32;

/// The root mean square on surfaces, where edges would swamp it.
int coding_error(ConstCodes truth, ConstCodes decoded, int step) {
  constexpr int kRowGap = 5;
  const int most = 12 * step;
  int64_t sum = 0;
  int64_t count = 0;
  for (int y = 0; y < truth.height; y += kRowGap) {
    const uint16_t* wanted = truth.row(y);
    const uint16_t* got = decoded.row(y);
    for (int x = 0; x < truth.width; x += 2) {
      if (wanted[x] == 0 || got[x] == 0) continue;
      const int64_t error = std::min(std::abs(wanted[x] - got[x]), most);
      sum += error * error;
      ++count;
    }
  }
  return count == 0
             ? 0
             : static_cast<int>(std::sqrt(static_cast<double>(sum) / static_cast<double>(count)));
}

}  // namespace

bool has_maps_to_check(const Plan& plan) {
  const DepthFormat& depth = plan.format.depth;
  return depth.apart && (plan.demand.qp != 0 || depth.layout == DepthLayout::kRows);
}

int noted_views(const Plan& plan, int picture) {
  int mask = 0;
  for (int view = 0; view < plan.format.views && plan.format.depth.apart; ++view) {
    if (plan.format.depth.has(view) && plan.arrangement.views[view].depth.picture == picture)
      mask |= 1 << view;
  }
  return mask;
}

void DepthChecker::check_map(const Plan& plan, int view, const std::vector<ConstPicture>& pictures,
                             double room, Map& map) {
  SentDepth& sent = *plan.depth;
  std::optional<DepthNote>& noted = sent.notes[view];
  if (!noted) return;
  DepthNote& note = *noted;
  const ViewTiles& tiles = plan.arrangement.views[view];
  const DepthScale scale(plan.format);
  const DepthSource source{pictures, plan.format, tiles, note.range, &sent.holes[view]};
  const CodeBuffer& truth = kept_samples(sent.codes[view], tiles.depth.lattice, map.truth);
  map.decoded.resize(truth.width, truth.height);
  map.cleaned.resize(truth.width, truth.height);
  source.unpack(0, truth.height, map.decoded);
  map.decoded.extend();
  note.noise = coding_error(truth, map.decoded, note.range.step);
  if (room == 0) map.laxity = 0;
  for (;; map.laxity += 2) {
    map.laxity = std::min(map.laxity, kMostLaxity);
    if (note.noise == 0) {
      copy<uint16_t>(map.decoded, map.cleaned);
    } else {
      clean_depth(map.decoded, tolerances_for(scale, note.noise), map.cleaned);
    }
    const double tolerance =
        kTolerance * scale.usual_step() * std::pow(kLaxityGain, std::max(map.laxity - 1, 0));
    find_corrections(truth, scale,
                     {.tolerance = static_cast<int>(tolerance),
                      .floats_only = map.laxity > 0,
                      .hole_reach = kExactHoles / std::max(note.hole_sixteenths, 1) + 1,
                      .bound = plan.demand.depth_bound},
                     map.cleaned, note);
    const auto bytes = static_cast<double>(note.corrections.size());
    if (room > 0 && bytes > kTooMany * room && map.laxity < kMostLaxity) continue;
    if (room > 0)
      map.laxity = std::max(map.laxity + (bytes > room ? 1 : bytes < kFew * room ? -1 : 0), 0);
    break;
  }
  if (plan.format.depth.layout != DepthLayout::kRows) return;
  encode_sides(map.cleaned, sent.codes[view], tiles.depth.lattice.phase_y,
               tolerances_for(scale, note.noise).edge, kSideShare * room, note);
}

void DepthChecker::check(const Plan& plan, int picture, const ConstPicture& decoded,
                         double picture_bytes, Workers& workers) {
  if (!has_maps_to_check(plan)) return;
  const int views = noted_views(plan, picture) & ~plan.depth->corrected_views;
  plan.depth->corrected_views |= views;
  const std::vector<ConstPicture> pictures(plan.arrangement.pictures, decoded);
  double room = plan.depth->correction_bytes;
  if (room == 0 && plan.demand.depth_bound == 0 && plan.demand.qp != 0)
    room = kLeastRoom + kPictureShare * picture_bytes / std::max(std::popcount(1U * views), 1);
  workers.run(plan.format.views, [&](int view) {
    if ((views >> view & 1) != 0) check_map(plan, view, pictures, room, maps_[view]);
  });
}

}  // namespace mvd
