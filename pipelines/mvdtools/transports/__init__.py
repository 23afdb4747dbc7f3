"""How a coded stream travels: one entry for each URI scheme and each kind of file."""

from pathlib import Path

from ..errors import Failure
from ..guards import STANDARD_STREAM
from . import files, relays, rtp, rtsp, srt
from .files import CONTAINERS, file_sink
from .link import Link, Transport

__all__ = ["CONTAINERS", "Link", "file_sink", "transport_for"]

TRANSPORTS = {
    "rtp://": rtp.RTP,
    "srt://": srt.SRT,
    "rtsp://": rtsp.RTSP,
    "rtmp://": relays.RTMP,
    "rtmps://": relays.RTMP,
    "http://": relays.ANY_URI,
    "https://": relays.ANY_URI,
    "file://": relays.ANY_URI,
    **CONTAINERS,
    STANDARD_STREAM: files.STANDARD_STREAMS,
    ".h264": files.raw("h264"),
    ".264": files.raw("h264"),
    ".h265": files.raw("h265"),
    ".265": files.raw("h265"),
    ".hevc": files.raw("h265"),
}


def transport_for(address: str, is_sending: bool = False) -> Transport:
    scheme, separator, _ = address.partition("://")
    key = (scheme + separator if separator else Path(address).suffix or address).lower()
    if key not in TRANSPORTS:
        known = (k for k in TRANSPORTS if not is_sending or k != "file://")
        raise Failure(f"cannot tell how to carry '{address}'; use one of {' '.join(known)}")
    return TRANSPORTS[key]
