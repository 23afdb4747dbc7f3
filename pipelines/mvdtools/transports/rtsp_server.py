"""Hands coded pictures to the clients of GStreamer's RTSP server."""

import sys
import threading
import time
from typing import Any
from urllib.parse import urlsplit

import gi

from ..description import chain, element
from ..errors import Failure
from ..pipeline import GLib, Gst
from .link import Link, host_and_port, request_keyframe, resolved
from .rtp import LISTENING, PAYLOAD_TYPE

try:
    gi.require_version("GstRtspServer", "1.0")
except ValueError:
    raise Failure("serving RTSP needs the package gir1.2-gst-rtsp-server-1.0") from None
from gi.repository import GstRtspServer  # noqa: E402

BACKLOG_BYTES = 4 << 20
THREADS = 16
LAST_PICTURE_SECONDS = 0.5
GOODBYE_SECONDS = 2


class Client:
    """Each has a pipeline of its own, so that a slow one holds up nobody else."""

    def __init__(self, feed: Any) -> None:
        self.feed = feed
        self._origin_ns: int | None = None

    def push(self, sample: Any) -> None:
        # In Python, `copy` gives only another reference to a buffer.
        buffer, segment = sample.get_buffer().copy_deep(), sample.get_segment()
        if self._origin_ns is None and buffer.has_flags(Gst.BufferFlags.DELTA_UNIT):
            return
        shown_ns = segment.to_running_time(Gst.Format.TIME, buffer.pts)
        if self._origin_ns is None:
            self._origin_ns = shown_ns
        buffer.pts, buffer.dts = max(shown_ns - self._origin_ns, 0), Gst.CLOCK_TIME_NONE
        self.feed.emit("push-sample", Gst.Sample.new(buffer, sample.get_caps(), None, None))


class Server:
    def __init__(self, pictures: Any, link: Link) -> None:
        self._pictures = pictures
        self._clients: list[Client] = []
        host, port = host_and_port(link.address, 0)
        feed = element(
            "appsrc", name="feed", is_live=True, format="time", max_bytes=BACKLOG_BYTES,
            leaky_type="downstream",
        )
        payloader = element(f"rtp{link.codec}pay", name="pay0", pt=PAYLOAD_TYPE)
        factory = GstRtspServer.RTSPMediaFactory()
        factory.set_launch(f"( {' '.join(chain(feed, payloader))} )")
        factory.connect("media-configure", self._welcome)
        self._server = GstRtspServer.RTSPServer(address=resolved(host)[1], service=str(port))
        # A client waits on a thread for its first keyframe, and by default all share one.
        self._server.get_thread_pool().set_max_threads(THREADS)
        self._server.get_mount_points().add_factory(urlsplit(link.address).path or "/", factory)
        try:
            self._source = self._server.create_source(None)
        except GLib.Error as error:
            raise Failure(f"cannot serve {link.address}: {error.message}") from None
        self._loop = GLib.MainLoop(GLib.MainContext())
        self._source.attach(self._loop.get_context())
        threading.Thread(target=self._loop.run, daemon=True).start()
        pictures.connect("new-sample", self._hand_out)
        print(f"{LISTENING}{self._server.get_bound_port()}", file=sys.stderr, flush=True)

    def _welcome(self, _factory: Any, media: Any) -> None:
        client = Client(media.get_element().get_by_name("feed"))
        # The pictures come at their own pace.
        media.set_rate_control(False)
        media.connect("unprepared", lambda _: self._clients.remove(client))
        self._clients.append(client)
        request_keyframe(self._pictures)

    def _hand_out(self, _sink: Any) -> Any:
        sample = self._pictures.emit("pull-sample")
        for client in list(self._clients) if sample else ():
            client.push(sample)
        return Gst.FlowReturn.OK

    def say_goodbye(self) -> None:
        # A client stops reading media at the goodbye, which comes by another socket.
        time.sleep(LAST_PICTURE_SECONDS if self._clients else 0)
        for client in list(self._clients):
            client.feed.emit("end-of-stream")
        deadline = time.monotonic() + GOODBYE_SECONDS
        while self._clients and time.monotonic() < deadline:
            time.sleep(0.05)

    def stop(self) -> None:
        self._source.destroy()
        self._loop.quit()
