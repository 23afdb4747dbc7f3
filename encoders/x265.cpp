// SPDX-License-Identifier: GPL-2.0-or-later
#include <x265.h>

#include <cmath>
#include <map>
#include <stdexcept>

#include "codec/encoder.h"
#include "image/error.h"

namespace mvd {
namespace {

constexpr int kLeastTreeSize = 16;

struct Free {
  void operator()(x265_encoder* encoder) const { x265_encoder_close(encoder); }
  void operator()(x265_param* parameters) const { x265_param_free(parameters); }
};
using Parameters = std::unique_ptr<x265_param, Free>;

void describe(const EncoderSetup& setup, x265_param& p) {
  const auto [across, down] = setup.pixel_aspect;
  if (std::max(across, down) <= UINT16_MAX) {
    p.vui.aspectRatioIdc = across == down ? 1 : X265_EXTENDED_SAR;
    p.vui.sarWidth = across;
    p.vui.sarHeight = down;
  }
  p.vui.bEnableVideoSignalTypePresentFlag = p.vui.bEnableColorDescriptionPresentFlag = 1;
  p.vui.bEnableVideoFullRangeFlag = setup.colour.full_range ? 1 : 0;
  // x265 refuses code points that it does not know. The side data has them all.
  const auto known = [](int code, int last) {
    return code > 0 && code != 3 && code <= last ? code : 2;
  };
  p.vui.colorPrimaries = known(setup.colour.primaries, 12);
  p.vui.transferCharacteristics = known(setup.colour.transfer, 18);
  p.vui.matrixCoeffs = known(setup.colour.matrix, 14);
}

Parameters common_parameters(const EncoderSetup& setup, const char* tune) {
  Parameters made(x265_param_alloc());
  x265_param& p = *made;
  x265_param_default_preset(&p, kPresets[setup.preset], tune);
  p.logLevel = X265_LOG_NONE;
  p.sourceWidth = setup.width;
  p.sourceHeight = setup.height;
  p.fpsNum = setup.frame_rate.numerator;
  p.fpsDenom = setup.frame_rate.denominator;
  describe(setup, p);
  while (p.maxCUSize > kLeastTreeSize &&
         std::min<uint32_t>(setup.width, setup.height) < p.maxCUSize)
    p.maxCUSize /= 2;
  p.minCUSize = std::min(p.minCUSize, p.maxCUSize);
  p.maxTUSize = std::min(p.maxTUSize, p.maxCUSize);
  x265_param_parse(&p, "pools", setup.threads > 1 ? text(setup.threads).c_str() : "none");
  p.bEnableWavefront = setup.threads > 1 ? 1 : 0;
  p.frameNumThreads = 1;
  p.lookaheadSlices = 0;
  p.keyframeMax = -1;
  p.scenecutThreshold = 0;
  p.bOpenGOP = 0;
  p.bRepeatHeaders = 1;
  p.bEmitInfoSEI = 0;
  p.psyRd = p.psyRdoq = 0;
  p.bHighTier = 0;
  if (setup.depth_top > 0) {
    // Offsets for blocks need adaptive quantisation.
    p.rc.aqMode = X265_AQ_VARIANCE;
    p.rc.aqStrength = 1e-4;
  }
  if (setup.pictures > 1) {
    p.maxNumReferences = std::max(p.maxNumReferences, setup.pictures);
    p.bEnableWeightedPred = 0;
  }
  return made;
}

Parameters prompt_parameters(const EncoderSetup& setup) {
  Parameters p = common_parameters(setup, "zerolatency");
  // Constant QP turns offsets for blocks off.
  p->rc.rateControlMode = setup.depth_top > 0 ? X265_RC_CRF : X265_RC_CQP;
  // At constant QP, x265 heeds this for the level alone.
  p->rc.vbvMaxBitrate = setup.depth_top > 0 ? 0 : setup.kbit_rate;
  p->bLossless = setup.lossless ? 1 : 0;
  return p;
}

Parameters ahead_parameters(const EncoderSetup& setup, int held_pictures, const Pace& pace) {
  // x265 holds its lookahead, a run of B-frames that must be shorter, and these.
  constexpr int kOtherHeld = 3;
  // With two that are reordered, these are all that H.265 allows.
  constexpr int kMostReferences = 6;
  Parameters p = common_parameters(setup, "psnr");
  const int run = setup.pictures > 1 ? setup.pictures + 1 : p->bframes;
  p->bframes = std::min(run, (held_pictures - kOtherHeld - 1) / 2);
  p->lookaheadDepth = std::min(held_pictures - kOtherHeld - p->bframes, X265_LOOKAHEAD_MAX);
  p->bBPyramid = 1;
  if (setup.pictures > 1) {
    p->bFrameAdaptive = X265_B_ADAPT_NONE;
    p->maxNumReferences = std::clamp(
        setup.pictures + 1, std::min(p->maxNumReferences, kMostReferences), kMostReferences);
  }
  p->rc.rateControlMode = X265_RC_CRF;
  p->rc.cuTree = pace.kbit_rate > 0 ? 1 : 0;
  // At 1, the rate factor is the QP.
  if (pace.kbit_rate == 0) p->rc.qCompress = 1;
  p->rc.vbvBufferInit = 1 - pace.queued;
  p->rc.bEnableConstVbv = 1;
  p->rc.rfConstant = pace.quality;
  p->rc.vbvMaxBitrate = pace.kbit_rate;
  p->rc.vbvBufferSize = pace.buffer_kbit;
  return p;
}

/// What the two kinds of encoder share.
class Engine {
 public:
  Engine(const EncoderSetup& setup, Parameters parameters)
      : depth_top_(setup.depth_top),
        parameters_(std::move(parameters)),
        encoder_(x265_encoder_open(parameters_.get())) {
    if (!encoder_)
      throw std::runtime_error(
          text("x265 cannot code pictures of ", setup.width, "x", setup.height));
  }

