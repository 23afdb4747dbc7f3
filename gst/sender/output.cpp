#include "sender/output.h"

#include "common/lasting_metas.h"
#include "common/metas.h"
#include "common/video.h"

namespace mvd::gst {

std::shared_ptr<const InputFrame> stamps_of(const InputFrame& lead) {
  BufferRef bare(gst_buffer_new());
  gst_buffer_copy_into(bare.get(), lead.buffer.get(), kTimesAndFlags, 0, -1);
  copy_lasting_metas(bare.get(), lead.buffer.get());
  return std::make_shared<InputFrame>(
      InputFrame{std::move(bare), lead.info, lead.segment, lead.time});
}

const InputFrame& stamps_in(const Plan& plan) {
  return *static_cast<const InputFrame*>(plan.cargo.get());
}

GstClockTime duration_of(const InputFrame& frame) {
  const GstClockTime given = GST_BUFFER_DURATION(frame.buffer.get());
  if (GST_CLOCK_TIME_IS_VALID(given) || frame.info.fps_n == 0) return given;
  return gst_util_uint64_scale(GST_SECOND, frame.info.fps_d, frame.info.fps_n);
}

void stamp(GstBuffer* buffer, const PlannedPicture& picture) {
  const Plan& plan = *picture.plan;
  const InputFrame& lead = stamps_in(plan);
  GstBuffer* given = lead.buffer.get();
  GST_BUFFER_PTS(buffer) = GST_BUFFER_PTS(given) + picture.index * plan.picture_step;
  GST_BUFFER_DURATION(buffer) =
      plan.arrangement.pictures == 1 ? duration_of(lead) : plan.picture_step;
  if (picture.index > 0) return;
  if (GST_BUFFER_IS_DISCONT(given)) GST_BUFFER_FLAG_SET(buffer, GST_BUFFER_FLAG_DISCONT);
  copy_lasting_metas(buffer, given);
}

GstVideoInfo packed_info(const Plan& plan, GstVideoFormat samples) {
  const Arrangement& arrangement = plan.arrangement;
  StreamFormat format = plan.format;
  format.pixel_aspect = packed_aspect(plan);
  if (format.frame_rate.numerator == 0 && traits_of(plan.demand.codec).stock.needs_frame_rate &&
      !plan.demand.own) {
    format.frame_rate = {static_cast<int>(instants_a_second(format)), 1};
  }
  GstVideoInfo info = video_info(format, samples, arrangement.width, arrangement.height);
  gst_util_fraction_multiply(info.fps_n, info.fps_d, arrangement.pictures, 1, &info.fps_n,
                             &info.fps_d);
  return info;
}

}  // namespace mvd::gst
