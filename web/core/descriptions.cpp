#include "descriptions.h"

#include "image/error.h"
#include "pixels/depth/units.h"
#include "pixels/fusion/wiener.h"
#include "pixels/sampling/resample.h"
#include "pixels/sampling/scaler.h"

namespace mvd::web {
namespace {

/// A value, as it is written.
struct Json {
  Json(bool flag) : words(flag ? "true" : "false") {}
  Json(int number) : words(std::to_string(number)) {}
  Json(double number) : words(text(number)) {}
  explicit Json(std::string written) : words(std::move(written)) {}

  std::string words;
};

Json enclosed(char opening, const std::string& items, char closing) {
  return Json(opening + items.substr(0, items.size() - 1) + closing);
}

template <class Items>
Json list(const Items& items) {
  std::string words;
  for (const auto& item : items) words += Json(item).words + ',';
  return enclosed('[', words, ']');
}

Json object(std::initializer_list<std::pair<const char*, Json>> fields) {
  std::string words;
  for (const auto& [name, value] : fields) words += text('"', name, "\":", value.words, ',');
  return enclosed('{', words, '}');
}

Json quoted(const std::string& plain) { return Json('"' + plain + '"'); }

Json json_of(const Tile& tile) {
  if (tile.width == 0) return Json(std::string("null"));
  const Lattice& lattice = tile.lattice;
  return object({{"picture", tile.picture},
                 {"area", list(std::array{tile.x, tile.y, tile.width, tile.height})},
                 {"step", list(std::array{lattice.step_x, lattice.step_y})},
                 {"phase", list(std::array{lattice.phase_x, lattice.phase_y})},
                 {"isStaggered", lattice.staggered}});
}

Json json_of(const Filter& filter) {
  std::vector<int> numbers;
  for (const Tap& tap : filter) numbers.insert(numbers.end(), {tap.dx, tap.dy, tap.weight});
  return list(numbers);
}

Json plane_of(const Recipe& recipe, const Wiener* wiener, int plane) {
  const Polish polish(recipe.weights.polish[plane], plane, noise_q4(recipe.weights.noise));
  const WienerLimits limits = wiener != nullptr ? wiener->limits(plane) : WienerLimits();
  return object({{"flatness", limits.flat},
                 {"misfits", list(limits.misfit)},
                 {"clips", list(std::array{limits.own_clip, limits.detail_clip})},
                 {"polish", list(polish.weights)},
                 {"polishReach", list(polish.distances)},
                 {"polishClip", polish.clip}});
}

std::vector<int16_t> disparity_by_level(const StreamFormat& format, const DepthRange& range) {
  std::vector<uint16_t> codes(kLevel);
  for (int level = 0; level < kLevel; ++level)
    codes[level] = std::clamp(range.code_at(level * kLevel + kLevel / 2), 1, 65535);
  std::vector<int16_t> disparities(kLevel);
  DepthScale(format).to_disparity_q4(codes.data(), 1, disparities.data(), kLevel);
  return disparities;
}

}  // namespace

StreamFormat ordinary_format(int width, int height) {
  StreamFormat format;
  format.views = 1;
  format.width = width;
  format.height = height;
  format.layout = Layout::kFull;
  return format;
}

std::string describe_frame(const StreamFormat& format, int width, int height, bool is_shed,
                           const Remarks& remarks) {
  const auto [across, down] = format.pixel_aspect;
  const bool is_lone = format.views == 1 && format.depth.view_mask != 0;
  return object({{"width", width},
                 {"height", height},
                 {"fullWidth", format.views * format.width},
                 {"fullHeight", format.height},
                 {"views", format.views},
                 {"pixelAspect", 1.0 * across / down},
                 {"matrix", format.colour.matrix},
                 {"fullRange", format.colour.full_range},
                 {"focalLength", format.camera.focal_length_px},
                 {"baseline", is_lone ? baseline_of(format) : format.camera.baseline_mm},
                 {"positions", list(std::span(format.positions).first(format.views))},
                 {"hasDepth", format.depth.view_mask != 0},
                 {"projection", quoted(name(format.projection))},
                 {"isShed", is_shed},
                 {"captureTime", quoted(remarks.capture_time ? text(*remarks.capture_time) : "")}})
      .words;
}

std::string describe_plan(const Recipe& recipe) {
  const StreamFormat fused = fused_format(recipe.format);
  const auto* wiener = dynamic_cast<const Wiener*>(recipe.fusion.get());
  std::vector<Json> views;
  for (const ViewTiles& tiles : recipe.arrangement.views) {
    const Filters filters = interpolators(tiles.kind);
    std::vector<Json> weights;
    weights.reserve(kPlanes);
    for (int plane = 0; plane < kPlanes; ++plane)
      weights.push_back(
          list(wiener != nullptr ? wiener->weights_of(tiles.kind, plane) : std::vector<int>()));
    views.push_back(object({{"tile", json_of(tiles.texture)},
                            {"depth", json_of(tiles.depth)},
                            {"across", json_of(filters.across)},
                            {"down", json_of(filters.down)},
                            {"weights", list(weights)}}));
  }
  std::vector<int16_t> enlarging;
  for (int phase = 0; phase < 16; ++phase) {
    for (const int16_t weight : enlarging_weights(phase)) enlarging.push_back(weight);
  }
  const Scale scale = recipe.format.scale;
  return object(
             {{"size", list(std::array{fused.width, fused.height})},
              {"depthSize", list(std::array{fused.depth.width, fused.depth.height})},
              {"scale", list(std::array{scale.across, scale.down})},
              {"enlarging", list(enlarging)},
              {"isBrief", is_brief(fused)},
              {"isAlone", recipe.weights.alone},
              {"views", list(views)},
              {"planes", list(std::array{plane_of(recipe, wiener, 0), plane_of(recipe, wiener, 1),
                                         plane_of(recipe, wiener, 2)})}})
      .words;
}

std::string describe_pictures(const std::vector<std::shared_ptr<const Label>>& labels) {
  const StreamFormat& format = labels[0]->recipe->format;
  DepthNotes notes;
  std::vector<Json> ids;
  for (const auto& label : labels) {
    label->add_depth_notes(notes);
    ids.emplace_back(std::to_string(label->number));
  }
  std::vector<Json> levels;
  for (int view = 0; view < format.views; ++view) {
    const bool is_known = format.depth.has(view) && (notes[view] || !format.depth.apart);
    levels.push_back(list(is_known
                              ? disparity_by_level(format, notes[view].value_or(DepthNote()).range)
                              : std::vector<int16_t>()));
  }
  return object({{"ids", list(ids)}, {"levels", list(levels)}}).words;
}

}  // namespace mvd::web
