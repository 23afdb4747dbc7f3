// Times each kernel on rows of 1920 samples, and prints how many times faster than the plain
// version each vector target is. With --once, it only runs each between two calls of `mvd_mark`,
// for tests/arm/count.
#include "pixels/fusion/kernels.h"

#include <hwy/targets.h>

#include <chrono>
#include <cstdio>
#include <string_view>

#include "image/buffer.h"
#include "image/kernels.h"
#include "pixels/depth/kernels.h"
#include "pixels/disparity/kernels.h"
#include "pixels/network/kernels.h"
#include "pixels/sampling/kernels.h"
#include "pixels/synthesis/kernels.h"
#include "pixels/warp/kernels.h"
#include "scene/random.h"

extern "C" [[gnu::noinline]] void mvd_mark() { asm volatile("" ::: "memory"); }

namespace {

using namespace mvd;

bool runs_once = false;

constexpr int kWidth = 1920;
constexpr int kCells = kWidth / 4;

template <class T>
PlaneBuffer<T> noise(int most) {
  Random random(1);
  PlaneBuffer<T> plane(kWidth, 80);
  std::vector<T> samples(kWidth + size_t{7} * plane.height);
  for (T& sample : samples) sample = static_cast<T>(random.integer(0, most));
  for (int y = 0; y < plane.height; ++y) std::copy_n(samples.data() + 7 * y, kWidth, plane.row(y));
  plane.extend();
  return plane;
}

/// The least of several tries, which a busy machine disturbs least.
template <class Work>
double seconds(const Work& work) {
  constexpr int kCalls = 20;
  std::chrono::duration<double> least(1e9);
  for (int attempt = 0; attempt < 15; ++attempt) {
    const auto start = std::chrono::steady_clock::now();
    for (int call = 0; call < kCalls; ++call) work();
    least = std::min<decltype(least)>(least, std::chrono::steady_clock::now() - start);
  }
  return least.count() / kCalls;
}

std::vector<int64_t> targets() {
  std::vector<int64_t> found = hwy::SupportedAndGeneratedTargets();
  std::erase_if(found, [](int64_t target) { return (target & (HWY_SCALAR | HWY_EMU128)) != 0; });
  return {found.rbegin(), found.rend()};
}

template <class Family, class Call>
void compare(const char* name, const Call& call) {
  const double plain = runs_once ? 0 : seconds([&] { call(plain_kernels<Family>()); });
  std::printf("%-28s", name);
  for (const int64_t target : targets()) {
    hwy::SetSupportedTargetsForTest(target);
    const Family& table = vector_kernels<Family>();
    if (runs_once) {
      call(table);  // The first call may allocate.
      mvd_mark();
      call(table);
      mvd_mark();
    } else {
      std::printf("%8.1f", plain / seconds([&] { call(table); }));
    }
  }
  hwy::SetSupportedTargetsForTest(0);
  std::printf("\n");
}

#define KERNEL(Family, name, ...) \
  compare<Family##Kernels>(#Family " " #name, [&](const auto& table) { table.name(__VA_ARGS__); })

}  // namespace

