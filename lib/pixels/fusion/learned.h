// fusion=learned: a network for luma, whose output layer the sender fits, and classed filters for
// the rest.
#pragma once

#include "pixels/fusion/wiener.h"
#include "pixels/network/network.h"

namespace mvd {

class Learned : public Wiener {
 public:
  /// For one kind of view.
  struct Part {
    std::unique_ptr<Network> network;
    int first_group = 0;
  };

  Learned(const StreamFormat& format, const Weights& weights);

  const Part& part_for(const Instant& instant, int view) const {
    return parts_[static_cast<int>(instant.arrangement.views[view].kind)];
  }

 private:
  void fuse_area(const Instant& instant, int view, int plane, const Area& area, Grade grade,
                 Bytes to) const override;

  std::array<Part, kViewKinds> parts_;
};

}  // namespace mvd
