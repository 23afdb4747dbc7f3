#include "sender/pairer.h"

#include <algorithm>
#include <utility>

namespace mvd {
namespace {

constexpr int64_t kUsualInterval = 1'000'000'000 / 30;
constexpr int64_t kLongestInterval = 1'000'000'000 / 2;
/// A live queue that the deadline does not bound, because its timestamps stand still.
constexpr size_t kLongestQueue = 64;

/// For which a panel's last picture is sent again.
constexpr int64_t kPanelPatience = 1'000'000'000;

bool is_panel(const PairerInput& input) { return input.kind == PairerInput::Kind::kPanel; }

/// Moves the frames up to the one nearest `time` into `last`. False if a nearer one may yet come.
/// `before` is the time of the last instant.
bool advance(PairerInput& input, int64_t time, std::optional<int64_t> before = {}) {
  const int64_t reach = input.period() / 2;
  while (!input.queue.empty()) {
    const int64_t ahead = input.queue.front().time - time;
    if (ahead > reach || (input.last && ahead > 0 && ahead >= time - input.last->time)) return true;
    input.last = std::move(input.queue.front());
    input.queue.pop_front();
  }
  if (input.ended || !input.newest) return input.ended;
  // At a variable rate, a frame that is nearer to the last instant may have a successor at any
  // time.
  const bool spent = before && input.stated_period == 0 && 2 * *input.newest < *before + time;
  return !spent && *input.newest + reach >= time;
}

}  // namespace

int64_t PairerInput::period() const {
  if (stated_period > 0) return stated_period;
  return interval > 0 ? std::min(interval, kLongestInterval) : kUsualInterval;
}

PairerInput* Pairer::add(PairerInput::Kind kind, int index) {
  const auto after = std::find_if(inputs_.begin(), inputs_.end(), [&](const PairerInput& input) {
    return std::pair(input.kind, input.index) >= std::pair(kind, index);
  });
  if (after != inputs_.end() && after->kind == kind && after->index == index) return nullptr;
  return &*inputs_.insert(after, PairerInput{kind, index});
}

void Pairer::remove(const PairerInput& input) {
  if (last_lead_ == &input) last_lead_ = nullptr;
  std::erase_if(changes_, [&](const auto& change) { return change.input == &input; });
  inputs_.remove_if([&](const PairerInput& each) { return &each == &input; });
}

std::vector<PairerInput*> Pairer::active() {
  const bool separate = std::any_of(inputs_.begin(), inputs_.end(), [](const PairerInput& input) {
    return input.kind == PairerInput::Kind::kView;
  });
  std::vector<PairerInput*> found;
  for (PairerInput& input : inputs_) {
    if (!separate || input.kind != PairerInput::Kind::kStereo) found.push_back(&input);
  }
  return found;
}

void Pairer::flush(PairerInput& input) {
  input = PairerInput{input.kind, input.index, input.stated_period};
  emitted_.reset();
}

void Pairer::reset() {
  for (PairerInput& input : inputs_) flush(input);
  changes_.clear();
}

void Pairer::push(PairerInput& input, TimedFrame frame) {
  if (input.newest) input.interval = frame.time - *input.newest;
  input.newest = frame.time;
  input.stirred = input.dead;
  if (input.queue.size() == kLongestQueue) input.queue.pop_front();
  input.queue.push_back(std::move(frame));
}

void Pairer::set_dead(PairerInput& input, bool dead) {
  if (input.dead != dead) changes_.push_back({&input, dead});
  lost_an_input_ |= dead;
  input.dead = dead;
  input.stirred = false;
}

bool Pairer::overdue(int64_t time, std::optional<int64_t> deadline) {
  return deadline && std::any_of(inputs_.begin(), inputs_.end(), [&](const PairerInput& input) {
           return !input.runs_ahead && !is_panel(input) && !input.queue.empty() &&
                  (input.queue.back().time - time > *deadline ||
                   input.queue.size() == kLongestQueue);
         });
}

PairerInput* Pairer::find_lead(std::optional<int64_t> deadline) {
  const std::vector<PairerInput*> inputs = active();
  PairerInput* revived = nullptr;
  for (PairerInput* input : inputs) {
    if (input->follows()) break;
    // An input that takes the lead does not go back over time that has been sent.
    if (input != last_lead_ && emitted_) advance(*input, *emitted_);
    if (input->dead) {
      if (revived == nullptr && !input->queue.empty()) revived = input;
      continue;
    }
    if (!input->queue.empty()) return input;
    if (input->ended) continue;
    const bool late = std::any_of(inputs.begin(), inputs.end(), [&](const PairerInput* other) {
      return !other->follows() && !other->queue.empty() &&
             overdue(other->queue.front().time, deadline);
    });
    if (!late && revived == nullptr) return nullptr;
    if (!late) break;
    set_dead(*input, true);
  }
  if (revived != nullptr) set_dead(*revived, false);
  return revived;
}

std::optional<PairedFrames> Pairer::pop(std::optional<int64_t> deadline) {
  PairerInput* lead = find_lead(deadline);
  if (lead == nullptr) return std::nullopt;
  const int64_t time = lead->queue.front().time;
  const std::vector<PairerInput*> inputs = active();
  bool whole = true;
  for (PairerInput* input : inputs) {
    if (input == lead) continue;
    if (is_panel(*input) && deadline && input->newest && !input->runs_ahead) {
      advance(*input, time);
      set_dead(*input, time - *input->newest > kPanelPatience);
      continue;
    }
    // An input that is back must be waited for again, or it would stay a frame behind for good.
    if (input->stirred && (!deadline || time - input->newest.value_or(0) <= *deadline)) {
      set_dead(*input, false);
    }
    if (advance(*input, time, emitted_)) {
      if (!input->ended) set_dead(*input, false);
    } else if (overdue(time, deadline)) {
      set_dead(*input, true);
    } else {
      whole &= input->dead;
    }
  }
  if (!whole) return std::nullopt;

  PairedFrames instant{std::move(lead->queue.front()), {}, {}};
  lead->queue.pop_front();
  lead->last = instant.lead;
  if (inputs.size() == 1) lead->last.reset();
  for (PairerInput* input : inputs) {
    // The frame before stands in for one that was dropped, but no older one does.
    const int64_t oldest = is_panel(*input) ? kPanelPatience : (3 * input->period() + 2) / 2;
    if (input->last && time - input->last->time > oldest) input->last.reset();
    if (input != lead && input->ended && input->queue.empty() && !input->last)
      set_dead(*input, true);
    instant.frames.push_back(input == lead ? instant.lead : input->last);
  }
  if (!lost_an_input_ && !lead->queue.empty()) instant.waited = lead->queue.back().time - time;
  lost_an_input_ &= !lead->queue.empty();
  instant.changes = std::exchange(changes_, {});
  emitted_ = time;
  last_lead_ = lead;
  return instant;
}

bool Pairer::finished() {
  bool any_ended = false;
  for (const PairerInput* input : active()) {
    if (input->follows()) break;
    if (!input->queue.empty() || !(input->ended || input->dead)) return false;
    any_ended |= input->ended;
  }
  return any_ended;
}

}  // namespace mvd
