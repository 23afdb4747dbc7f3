#include "net/web/web_socket.h"

#include <linux/tcp.h>
#include <netinet/in.h>

#include <utility>

namespace mvd::gst {
namespace {

constexpr int kMostUnsentBytes = 128 << 10;
/// Far more than the reports of any link take.
constexpr double kMostBytesASecond = 500e3;
constexpr size_t kMostReasonBytes = 120;

}  // namespace

WebSocket::WebSocket(SoupWebsocketConnection* connection, GioRef<GSocket> socket)
    : context_(g_main_context_ref_thread_default()),
      connection_(connection),
      socket_(std::move(socket)) {
  g_socket_set_option(socket_.get(), IPPROTO_TCP, TCP_NOTSENT_LOWAT, kMostUnsentBytes, nullptr);
  const auto on_message = +[](SoupWebsocketConnection*, int, GBytes* message, gpointer data) {
    if (const Taker& take = static_cast<WebSocket*>(data)->take_) take(span_of(message));
  };
  const auto on_closed = +[](SoupWebsocketConnection*, gpointer data) {
    static_cast<WebSocket*>(data)->is_closed_ = true;
  };
  g_signal_connect(connection, "message", G_CALLBACK(on_message), this);
  g_signal_connect(connection, "closed", G_CALLBACK(on_closed), this);
}

void WebSocket::listen(size_t most_bytes, Taker take) {
  soup_websocket_connection_set_max_incoming_payload_size(connection_.get(), most_bytes);
  take_ = std::move(take);
}

void WebSocket::release() {
  if (!connection_) return;
  flush();
  is_closed_ = true;
  g_signal_handlers_disconnect_by_data(connection_.get(), this);
  g_socket_shutdown(socket_.get(), TRUE, TRUE, nullptr);
  connection_.reset();
  socket_.reset();
  take_ = nullptr;
}

void WebSocket::send(Packet message) {
  const std::lock_guard lock(mutex_);
  if (is_closed_ || farewell_) return;
  waiting_.push_back(std::move(message));
  wake();
}

void WebSocket::close(std::string reason) {
  const std::lock_guard lock(mutex_);
  if (is_closed_ || farewell_) return;
  farewell_ = std::move(reason);
  wake();
}

/// Under the lock.
void WebSocket::wake() {
  if (std::exchange(is_woken_, true)) return;
  using Weak = std::weak_ptr<WebSocket>;
  const std::unique_ptr<GSource, Calls<g_source_unref>> call(g_idle_source_new());
  g_source_set_priority(call.get(), G_PRIORITY_DEFAULT);
  g_source_set_callback(
      call.get(),
      [](gpointer data) -> gboolean {
        if (const auto self = static_cast<Weak*>(data)->lock()) self->flush();
        return G_SOURCE_REMOVE;
      },
      new Weak(weak_from_this()), [](gpointer data) { delete static_cast<Weak*>(data); });
  g_source_attach(call.get(), context_.get());
}

/// libsoup limits each frame, but not a message of many frames.
bool WebSocket::is_flooded() {
  const double now = link_time();
  tcp_info counts{};
  socklen_t size = sizeof(counts);
  if (now - counted_at_ < 0.1 ||
      getsockopt(g_socket_get_fd(socket_.get()), IPPROTO_TCP, TCP_INFO, &counts, &size) != 0) {
    return false;
  }
  const uint64_t bytes =
      counts.tcpi_bytes_received - std::exchange(received_, counts.tcpi_bytes_received);
  return static_cast<double>(bytes) >
         kMostBytesASecond * std::max(now - std::exchange(counted_at_, now), 1.0);
}

void WebSocket::flush() {
  std::unique_lock lock(mutex_);
  is_woken_ = false;
  const std::vector<Packet> messages = std::exchange(waiting_, {});
  const std::optional<std::string> farewell = farewell_;
  lock.unlock();
  const auto is_open = [this] {
    return connection_ &&
           soup_websocket_connection_get_state(connection_.get()) == SOUP_WEBSOCKET_STATE_OPEN;
  };
  if (is_open() && is_flooded()) {
    is_closed_ = true;
    g_socket_shutdown(socket_.get(), TRUE, TRUE, nullptr);
    return;
  }
  for (const Packet& message : messages) {
    if (is_open() && g_socket_condition_check(socket_.get(), G_IO_OUT) == G_IO_OUT)
      soup_websocket_connection_send_binary(connection_.get(), message.data(), message.size());
  }
  if (farewell && is_open()) {
    soup_websocket_connection_close(connection_.get(), SOUP_WEBSOCKET_CLOSE_NORMAL,
                                    farewell->substr(0, kMostReasonBytes).c_str());
  }
}

}  // namespace mvd::gst
