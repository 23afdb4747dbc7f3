// Directional data fusion upsampling (Jin et al., 2016).
//
// A dropped luma sample is eta * directional + (1 - eta) * warped. Each view and class has one
// weight for each side, holding 1 - eta; at most one of the two is not zero.
#pragma once

#include "pixels/fusion/fusion.h"

namespace mvd {

class Paper : public Fusion {
 public:
  /// Nearer to the edge than this, the paper leaves samples to the filter.
  static constexpr int kReach = 3;

  /// One dropped row: its classes, its directional interpolation, and what each side would change.
  struct Candidates {
    void compute(const Instant& instant, int view, int y);
    Bytes changes() const { return lines.crop(0, 0, lines.width, 2); }
    uint8_t* classes() const { return lines.row(2); }
    uint8_t* directional() const { return lines.row(3); }
    uint8_t* result() const { return lines.row(4); }

    ByteBuffer lines;
  };

  static bool is_fused(const Instant& instant, int view, int y);

  Paper(const StreamFormat& format, const Weights& weights);

  Preparation preparation() const override {
    return Preparation{.matches = true, .warped_luma = true};
  }
  void fuse(const Instant& instant, const Picture& out, Workers& workers) const override;
  void classify(const Instant& instant, int view, int y, uint8_t* classes) const override;
  std::vector<float> eta() const override;
  std::vector<int16_t> from_eta(std::span<const float> eta) const override;

 private:
  int views_;
};

}  // namespace mvd
