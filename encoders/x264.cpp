// SPDX-License-Identifier: GPL-2.0-or-later
#include <cstdint>
// x264.h needs those types.
#include <x264.h>

#include <cmath>
#include <stdexcept>

#include "codec/encoder.h"
#include "image/error.h"
#include "image/nv12.h"

namespace mvd {
namespace {

constexpr int kFrameInterleaved = 5;
constexpr int kFirstUsualLevel = 10;
constexpr int kKeptPictures = 16;
constexpr int kLongestLookahead = 250;
constexpr int kQpSpan = 40;
constexpr float kMostFactor = 10;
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

x264_param_t common_parameters(const EncoderSetup& setup, const char* tune) {
  x264_param_t p;
  x264_param_default_preset(&p, kPresets[setup.preset], tune);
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
  p.b_stitchable = 1;
  // These two cost next to nothing.
  if (p.analyse.i_subpel_refine >= 2) p.analyse.i_trellis = std::max(p.analyse.i_trellis, 1);
  p.analyse.b_mixed_references |= p.i_frame_reference > 1 ? 1 : 0;
  if (setup.pictures > 1) {
    p.i_frame_reference = std::max(p.i_frame_reference, setup.pictures);
    // Weighted prediction puts copies of the other view in the place of a view's own past.
    p.analyse.i_weighted_pred = X264_WEIGHTP_NONE;
    if (setup.pictures == 2) p.i_frame_packing = kFrameInterleaved;
  }
  if (setup.depth_top > 0) {
    // Offsets for blocks need adaptive quantisation.
    p.rc.i_aq_mode = X264_AQ_VARIANCE;
    p.rc.f_aq_strength = 1e-4F;
  }
  return p;
}

/// On a thin link, the time is better spent on weighing each block's bits against its error than
/// the middle presets spend it: at `faster`, that saves 4% of the bits.
void spend_on_decisions(const EncoderSetup& setup, x264_param_t& p) {
  constexpr int kVeryFast = 2;
  constexpr int kFaster = 3;
  constexpr int kMedium = 5;
  constexpr int kQuarterPixels = 3;
  constexpr int kWeighing = 6;
  if (setup.preset < kVeryFast || setup.preset > kMedium) return;
  p.analyse.i_weighted_pred = X264_WEIGHTP_NONE;
  p.analyse.b_chroma_me = 0;
  // Disparity is seldom a whole number of pixels.
  if (setup.preset == kVeryFast && setup.pictures > 1 && !setup.is_hurried)
    p.analyse.i_subpel_refine = kQuarterPixels;
  if (setup.preset == kFaster) {
    p.analyse.i_subpel_refine = kWeighing;
    p.i_frame_reference = setup.pictures;
    p.analyse.b_mixed_references = 0;
    p.analyse.inter = X264_ANALYSE_PSUB16x16 | X264_ANALYSE_I8x8;
  }
  if (setup.preset == kMedium) p.analyse.i_trellis = 2;
  // Each of many views is searched in as many pictures, which takes about two presets' time.
  if (setup.pictures >= kManyViews) {
    constexpr std::array kRefinements{1, 2, 4, kWeighing};
    p.analyse.i_subpel_refine = kRefinements[setup.preset - kVeryFast];
    p.analyse.i_me_method = X264_ME_DIA;
    p.analyse.b_mixed_references = 0;
    if (setup.preset == kVeryFast) p.analyse.i_trellis = 0;
  }
}

/// On large pictures, the first level saves a fifth of the time for 0.1 dB.
void hasten(int haste, x264_param_t& p) {
  auto& search = p.analyse;
  if (haste == 0) return;
  search.inter &= haste < 3 ? X264_ANALYSE_I8x8 : 0;
  search.i_subpel_refine = std::min(search.i_subpel_refine, haste < 2 ? 2 : 1);
  search.i_me_method = X264_ME_DIA;
  search.i_trellis = std::min(search.i_trellis, haste < 3 ? 1 : 0);
}

x264_param_t prompt_parameters(const EncoderSetup& setup) {
  x264_param_t p = common_parameters(setup, "psnr,zerolatency");
  spend_on_decisions(setup, p);
  // Constant QP spares the analysis that rate control needs, but turns offsets for blocks off. It
  // allows a picture any QP between those of its I and B frames, which these factors put
  // `reach` to each side.
  p.rc.i_rc_method = setup.depth_top > 0 ? X264_RC_CRF : X264_RC_CQP;
  const int reach = (setup.qp_span > 0 ? setup.qp_span : kQpSpan) / 2;
  p.rc.i_qp_constant = setup.lossless ? 0 : setup.least_qp + reach;
  p.rc.f_ip_factor = p.rc.f_pb_factor =
      std::min(std::exp2(static_cast<float>(reach) / 6), kMostFactor);
  if (may_forget(setup)) p.i_dpb_size = kKeptPictures;
  return p;
}

void apply(const Pace& pace, x264_param_t& p) {
  p.rc.f_rf_constant = static_cast<float>(pace.quality);
  p.rc.i_vbv_max_bitrate = pace.kbit_rate;
  p.rc.i_vbv_buffer_size = pace.buffer_kbit;
}

x264_param_t ahead_parameters(const EncoderSetup& setup, int held_pictures, const Pace& pace) {
  constexpr int kUsualRun = 3;
  constexpr int kLongestRun = 7;
  constexpr int kFirstSearchingPreset = 3;
  constexpr int kDisparityRange = 32;
  constexpr int kPyramidPictures = 4;
  x264_param_t p = common_parameters(setup, "psnr");
  // To search for the best runs of B-frames, x264 waits for four times the longest.
  const int searched = std::min((held_pictures - (setup.threads - 1)) / 4, kLongestRun);
  if (setup.pictures > 1) {
    p.i_bframe = setup.pictures + 1;
    p.i_bframe_adaptive = X264_B_ADAPT_NONE;
  } else if (setup.preset >= kFirstSearchingPreset && searched >= kUsualRun) {
    p.i_bframe = searched;
    p.i_bframe_adaptive = X264_B_ADAPT_TRELLIS;
  } else {
    p.i_bframe = std::min(kUsualRun, held_pictures);
    p.i_bframe_adaptive = X264_B_ADAPT_FAST;
  }
  p.i_bframe_pyramid = X264_B_PYRAMID_NORMAL;
  if (setup.pictures > 1) p.i_frame_reference = std::max(p.i_frame_reference, setup.pictures + 1);
  if (setup.pictures > 1 && setup.preset >= kFirstSearchingPreset) {
    p.analyse.i_me_method = std::max(p.analyse.i_me_method, X264_ME_UMH);
    p.analyse.i_me_range = std::max(p.analyse.i_me_range, kDisparityRange);
  }
  if (pace.kbit_rate > 0 && setup.depth_top == 0) {
    // A little more for flat parts, where errors show.
    p.rc.i_aq_mode = X264_AQ_VARIANCE;
    p.rc.f_aq_strength = 0.2F;
  }
  p.i_dpb_size = kPyramidPictures;
  p.b_vfr_input = 0;
  p.i_sync_lookahead = 0;
  // Each further thread holds a picture.
  p.i_threads = std::min(setup.threads, 1 + (held_pictures - p.i_bframe) / 2);
  p.rc.i_lookahead = std::min(held_pictures - (p.i_threads - 1), kLongestLookahead);
  p.rc.i_rc_method = X264_RC_CRF;
  p.rc.b_mb_tree = pace.kbit_rate > 0 ? 1 : 0;
  // At 1, the rate factor is the QP.
  p.rc.f_qcompress = pace.kbit_rate > 0 ? 0.55F : 1;
  p.rc.f_vbv_buffer_init = static_cast<float>(1 - pace.queued);
  apply(pace, p);
  return p;
}

/// What the two kinds of encoder share.
class Engine {
 public:
  Engine(const EncoderSetup& setup, x264_param_t p) : depth_top_(setup.depth_top) {
    p.i_level_idc = setup.level_idc != 0
                        ? setup.level_idc
                        : level_for(setup, std::max(p.i_frame_reference, p.i_dpb_size));
    if (setup.profile != Profile::kBest &&
        x264_param_apply_profile(&p, setup.profile == Profile::kMain ? "main" : "baseline") != 0) {
      throw std::runtime_error("qp=0 is lossless, which needs the profile high-4:4:4");
    }
    encoder_.reset(x264_encoder_open(&p));
    if (!encoder_)
      throw std::runtime_error(
          text("x264 cannot code pictures of ", setup.width, "x", setup.height));
    x264_encoder_parameters(get(), &leisurely_);
    if (setup.haste > 0) set_haste(setup.haste);
  }

