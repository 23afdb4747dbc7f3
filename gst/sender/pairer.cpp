#include "sender/pairer.h"

#include <algorithm>
#include <utility>

#include "sender/view_pad.h"

namespace mvd::gst {
namespace {

constexpr GstClockTimeDiff kUsualInterval = GST_SECOND / 30;
constexpr GstClockTimeDiff kLongestInterval = GST_SECOND / 2;
/// A live queue that the deadline does not bound, because its timestamps stand still.
constexpr size_t kLongestQueue = 64;

GstClockTimeDiff period_of(const Input& input) {
  if (input.info && input.info->fps_n > 0) {
    return static_cast<GstClockTimeDiff>(
        gst_util_uint64_scale(GST_SECOND, input.info->fps_d, input.info->fps_n));
  }
  return input.interval > 0 ? std::min(input.interval, kLongestInterval) : kUsualInterval;
}

/// Moves the frames up to the one nearest `time` into `last`. False if a nearer one may yet come.
/// `before` is the time of the last instant.
bool advance(Input& input, GstClockTimeDiff time, std::optional<GstClockTimeDiff> before = {}) {
  const GstClockTimeDiff reach = period_of(input) / 2;
  while (!input.queue.empty()) {
    const GstClockTimeDiff ahead = input.queue.front().time - time;
    if (ahead > reach || (input.last && ahead > 0 && ahead >= time - input.last->time)) return true;
    input.last = std::move(input.queue.front());
    input.queue.pop_front();
  }
  if (input.ended || !input.newest) return input.ended;
  // At a variable rate, a frame that is nearer to the last instant may have a successor at any
  // time.
  const bool spent =
      before && input.info && input.info->fps_n == 0 && 2 * *input.newest < *before + time;
  return !spent && *input.newest + reach >= time;
}

}  // namespace

Input* Pairer::add(GstPad* pad, Input::Kind kind, int index) {
  const auto after = std::find_if(inputs_.begin(), inputs_.end(), [&](const Input& input) {
    return std::pair(input.kind, input.index) >= std::pair(kind, index);
  });
  if (after != inputs_.end() && after->kind == kind && after->index == index) return nullptr;
  return &*inputs_.insert(after, Input{pad, kind, index});
}

void Pairer::remove(GstPad* pad) {
  if (last_lead_ == find(pad)) last_lead_ = nullptr;
  inputs_.remove_if([pad](const Input& input) { return input.pad == pad; });
}

Input* Pairer::find(GstPad* pad) {
  for (Input& input : inputs_) {
    if (input.pad == pad) return &input;
  }
  return nullptr;
}

std::vector<Input*> Pairer::active() {
  const bool separate = std::any_of(inputs_.begin(), inputs_.end(), [](const Input& input) {
    return input.kind == Input::Kind::kView;
  });
  std::vector<Input*> found;
  for (Input& input : inputs_) {
    if (!separate || input.kind != Input::Kind::kStereo) found.push_back(&input);
  }
  return found;
}

void Pairer::flush(Input& input) {
  input = Input{input.pad, input.kind, input.index, input.info};
  emitted_.reset();
}

void Pairer::reset() {
  for (Input& input : inputs_) {
    flush(input);
    input.info.reset();
  }
  changes_.clear();
}

void Pairer::push(Input& input, BufferRef buffer, bool live) {
  if (!GST_BUFFER_PTS_IS_VALID(buffer.get())) {
    buffer = writable(std::move(buffer));
    GST_BUFFER_PTS(buffer.get()) = input.next_pts;
  }
  const GstClockTime pts = GST_BUFFER_PTS(buffer.get());
  input.next_pts = pts + period_of(input);
  const GstSegment* segment = nullptr;
  gst_event_parse_segment(input.segment.get(), &segment);
  const GstClockTime end = GST_BUFFER_DURATION_IS_VALID(buffer.get())
                               ? pts + GST_BUFFER_DURATION(buffer.get())
                               : GST_CLOCK_TIME_NONE;
  GstClockTime start = 0;
  if (!input.info ||
      gst_segment_clip(segment, GST_FORMAT_TIME, pts, end, &start, nullptr) == FALSE) {
    return;
  }
  const auto time =
      static_cast<GstClockTimeDiff>(gst_segment_to_running_time(segment, GST_FORMAT_TIME, start));
  if (input.newest) input.interval = time - *input.newest;
  input.newest = time;
  input.stirred = input.dead;
  // A camera has few buffers, and stops if they all wait here.
  if (live && !input.queue.empty()) buffer.reset(gst_buffer_copy_deep(buffer.get()));
  if (input.queue.size() == kLongestQueue) input.queue.pop_front();
  input.queue.push_back({std::move(buffer), *input.info, input.segment, time});
}

void Pairer::set_dead(Input& input, bool dead) {
  if (input.dead != dead) changes_.emplace_back(GST_OBJECT_NAME(input.pad), dead);
  input.dead = dead;
  input.stirred = false;
}

bool Pairer::overdue(GstClockTimeDiff time, std::optional<GstClockTimeDiff> deadline) {
  return deadline && std::any_of(inputs_.begin(), inputs_.end(), [&](const Input& input) {
           return !input.queue.empty() && (input.queue.back().time - time > *deadline ||
                                           input.queue.size() == kLongestQueue);
         });
}

Input* Pairer::find_lead(std::optional<GstClockTimeDiff> deadline) {
  const std::vector<Input*> inputs = active();
  Input* revived = nullptr;
  for (Input* input : inputs) {
    if (input->kind == Input::Kind::kDepth) break;
    // An input that takes the lead does not go back over time that has been sent.
    if (input != last_lead_ && emitted_) advance(*input, *emitted_);
    if (input->dead) {
      if (revived == nullptr && !input->queue.empty()) revived = input;
      continue;
    }
    if (!input->queue.empty()) return input;
    if (input->ended) continue;
    const bool late = std::any_of(inputs.begin(), inputs.end(), [&](const Input* other) {
      return other->kind != Input::Kind::kDepth && !other->queue.empty() &&
             overdue(other->queue.front().time, deadline);
    });
    if (!late && revived == nullptr) return nullptr;
    if (!late) break;
    set_dead(*input, true);
  }
  if (revived != nullptr) set_dead(*revived, false);
  return revived;
}

std::optional<PairedInstant> Pairer::pop(std::optional<GstClockTimeDiff> deadline) {
  Input* lead = find_lead(deadline);
  if (lead == nullptr) return std::nullopt;
  const GstClockTimeDiff time = lead->queue.front().time;
  const std::vector<Input*> inputs = active();
  bool whole = true;
  for (Input* input : inputs) {
    if (input == lead) continue;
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

  PairedInstant instant{std::move(lead->queue.front()), {}, {}};
  lead->queue.pop_front();
  lead->last = instant.lead;
  if (inputs.size() == 1) lead->last.reset();
  for (Input* input : inputs) {
    // The frame before stands in for one that was dropped, but no older one does.
    if (input->last && 2 * (time - input->last->time) > 3 * period_of(*input) + 2) {
      input->last.reset();
    }
    if (input != lead && input->ended && input->queue.empty() && !input->last)
      set_dead(*input, true);
    instant.inputs.push_back({input->kind, input->index,
                              input->kind == Input::Kind::kView ? position_of(input->pad) : 0,
                              input->info, input == lead ? instant.lead : input->last});
  }
  instant.changes = std::exchange(changes_, {});
  emitted_ = time;
  last_lead_ = lead;
  return instant;
}

bool Pairer::finished() {
  bool any_ended = false;
  for (const Input* input : active()) {
    if (input->kind == Input::Kind::kDepth) break;
    if (!input->queue.empty() || !(input->ended || input->dead)) return false;
    any_ended |= input->ended;
  }
  return any_ended;
}

}  // namespace mvd::gst
