// What mvdrtpsink and mvdrtpsrc share: an rtpbin, a thread for the sockets, and statistics.
#pragma once

#include <gst/app/app.h>

#include <atomic>
#include <thread>

#include "common/bin.h"
#include "link/link_stats.h"
#include "link/wire/rtp.h"

namespace mvd::gst {

constexpr int kVideoSession = 0;
constexpr int kSoundSession = 1;

Specs link_properties();
Structure structure_of(const LinkStats& stats);
ObjectRef<GstPad> pad_of(GstElement* element, const char* name);

class LinkBin : public Bin {
 protected:
  explicit LinkBin(GstElement* self);

  GstElement* rtpbin() const { return rtpbin_; }
  ObjectRef<GstPad> request(const char* kind, int session) const;
  /// Calls `take` with each RTCP packet that rtpbin makes for the session. No sink takes them, so
  /// the stream's end does not wait for theirs.
  void tap_rtcp(int session, std::function<void(Packet)> take);

  /// Calls `turn` again and again. An exception from it is posted, and ends that.
  void start_thread(std::function<void()> turn);
  void stop_thread();

 private:
  GstElement* rtpbin_;
  std::vector<ObjectRef<GstPad>> taps_;
  std::atomic<bool> stopping_ = false;
  std::thread thread_;
};

}  // namespace mvd::gst
