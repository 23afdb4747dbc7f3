"""RTP on a port, RTCP on the next, and repair packets four above.

A receiver sends its RTCP to wherever the sender's came from, so neither needs the other's port.
"""

import ipaddress
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from ..description import Words, chain, element
from ..errors import Failure
from ..pipeline import Gst, GstNet, Pipeline
from .link import Link, Transport, host_and_port, parser, request_keyframe, resolved

PAYLOAD_TYPE = 96
RTCP_OFFSET = 1
FEC_OFFSET = 4  # Where SMPTE 2022-1 puts the repair packets of rows.
MOST_PORT = 65535 - FEC_OFFSET
LATENCY_MS = 50
REPAIR_LATENCY_MS = 200
REQUEST_SECONDS = 0.5
GOODBYE_SECONDS = 0.5
# Starts the line that tells a parent process that packets may now be sent, and to which port.
LISTENING = "Listening on port "
UNTIMED = {"sync": False, "async": False}


def own_address(host: str) -> str:
    """The one from which this machine reaches `host`. Nothing is sent."""
    family, address = resolved(host)
    with socket.socket(family, socket.SOCK_DGRAM) as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        try:
            probe.connect((address, 9))
        except OSError as error:
            raise Failure(f"cannot reach {host}: {error.strerror}") from None
        return str(probe.getsockname()[0])


def free_port(host: str) -> int:
    """One whose neighbours for RTCP and repair are free too."""
    family, address = resolved(host)
    for _ in range(100):
        with ExitStack() as stack:
            first, *others = (
                stack.enter_context(socket.socket(family, socket.SOCK_DGRAM)) for _ in range(3)
            )
            first.bind((address, 0))
            port = int(first.getsockname()[1])
            try:
                for other, offset in zip(others, (RTCP_OFFSET, FEC_OFFSET)):
                    other.bind((address, port + offset))
            except (OSError, OverflowError):
                continue
            if port % 2 == 0:
                return port
    raise Failure(f"found no free ports on {host}")


def sink(link: Link) -> Words:
    host, port = host_and_port(link.address, 1, MOST_PORT)
    address = resolved(host)[1]
    rtp, fec = link.name("rtp"), link.name("fec")
    # GStreamer's repair elements take no other source identifier.
    identity = {"ssrc": 0} if link.fec else {}
    words = chain(
        parser(link.codec),
        element(f"rtp{link.codec}pay", identity, pt=PAYLOAD_TYPE),
        element("rtprtxqueue", max_size_packets=0, max_size_time=2000) if link.retransmit else [],
        [f"{rtp}.send_rtp_sink_0"],
    )
    words += element("rtpbin", name=rtp, rtp_profile="avpf")
    protect = element("rtpst2022-1-fecenc", name=fec, columns=link.fec, rows=1,
                      enable_column_fec=False, pt=PAYLOAD_TYPE + 1)
    words += chain(
        [f"{rtp}.send_rtp_src_0"],
        protect if link.fec else [],
        element("udpsink", host=address, port=port),
    )
    if link.fec:
        repair = element("udpsink", UNTIMED, host=address, port=port + FEC_OFFSET)
        words += chain([f"{fec}.fec_1"], repair)
    words += chain(
        [f"{rtp}.send_rtcp_src_0"],
        element("udpsink", UNTIMED, name=link.name("rtcp-out"), host=address,
                port=port + RTCP_OFFSET),
    )
    return words + chain(
        element("udpsrc", name=link.name("rtcp-in"), address=own_address(host), port=0,
                reuse=False, caps="application/x-rtcp"),
        [f"{rtp}.recv_rtcp_sink_0"],
    )


def receive_buffer_bytes() -> int:
    """A keyframe comes as one burst. Asking for more than the system allows brings a warning."""
    try:
        return min(int(Path("/proc/sys/net/core/rmem_max").read_text()), 8 << 20)
    except OSError:
        return 0


def source(link: Link) -> Words:
    host, port = host_and_port(link.address, 0, MOST_PORT)
    address = resolved(host)[1]
    port = port or free_port(host)
    rtp, fec = link.name("rtp"), link.name("fec")

    def listener(role: str, offset: int, caps: str) -> Words:
        return element(
            "udpsrc", name=link.name(role), address=address, port=port + offset, caps=caps,
            reuse=ipaddress.ip_address(address).is_multicast, buffer_size=receive_buffer_bytes(),
        )

    latency = link.latency_ms or (REPAIR_LATENCY_MS if link.retransmit or link.fec else LATENCY_MS)
    words = element(
        "rtpbin", name=rtp, rtp_profile="avpf", latency=latency, do_retransmission=link.retransmit
    )
    media = (
        f"application/x-rtp,media=video,clock-rate=90000,encoding-name={link.codec.upper()},"
        f"payload={PAYLOAD_TYPE},rtcp-fb-nack-pli=true,rtcp-fb-ccm-fir=true"
    )
    words += chain(
        listener("media", 0, media),
        element("rtpst2022-1-fecdec", name=fec) if link.fec else [],
        [f"{rtp}.recv_rtp_sink_0"],
    )
    if link.fec:
        words += chain(listener("repair", FEC_OFFSET, "application/x-rtp"), [f"{fec}.fec_0"])
    words += chain(
        listener("rtcp-in", RTCP_OFFSET, "application/x-rtcp"), [f"{rtp}.recv_rtcp_sink_0"]
    )
    words += chain(
        [f"{rtp}.send_rtcp_src_0"], element("multiudpsink", UNTIMED, name=link.name("rtcp-out"))
    )
    return words + chain([f"{rtp}."], element(f"rtp{link.codec}depay", name=link.name("depay")))


