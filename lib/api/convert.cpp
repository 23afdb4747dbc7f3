#include "api/convert.h"

namespace mvd::api {

int index_of(const char* what, const std::string& wanted, const std::vector<const char*>& names) {
  const auto found = std::find(names.begin(), names.end(), wanted);
  if (found != names.end()) return static_cast<int>(found - names.begin());
  std::string list;
  for (const char* each : names) list += text(list.empty() ? "" : ", ", each);
  throw InvalidInput(text(what, " is '", wanted, "'; it must be one of ", list));
}

void check_prefilter(std::optional<double> prefilter) {
  if (!prefilter || (*prefilter >= 0 && *prefilter <= 1)) return;
  throw InvalidInput(text("prefilter is ", *prefilter, "; it must be from 0 to 1"));
}

void check_view(int view, const StreamFormat& format) {
  if (view >= 0 && view < format.views) return;
  throw InvalidInput(text("there is no view ", view, "; the stream has ", format.views));
}

Picture checked(const char* what, const Image& image, Size expected) {
  if (image.size != expected) {
    throw InvalidInput(text(what, " is ", image.size.width, "x", image.size.height, "; it must be ",
                            expected.width, "x", expected.height));
  }
  Picture picture;
  for (int p = 0; p < kPlanes; ++p) {
    picture.planes[p] = {image.planes[p], image.strides[p], plane_size(expected.width, p),
                         plane_size(expected.height, p)};
    if (picture[p].data == nullptr || picture[p].stride < picture[p].width) {
      throw InvalidInput(text("plane ", p, " of ", what,
                              " needs samples, and a stride of at least ", picture[p].width));
    }
  }
  return picture;
}

Image make_image(Size size, Bytes& storage) {
  if (std::min(size.width, size.height) < 1 || size.width > kMaxViews * kMaxViewSize ||
      size.height > kMaxPackedSize) {
    throw InvalidInput(text("there can be no image of ", size.width, "x", size.height));
  }
  const Picture made = picture_in(storage, size.width, size.height);
  return {size,
          {made[0].data, made[1].data, made[2].data},
          {made[0].width, made[1].width, made[2].width}};
}

std::vector<float> disparity_of(const Geometry& geometry, int view) {
  const StreamFormat& format = geometry.format;
  check_view(view, format);
  if (!geometry.has_fields || format.views == 1) return {};
  const int side = view + 1 < format.views ? 1 : 0;
  const Field& field = geometry.fields[view][side];
  // Scaled to positions that are 1 apart, which is what the baseline is for.
  const float step = format.positions[view] - format.positions[neighbour_of(view, side)];
  std::vector<float> pixels;
  pixels.reserve(size_t{1} * format.width * format.height);
  for (int y = 0; y < format.height; ++y) {
    const auto* shift_q4 = field.shift_q4.row(y / kCell);
    for (int x = 0; x < format.width; ++x) {
      const int cell = x / kCell;
      pixels.push_back(static_cast<float>(shift_q4[cell]) / (16 * step));
    }
  }
  return pixels;
}

}  // namespace mvd::api
