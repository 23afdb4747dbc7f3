// SPDX-License-Identifier: GPL-2.0-or-later
#include <cstdint>
// x264.h needs those types.
#include <x264.h>

#include <stdexcept>

#include "codec/encoder.h"
#include "image/error.h"
#include "image/nv12.h"

namespace mvd {
namespace {

constexpr int kFrameInterleaved = 5;
constexpr int kFirstUsualLevel = 10;
constexpr int kKeptPictures = 16;
constexpr int kQpSpan = 40;
/// The coarse range starts at the first of these. The fine one is left at a keyframe that is past
/// the second, and at any picture that it cannot serve.
constexpr int kLeastCoarseQp = kMostQp - kQpSpan;
constexpr int kCoarseQp = 24;

int least_qp_for(int qp, bool keyframe, int least) {
  if (least == kLeastCoarseQp) return keyframe && qp < kLeastCoarseQp ? 1 : kLeastCoarseQp;
  return qp > (keyframe ? kCoarseQp : least + kQpSpan) ? kLeastCoarseQp : 1;
}

/// Left alone, x264 would not allow for the bitrate, which it is not told.
int level_for(const EncoderSetup& setup, int references) {
  const int64_t across = ceil_div(setup.width, 16);
  const int64_t down = ceil_div(setup.height, 16);
  const int64_t blocks = across * down;
  // The High profiles allow a quarter more.
  const int kbit_rate = setup.profile == Profile::kBest && setup.preset > 0
                            ? setup.kbit_rate / 5 * 4
                            : setup.kbit_rate;
  const x264_level_t* level = x264_levels;
  for (; level[1].level_idc != 0; ++level) {
    if (level->level_idc >= kFirstUsualLevel && level->bitrate >= kbit_rate &&
        level->dpb >= blocks * references &&
        level->frame_size >= std::max({blocks, across * across / 8, down * down / 8}) &&
        level->mbps >= blocks * setup.frame_rate.numerator / setup.frame_rate.denominator) {
      break;
    }
  }
  return level->level_idc;
}

/// The pictures that are kept for it may raise the level, but not past what decoders in phones and
/// headsets take, nor past one that was asked for.
bool may_forget(const EncoderSetup& setup) {
  constexpr int kUsualMostLevel = 51;
  return setup.may_forget && setup.level_idc == 0 &&
         level_for(setup, kKeptPictures) <=
             std::max(level_for(setup, setup.pictures), kUsualMostLevel);
}

x264_param_t parameters(const EncoderSetup& setup) {
  x264_param_t p;
  x264_param_default_preset(&p, kPresets[setup.preset], "psnr,zerolatency");
  p.i_log_level = X264_LOG_NONE;
  p.i_width = setup.width;
  p.i_height = setup.height;
  p.i_fps_num = setup.frame_rate.numerator;
  p.i_fps_den = setup.frame_rate.denominator;
  p.vui.i_sar_width = setup.pixel_aspect.numerator;
  p.vui.i_sar_height = setup.pixel_aspect.denominator;
  p.vui.i_colorprim = setup.colour.primaries;
  p.vui.i_transfer = setup.colour.transfer;
  p.vui.i_colmatrix = setup.colour.matrix;
  p.vui.b_fullrange = setup.colour.full_range ? 1 : 0;
  p.i_threads = setup.threads;
  p.i_keyint_max = X264_KEYINT_MAX_INFINITE;
  p.i_scenecut_threshold = 0;
  p.b_full_recon = 1;
  // Constant QP spares the analysis that rate control needs. It allows a picture any QP between
  // those of its I and B frames, which these factors put 20 to each side.
  p.rc.i_rc_method = X264_RC_CQP;
  p.rc.i_qp_constant = setup.lossless ? 0 : setup.least_qp + kQpSpan / 2;
  p.b_stitchable = 1;
  p.rc.f_ip_factor = p.rc.f_pb_factor = 10;
  if (setup.depth_top > 0) {
    // Offsets for blocks need adaptive quantisation, which constant QP turns off.
    p.rc.i_rc_method = X264_RC_CRF;
    p.rc.i_aq_mode = X264_AQ_VARIANCE;
    p.rc.f_aq_strength = 1e-4F;
  }
  // With no rate control to pay for, these two cost next to nothing.
  if (p.analyse.i_subpel_refine >= 2) p.analyse.i_trellis = std::max(p.analyse.i_trellis, 1);
  p.analyse.b_mixed_references |= p.i_frame_reference > 1 ? 1 : 0;
  if (setup.pictures > 1) {
    p.i_frame_reference = std::max(p.i_frame_reference, setup.pictures);
    // Weighted prediction puts copies of the other view in the place of a view's own past.
    p.analyse.i_weighted_pred = X264_WEIGHTP_NONE;
    if (setup.pictures == 2) p.i_frame_packing = kFrameInterleaved;
  }
  if (may_forget(setup)) p.i_dpb_size = kKeptPictures;
  p.i_level_idc = setup.level_idc != 0
                      ? setup.level_idc
                      : level_for(setup, std::max(p.i_frame_reference, p.i_dpb_size));
  if (setup.profile != Profile::kBest &&
      x264_param_apply_profile(&p, setup.profile == Profile::kMain ? "main" : "baseline") != 0) {
    throw std::runtime_error("qp=0 is lossless, which needs the profile high-4:4:4");
  }
  return p;
}

class X264 : public Encoder {
 public:
  explicit X264(const EncoderSetup& setup)
      : lossless_(setup.lossless), may_forget_(may_forget(setup)), depth_top_(setup.depth_top) {
    x264_param_t p = parameters(setup);
    encoder_.reset(x264_encoder_open(&p));
    if (!encoder_)
      throw std::runtime_error(
          text("x264 cannot code pictures of ", setup.width, "x", setup.height));
  }