  int64_t pictures() const { return pictures_; }
  const x265_picture& last() const { return last_; }

  /// A `qp` of -1 leaves it to x265. Empty if no picture comes out.
  std::vector<uint8_t> encode(const ConstPicture& picture, int type, int qp,
                              std::optional<Offsets> offsets) {
    x265_picture in;
    x265_picture_init(parameters_.get(), &in);
    in.sliceType = type;
    in.forceqp = qp + 1;
    in.pts = pictures_++;
    for (int p = 0; p < kPlanes; ++p) {
      in.planes[p] = const_cast<uint8_t*>(picture[p].data);
      in.stride[p] = static_cast<int>(picture[p].stride);
    }
    std::vector<float> blocks;
    if (offsets) {
      blocks = block_offsets(picture.width(), picture.height(), depth_top_, *offsets);
      in.quantOffsets = blocks.data();
    }
    return step(&in);
  }

  std::vector<uint8_t> step(x265_picture* in) {
    x265_picture_init(parameters_.get(), &last_);
    x265_nal* nals = nullptr;
    uint32_t count = 0;
    const int given = encode_into(x265_encoder_encode, &nals, &count, in);
    if (given < 0) throw std::runtime_error("x265 failed to code a picture");
    std::vector<uint8_t> unit;
    for (const x265_nal& nal : std::span(nals, given > 0 ? count : 0)) {
      if (nal.type != NAL_UNIT_PREFIX_SEI)
        unit.insert(unit.end(), nal.payload, nal.payload + nal.sizeBytes);
    }
    return unit;
  }

  void reconstruct(const Picture& out) const {
    for (int p = 0; p < kPlanes; ++p) {
      copy(ConstBytes{static_cast<const uint8_t*>(last_.planes[p]), last_.stride[p], out[p].width,
                      out[p].height},
           out[p]);
    }
  }

