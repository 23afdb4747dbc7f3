#include "pixels/fitting/statistics.h"

#include <algorithm>

#include "pixels/fusion/kernels.h"

namespace mvd {

double GroupSums::change(std::span<const int16_t> weights) const {
  double sum = 0;
  for (int i = 0; i < shape.taps; ++i) {
    double fitted = 0;
    for (int j = 0; j < shape.taps; ++j) fitted += product(i, j) * weights[j];
    sum += weights[i] * shape.unit * (fitted * shape.unit - 2 * product(shape.taps, i));
  }
  return sum;
}

Statistics::Statistics(const std::vector<GroupShape>& shapes) {
  for (const GroupShape& shape : shapes) {
    groups.push_back({shape, std::vector<double>(size_t{1} * (shape.taps + 1) * (shape.taps + 1))});
  }
}

void Statistics::add(const Statistics& other, double keep) {
  for (size_t group = 0; group < groups.size(); ++group) {
    std::vector<double>& products = groups[group].products;
    for (size_t k = 0; k < products.size(); ++k) {
      products[k] = products[k] * keep + other.groups[group].products[k];
    }
  }
  samples = samples * keep + other.samples;
  plain_error = plain_error * keep + other.plain_error;
  base_offset = base_offset * keep + other.base_offset;
}

double Statistics::error(std::span<const int16_t> weights) const {
  double sum = plain_error + base_offset;
  for (const GroupSums& group : groups) {
    sum += group.change(weights);
    weights = weights.subspan(group.shape.taps);
  }
  return std::max(sum, 0.0);
}

Accumulator::Accumulator(Statistics& into) : into_(into) {
  size_t columns = 0;
  for (const GroupSums& group : into.groups) columns += group.shape.taps + 1;
  storage_.resize(columns * kBatch);
  int16_t* next = storage_.data();
  for (const GroupSums& group : into.groups) {
    batches_.push_back({next, group.shape.taps, 0});
    next += (group.shape.taps + 1) * kBatch;
  }
}

void Accumulator::flush(int group) {
  Batch& batch = batches_[group];
  if (batch.count == 0) return;
  for (int k = 0; k <= batch.taps; ++k) {
    std::fill(batch.columns + k * kBatch + batch.count, batch.columns + (k + 1) * kBatch, 0);
  }
  kernels<FusionKernels>().add_products(batch.columns, batch.taps + 1, kBatch,
                                        into_.groups[group].products.data());
  batch.count = 0;
}

void Accumulator::finish() {
  for (int group = 0; group < std::ssize(batches_); ++group) flush(group);
}

}  // namespace mvd
