#include "receiver/decoder_output.h"

#include "format/side_data.h"
#include "pixels/sampling/colour_matrix.h"
#include "pixels/sampling/rgb.h"

namespace mvd {

void DecoderOutput::follow(const AccessUnitContent& unit) {
  if (!unit.entry || unit.side_data.empty()) return;
  try {
    const std::optional<StreamFormat> format = read_side_data(unit.side_data.back()).format;
    if (!format) return;
    colour_ = format->colour;
    height_ = format->height;
  } catch (const std::exception&) {
    // The Reader reports it.
    return;
  }
}

Colour DecoderOutput::colour(int rows) const {
  // As the page guesses when it paints, so that the colours are those that the decoder gave.
  constexpr int kMostSdRows = 576;
  Colour known = colour_;
  if (!shares_of(known)) known.matrix = (height_ > 0 ? height_ : rows) > kMostSdRows ? 1 : 6;
  return known;
}

void DecoderOutput::from_rgb(ConstBytes pixels, bool is_bgr, const Picture& to) const {
  rgbx_to_i420({pixels, is_bgr}, colour(to.height()), to);
}

void DecoderOutput::from_full_range(const Picture& picture) {
  if (!colour_.full_range) copy(recolourer_.convert(picture, {.full_range = true}, {}), picture);
}

}  // namespace mvd
