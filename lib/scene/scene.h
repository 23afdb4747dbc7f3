// A moving scene with exact disparity: a far wall, a floor, and objects that pass before them.
//
//   const Scene scene(640, 480, {});
//   scene.render({.position = 1}, right.picture());
#pragma once

#include <vector>

#include "image/buffer.h"

namespace mvd {

struct SceneSettings {
  uint32_t seed = 1;
  /// Pixels added to every disparity. Without it they span 1.3% to 7% of the width.
  double disparity_offset = 0;
};

/// One picture by one camera.
struct Shot {
  double seconds = 0;
  double position = 0;     ///< A point at x for position 0 is at x - position * disparity.
  double drop = 0;         ///< How many pixels lower this camera shows everything.
  double gain = 1;         ///< Exposure, 0 to 4.
  double noise = 0;        ///< The sensor's standard deviation in luma levels, up to 64.
  uint64_t noise_key = 0;  ///< Shots with different keys have unrelated noise.
};

/// The same settings and shot always give the same bytes. Any number of threads may render at once.
class Scene {
 public:
  /// The size is that of one view.
  Scene(int width, int height, const SceneSettings& settings);

  void render(const Shot& shot, const Picture& to) const;
  /// The disparity, in pixels, of the surface that covers most of each sample.
  void render_disparity(const Shot& shot, Plane<float> to) const;

 private:
  /// Swings about `centre`.
  struct Swing {
    double centre = 0;
    double reach = 0;
    double radians_per_second = 0;
    double phase = 0;
    double at(double seconds) const;
  };
  struct Object {
    PictureBuffer texture;
    PictureBuffer outline;
    double disparity = 0;
    Swing left;
    Swing top;
  };

  double backdrop_disparity(double y) const;
  /// How far to the left the shot shows a surface of that disparity.
  double parallax(const Shot& shot, double disparity) const;
  void paint_backdrop(const Shot& shot, int plane, Bytes to) const;
  template <class Visit>
  void each_span(const Object& object, const Shot& shot, int plane, int width, int height,
                 const Visit& visit) const;
  void expose(const Shot& shot, int plane, Bytes to) const;

  int width_;
  int height_;
  SceneSettings settings_;
  int horizon_;  // The first row of the floor.
  PictureBuffer backdrop_;
  std::vector<Object> objects_;  // The farthest first.
  std::vector<int8_t> noise_q5_;
};

}  // namespace mvd
