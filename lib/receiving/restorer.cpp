#include "receiving/restorer.h"

#include "image/error.h"

namespace mvd {
namespace {

/// Pictures of the wrong size in a row that a damaged stream can explain.
constexpr int kMostMisfits = 300;

}  // namespace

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

std::optional<Restorer::Whole> Restorer::add(DecodedPicture picture, Workers& workers) {
  if (!fits(picture)) return std::nullopt;
  const std::vector<DecodedPicture> group = gatherer_.add(std::move(picture));
  count_incomplete();
  if (group.empty()) return std::nullopt;
  Whole whole{group[0].context, group[0].due, std::nullopt};
  const Effort effort = effort_for(whole.due);
  if (effort == Effort::kDrop) return whole;
  std::shared_ptr<const Recipe> recipe = group[0].label->recipe;
  if (effort == Effort::kInterpolate) recipe = without_fusion(*recipe);
  std::vector<ConstPicture> pictures;
  pictures.reserve(group.size());
  for (const DecodedPicture& each : group) pictures.push_back(each.picture.samples);
  whole.warped = {recipe, warper_.prepare(recipe->format, pictures, recipe->fusion->preparation(),
                                          recipe->weights.noise, workers)};
  return whole;
}

void Restorer::count_incomplete() {
  const std::lock_guard lock(mutex_);
  counts_.incomplete = gatherer_.incomplete();
}

void Restorer::finish() {
  gatherer_.finish();
  count_incomplete();
}

void Restorer::restart() {
  finish();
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
