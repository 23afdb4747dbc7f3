#include "sending/coder.h"

#include <cmath>

#include "chooser/preset.h"
#include "encoding/modules.h"
#include "image/error.h"

namespace mvd {
namespace {

constexpr int kMostTries = 4;
/// A keyframe's bits halve with about this many steps of QP.
constexpr double kStepsPerHalving = 7;
/// What a second try aims at, over the most that it may take: with a least size too, and with none.
constexpr double kFirstAim = 0.7;
constexpr double kAim = 0.9;
/// The fine range of QPs is taken below the first of these, and left above the second.
constexpr int kFineQp = 12;
constexpr int kCoarseQp = 24;
/// Threads cost bits, so each gets this many samples a second, at a work of 1.
constexpr double kSamplesPerThread = 80e6;

}  // namespace

Coder::Coder(Codec codec) : open_(find_encoder(codec)) {
  if (open_ != nullptr) return;
  throw Unsupported(
      text("the module libmvd-", codec == Codec::kH264 ? "x264" : "x265", ".so is not installed"));
}

EncoderSetup Coder::setup_for(const Plan& plan, const Quantiser& quantiser) const {
  const OwnEncoding own = plan.demand.own.value_or(OwnEncoding());
  const Arrangement& packed = plan.arrangement;
  Fraction rate = plan.format.frame_rate;
  if (rate.numerator == 0 || rate.numerator > INT32_MAX / packed.pictures) {
    rate = {static_cast<int>(std::clamp(instants_a_second(plan.format), 1.0, 1e6)), 1};
  }
  EncoderSetup setup{.width = packed.width,
                     .height = packed.height,
                     .pictures = packed.pictures,
                     .frame_rate = {rate.numerator * packed.pictures, rate.denominator},
                     .pixel_aspect = packed_aspect(plan),
                     .colour = plan.format.colour,
                     .preset = preset_for(plan.format, plan.demand),
                     .lossless = quantiser.qp == 0,
                     .fine = setup_.fine,
                     .kbit_rate = setup_.kbit_rate,
                     .profile = profile_,
                     .level_idc = level_idc_};
  const double work = work_of(plan.demand.codec, setup.preset) *
                      static_cast<double>(packed.pixels()) * instants_a_second(plan.format);
  setup.threads = static_cast<int>(std::clamp<double>(
      std::ceil(work / kSamplesPerThread), 1, own.threads > 0 ? own.threads : usable_cores()));
  // These two change the headers, so they wait for a keyframe, and for a container's end.
  if (encoder_ && (!quantiser.keyframe || plan.demand.fixed_headers)) return setup;
  setup.fine = quantiser.qp < (setup_.fine ? kCoarseQp : kFineQp);
  if (plan.demand.kbit_rate > setup.kbit_rate)
    setup.kbit_rate = static_cast<int>(2 * plan.demand.kbit_rate);
  return setup;
}

int64_t Coder::encode(const std::vector<ConstPicture>& pictures, int qp, int later_views,
                      bool keyframe, std::vector<CodedPicture>& out) {
  out.clear();
  int64_t bytes = 0;
  for (const ConstPicture& picture : pictures) {
    const bool key = keyframe && out.empty();
    std::vector<uint8_t> unit = encoder_->encode(
        picture, std::min(qp + (out.empty() ? 0 : later_views), setup_.most_qp()), key);
    const std::shared_ptr<PictureBuffer> decoded = decoded_.take();
    decoded->resize(picture.width(), picture.height());
    encoder_->reconstruct(decoded->picture());
    bytes += std::ssize(unit);
    out.push_back({std::move(unit), key, {decoded->picture(), decoded}});
  }
  return bytes;
}

std::vector<CodedPicture> Coder::code(const Plan& plan, const std::vector<ConstPicture>& pictures) {
  const Quantiser quantiser = plan.quantiser.value_or(Quantiser());
  bool keyframe = quantiser.keyframe;
  if (const EncoderSetup setup = setup_for(plan, quantiser); !encoder_ || setup != setup_) {
    encoder_.reset();
    encoder_.reset(open_(setup));
    setup_ = setup;
    keyframe = true;
  }
  const auto allowed = [&](int qp) { return std::clamp(qp, setup_.least_qp(), setup_.most_qp()); };
  std::vector<CodedPicture> coded;
  int qp = allowed(quantiser.qp);
  int64_t bytes = encode(pictures, qp, quantiser.later_views, keyframe, coded);
  // Nothing depends on what came before a keyframe, so one can take the place of a picture that
  // missed.
  for (int tries = 1; tries < kMostTries; ++tries) {
    const bool too_large = bytes > (keyframe ? quantiser.most_bytes : quantiser.ruinous_bytes);
    if (!too_large && (!keyframe || bytes >= quantiser.least_bytes)) break;
    const double aim =
        (quantiser.least_bytes > 0 ? kFirstAim : kAim) * static_cast<double>(quantiser.most_bytes);
    const double steps = kStepsPerHalving * std::log2(static_cast<double>(bytes) / aim);
    const int next = allowed(qp + static_cast<int>(std::ceil(steps)));
    // A keyframe at the coarsest QP may be no smaller than what it would replace.
    if (next == qp || (!keyframe && next == setup_.most_qp())) break;
    qp = next;
    keyframe = true;
    bytes = encode(pictures, qp, quantiser.later_views, keyframe, coded);
  }
  std::vector<ConstPicture> decoded;
  decoded.reserve(coded.size());
  for (const CodedPicture& each : coded) decoded.push_back(each.decoded.samples);
  plan.feedback->coded({plan.instant, bytes, keyframe,
                        plan.originals->coding_error(decoded, plan.arrangement),
                        plan.demand.qp ? 0 : qp});
  return coded;
}

}  // namespace mvd
