// The server's end of a WebSocket, for binary messages that may be lost.
#pragma once

#include <libsoup/soup.h>

#include <atomic>
#include <functional>
#include <mutex>

#include "net/rtp/wire.h"
#include "net/uri.h"

namespace mvd::gst {

class WebSocket : public std::enable_shared_from_this<WebSocket> {
 public:
  using Taker = std::function<void(PacketView)>;

  // These three are for the server's thread.
  /// `socket` lies beneath `connection`.
  WebSocket(SoupWebsocketConnection* connection, GioRef<GSocket> socket);
  WebSocket(const WebSocket&) = delete;
  WebSocket& operator=(const WebSocket&) = delete;
  /// A longer message ends the connection.
  void listen(size_t most_bytes, Taker take);
  /// Lets go of the connection, which only that thread may do.
  void release();

  /// While TCP has much that it could not yet send, the message is dropped, as a router would.
  void send(Packet message);
  /// The page shows `reason`.
  void close(std::string reason);
  bool is_closed() const { return is_closed_; }

 private:
  void wake();
  bool is_flooded();
  void flush();

  const std::unique_ptr<GMainContext, Calls<g_main_context_unref>> context_;
  std::atomic<bool> is_closed_ = false;

  // The server thread's.
  GioRef<SoupWebsocketConnection> connection_;
  GioRef<GSocket> socket_;
  Taker take_;
  uint64_t received_ = 0;
  double counted_at_ = link_time();

  std::mutex mutex_;
  std::vector<Packet> waiting_;
  std::optional<std::string> farewell_;
  bool is_woken_ = false;
};

}  // namespace mvd::gst
