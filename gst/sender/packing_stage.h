// The output side of mvdcompdown: between the Sender's first stage and the source pad.
#pragma once

#include <atomic>

#include "common/element.h"
#include "common/encode_events.h"
#include "image/stopwatch.h"
#include "sender/downstream.h"
#include "sender/encoder_properties.h"
#include "sender/encodes.h"
#include "sender/governor.h"
#include "sender/output.h"

namespace mvd::gst {

/// The properties that `PackingStage` reads.
Specs packing_properties();

/// Whose Sender it is: that of mvdenc, or of an mvdcompdown that stands alone.
struct SenderOwner {
  const Element* element = nullptr;  ///< Decisions go into its log.
  std::shared_ptr<Sender> sender;
  BuiltIn built_in{};
  std::shared_ptr<Encodes> encodes{};  ///< Null unless the encoder is our own.
  /// The rate of an encoder element that can follow a link; else 0.
  std::shared_ptr<std::atomic<int>> ceiling_kbit = std::make_shared<std::atomic<int>>(0);
};

/// An instant, with the properties as they were when it was paired.
struct ReadInstant {
  RawInstant raw;
  std::shared_ptr<GstEvent> segment;
  std::shared_ptr<const Properties> properties;
  std::shared_ptr<const Properties> owners_properties;
  bool is_live = false;
  double reading_seconds = 0;
};

/// Lives from start to stop. One thread at a time.
class PackingStage {
 public:
  PackingStage(Element& element, GstPad* source, SenderOwner owner);

  GstFlowReturn push(ReadInstant instant);
  /// A serialised event that goes out with the next instant.
  void hold(EventRef event);
  /// Sends what is held, then EOS.
  void end();
  void flushed();
  /// How late the encoder makes the stream. Empty before the first instant.
  std::optional<int64_t> delay() const { return delay_; }

 private:
  void start_output();
  bool has_fixed_headers() const;
  Demand demand() const;
  void log(int64_t time, const std::vector<std::string>& decisions) const;
  bool regroup(int64_t time, const Demand& asked);
  GstFlowReturn push_main(RawInstant& raw, const Demand& admitted, bool is_last);
  void govern(const Plan& plan, double reading_seconds);
  void push_others(const RawInstant& raw, const Demand& asked);
  GstFlowReturn push_batches(std::vector<Batch> batches);
  GstFlowReturn drain();
  bool holds_pictures() const { return delay_.value_or(0) > 0; }
  void push_events(Batch& batch);
  void push_event(EventRef event) const;

  Element& element_;
  GstPad* source_;
  SenderOwner owner_;
  Sender& sender_;
  std::unique_ptr<PlanOutput> output_;
  Downstream downstream_;
  std::optional<Demand> started_;
  // Of the instant that is being pushed.
  std::shared_ptr<const Properties> properties_;
  std::shared_ptr<const Properties> owners_properties_;
  std::shared_ptr<const Plan> plan_;  // Null if it is skipped.
  double coding_seconds_ = 0;

  Governor governor_;
  Stopwatch clock_;
  std::optional<int64_t> last_time_;

  EventRef stream_start_;
  bool stream_started_ = false;
  std::shared_ptr<GstEvent> segment_;  // Of the last instant.
  std::shared_ptr<GstEvent> sent_segment_;
  std::optional<int64_t> delay_;
  std::vector<EventRef> held_;
  std::optional<EncodePlaces> places_;  // As they were last sent.
  bool has_had_others_ = false;
};

}  // namespace mvd::gst
