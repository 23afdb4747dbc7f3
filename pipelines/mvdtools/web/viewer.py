"""One viewer's WebRTC connection, in a pipeline of its own."""

import secrets
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import gi

from ..description import Sink, chain, element
from ..errors import Failure
from ..inlets import Piece, Seat, fed
from ..pipeline import Gst, Pipeline
from ..sound import OPUS_DELAY_NS, opus
from ..transports.link import Link
from .offer import TWCC, BadOffer, Offer

gi.require_version("GstSdp", "1.0")
gi.require_version("GstWebRTC", "1.0")
from gi.repository import GstSdp, GstWebRTC  # noqa: E402

# With SRTP, an extension and a repair's header, it fits any tunnel.
PACKET_BYTES = 1150
SOUND_HEADERS_KBIT = 20
BACKLOG_PICTURES = 60
ANSWER_SECONDS = 8
GATHERING_SECONDS = 3
# A browser reports several times a second.
SILENT_SECONDS = 15


@dataclass(frozen=True)
class Ice:
    stun: str = ""
    turn: str = ""


def sink_for(offer: Offer, link: Link, has_sound: bool) -> Sink:
    def stream(payloader: str, payload: int, fields: str, **more: object) -> list[str]:
        source = secrets.randbits(31)
        caps = f"application/x-rtp,payload={payload},ssrc=(uint){source},{fields}"
        return chain(element(payloader, None, pt=payload, ssrc=source, **more),
                     element("capsfilter", caps=caps), ["rtc."])

    has_sound = has_sound and offer.sound_payload is not None
    fields = ("media=video,encoding-name=H264,clock-rate=90000,rtcp-fb-nack=true,"
              "rtcp-fb-nack-pli=true,rtcp-fb-ccm-fir=true")
    if offer.twcc_extension:
        fields += f',rtcp-fb-transport-cc=true,extmap-{offer.twcc_extension}="{TWCC}"'
    floor = {"min-bitrate": link.least_kbit} if link.least_kbit else {}
    video = chain(
        element("mvdtwcc", floor, name="link", bitrate=link.most_kbit,
                other_bitrate=has_sound * (link.sound_kbit + SOUND_HEADERS_KBIT)),
        stream("rtph264pay", offer.video_payload, fields, mtu=PACKET_BYTES,
               aggregate_mode="zero-latency"))
    sound = stream("rtpopuspay", offer.sound_payload or 0,
                   "media=audio,encoding-name=OPUS,clock-rate=48000")
    return Sink(video, chain(opus(link.sound_kbit), sound) if has_sound else [], OPUS_DELAY_NS)


def reply_to(rtc: Any, signal: str, argument: Any) -> Any:
    done = threading.Event()
    promise = Gst.Promise.new_with_change_func(lambda *_: done.set(), None)
    rtc.emit(signal, argument, promise)
    if not done.wait(ANSWER_SECONDS):
        raise Failure("The sender is too busy to answer.")
    reply = promise.get_reply()
    if reply is not None and reply.has_field("error"):
        raise BadOffer(f"The offer was refused: {reply.get_value('error').message}")
    return reply and reply.copy()


def confine(rtc: Any, address: str) -> None:
    """To the address by which the viewer reached us, with no search for routers."""
    ice = rtc.get_property("ice-agent")
    if ice.__grefcount__ == 1:
        ice._ref()  # GStreamer 1.22.0 leaves it floating, so Python has taken the only reference.
    ice.emit("add-local-ip-address", address)
    ice.get_property("agent").set_properties(upnp=False, ice_tcp=False)


class Viewer:
    def __init__(self, offer: Offer, link: Link, has_sound: bool, ice: Ice) -> None:
        servers = {"stun-server": ice.stun, "turn-server": ice.turn}
        rtc = element("webrtcbin", {name: uri for name, uri in servers.items() if uri}, name="rtc",
                      bundle_policy="max-bundle", latency=0)
        self._pipeline = Pipeline(rtc + fed(sink_for(offer, link, has_sound), has_sound, 0))
        self._pipeline.shows_warnings = False
        self._offer = offer
        self._seat = Seat(self._pipeline.find, BACKLOG_PICTURES)
        self._is_connected = self._is_over = False
        self._heard_at = time.monotonic()

    def answer(self, address: str) -> str:
        """Starts the connection. It must be closed if this fails."""
        rtc = self._pipeline.find("rtc")
        confine(rtc, address)
        rtc.emit("get-transceiver", 0).set_property("do-nack", True)
        for index in range(len(rtc.sinkpads)):
            rtc.emit("get-transceiver", index).set_property(
                "direction", GstWebRTC.WebRTCRTPTransceiverDirection.SENDONLY)
        self._pipeline.__enter__()
        _, message = GstSdp.SDPMessage.new_from_text(self._offer.sdp)
        reply_to(rtc, "set-remote-description",
                 GstWebRTC.WebRTCSessionDescription.new(GstWebRTC.WebRTCSDPType.OFFER, message))
        reply = reply_to(rtc, "create-answer", None)
        reply_to(rtc, "set-local-description", reply.get_value("answer"))
        deadline = time.monotonic() + GATHERING_SECONDS
        while (rtc.get_property("ice-gathering-state") != GstWebRTC.WebRTCICEGatheringState.COMPLETE
               and time.monotonic() < deadline):
            time.sleep(0.005)
        description = rtc.get_property("local-description")
        return self._offer.completed(description.sdp.as_text())

    def watch(self) -> None:
        """Until the viewer has gone."""
        rtc, states = self._pipeline.find("rtc"), GstWebRTC.WebRTCPeerConnectionState
        rtpbin = rtc.get_by_name("rtpbin")
        handler = rtpbin.connect("on-ssrc-active", self._hear)
        with suppress(Failure):
            while not self._is_over and time.monotonic() - self._heard_at < SILENT_SECONDS:
                self._pipeline.poll(10 * Gst.MSECOND * (5 if self._is_connected else 1))
                state = rtc.get_property("connection-state")
                if state == states.CONNECTED and not self._is_connected:
                    # Pictures come at their own pace.
                    for member in rtc.children:
                        if member.get_name().startswith("clocksync"):
                            member.set_property("sync", False)
                    self._is_connected = True
                self._is_over |= state in (states.FAILED, states.CLOSED)
        rtpbin.disconnect(handler)

    def _hear(self, *_: object) -> None:
        self._heard_at = time.monotonic()

    def dismiss(self) -> None:
        self._is_over = True

    def close(self) -> None:
        self._is_over = True
        self._pipeline.__exit__()

    def take_video(self, piece: Piece, ask: Callable[[Any], None]) -> bool:
        """False while it waits for a keyframe."""
        return not self._is_connected or self._is_over or self._seat.take_video(piece, ask)

    def take_sound(self, piece: Piece) -> None:
        if not self._is_over:
            self._seat.take_sound(piece)

    def stats(self) -> dict[str, object]:
        return self._pipeline.stats("link") if self._seat.inlets else {}
