#include "pixels/fusion/fusion.h"

#include <cmath>

#include "image/error.h"

namespace mvd {

int Fusion::add_groups(GroupShape shape, std::span<const int16_t> base) {
  const int first = static_cast<int>(shapes_.size());
  for (size_t start = 0; start < base.size(); start += shape.taps) {
    shapes_.push_back(shape);
    starts_.push_back(base_.size() + start);
  }
  base_.insert(base_.end(), base.begin(), base.end());
  return first;
}

void Fusion::apply_deltas(const Weights& weights) {
  values_ = base_;
  if (!weights.deltas.empty() && weights.deltas.size() != base_.size()) {
    throw InvalidInput(text("there are ", weights.deltas.size(), " weights, but fusion=",
                            name(weights.method), " needs ", base_.size(), " for this layout"));
  }
  for (size_t k = 0; k < weights.deltas.size(); ++k) {
    values_[k] = static_cast<int16_t>(std::clamp(base_[k] + weights.deltas[k], -127, 127));
  }
  if (weights.luma_only) std::fill_n(values_.begin(), chroma_weights_, 0);
}

void Fusion::classify(const Instant& instant, int /*view*/, int /*y*/, uint8_t* classes) const {
  std::fill_n(classes, instant.format().width, 0);
}

std::vector<float> Fusion::eta() const {
  std::vector<float> real;
  real.reserve(values_.size());
  for (const int16_t value : values_) real.push_back(static_cast<float>(value) / 64);
  return real;
}

std::vector<int16_t> Fusion::from_eta(std::span<const float> eta) const {
  if (eta.size() != base_.size()) {
    throw InvalidInput(text("eta has ", eta.size(), " numbers, but this fusion and layout need ",
                            base_.size(), ", as in the eta field of the sender's stats"));
  }
  std::vector<int16_t> whole;
  for (const float value : eta) {
    if (!(std::abs(value) < 2)) throw InvalidInput(text("eta holds ", value, "; the limit is 2"));
    whole.push_back(static_cast<int16_t>(std::lround(value * 64)));
  }
  return whole;
}

void RowFusion::fuse(const Instant& instant, const Picture& out, Workers& workers) const {
  for_each_strip(instant, out, workers, [&](int view, int plane, Bytes to, int begin, int end) {
    fuse_rows(instant, view, plane, begin, to.crop(0, begin, to.width, end - begin));
  });
}

void RowFusion::fuse_rows(const Instant& instant, int view, int plane, int top, Bytes to) const {
  if (changes(plane)) return change_rows(instant, view, plane, top, to);
  copy(instant.views[view].samples[plane].crop(0, top, to.width, to.height), to);
}

void for_each_strip(const Instant& instant, const Picture& out, Workers& workers,
                    const std::function<void(int, int, Bytes, int, int)>& job, int strip_rows) {
  const int views = instant.format().views;
  workers.run_strips(
      views * kPlanes, [&](int part) { return out[part / views].height; }, strip_rows,
      [&](int part, int begin, int end) {
        const int view = part % views;
        const int plane = part / views;
        job(view, plane, side_by_side_part(out, view, views)[plane], begin, end);
      });
}

void copy_interpolated(const Instant& instant, int view, int plane, Bytes to, int begin, int end) {
  copy(instant.views[view].samples[plane].crop(0, begin, to.width, end - begin),
       to.crop(0, begin, to.width, end - begin));
}

}  // namespace mvd
