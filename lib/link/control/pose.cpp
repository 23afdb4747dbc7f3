// The bytes: 16 bits that say which fields follow, and with the highest that a time of 64 bits does
// first. A place is three floats and a quaternion (x, y, z, w). Levels come behind their count. The
// parts of a quaternion, and levels, are signed 16-bit fractions of 32767.
#include "link/control/pose.h"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "link/control/packet_reader.h"

namespace mvd {
namespace {

constexpr uint32_t kHasTime = 0x8000;
constexpr float kUnit = 32767;
constexpr float kFarthestMetres = 1000;
constexpr float kTolerance = 0.01F;

using Place = std::span<const float>;
using Quaternion = std::array<float, 4>;

Quaternion normalised(Quaternion q) {
  const float length = std::sqrt(q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3]);
  for (float& part : q) part /= length;
  return q;
}

/// Each row is the quaternion times four of its own part, so the one whose part is largest is best.
Quaternion turn_of(Place m) {
  const std::array<Quaternion, 4> rows{{
      {1 + m[0] - m[5] - m[10], m[1] + m[4], m[2] + m[8], m[9] - m[6]},
      {m[1] + m[4], 1 - m[0] + m[5] - m[10], m[6] + m[9], m[2] - m[8]},
      {m[2] + m[8], m[6] + m[9], 1 - m[0] - m[5] + m[10], m[4] - m[1]},
      {m[9] - m[6], m[2] - m[8], m[4] - m[1], 1 + m[0] + m[5] + m[10]},
  }};
  size_t best = 0;
  for (size_t k = 1; k < rows.size(); ++k) best = rows[k][k] > rows[best][best] ? k : best;
  return normalised(rows[best]);
}

std::array<float, kPlaceNumbers> place_of(const Quaternion& turn, const std::array<float, 3>& at) {
  const auto [x, y, z, w] = turn;
  // clang-format off
  return {1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w), at[0],
          2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w), at[1],
          2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y), at[2],
          0, 0, 0, 1};
  // clang-format on
}

/// A number that is not finite fails each comparison.
bool is_rigid(Place given) {
  const auto own = place_of(turn_of(given), {given[3], given[7], given[11]});
  return std::equal(own.begin(), own.end(), given.begin(), [](float a, float b) {
    return std::abs(a - b) <= kTolerance && std::abs(a) <= kFarthestMetres;
  });
}

bool is_sound(const PoseField& field, Place numbers) {
  if (field.places == 0) {
    return numbers.size() <= field.levels &&
           std::all_of(numbers.begin(), numbers.end(),
                       [](float each) { return std::abs(each) <= 1; });
  }
  if (numbers.size() != field.places * kPlaceNumbers) return false;
  for (size_t at = 0; at < numbers.size(); at += kPlaceNumbers) {
    if (!is_rigid(numbers.subspan(at, kPlaceNumbers))) return false;
  }
  return true;
}

void append_fraction(Packet& out, float value) {
  append_number(out, 2, static_cast<uint16_t>(std::lround(value * kUnit)));
}

float take_fraction(PacketReader& in) {
  return std::max(static_cast<float>(static_cast<int16_t>(in.number(2))) / kUnit, -1.0F);
}

void append_place(Packet& out, Place place) {
  for (const size_t at : {3, 7, 11}) {
    uint32_t word = 0;
    std::memcpy(&word, &place[at], sizeof(word));
    append_number(out, 4, word);
  }
  for (const float part : turn_of(place)) append_fraction(out, part);
}

void take_place(PacketReader& in, std::vector<float>& numbers) {
  std::array<float, 3> at{};
  for (float& each : at) {
    const uint32_t word = in.number(4);
    std::memcpy(&each, &word, sizeof(word));
  }
  Quaternion turn{};
  for (float& part : turn) part = take_fraction(in);
  for (const float number : place_of(normalised(turn), at)) numbers.push_back(number);
}

}  // namespace

std::optional<size_t> faulty_field(const Pose& pose) {
  for (size_t k = 0; k < kPoseFields.size(); ++k) {
    if ((k == 0 || !pose.fields[k].empty()) && !is_sound(kPoseFields[k], pose.fields[k])) return k;
  }
  return std::nullopt;
}

Packet write_pose(const Pose& pose) {
  uint32_t present = pose.frame_time ? kHasTime : 0;
  for (size_t k = 0; k < kPoseFields.size(); ++k) present |= pose.fields[k].empty() ? 0 : 1U << k;
  Packet out;
  append_number(out, 2, present);
  if (const std::optional<int64_t> time = pose.frame_time) {
    for (const int shift : {32, 0}) append_number(out, 4, static_cast<uint32_t>(*time >> shift));
  }
  for (size_t k = 0; k < kPoseFields.size(); ++k) {
    const Place numbers = pose.fields[k];
    if (kPoseFields[k].places > 0) {
      for (size_t at = 0; at < numbers.size(); at += kPlaceNumbers)
        append_place(out, numbers.subspan(at, kPlaceNumbers));
    } else if (!numbers.empty()) {
      append_number(out, 1, numbers.size());
      for (const float level : numbers) append_fraction(out, level);
    }
  }
  return out;
}

std::optional<Pose> read_pose(PacketView bytes) {
  PacketReader in(bytes);
  Pose pose;
  const uint32_t present = in.number(2);
  if ((present & kHasTime) != 0) {
    const uint64_t high = in.number(4);
    pose.frame_time = static_cast<int64_t>(high << 32 | in.number(4));
  }
  for (size_t k = 0; k < kPoseFields.size(); ++k) {
    if ((present >> k & 1) == 0) continue;
    for (size_t place = 0; place < kPoseFields[k].places; ++place) take_place(in, pose.fields[k]);
    for (size_t left = kPoseFields[k].levels > 0 ? in.number(1) : 0; left > 0; --left)
      pose.fields[k].push_back(take_fraction(in));
  }
  if (in.is_short() || faulty_field(pose)) return std::nullopt;
  return pose;
}

}  // namespace mvd
