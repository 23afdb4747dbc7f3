#include "sender/inputs.h"

#include <algorithm>

#include "sender/view_pad.h"

namespace mvd::gst {
namespace {

std::shared_ptr<const InputFrame> content_of(const std::optional<TimedFrame>& frame) {
  return frame ? std::static_pointer_cast<const InputFrame>(frame->content) : nullptr;
}

}  // namespace

void InputPad::set_info(const GstVideoInfo& given) {
  info = given;
  input->stated_period = given.fps_n > 0 ? GST_SECOND * given.fps_d / given.fps_n : 0;
}

bool Inputs::add(GstPad* pad, Input::Kind kind, int index) {
  Input* input = pairer_.add(kind, index);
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

InputPad& Inputs::pad_of(const Input* input) {
  return *std::find_if(pads_.begin(), pads_.end(),
                       [input](const InputPad& each) { return each.input == input; });
}

std::vector<InputPad*> Inputs::active() {
  std::vector<InputPad*> found;
  for (const Input* input : pairer_.active()) found.push_back(&pad_of(input));
  return found;
}

void Inputs::flush(InputPad& input) {
  pairer_.flush(*input.input);
  input = InputPad{
      .pad = input.pad, .input = input.input, .info = input.info, .is_named = input.is_named};
}

void Inputs::reset() {
  pairer_.reset();
  for (InputPad& each : pads_)
    each = InputPad{.pad = each.pad, .input = each.input, .is_named = each.is_named};
}

void Inputs::push(InputPad& input, BufferRef buffer, bool live) {
  if (!GST_BUFFER_PTS_IS_VALID(buffer.get())) {
    buffer = writable(std::move(buffer));
    GST_BUFFER_PTS(buffer.get()) = input.next_pts;
  }
  const GstClockTime pts = GST_BUFFER_PTS(buffer.get());
  input.next_pts = pts + input.input->period();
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
  pairer_.push(*input.input, {time, std::make_shared<InputFrame>(InputFrame{
                                        std::move(buffer), *input.info, input.segment})});
}

std::optional<PairedInstant> Inputs::pop(std::optional<int64_t> deadline) {
  const std::optional<PairedFrames> paired = pairer_.pop(deadline);
  if (!paired) return std::nullopt;
  PairedInstant instant{*content_of(paired->lead), paired->lead.time, paired->waited};
  for (const InputPad* each : active()) {
    const Input& input = *each->input;
    instant.inputs.push_back({input.kind, input.index,
                              input.kind == Input::Kind::kView ? position_of(each->pad) : 0,
                              each->info, content_of(paired->frames[instant.inputs.size()])});
  }
  for (const auto& [input, dead] : paired->changes) {
    instant.changes.emplace_back(GST_OBJECT_NAME(pad_of(input).pad), dead);
  }
  return instant;
}

}  // namespace mvd::gst
