#include "sender/coded_output.h"

#include "common/metas.h"

namespace mvd::gst {

Batch CodedOutput::make(const RawInstant& raw, const std::shared_ptr<const Plan>& plan) {
  // Like x264enc, it asks downstream only when its own input changes.
  if (!form_ || negotiated_ != plan->format) {
    negotiated_ = plan->format;
    const CodedForm& form = form_.emplace(plan->demand.codec, source_);
    sender_.allow_only(plan->demand.codec, form.profile(), form.level_idc());
  }
  return batch_of(sender_.code(raw, plan), *form_);
}

Batch CodedOutput::drain() {
  negotiated_.reset();
  return form_ ? batch_of(sender_.drain(), *form_) : Batch();
}

Batch CodedOutput::batch_of(const std::vector<CodedPicture>& coded, const CodedForm& form) const {
  Batch batch;
  for (const CodedPicture& each : coded) {
    GstBuffer* unit = batch.buffers.emplace_back(form.buffer_of(each.bytes)).get();
    stamp(unit, each.planned);
    GST_BUFFER_DTS(unit) = GST_BUFFER_PTS(unit);
    set_cargo(unit, std::make_shared<Reconstructed>(Reconstructed{each.planned, each.decoded}));
    if (each.keyframe) {
      announce(each, form, batch);
    } else {
      GST_BUFFER_FLAG_SET(unit, GST_BUFFER_FLAG_DELTA_UNIT);
    }
  }
  return batch;
}

/// The events that go before a keyframe.
void CodedOutput::announce(const CodedPicture& keyframe, const CodedForm& form,
                           Batch& batch) const {
  const Plan& plan = *keyframe.planned.plan;
  const GstVideoInfo packed = packed_info(plan, GST_VIDEO_FORMAT_I420);
  CapsRef caps = form.caps_for(CapsRef(gst_video_info_to_caps(&packed)).get(), keyframe.bytes);
  const CapsRef sent(gst_pad_get_current_caps(source_));
  if (!sent || gst_caps_is_equal(sent.get(), caps.get()) == FALSE) batch.caps = std::move(caps);
  if (!plan.keyframe) return;
  const InputFrame& lead = stamps_in(plan);
  const GstSegment* segment = nullptr;
  gst_event_parse_segment(lead.segment.get(), &segment);
  const GstClockTime pts = GST_BUFFER_PTS(lead.buffer.get());
  batch.keyframe.reset(gst_video_event_new_downstream_force_key_unit(
      pts, gst_segment_to_stream_time(segment, GST_FORMAT_TIME, pts),
      gst_segment_to_running_time(segment, GST_FORMAT_TIME, pts), TRUE, *plan.keyframe));
}

}  // namespace mvd::gst
