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
  bool may_forget = false;  ///< It is to keep `EncoderCaps::kept_pictures`.
  /// Where `EncoderCaps::qp_span` starts. It changes no header.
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

/// What an encoder can do.
struct EncoderCaps {
  /// How far back it can still refer after it has forgotten; 0 if it cannot forget.
  int kept_pictures = 0;
  /// That it takes in before it gives the first. The Coder serves only 0.
  int held_pictures = 0;
  /// The steps of QP that one setup serves, past its `least_qp`.
  int qp_span = kMostQp - 1;
  /// The `least_qp` for a picture of `qp`, where it is now `least`. A change costs a keyframe.
  int (*least_qp_for)(int qp, bool keyframe, int least) = [](int, bool, int) { return 1; };
};

/// What a module exports, under this name, whose number rises with each change to this file.
struct EncoderModule {
  EncoderCaps caps;
  /// Throws std::runtime_error for a setup that it cannot serve.
  std::unique_ptr<Encoder> (*open)(const EncoderSetup& setup);
};
#define MVD_ENCODER_MODULE mvd_encoder_module_4

}  // namespace mvd
