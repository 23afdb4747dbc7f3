// One reading of an address, in a side pipeline, until it ends or fails.
#pragma once

#include "net/piece.h"
#include "net/source/origin.h"

namespace mvd::gst {

class Connection {
 public:
  /// Called from the pipeline's threads, until the connection is gone. The first two may block.
  struct Taker {
    std::function<void(Piece, std::optional<int64_t> latency)> video;
    std::function<void(Piece)> sound;  ///< Empty if none is wanted.
    std::function<void()> has_sound;
    std::function<void()> knows_tracks;
    SidePipeline::Warn warn;
  };

  /// Throws as SidePipeline does.
  Connection(const Origin& origin, Taker taker);
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;
  /// It waits for the taker's calls to return.
  ~Connection();

  const SidePipeline& pipeline() const { return *pipeline_; }
  /// Tells the source to end, after passing on what it holds.
  void end() const;
  /// To the source.
  void send_upstream(EventRef event) const;

  bool has_video_ended() const;
  /// Sound may still come.
  bool is_sound_open() const;
  /// Standard input has ended, though libav's demuxers do not notice.
  bool has_pipe_ended() const;
  /// srtsrc drops a caller that has hung up when it is asked for its statistics. Its own thread
  /// then fails, or waits for another caller, where it would have ended the stream.
  bool has_caller_left() const;
  /// Since a file was last read; negative for any other source.
  double unread_seconds() const;

 private:
  struct Tracks;

  // A source that is stuck keeps both alive.
  std::shared_ptr<SidePipeline> pipeline_;
  std::shared_ptr<Tracks> tracks_;
};

}  // namespace mvd::gst