 private:
  /// x265 4.0 alone takes an array of output pictures.
  template <class Output>
  int encode_into(int (*encode)(x265_encoder*, x265_nal**, uint32_t*, x265_picture*, Output),
                  x265_nal** nals, uint32_t* count, x265_picture* in) {
    std::array<x265_picture*, 8> layers{&last_};
    if constexpr (std::is_same_v<Output, x265_picture*>) {
      return encode(encoder_.get(), nals, count, in, layers[0]);
    } else {
      return encode(encoder_.get(), nals, count, in, layers.data());
    }
  }

  int depth_top_;
  Parameters parameters_;
  std::unique_ptr<x265_encoder, Free> encoder_;
  x265_picture last_{};
  int64_t pictures_ = 0;
};

class Prompt : public Encoder {
 public:
  explicit Prompt(const EncoderSetup& setup)
      : lossless_(setup.lossless),
        has_depth_(setup.depth_top > 0),
        engine_(setup, prompt_parameters(setup)) {}

  std::vector<uint8_t> encode(const ConstPicture& picture, int qp, int depth_qp,
                              bool keyframe) override {
    return engine_.encode(
        picture, keyframe ? X265_TYPE_IDR : X265_TYPE_P, lossless_ ? -1 : qp,
        has_depth_ ? std::optional(Offsets{0, static_cast<float>(depth_qp - qp)}) : std::nullopt);
  }

  void reconstruct(const Picture& out) const override { engine_.reconstruct(out); }

 private:
  bool lossless_;
  bool has_depth_;
  Engine engine_;
};

class Ahead : public AheadEncoder {
 public:
  Ahead(const EncoderSetup& setup, int held_pictures, const Pace& pace)
      : first_(pace),
        quality_(pace.quality),
        engine_(setup, ahead_parameters(setup, held_pictures, pace)) {}

  std::optional<Unit> encode(const ConstPicture& picture, Kind kind, Offsets offsets) override {
    constexpr std::array kTypes{X265_TYPE_AUTO, X265_TYPE_IDR, X265_TYPE_P, X265_TYPE_B,
                                X265_TYPE_BREF};
    qualities_[engine_.pictures()] = quality_;
    const auto drift = static_cast<float>(quality_ - first_.quality);
    offsets = {offsets.texture + drift, offsets.depth + drift};
    return unit_of(engine_.encode(picture, kTypes.at(static_cast<size_t>(kind)), -1, offsets));
  }

  std::optional<Unit> drain() override { return unit_of(engine_.step(nullptr)); }

  /// x265 accepts a new rate factor and then keeps the old one, so all blocks get the difference.
  bool set_pace(const Pace& pace) override {
    constexpr double kMostDrift = 10;
    constexpr double kMostRateChange = 0.15;
    const auto is_near = [](int a, int b) {
      return std::abs(std::log(1.0 * a / b)) <= kMostRateChange;
    };
    quality_ = pace.quality;
    return std::abs(quality_ - first_.quality) <= kMostDrift &&
           is_near(pace.kbit_rate, first_.kbit_rate) &&
           is_near(pace.buffer_kbit, first_.buffer_kbit);
  }

  void reconstruct(const Picture& out) const override { engine_.reconstruct(out); }

 private:
  std::optional<Unit> unit_of(std::vector<uint8_t> bytes) {
    if (bytes.empty()) return std::nullopt;
    const int64_t number = engine_.last().pts;
    return Unit{std::move(bytes), number, qualities_.extract(number).mapped()};
  }

  Pace first_;
  double quality_;
  std::map<int64_t, double> qualities_;  // Of the pictures that it holds.
  Engine engine_;
};

std::unique_ptr<Encoder> open(const EncoderSetup& setup) { return std::make_unique<Prompt>(setup); }

std::unique_ptr<AheadEncoder> open_ahead(const EncoderSetup& setup, int held_pictures,
                                         const Pace& pace) {
  return std::make_unique<Ahead>(setup, held_pictures, pace);
}

}  // namespace

extern "C" __attribute__((visibility("default"))) constexpr EncoderModule MVD_ENCODER_MODULE{
    {.least_held_instants = 8}, open, open_ahead};

}  // namespace mvd
