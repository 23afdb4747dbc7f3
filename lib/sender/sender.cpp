#include "sender/sender.h"

#include "image/error.h"

namespace mvd {
namespace {

/// Beside a link, a recording's keyframes come so many times less often. The link's short buffer
/// makes each of them a coarse picture, which takes long to refine.
constexpr int kSharedIntervals = 5;

/// Looking further ahead gains nothing, and each instant that is held takes memory.
constexpr double kMostWaitedInstants = 64;

void space_keyframes(Demand& demand) {
  const auto spaced = [](int interval) {
    return std::min(kSharedIntervals * interval, kLongestKeyInterval);
  };
  if (demand.own) demand.own->key_interval = spaced(demand.own->key_interval);
  if (demand.foreign && demand.placed_key_interval)
    demand.placed_key_interval = spaced(*demand.placed_key_interval);
}

void end_regular_keyframes(Demand& demand) {
  if (demand.own) demand.own->key_interval = kLongestKeyInterval;
  if (!demand.placed_key_interval) return;
  demand.placed_key_interval = kLongestKeyInterval;
  if (demand.kept_key_interval) demand.kept_key_interval = kLongestKeyInterval;
}

std::string size_of(const Plan& plan) {
  const StreamFormat& format = plan.format;
  return text(plan.arrangement.width, "x", plan.arrangement.height,
              " (layout=", name(format.layout), " packing=", name(format.packing),
              " scale-x=", int{format.scale.across}, " scale-y=", int{format.scale.down}, ")");
}

}  // namespace

void Sender::follow_rate(const JointNeeds& needs, Demand& demand) {
  const bool is_bound = needs.wish.kbit_rate > 0 && needs.wish.kbit_rate < demand.kbit_rate;
  if (is_bound) demand.kbit_rate = std::max(needs.wish.kbit_rate, 1.0);
  demand.follows_link = needs.wish.kbit_rate > 0;
  if (demand.own && needs.wish.buffer_ms > 0)
    demand.own->buffer_ms =
        std::min(demand.own->buffer_ms, std::max(needs.wish.buffer_ms, kLeastBufferMs));
  const double before = std::exchange(kbit_rate_, demand.kbit_rate);
  if (kbit_rate_ == before) return;
  decisions_.push_back(
      text(before == 0           ? "rate set"
           : kbit_rate_ < before ? "rate cut"
                                 : "rate raised",
           " to ", std::lround(kbit_rate_), " kbit/s: ",
           is_bound ? text("consumer ", needs.slowest, " takes no more") : "that is the bitrate"));
}

std::optional<Demand> Sender::admit(int64_t time, Demand demand) {
  decisions_.clear();
  const JointNeeds needs = feedback().needs(time, demand.links);
  if (needs.wish.is_full) {
    decisions_.emplace_back("frame skipped: every consumer is full");
    return std::nullopt;
  }
  follow_rate(needs, demand);
  if (needs.keyframes_can_wait && !demand.regular_keyframes && demand.follows_link)
    space_keyframes(demand);
  wish_ = needs.wish;
  demand.fixed_headers |= needs.fixed_headers;
  demand.keeps_damage = needs.wish.is_one_way;
  if (needs.wish.asks_for_keyframes && !demand.regular_keyframes) end_regular_keyframes(demand);
  // Keeping older pictures changes the headers, so it does not end when its consumer leaves.
  if (!may_forget_ || (needs.reports_losses && !demand.fixed_headers))
    may_forget_ = needs.reports_losses;
  if (!demand.fixed_headers && demand.qp != 0) profile_ = needs.profile;
  if (demand.own) demand.own->may_forget = *may_forget_;
  if (demand.own) demand.own->profile = profile_;
  return demand;
}

/// A stream looks ahead from its first instant to its last, or not at all, since its decoding times
/// could not step back.
void Sender::settle_look_ahead(const StreamFormat& format, Demand& demand) {
  if (!demand.own) return;
  OwnEncoding& own = *demand.own;
  const int least = coder_for(demand.codec).caps().least_held_instants;
  const double allowed = own.look_ahead_ms * instants_a_second(format) / 1000 + 1e-6;
  const int held = static_cast<int>(std::min(allowed, kMostWaitedInstants)) - kMostReordered;
  if (!looks_ahead_) looks_ahead_ = held >= least && demand.qp != 0;
  if (!*looks_ahead_) return;
  if (demand.qp == 0)
    throw InvalidInput("a stream that looks ahead cannot go on at qp=0; start a new one");
  own.held_instants = std::max(held, least);
  own.may_forget = false;
}

std::shared_ptr<const Plan> Sender::plan(const RawInstant& raw, Demand admitted,
                                         const std::function<bool()>& has_fixed_headers) {
  settle_look_ahead(raw.format, admitted);
  attacher_.reserve(raw, admitted);
  std::shared_ptr<const Plan> made = packer_.plan(raw, admitted, wish_, [&](Demand& revised) {
    if (!has_fixed_headers) return;
    // Asking may make consumers announce themselves.
    revised.fixed_headers = has_fixed_headers();
    revised.fixed_headers |= feedback().needs(raw.time, admitted.links).fixed_headers;
  });
  if (made->why_size != nullptr) {
    decisions_.push_back(text("new size ", size_of(*made), ": ", made->why_size,
                              made->demand.fixed_headers ? ", under fixed headers" : ""));
  }
  if (made->why_keyframe != nullptr) decisions_.push_back(text("keyframe: ", made->why_keyframe));
  if (made->quantiser && made->quantiser->squeeze > 0)
    decisions_.emplace_back("frame squeezed: every consumer is behind");
  return made;
}

void Sender::pack(const RawInstant& raw, const Plan& plan, const std::vector<Picture>& pictures) {
  packer_.pack(raw, pictures);
  attacher_.attach(raw, plan, wish_, plan.keyframe.has_value());
}

std::string Sender::take_warning() {
  std::string warning = packer_.take_warning();
  return warning.empty() ? attacher_.take_warning() : warning;
}

Coder& Sender::coder_for(Codec codec) {
  return coder_ && coder_->codec() == codec ? *coder_ : coder_.emplace(codec);
}

/// An encoder that starts again reaches back, perhaps past the last pictures of the one before.
void Sender::keep_decoding_order(std::vector<CodedPicture>& coded) {
  constexpr int64_t kLeastStep = 1'000'000;
  for (CodedPicture& each : coded) {
    const int64_t time = each.planned.time();
    if (last_decoded_ && time > *last_decoded_ && time - each.lead <= *last_decoded_)
      each.lead = std::max<int64_t>(time - *last_decoded_ - kLeastStep, 0);
    last_decoded_ = time - each.lead;
  }
}

std::vector<CodedPicture> Sender::code(const RawInstant& raw,
                                       const std::shared_ptr<const Plan>& plan) {
  std::vector<CodedPicture> coded = coder_for(plan->demand.codec).code(plan, packer_.packed(raw));
  keep_decoding_order(coded);
  bool keyframe = plan->why_keyframe != nullptr;
  for (const CodedPicture& each : coded) {
    keyframe |= each.keyframe && each.planned.plan == plan;
    if (each.why_keyframe != nullptr) decisions_.push_back(text("keyframe: ", each.why_keyframe));
  }
  attacher_.attach(raw, *plan, wish_, keyframe);
  return coded;
}

std::vector<CodedPicture> Sender::drain() {
  if (!coder_) return {};
  feedback().want_keyframe({"the stream goes on after its end"});
  std::vector<CodedPicture> rest = coder_->drain();
  coder_.reset();
  keep_decoding_order(rest);
  return rest;
}

Marker& Sender::marker() { return marker_ ? *marker_ : marker_.emplace(threads_); }

std::vector<Sender::Sent> Sender::mark(const std::vector<CodedPicture>& coded) {
  for (const CodedPicture& each : coded) {
    const Framing framing{each.planned.plan->demand.codec, 0};
    marker().add({each.planned, each.bytes, framing, read_access_unit(each.bytes, framing)});
    marker().add_reconstructed(each.planned, each.decoded);
    unsent_[each.planned.id()] = {{}, each.decoded, each.planned, each.keyframe};
  }
  std::vector<Sent> sent;
  while (std::optional<MarkedUnit> unit = marker().take()) {
    sent.push_back(std::move(unsent_.extract(unit->id).mapped()));
    sent.back().unit = std::move(*unit);
  }
  return sent;
}

std::vector<Sender::Sent> Sender::send(const RawInstant& raw, const Demand& demand) {
  const std::optional<Demand> admitted = admit(raw.time, demand);
  if (!admitted) return {};
  if (coder_ && coder_->codec() != demand.codec && coder_->holds_pictures())
    throw InvalidInput(
        "pictures are still held for looking ahead; drain them before the codec changes");
  coder_for(demand.codec);  // A missing module shows before anything is planned.
  return mark(code(raw, plan(raw, *admitted)));
}

}  // namespace mvd
