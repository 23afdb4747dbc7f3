// SPDX-License-Identifier: GPL-2.0-or-later
#include <x265.h>

#include <stdexcept>

#include "codec/encoder.h"
#include "image/error.h"

namespace mvd {
namespace {

constexpr int kLeastTreeSize = 16;

class X265 : public Encoder {
 public:
  explicit X265(const EncoderSetup& setup)
      : lossless_(setup.lossless), depth_top_(setup.depth_top) {
    x265_param& p = *parameters_;
    x265_param_default_preset(&p, kPresets[setup.preset], "zerolatency");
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
    p.lookaheadSlices = 0;
    p.keyframeMax = -1;
    p.scenecutThreshold = 0;
    p.bOpenGOP = 0;
    p.bRepeatHeaders = 1;
    p.bEmitInfoSEI = 0;
    p.psyRd = p.psyRdoq = 0;
    p.rc.rateControlMode = X265_RC_CQP;
    // At constant QP, x265 heeds this for the level alone.
    p.rc.vbvMaxBitrate = setup.kbit_rate;
    p.bHighTier = 0;
    if (setup.depth_top > 0) {
      // Offsets for blocks need adaptive quantisation, which constant QP turns off.
      p.rc.rateControlMode = X265_RC_CRF;
      p.rc.vbvMaxBitrate = 0;
      p.rc.aqMode = X265_AQ_VARIANCE;
      p.rc.aqStrength = 1e-4;
    }
    p.bLossless = setup.lossless ? 1 : 0;
    if (setup.pictures > 1) {
      p.maxNumReferences = std::max(p.maxNumReferences, setup.pictures);
      p.bEnableWeightedPred = 0;
    }
    encoder_.reset(x265_encoder_open(&p));
    if (!encoder_)
      throw std::runtime_error(
          text("x265 cannot code pictures of ", setup.width, "x", setup.height));
  }

  std::vector<uint8_t> encode(const ConstPicture& picture, int qp, int depth_qp,
                              bool keyframe) override {
    x265_picture in;
    x265_picture_init(parameters_.get(), &in);
    x265_picture_init(parameters_.get(), &last_);
    in.sliceType = keyframe ? X265_TYPE_IDR : X265_TYPE_P;
    in.forceqp = lossless_ ? 0 : qp + 1;
    in.pts = pictures_++;
    for (int p = 0; p < kPlanes; ++p) {
      in.planes[p] = const_cast<uint8_t*>(picture[p].data);
      in.stride[p] = static_cast<int>(picture[p].stride);
    }
    std::vector<float> offsets;
    if (depth_top_ > 0) {
      offsets = block_offsets(picture.width(), picture.height(), depth_top_, depth_qp - qp);
      in.quantOffsets = offsets.data();
    }
    x265_nal* nals = nullptr;
    uint32_t count = 0;
    if (encode_into(x265_encoder_encode, &nals, &count, &in) <= 0)
      throw std::runtime_error("x265 failed to code a picture");
    std::vector<uint8_t> unit;
    for (const x265_nal& nal : std::span(nals, count)) {
      if (nal.type != NAL_UNIT_PREFIX_SEI)
        unit.insert(unit.end(), nal.payload, nal.payload + nal.sizeBytes);
    }
    return unit;
  }

  void reconstruct(const Picture& out) const override {
    for (int p = 0; p < kPlanes; ++p) {
      copy(ConstBytes{static_cast<const uint8_t*>(last_.planes[p]), last_.stride[p], out[p].width,
                      out[p].height},
           out[p]);
    }
  }

 private:
  struct Free {
    void operator()(x265_encoder* encoder) const { x265_encoder_close(encoder); }
    void operator()(x265_param* parameters) const { x265_param_free(parameters); }
  };

  static void describe(const EncoderSetup& setup, x265_param& p) {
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

  bool lossless_;
  int depth_top_;
  std::unique_ptr<x265_param, Free> parameters_{x265_param_alloc()};
  std::unique_ptr<x265_encoder, Free> encoder_;
  x265_picture last_{};
  int64_t pictures_ = 0;
};

std::unique_ptr<Encoder> open(const EncoderSetup& setup) { return std::make_unique<X265>(setup); }

}  // namespace

extern "C"
    __attribute__((visibility("default"))) constexpr EncoderModule MVD_ENCODER_MODULE{{}, open};

}  // namespace mvd
