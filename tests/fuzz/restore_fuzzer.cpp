// Restoration, under any side data that the parser accepts and on any pictures.
//
// The input is read as choices, so that nearly all of it passes the parser. Sizes stay small.
#include <cmath>
#include <cstdlib>

#include "format/depth_notes.h"
#include "format/side_data.h"
#include "image/error.h"
#include "pixels/fusion/recipe.h"
#include "receiver/restorer.h"

namespace mvd {
namespace {

/// Starts again at its end, so that a short input still fills pictures.
class Input {
 public:
  explicit Input(std::span<const uint8_t> bytes) : bytes_(bytes) {}

  uint8_t byte() { return bytes_[at_++ % bytes_.size()]; }
  int number(int least, int most) { return least + byte() % (most - least + 1); }
  bool flag() { return (byte() & 1) != 0; }
  /// From 2^-20 to 2^30.
  float magnitude() { return std::exp2(static_cast<float>(byte()) / 5 - 20); }
  template <class Enum>
  Enum up_to(Enum last) {
    return static_cast<Enum>(number(0, static_cast<int>(last)));
  }

 private:
  std::span<const uint8_t> bytes_;
  size_t at_ = 0;
};

StreamFormat format_from(Input& in) {
  StreamFormat format;
  format.views = in.number(1, kMaxViews);
  format.width = in.number(kMinViewSize, 79);
  format.height = in.number(kMinViewSize, 47);
  // Long, thin views reach the matcher's pyramid and the rows that are cut into pieces.
  const int shape = format.views <= 2 ? in.byte() : 0;
  if (shape == 1) format.width *= 17;
  if (shape == 2) format.height *= 13;
  format.layout = in.up_to(Layout::kMixed);
  format.packing = in.up_to(Packing::kAlternate);
  for (int view = 1; view < format.views; ++view) {
    format.positions[view] = format.positions[view - 1] + (in.byte() < 250 ? 1 : in.magnitude());
  }
  format.effort = in.up_to(FusionEffort::kBrief);
  if (format.layout == Layout::kFull && in.flag())
    format.scale = {in.number(2, 8), in.number(2, 8)};
  if (in.flag()) return format;
  format.camera = {in.magnitude(), in.magnitude()};
  DepthFormat& depth = format.depth;
  depth.view_mask = in.byte() & ((1 << format.views) - 1);
  depth.width = in.flag() ? format.width : in.number(2, format.width);
  depth.height = in.flag() ? format.height : in.number(2, format.height);
  depth.layout = in.up_to(DepthLayout::kQuarter);
  depth.units = in.up_to(DepthUnits::kMpeg);
  depth.samples = in.up_to(DepthSamples::kGray16Big);
  depth.fine_bits = in.flag() ? 0 : in.number(0, 15);
  depth.disparity_scale = in.magnitude();
  depth.z_near_mm = in.magnitude();
  depth.z_far_mm = in.magnitude();
  depth.apart = format.effort != FusionEffort::kBySize && in.flag();
  return format;
}

Weights weights_from(Input& in, const StreamFormat& format) {
  Weights weights = plain_weights(in.number(0, kMostNoise));
  weights.method = in.up_to(Method::kLearned);
  if (in.flag())
    weights.deltas.resize(Fusion::create(fused_format(format), weights)->base().size());
  for (int16_t& delta : weights.deltas) delta = static_cast<int16_t>(2 * in.number(-127, 127));
  if (in.flag()) {
    const int blocks = ceil_div(format.width, 16) * ceil_div(format.height, 16);
    weights.choices.resize(size_t{1} * blocks * (format.views - 1));
  }
  for (auto&& choice : weights.choices) choice = in.flag();
  weights.luma_only = in.flag();
  weights.alone = weights.method == Method::kWiener && in.flag();
  for (PolishWeights& polish : weights.polish) {
    if (!in.flag()) continue;
    for (int16_t& weight : polish)
      weight = static_cast<int16_t>(in.number(-kMostPolishWeight, kMostPolishWeight));
  }
  return weights;
}

std::vector<uint8_t> notes_from(Input& in, const StreamFormat& format) {
  const auto word = [&] { return in.byte() << in.number(0, 8); };
  const auto bytes = [&] {
    std::vector<uint8_t> some(in.byte());
    for (uint8_t& byte : some) byte = in.byte();
    return some;
  };
  DepthNotes notes;
  for (int view = 0; view < format.views && format.depth.apart; ++view) {
    notes[view] = DepthNote{{word(), word() % DepthRange::kMostStep + 1},
                            word(),
                            in.flag(),
                            in.number(0, kExactHoles),
                            bytes(),
                            word() + 1,
                            word(),
                            bytes(),
                            word(),
                            bytes()};
  }
  return write_depth_notes(notes, in.byte() | in.byte());
}

/// Each plane is an allocation with no padding, so that any step outside it is seen.
struct TightPicture {
  TightPicture(int width, int height) {
    for (int p = 0; p < kPlanes; ++p) {
      const int across = plane_size(width, p);
      planes[p].resize(size_t{1} * across * plane_size(height, p));
      picture.planes[p] = {planes[p].data(), across, across, plane_size(height, p)};
    }
  }
  std::array<std::vector<uint8_t>, kPlanes> planes;
  Picture picture;
};

void restore(const std::shared_ptr<const Recipe>& shared, Input& in) {
  const Recipe& recipe = *shared;
  std::vector<TightPicture> decoded;
  std::vector<ConstPicture> pictures;
  for (int k = 0; k < recipe.arrangement.pictures; ++k) {
    decoded.emplace_back(recipe.arrangement.width, recipe.arrangement.height);
    for (auto& plane : decoded.back().planes) {
      for (uint8_t& sample : plane) sample = in.byte();
    }
    pictures.push_back(decoded.back().picture);
  }
  const StreamFormat& format = recipe.format;
  const std::vector<uint8_t> notes = notes_from(in, format);
  Workers workers(1);
  const auto restored = [&](Restorer& restorer) {
    const TightPicture out(format.views * format.width, format.height);
    restorer.restart();
    std::optional<Restorer::Whole> whole;
    for (int view = 0; view < std::ssize(pictures); ++view) {
      const auto label = std::make_shared<Label>(
          Label{.recipe = shared, .tag = {view}, .intra = true, .depth_notes = notes});
      whole = restorer.add({label, {pictures[view], nullptr}}, workers);
    }
    if (!whole || !whole->warped) std::abort();
    whole->warped->fuse(out.picture, workers);
    std::vector<uint16_t> codes;
    for (int view = 0; view < format.views; ++view) {
      const ConstCodes map = whole->warped->geometry->depth[view];
      for (int y = 0; format.depth.has(view) && y < map.height; ++y)
        codes.insert(codes.end(), map.row(y), map.row(y) + map.width);
    }
    return std::pair{out.planes, codes};
  };
  // What an earlier stream left in recycled buffers must not reach the output.
  static Restorer used;
  Restorer fresh;
  if (restored(used) != restored(fresh)) std::abort();
}

}  // namespace
}  // namespace mvd

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using namespace mvd;
  if (size == 0) return 0;
  Input in({data, size});
  std::shared_ptr<const Recipe> recipe;
  try {
    const StreamFormat format = format_from(in);
    validate(format);
    const SideData read = read_side_data(write_side_data({format, 0, 0, weights_from(in, format)}));
    recipe = std::make_shared<Recipe>(read.format.value_or(format), read.weights);
  } catch (const InvalidInput&) {
    return 0;
  }
  restore(recipe, in);
  return 0;
}
