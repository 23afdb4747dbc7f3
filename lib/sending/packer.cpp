#include "sending/packer.h"

#include <cmath>

#include "depth/packer.h"
#include "disparity/rectification.h"
#include "image/error.h"
#include "sampling/tiling.h"

namespace mvd {
namespace {

/// Luma samples of an instant that are kept for fitting.
constexpr int64_t kOriginalsBudget = 256000;
/// At a fixed bitrate, one QP stands for all, so that the depth coding never changes by itself.
constexpr double kDepthQp = 30;
constexpr int kTagBytes = 12;
constexpr int64_t kSecond = 1'000'000'000;
constexpr int kRectificationTries = 4;
constexpr int kRectificationGap = 30;  // Instants.
constexpr double kMostMismatch = 4.5;  // Pixels. The disparity search follows this much.

int tag_bytes(const StreamFormat& format, Codec codec) {
  // For a pair, x264 has counted a message of its own, which the tag replaces.
  const bool replaced = codec == Codec::kH264 && format.views == 2;
  return format.packing == Packing::kFrame || replaced ? 0 : kTagBytes * format.views;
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

Observed Packer::take_reports() {
  Observed observed;
  for (const Report& report : feedback_->take_reports(instants_)) {
    if (report.coding_error && report.instant >= choice_began_) {
      observed.coding_error = report.coding_error;
    }
    if (report.keyframe) last_keyframe_ = report.instant;
    if (!keeper_) continue;
    if (report.keyframe) keeper_->count_keyframe();
    keeper_->count(report.bytes);
  }
  return observed;
}

std::optional<int> Packer::keep_rate(const Plan& plan, const Demand& demand, int64_t time) {
  if (!demand.kept_key_interval) return std::nullopt;
  if (!keeper_) keeper_.emplace(demand.codec);
  RateKeeper::Turn turn;
  turn.kbit_rate = static_cast<int>(demand.kbit_rate);
  turn.seconds = seconds_of(plan.format, time, std::exchange(last_time_, time));
  // x264 reads the timestamps where there is no frame rate.
  if (demand.codec == Codec::kH265) turn.assumed_seconds = 1 / instants_a_second(plan.format);
  turn.tag_bytes = tag_bytes(plan.format, demand.codec);
  turn.cut = chooser_.saw_cut();
  turn.keyframe_due = plan.keyframe || instants_ >= last_keyframe_ + *demand.kept_key_interval;
  turn.encoder_starts = !last_ || last_->format != plan.format;
  return keeper_->next(turn);
}

void Packer::check_rectified(const RawInstant& raw) {
  if (rectification_checks_ >= kRectificationTries || instants_ % kRectificationGap != 0 ||
      raw.format.views < 2 || !raw.whole) {
    return;
  }
  const auto mismatch = vertical_mismatch(raw.views[0][0], raw.views[1][0]);
  rectification_checks_ += mismatch ? kRectificationTries : 1;
  if (mismatch && *mismatch > kMostMismatch) {
    warning_ = text("the views are not rectified: they show the same things ",
                    std::round(*mismatch * 10) / 10,
                    " pixels apart vertically, so they cannot help each other; rectify them first, "
                    "as mvdrectify does");
  }
}

std::shared_ptr<const Plan> Packer::plan(const RawInstant& raw, Demand demand,
                                         const std::function<void(Demand&)>& revise) {
  demand.method = feedback_->wanted_method().value_or(demand.method);
  if (last_ && demand.method != last_->method) feedback_->want_keyframe();
  const auto plan = std::make_shared<Plan>();
  StreamFormat& format = plan->format = raw.format;
  choose_depth_coding(format, demand.depth_layout, demand.qp.value_or(kDepthQp));
  if (std::min(format.width, format.height) < kMinViewSize) validate(format);
  const Choice choice =
      chooser_.choose(format, raw.views, demand, take_reports(), [&](Demand& revised) {
        if (revise) revise(revised);
        demand = revised;
      });
  format.layout = choice.layout;
  format.packing = choice.packing;
  if (!last_ || format != last_->format || choice != choice_) {
    validate(format);
    if (last_) feedback_->want_keyframe();
    choice_ = choice;
    choice_began_ = instants_;
  }
  plan->instant = instants_;
  plan->arrangement = arrange(format);
  plan->prefilter = choice.prefilter;
  plan->method = demand.method;
  plan->keyframe = feedback_->take_keyframe(raw.time);
  plan->qp_drop = choice.qp_drop;
  plan->kbit_rate = keep_rate(*plan, demand, raw.time);
  plan->fixed_headers = demand.fixed_headers;
  plan->expected_noise = chooser_.expected_noise();
  plan->originals = originals_.take();
  plan->feedback = feedback_;
  check_rectified(raw);
  ++instants_;
  return last_ = plan;
}

void Packer::pack(const RawInstant& raw, const std::vector<Picture>& pictures) {
  const Plan& plan = *last_;
  pack_views(raw.views, plan.arrangement, plan.prefilter, pictures, workers_);
  pack_depth(raw.maps, plan.format, plan.arrangement, pictures, workers_);
  plan.originals->take(raw.views, {pictures.begin(), pictures.end()}, plan.arrangement,
                       plan.method == Method::kWfip ? 0 : kOriginalsBudget, plan.instant);
}

}  // namespace mvd
