#include "sender/feedback.h"

#include <utility>

namespace mvd {
namespace {

constexpr int kLagInstants = kQueuedUnits + 4;

}  // namespace

void Feedback::coded(const Report& report) {
  const std::lock_guard lock(mutex_);
  coded_.push_back(report);
}

void Feedback::marked(const Report& report, double seconds) {
  const std::lock_guard lock(mutex_);
  marked_.push_back(report);
  has_marked_ = true;
  marking_seconds_ += seconds;
}

double Feedback::take_marking_seconds() {
  const std::lock_guard lock(mutex_);
  return std::exchange(marking_seconds_, 0);
}

bool Feedback::has_marked() {
  const std::lock_guard lock(mutex_);
  return has_marked_;
}

std::vector<Report> Feedback::take_reports(uint64_t instant, int held) {
  const std::lock_guard lock(mutex_);
  std::vector<Report> due = std::exchange(coded_, {});
  while (!marked_.empty() && marked_.front().instant + kLagInstants + held <= instant) {
    due.push_back(marked_.front());
    marked_.pop_front();
  }
  return due;
}

void Feedback::want_keyframe(KeyframeWish wish, std::optional<int64_t> time) {
  const std::lock_guard lock(mutex_);
  keyframes_[time.value_or(INT64_MIN)] = wish;
}

void Feedback::set_next_time(std::optional<int64_t> time) {
  const std::lock_guard lock(mutex_);
  next_time_ = time;
}

std::optional<int64_t> Feedback::next_time() {
  const std::lock_guard lock(mutex_);
  return next_time_;
}

std::optional<KeyframeWish> Feedback::take_keyframe(int64_t time) {
  const std::lock_guard lock(mutex_);
  const auto later = keyframes_.upper_bound(time);
  if (later == keyframes_.begin()) return std::nullopt;
  const KeyframeWish wish = std::prev(later)->second;
  keyframes_.erase(keyframes_.begin(), later);
  return wish;
}

void Feedback::hear(uint32_t id, const Consumer& consumer, bool repeats) {
  if (consumer.lost) want_forget(*consumer.lost);
  if (consumer.wants_keyframe) want_keyframe({"a consumer asked for it"});
  const std::lock_guard lock(mutex_);
  roster_.hear(id, consumer, repeats);
}

void Feedback::set_unannounced(bool exist) {
  const std::lock_guard lock(mutex_);
  roster_.set_unannounced(exist);
}

bool Feedback::has_unannounced() {
  const std::lock_guard lock(mutex_);
  return roster_.has_unannounced();
}

bool Feedback::has_link() {
  const std::lock_guard lock(mutex_);
  return roster_.has_link();
}

JointNeeds Feedback::needs(int64_t time, int links) {
  const std::lock_guard lock(mutex_);
  return roster_.needs(time, links);
}

void Feedback::want_forget(int64_t time) {
  const std::lock_guard lock(mutex_);
  forget_ = std::min(forget_.value_or(time), time);
}

std::optional<int64_t> Feedback::take_forget() {
  const std::lock_guard lock(mutex_);
  return std::exchange(forget_, std::nullopt);
}

void Feedback::want_method(Method method) {
  const std::lock_guard lock(mutex_);
  method_ = method;
}

std::optional<Method> Feedback::wanted_method() {
  const std::lock_guard lock(mutex_);
  return method_;
}

}  // namespace mvd
