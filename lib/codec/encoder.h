// Encoders that do as they are told, and make no keyframes of their own. An Encoder has no rate
// control and no delay; an AheadEncoder waits, to see what is coming. Backends are modules, since
// x264 and x265 are under the GPL; see encoders/.
#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "codec/nal.h"
#include "image/plane.h"
#include "pixels/sampling/format.h"

namespace mvd {

constexpr int kMostQp = 51;
/// From this many on, views that take turns leave an encoder much less time for each.
constexpr int kManyViews = 4;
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
  /// From 1 to 3, it tries ever fewer ways to code a block, whatever its preset. It changes
  /// no header.
  int haste = 0;
  bool is_hurried = false;  ///< A viewer waits for each picture.
  bool lossless = false;
  bool may_forget = false;  ///< It is to keep `EncoderCaps::kept_pictures`.
  /// Where `EncoderCaps::qp_span` starts. It changes no header.
  int least_qp = 1;
  int qp_span = 0;                   ///< An even number, where less than that will do.
  int kbit_rate = 0;                 ///< That the level must allow.
  Profile profile = Profile::kBest;  ///< These two for H.264.
  int level_idc = 0;                 ///< 0 chooses.

  bool operator==(const EncoderSetup&) const = default;
};

/// What to add to a picture's QP.
struct Offsets {
  float texture = 0;
  float depth = 0;  ///< For the rows from `EncoderSetup::depth_top` on.
};

/// For each block of 16x16, by row.
inline std::vector<float> block_offsets(int width, int height, int depth_top, Offsets offsets) {
  const size_t across = ceil_div(width, 16);
  std::vector<float> all(across * (depth_top / 16), offsets.texture);
  all.resize(across * ceil_div(height, 16), depth_top > 0 ? offsets.depth : offsets.texture);
  return all;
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
  /// In place of the setup's, from the next picture on. An encoder may pay no heed to either.
  virtual void set_haste(int /*haste*/) {}
  /// Writes the last picture as a decoder will have it.
  virtual void reconstruct(const Picture& out) const = 0;
};

/// What an AheadEncoder is to keep to.
struct Pace {
  double quality = 0;  ///< A constant rate factor; with no rate, the QP of predicted pictures.
  /// The link that must carry the stream, whatever `quality` comes to. 0 for none.
  int kbit_rate = 0;
  int buffer_kbit = 0;
  double key_offset = 0;  ///< For the Offsets of a keyframe.
  double queued = 0;      ///< The share of that buffer that is taken. It counts only at the start.
};

/// No picture is decoded more than this many before its place in display order.
constexpr int kMostReordered = 2;

/// It uses B-frames, and gives each block bits by how much of it later pictures will copy.
class AheadEncoder {
 public:
  enum class Kind : uint8_t { kAny, kKey, kPredicted, kBetween, kReferenceBetween };
  struct Unit {
    std::vector<uint8_t> bytes;  ///< As an Encoder's.
    int64_t number;              ///< Of its picture, from 0 in display order.
    double quality;              ///< That it got.
  };

  AheadEncoder() = default;
  AheadEncoder(const AheadEncoder&) = delete;
  AheadEncoder& operator=(const AheadEncoder&) = delete;
  virtual ~AheadEncoder() = default;

  /// Takes one picture, and gives the next in decoding order once it holds all that it may.
  virtual std::optional<Unit> encode(const ConstPicture& picture, Kind kind, Offsets offsets) = 0;
  /// After the last picture. Empty when none is left.
  virtual std::optional<Unit> drain() = 0;
  /// It has a rate, as the first had. False if only a new encoder could keep to it.
  virtual bool set_pace(const Pace& pace) = 0;
  /// As an Encoder's.
  virtual void set_haste(int /*haste*/) {}
  /// Writes the picture of the last unit as a decoder will have it.
  virtual void reconstruct(const Picture& out) const = 0;
};

/// What an encoder can do.
struct EncoderCaps {
  /// How far back it can still refer after it has forgotten; 0 if it cannot forget.
  int kept_pictures = 0;
  /// The fewest that its AheadEncoder must be let hold.
  int least_held_instants = 0;
  /// The steps of QP that one setup serves, past its `least_qp`.
  int qp_span = kMostQp - 1;
  /// The `least_qp` for a picture of `qp`, where it is now `least`. A change costs a keyframe.
  int (*least_qp_for)(int qp, bool keyframe, int least) = [](int, bool, int) { return 1; };
};

/// What a module exports, under this name, whose number rises with each change to this file.
struct EncoderModule {
  EncoderCaps caps;
  /// These throw std::runtime_error for a setup that they cannot serve.
  std::unique_ptr<Encoder> (*open)(const EncoderSetup& setup);
  /// `held_pictures` is the most that it may take in beyond those that it has given.
  std::unique_ptr<AheadEncoder> (*open_ahead)(const EncoderSetup& setup, int held_pictures,
                                              const Pace& pace);
};
#define MVD_ENCODER_MODULE mvd_encoder_module_6

}  // namespace mvd
