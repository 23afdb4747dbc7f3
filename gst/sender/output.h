// What becomes of a plan: pictures for another's encoder, or units from the built-in one.
#pragma once

#include "sender/inputs.h"
#include "sender/sender.h"

namespace mvd::gst {

/// What goes out of the source pad, in this order.
struct Batch {
  bool restarts = false;  ///< The element after it has lost its sticky events.
  CapsRef caps{};         ///< Null if they stay.
  EventRef keyframe{};    ///< A force-key-unit event, if any.
  std::vector<BufferRef> buffers{};
  GstClockTime shift = 0;  ///< By which their timestamps, and so their segment, have been moved.
};

/// Lives from the first instant to the stop. One thread at a time.
class PlanOutput {
 public:
  PlanOutput() = default;
  PlanOutput(const PlanOutput&) = delete;
  PlanOutput& operator=(const PlanOutput&) = delete;
  virtual ~PlanOutput() = default;

  /// Fills in what it knows of the encoder.
  virtual void describe(Demand& /*demand*/) {}
  /// The plan's cargo is from `stamps_of`.
  virtual std::vector<Batch> make(const RawInstant& raw,
                                  const std::shared_ptr<const Plan>& plan) = 0;
  /// Between the batch's events and its buffers.
  virtual void before_buffers() {}
  /// What is still held back, at the end of the stream or of its segment.
  virtual std::vector<Batch> drain() { return {}; }
};

/// The frame with its times, flags and metas, but with no samples: a camera wants those back.
std::shared_ptr<const InputFrame> stamps_of(const InputFrame& lead);
const InputFrame& stamps_in(const Plan& plan);
GstClockTime duration_of(const InputFrame& frame);
/// The pictures of an instant share its time evenly, and the first gets its metas.
void stamp(GstBuffer* buffer, const PlannedPicture& picture);

GstVideoInfo packed_info(const Plan& plan, GstVideoFormat samples);

}  // namespace mvd::gst
