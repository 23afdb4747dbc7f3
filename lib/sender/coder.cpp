#include "sender/coder.h"

#include <cmath>
#include <utility>

#include "codec/modules.h"
#include "format/mending.h"
#include "image/error.h"
#include "sender/chooser/preset.h"
#include "sender/chooser/relief.h"

namespace mvd {
namespace {

constexpr int kMostTries = 4;
/// A keyframe's bits halve with about this many steps of QP.
constexpr double kStepsPerHalving = 7;
/// What a second try aims at, over the most that it may take: with a least size too, and with none.
constexpr double kFirstAim = 0.7;
constexpr double kAim = 0.9;
/// The level leaves the bitrate this much room to rise.
constexpr double kLevelRoom = 1.25;
/// A stock encoder that looks ahead takes this much longer too, and nobody waits for ours.
constexpr double kLeisure = 1.3;

const EncoderModule& module_for(Codec codec) {
  const EncoderModule* found = find_encoder(codec);
  const char* name = traits_of(codec).module;
  if (found == nullptr) throw Unsupported(text("the module ", name, " is not installed"));
  return *found;
}

}  // namespace

Coder::Coder(Codec codec) : codec_(codec), module_(module_for(codec)), ahead_(module_) {
  setup_.least_qp = kMostQp - module_.caps.qp_span;
}

EncoderSetup Coder::setup_for(const Plan& plan, const Quantiser& quantiser) const {
  const OwnEncoding own = plan.demand.own.value_or(OwnEncoding());
  const Arrangement& packed = plan.arrangement;
  const Relief relief = relief_for(plan.format, plan.demand);
  Fraction rate = plan.format.frame_rate;
  if (rate.numerator == 0 || rate.numerator > INT32_MAX / packed.pictures) {
    rate = {static_cast<int>(std::clamp(instants_a_second(plan.format), 1.0, 1e6)), 1};
  }
  EncoderSetup setup{
      .width = packed.width,
      .height = packed.height,
      .depth_top = plan.format.depth.apart && quantiser.qp != 0 ? packed.depth_top : 0,
      .pictures = packed.pictures,
      .frame_rate = {rate.numerator * packed.pictures, rate.denominator},
      .pixel_aspect = packed_aspect(plan),
      .colour = plan.format.colour,
      .preset = preset_for(plan.format, plan.demand, looks_ahead(plan.demand) ? kLeisure : 1),
      .haste = relief.haste,
      .is_hurried = own.may_forget,
      .lossless = quantiser.qp == 0,
      .may_forget = own.may_forget && module_.caps.kept_pictures > 0,
      .least_qp = setup_.least_qp,
      .kbit_rate = setup_.kbit_rate,
      .profile = std::max(profile_, own.profile),
      .level_idc = level_idc_};
  // The level is in the headers, so it waits for a keyframe, and for a container's end.
  const bool may_change = setup_.width == 0 || (quantiser.keyframe && !plan.demand.fixed_headers);
  // So is some of what a preset sets.
  const bool is_pinned =
      plan.demand.fixed_headers && setup.width == setup_.width && setup.height == setup_.height;
  if (is_pinned) setup.preset = setup_.preset;
  setup.threads = is_pinned && !may_change_threads(plan.demand)
                      ? setup_.threads
                      : slices_for(plan.format, plan.demand, setup.preset, relief.takes_all_cores);
  if (may_change && plan.demand.kbit_rate > setup.kbit_rate)
    setup.kbit_rate = static_cast<int>(kLevelRoom * plan.demand.kbit_rate);
  return setup;
}

int Coder::most_qp() const { return setup_.least_qp + module_.caps.qp_span; }

bool Coder::start(const EncoderSetup& setup) {
  const bool hastens = std::exchange(setup_.haste, setup.haste) != setup.haste;
  if (encoder_ && setup == setup_) {
    if (hastens) encoder_->set_haste(setup.haste);
    return false;
  }
  encoder_.reset();
  encoder_ = module_.open(setup);
  setup_ = setup;
  return true;
}

int64_t Coder::encode(const std::vector<ConstPicture>& pictures, int qp,
                      const std::shared_ptr<const Plan>& planned, bool keyframe,
                      std::vector<CodedPicture>& out) {
  const Plan& plan = *planned;
  out.clear();
  int64_t bytes = 0;
  for (const ConstPicture& picture : pictures) {
    const bool key = keyframe && out.empty();
    const int later = out.empty() ? 0 : plan.quantiser.value_or(Quantiser()).later_views;
    const int own = std::min(qp + later, most_qp());
    const int depth = std::clamp(own + (plan.depth ? plan.depth->qp_offset : 0), 1, kMostQp);
    std::vector<uint8_t> unit = encoder_->encode(picture, own, depth, key);
    const std::shared_ptr<PictureBuffer> decoded = decoded_.take();
    decoded->resize(picture.width(), picture.height());
    encoder_->reconstruct(decoded->picture());
    bytes += std::ssize(unit);
    out.push_back({{planned, static_cast<int>(out.size())},
                   std::move(unit),
                   key,
                   {decoded->picture(), decoded}});
  }
  return bytes;
}

std::optional<int64_t> Coder::forget(int64_t time, int pictures) {
  // Times are rounded on their way back.
  constexpr int64_t kSlack = 400'000;
  while (!references_.empty() && references_.back().last_time > time - kSlack)
    references_.pop_back();
  if (references_.empty()) return std::nullopt;
  const int64_t count = pictures_ - references_.back().end;
  if (count + pictures > module_.caps.kept_pictures || !encoder_->forget(static_cast<int>(count)))
    return std::nullopt;
  return references_.back().last_time;
}

std::vector<CodedPicture> Coder::code(const std::shared_ptr<const Plan>& planned,
                                      const std::vector<ConstPicture>& pictures) {
  const Plan& plan = *planned;
  const Quantiser quantiser = plan.quantiser.value_or(Quantiser());
  if (looks_ahead(plan.demand)) {
    encoder_.reset();
    setup_ = setup_for(plan, quantiser);
    return ahead_.code(planned, pictures, setup_);
  }
  bool keyframe = quantiser.keyframe;
  const char* why_keyframe = nullptr;
  const auto make_keyframe = [&](const char* reason) {
    if (!std::exchange(keyframe, true)) why_keyframe = reason;
  };
  const int count = static_cast<int>(pictures.size());
  const auto kept = plan.forget && !keyframe ? forget(*plan.forget, count) : std::nullopt;
  if (plan.forget && !kept)
    make_keyframe("a picture was lost, and the encoder keeps none from before it");
  EncoderSetup setup = setup_for(plan, quantiser);
  std::vector<CodedPicture> coded;
  int qp = 0;
  const auto attempt = [&](int wanted) {
    if (!setup.lossless)
      setup.least_qp = module_.caps.least_qp_for(wanted, keyframe, setup.least_qp);
    if (start(setup)) make_keyframe(kNewSettings);
    qp = std::clamp(wanted + (keyframe ? 0 : quantiser.squeeze), setup.least_qp, most_qp());
    return encode(pictures, qp, planned, keyframe, coded);
  };
  int64_t bytes = attempt(quantiser.qp);
  // Nothing depends on what came before a keyframe, so one can take the place of a picture that
  // missed.
  for (int tries = 1; tries < kMostTries; ++tries) {
    const bool too_large = bytes > (keyframe ? quantiser.most_bytes : quantiser.ruinous_bytes);
    if (!too_large && (!keyframe || bytes >= quantiser.least_bytes)) break;
    const double aim =
        (quantiser.least_bytes > 0 ? kFirstAim : kAim) * static_cast<double>(quantiser.most_bytes);
    const double steps = kStepsPerHalving * std::log2(static_cast<double>(bytes) / aim);
    const int next = std::clamp(qp + static_cast<int>(std::ceil(steps)), 1, kMostQp);
    // Near the coarsest QP, a keyframe is no smaller than what it would replace.
    if (next == qp || (!keyframe && next - qp < steps / 2)) break;
    make_keyframe("the predicted picture would have overrun the buffer");
    bytes = attempt(next);
  }
  coded[0].why_keyframe = why_keyframe;
  if (keyframe) references_.clear();
  pictures_ += count;
  references_.push_back({plan.time + (count - 1) * plan.picture_step, pictures_});
  if (std::ssize(references_) > module_.caps.kept_pictures) references_.pop_front();
  if (kept && !keyframe)
    coded[0].bytes = with_mending(coded[0].bytes, codec_, (plan.time - *kept) / 1000);
  std::vector<ConstPicture> decoded;
  decoded.reserve(coded.size());
  for (const CodedPicture& each : coded) decoded.push_back(each.decoded.samples);
  // A squeezed picture's error says nothing of the size that suits the rate.
  const std::optional<double> error =
      quantiser.squeeze > 0
          ? std::nullopt
          : std::optional(plan.originals->coding_error(decoded, plan.arrangement));
  Report report{plan.instant, bytes, keyframe, error, plan.demand.qp ? 0.0 : qp};
  if (keyframe && count > 1)
    report.view_novelty =
        view_novelty(count, static_cast<double>(coded[0].bytes.size()), static_cast<double>(bytes));
  plan.feedback->coded(report);
  return coded;
}

}  // namespace mvd
