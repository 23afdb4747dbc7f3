#include "sender/coded_output.h"

#include "common/metas.h"

namespace mvd::gst {

namespace {

/// A first picture is decoded before it is shown, and no timestamp can be negative. x264enc moves
/// its own by as much.
constexpr GstClockTime kRoomForDecoding = GstClockTime{1000} * 3600 * GST_SECOND;

/// The events that go before a keyframe.
void announce(const CodedPicture& keyframe, const CodedForm& form, Batch& batch) {
  const Plan& plan = *keyframe.planned.plan;
  const GstVideoInfo packed = packed_info(plan, GST_VIDEO_FORMAT_I420);
  batch.caps = form.caps_for(CapsRef(gst_video_info_to_caps(&packed)).get(), keyframe.bytes);
  if (!plan.keyframe) return;
  const InputFrame& lead = stamps_in(plan);
  const GstSegment* segment = nullptr;
  gst_event_parse_segment(lead.segment.get(), &segment);
  const GstClockTime pts = GST_BUFFER_PTS(lead.buffer.get());
  batch.keyframe.reset(gst_video_event_new_downstream_force_key_unit(
      pts + batch.shift, gst_segment_to_stream_time(segment, GST_FORMAT_TIME, pts),
      gst_segment_to_running_time(segment, GST_FORMAT_TIME, pts), TRUE, *plan.keyframe));
}

}  // namespace

std::vector<Batch> CodedOutput::make(const RawInstant& raw,
                                     const std::shared_ptr<const Plan>& plan) {
  // Like x264enc, it asks downstream only when its own input changes.
  if (!form_ || negotiated_ != plan->format) {
    negotiated_ = plan->format;
    const CodedForm& form = form_.emplace(plan->demand.codec, source_);
    sender_.allow_only(plan->demand.codec, form.profile(), form.level_idc());
  }
  return batches_of(sender_.code(raw, plan), *form_);
}

std::vector<Batch> CodedOutput::drain() {
  negotiated_.reset();
  return form_ ? batches_of(sender_.drain(), *form_) : std::vector<Batch>();
}

/// Each keyframe starts one.
std::vector<Batch> CodedOutput::batches_of(const std::vector<CodedPicture>& coded,
                                           const CodedForm& form) const {
  std::vector<Batch> batches;
  CapsRef sent(gst_pad_get_current_caps(source_));
  for (const CodedPicture& each : coded) {
    Batch& batch = batches.empty() || each.keyframe ? batches.emplace_back() : batches.back();
    batch.shift = looks_ahead(each.planned.plan->demand) ? kRoomForDecoding : 0;
    GstBuffer* unit = batch.buffers.emplace_back(form.buffer_of(each.bytes)).get();
    stamp(unit, each.planned);
    GST_BUFFER_PTS(unit) += batch.shift;
    GST_BUFFER_DTS(unit) = GST_BUFFER_PTS(unit) - each.lead;
    set_cargo(unit, std::make_shared<Reconstructed>(Reconstructed{each.planned, each.decoded}));
    if (!each.keyframe) GST_BUFFER_FLAG_SET(unit, GST_BUFFER_FLAG_DELTA_UNIT);
    if (!each.keyframe) continue;
    announce(each, form, batch);
    if (sent && gst_caps_is_equal(sent.get(), batch.caps.get()) != FALSE) batch.caps.reset();
    if (batch.caps) sent.reset(gst_caps_ref(batch.caps.get()));
  }
  return batches;
}

}  // namespace mvd::gst
