#include "sender/raw_output.h"

#include "common/colorimetry.h"
#include "common/metas.h"
#include "image/nv12.h"
#include "sender/downstream.h"

namespace mvd::gst {

RawOutput::RawOutput(Sender& sender, GstPad* source, const Properties& properties)
    : sender_(sender),
      source_(source),
      steering_(source),
      controls_(source, properties),
      samples_(takes_i420(source) ? GST_VIDEO_FORMAT_I420 : GST_VIDEO_FORMAT_NV12) {
  if (controls_.makes_up_times()) sender.ledger().ignore_times();
}

void RawOutput::describe(Demand& demand) {
  steering_.describe(demand);
  controls_.describe(demand);
}

void RawOutput::before_buffers() {
  // A device's own buffers spare it a copy.
  const bool asks = std::exchange(has_new_caps_, false);
  if (const CapsRef caps(asks ? gst_pad_get_current_caps(source_) : nullptr); caps) {
    const QueryRef query(gst_query_new_allocation(caps.get(), TRUE));
    if (gst_pad_peer_query(source_, query.get()) != FALSE) pool_.take_offer(query.get());
  }
  if (new_kbit_rate_) controls_.set_rate(*new_kbit_rate_);
  if (needs_keyframe_) controls_.ask_for_keyframe();
}

std::vector<BufferRef> RawOutput::pack(const RawInstant& raw,
                                       const std::shared_ptr<const Plan>& plan) {
  const Arrangement& packed = plan->arrangement;
  const bool planar = samples_ == GST_VIDEO_FORMAT_I420;
  const int width = plane_size(packed.width, 1);
  const int height = plane_size(packed.height, 1);
  const size_t area = size_t{1} * width * height;
  if (!planar) chroma_.resize(2 * area * packed.pictures);
  std::vector<BufferRef> buffers;
  std::vector<std::unique_ptr<Frame>> frames;
  std::vector<Picture> pictures;
  for (int index = 0; index < packed.pictures; ++index) {
    GstBuffer* buffer = buffers.emplace_back(pool_.take()).get();
    set_cargo(buffer, std::make_shared<PlannedPicture>(PlannedPicture{plan, index}));
    stamp(buffer, {plan, index});
    if (controls_.has_encoder()) sender_.ledger().add({plan, index});
    const Frame& frame =
        *frames.emplace_back(std::make_unique<Frame>(pool_.info(), buffer, GST_MAP_READWRITE));
    const auto spare = [&](int plane) {
      return Bytes{&chroma_[(2 * index + plane) * area], width, width, height};
    };
    pictures.push_back(planar ? frame.picture() : Picture{{frame.plane(0), spare(0), spare(1)}});
  }
  sender_.pack(raw, *plan, pictures);
  for (size_t k = 0; !planar && k < frames.size(); ++k)
    join_chroma(pictures[k], frames[k]->plane(1));
  return buffers;
}

std::vector<Batch> RawOutput::make(const RawInstant& raw, const std::shared_ptr<const Plan>& plan) {
  const bool is_new = pool_.configure(packed_info(*plan, samples_));
  std::vector<Batch> batches;
  Batch& batch = batches.emplace_back(Batch{.restarts = steering_.steer(*plan)});
  if (is_new || batch.restarts)
    batch.caps =
        with_taken_colorimetry(source_, CapsRef(gst_video_info_to_caps(&pool_.info())).get());
  has_new_caps_ = batch.caps != nullptr;
  // New caps start an encoder again, and a device may not be open yet.
  needs_keyframe_ = plan->keyframe && !batch.caps;
  new_kbit_rate_ = plan->kbit_rate;
  if (sender_.feedback().has_marked()) sender_.ledger().note_arrival();
  if (plan->keyframe && !batch.restarts) {
    batch.keyframe.reset(gst_video_event_new_downstream_force_key_unit(
        GST_CLOCK_TIME_NONE, GST_CLOCK_TIME_NONE, GST_CLOCK_TIME_NONE, TRUE, *plan->keyframe));
  }
  batch.buffers = pack(raw, plan);
  return batches;
}

}  // namespace mvd::gst
