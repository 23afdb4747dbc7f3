#include "sender/attacher.h"

#include <cmath>

#include "image/error.h"
#include "sender/sender.h"

namespace mvd {
namespace {

/// Of the bitrate. What the user's bytes take beyond this comes on top.
constexpr double kMostForRemarks = 0.8;
/// The part that is kept moves in steps of this much of the bitrate, lest it stir the encoder.
constexpr double kRateStep = 0.01;
constexpr double kMemoryInstants = 30;
constexpr int64_t kLongestAbsence = 2'000'000'000;
/// Beside an encoder of which neither the rate nor the QP is known.
constexpr double kUsualQp = 26;

/// At one quality, a picture's bits grow more slowly than its area.
double weight_of(double pixels) { return std::pow(pixels, 0.75); }

Demand demand_for_panel(const Demand& views, double kbit_rate, int threads) {
  Demand demand;
  demand.steerable = true;
  demand.kbit_rate = kbit_rate;
  if (kbit_rate == 0) demand.qp = views.qp.value_or(kUsualQp);
  demand.qp_is_constant = demand.qp.has_value();
  demand.format_version = views.format_version;
  demand.relief_step = views.relief_step;
  OwnEncoding& own = demand.own.emplace(OwnEncoding{.threads = threads});
  own.key_interval = views.placed_key_interval.value_or(own.key_interval);
  if (views.own) own = {views.own->preset, views.own->key_interval, views.own->buffer_ms, threads};
  return demand;
}

}  // namespace

Attacher::Attacher(int threads) : threads_(threads) {}
Attacher::~Attacher() = default;

double Attacher::kbit_rate_for_remarks(const RawInstant& raw, double all) {
  const bool has_panels = std::any_of(panels_.begin(), panels_.end(),
                                      [](const Panel& each) { return each.weight > 0; });
  const auto size = static_cast<double>(write_attachments({raw.remarks}).size());
  const double bytes = size + (size > 0 || has_panels ? kSealBytes : 0);
  const double before = remark_bytes_.value_or(bytes);
  const bool is_first = !remark_bytes_;
  remark_bytes_ = before + (bytes - before) / kMemoryInstants;
  const double needed = 8 * *remark_bytes_ * instants_a_second(raw.format) / 1000;
  if (is_first || std::abs(needed - remark_kbit_rate_) > kRateStep * all)
    remark_kbit_rate_ = needed;
  if (needed > kMostForRemarks * all && !raw.remarks.data.empty() &&
      !std::exchange(has_warned_, true)) {
    warning_ = text("the frames' data takes ", std::lround(needed), " kbit/s of ", std::lround(all),
                    ", so the picture is coarse and a thin link will skip frames; send less");
  }
  return std::min(remark_kbit_rate_, kMostForRemarks * all);
}

void Attacher::reserve(const RawInstant& raw, Demand& demand) {
  check_user_bytes(raw.remarks.data.size());
  const StreamFormat& format = raw.format;
  const double views = weight_of(1.0 * format.views * format.width * format.height);
  double all = views;
  for (int k = 0; k < kMaxPanels; ++k) {
    Panel& panel = panels_[k];
    if (const std::optional<RawPanel>& given = raw.panels[k]) {
      panel.weight = weight_of(1.0 * given->picture.width() * given->picture.height());
      panel.seen_at = raw.time;
    } else if (std::abs(raw.time - panel.seen_at) > kLongestAbsence) {
      panel.weight = 0;
    }
    all += panel.weight;
  }
  if (!is_thrifty(demand)) {
    for (Panel& panel : panels_) panel.kbit_rate = 0;
    return;
  }
  const double left = demand.kbit_rate - kbit_rate_for_remarks(raw, demand.kbit_rate);
  for (Panel& panel : panels_) panel.kbit_rate = std::max(left * panel.weight / all, 1.0);
  demand.kbit_rate = std::max(left * (views / all), 1.0);
}

std::vector<uint8_t> Attacher::code(Panel& panel, const RawPanel& raw, const Plan& plan,
                                    LinkWish wish) {
  RawInstant own;
  own.format.views = 1;
  own.format.width = raw.picture.width();
  own.format.height = raw.picture.height();
  own.format.frame_rate = plan.format.frame_rate;
  own.format.pixel_aspect = raw.pixel_aspect;
  own.format.colour = raw.colour;
  own.views = {raw.picture};
  own.time = plan.time;
  wish.kbit_rate = plan.demand.follows_link ? panel.kbit_rate : 0;
  const bool may_forget = plan.demand.own && plan.demand.own->may_forget;
  panel.sender->feedback().hear(0, {.wish = wish, .reports_losses = may_forget}, false);
  Demand demand = demand_for_panel(plan.demand, panel.kbit_rate, threads_);
  demand.regular_keyframes = true;
  std::vector<Sender::Sent> sent = panel.sender->send(own, demand);
  return sent.empty() ? std::vector<uint8_t>() : std::move(sent[0].unit.bytes);
}

void Attacher::attach(const RawInstant& raw, const Plan& plan, const LinkWish& wish,
                      bool keyframe) {
  Attachments& made = *plan.attachments;
  made.remarks = raw.remarks;
  for (int k = 0; k < kMaxPanels; ++k) {
    Panel& panel = panels_[k];
    const std::optional<RawPanel>& given = raw.panels[k];
    if (given && !panel.sender) {
      panel.sender = std::make_unique<Sender>(threads_);
      panel.sender->feedback().set_unannounced(false);
    }
    if (!panel.sender) continue;
    if (keyframe) panel.sender->feedback().want_keyframe({"the views have one"});
    if (plan.forget) panel.sender->feedback().want_forget(*plan.forget);
    try {
      if (given) made.panels[k] = code(panel, *given, plan, wish);
    } catch (const InvalidInput& error) {
      throw InvalidInput(text("panel ", k, ": ", error.what()));
    }
  }
}

}  // namespace mvd
