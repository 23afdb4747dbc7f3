// Where a viewer's head and hands are, in WebXR's terms: metres, with x right, y up and z backward.
#pragma once

#include <array>

#include "link/wire/rtp.h"

namespace mvd {

/// A place is a 4x4 matrix by rows, which only turns and moves.
constexpr size_t kPlaceNumbers = 16;

/// It has either exactly so many places, or at most so many levels from -1 to 1.
struct PoseField {
  const char* name;
  size_t places;
  size_t levels;
};

constexpr std::array<PoseField, 11> kPoseFields{{
    {"head", 1, 0},
    {"left-grip", 1, 0},
    {"left-aim", 1, 0},
    {"left-joints", 25, 0},
    {"left-buttons", 0, 8},
    {"left-axes", 0, 4},
    {"right-grip", 1, 0},
    {"right-aim", 1, 0},
    {"right-joints", 25, 0},
    {"right-buttons", 0, 8},
    {"right-axes", 0, 4},
}};

struct Pose {
  /// As kPoseFields. One that is not tracked is empty, but the head never is.
  std::array<std::vector<float>, kPoseFields.size()> fields{};
  std::optional<int64_t> frame_time{};  ///< The capture time of the frame that was shown.
};

/// The first field that is not as it must be.
std::optional<size_t> faulty_field(const Pose& pose);

/// For a pose with no faulty field. Turns and levels are rounded to 16 bits.
Packet write_pose(const Pose& pose);
/// Empty unless it is whole. What it gives has no faulty field.
std::optional<Pose> read_pose(PacketView bytes);

}  // namespace mvd
