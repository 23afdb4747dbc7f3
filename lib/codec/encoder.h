// An encoder that does as it is told: it has no rate control, no keyframes of its own, and no
// delay. Backends are modules, since x264 and x265 are under the GPL; see encoders/.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "codec/nal.h"
#include "image/plane.h"
#include "pixels/sampling/format.h"

namespace mvd {

constexpr int kMostQp = 51;
constexpr int kX264QpSpan = 40;
constexpr int kKeptPictures = 16;
/// x264's and x265's, from the least work to the most.
inline constexpr std::array kPresets{"ultrafast", "superfast", "veryfast", "faster",  "fast",
                                     "medium",    "slow",      "slower",   "veryslow"};

enum class Profile : uint8_t { kBest, kMain, kBaseline };

struct EncoderSetup {
  int width = 0;
  int height = 0;
  int depth_top = 0;    ///< The first row of depth tiles, a multiple of 16; 0 if there are none.
  int pictures = 1;     ///< That take turns.
  Fraction frame_rate;  ///< Of pictures.
  Fraction pixel_aspect;
  Colour colour;
  int preset = 0;
  int threads = 1;
  bool lossless = false;
  bool may_forget = false;  ///< It keeps kKeptPictures, if it can forget at all.
  /// x264 spans only 40 steps of QP, from this on. It changes no header.
  int least_qp = 1;
  int kbit_rate = 0;                 ///< That the level must allow.
  Profile profile = Profile::kBest;  ///< These two for H.264.
  int level_idc = 0;                 ///< 0 chooses.

  bool operator==(const EncoderSetup&) const = default;
};

/// For each block of 16x16, by row: what to add to the picture's QP.
inline std::vector<float> block_offsets(int width, int height, int depth_top, int offset) {
  const size_t across = ceil_div(width, 16);
  std::vector<float> offsets(across * (depth_top / 16));
  offsets.resize(across * ceil_div(height, 16), static_cast<float>(offset));
  return offsets;
}

class Encoder {
 public:
  Encoder() = default;
  Encoder(const Encoder&) = delete;
  Encoder& operator=(const Encoder&) = delete;
  virtual ~Encoder() = default;

  /// An access unit in byte-stream form, with no SEI; a keyframe has the parameter sets.
  /// `depth_qp` is for the rows from `depth_top` on.
  virtual std::vector<uint8_t> encode(const ConstPicture& picture, int qp, int depth_qp,
                                      bool keyframe) = 0;
  /// Later pictures refer to none of the last `count`, which must leave one since the keyframe.
  /// False if it cannot.
  virtual bool forget(int /*count*/) { return false; }
  /// Writes the last picture as a decoder will have it.
  virtual void reconstruct(const Picture& out) const = 0;
};

/// What a module exports, under this name, whose number rises with each change to this file. It
/// throws std::runtime_error for a setup that it cannot serve.
using OpenEncoder = Encoder*(const EncoderSetup& setup);
#define MVD_OPEN_ENCODER mvd_open_encoder_3

}  // namespace mvd
