"""From the RTP packets of whichever sender is the newest to its coded pictures."""

import time
from collections.abc import Callable
from typing import Any

from ..description import chain, element
from ..pipeline import Gst, Pipeline
from .link import Link, request_keyframe

REQUEST_SECONDS = 0.5
MOST_SENDERS = 64
RTP_HEADER = 12
# Of H.265: slices, parameter sets, delimiter, SEI, and RFC 7798's aggregates and fragments. No
# packet of H.264 starts with one of them and a second byte as low as H.265's.
H265_TYPES = {0, 1, 2, 8, 9, 19, 20, 21, 32, 33, 34, 35, 39, 40, 48, 49}
OPUS_FIELDS = "clock-rate=48000,encoding-name=OPUS"


def codec_of(packet: bytes) -> str:
    start = RTP_HEADER + 4 * (packet[0] & 0x0F)
    if packet[0] & 0x10:
        start += 4 + 4 * int.from_bytes(packet[start + 2:start + 4], "big")
    first, second = (packet[start:start + 2] + bytes(2))[:2]
    return "h265" if first % 2 == 0 and first >> 1 in H265_TYPES and 0 < second < 8 else "h264"


def video_caps(link: Link, codec: str) -> str:
    return (f"application/x-rtp,media=video,clock-rate=90000,encoding-name={codec.upper()},"
            f"rtcp-fb-nack-pli=true,rtcp-fb-ccm-fir=true,{link.video_fields or 'payload=96'}")


class Depayloading:
    """A sender that restarts has a new identifier, for which rtpbin makes a new pad."""

    def __init__(self, pipeline: Pipeline, link: Link, on_sender: Callable[[], None]) -> None:
        self._pipeline, self._link, self._on_sender = pipeline, link, on_sender
        self._codecs: dict[int, str] = {}
        self._pad: Any = None
        media = pipeline.find(link.name("media")).get_static_pad("src")
        media.add_probe(Gst.PadProbeType.BUFFER, self._note_packet)
        pipeline.find("demux").connect("request-pt-map", self._caps_of)
        pipeline.find("demux").connect("pad-added", self._follow)

    def _note_packet(self, _pad: Any, probed: Any) -> Any:
        start = probed.get_buffer().extract_dup(0, 128)
        sender = int.from_bytes(start[8:RTP_HEADER], "big")
        if len(start) > RTP_HEADER and sender not in self._codecs:
            if len(self._codecs) >= MOST_SENDERS:
                self._codecs.clear()
            self._codecs[sender] = codec_of(start)
            self._on_sender()
        return Gst.PadProbeReturn.OK

    def _caps_of(self, _bin: Any, session: int, payload_type: int) -> Any:
        sound = f"application/x-rtp,media=audio,{self._link.sound_fields or OPUS_FIELDS}"
        caps = sound if session == 1 else video_caps(self._link, self._link.codec)
        return Gst.Caps.from_string(f"{caps},payload={payload_type}")

    def _follow(self, _bin: Any, pad: Any) -> None:
        if not pad.get_name().startswith("recv_rtp_src_0_"):
            return
        codec = self._codecs.get(int(pad.get_name().split("_")[4]), self._link.codec)
        inlet = self._pipeline.find(self._link.name("depayloaded")).get_static_pad("sink")
        if self._pad is not None:
            self._pad.add_probe(Gst.PadProbeType.DATA_DOWNSTREAM,
                                lambda *_: Gst.PadProbeReturn.DROP)
            inlet.get_peer().unlink(inlet)
        self._pad = pad
        named = element("capssetter", caps=f"application/x-rtp,encoding-name={codec.upper()}")
        branch = self._pipeline.add(chain(named, element(f"rtp{codec}depay", name="depay")), pad)
        depayloader = branch.get_by_name("depay")
        outlet = Gst.GhostPad.new("src", depayloader.get_static_pad("src"))
        outlet.set_active(True)
        branch.add_pad(outlet)
        outlet.link(inlet)
        KeyframeRequests(depayloader)
        DistinctTimes(depayloader)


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
