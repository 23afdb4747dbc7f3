"""What all transports share."""

import socket
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

from ..description import Sink, Words, chain, element
from ..errors import Failure
from ..inlets import keyframe_request
from ..pipeline import Pipeline
from ..sound import AAC_DELAY_NS, aac

# Starts the line that tells a parent process that packets may now be sent, and to which port.
LISTENING = "Listening on port "


@dataclass(frozen=True)
class Link:
    address: str
    codec: str
    latency_ms: int | None = None  # None for the transport's default.
    fec: int = 0  # One repair packet for this many; 0 for none.
    number: int = 0  # Tells a pipeline's links apart.
    is_printed: bool = False  # The pipeline is for gst-launch, where no service runs.
    sound_kbit: int = 64  # 0 where there is no room for sound.
    needs_parser: bool = True
    most_kbit: int = 0  # The ceiling; 0 does not adapt.
    least_kbit: int = 0  # 0 for the usual floor.
    key: str = ""  # For SRTP.
    hold: str = "auto"
    # From an SDP file: the fields of RTP caps, and the sound's port.
    video_fields: str = ""
    sound_fields: str = ""
    sound_port: int = 0

    def name(self, role: str) -> str:
        """Of one of this link's elements."""
        return f"{role}{self.number}"


Service = Callable[[Pipeline, Link], AbstractContextManager[None]]


def no_service(_pipeline: Pipeline, _link: Link) -> AbstractContextManager[None]:
    return nullcontext()


Measure = Callable[[Pipeline, Link], dict[str, object]]


def no_stats(_pipeline: Pipeline, _link: Link) -> dict[str, object]:
    return {}


@dataclass(frozen=True)
class Transport:
    sink: Callable[[Link], Sink]  # Follows mvdenc.
    source: Callable[[Link], Words]  # Leads to mvddec. Sound comes from an element named demux.
    # What a gst-launch line cannot say. Each is entered before the pipeline plays.
    while_sending: Service = no_service
    while_receiving: Service = no_service
    # Whether the source, told to end, does so at once, after passing on what it holds.
    drains: bool = False
    is_connection: bool = False  # When it ends or falls silent, another is made.
    has_fixed_headers: bool = False
    meets_players: bool = False  # Stock players are likely to open it.
    # The fields of the stats of mvdrtpsink and mvdrtpsrc, as far as the transport knows them.
    sender_stats: Measure = no_stats
    receiver_stats: Measure = no_stats


def muxed(link: Link, muxer: Words, sink: Words) -> Sink:
    name = link.name("mux")
    return Sink(
        chain(parser(link.codec) if link.needs_parser else [], [*muxer, f"name={name}"], sink),
        chain(aac(link.sound_kbit), [f"{name}."]), AAC_DELAY_NS)


def host_and_port(address: str, least_port: int = 1, most_port: int = 65535) -> tuple[str, int]:
    try:
        parts = urlsplit(address)
        if parts.hostname and parts.port is not None and least_port <= parts.port <= most_port:
            return parts.hostname, parts.port
    except ValueError:
        pass
    raise Failure(
        f"'{address}' needs a host and a port from {least_port} to {most_port}, "
        f"as in {address.partition(':')[0]}://127.0.0.1:5004"
    )


def resolved(host: str) -> tuple[socket.AddressFamily, str]:
    """IPv4 where the name has both, so that the two ends of a link choose alike."""
    try:
        family, *_, address = min(socket.getaddrinfo(host, None, type=socket.SOCK_DGRAM))
    except (socket.gaierror, UnicodeError) as error:
        raise Failure(f"cannot find the host '{host}': {error}") from None
    return family, str(address[0])


def parser(codec: str) -> Words:
    # Headers go with every keyframe, for receivers that join late. The payloader could add them
    # too, but it corrupts pictures of several slices when it does.
    return element(f"{codec}parse", config_interval=-1)


def request_keyframe(downstream: Any) -> None:
    """Asks whatever feeds that element."""
    downstream.get_static_pad("sink").push_event(keyframe_request())
