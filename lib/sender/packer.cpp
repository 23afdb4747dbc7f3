#include "sender/packer.h"

#include <cmath>

#include "image/error.h"
#include "pixels/depth/packer.h"
#include "pixels/disparity/rectification.h"
#include "pixels/sampling/tiling.h"

namespace mvd {
namespace {

/// Luma samples of an instant that are kept for fitting.
constexpr int64_t kOriginalsBudget = 256000;
constexpr int64_t kThriftyBudget = 100000;
constexpr int64_t kPolishBudget = 30000;
/// Of the bitrate. What the notes of depth maps take beyond this comes on top.
constexpr double kMostForNotes = 0.8;
/// At a constant QP, a keyframe is coded this much finer, as x264 and x265 do.
constexpr int kKeyframeDrop = 3;
constexpr int64_t kSecond = 1'000'000'000;
constexpr int kRectificationTries = 4;
constexpr int kRectificationGap = 30;  // Instants.
constexpr double kMostMismatch = 4.5;  // Pixels. The disparity search follows this much.

constexpr const char* kStreamStarts = "the stream starts";
constexpr const char* kIntervalOver = "the key interval is over";

int tag_bytes(const Plan& plan) {
  // For a pair, x264enc has counted a message of its own, which the tag replaces.
  const bool replaced = !plan.demand.own &&
                        traits_of(plan.demand.codec).stock.writes_frame_packing &&
                        plan.format.views == 2;
  return plan.format.packing == Packing::kFrame || replaced ? 0 : kTagBytes * plan.format.views;
}

FusionEffort effort_for(const StreamFormat& format, const Demand& demand) {
  const StreamFormat fused = fused_format(format);
  const FusionEffort usual =
      is_large(fused.width, fused.height) ? FusionEffort::kBrief : FusionEffort::kFull;
  if (demand.format_version > 1) {
    const bool light =
        usual == FusionEffort::kFull && (is_thrifty(demand) || format.scale != Scale());
    return demand.effort.value_or(light ? FusionEffort::kLight : usual);
  }
  if (demand.effort.value_or(usual) == usual) return FusionEffort::kBySize;
  throw InvalidInput("format-version=1 cannot state this effort; leave effort at auto");
}

/// The polish touches every sample at full size, for which some receivers have no time.
bool is_worth_polishing(const Plan& plan) {
  const Demand& demand = plan.demand;
  return demand.format_version > 3 && is_thrifty(demand) && !plan.is_hasty &&
         (demand.method == Method::kWiener || demand.method == Method::kLearned);
}

/// At an unknown frame rate, the time since the instant before, unless that was a jump.
double seconds_of(const StreamFormat& format, int64_t time, std::optional<int64_t> last) {
  const int64_t step = last ? time - *last : 0;
  if (format.frame_rate.numerator > 0 || step <= 0 || step > kSecond) {
    return 1 / instants_a_second(format);
  }
  return static_cast<double>(step) / kSecond;
}

}  // namespace

void RawInstant::stand_in_for_missing_views() {
  std::vector<int> present;
  for (int view = 0; view < std::ssize(views); ++view) {
    if (views[view][0].data != nullptr) present.push_back(view);
  }
  if (present.empty()) throw InvalidInput("the instant has no view");
  whole = present.size() == views.size();
  for (int view = 0; view < std::ssize(views); ++view) {
    views[view] = views[*std::min_element(present.begin(), present.end(), [&](int a, int b) {
      return std::abs(a - view) < std::abs(b - view);
    })];
  }
}

Observed Packer::take_reports(const Demand& demand) {
  Observed observed;
  const int held = waited_instants(demand);
  for (const Report& report : feedback_->take_reports(instants_, held)) {
    if (report.coding_error && report.instant >= choice_began_) {
      observed.coding_error = report.coding_error;
    }
    if (report.view_novelty) control_.set_view_novelty(*report.view_novelty);
    if (report.has_maps) depth_.count_corrections(report.correction_bytes);
    if (report.keyframe) last_keyframe_ = std::max(last_keyframe_, report.instant);
    if (last_ && last_->quantiser) {
      if (report.qp > 0) {
        const auto qp = static_cast<int>(std::lround(report.qp));
        held > 0 ? quality_.coded(report.instant, report.bytes, report.qp, report.keyframe)
                 : control_.coded(report.bytes, qp, report.keyframe);
        if (last_->quantiser->squeeze == 0) depth_.count_qp(qp);
      } else if (report.instant >= choice_began_) {
        const int64_t bytes = report.bytes - report.hole_bytes -
                              report.correction_bytes.value_or(0) -
                              tag_bytes(*last_) / last_->arrangement.pictures;
        held > 0 ? quality_.add(bytes) : control_.add(bytes);
      }
    }
    if (demand.foreign) trim_.count(report.instant, report.sent_bytes);
    if (!keeper_) continue;
    if (report.keyframe) keeper_->count_keyframe();
    keeper_->count(report.bytes);
  }
  const double novelty = held > 0 ? quality_.novelty() : control_.novelty();
  if (novelty > 0) observed.novelty = novelty;
  if (novelty > 0) observed.qp = held > 0 ? quality_.steady_qp() : control_.steady_qp();
  observed.keyframe_due = is_keyframe_due(demand);
  observed.floor_kbit_rate = trim_.floor();
  return observed;
}

std::optional<int> Packer::keep_rate(const Plan& plan, double seconds) {
  const Demand& demand = plan.demand;
  if (demand.foreign && demand.kbit_rate > 0 && !demand.kept_key_interval) {
    // An encoder that starts again may write other headers.
    const bool is_stuck = demand.fixed_headers && demand.foreign->change_costs_keyframe;
    return trim_.next({.instant = plan.instant,
                       .seconds = seconds,
                       .kbit_rate = demand.kbit_rate,
                       .own_kbit_rate = is_stuck ? 0 : demand.foreign->kbit_rate,
                       .follows_link = demand.follows_link,
                       .change_costs_keyframe = demand.foreign->change_costs_keyframe,
                       .is_keyframe = plan.keyframe.has_value(),
                       .is_new_size = choice_began_ == plan.instant});
  }
  if (!demand.kept_key_interval) return std::nullopt;
  if (!keeper_) keeper_.emplace(demand.codec);
  RateKeeper::Turn turn;
  turn.kbit_rate = static_cast<int>(demand.kbit_rate);
  turn.seconds = seconds;
  if (traits_of(demand.codec).stock.needs_frame_rate)
    turn.assumed_seconds = 1 / instants_a_second(plan.format);
  turn.tag_bytes = tag_bytes(plan);
  turn.cut = chooser_.saw_cut();
  turn.keyframe_due = plan.keyframe || is_keyframe_due(demand);
  turn.encoder_starts = !last_ || last_->format != plan.format;
  return keeper_->next(turn);
}

bool Packer::is_keyframe_due(const Demand& demand) const {
  if (demand.foreign && demand.placed_key_interval && last_asked_)
    return instants_ >= *last_asked_ + *demand.placed_key_interval;
  const std::optional<int> interval =
      demand.own ? demand.own->key_interval : demand.kept_key_interval;
  return !last_ || (interval && instants_ >= last_keyframe_ + *interval);
}

void Packer::ask_for_keyframes(const Demand& demand) {
  const auto ask = [&](const char* reason) { feedback_->want_keyframe({reason}); };
  if (const std::optional<int> interval = demand.placed_key_interval;
      interval && (!last_asked_ || instants_ >= *last_asked_ + *interval)) {
    ask(last_ ? kIntervalOver : kStreamStarts);
  }
  if (!last_) return;
  const Demand& before = last_->demand;
  if (demand.method != before.method) ask("the method of fusion has changed");
  if (demand.format_version != before.format_version) ask("format-version has changed");
  if (demand.compatible != before.compatible) ask("compatible has changed");
  if (before.depth_bound == 0 && demand.depth_bound > 0)
    ask("the decoder that checks depth-error has to start");
  if (demand.own && before.own && demand.own->may_forget != before.own->may_forget)
    ask("a consumer that reports its losses has joined");
  if (demand.own && before.own && demand.own->profile != before.own->profile)
    ask("the consumers take another profile");
}

/// Of one that nobody has asked for. Null if there is none.
const char* Packer::why_keyframe(const Demand& demand) const {
  if (!last_) return kStreamStarts;
  if (chooser_.saw_cut()) return "the scene has changed";
  return is_keyframe_due(demand) ? kIntervalOver : nullptr;
}

void Packer::quantise(Plan& plan, double seconds, bool keyframe, bool is_squeezed) {
  const Demand& demand = plan.demand;
  const bool is_ahead = looks_ahead(demand);
  if (is_ahead && keyframe) last_keyframe_ = instants_;
  if (const auto qp = constant_qp(plan, keyframe && !is_ahead ? kKeyframeDrop : 0)) {
    plan.quantiser = {keyframe, *qp};
    plan.pace.quality = *qp;
    return;
  }
  const OwnEncoding own = demand.own.value_or(OwnEncoding());
  const double bit_rate = 1000 * demand.kbit_rate;
  const RateControl::Turn turn{
      .bit_rate = bit_rate - std::min(depth_.bit_rate(), kMostForNotes * bit_rate),
      .buffer_seconds = own.buffer_ms / 1000.0,
      .seconds = seconds,
      .pixels = plan.arrangement.pixels(),
      .added_bytes = tag_bytes(plan),
      .key_interval = own.key_interval,
      .since_key = keyframe ? 0 : static_cast<int64_t>(instants_ - last_keyframe_),
      .new_scene = chooser_.saw_cut(),
      .change = chooser_.change(),
      // A bound on depth would take in corrections what the picture saved.
      .is_squeezed = is_squeezed && demand.depth_bound == 0,
      .pictures = plan.arrangement.pictures};
  if (is_ahead) plan.pace = quality_.next(instants_, turn, chooser_.expected_qp());
  plan.quantiser = is_ahead ? Quantiser{keyframe, kMostQp} : control_.next(turn);
}

void Packer::check_rectified(const RawInstant& raw) {
  if (rectification_checks_ >= kRectificationTries || instants_ % kRectificationGap != 0 ||
      raw.format.views < 2 || !raw.whole) {
    return;
  }
  const auto [mismatch, unrelated] = likeness_of(raw.views[0][0], raw.views[1][0]);
  rectification_checks_ += mismatch || unrelated ? kRectificationTries : 1;
  if (unrelated) {
    warning_ =
        "the views seem to have nothing in common; if this is mono video, its halves are sent as a "
        "stereo pair, so set input-views=1; if it is top-bottom, set input-mode=top-bottom";
  } else if (mismatch && *mismatch > kMostMismatch) {
    warning_ = text("the views are not rectified: they show the same things ",
                    std::round(*mismatch * 10) / 10,
                    " pixels apart vertically, so they cannot help each other; rectify them first, "
                    "as mvdrectify does");
  }
}

void Packer::check_depth_cost(const Demand& demand) {
  if (demand.depth_bound == 0 || !is_thrifty(demand) ||
      depth_.bit_rate() <= 1000 * kMostForNotes * demand.kbit_rate ||
      std::exchange(told_of_depth_cost_, true)) {
    return;
  }
  warning_ =
      "depth-error needs more than the bitrate leaves, so the picture is coarse and a thin link "
      "will skip frames; raise either";
}

std::shared_ptr<const Plan> Packer::plan(const RawInstant& raw, Demand demand, const LinkWish& wish,
                                         const std::function<void(Demand&)>& revise) {
  demand.method = feedback_->wanted_method().value_or(demand.method);
  ask_for_keyframes(demand);
  const auto plan = std::make_shared<Plan>();
  StreamFormat& format = plan->format = raw.format;
  depth_.choose_coding(raw.maps, format, demand, is_keyframe_due(demand));
  if (std::min(format.width, format.height) < kMinViewSize) validate(format);
  const Choice choice =
      chooser_.choose(format, raw.views, demand, take_reports(demand), [&](Demand& revised) {
        if (revise) revise(revised);
        demand = revised;
      });
  format = with_choice(format, choice);
  format.effort = effort_for(format, demand);
  if (!last_ || format != last_->format || choice != choice_) {
    validate(format);
    if (last_) feedback_->want_keyframe({"the size or the format has changed"});
    if (!last_ || choice != choice_) plan->why_size = chooser_.reason();
    choice_ = choice;
    choice_began_ = instants_;
  }
  plan->instant = instants_;
  plan->arrangement = arrange(format);
  plan->prefilter = choice.prefilter;
  plan->demand = demand;
  plan->time = raw.time;
  plan->is_hasty = wish.is_wide;
  plan->cargo = raw.cargo;
  // At an unknown rate, a millisecond keeps them apart in every container.
  plan->picture_step =
      raw.duration > 0 ? raw.duration / plan->arrangement.pictures : kSecond / 1000;
  plan->forget = feedback_->take_forget();
  if (plan->forget && (!demand.own || looks_ahead(demand)))
    feedback_->want_keyframe({"a picture was lost"});
  if (const std::optional<KeyframeWish> asked = feedback_->take_keyframe(raw.time)) {
    plan->keyframe = asked->count;
    plan->why_keyframe = asked->reason;
    last_asked_ = instants_;
  } else if (demand.own) {
    plan->why_keyframe = why_keyframe(demand);
  }
  plan->qp_drop = choice.qp_drop;
  const double seconds = seconds_of(format, raw.time, std::exchange(last_time_, raw.time));
  plan->kbit_rate = keep_rate(*plan, seconds);
  const bool keyframe = plan->keyframe || why_keyframe(demand) != nullptr;
  plan->expected_noise = chooser_.expected_noise();
  plan->depth =
      depth_.plan(raw.maps, format, demand, {seconds, keyframe, plan->expected_noise}, *workers_);
  check_depth_cost(demand);
  if (demand.own) quantise(*plan, seconds, keyframe, wish.is_behind);
  plan->originals = originals_.take();
  plan->feedback = feedback_;
  check_rectified(raw);
  ++instants_;
  const std::lock_guard lock(mould_mutex_);
  mould_ = {format, plan->arrangement, plan->prefilter};
  return last_ = plan;
}

void Packer::pack(const RawInstant& raw, const std::vector<Picture>& pictures) {
  const Plan& plan = *last_;
  finish_packing(raw,
                 pack_scaled_views(raw.views, plan.arrangement, plan.format.scale, plan.prefilter,
                                   pictures, *workers_),
                 pictures);
}

void Packer::finish_packing(const RawInstant& raw, std::span<const ConstPicture> fused,
                            const std::vector<Picture>& pictures) {
  const Plan& plan = *last_;
  workers_->run(plan.depth ? plan.format.views : 0, [&](int view) {
    if (!plan.format.depth.has(view)) return;
    const std::optional<DepthNote>& note = plan.depth->notes[view];
    pack_depth(plan.depth->codes[view], plan.format, note ? note->range : DepthRange(),
               plan.arrangement.views[view], pictures);
  });
  keep_originals(raw, fused, {pictures.begin(), pictures.end()});
}

std::shared_ptr<const PackedViews> Packer::pack_views(const RawInstant& raw, const Mould& mould) {
  const Arrangement& arrangement = mould.arrangement;
  const std::shared_ptr<PackedViews> made = packs_.take();
  made->format = mould.format;
  made->prefilter = mould.prefilter;
  made->pictures.clear();
  for (int index = 0; index < arrangement.pictures; ++index) {
    made->buffers[index].resize(arrangement.width, arrangement.height);
    made->pictures.push_back(made->buffers[index].picture());
  }
  made->fused = pack_scaled_views(raw.views, arrangement, mould.format.scale, mould.prefilter,
                                  made->pictures, *workers_);
  return made;
}

void Packer::pack_ahead(const RawInstant& raw) {
  std::unique_lock lock(mould_mutex_);
  const std::optional<Mould> mould = mould_;
  lock.unlock();
  if (mould && mould->format.views == raw.format.views && mould->format.width == raw.format.width &&
      mould->format.height == raw.format.height &&
      (mould->format.depth.view_mask != 0 || !already_packed(raw.views, mould->arrangement))) {
    raw.packed = pack_views(raw, *mould);
  }
}

std::vector<ConstPicture> Packer::packed(const RawInstant& raw) {
  const Plan& plan = *last_;
  if (const auto as_they_are =
          plan.depth ? std::nullopt : already_packed(raw.views, plan.arrangement)) {
    keep_originals(raw, raw.views, *as_they_are);
    return *as_they_are;
  }
  if (!raw.packed || raw.packed->format != plan.format || raw.packed->prefilter != plan.prefilter)
    raw.packed = pack_views(raw, {plan.format, plan.arrangement, plan.prefilter});
  finish_packing(raw, raw.packed->fused, raw.packed->pictures);
  return {raw.packed->pictures.begin(), raw.packed->pictures.end()};
}

void Packer::keep_originals(const RawInstant& raw, std::span<const ConstPicture> fused,
                            const std::vector<ConstPicture>& pictures) {
  const Plan& plan = *last_;
  // Many views leave the sender less time.
  const int64_t budget = !is_thrifty(plan.demand)          ? kOriginalsBudget
                         : plan.format.views >= kManyViews ? kThriftyBudget / 2
                                                           : kThriftyBudget;
  plan.originals->take(fused, pictures, plan.arrangement,
                       plan.demand.method == Method::kWfip ? 0 : budget, plan.instant);
  plan.originals->take_full_size(raw.views, is_worth_polishing(plan) ? kPolishBudget : 0,
                                 plan.instant);
}

}  // namespace mvd
