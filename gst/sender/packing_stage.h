// The output side of mvdcompdown: chooses the layout of each instant, packs it and pushes it.
#pragma once

#include "common/element.h"
#include "image/pool.h"
#include "sender/cargo.h"
#include "sender/instant_reader.h"
#include "sender/steering.h"

namespace mvd::gst {

/// The properties that `PackingStage` reads.
Specs packing_properties();

/// Lives from start to stop. One thread at a time.
class PackingStage {
 public:
  PackingStage(Element& element, GstPad* source);

  GstFlowReturn push(const PairedInstant& paired);
  /// A serialised event that goes out with the next instant.
  void hold(EventRef event);
  /// Sends what is held, then EOS.
  void end();
  void flushed();

 private:
  Demand demand() const;
  Steering::Needs needs(const Demand& asked) const;
  void check_rectified(const RawInstant& raw);
  void begin(const StreamFormat& format, const Choice& choice);
  void push_events(const PairedInstant& paired);
  void push_event(EventRef event) const;
  std::vector<BufferRef> pack(const RawInstant& raw, Method method, int64_t added_bytes);

  Element& element_;
  GstPad* source_;
  Workers workers_;
  InstantReader reader_;
  Chooser chooser_;
  std::optional<Steering> steering_;
  OutputPool pool_;
  Pool<Originals> originals_;

  Camera camera_;
  std::optional<StreamFormat> format_;
  Choice choice_;
  Arrangement arrangement_;
  const std::shared_ptr<Feedback> feedback_ = std::make_shared<Feedback>();
  uint64_t instants_ = 0;
  int rectification_checks_ = 0;

  EventRef stream_start_;
  bool stream_started_ = false;
  bool caps_sent_ = false;
  std::shared_ptr<GstEvent> sent_segment_;
  std::vector<EventRef> held_;
};

}  // namespace mvd::gst