@contextmanager
def share_rtcp_socket(pipeline: Pipeline, link: Link) -> Iterator[None]:
    incoming, outgoing = (pipeline.find(link.name(role)) for role in ("rtcp-in", "rtcp-out"))
    pipeline.open(incoming)
    shared = incoming.get_property("used-socket")
    is_v6 = shared.get_family() == socket.AF_INET6
    outgoing.set_property("socket-v6" if is_v6 else "socket", shared)
    outgoing.set_property("close-socket", False)
    # Feedback that waits for the regular report, seconds away, comes too late to be of use.
    session = pipeline.find(link.name("rtp")).emit("get-internal-session", 0)
    session.set_property("rtcp-min-interval", Gst.SECOND // 2)
    yield


@contextmanager
def while_sending(pipeline: Pipeline, link: Link) -> Iterator[None]:
    # In GStreamer 1.22 the RTCP branch never ends if its goodbye leaves too soon after the media.
    inlet = pipeline.find(link.name("rtcp-out")).get_static_pad("sink")
    ending = threading.Timer(GOODBYE_SECONDS, lambda: inlet.send_event(Gst.Event.new_eos()))

    def note(_pad: Any, probed: Any) -> Any:
        if probed.get_event().type != Gst.EventType.EOS:
            return Gst.PadProbeReturn.OK
        ending.start()
        return Gst.PadProbeReturn.REMOVE

    media = pipeline.find(link.name("rtp")).get_static_pad("send_rtp_src_0")
    media.add_probe(Gst.PadProbeType.EVENT_DOWNSTREAM, note)
    with share_rtcp_socket(pipeline, link):
        try:
            yield
        finally:
            ending.cancel()


def answer_the_sender(incoming: Any, outgoing: Any) -> None:
    def note(_pad: Any, probed: Any) -> Any:
        origin = GstNet.buffer_get_net_address_meta(probed.get_buffer()).addr
        client = f"{origin.get_address().to_string()}:{origin.get_port()}"
        if outgoing.get_property("clients") != client:
            outgoing.emit("clear")
            outgoing.emit("add", origin.get_address().to_string(), origin.get_port())
        return Gst.PadProbeReturn.OK

    incoming.get_static_pad("src").add_probe(Gst.PadProbeType.BUFFER, note)


def follow_the_newest_sender(rtpbin: Any, depayloader: Any) -> None:
    """A sender that restarts has a new identifier, for which rtpbin makes a new pad."""
    inlet = depayloader.get_static_pad("sink")

    def relink(_bin: Any, pad: Any) -> None:
        old = inlet.get_peer()
        if not pad.get_name().startswith("recv_rtp_src") or old == pad:
            return
        if old is not None:
            old.add_probe(Gst.PadProbeType.DATA_DOWNSTREAM, lambda *_: Gst.PadProbeReturn.DROP)
            old.unlink(inlet)
        pad.link(inlet)

    rtpbin.connect("pad-added", relink)


class KeyframeRequests:
    """After joining or a loss, asks until a keyframe comes. rtph265depay cannot do so itself."""

    def __init__(self, depayloader: Any) -> None:
        self._damaged = True
        self._next_request = 0.0
        depayloader.get_static_pad("sink").add_probe(Gst.PadProbeType.BUFFER, self._note_packet)
        depayloader.get_static_pad("src").add_probe(Gst.PadProbeType.BUFFER, self._note_picture)

    def _note_packet(self, _pad: Any, probed: Any) -> Any:
        self._damaged |= probed.get_buffer().has_flags(Gst.BufferFlags.DISCONT)
        return Gst.PadProbeReturn.OK

    def _note_picture(self, pad: Any, probed: Any) -> Any:
        self._damaged &= probed.get_buffer().has_flags(Gst.BufferFlags.DELTA_UNIT)
        if self._damaged and time.monotonic() >= self._next_request:
            self._next_request = time.monotonic() + REQUEST_SECONDS
            request_keyframe(pad.get_parent_element())
        return Gst.PadProbeReturn.OK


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


@contextmanager
def while_receiving(pipeline: Pipeline, link: Link) -> Iterator[None]:
    def find(role: str) -> Any:
        return pipeline.find(link.name(role))

    answer_the_sender(find("rtcp-in"), find("rtcp-out"))
    follow_the_newest_sender(find("rtp"), find("depay"))
    KeyframeRequests(find("depay"))
    DistinctTimes(find("depay"))
    for role in ("media", "repair") if link.fec else ("media",):
        pipeline.open(find(role))
    with share_rtcp_socket(pipeline, link):
        print(f"{LISTENING}{find('media').get_property('port')}", file=sys.stderr, flush=True)
        yield


RTP = Transport(sink, source, while_sending, while_receiving, drains=True)
