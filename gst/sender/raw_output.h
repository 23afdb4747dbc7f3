#pragma once

#include "common/video.h"
#include "foreign/encoder_controls.h"
#include "foreign/steering.h"
#include "sender/output.h"

namespace mvd::gst {

/// Packed pictures, for the encoder element after `source`, which it steers.
class RawOutput : public PlanOutput {
 public:
  RawOutput(Sender& sender, GstPad* source, const Properties& properties);

  void describe(Demand& demand) override;
  std::vector<Batch> make(const RawInstant& raw, const std::shared_ptr<const Plan>& plan) override;
  void before_buffers() override;

 private:
  std::vector<BufferRef> pack(const RawInstant& raw, const std::shared_ptr<const Plan>& plan);

  Sender& sender_;
  GstPad* source_;
  Steering steering_;
  EncoderControls controls_;
  std::optional<int> new_kbit_rate_;
  bool needs_keyframe_ = false;
  bool has_new_caps_ = false;
  GstVideoFormat samples_;
  OutputPool pool_;
  std::vector<uint8_t> chroma_;  // Planar, on its way to NV12.
};

}  // namespace mvd::gst
