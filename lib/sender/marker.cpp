#include "sender/marker.h"

#include <cmath>
#include <utility>

#include "format/depth_notes.h"
#include "image/error.h"
#include "image/stopwatch.h"

namespace mvd {
namespace {

/// In pictures, H.264 and H.265 reorder by no more than this.
constexpr size_t kFarthestReordering = 17;
constexpr size_t kLongestFifo = kFarthestReordering * kMaxViews;

/// What the picture would have taken at the QP of its neighbours.
double steady_size(const CodedUnit& unit) {
  const std::optional<Quantiser>& quantiser = unit.picture.plan->quantiser;
  return static_cast<double>(unit.size) *
         std::exp2(quantiser ? quantiser->offset / kLonePictureSteps : 0);
}

/// Decoding would take nearly as long as a simple encoder does. So where a keyframe is soon to
/// follow, only the first pictures after each are decoded, and the last of them is measured.
std::optional<int64_t> pictures_to_decode(const Plan& plan, const FitSettings& settings) {
  constexpr int kLongestInterval = 300;
  constexpr int kShare = 4;
  constexpr int kMostPictures = 24;
  const int interval = plan.demand.placed_key_interval.value_or(kLongestKeyInterval);
  if (!has_simple_encoder(plan.demand) || !is_thrifty(plan.demand) || interval > kLongestInterval ||
      settings.mode != EtaMode::kAdaptive || settings.method == Method::kWfip ||
      plan.arrangement.pictures > 1 || has_maps_to_check(plan)) {
    return std::nullopt;
  }
  return std::clamp(interval / kShare, 1, kMostPictures);
}

}  // namespace

void check_coded_size(int width, int height, const Arrangement& packed) {
  if (width == packed.width && height == packed.height) return;
  throw InvalidInput(text("the coded picture is ", width, "x", height, ", but it was packed as ",
                          packed.width, "x", packed.height,
                          "; scale the views, not the packed picture"));
}

void Marker::configure(FitSettings settings) {
  asked_for_keyframe_ &= settings == settings_;
  settings_ = std::move(settings);
}

void Marker::follow(const CodedUnit& unit) {
  const Plan& plan = *unit.picture.plan;
  plan.feedback->want_method(settings_.method);
  // Another method may need another layout, so it waits for a plan that was made for it.
  const FitSettings& settings =
      fitter_ && plan.demand.method != settings_.method ? fitter_->settings() : settings_;
  if (fitter_ && fitter_->format() == plan.format) {
    if (fitter_->settings() == settings) return;
    if (!unit.intra) {
      if (!std::exchange(asked_for_keyframe_, true))
        plan.feedback->want_keyframe({"the settings of fusion have changed"});
      return;
    }
  }
  fitter_ = std::make_shared<Fitter>(plan.format, settings);
  if (is_thrifty(plan.demand) && !plan.demand.effort)
    fitter_->allow_alone(plan.demand.format_version > 3);
}

void Marker::add(CodedUnit unit) {
  follow(unit);
  const Plan& plan = *unit.picture.plan;
  // Weights that suit a squeezed picture would suit no other.
  const bool is_squeezed = !unit.entry && plan.quantiser && plan.quantiser->squeeze > 0;
  if (unit.entry) left_to_decode_ = pictures_to_decode(plan, fitter_->settings());
  const bool measures =
      left_to_decode_ ? --*left_to_decode_ == 0
                      : unit.picture.index == 0 && !is_squeezed &&
                            fitter_->plan(unit.entry, steady_size(unit), is_thrifty(plan.demand),
                                          relief_for(plan.format, plan.demand).fits_seldom);
  fitter_->count(unit.size);
  // Only a bound is worth a decoder that would not run otherwise.
  checks_depth_ = has_maps_to_check(plan) &&
                  (plan.quantiser || fitter_->needs_decoder() || plan.demand.depth_bound > 0);
  const bool checks = checks_depth_ && noted_views(plan, unit.picture.index) != 0;
  const bool fits = measures && fitter_->needs_decoder();
  fifo_.push_back({std::move(unit), fitter_, fits, fits || checks});
  if (fifo_.size() > kLongestFifo) fifo_.front().awaits_pictures = false;
}

bool Marker::needs_pictures() const {
  return (fitter_ && (checks_depth_ || fitter_->needs_decoder()) &&
          left_to_decode_.value_or(1) > 0) ||
         std::any_of(fifo_.begin(), fifo_.end(),
                     [](const Waiting& waiting) { return waiting.awaits_pictures; });
}

bool Marker::awaits(uint64_t id) const {
  return std::any_of(fifo_.begin(), fifo_.end(), [id](const Waiting& waiting) {
    return waiting.awaits_pictures && waiting.unit.picture.id() + waiting.pictures.size() == id;
  });
}

void Marker::add_picture(uint64_t id, const HeldPicture& picture) {
  for (Waiting& waiting : fifo_) {
    if (!waiting.awaits_pictures) continue;
    const uint64_t next = waiting.unit.picture.id() + waiting.pictures.size();
    // Pictures come in display order, so one that was passed over will never come.
    if (next < id) waiting.awaits_pictures = false;
    if (next != id) continue;
    check_coded_size(picture.samples.width(), picture.samples.height(), waiting.plan().arrangement);
    waiting.pictures.push_back(picture);
    waiting.awaits_pictures = !waiting.is_whole();
  }
}

void Marker::add_reconstructed(const PlannedPicture& planned, const HeldPicture& picture) {
  const std::optional<uint64_t> instant = planned.plan->instant;
  if (planned.index > 0 && instant > newest_begun_) {
    early_[planned.id()] = picture;
    return;
  }
  newest_begun_ = std::max(newest_begun_, instant);
  add_picture(planned.id(), picture);
  for (const auto& [id, early] : std::exchange(early_, {})) add_picture(id, early);
}

void Marker::finish() {
  for (Waiting& waiting : fifo_) waiting.awaits_pictures = false;
  fitter_.reset();
}

void Marker::restart() {
  fifo_.clear();
  early_.clear();
  fitter_.reset();
}

int Marker::instants_held() const {
  int held = 0;
  bool counting = false;
  for (const Waiting& waiting : fifo_) {
    counting |= waiting.awaits_pictures && waiting.plan().instant != fifo_.back().plan().instant;
    held += counting && waiting.unit.picture.index == 0 ? 1 : 0;
  }
  return held;
}

std::optional<Measurement> Marker::measure(const Waiting& waiting) {
  if (!waiting.measures || !waiting.is_whole()) return std::nullopt;
  std::vector<ConstPicture> decoded;
  decoded.reserve(waiting.pictures.size());
  for (const HeldPicture& picture : waiting.pictures) decoded.push_back(picture.samples);
  const Plan& plan = waiting.plan();
  return waiting.fitter->measure(decoded, *plan.originals, *workers_,
                                 plan.depth ? plan.depth->notes : DepthNotes());
}

std::vector<uint8_t> Marker::depth_notes_for(const Waiting& waiting, Report& report) {
  const Plan& plan = waiting.plan();
  const int index = waiting.unit.picture.index;
  const auto size = static_cast<double>(waiting.unit.size);
  picture_bytes_ += (size - picture_bytes_) * (picture_bytes_ == 0 ? 1 : 0.25);
  for (int k = 0; k < std::ssize(waiting.pictures); ++k)
    checker_.check(plan, index + k, waiting.pictures[k].samples, picture_bytes_, *workers_);
  int views = noted_views(plan, index);
  // A map that could not be checked is sent as unknown, rather than past its bound.
  if (views != 0 && plan.demand.depth_bound > 0 && plan.demand.qp != 0)
    views &= plan.depth->corrected_views;
  if (views == 0) return {};
  int64_t corrections = 0;
  for (int view = 0; view < plan.format.views; ++view) {
    const std::optional<DepthNote>& note = plan.depth->notes[view];
    if ((views >> view & 1) == 0 || !note) continue;
    report.hole_bytes += std::ssize(note->holes);
    corrections += std::ssize(note->corrections) + std::ssize(note->sides);
  }
  counts_.exact_holes = plan.depth->has_exact_holes;
  report.has_maps = true;
  if ((views & plan.depth->corrected_views) != 0) report.correction_bytes = corrections;
  counts_.depth_bytes += report.hole_bytes + corrections;
  return write_depth_notes(plan.depth->notes, views);
}

PictureTag Marker::tag_for(const CodedUnit& unit) {
  const uint64_t instant = unit.picture.plan->instant;
  const auto before = std::find_if(checks_.rbegin(), checks_.rend(),
                                   [instant](const auto& each) { return each.first == instant; });
  const uint32_t check =
      chained_check(slice_digest(unit.bytes, unit.framing),
                    before == checks_.rend() ? std::nullopt : std::optional(before->second));
  checks_.emplace_back(instant, check);
  if (checks_.size() > kLongestFifo) checks_.pop_front();
  return {unit.picture.index, static_cast<int>(instant % PictureTag::kInstants), check};
}

void Marker::count(const Waiting& waiting, bool measured, size_t bytes) {
  counts_.recipe = waiting.fitter->recipe();
  counts_.relief = relief_for(waiting.plan().format, waiting.plan().demand);
  counts_.prefilter = waiting.plan().prefilter;
  counts_.instants += waiting.unit.picture.index == 0 ? 1 : 0;
  counts_.measurements += measured ? 1 : 0;
  counts_.bytes += bytes;
  counts_.side_bytes += bytes - std::min(waiting.unit.size, bytes);
  counts_.psnr = waiting.fitter->psnr();
  counts_.plain_psnr = waiting.fitter->plain_psnr();
}

std::optional<MarkedUnit> Marker::take() {
  if (fifo_.empty() || fifo_.front().awaits_pictures) return std::nullopt;
  Waiting waiting = std::move(fifo_.front());
  fifo_.pop_front();
  CodedUnit& unit = waiting.unit;
  const Plan& plan = waiting.plan();
  Fitter& fitter = *waiting.fitter;

  const Stopwatch watch;
  Report report{plan.instant};
  const std::vector<uint8_t> notes = depth_notes_for(waiting, report);
  fitter.set_haste(plan.is_hasty);
  const std::optional<Measurement> measurement = measure(waiting);
  MarkedUnit marked{unit.picture.id(), {}, {}, false};
  // Weights may have been lost with the pictures that were forgotten.
  const bool is_fresh_start = unit.entry || (unit.picture.index == 0 && plan.forget);
  if (unit.picture.index == 0 || unit.entry || !fitter.recipe()) {
    if (auto data = fitter.decide(is_fresh_start, measurement, plan.expected_noise)) {
      data->serial = serial_++;
      marked.side_data = write_side_data(*data);
    }
  }
  size_t size = unit.size + marked.side_data.size();
  // The Attacher has kept a part of the rate for these.
  const std::vector<uint8_t> attached = unit.picture.index == 0 && !unit.bytes.empty()
                                            ? write_attachments(*plan.attachments)
                                            : std::vector<uint8_t>();
  if (!unit.bytes.empty()) {
    std::optional<PictureTag> tag;
    if (plan.format.packing == Packing::kAlternate) tag = tag_for(unit);
    if (unit.entry && plan.demand.compatible && plan.format.views == 2)
      unit.bytes = with_frame_packing(unit.bytes, unit.framing);
    marked.rewritten = tag || !marked.side_data.empty() || !notes.empty() || !attached.empty();
    marked.bytes = marked.rewritten ? write_access_unit(unit.bytes, unit.framing, marked.side_data,
                                                        tag, notes, attached)
                                    : std::move(unit.bytes);
    size = marked.bytes.size();
  }
  report.sent_bytes =
      static_cast<int64_t>(size) - (attached.empty() ? 0 : std::ssize(attached) + kSealBytes);
  report.bytes = report.sent_bytes - static_cast<int64_t>(unit.size);
  if (measurement && !plan.quantiser) report.coding_error = measurement->coding_error;
  plan.feedback->marked(report, watch.seconds());
  count(waiting, measurement.has_value(), size);
  return marked;
}

}  // namespace mvd
