"""RTP on a port, RTCP on the next, sound on the two after, and repair packets four above.

A receiver sends its RTCP to wherever the sender's came from, so neither needs the other's port.
"""

import ipaddress
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..description import Sink, Words, chain, element
from ..errors import Failure
from ..feed import UNTIMED
from ..messages import say
from ..pipeline import Gst, GstNet, Pipeline
from ..sound import OPUS_DELAY_NS, opus
from .depayloading import Depayloading, video_caps
from .link import LISTENING, Link, Transport, host_and_port, parser, resolved

PAYLOAD_TYPE = 96
SOUND_PAYLOAD_TYPE = 111
RTCP_OFFSET = 1
SOUND_OFFSET = 2
FEC_OFFSET = 4  # Where SMPTE 2022-1 puts the repair packets of rows.
MOST_PORT = 65535 - FEC_OFFSET
LATENCY_MS = 50
REPAIR_LATENCY_MS = 200
GOODBYE_SECONDS = 0.5
SOUND_SECONDS = 2
# Sound and picture are brought together in steps, so that time never runs backwards.
SYNC_STEP_NS = 4_000_000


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


def is_free(address: str, port: int) -> bool:
    with socket.socket(resolved(address)[0], socket.SOCK_DGRAM) as trial:
        trial.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR,
                         ipaddress.ip_address(address).is_multicast)
        try:
            trial.bind((address, port))
        except OSError:
            return False
    return True


def free_port(host: str) -> int:
    """One whose neighbours for RTCP, sound and repair are free too."""
    family, address = resolved(host)
    for _ in range(100):
        with socket.socket(family, socket.SOCK_DGRAM) as first:
            first.bind((address, 0))
            port = int(first.getsockname()[1])
        if port % 2 == 0 and port <= MOST_PORT and all(
                is_free(address, port + offset) for offset in range(1, FEC_OFFSET + 1)):
            return port
    raise Failure(f"found no free ports on {host}")


def sink(link: Link) -> Sink:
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
        element("udpsink", host=address, port=port, sync=False),
    )
    if link.fec:
        repair = element("udpsink", UNTIMED, host=address, port=port + FEC_OFFSET)
        words += chain([f"{fec}.fec_1"], repair)
    words += chain(
        [f"{rtp}.send_rtcp_src_0"],
        element("udpsink", UNTIMED, name=link.name("rtcp-out"), host=address,
                port=port + RTCP_OFFSET),
    )
    words += chain(
        element("udpsrc", name=link.name("rtcp-in"), address=own_address(host), port=0,
                reuse=False, caps="application/x-rtcp"),
        [f"{rtp}.recv_rtcp_sink_0"],
    )
    sound = chain(opus(link.sound_kbit), element("rtpopuspay", pt=SOUND_PAYLOAD_TYPE),
                  [f"{rtp}.send_rtp_sink_1"])
    for pad, offset in (("rtp", SOUND_OFFSET), ("rtcp", SOUND_OFFSET + RTCP_OFFSET)):
        sound += chain([f"{rtp}.send_{pad}_src_1"],
                       element("udpsink", UNTIMED, name=link.name(f"sound-{pad}"), host=address,
                               port=port + offset))
    return Sink(words, sound, OPUS_DELAY_NS)


def receive_buffer_bytes() -> int:
    """A keyframe comes as one burst. Asking for more than the system allows brings a warning."""
    try:
        return min(int(Path("/proc/sys/net/core/rmem_max").read_text()), 8 << 20)
    except OSError:
        return 0


def listener_on(address: str, port: int, **more: object) -> Words:
    return element("udpsrc", more, address=address, port=port, buffer_size=receive_buffer_bytes(),
                   reuse=ipaddress.ip_address(address).is_multicast)


def source(link: Link) -> Words:
    host, port = host_and_port(link.address, 0, MOST_PORT)
    address = resolved(host)[1]
    port = port or free_port(host)
    rtp, fec = "demux", link.name("fec")

    def listener(role: str, offset: int, caps: str) -> Words:
        return listener_on(address, port + offset, name=link.name(role), caps=caps)

    latency = link.latency_ms or (REPAIR_LATENCY_MS if link.retransmit or link.fec else LATENCY_MS)
    words = element(
        "rtpbin", name=rtp, rtp_profile="avpf", latency=latency, do_retransmission=link.retransmit,
        max_ts_offset_adjustment=SYNC_STEP_NS,
    )
    media = video_caps(link, link.codec) if link.is_printed else "application/x-rtp"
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
    if link.is_printed:
        return words + chain([f"{rtp}."], [f"rtp{link.codec}depay"])
    return words + element("identity", name=link.name("depayloaded"))


