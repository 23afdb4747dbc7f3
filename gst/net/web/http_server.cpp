#include "net/web/http_server.h"

#include <netinet/in.h>
#include <netinet/tcp.h>

#include <algorithm>
#include <utility>

#include "common/words.h"
#include "image/error.h"

namespace mvd::gst {
namespace {

/// Past this, the oldest gives way, so idle ones keep nobody out. Video does not need any.
constexpr size_t kMostConnections = 96;
constexpr int kBacklog = 16;
constexpr guint kIdleSeconds = 15;
constexpr goffset kMostBodyBytes = 64 << 10;
constexpr guint kAskingMs = 3;
/// On the peer's address, which is the one thing that libsoup hands back.
constexpr const char* kStreamKey = "mvd-stream";
constexpr const char* kSocketKey = "mvd-socket";
constexpr const char* kFinishedKey = "mvd-finished";

/// libsoup would read the whole body before it answered, so this goes round it.
void refuse_as_too_large(SoupServerMessage* message) {
  constexpr std::string_view kRefusal =
      "HTTP/1.1 413 Content Too Large\r\nConnection: close\r\nContent-Length: 0\r\n\r\n";
  auto* peer = G_OBJECT(soup_server_message_get_remote_address(message));
  GOutputStream* out =
      g_io_stream_get_output_stream(G_IO_STREAM(g_object_get_data(peer, kStreamKey)));
  soup_server_message_set_status(message, SOUP_STATUS_REQUEST_ENTITY_TOO_LARGE, nullptr);
  soup_message_body_set_accumulate(soup_server_message_get_request_body(message), FALSE);
  g_pollable_output_stream_write_nonblocking(G_POLLABLE_OUTPUT_STREAM(out), kRefusal.data(),
                                             kRefusal.size(), nullptr, nullptr);
  g_socket_shutdown(G_SOCKET(g_object_get_data(peer, kSocketKey)), TRUE, TRUE, nullptr);
}

void limit_body(SoupServer* /*server*/, SoupServerMessage* message, const char* /*path*/,
                GHashTable* /*query*/, gpointer /*data*/) {
  if (soup_message_headers_get_content_length(soup_server_message_get_request_headers(message)) >
      kMostBodyBytes) {
    refuse_as_too_large(message);
    return;
  }
  const auto count = +[](SoupServerMessage* growing, GBytes*, gpointer) {
    if (soup_server_message_get_request_body(growing)->length > kMostBodyBytes &&
        soup_server_message_get_status(growing) == 0) {
      refuse_as_too_large(growing);
    }
  };
  g_signal_connect(message, "got-chunk", G_CALLBACK(count), nullptr);
}

}  // namespace

HttpServer::HttpServer(const Endpoint& at, GioRef<GTlsCertificate> certificate, Handler handler)
    : certificate_(std::move(certificate)), handler_(std::move(handler)) {
  const GioRef<GSocketAddress> address(g_inet_socket_address_new(resolve(at.host).get(), at.port));
  Trouble trouble;
  socket_.reset(g_socket_new(g_socket_address_get_family(address.get()), G_SOCKET_TYPE_STREAM,
                             G_SOCKET_PROTOCOL_TCP, trouble.out()));
  if (socket_) {
    g_socket_set_blocking(socket_.get(), FALSE);
    g_socket_set_listen_backlog(socket_.get(), kBacklog);
  }
  if (!socket_ || g_socket_bind(socket_.get(), address.get(), TRUE, trouble.out()) == FALSE ||
      g_socket_listen(socket_.get(), trouble.out()) == FALSE) {
    throw InvalidInput(trouble.message());
  }
  loop_.run([this] { begin(); }, [this] { finish(); });
}

int HttpServer::port() const {
  const GioRef<GSocketAddress> own(g_socket_get_local_address(socket_.get(), nullptr));
  return g_inet_socket_address_get_port(G_INET_SOCKET_ADDRESS(own.get()));
}

void HttpServer::begin() {
  server_.reset(soup_server_new("raw-paths", TRUE, nullptr));
  // libsoup keeps no connection alive unless it has a listener. So it gets one that is never
  // served.
  const std::unique_ptr<GMainContext, Calls<g_main_context_unref>> unserved(g_main_context_new());
  g_main_context_push_thread_default(unserved.get());
  soup_server_listen_socket(server_.get(), socket_.get(), {}, nullptr);
  g_main_context_pop_thread_default(unserved.get());
  soup_server_add_early_handler(server_.get(), nullptr, limit_body, nullptr, nullptr);
  soup_server_add_handler(
      server_.get(), nullptr,
      [](SoupServer*, SoupServerMessage* message, const char* path, GHashTable* query,
         gpointer data) {
        try {
          auto& server = *static_cast<HttpServer*>(data);
          server.handler_(server, message, path, query);
        } catch (const std::exception&) {
          soup_server_message_set_status(message, SOUP_STATUS_INTERNAL_SERVER_ERROR, nullptr);
        }
      },
      this, nullptr);
  accepting_.reset(g_socket_create_source(socket_.get(), G_IO_IN, nullptr));
  const auto on_caller = +[](GSocket*, GIOCondition, gpointer data) -> gboolean {
    static_cast<HttpServer*>(data)->accept();
    return G_SOURCE_CONTINUE;
  };
  g_source_set_callback(accepting_.get(), G_SOURCE_FUNC(on_caller), this, nullptr);
  g_source_attach(accepting_.get(), loop_.context());
}

void HttpServer::finish() {
  accepting_.reset();
  asking_.reset();
  for (const Deferred& each : deferred_) each.abandon();
  for (const auto& each : std::exchange(web_sockets_, {})) each->release();
  soup_server_disconnect(server_.get());
  deferred_.clear();
  server_.reset();
  open_.clear();
}

void HttpServer::accept() {
  GioRef<GSocket> socket(g_socket_accept(socket_.get(), nullptr, nullptr));
  if (!socket) return;
  g_socket_set_timeout(socket.get(), kIdleSeconds);
  g_socket_set_option(socket.get(), IPPROTO_TCP, TCP_NODELAY, 1, nullptr);
  const GioRef<GSocketAddress> own(g_socket_get_local_address(socket.get(), nullptr));
  const GioRef<GSocketAddress> shared(g_socket_get_remote_address(socket.get(), nullptr));
  if (!own || !shared) return;
  GioRef<GIOStream> stream(
      G_IO_STREAM(g_socket_connection_factory_create_connection(socket.get())));
  if (certificate_)
    stream.reset(g_tls_server_connection_new(stream.get(), certificate_.get(), nullptr));
  if (!stream) return;
  // The socket keeps the address that it gave, which must not keep the socket.
  auto* given = G_INET_SOCKET_ADDRESS(shared.get());
  const GioRef<GSocketAddress> peer(g_inet_socket_address_new(
      g_inet_socket_address_get_address(given), g_inet_socket_address_get_port(given)));
  g_object_set_data_full(G_OBJECT(peer.get()), kStreamKey, g_object_ref(stream.get()),
                         g_object_unref);
  g_object_set_data(G_OBJECT(peer.get()), kSocketKey, socket.get());
  std::erase_if(open_, [](const auto& each) { return g_socket_is_closed(each.get()) != FALSE; });
  open_.push_back(std::move(socket));
  if (open_.size() > kMostConnections) {
    g_socket_shutdown(open_.front().get(), TRUE, TRUE, nullptr);
    open_.pop_front();
  }
  // A request that has come already is served within this call.
  soup_server_accept_iostream(server_.get(), stream.get(), own.get(), peer.get(), nullptr);
}

void HttpServer::defer(SoupServerMessage* message, std::function<bool()> is_ready,
                       std::function<void()> abandon) {
  const auto note = +[](SoupServerMessage* gone, gpointer) {
    g_object_set_data(G_OBJECT(gone), kFinishedKey, gone);
  };
  for (const char* signal : {"finished", "disconnected"})
    g_signal_connect(message, signal, G_CALLBACK(note), nullptr);
  soup_server_pause_message(server_.get(), message);
  deferred_.push_back({GioRef<SoupServerMessage>(SOUP_SERVER_MESSAGE(g_object_ref(message))),
                       std::move(is_ready), std::move(abandon)});
  if (asking_) return;
  asking_.reset(g_timeout_source_new(kAskingMs));
  g_source_set_callback(
      asking_.get(),
      [](gpointer data) -> gboolean {
        static_cast<HttpServer*>(data)->ask_deferred();
        return G_SOURCE_CONTINUE;
      },
      this, nullptr);
  g_source_attach(asking_.get(), loop_.context());
}

void HttpServer::upgrade(SoupServerMessage* message, Opened opened) {
  if (soup_websocket_server_process_handshake(message, nullptr, nullptr, nullptr, nullptr) == FALSE)
    return;
  using Call = std::function<void(SoupServerMessage*)>;
  const auto on_answered =
      +[](SoupServerMessage* answered, gpointer call) { (*static_cast<Call*>(call))(answered); };
  g_signal_connect_data(message, "wrote-informational", G_CALLBACK(on_answered),
                        new Call([this, opened = std::move(opened)](SoupServerMessage* answered) {
                          if (const std::shared_ptr<WebSocket> made = take_over(answered))
                            opened(made);
                        }),
                        [](gpointer call, GClosure*) { delete static_cast<Call*>(call); }, {});
}

/// Null if the connection has gone. One that carries video no longer gives way to new ones.
std::shared_ptr<WebSocket> HttpServer::take_over(SoupServerMessage* message) {
  const GioRef<SoupServerMessage> kept(SOUP_SERVER_MESSAGE(g_object_ref(message)));
  const void* own =
      g_object_get_data(G_OBJECT(soup_server_message_get_remote_address(message)), kSocketKey);
  const auto found =
      std::ranges::find(open_, own, [](const auto& each) -> const void* { return each.get(); });
  if (found == open_.end()) return nullptr;
  GioRef<GSocket> socket = std::move(*found);
  open_.erase(found);
  const GioRef<GIOStream> stream(soup_server_message_steal_connection(message));
  if (!stream) return nullptr;
  for (const auto& each : web_sockets_) {
    if (each->is_closed()) each->release();
  }
  std::erase_if(web_sockets_, [](const auto& each) { return each->is_closed(); });
  return web_sockets_.emplace_back(std::make_shared<WebSocket>(
      soup_websocket_connection_new(stream.get(), soup_server_message_get_uri(message),
                                    SOUP_WEBSOCKET_CONNECTION_SERVER, nullptr, nullptr, nullptr),
      std::move(socket)));
}

void HttpServer::ask_deferred() {
  std::erase_if(deferred_, [this](const Deferred& each) {
    if (g_object_get_data(G_OBJECT(each.message.get()), kFinishedKey) != nullptr) {
      each.abandon();
      return true;
    }
    if (!each.is_ready()) return false;
    soup_server_unpause_message(server_.get(), each.message.get());
    return true;
  });
  if (deferred_.empty()) asking_.reset();
}

}  // namespace mvd::gst
