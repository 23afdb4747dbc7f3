#include "sender/ahead_coder.h"

#include <cmath>
#include <utility>

#include "sender/feedback.h"

namespace mvd {

/// Encoders judge a picture by its neighbours, so they place B-frames badly among views that take
/// turns. Here every other instant lies between two. Of the rest, the first view comes after the
/// second, so that both are there for it: that saves a fifth of the bits in a slow scene.
AheadEncoder::Kind AheadCoder::kind_of(int index) const {
  using Kind = AheadEncoder::Kind;
  if (since_key_ == 0) return index == 0 ? Kind::kKey : Kind::kPredicted;
  if (setup_.pictures == 1) return Kind::kAny;
  if (since_key_ % 2 == 1) return Kind::kBetween;
  return index == 0 ? Kind::kReferenceBetween : Kind::kPredicted;
}

std::vector<CodedPicture> AheadCoder::code(const std::shared_ptr<const Plan>& plan,
                                           const std::vector<ConstPicture>& pictures,
                                           const EncoderSetup& setup) {
  const Quantiser quantiser = plan->quantiser.value_or(Quantiser());
  const int held_instants = plan->demand.own.value_or(OwnEncoding()).held_instants;
  if (std::exchange(setup_.haste, setup.haste) != setup.haste && encoder_)
    encoder_->set_haste(setup.haste);
  const bool starts = !encoder_ || setup != setup_ || held_instants != held_instants_ ||
                      plan->demand.qp != qp_ || (!qp_ && !encoder_->set_pace(plan->pace));
  std::vector<CodedPicture> coded;
  if (starts) {
    coded = drain();
    encoder_ = module_.open_ahead(setup, held_instants * setup.pictures, plan->pace);
    setup_ = setup;
    held_instants_ = held_instants;
    qp_ = plan->demand.qp;
    pictures_ = 0;
  }
  since_key_ = starts || quantiser.keyframe ? 0 : since_key_ + 1;
  const auto offset = static_cast<float>(since_key_ == 0 ? plan->pace.key_offset : 0);
  const Offsets offsets{offset,
                        offset + static_cast<float>(plan->depth ? plan->depth->qp_offset : 0)};
  const bool is_first = decoding_times_.empty();
  for (int k = kMostReordered; is_first && k > 0; --k)
    decoding_times_.push_back(plan->time - k * plan->picture_step);
  for (int index = 0; index < std::ssize(pictures); ++index) {
    const PlannedPicture planned{plan, index};
    const bool key = since_key_ == 0 && index == 0;
    held_[pictures_++] = {planned, key, key && !quantiser.keyframe ? kNewSettings : nullptr};
    decoding_times_.push_back(planned.time());
    if (std::optional<AheadEncoder::Unit> unit =
            encoder_->encode(pictures[index], kind_of(index), offsets)) {
      coded.push_back(take(std::move(*unit)));
    }
  }
  return coded;
}

std::vector<CodedPicture> AheadCoder::drain() {
  std::vector<CodedPicture> coded;
  while (std::optional<AheadEncoder::Unit> unit = encoder_ ? encoder_->drain() : std::nullopt)
    coded.push_back(take(std::move(*unit)));
  encoder_.reset();
  return coded;
}

CodedPicture AheadCoder::take(AheadEncoder::Unit unit) {
  const Held held = held_.at(unit.number);
  held_.erase(unit.number);
  const std::shared_ptr<PictureBuffer> decoded = decoded_.take();
  decoded->resize(setup_.width, setup_.height);
  encoder_->reconstruct(decoded->picture());
  CodedPicture picture{
      held.planned,      std::move(unit.bytes),
      held.keyframe,     {decoded->picture(), decoded},
      held.why_keyframe, std::max<int64_t>(held.planned.time() - decoding_times_.front(), 0)};
  decoding_times_.pop_front();
  report(picture, unit.quality);
  return picture;
}

void AheadCoder::report(const CodedPicture& picture, double quality) {
  const Plan& plan = *picture.planned.plan;
  Begun& begun = begun_[plan.instant];
  begun.decoded[picture.planned.index] = picture.decoded;
  begun.bytes += std::ssize(picture.bytes);
  begun.quality += quality / setup_.pictures;
  begun.keyframe |= picture.keyframe;
  if (++begun.pictures < setup_.pictures) return;
  std::vector<ConstPicture> decoded(setup_.pictures);
  for (int k = 0; k < setup_.pictures; ++k) decoded[k] = begun.decoded[k].samples;
  plan.feedback->coded({.instant = plan.instant,
                        .bytes = begun.bytes,
                        .keyframe = begun.keyframe,
                        .coding_error = plan.originals->coding_error(decoded, plan.arrangement),
                        .qp = plan.demand.qp ? 0 : std::max(begun.quality, 1.0)});
  begun_.erase(plan.instant);
}

}  // namespace mvd