def share_rtcp_socket(pipeline: Pipeline, link: Link, rtpbin: Any) -> None:
    incoming, outgoing = (pipeline.find(link.name(role)) for role in ("rtcp-in", "rtcp-out"))
    pipeline.open(incoming)
    shared = incoming.get_property("used-socket")
    is_v6 = shared.get_family() == socket.AF_INET6
    outgoing.set_property("socket-v6" if is_v6 else "socket", shared)
    outgoing.set_property("close-socket", False)
    # Feedback that waits for the regular report, seconds away, comes too late to be of use. The
    # reports also put the sound in step with the picture.
    for number in (0, 1):
        if session := rtpbin.emit("get-internal-session", number):
            session.set_property("rtcp-min-interval", Gst.SECOND // 2)


@contextmanager
def while_sending(pipeline: Pipeline, link: Link) -> Iterator[None]:
    # In GStreamer 1.22 the RTCP branch never ends if its goodbye leaves too soon after the media.
    def end_reports() -> None:
        for role in ("rtcp-out", "sound-rtcp"):
            if sink := pipeline.find(link.name(role)):
                sink.get_static_pad("sink").send_event(Gst.Event.new_eos())

    ending = threading.Timer(GOODBYE_SECONDS, end_reports)

    def note(_pad: Any, probed: Any) -> Any:
        if probed.get_event().type != Gst.EventType.EOS:
            return Gst.PadProbeReturn.OK
        ending.start()
        return Gst.PadProbeReturn.REMOVE

    media = pipeline.find(link.name("rtp")).get_static_pad("send_rtp_src_0")
    media.add_probe(Gst.PadProbeType.EVENT_DOWNSTREAM, note)
    share_rtcp_socket(pipeline, link, pipeline.find(link.name("rtp")))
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


class SoundPorts:
    """They are another receiver's, where two stand side by side. So they are taken only when a
    sender comes, and given back if it has no sound.
    """

    def __init__(self, pipeline: Pipeline, link: Link) -> None:
        media, self._rtpbin = pipeline.find(link.name("media")), pipeline.find("demux")
        self._address = media.get_property("address")
        self._port = link.sound_port or media.get_property("port") + SOUND_OFFSET
        self._is_wanted = bool(link.sound_port)
        self._inlets = {kind: self._rtpbin.request_pad_simple(f"recv_{kind}_sink_1")
                        for kind in ("rtp", "rtcp")}
        self._listeners: list[Any] = []
        self._inlets["rtp"].add_probe(Gst.PadProbeType.BUFFER, self._note)

    def _note(self, _pad: Any, _probed: Any) -> Any:
        self._is_wanted = True
        return Gst.PadProbeReturn.REMOVE

    def open(self) -> None:
        ports = (self._port, self._port + RTCP_OFFSET)
        if self._listeners or not all(is_free(self._address, port) for port in ports):
            return
        for (kind, inlet), port in zip(self._inlets.items(), ports):
            listener = Gst.parse_launchv(
                listener_on(self._address, port, caps=f"application/x-{kind}"))
            self._listeners.append(listener)
            self._rtpbin.get_parent().add(listener)
            listener.get_static_pad("src").link(inlet)
            listener.sync_state_with_parent()
        timer = threading.Timer(SOUND_SECONDS, self._close_if_silent)
        timer.daemon = True
        timer.start()

    def _close_if_silent(self) -> None:
        while self._listeners and not self._is_wanted:
            listener = self._listeners.pop()
            listener.set_locked_state(True)
            listener.set_state(Gst.State.NULL)
            if parent := listener.get_parent():
                parent.remove(listener)


@contextmanager
def while_receiving(pipeline: Pipeline, link: Link) -> Iterator[None]:
    def find(role: str) -> Any:
        return pipeline.find(link.name(role))

    answer_the_sender(find("rtcp-in"), find("rtcp-out"))
    Depayloading(pipeline, link, SoundPorts(pipeline, link).open)
    for role in ("media", "repair") if link.fec else ("media",):
        pipeline.open(find(role))
    share_rtcp_socket(pipeline, link, pipeline.find("demux"))
    say(f"{LISTENING}{find('media').get_property('port')}")
    yield


RTP = Transport(sink, source, while_sending, while_receiving, drains=True)
