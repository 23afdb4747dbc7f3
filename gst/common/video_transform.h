// A transform that makes one raw picture of each buffer.
#pragma once

#include "common/transform.h"
#include "common/video.h"

namespace mvd::gst {

/// The output's size may follow from a buffer's metas, so the element states it when it can. Until
/// then, events that must follow the caps wait. Times, flags and lasting metas are passed on.
class VideoTransform : public Transform {
 public:
  using Transform::Transform;

  void stop() override;
  bool sink_event(GstPad* pad, EventRef event) override;
  bool sink_query(GstPad* pad, GstQuery* query) override;
  bool source_query(GstPad* pad, GstQuery* query) override;

  static void init_class(gpointer type);

 protected:
  // These three may throw. One of the first two calls `set_output` or `pass_through`.
  virtual void take_caps(const GstCaps* caps) = 0;
  /// For each buffer, before there is any output for it.
  virtual void prepare(GstBuffer* /*in*/) {}
  virtual void render(GstBuffer* in, GstBuffer* out) = 0;

  /// Negotiates, if anything has changed.
  void set_output(const GstVideoInfo& info);
  /// Until the next `set_output`.
  void pass_through();
  const GstVideoInfo& output() const { return pool_.info(); }

 private:
  static VideoTransform& from(gpointer element) {
    return static_cast<VideoTransform&>(of(element));
  }
  void negotiate(CapsRef caps);
  void release_events();
  GstFlowReturn submit(gboolean is_discont, BufferRef in);
  BufferRef output_for(GstBuffer* in) const;

  // The streaming thread's.
  CapsRef input_caps_;
  CapsRef output_caps_;  // Null until they are known for this input.
  bool holds_events_ = false;
  OutputPool pool_;
};

}  // namespace mvd::gst
