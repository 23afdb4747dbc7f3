#include "pixels/sampling/scaler.h"

#include <cmath>
#include <numbers>
#include <numeric>

#include "image/buffer.h"
#include "pixels/sampling/kernels.h"

namespace mvd {
namespace {

constexpr int kStripRows = 128;
constexpr int kLobes = 3;
/// The way down lets this much more pass than Lanczos, to make up for what the way up takes.
constexpr double kSharpening = 1.15;
/// Lanczos-3, from 0 to 8 sixteenths past the third sample. Later phases are these in reverse.
constexpr std::array<std::array<int16_t, 6>, 9> kEnlarging{{{0, 0, 128, 0, 0, 0},
                                                            {2, -6, 127, 7, -2, 0},
                                                            {3, -11, 125, 15, -4, 0},
                                                            {3, -15, 120, 25, -6, 1},
                                                            {4, -17, 114, 35, -9, 1},
                                                            {4, -18, 107, 45, -11, 1},
                                                            {4, -19, 98, 56, -13, 2},
                                                            {4, -19, 89, 67, -16, 3},
                                                            {3, -17, 78, 78, -17, 3}}};

struct Polyphase {
  GroupFilter group;
  int start = 0;  ///< Of the first group, before the first sample.
};

Polyphase identity() {
  Polyphase filter{{.from_step = 8, .to_step = 8, .taps = 2}, 0};
  for (int result = 0; result < GroupFilter::kResults; ++result) {
    filter.group.first[result] = result;
    filter.group.weights[result][0] = 128;
  }
  return filter;
}

Polyphase enlarging(int eighths) {
  Polyphase filter{{.from_step = eighths, .to_step = Scale::kWhole, .taps = 6}, -3};
  for (int result = 0; result < Scale::kWhole; ++result) {
    const int place_q4 = (2 * result + 1) * eighths - 8;
    const int phase = place_q4 & 15;
    filter.group.first[result] = (place_q4 >> 4) + 1;
    for (int k = 0; k < 6; ++k) {
      filter.group.weights[result][k] =
          phase <= 8 ? kEnlarging[phase][k] : kEnlarging[16 - phase][5 - k];
    }
  }
  return filter;
}

double sinc(double x) {
  return x == 0 ? 1 : std::sin(std::numbers::pi * x) / (std::numbers::pi * x);
}

Polyphase reducing(int eighths) {
  const double ratio = 1.0 * Scale::kWhole / eighths;
  const int rounds = eighths <= 4 ? 2 : 1;
  const int taps = 2 * static_cast<int>(std::ceil(kLobes * ratio - 0.5));
  Polyphase filter{{.from_step = rounds * Scale::kWhole, .to_step = rounds * eighths, .taps = taps},
                   0};
  const auto centre_of = [&](int result) { return (result + 0.5) * ratio - 0.5; };
  const auto first_of = [&](int result) {
    return static_cast<int>(centre_of(result)) + 1 - taps / 2;
  };
  filter.start = first_of(0);
  for (int result = 0; result < filter.group.to_step; ++result) {
    filter.group.first[result] = first_of(result) - filter.start;
    std::array<double, kMostScalerTaps> exact{};
    for (int k = 0; k < taps; ++k) {
      const double x = (first_of(result) + k - centre_of(result)) / ratio;
      exact[k] = std::abs(x) < kLobes ? sinc(x * kSharpening) * sinc(x / kLobes) : 0;
    }
    // Rounding the running sum keeps the whole at 128.
    const double gain = 128 / std::accumulate(exact.begin(), exact.end(), 0.0);
    double sum = 0;
    for (int k = 0; k < taps; ++k) {
      const double before = std::round(sum);
      sum += gain * exact[k];
      filter.group.weights[result][k] = static_cast<int16_t>(std::round(sum) - before);
    }
  }
  return filter;
}

const Polyphase& filter_for(int eighths, bool up) {
  static const auto kAll = [] {
    std::array<std::array<Polyphase, 2>, Scale::kWhole + 1> all{};
    for (int k = Scale::kLeast; k <= Scale::kWhole; ++k) {
      all[k] = k == Scale::kWhole ? std::array{identity(), identity()}
                                  : std::array{reducing(k), enlarging(k)};
      for (Polyphase& each : all[k]) each.group.finish();
    }
    return all;
  }();
  return kAll[eighths][up ? 1 : 0];
}

/// Rows [begin, end) of `to`. The rows that have been filtered across take turns in a ring.
void scale_rows(ConstBytes from, const Polyphase& across, const Polyphase& down, Bytes to,
                int begin, int end) {
  thread_local ByteBuffer line;
  thread_local PlaneBuffer<int16_t> ring;
  const auto& kernel = kernels<ScalerKernels>();
  const GroupFilter& group = down.group;
  line.resize(from.width + kVectorSpan, 1);
  ring.resize(to.width, group.taps);
  const auto top_of = [&](int y) {
    return down.start + y / group.to_step * group.from_step + group.first[y % group.to_step];
  };
  const auto ring_row = [&](int y) { return ring.row((y - down.start) % group.taps); };
  int next = top_of(begin);
  for (int y = begin; y < end; ++y) {
    const int top = top_of(y);
    for (; next < top + group.taps; ++next) {
      const uint8_t* row = from.clamped_row(next);
      std::copy_n(row, from.width, line.data);
      std::fill_n(line.data - kMostScalerTaps, kMostScalerTaps, row[0]);
      std::fill_n(line.data + from.width, kVectorSpan, row[from.width - 1]);
      kernel.across(line.data + across.start, across.group, ring_row(next), to.width);
    }
    std::array<const int16_t*, kMostScalerTaps> rows{};
    for (int k = 0; k < group.taps; ++k) rows[k] = ring_row(top + k);
    kernel.down(rows.data(), group.weights[y % group.to_step].data(), group.taps, to.row(y),
                to.width);
  }
}

void scale_all(std::span<const ConstPicture> from, Scale scale, bool up,
               std::span<const Picture> to, Workers& workers) {
  workers.run_strips(
      static_cast<int>(to.size()) * kPlanes,
      [&](int part) { return to[part / kPlanes][part % kPlanes].height; }, kStripRows,
      [&](int part, int begin, int end) {
        scale_rows(from[part / kPlanes][part % kPlanes], filter_for(scale.across, up),
                   filter_for(scale.down, up), to[part / kPlanes][part % kPlanes], begin, end);
      });
}

}  // namespace

void scale_down(std::span<const ConstPicture> from, Scale scale, std::span<const Picture> to,
                Workers& workers) {
  scale_all(from, scale, false, to, workers);
}

void scale_up(std::span<const ConstPicture> from, Scale scale, std::span<const Picture> to,
              Workers& workers) {
  scale_all(from, scale, true, to, workers);
}

}  // namespace mvd
