// The whole sender in one thread, around our own encoder. mvdenc has the same parts, with a queue
// before the Marker.
#pragma once

#include "sender/coder.h"
#include "sender/marker.h"
#include "sender/packer.h"

namespace mvd {

class Sender {
 public:
  struct Sent {
    MarkedUnit unit;
    HeldPicture decoded;
  };

  explicit Sender(int threads = 0) : packer(threads), marker(threads) {}

  /// The units of one instant, at once. `demand.own` is set. Throws as the three parts do.
  std::vector<Sent> send(const RawInstant& raw, const Demand& demand);

  Packer packer;
  Marker marker;

 private:
  std::optional<Coder> coder_;
  Codec codec_ = Codec::kH264;
  std::array<PictureBuffer, kMaxViews> packed_;
};

}  // namespace mvd
