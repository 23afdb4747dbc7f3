"""Hands a stream to the clients of GStreamer's RTSP server. It runs on, whoever comes and goes."""

import threading
import time
from typing import Any
from urllib.parse import urlsplit

import gi

from ..description import Sink, chain, element
from ..errors import Failure
from ..feed import Consumer, Feed
from ..inlets import Inlets, Piece, Seat, fed, keyframe_request
from ..messages import say
from ..outlet import SOUND_LATENESS_NS
from ..passwords import Login, login_of
from ..pipeline import GLib
from ..sound import opus
from .link import LISTENING, Link, host_and_port, resolved
from .rtp import PAYLOAD_TYPE, SOUND_PAYLOAD_TYPE

try:
    gi.require_version("GstRtsp", "1.0")
    gi.require_version("GstRtspServer", "1.0")
except ValueError:
    raise Failure("serving RTSP needs the package gir1.2-gst-rtsp-server-1.0") from None
from gi.repository import GstRtsp, GstRtspServer  # noqa: E402

BACKLOG_PICTURES = 240
THREADS = 16
LAST_PICTURE_SECONDS = 0.5
GOODBYE_SECONDS = 2
ROLE = "viewer"


class Client:
    """Each has a pipeline of its own, so that a slow one holds up nobody else."""

    def __init__(self, media: Any) -> None:
        self.seat = Seat(media.get_element().get_by_name, BACKLOG_PICTURES)
        self._has_asked = False

    def take_video(self, piece: Piece, feed: Feed) -> None:
        if not self.seat.take_video(piece, feed.ask) and not self._has_asked:
            self._has_asked = True
            feed.ask(keyframe_request())


def guard(server: Any, factory: Any, login: Login) -> None:
    token = GstRtspServer.RTSPToken()
    token.set_string(GstRtspServer.RTSP_TOKEN_MEDIA_FACTORY_ROLE, ROLE)
    auth = GstRtspServer.RTSPAuth()
    # Basic authentication would send the password itself.
    auth.set_supported_methods(GstRtsp.RTSPAuthMethod.DIGEST)
    auth.add_digest(login.user, login.password, token)
    server.set_auth(auth)
    permissions = GstRtspServer.RTSPPermissions()
    for permission in (GstRtspServer.RTSP_PERM_MEDIA_FACTORY_ACCESS,
                       GstRtspServer.RTSP_PERM_MEDIA_FACTORY_CONSTRUCT):
        permissions.add_permission_for_role(ROLE, permission, True)
    factory.set_permissions(permissions)


class Server(Consumer):
    takes_sound = True

    def __init__(self, link: Link) -> None:
        login = login_of(link.address)
        self.name = link.address
        self._clients: list[Client] = []
        self._ended_at = 0.0
        self._has_said_goodbye = False
        self._sink = Sink(
            element(f"rtp{link.codec}pay", name="pay0", pt=PAYLOAD_TYPE),
            chain(opus(link.sound_kbit), element("rtpopuspay", name="pay1", pt=SOUND_PAYLOAD_TYPE)))
        host, port = host_and_port(login.address.replace("://:", "://0.0.0.0:"), 0)
        self._factory = GstRtspServer.RTSPMediaFactory()
        self._has_sound: bool | None = None
        self._offer(False)
        self._factory.connect("media-configure", self._welcome)
        self._server = GstRtspServer.RTSPServer(address=resolved(host)[1], service=str(port))
        if login.password:
            guard(self._server, self._factory, login)
        # A client waits on a thread for its first keyframe, and by default all share one.
        self._server.get_thread_pool().set_max_threads(THREADS)
        path = urlsplit(login.address).path or "/"
        self._server.get_mount_points().add_factory(path, self._factory)
        try:
            self._source = self._server.create_source(None)
        except GLib.Error as error:
            raise Failure(f"cannot serve {link.address}: {error.message}") from None
        self._loop = GLib.MainLoop(GLib.MainContext())
        self._source.attach(self._loop.get_context())
        # Until it is known whether there is sound, clients wait in the socket's queue.
        self._thread = threading.Thread(target=self._loop.run, daemon=True)
        say(f"{LISTENING}{self._server.get_bound_port()}")

    def _offer(self, has_sound: bool) -> None:
        if has_sound != self._has_sound:
            self._has_sound = has_sound
            self._factory.set_launch(f"( {' '.join(fed(self._sink, has_sound, latency_ns=0))} )")

    def _welcome(self, _factory: Any, media: Any) -> None:
        client = Client(media)
        # The pictures come at their own pace.
        media.set_rate_control(False)
        media.connect("unprepared", lambda _: self._clients.remove(client))
        self._clients.append(client)

    def _inlets(self) -> list[Inlets]:
        return [each.seat.inlets for each in list(self._clients) if each.seat.inlets is not None]

    def take_video(self, piece: Piece, feed: Feed) -> None:
        self._offer(feed.has_sound)
        if self._thread.ident is None:
            self._thread.start()
        for client in list(self._clients):
            client.take_video(piece, feed)

    def take_sound(self, piece: Piece) -> None:
        for client in list(self._clients):
            client.seat.take_sound(piece)

    def tend(self, feed: Feed) -> None:
        for inlets in self._inlets() if feed.lacks_sound() and not self._ended_at else ():
            inlets.fill_silence(SOUND_LATENESS_NS)

    def end(self) -> None:
        self._ended_at = time.monotonic()

    def is_done(self) -> bool:
        # A client stops reading media at the goodbye, which comes by another socket.
        waited = time.monotonic() - self._ended_at
        if waited > LAST_PICTURE_SECONDS and not self._has_said_goodbye:
            self._has_said_goodbye = True
            for inlets in self._inlets():
                inlets.end()
        if self._clients and waited < LAST_PICTURE_SECONDS + GOODBYE_SECONDS:
            return False
        self._source.destroy()
        self._loop.quit()
        return True
