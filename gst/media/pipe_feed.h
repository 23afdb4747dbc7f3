// Reads a pipe ahead of its decoder. If a camera turns out to be behind it, its backlog is dropped.
#pragma once

#include <array>
#include <deque>
#include <mutex>
#include <thread>

#include "common/element.h"
#include "media/mends.h"
#include "source/live_clock.h"
#include "source/pipe_judge.h"

namespace mvd::gst {

/// It must outlive the streaming threads of its elements.
class PipeFeed {
 public:
  /// Whether the URI names a pipe or a socket, as fd:// or as a file.
  static bool is_at(const std::string& uri);
  /// An fdsrc that has the pipe open. Throws InvalidInput.
  static ObjectRef<GstElement> make_reader(const std::string& uri);

  /// Without `is_live`, it finds out. Throws InvalidInput.
  PipeFeed(const Element& element, const std::string& uri, std::optional<bool> is_live);
  PipeFeed(const PipeFeed&) = delete;
  PipeFeed& operator=(const PipeFeed&) = delete;
  ~PipeFeed() = default;

  /// To be added and linked in this order, before the decoder.
  const std::array<ObjectRef<GstElement>, 2>& elements() const { return elements_; }
  /// For each of the decoder's pads that is used. The first video pad sets the time.
  void watch(GstPad* pad, Track track);

 private:
  void note_read(GstPadProbeInfo* info);
  void note_use(GstPadProbeInfo* info);
  bool take(GstPad* pad, GstPadProbeInfo* info);
  bool gives_way(bool leads);
  void judge(std::optional<int64_t> own, int64_t now);
  void end_if_stuck();

  const Element& element_;
  const std::optional<bool> is_stated_live_;
  const std::array<ObjectRef<GstElement>, 2> elements_;

  std::recursive_mutex mutex_;
  std::deque<double> arrivals_;  // Of the blocks in the queue.
  double came_at_ = 0;           // The block that was last taken from it.
  double frame_at_ = 0;
  double passed_at_ = 0;
  double fresh_at_ = 0;
  bool has_warned_ = false;
  PipeJudge judge_;
  bool is_live_ = false;
  std::optional<LiveClock> clock_;
  int64_t lead_ = 0;  // Of the running time over the stream's.
  std::vector<ObjectRef<GstPad>> videos_;
  std::jthread watch_;
};

}  // namespace mvd::gst