  void set_haste(int haste) {
    haste_ = haste;
    if (!configure()) throw std::runtime_error("x264 refused new settings");
  }
  bool set_pace(const Pace& pace) {
    apply(pace, leisurely_);
    return configure();
  }

  x264_t* get() const { return encoder_.get(); }
  int64_t pictures() const { return pictures_; }
  const x264_picture_t& last() const { return last_; }

  /// A `qp` of -1 leaves it to x264. Empty if no picture comes out.
  std::vector<uint8_t> encode(const ConstPicture& picture, int type, int qp,
                              std::optional<Offsets> offsets) {
    x264_picture_t in;
    x264_picture_init(&in);
    in.i_type = type;
    in.i_qpplus1 = qp + 1;
    in.i_pts = pictures_++;
    in.img.i_csp = X264_CSP_I420;
    in.img.i_plane = kPlanes;
    for (int p = 0; p < kPlanes; ++p) {
      in.img.plane[p] = const_cast<uint8_t*>(picture[p].data);
      in.img.i_stride[p] = static_cast<int>(picture[p].stride);
    }
    std::vector<float> blocks;
    if (offsets) {
      blocks = block_offsets(picture.width(), picture.height(), depth_top_, *offsets);
      in.prop.quant_offsets = blocks.data();
    }
    return step(&in);
  }