int main(int given, char** arguments) {
  runs_once = given > 1 && std::string_view(arguments[1]) == "--once";
  std::printf("%-28s", "Speed over plain");
  for (const int64_t target : targets()) std::printf("%8s", hwy::TargetName(target));
  std::printf("\n");

  const ByteBuffer a = noise<uint8_t>(255);
  const ByteBuffer b = noise<uint8_t>(127);
  const ByteBuffer small = noise<uint8_t>(15);
  const ByteBuffer to(kWidth, 200);
  const PlaneBuffer<int16_t> words = noise<int16_t>(200);
  const PlaneBuffer<int16_t> words_to(kWidth, 4);
  const PlaneBuffer<uint16_t> depth = noise<uint16_t>(200);
  const PlaneBuffer<uint16_t> depth_to(kWidth, 1);
  const PlaneBuffer<int32_t> cells = noise<int32_t>(64);
  const PlaneBuffer<int32_t> cells_to(kWidth, 2);
  const auto rows = [](const auto& plane, int count) { return plane.crop(0, 0, kWidth, count); };
  const auto three = [](const auto& plane) {
    return std::array<const std::remove_pointer_t<decltype(plane.data)>*, 3>{
        plane.row(0), plane.row(1), plane.row(2)};
  };
  std::array<const uint8_t*, 32> inputs{};
  for (int k = 0; k < std::ssize(inputs); ++k) inputs[k] = b.row(k);

  const std::array taps{3, -17, 78, 78, -17, 3};
  KERNEL(Image, weighted_sum, inputs.data(), taps.data(), 6, to.data, kWidth);
  KERNEL(Image, take_even, a.data, to.data, kWidth / 2);
  KERNEL(Image, interleave, a.data, b.data, to.data, kWidth / 2);
  KERNEL(Image, halve, a.data, b.data, to.data, kWidth / 2);
  KERNEL(Image, squared_error, a.data, b.data, kWidth);

  const MatchRow match{three(a),  three(b),    b.data,    {to.row(0), to.row(40), to.row(80)},
                       to.stride, to.row(120), to.stride, 32,
                       kWidth};
  const RefineRows around{three(cells), three(cells), three(cells)};
  const Winners winners{to.row(0), to.row(1), to.row(2)};
  KERNEL(Disparity, features, a.data, a.stride, 64, 0, {to.row(0), to.row(1), to.row(2)}, kWidth);
  KERNEL(Disparity, aggregate, match);
  KERNEL(Disparity, pick, a.data, b.data, a.stride, 0, to.row(199), 32, winners, kWidth);
  KERNEL(Disparity, patch_difference, a.data, b.data, b.stride);
  KERNEL(Disparity, interpolate, winners, 0, words_to.data, kWidth);
  KERNEL(Disparity, cross_check, {small.data, small.row(1), to.row(199), 1, 16}, to.data, kWidth);
  KERNEL(Disparity, median, three(words), words_to.data, kWidth);
  const BytePicks picks{std::vector<BytePick>(kWidth / BytePick::kBytes), BytePick::kBytes};
  KERNEL(Disparity, gather, a.data, picks, to.data);
  KERNEL(Disparity, moments, a.data, a.stride, b.data, b.stride, cells_to.row(0), cells_to.row(1),
         kCells);
  KERNEL(Disparity, refine, around, cells_to.data, kCells);

  KERNEL(Warp, warp, rows(a, 4), 0, cells.data, rows(to, 4), kCells);
  KERNEL(Warp, sum_differences, rows(a, 4), rows(b, 4), cells_to.data, kCells);
  KERNEL(Warp, subtract, rows(a, 4), rows(b, 4), cells.data, rows(to, 4), cells_to.row(0),
         cells_to.row(1), kCells);
  KERNEL(Warp, blend, rows(to, 4), rows(b, 4), cells.data, kCells);

  const CellFits fits{cells_to.row(0), cells_to.row(1)};
  KERNEL(Warp, smooth_misfit, cells.data, cells_to.row(1), kCells);
  KERNEL(Warp, merge, fits, {cells.row(0), cells.row(1)}, cells.row(9), kCells);
  KERNEL(Warp, write_context, fits, to.data, kCells);

  GroupFilter lanczos{.from_step = 6, .to_step = 8, .taps = 6};
  for (auto& phase : lanczos.weights) phase = {3, -17, 78, 78, -17, 3};
  lanczos.finish();
  std::array<const int16_t*, 6> across{};
  for (int k = 0; k < std::ssize(across); ++k) across[k] = words.row(k);
  const PolishRow unpolished{a.data, {a.row(1), a.row(2)}, {a.row(3), a.row(4)}, b.data, kWidth};
  KERNEL(Scaler, across, a.data, lanczos, words_to.data, kWidth);
  KERNEL(Scaler, down, across.data(), lanczos.weights[0].data(), 6, to.row(0), to.row(1), kWidth);
  KERNEL(Scaler, polish, unpolished, Polish({1, 2, 3, 4, 5, 6, 7, 8, 9}, 0, 32), to.data);

  const GuidedRow guided{a.data, b.data, b.row(9), a.stride, kWidth};
  const WienerLimits limits{4, {10, 30}, 20, 14};
  const ClassTable classes{};
  std::array<double, size_t{14} * 14> products{};
  KERNEL(Fusion, classify, guided, limits, to.data);
  KERNEL(Fusion, wiener_taps, guided, limits, rows(to, kWienerTaps));
  KERNEL(Fusion, filter, a.data, rows(b, kWienerTaps), small.data, {&classes, &classes}, to.data);
  KERNEL(Fusion, wiener, guided, limits, {&classes, &classes}, to.data);
  KERNEL(Fusion, direct, a.data, a.stride, to.row(0), to.row(1), kWidth);
  KERNEL(Fusion, difference, a.data, b.data, to.data, kWidth);
  KERNEL(Fusion, add_products, words.data, 14, 128, products.data());

  const BlockRow blocks{a.data, b.data, b.row(9), a.stride, kWidth};
  const LayerWeights weights{22, std::vector<uint32_t>(size_t{22} * 32, 0x01FF01FF),
                             std::vector<int16_t>(32)};
  KERNEL(Network, describe, blocks, 40, rows(to, kInputPairs));
  KERNEL(Network, layer, inputs.data(), weights, rows(to, 16));
  KERNEL(Network, correct, inputs.data(), weights, 800, rows(a, 2), rows(to, 2));

  const ColourRow colour{three(a), a.stride};
  KERNEL(Depth, smooth, depth.data, depth.stride, 50, 100, 0, depth_to.data, to.data, kWidth);
  KERNEL(Depth, between, depth.row(0), depth.row(1), depth.row(2), 50, depth_to.data, to.data,
         kWidth);
  KERNEL(Depth, reconcile, depth_to.data, depth.data, 50, kWidth);
  KERNEL(Depth, rescale, depth.data, 0.1F, -3, 16383, words_to.data, kWidth);
  KERNEL(Depth, project, depth.data, words.data, true, depth_to.data, kWidth);
  KERNEL(Depth, guided_median, words.data, words.stride, colour, 1, words_to.data, kWidth);

  const Landings landings{{words.row(0), words.row(1)}, {-8192, 8192}, 32};
  const Origins origins{words_to.row(0), {words_to.row(1), words_to.row(2)}, to.data};
  KERNEL(Synthesis, land, three(words), 8192, words_to.row(0), kWidth);
  KERNEL(Synthesis, thin, words.data, true, words_to.data, kWidth / 2);
  KERNEL(Synthesis, choose, landings, origins, kWidth);
  KERNEL(Synthesis, sample, a.data, words.data, to.data, kWidth);
  KERNEL(Synthesis, blend, to.data, a.data, small.data, kWidth);
  KERNEL(Synthesis, soften, three(a), three(words), to.data, kWidth);
}
