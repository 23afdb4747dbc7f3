// Follows one address, over every restart of its sender.
#pragma once

#include <atomic>

#include "net/source/connection.h"
#include "net/source/splicer.h"
#include "net/voice.h"

namespace mvd::gst {

class Reception {
 public:
  /// It takes the port of an RTP address. Throws InvalidInput or Failure.
  Reception(const Element& element, const SourceSettings& settings, ObjectRef<GstElement> video,
            ObjectRef<GstElement> sound);

  bool has_way_back() const { return origin_.scheme == Scheme::kRtp; }
  bool is_live() const { return origin_.is_live; }
  /// Until the stream is over, or `stop`. The rest are for other threads.
  void run();
  /// Ends the stream, with all that has come.
  void finish() {
    is_finishing_ = true;
    g_cancellable_cancel(cancel_.get());
  }
  void stop();

  const Splicer& splicer() const { return splicer_; }
  void send_upstream(EventRef event);
  /// For each picture as it leaves: its time, and the nanoseconds until it will be shown.
  void note_output(int64_t time, int64_t until_shown);
  Structure stats() const;

 private:
  enum class Ending : uint8_t { kEnded, kLost, kFinished };

  std::shared_ptr<Connection> connect();
  void follow();
  Ending play(bool is_again);
  void watch_link(const Connection& connection);
  bool should_finish() const;
  void set_connection(std::shared_ptr<Connection> connection);

  const Element& element_;
  Voice voice_;
  const Origin origin_;
  const bool wants_sound_;
  Splicer splicer_;
  const GioRef<GCancellable> cancel_{g_cancellable_new()};
  std::atomic<bool> is_finishing_ = false;
  std::atomic<bool> is_stopping_ = false;
  std::atomic<double> output_delay_ms_ = 0;

  // Of the thread in `run`.
  guint64 packets_ = 0;
  double packet_at_ = 0;
  std::string camera_trouble_;  // As the user was last told.

  mutable std::mutex mutex_;
  Structure link_stats_;
  std::shared_ptr<Connection> connection_;
};

}  // namespace mvd::gst
