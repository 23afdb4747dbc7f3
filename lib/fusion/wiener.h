// Classed Wiener fusion: each sample is corrected by a filter over its own view and the guide,
// chosen by the direction of the texture and by how well the views agree.
#pragma once

#include "fusion/fusion.h"
#include "fusion/kernels.h"
#include "fusion/weight_set.h"

namespace mvd {

class Wiener : public Fusion {
 public:
  Wiener(const StreamFormat& format, const Weights& weights);

  Preparation preparation() const override {
    return luma_only_ ? Preparation::kLumaGuides : Preparation::kGuides;
  }
  void fuse(const Instant& instant, const Picture& out, Workers& workers) const override;
  void classify(const Instant& instant, int view, int y, uint8_t* classes) const override;

 protected:
  /// For a method that filters luma itself. It adds its groups, then calls `finish`.
  struct ChromaOnly {};
  Wiener(const StreamFormat& format, const Weights& weights, ChromaOnly);
  void finish(const Weights& weights);

  virtual void fuse_rows(const Instant& instant, int view, int plane, Bytes to, int begin,
                         int end) const;
  void measure_band(const Instant& instant, const Originals::Band& band, Accumulator& accumulator,
                    Statistics& statistics) const override;
  void measure_plane(const Instant& instant, const Originals::Band& band, int plane,
                     Accumulator& accumulator) const;

  const WeightSet& set() const { return *set_; }
  /// The kinds of view in the stream, in the order of their groups.
  const std::vector<ViewKind>& kinds() const { return kinds_; }

 private:
  /// The filters of one kind of view, for luma or for chroma.
  struct Bank {
    int first_group = -1;
    bool has_dropped = false;
    std::array<ClassTable, 2> tables{};  // For kept and for dropped samples.
  };
  void add_banks(bool chroma);
  const Bank& bank(const Instant& instant, int view, int plane) const;

  std::shared_ptr<const WeightSet> set_;
  bool luma_only_;
  std::vector<ViewKind> kinds_;
  std::array<WienerLimits, 2> limits_{};
  std::array<std::array<Bank, 2>, kViewKinds> banks_{};
};

}  // namespace mvd
