// Classed Wiener fusion: each sample is corrected by a filter over its own view and the guide,
// chosen by the direction of the texture and by how well the views agree.
#pragma once

#include "pixels/fusion/fusion.h"
#include "pixels/fusion/kernels.h"
#include "pixels/fusion/weight_set.h"

namespace mvd {

GuidedRow part_of(const GuidedRow& row, int left, int width);
/// 1 where the samples of that column parity were dropped.
std::array<int, 2> dropped_in_row(const Instant& instant, int view, int y);

class Wiener : public RowFusion {
 public:
  Wiener(const StreamFormat& format, const Weights& weights);

  Preparation preparation() const override {
    const int planes = luma_only_ ? 1 : kPlanes;
    return {.matches = !alone_, .guided_planes = alone_ ? 0 : planes, .filtered_planes = planes};
  }
  bool changes(int plane) const override { return plane == 0 || !luma_only_; }
  void classify(const Instant& instant, int view, int y, uint8_t* classes) const override;

  GuidedRow guided_row(const Instant& instant, int view, int plane, int y) const;
  Grade most_grade(int plane) const { return plane == 0 ? most_ : Grade::kFilter; }
  const WienerLimits& limits(int plane) const { return limits_[plane == 0 ? 0 : 1]; }
  /// Of a plane's groups: one for each class of kept samples, then of dropped ones.
  int first_group(const Instant& instant, int view, int plane) const {
    return bank(instant, view, plane).first_group;
  }

  /// The weights that are in use there, by kept or dropped sample, class and tap. Empty where the
  /// plane is left alone, or is another method's.
  std::vector<int> weights_of(ViewKind kind, int plane) const;

 protected:
  /// `most` is the highest grade that luma gets. The caller adds its groups, then calls `finish`.
  Wiener(const StreamFormat& format, const Weights& weights, Grade most);
  void finish(const Weights& weights);

  /// Serves an area whose grade is not Grade::kNone. `to` is of its size.
  virtual void fuse_area(const Instant& instant, int view, int plane, const Area& area, Grade grade,
                         Bytes to) const;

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
  void change_rows(const Instant& instant, int view, int plane, int top, Bytes to) const override;
  void add_banks(bool chroma);
  const Bank& bank(const Instant& instant, int view, int plane) const;

  std::shared_ptr<const WeightSet> set_;
  bool luma_only_;
  bool alone_;
  Grade most_;
  std::vector<ViewKind> kinds_;
  std::array<WienerLimits, 2> limits_{};
  std::array<std::array<Bank, 2>, kViewKinds> banks_{};
};

}  // namespace mvd
