"""How a coded stream travels: one entry for each URI scheme and each kind of file."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

from .description import Words, chain, element
from .errors import Failure
from .sources import existing_file

# The name of the element that takes packets from the network, in a receiver that has one.
NETWORK_SOURCE = "network"
RTP_PAYLOAD_TYPE = 96


@dataclass(frozen=True)
class Link:
    address: str
    codec: str
    latency_ms: int = 0


@dataclass(frozen=True)
class Transport:
    sink: Callable[[Link], Words]  # Follows mvdenc.
    source: Callable[[Link], Words]  # Leads to mvddec.


def host_and_port(address: str, least_port: int) -> tuple[str, int]:
    try:
        parts = urlsplit(address)
        if parts.hostname and parts.port is not None and parts.port >= least_port:
            return parts.hostname, parts.port
    except ValueError:
        pass
    raise Failure(
        f"'{address}' needs a host and a port from {least_port} to 65535, "
        "as in rtp://127.0.0.1:5004"
    )


def parser(codec: str) -> Words:
    # Headers go with every keyframe, for receivers that join late. The payloader could add them
    # too, but it corrupts pictures of several slices when it does.
    return element(f"{codec}parse", config_interval=-1)


def rtp_sink(link: Link) -> Words:
    host, port = host_and_port(link.address, 1)
    return chain(
        parser(link.codec),
        element(f"rtp{link.codec}pay", pt=RTP_PAYLOAD_TYPE),
        element("udpsink", host=host, port=port),
    )


def receive_buffer_bytes() -> int:
    """A keyframe comes as one burst. Asking for more than the system allows brings a warning."""
    try:
        return min(int(Path("/proc/sys/net/core/rmem_max").read_text()), 8 << 20)
    except OSError:
        return 0


def rtp_source(link: Link) -> Words:
    host, port = host_and_port(link.address, 0)
    return chain(
        element(
            "udpsrc", name=NETWORK_SOURCE, address=host, port=port, reuse=False,
            buffer_size=receive_buffer_bytes(),
        ),
        [f"application/x-rtp,media=video,clock-rate=90000,encoding-name={link.codec.upper()}"],
        element("rtpjitterbuffer", latency=link.latency_ms),
        [f"rtp{link.codec}depay"],
    )


def file_sink(name: str) -> Words:
    # Not waiting for a first frame lets a file share a tee with sinks that do.
    return element("filesink", {"async": False}, location=Path(name).absolute())


def container_sink(muxer: str, link: Link) -> Words:
    return chain(parser(link.codec), [muxer], file_sink(link.address))


def raw_sink(codec: str, link: Link) -> Words:
    if codec != link.codec:
        raise Failure(f"'{link.address}' is a name for {codec}, but the codec is {link.codec}")
    caps = f"video/x-{codec},stream-format=byte-stream"
    return chain(parser(codec), [caps], file_sink(link.address))


def file_source(reader: str, link: Link) -> Words:
    return chain(element("filesrc", location=existing_file(link.address)), [reader])


def container(muxer: str, demuxer: str) -> Transport:
    return Transport(partial(container_sink, muxer), partial(file_source, demuxer))


def raw(codec: str) -> Transport:
    return Transport(partial(raw_sink, codec), partial(file_source, f"{codec}parse"))


CONTAINERS = {
    ".mkv": container("matroskamux", "matroskademux"),
    ".mp4": container("mp4mux", "qtdemux"),
    ".ts": container("mpegtsmux", "tsdemux"),
}
TRANSPORTS = {
    "rtp://": Transport(rtp_sink, rtp_source),
    **CONTAINERS,
    ".h264": raw("h264"),
    ".264": raw("h264"),
    ".h265": raw("h265"),
    ".265": raw("h265"),
    ".hevc": raw("h265"),
}


def transport_for(address: str) -> Transport:
    scheme, separator, _ = address.partition("://")
    key = (scheme + separator if separator else Path(address).suffix).lower()
    if key not in TRANSPORTS:
        raise Failure(f"cannot tell how to carry '{address}'; use one of {' '.join(TRANSPORTS)}")
    return TRANSPORTS[key]
