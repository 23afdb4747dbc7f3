// Hands a stream to the clients of GStreamer's RTSP server. Each has a pipeline of its own, so that
// a slow one holds up nobody else.
#include "net/sink/rtsp_server.h"

#include <gst/rtsp-server/rtsp-server.h>

#include "common/words.h"
#include "image/error.h"
#include "net/main_loop.h"
#include "net/sdp.h"
#include "net/sink/seat.h"

namespace mvd::gst {
namespace {

constexpr int kBacklog = 240;
/// A client waits on a thread for its first keyframe, and by default all share one.
constexpr int kThreads = 16;
/// A client stops reading media at the goodbye, which comes by another socket.
constexpr double kLastPictureSeconds = 0.5;
constexpr double kGoodbyeSeconds = 2;
constexpr const char* kRole = "viewer";

struct Client {
  Seat seat;
  std::shared_ptr<std::atomic<bool>> has_left;
};

/// The server's threads add to it, and may outlive the sink.
struct Lobby {
  int64_t sound_delay = 0;
  std::mutex mutex;
  std::vector<Client> arrived;
};

template <class Held, class Handler>
void connect(gpointer object, const char* signal, Handler handler, std::shared_ptr<Held> held) {
  g_signal_connect_data(
      object, signal, G_CALLBACK(handler), new std::shared_ptr<Held>(std::move(held)),
      [](gpointer data, GClosure*) { delete static_cast<std::shared_ptr<Held>*>(data); }, {});
}

void see_out(GstRTSPMedia* /*media*/, gpointer data) {
  **static_cast<std::shared_ptr<std::atomic<bool>>*>(data) = true;
}

void welcome(GstRTSPMediaFactory* /*factory*/, GstRTSPMedia* media, gpointer data) {
  Lobby& lobby = **static_cast<std::shared_ptr<Lobby>*>(data);
  // The pictures come at their own pace.
  gst_rtsp_media_set_rate_control(media, FALSE);
  const auto has_left = std::make_shared<std::atomic<bool>>(false);
  connect(media, "unprepared", see_out, has_left);
  const ObjectRef<GstElement> bin(gst_rtsp_media_get_element(media));
  const std::lock_guard lock(lobby.mutex);
  lobby.arrived.push_back({Seat(bin.get(), kBacklog, lobby.sound_delay), has_left});
}

class RtspServer : public Destination {
 public:
  RtspServer(Voice& voice, const SinkSettings& settings)
      : voice_(voice),
        login_(voice.uri().login()),
        at_(voice.uri().endpoint(0)),
        sound_(SoundCoding::opus(settings.sound_kbit)),
        takes_sound_(settings.sound_kbit > 0) {
    lobby_->sound_delay = sound_.delay;
  }

  ~RtspServer() override {
    loop_.stop();
    if (!server_) return;
    gst_rtsp_server_client_filter(
        server_.get(),
        [](GstRTSPServer*, GstRTSPClient*, gpointer) { return GST_RTSP_FILTER_REMOVE; }, nullptr);
    const GioRef<GstRTSPSessionPool> sessions(gst_rtsp_server_get_session_pool(server_.get()));
    gst_rtsp_session_pool_filter(
        sessions.get(),
        [](GstRTSPSessionPool*, GstRTSPSession*, gpointer) { return GST_RTSP_FILTER_REMOVE; },
        nullptr);
  }

  Nature nature() const override { return {{}, true, takes_sound_}; }
  void check(const GstCaps* caps) const override { check_codec(voice_.uri(), caps); }

  void start(std::shared_ptr<Uplink> uplink) override {
    uplink_ = std::move(uplink);
    server_.reset(gst_rtsp_server_new());
    factory_.reset(gst_rtsp_media_factory_new());
    gst_rtsp_server_set_address(server_.get(), name_of(resolve(at_.host).get()).c_str());
    gst_rtsp_server_set_service(server_.get(), text(at_.port).c_str());
    connect(factory_.get(), "media-configure", welcome, lobby_);
    if (!login_.password.empty()) guard();
    gst_rtsp_thread_pool_set_max_threads(
        GioRef<GstRTSPThreadPool>(gst_rtsp_server_get_thread_pool(server_.get())).get(), kThreads);
    const std::string path = replaced(R"(\?.*)", "", voice_.uri().rest());
    gst_rtsp_mount_points_add_factory(
        GioRef<GstRTSPMountPoints>(gst_rtsp_server_get_mount_points(server_.get())).get(),
        path.empty() ? "/" : path.c_str(), GST_RTSP_MEDIA_FACTORY(g_object_ref(factory_.get())));
    Trouble trouble;
    source_.reset(gst_rtsp_server_create_source(server_.get(), nullptr, trouble.out()));
    if (!source_)
      throw InvalidInput(text("cannot serve ", voice_.uri().shown(), ": ", trouble.message()));
    g_source_attach(source_.get(), loop_.context());
    at_.port = gst_rtsp_server_get_bound_port(server_.get());
    voice_.say(text("Listening on port ", at_.port));
  }