  std::vector<uint8_t> encode(const ConstPicture& picture, int qp, int depth_qp,
                              bool keyframe) override {
    x264_picture_t in;
    x264_picture_init(&in);
    in.i_type = keyframe ? X264_TYPE_IDR : X264_TYPE_P;
    in.i_qpplus1 = lossless_ ? X264_QP_AUTO : qp + 1;
    in.i_pts = pictures_++;
    in.img.i_csp = X264_CSP_I420;
    in.img.i_plane = kPlanes;
    for (int p = 0; p < kPlanes; ++p) {
      in.img.plane[p] = const_cast<uint8_t*>(picture[p].data);
      in.img.i_stride[p] = static_cast<int>(picture[p].stride);
    }
    std::vector<float> offsets;
    if (depth_top_ > 0) {
      offsets = block_offsets(picture.width(), picture.height(), depth_top_, depth_qp - qp);
      in.prop.quant_offsets = offsets.data();
    }
    x264_nal_t* nals = nullptr;
    int count = 0;
    if (x264_encoder_encode(encoder_.get(), &nals, &count, &in, &last_) <= 0) {
      throw std::runtime_error("x264 failed to code a picture");
    }
    std::vector<uint8_t> unit;
    for (const x264_nal_t& nal : std::span(nals, count)) {
      if (nal.i_type == NAL_SEI) continue;
      // A unit starts with the long start code.
      if (unit.empty() && nal.b_long_startcode == 0) unit.push_back(0);
      unit.insert(unit.end(), nal.p_payload, nal.p_payload + nal.i_payload);
    }
    return unit;
  }

  bool forget(int count) override {
    return may_forget_ && x264_encoder_invalidate_reference(encoder_.get(), pictures_ - count) == 0;
  }

  void reconstruct(const Picture& out) const override {
    const x264_image_t& image = last_.img;
    copy(ConstBytes{image.plane[0], image.i_stride[0], out.width(), out.height()}, out[0]);
    split_chroma({image.plane[1], image.i_stride[1], 0, 0}, out);
  }

 private:
  struct Close {
    void operator()(x264_t* encoder) const { x264_encoder_close(encoder); }
  };

  bool lossless_;
  bool may_forget_;
  int depth_top_;
  std::unique_ptr<x264_t, Close> encoder_;
  x264_picture_t last_{};
  int64_t pictures_ = 0;
};

std::unique_ptr<Encoder> open(const EncoderSetup& setup) { return std::make_unique<X264>(setup); }

}  // namespace

extern "C" __attribute__((visibility("default"))) constexpr EncoderModule MVD_ENCODER_MODULE{
    {.kept_pictures = kKeptPictures, .qp_span = kQpSpan, .least_qp_for = least_qp_for}, open};

}  // namespace mvd
