// Wiener filter and inter-view prediction, with error compensation (Chung et al., 2014).
//
// The two estimates of a small view's luma are weighed 0.6 to 0.4, or chosen by block. The twelve
// weights then predict each dropped sample's error from the errors at the kept samples around it.
#pragma once

#include "pixels/fusion/fusion.h"
#include "pixels/fusion/wfip_estimate.h"

namespace mvd {

class Wfip : public Fusion {
 public:
  enum Group : uint8_t { kOpposite, kAdjacent, kEven, kGroups };

  /// The errors around a sample, turned so that the larger ones come first.
  struct Pattern {
    Group group;
    std::array<int, 4> errors;
  };

  struct Estimates {
    WfipEstimate within;
    WfipEstimate between;
  };

  static bool is_dropped(int x, int y) { return ((x | y) & 1) != 0; }
  /// The pattern of a dropped sample. A neighbour that was dropped too has no error of its own, and
  /// takes the mean of its four.
  static Pattern pattern_at(Plane<const int16_t> errors, int x, int y);

  Wfip(const StreamFormat& format, const Weights& weights);

  Preparation preparation() const override {
    return Preparation{.matches = true, .warped_luma = true};
  }
  void fuse(const Instant& instant, const Picture& out, Workers& workers) const override;

  /// Of all views but the base.
  int blocks() const { return blocks_; }
  int block_of(int view, int x, int y) const;
  Estimates estimates(const Instant& instant, int view, Workers& workers) const;
  WfipEstimate mix(Estimates both, int view, const std::vector<bool>& choices) const;

 private:
  int base_view_;
  int across_;
  int down_;
  int blocks_;
  std::vector<bool> choices_;
};

}  // namespace mvd
