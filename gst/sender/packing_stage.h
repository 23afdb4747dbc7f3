// The output side of mvdcompdown: between the library's Packer and the source pad.
#pragma once

#include "common/element.h"
#include "foreign/steering.h"
#include "sender/encoder_properties.h"
#include "sender/instant_reader.h"

namespace mvd::gst {

/// The properties that `PackingStage` reads.
Specs packing_properties();

/// Lives from start to stop. One thread at a time.
class PackingStage {
 public:
  PackingStage(Element& element, GstPad* source, BuiltIn built_in);

  GstFlowReturn push(const PairedInstant& paired);
  /// A serialised event that goes out with the next instant.
  void hold(EventRef event);
  /// Sends what is held, then EOS.
  void end();
  void flushed();

 private:
  void look_downstream();
  bool headers_are_fixed() const;
  Audience audience(int64_t time);
  Demand demand() const;
  void push_events(const PairedInstant& paired);
  void push_event(EventRef event) const;
  std::vector<BufferRef> pack(const RawInstant& raw, const std::shared_ptr<const Plan>& plan);

  Element& element_;
  GstPad* source_;
  BuiltIn built_in_;
  std::optional<Demand> started_;
  InstantReader reader_;
  Packer packer_;
  OutputPool pool_;
  std::vector<uint8_t> chroma_;  // Planar, on its way to NV12.
  MeasuredCamera camera_;

  // Of what is downstream.
  std::optional<Steering> steering_;
  GstVideoFormat samples_ = GST_VIDEO_FORMAT_I420;
  std::optional<Method> method_;
  bool fixed_headers_ = false;
  Audience audience_;
  std::optional<int64_t> audience_at_;

  EventRef stream_start_;
  bool stream_started_ = false;
  bool caps_sent_ = false;
  std::shared_ptr<GstEvent> sent_segment_;
  std::vector<EventRef> held_;
};

}  // namespace mvd::gst
