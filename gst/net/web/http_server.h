// HTTP by libsoup, on a thread of its own, with limits that strangers cannot get round.
#pragma once

#include <libsoup/soup.h>

#include <deque>

#include "net/main_loop.h"
#include "net/web/web_socket.h"

namespace mvd::gst {

class HttpServer {
 public:
  /// For each whole request, on the server's thread. The path is as it came.
  using Handler = std::function<void(HttpServer&, SoupServerMessage*, const std::string& path,
                                     GHashTable* query)>;

  using Opened = std::function<void(const std::shared_ptr<WebSocket>&)>;

  /// Takes the port. With no certificate, there is no TLS. Throws InvalidInput with the cause.
  HttpServer(const Endpoint& at, GioRef<GTlsCertificate> certificate, Handler handler);
  HttpServer(const HttpServer&) = delete;
  HttpServer& operator=(const HttpServer&) = delete;
  ~HttpServer() { loop_.stop(); }

  int port() const;

  /// For a handler: the response waits until `is_ready` has set it and returned true. That is asked
  /// every few milliseconds. If the client goes first, `abandon` is called instead.
  void defer(SoupServerMessage* message, std::function<bool()> is_ready,
             std::function<void()> abandon);

  /// For a handler: answers a request for a WebSocket, and calls `opened` if that goes well.
  void upgrade(SoupServerMessage* message, Opened opened);

 private:
  struct Deferred {
    GioRef<SoupServerMessage> message;
    std::function<bool()> is_ready;
    std::function<void()> abandon;
  };

  void begin();
  void finish();
  void accept();
  void ask_deferred();
  std::shared_ptr<WebSocket> take_over(SoupServerMessage* message);

  GioRef<GSocket> socket_;
  GioRef<GTlsCertificate> certificate_;
  Handler handler_;

  // The thread's.
  GioRef<SoupServer> server_;
  SourceRef accepting_;
  SourceRef asking_;
  std::deque<GioRef<GSocket>> open_;
  std::vector<Deferred> deferred_;
  std::vector<std::shared_ptr<WebSocket>> web_sockets_;

  MainLoop loop_;
};

}  // namespace mvd::gst
