// How the sender finds the weights of a fusion method.
#pragma once

#include "pixels/fitting/originals.h"
#include "pixels/fitting/statistics.h"

namespace mvd {

class Fit {
 public:
  /// `fusion` outlives it.
  static std::unique_ptr<Fit> create(const Fusion& fusion);

  explicit Fit(const Fusion& fusion) : fusion_(fusion) {}
  Fit(const Fit&) = delete;
  Fit& operator=(const Fit&) = delete;
  virtual ~Fit() = default;

  /// Compares an instant with its originals. A method that chooses by block gives its `choices`.
  virtual Statistics measure(const Instant& instant, const Originals& originals, Workers& workers,
                             std::vector<bool>& choices) const;

  /// The best weights, when a bit in the stream is worth `error_per_bit`.
  virtual std::vector<int16_t> solve(const Statistics& statistics, double error_per_bit) const;

 private:
  /// Adds one band's samples. Runs on several threads, each with its own sums.
  virtual void measure_band(const Instant& /*instant*/, const Originals::Band& /*band*/,
                            Accumulator& /*accumulator*/, Statistics& /*statistics*/) const {}

  const Fusion& fusion_;
};

/// From the sums of fusion=wiener, those that it would have had with `Weights::alone`.
Statistics without_neighbours(Statistics statistics);

// Each gives null for a fusion of another method.
std::unique_ptr<Fit> wiener_fit(const Fusion& fusion);
std::unique_ptr<Fit> paper_fit(const Fusion& fusion);
std::unique_ptr<Fit> wfip_fit(const Fusion& fusion);

}  // namespace mvd
