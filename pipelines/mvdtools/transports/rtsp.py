"""RTSP, as a client. `rtsp_server` has the other end."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..description import Sink, Words, chain, element
from ..errors import Failure
from ..passwords import login_of
from ..pipeline import Gst, Pipeline
from .link import Link, Transport

LATENCY_MS = 100


class DistinctTimes:
    """While it adapts to the sender's clock, a jitter buffer can give several pictures one time.

    The parser would then leave them with none, which muxers refuse.
    """

    def __init__(self, depayloader: Any) -> None:
        self._came = self._left = -1
        depayloader.get_static_pad("src").add_probe(Gst.PadProbeType.BUFFER, self._note)

    def _note(self, pad: Any, probed: Any) -> Any:
        buffer = probed.get_buffer()
        came = buffer.pts
        if not self._came <= came <= self._left < Gst.CLOCK_TIME_NONE:
            self._came = self._left = came
            return Gst.PadProbeReturn.OK
        self._came, self._left = came, self._left + Gst.MSECOND
        # Python may not change a probe's buffer, so a copy goes in its place.
        later = buffer.copy_deep()
        later.pts = self._left
        pad.get_peer().chain(later)
        return Gst.PadProbeReturn.DROP


def sink(_link: Link) -> Sink:
    raise Failure("no gst-launch line can serve RTSP; print one for another destination")


def source(link: Link) -> Words:
    login = login_of(link.address)
    credentials = {"user-id": login.user, "user-pw": login.password} if login.password else {}
    client = element("rtspsrc", credentials, name="demux", location=login.address,
                     latency=link.latency_ms or LATENCY_MS)
    unpack = element("parsebin", name=link.name("unpack"))
    return chain(client, ["application/x-rtp,media=video"], unpack)


@contextmanager
def while_receiving(pipeline: Pipeline, link: Link) -> Iterator[None]:
    def note(_bin: Any, member: Any) -> None:
        if "Depayloader" in member.get_metadata("klass"):
            DistinctTimes(member)

    pipeline.find(link.name("unpack")).connect("element-added", note)
    yield


RTSP = Transport(sink, source, while_receiving=while_receiving, is_connection=True)
