// Our own page, where UDP does not get through: the whole link, and the sound, go by a WebSocket.
#pragma once

#include "net/web/tunnel.h"
#include "net/web/viewer.h"
#include "net/web/web_socket.h"

namespace mvd::gst {

class SocketViewer : public Viewer {
 public:
  /// On the server's thread.
  SocketViewer(const std::shared_ptr<WebSocket>& socket, const Terms& terms)
      : Viewer(line_for(terms), terms, 0),
        socket_(socket),
        tunnel_(std::make_shared<Tunnel>(
            kOverhead, [socket](Packet message) { socket->send(std::move(message)); })) {
    socket->listen(Tunnel::kMostMessageBytes,
                   [tunnel = tunnel_](PacketView message) { tunnel->take(message); });
    lend<Wire>(pipeline().find("link").get(), tunnel_);
  }

 private:
  /// Of IP, TCP, TLS and the WebSocket.
  static constexpr int kOverhead = 78;

  static std::string line_for(const Terms& terms) {
    if (!terms.supply.has_sound) return own_link(terms);
    return own_link(terms) + inlet_named("sound-in", true) + " ! " +
           SoundCoding::late_opus(terms.settings.sound_kbit).description + " ! link.sound";
  }

  void open() override { pipeline().set_state(GST_STATE_PLAYING); }
  bool is_connected() override {
    if (socket_->is_closed()) throw Failure("the WebSocket has closed");
    return true;
  }
  double heard_at() const override { return tunnel_->heard_at(); }
  void close() override { socket_->close("The stream has stopped."); }

  const std::shared_ptr<WebSocket> socket_;
  const std::shared_ptr<Tunnel> tunnel_;
};

}  // namespace mvd::gst
