// Some decoders do not give the stream's own samples: Firefox's gives RGB, and Safari's the full
// range whatever the stream's is. This brings their pictures back, as nearly as 8 bits allow.
#pragma once

#include "format/access_unit.h"
#include "pixels/sampling/recolour.h"

namespace mvd {

class DecoderOutput {
 public:
  /// For each access unit, to learn the stream's colours. Those of an ordinary stream are not
  /// known.
  void follow(const AccessUnitContent& unit);

  /// With a matrix that is known. `rows` is a picture's height, for an ordinary stream.
  Colour colour(int rows) const;

  /// `pixels` has four bytes for each of `to`'s. Luma beyond black and white has been lost.
  void from_rgb(ConstBytes pixels, bool is_bgr, const Picture& to) const;
  /// In place, for a picture that the decoder says is in the full range.
  void from_full_range(const Picture& picture);

 private:
  Colour colour_;
  int height_ = 0;
  Recolourer recolourer_;
};

}  // namespace mvd
