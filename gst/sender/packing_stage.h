// The output side of mvdcompdown: between the Sender's first stage and the source pad.
#pragma once

#include "common/element.h"
#include "sender/downstream.h"
#include "sender/encoder_properties.h"
#include "sender/instant_reader.h"
#include "sender/output.h"

namespace mvd::gst {

/// The properties that `PackingStage` reads.
Specs packing_properties();

/// Whose Sender it is: that of mvdenc, or of an mvdcompdown that stands alone.
struct SenderOwner {
  const Element* element = nullptr;  ///< Decisions go into its log.
  std::shared_ptr<Sender> sender;
  BuiltIn built_in{};
};

/// Lives from start to stop. One thread at a time.
class PackingStage {
 public:
  PackingStage(Element& element, GstPad* source, SenderOwner owner);

  GstFlowReturn push(const PairedInstant& paired);
  /// A serialised event that goes out with the next instant.
  void hold(EventRef event);
  /// Sends what is held, then EOS.
  void end();
  void flushed();

 private:
  void start_output();
  bool has_fixed_headers() const;
  Demand demand() const;
  void log_decisions(int64_t time) const;
  void push_events(Batch& batch, const std::shared_ptr<GstEvent>& segment);
  void push_event(EventRef event) const;
  GstFlowReturn push_buffers(Batch& batch) const;

  Element& element_;
  GstPad* source_;
  SenderOwner owner_;
  Sender& sender_;
  std::unique_ptr<PlanOutput> output_;
  Downstream downstream_;
  std::optional<Demand> started_;
  InstantReader reader_;
  MeasuredCamera camera_;

  EventRef stream_start_;
  bool stream_started_ = false;
  std::shared_ptr<GstEvent> sent_segment_;
  std::vector<EventRef> held_;
};

}  // namespace mvd::gst
