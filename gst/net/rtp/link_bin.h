// What mvdrtpsink and mvdrtpsrc share: a thread for the sockets, and statistics.
#pragma once

#include <atomic>
#include <thread>

#include "common/bin.h"
#include "link/congestion.h"
#include "link/link_stats.h"

namespace mvd::gst {

Specs link_properties();
Structure structure_of(const LinkStats& stats);
void log_cut(const Element& element, const std::optional<RateCut>& cut);
ObjectRef<GstPad> pad_of(GstElement* element, const char* name);

class LinkBin : public Bin {
 protected:
  using Bin::Bin;

  /// Calls `turn` again and again. An exception from it is posted, and ends that.
  void start_thread(std::function<void()> turn);
  void stop_thread();

 private:
  std::atomic<bool> stopping_ = false;
  std::thread thread_;
};

}  // namespace mvd::gst
