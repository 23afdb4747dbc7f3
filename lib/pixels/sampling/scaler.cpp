#include "pixels/sampling/scaler.h"

#include <cmath>
#include <numbers>
#include <numeric>

#include "image/buffer.h"
#include "pixels/sampling/kernels.h"

namespace mvd {
namespace {

constexpr int kStripUnit = 32;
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
    filter.group.first[result] = (place_q4 >> 4) + 1;
    std::copy_n(enlarging_weights(place_q4 & 15).begin(), 6, filter.group.weights[result].begin());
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

/// Rows are asked for from the top down, up to `last`. Those past an edge repeat it.
class RowReader {
 public:
  RowReader(const RowSource& source, int last)
      : source_(source), end_(std::clamp(last + 1, 1, source.height)) {}

  const uint8_t* row(int y) {
    y = std::clamp(y, 0, source_.height - 1);
    if (y >= top_ + rows_.height) rows_ = source_.fetch(top_ = y, end_);
    return rows_.row(y - top_);
  }

 private:
  const RowSource& source_;
  int end_;
  int top_ = 0;
  ConstBytes rows_;
};

/// Gives rows [begin, end) of one plane in order. Those that have been filtered across take turns
/// in a ring.
class RowScaler {
 public:
  RowScaler(const RowSource& from, Scale scale, bool up, int width, int begin, int end)
      : across_(filter_for(scale.across, up)),
        down_(filter_for(scale.down, up)),
        from_(from, top_of(end - 1) + down_.group.taps - 1),
        width_(width),
        next_(top_of(begin)) {
    line_.resize(from.width + kVectorSpan, 1);
    line_.width = from.width;
    ring_.resize(width, down_.group.taps);
  }

  void write(int y, uint8_t* to, uint8_t* fractions = nullptr) {
    const GroupFilter& group = down_.group;
    const int top = top_of(y);
    for (; next_ < top + group.taps; ++next_) {
      const uint8_t* row = from_.row(next_);
      std::copy_n(row, line_.width, line_.data);
      std::fill_n(line_.data - kMostScalerTaps, kMostScalerTaps, row[0]);
      std::fill_n(line_.data + line_.width, kVectorSpan, row[line_.width - 1]);
      kernel_.across(line_.data + across_.start, across_.group, ring_row(next_), width_);
    }
    std::array<const int16_t*, kMostScalerTaps> rows{};
    for (int k = 0; k < group.taps; ++k) rows[k] = ring_row(top + k);
    kernel_.down(rows.data(), group.weights[y % group.to_step].data(), group.taps, to, fractions,
                 width_);
  }

 private:
  int top_of(int y) const {
    const GroupFilter& group = down_.group;
    return down_.start + y / group.to_step * group.from_step + group.first[y % group.to_step];
  }
  int16_t* ring_row(int y) const { return ring_.row((y - down_.start) % down_.group.taps); }

  static inline thread_local ByteBuffer line_;
  static inline thread_local PlaneBuffer<int16_t> ring_;
  const ScalerKernels& kernel_ = kernels<ScalerKernels>();
  const Polyphase& across_;
  const Polyphase& down_;
  RowReader from_;
  int width_;
  int next_;
};

void scale_rows(const RowSource& from, Scale scale, bool up, Bytes to, int begin, int end) {
  if (scale == Scale()) {
    RowReader reader(from, end - 1);
    for (int y = begin; y < end; ++y) std::copy_n(reader.row(y), to.width, to.row(y));
    return;
  }
  RowScaler scaler(from, scale, up, to.width, begin, end);
  for (int y = begin; y < end; ++y) scaler.write(y, to.row(y));
}

/// Calls `job(view, plane, begin, end)`.
void for_strips_of(std::span<const Picture> to, Workers& workers,
                   const std::function<void(int, int, int, int)>& job) {
  const int views = static_cast<int>(to.size());
  workers.run_strips(
      views * kPlanes, [&](int part) { return to[part % views][part / views].height; },
      workers.tall_strips(views * to[0].height(), kStripUnit),
      [&](int part, int begin, int end) { job(part % views, part / views, begin, end); });
}

}  // namespace

std::array<int16_t, 6> enlarging_weights(int phase) {
  std::array<int16_t, 6> weights = kEnlarging[std::min(phase, 16 - phase)];
  if (phase > 8) std::reverse(weights.begin(), weights.end());
  return weights;
}

void scale_up_rows(const RowSource& from, Scale scale, const Polish& polish, Bytes to, int begin,
                   int end) {
  if (polish.is_idle()) return scale_rows(from, scale, true, to, begin, end);
  const auto polish_row = kernels<ScalerKernels>().polish;
  enlarge_rows(from, scale, polish, {to.width, to.height, begin, end},
               [&](int y, const PolishRow& row) { polish_row(row, polish, to.row(y)); });
}

void enlarge_rows(const RowSource& from, Scale scale, const Polish& polish, const Rows& rows,
                  const std::function<void(int y, const PolishRow&)>& use) {
  thread_local ByteBuffer ring;
  thread_local ByteBuffer fractions;
  const auto [near, far] = polish.distances;
  const bool is_scaled = scale != Scale();
  ring.resize(rows.width, 2 * far + 1);
  fractions.resize(rows.width, is_scaled ? far + 1 : 1);
  if (!is_scaled) fill(fractions, 128);
  const auto row_at = [&](int y) {
    return ring.row(std::clamp(y, 0, rows.height - 1) % ring.height);
  };
  int next = std::max(rows.begin - far, 0);
  const int end = std::min(rows.end + far, rows.height);
  RowScaler scaler(from, scale, true, rows.width, next, end);
  RowReader unscaled(from, end - 1);
  for (int y = rows.begin; y < rows.end; ++y) {
    for (; next <= std::min(y + far, rows.height - 1); ++next) {
      if (is_scaled) {
        scaler.write(next, row_at(next), fractions.row(next % fractions.height));
      } else {
        std::copy_n(unscaled.row(next), rows.width, row_at(next));
      }
      repeat_ends(row_at(next), rows.width, far);
    }
    use(y, {row_at(y),
            {row_at(y - near), row_at(y - far)},
            {row_at(y + near), row_at(y + far)},
            fractions.row(y % fractions.height),
            rows.width});
  }
}

void scale_down(std::span<const ConstPicture> from, Scale scale, std::span<const Picture> to,
                Workers& workers) {
  for_strips_of(to, workers, [&](int view, int plane, int begin, int end) {
    scale_rows(from[view][plane], scale, false, to[view][plane], begin, end);
  });
}

void scale_up(std::span<const ConstPicture> from, Scale scale, std::span<const Picture> to,
              Workers& workers, const std::array<Polish, kPlanes>& polish) {
  for_strips_of(to, workers, [&](int view, int plane, int begin, int end) {
    scale_up_rows(from[view][plane], scale, polish[plane], to[view][plane], begin, end);
  });
}

}  // namespace mvd
