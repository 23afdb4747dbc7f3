#include "sender/inputs.h"

#include <algorithm>

#include "sender/view_pad.h"

namespace mvd::gst {
namespace {

/// The time that a frame stands for, where they are paired by their order.
constexpr int64_t kOrderStep = GST_SECOND / 30;

int64_t period_of(const GstVideoInfo& info) {
  return info.fps_n > 0 ? GST_SECOND * info.fps_d / info.fps_n : 0;
}

std::shared_ptr<const InputFrame> content_of(const std::optional<TimedFrame>& frame) {
  return frame ? std::static_pointer_cast<const InputFrame>(frame->content) : nullptr;
}

}  // namespace

void InputPad::set_info(const GstVideoInfo& given) {
  info = given;
  input->stated_period = period_of(given);
}

bool Inputs::add(GstPad* pad, PairerInput::Kind kind, int index) {
  PairerInput* input = pairer_.add(kind, index);
  if (input != nullptr) pads_.push_back({pad, input});
  return input != nullptr;
}

void Inputs::remove(GstPad* pad) {
  if (const InputPad* found = find(pad)) pairer_.remove(*found->input);
  pads_.remove_if([pad](const InputPad& each) { return each.pad == pad; });
}

void Inputs::make_picture(InputPad& input) {
  InputPad& picture = *active().front();
  pairer_.remove(*input.input);
  input.input = picture.input;
  pads_.remove_if([&](const InputPad& each) { return &each == &picture; });
}

InputPad* Inputs::find(GstPad* pad) {
  for (InputPad& each : pads_) {
    if (each.pad == pad) return &each;
  }
  return nullptr;
}

InputPad& Inputs::pad_of(const PairerInput* input) {
  return *std::find_if(pads_.begin(), pads_.end(),
                       [input](const InputPad& each) { return each.input == input; });
}

std::vector<InputPad*> Inputs::active() {
  std::vector<InputPad*> found;
  for (const PairerInput* input : pairer_.active()) found.push_back(&pad_of(input));
  return found;
}

void Inputs::flush(InputPad& input) {
  pairer_.flush(*input.input);
  input = InputPad{
      .pad = input.pad, .input = input.input, .info = input.info, .is_named = input.is_named};
}

void Inputs::reset(Pairing pairing) {
  pairing_ = pairing;
  pairer_.reset();
  for (InputPad& each : pads_)
    each = InputPad{.pad = each.pad, .input = each.input, .is_named = each.is_named};
}

int64_t Inputs::place_of(const InputPad& input, int64_t pts, int64_t time) const {
  if (pairing_ == Pairing::kTime) return time;
  if (!input.last) return 0;
  const InputPad::Stamp& last = *input.last;
  if (pairing_ == Pairing::kOrder) return last.place + kOrderStep;
  // matroskademux moves its segment after the first frame, if the sound begins before that.
  return last.place + (pts > last.pts ? pts - last.pts : time - last.time);
}

void Inputs::push(InputPad& input, BufferRef buffer, bool live) {
  if (!GST_BUFFER_PTS_IS_VALID(buffer.get())) {
    buffer = writable(std::move(buffer));
    GST_BUFFER_PTS(buffer.get()) = input.next_pts;
  }
  const GstClockTime pts = GST_BUFFER_PTS(buffer.get());
  const int64_t stated = input.info ? period_of(*input.info) : 0;
  input.next_pts = pts + (stated > 0 ? stated : input.input->period());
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
      static_cast<int64_t>(gst_segment_to_running_time(segment, GST_FORMAT_TIME, start));
  // A camera has few buffers, and stops if they all wait here.
  if (live && !input.input->queue.empty()) buffer.reset(gst_buffer_copy_deep(buffer.get()));
  const int64_t place = place_of(input, static_cast<int64_t>(start), time);
  input.last = {static_cast<int64_t>(start), time, place};
  if (pairing_ == Pairing::kOrder) input.input->stated_period = kOrderStep;
  pairer_.push(*input.input, {place, std::make_shared<InputFrame>(InputFrame{
                                         std::move(buffer), *input.info, input.segment, time})});
}

void Inputs::skip_to(InputPad& input, int64_t time) const {
  if (pairing_ == Pairing::kTime) Pairer::skip_to(*input.input, time);
  if (pairing_ == Pairing::kStart && input.last)
    Pairer::skip_to(*input.input, input.last->place + time - input.last->time);
}

std::optional<PairedInstant> Inputs::pop(std::optional<int64_t> deadline) {
  const std::optional<PairedFrames> paired = pairer_.pop(deadline);
  if (!paired) return std::nullopt;
  PairedInstant instant{*content_of(paired->lead), content_of(paired->lead)->time, paired->waited};
  for (const InputPad* each : active()) {
    const PairerInput& input = *each->input;
    instant.inputs.push_back({input.kind, input.index,
                              input.kind == PairerInput::Kind::kView ? position_of(each->pad) : 0,
                              each->info, content_of(paired->frames[instant.inputs.size()])});
  }
  for (const auto& [input, dead] : paired->changes) {
    instant.changes.emplace_back(GST_OBJECT_NAME(pad_of(input).pad), dead);
  }
  return instant;
}

}  // namespace mvd::gst
