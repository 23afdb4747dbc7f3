// Entries as the parts of a rig. Each function throws InvalidInput, naming the file and the key.
#pragma once

#include "camera/document.h"
#include "camera/rig.h"

namespace mvd {

constexpr double kMetre = 1000;

cv::Matx33d checked_camera(const Entry& entry, const cv::Matx33d& matrix);
cv::Matx33d camera_matrix(const Entry& entry);
cv::Matx33d checked_rotation(const Entry& entry, const cv::Matx33d& matrix);
cv::Matx33d rotation_from_vector(const Entry& entry, const cv::Vec3d& vector);
/// From a matrix or a rotation vector.
cv::Matx33d rotation(const Entry& entry);
cv::Vec3d vector(const Entry& entry);
Lens lens(const Document& file, const Spellings& matrix, const Spellings& distortion);

int pixels(const Entry& entry, double number);
ViewSize size_from_pair(const Entry& entry);
/// Zero if the file states none.
ViewSize stated_size(const Document& file);
/// The size of both cameras, which must have one. `names` say where each is stated.
ViewSize common_size(const std::array<ViewSize, 2>& sizes, const std::array<std::string, 2>& names);

/// `entry` is the one to blame for a translation that cannot be a stereo rig's.
void set_translation(Rig& rig, const Entry& entry, const cv::Vec3d& translation);
/// For formats that give each camera's rectifying rotation and projection, in place of the pose.
void set_pose(Rig& rig, const Entry& left_turn, const Entry& right_turn, const Entry& left,
              const Entry& right);

}  // namespace mvd