  void take_video(const Piece& piece, const Supply& supply) override {
    await_viewers(supply, piece.codec().value_or(Codec::kH264));
    for (Client& client : clients_) client.seat.take_video(piece, *uplink_);
  }

  std::optional<int> await_viewers(const Supply& supply, Codec codec) override {
    offer(codec, supply.has_sound && takes_sound_);
    // Until it is known what there is to offer, clients wait in the socket's queue.
    if (!loop_.is_running()) loop_.run();
    return clients().size();
  }

  void take_sound(const Piece& piece) override {
    for (Client& client : clients_) client.seat.take_sound(piece);
  }

  void tend(const Supply& supply) override {
    const bool says_goodbye = ended_at_ && steady_seconds() - *ended_at_ > kLastPictureSeconds &&
                              !std::exchange(has_said_goodbye_, true);
    for (Client& client : clients()) {
      Inlets* inlets = client.seat.inlets();
      if (inlets != nullptr && supply.lacks_sound && !ended_at_) inlets->fill_silence();
      if (inlets != nullptr && says_goodbye) inlets->end();
    }
  }

  void end() override { ended_at_ = ended_at_.value_or(steady_seconds()); }

  bool is_done() const override {
    return clients_.empty() ||
           steady_seconds() - ended_at_.value_or(0) > kLastPictureSeconds + kGoodbyeSeconds;
  }

  Structure stats() const override {
    return Structure(gst_structure_new("mvd-link", "port", G_TYPE_INT, at_.port, "viewers",
                                       G_TYPE_INT, static_cast<int>(clients_.size()), nullptr));
  }

 private:
  void guard() const {
    const GioRef<GstRTSPAuth> auth(gst_rtsp_auth_new());
    const std::unique_ptr<GstRTSPToken, UnrefMiniObject> token(
        gst_rtsp_token_new(GST_RTSP_TOKEN_MEDIA_FACTORY_ROLE, G_TYPE_STRING, kRole, nullptr));
    // Basic authentication would send the password itself.
    gst_rtsp_auth_set_supported_methods(auth.get(), GST_RTSP_AUTH_DIGEST);
    gst_rtsp_auth_add_digest(auth.get(), login_.user.c_str(), login_.password.c_str(), token.get());
    gst_rtsp_server_set_auth(server_.get(), auth.get());
    gst_rtsp_media_factory_add_role(factory_.get(), kRole, GST_RTSP_PERM_MEDIA_FACTORY_ACCESS,
                                    G_TYPE_BOOLEAN, TRUE, GST_RTSP_PERM_MEDIA_FACTORY_CONSTRUCT,
                                    G_TYPE_BOOLEAN, TRUE, nullptr);
  }

  void offer(Codec codec, bool has_sound) {
    if (std::exchange(offered_, std::pair(codec, has_sound)) == std::pair(codec, has_sound)) return;
    std::string line = text(inlet_named("video-in", true), " ! ",
                            traits_of(codec).elements.payloader, " name=pay0 pt=", kVideoPayload);
    if (has_sound) {
      line += text(" ", inlet_named("sound-in", true), " ! ", sound_.description,
                   " ! rtpopuspay name=pay1 pt=", kOpusPayload);
    }
    gst_rtsp_media_factory_set_launch(factory_.get(), text("( ", line, " )").c_str());
  }

  /// Those who are there now.
  std::vector<Client>& clients() {
    const std::lock_guard lock(lobby_->mutex);
    for (Client& client : std::exchange(lobby_->arrived, {})) clients_.push_back(std::move(client));
    std::erase_if(clients_, [](const Client& client) { return client.has_left->load(); });
    return clients_;
  }

  Voice& voice_;
  const Login login_;
  Endpoint at_;
  const SoundCoding sound_;
  const bool takes_sound_;
  std::shared_ptr<Uplink> uplink_;
  const std::shared_ptr<Lobby> lobby_ = std::make_shared<Lobby>();
  MainLoop loop_;
  GioRef<GstRTSPServer> server_;
  GioRef<GstRTSPMediaFactory> factory_;
  SourceRef source_;
  std::optional<std::pair<Codec, bool>> offered_;
  std::vector<Client> clients_;
  std::optional<double> ended_at_;
  bool has_said_goodbye_ = false;
};

}  // namespace

std::unique_ptr<Destination> rtsp_server(Voice& voice, const SinkSettings& settings) {
  return std::make_unique<RtspServer>(voice, settings);
}

}  // namespace mvd::gst
