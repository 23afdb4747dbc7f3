#pragma once

#include "common/bin.h"

namespace mvd::gst {

/// A bin that makes a live source once it knows which, and offers its pads as `src_%u`.
class LiveBin : public Bin {
 public:
  explicit LiveBin(GstElement* self);

  void stop() override;
  void close() override { stop(); }

 protected:
  /// These two give the source, which is in the bin and has yet to start.
  GstElement* add_mvdsrc(const std::string& uri);
  GstElement* add_rtpsrc(const std::string& uri);
  GstElement* source() const { return source_.get(); }

  /// Before the pads of mvdsrc are offered.
  virtual void take_first_picture(GstBuffer* /*picture*/) {}

 private:
  void make(const char* factory, const std::string& uri);
  void offer(GstPad* pad) const;
  void offer_with_sound(GstPad* video) const;

  ObjectRef<GstElement> source_;
};

}  // namespace mvd::gst
