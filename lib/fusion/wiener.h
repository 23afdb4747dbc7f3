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
  /// `most` is the highest grade that luma gets. The caller adds its groups, then calls `finish`.
  Wiener(const StreamFormat& format, const Weights& weights, Grade most);
  void finish(const Weights& weights);

  /// These two serve an area whose grade is not Grade::kNone. `to` is the whole plane.
  virtual void fuse_area(const Instant& instant, int view, int plane, const Area& area, Grade grade,
                         Bytes to) const;
  virtual void measure_area(const Instant& instant, const Originals::Band& band, int plane,
                            const Area& area, Grade grade, Accumulator& accumulator) const;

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
  void measure_band(const Instant& instant, const Originals::Band& band, Accumulator& accumulator,
                    Statistics& statistics) const override;
  Grade most_grade(int plane) const { return plane == 0 ? most_ : Grade::kFilter; }
  void add_banks(bool chroma);
  const Bank& bank(const Instant& instant, int view, int plane) const;

  std::shared_ptr<const WeightSet> set_;
  bool luma_only_;
  Grade most_;
  std::vector<ViewKind> kinds_;
  std::array<WienerLimits, 2> limits_{};
  std::array<std::array<Bank, 2>, kViewKinds> banks_{};
};

}  // namespace mvd
