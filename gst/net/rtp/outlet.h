// The way of one kind of RTP from the link's thread to a pad of mvdrtpsrc.
#pragma once

#include <gst/app/app.h>

#include <functional>

#include "common/element.h"
#include "link/wire/rtp.h"

namespace mvd::gst {

/// A queue with a thread of its own, and behind it a stage that is made afresh for each stream, so
/// that nothing of one sender is taken for the next one's.
class Outlet {
 public:
  /// For the caps of a new stream. It may throw.
  using MakeStage = std::function<ObjectRef<GstElement>(const GstCaps*)>;

  /// Adds its elements to `bin`, which outlives it.
  Outlet(const Element& bin, MakeStage make_stage);
  Outlet(const Outlet&) = delete;
  Outlet& operator=(const Outlet&) = delete;

  GstElement* queue() const { return queue_; }
  GstElement* exit() const { return exit_; }
  /// Packets that downstream has yet to take.
  guint64 waiting() const;

  /// Other `caps` than the last begin a new stream.
  void push(PacketView packet, GstCaps* caps, GstClockTime time) const;
  /// Once the streaming has stopped.
  void stop();

 private:
  static GstPadProbeReturn watch(GstPad* pad, GstPadProbeInfo* info, gpointer data);
  void remove_stage();
  void replace_stage(const GstCaps* caps);

  const Element& bin_;
  MakeStage make_stage_;
  GstElement* queue_;
  GstElement* entry_;
  GstElement* exit_;
  ObjectRef<GstElement> stage_;  // The streaming thread's.
};

}  // namespace mvd::gst
