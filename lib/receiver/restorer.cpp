#include "receiver/restorer.h"

#include "image/error.h"
#include "pixels/fusion/finish.h"

namespace mvd {
namespace {

/// Pictures of the wrong size in a row that a damaged stream can explain.
constexpr int kMostMisfits = 300;
constexpr int kMostUnshown = 600;

/// Waking another thread for each stage of a small instant costs more than that thread does.
bool is_small(const StreamFormat& fused) {
  constexpr int kMostSamples = 700'000;
  return int64_t{fused.views} * fused.width * fused.height <= kMostSamples &&
         fused.depth.view_mask == 0;
}

DepthNotes notes_of(const std::vector<DecodedPicture>& group) {
  DepthNotes notes;
  for (const DecodedPicture& each : group) each.label->add_depth_notes(notes);
  return notes;
}

}  // namespace

void WarpedInstant::fuse(const Picture& out, Workers& all, Show show) const {
  Workers alone(1);
  const Method method = recipe->weights.method;
  const bool is_cheap = method == Method::kWiener || method == Method::kLanczos;
  Workers& workers = is_cheap && is_small(instant->format()) ? alone : all;
  const StreamFormat& format = recipe->format;
  if (out.width() != format.views * format.width || out.height() != format.height)
    return display(show, *recipe->fusion, *instant, out, workers);
  const auto restore = [&] { finish_views(*recipe, *instant, show, out, workers); };
  if (still && show == Show::kViews) return still->write(out, restore);
  restore();
}

void WarpedInstant::interpolate(const Picture& out, Workers& workers) const {
  WarpedInstant plain = *this;
  plain.recipe = std::make_shared<Recipe>(recipe->format, plain_weights(recipe->weights.noise));
  plain.still.reset();
  plain.fuse(out, workers);
}

bool Restorer::fits(const DecodedPicture& picture) {
  const Arrangement& packed = picture.label->recipe->arrangement;
  const ConstPicture& samples = picture.picture.samples;
  if (samples.width() == packed.width && samples.height() == packed.height) {
    misfits_allowed_ = kMostMisfits;
    return true;
  }
  if (misfits_allowed_-- > 0) return false;
  throw InvalidInput(text("the decoded picture is ", samples.width(), "x", samples.height(),
                          ", but the stream packed it as ", packed.width, "x", packed.height,
                          "; scale the restored views, not the decoded picture"));
}

Effort Restorer::effort_for(std::optional<int64_t> due) {
  const std::lock_guard lock(mutex_);
  const Effort effort = due ? shedder_.plan(*due) : Effort::kFull;
  counts_.interpolated += effort == Effort::kInterpolate ? 1 : 0;
  ++(effort == Effort::kDrop ? counts_.dropped : counts_.shown);
  return effort;
}

std::shared_ptr<const Recipe> Restorer::without_fusion(const Recipe& recipe) {
  if (!plain_recipe_ || plain_recipe_->format != recipe.format ||
      plain_recipe_->weights.noise != recipe.weights.noise) {
    plain_recipe_ = std::make_shared<Recipe>(recipe.format, plain_weights(recipe.weights.noise));
  }
  return plain_recipe_;
}

std::vector<DecodedPicture> Restorer::gather(DecodedPicture picture) {
  if (!fits(picture)) return {};
  const bool was_broken = gatherer_.is_broken();
  std::vector<DecodedPicture> group = gatherer_.add(std::move(picture));
  wishes_keyframe_ |= gatherer_.is_broken() && !was_broken;
  unshown_ = group.empty() ? std::min(unshown_ + 1, kMostUnshown) : 0;
  count_incomplete();
  return group;
}

std::optional<Restorer::Whole> Restorer::add(DecodedPicture picture, Workers& workers) {
  const std::vector<DecodedPicture> group = gather(std::move(picture));
  const auto is_unseen = [](const auto& each) { return each.picture.samples[0].data == nullptr; };
  if (group.empty() || std::any_of(group.begin(), group.end(), is_unseen)) return std::nullopt;
  Whole whole{group[0].context, group[0].due, std::nullopt};
  const Effort effort = effort_for(whole.due);
  if (effort == Effort::kDrop) return whole;
  std::shared_ptr<const Recipe> recipe = group[0].label->recipe;
  if (effort == Effort::kInterpolate || !fuses_) recipe = without_fusion(*recipe);
  whole.warped = warp(recipe, group, workers);
  whole.warped->is_shed = effort == Effort::kInterpolate;
  return whole;
}

WarpedInstant Restorer::warp(const std::shared_ptr<const Recipe>& recipe,
                             const std::vector<DecodedPicture>& group, Workers& all) {
  std::vector<ConstPicture> pictures;
  std::vector<HeldPicture> held;
  for (const DecodedPicture& each : group) {
    pictures.push_back(each.picture.samples);
    if (each.picture.owner) held.push_back(each.picture);
  }
  const StreamFormat& format = recipe->format;
  Preparation preparation = recipe->fusion->preparation();
  const bool is_shed = recipe == plain_recipe_;
  if (always_match_ && !is_shed) preparation.matches = true;
  if (held.size() < group.size() || (always_match_ && !is_shed))
    preparation.filtered_planes = kPlanes;
  // Depth's notes may differ where the pictures do not. A decoder may have no buffers to spare for
  // many views.
  const bool may_repeat = preparation.matches && held.size() == group.size() && group.size() <= 2 &&
                          format.depth.view_mask == 0;
  if (may_repeat && last_ && last_->recipe == recipe &&
      last_->instant->bordered_planes >= preparation.filtered_planes &&
      are_equal(last_->decoded, held)) {
    if (!last_->still) last_->still = std::make_shared<StillViews>();
    const std::lock_guard lock(mutex_);
    ++counts_.repeated;
    return *last_;
  }
  last_.reset();
  Workers alone(1);
  Workers& workers = is_small(fused_format(format)) ? alone : all;
  const auto instant = warper_.prepare(format, pictures, preparation, recipe->weights.noise,
                                       workers, notes_of(group));
  WarpedInstant warped{recipe, instant, warper_.at_full_size(*instant, format, workers),
                       std::move(held)};
  if (may_repeat) last_ = warped;
  if (instant->bordered_planes == kPlanes) warped.decoded.clear();
  return warped;
}

void Restorer::count_incomplete() {
  const std::lock_guard lock(mutex_);
  counts_.incomplete = gatherer_.incomplete();
  counts_.withheld = gatherer_.withheld();
}

std::string Restorer::take_complaint() {
  if (unshown_ < kMostUnshown || std::exchange(complained_, true)) return {};
  return "no instant is shown, since the pictures of its views do not come whole: the link loses "
         "too much, or something on the way rewrites their slices; packing=frame does not mind "
         "either";
}

void Restorer::finish() {
  last_.reset();
  if (unshown_ > kMaxViews && counts().shown == 0) unshown_ = kMostUnshown;
  gatherer_.restart();
  count_incomplete();
}

void Restorer::restart() {
  last_.reset();
  unshown_ = 0;
  gatherer_.restart();
  count_incomplete();
  const std::lock_guard lock(mutex_);
  shedder_ = Shedder();
}

void Restorer::report_lateness(int64_t due, int64_t lateness) {
  const std::lock_guard lock(mutex_);
  shedder_.report(due, lateness);
}

Restorer::Counts Restorer::counts() const {
  const std::lock_guard lock(mutex_);
  return counts_;
}

}  // namespace mvd