  std::vector<uint8_t> step(x264_picture_t* in) {
    x264_nal_t* nals = nullptr;
    int count = 0;
    if (x264_encoder_encode(get(), &nals, &count, in, &last_) < 0)
      throw std::runtime_error("x264 failed to code a picture");
    std::vector<uint8_t> unit;
    for (const x264_nal_t& nal : std::span(nals, count)) {
      if (nal.i_type == NAL_SEI) continue;
      // A unit starts with the long start code.
      if (unit.empty() && nal.b_long_startcode == 0) unit.push_back(0);
      unit.insert(unit.end(), nal.p_payload, nal.p_payload + nal.i_payload);
    }
    return unit;
  }

  void reconstruct(const Picture& out) const {
    const x264_image_t& image = last_.img;
    copy(ConstBytes{image.plane[0], image.i_stride[0], out.width(), out.height()}, out[0]);
    split_chroma({image.plane[1], image.i_stride[1], 0, 0}, out);
  }

 private:
  struct Close {
    void operator()(x264_t* encoder) const { x264_encoder_close(encoder); }
  };

  bool configure() const {
    x264_param_t p = leisurely_;
    hasten(haste_, p);
    return x264_encoder_reconfig(get(), &p) >= 0;
  }

  int depth_top_;
  int haste_ = 0;
  x264_param_t leisurely_{};  // As it is to be with no haste.
  std::unique_ptr<x264_t, Close> encoder_;
  x264_picture_t last_{};
  int64_t pictures_ = 0;
};

class Prompt : public Encoder {
 public:
  explicit Prompt(const EncoderSetup& setup)
      : lossless_(setup.lossless),
        has_depth_(setup.depth_top > 0),
        may_forget_(may_forget(setup)),
        engine_(setup, prompt_parameters(setup)) {}

  void set_haste(int haste) override { engine_.set_haste(haste); }

  std::vector<uint8_t> encode(const ConstPicture& picture, int qp, int depth_qp,
                              bool keyframe) override {
    return engine_.encode(
        picture, keyframe ? X264_TYPE_IDR : X264_TYPE_P, lossless_ ? -1 : qp,
        has_depth_ ? std::optional(Offsets{0, static_cast<float>(depth_qp - qp)}) : std::nullopt);
  }

  bool forget(int count) override {
    return may_forget_ &&
           x264_encoder_invalidate_reference(engine_.get(), engine_.pictures() - count) == 0;
  }

  void reconstruct(const Picture& out) const override { engine_.reconstruct(out); }

 private:
  bool lossless_;
  bool has_depth_;
  bool may_forget_;
  Engine engine_;
};

class Ahead : public AheadEncoder {
 public:
  Ahead(const EncoderSetup& setup, int held_pictures, const Pace& pace)
      : engine_(setup, ahead_parameters(setup, held_pictures, pace)) {}

  std::optional<Unit> encode(const ConstPicture& picture, Kind kind, Offsets offsets) override {
    constexpr std::array kTypes{X264_TYPE_AUTO, X264_TYPE_IDR, X264_TYPE_P, X264_TYPE_B,
                                X264_TYPE_BREF};
    return unit_of(engine_.encode(picture, kTypes.at(static_cast<size_t>(kind)), -1, offsets));
  }

  std::optional<Unit> drain() override {
    while (x264_encoder_delayed_frames(engine_.get()) > 0) {
      if (std::optional<Unit> unit = unit_of(engine_.step(nullptr))) return unit;
    }
    return std::nullopt;
  }

  bool set_pace(const Pace& pace) override { return engine_.set_pace(pace); }
  void set_haste(int haste) override { engine_.set_haste(haste); }

  void reconstruct(const Picture& out) const override { engine_.reconstruct(out); }

 private:
  std::optional<Unit> unit_of(std::vector<uint8_t> bytes) const {
    if (bytes.empty()) return std::nullopt;
    return Unit{std::move(bytes), engine_.last().i_pts, engine_.last().prop.f_crf_avg};
  }

  Engine engine_;
};

std::unique_ptr<Encoder> open(const EncoderSetup& setup) { return std::make_unique<Prompt>(setup); }

std::unique_ptr<AheadEncoder> open_ahead(const EncoderSetup& setup, int held_pictures,
                                         const Pace& pace) {
  return std::make_unique<Ahead>(setup, held_pictures, pace);
}

}  // namespace

extern "C" __attribute__((visibility("default"))) constexpr EncoderModule MVD_ENCODER_MODULE{
    {.kept_pictures = kKeptPictures,
     .least_held_instants = 2,
     .qp_span = kQpSpan,
     .least_qp_for = least_qp_for},
    open,
    open_ahead};

}  // namespace mvd
