"""To and from other people's servers: RTMP, and HLS or files by URI."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..description import Words, chain, element
from ..errors import Failure
from ..pipeline import Gst, Pipeline
from .link import Link, Transport, parser

# From an H.264 sequence parameter set up to the keyframe's first slice.
HEADERS = re.compile(rb"\0\0\x01[\x27\x47\x67].*?(?=\0\0\x01[\x25\x45\x65])", re.DOTALL)


def rtmp_sink(link: Link) -> Words:
    if link.codec != "h264":
        raise Failure(f"RTMP carries h264 only, and the codec is {link.codec}; use SRT or RTSP")
    return chain(
        parser(link.codec),
        element("flvmux", streamable=True),
        element("rtmp2sink", location=link.address),
    )


def rtmp_source(link: Link) -> Words:
    return chain(element("rtmp2src", location=link.address), ["flvdemux"])


def uri_sink(link: Link) -> Words:
    raise Failure(f"'{link.address}' can only be read; send to a file, or by RTMP to a relay")


def uri_source(link: Link) -> Words:
    return element(
        "uridecodebin", name=link.name("reader"), uri=link.address, caps="video/x-h264;video/x-h265"
    )


def send_headers_ahead(inlet: Any) -> None:
    """nginx's HLS has SEI before the parameter sets, and h264parse drops all until it has those."""
    seen = False

    def note(_pad: Any, probed: Any) -> Any:
        nonlocal seen
        if seen:  # The headers pass here too.
            return Gst.PadProbeReturn.OK
        seen = True
        first = probed.get_buffer()
        is_byte_stream = "byte-stream" in inlet.get_current_caps().to_string()
        if is_byte_stream and (headers := HEADERS.search(first.extract_dup(0, first.get_size()))):
            ahead = Gst.Buffer.new_wrapped(headers[0])
            ahead.pts, ahead.dts = first.pts, first.dts
            inlet.chain(ahead)
            first.unset_flags(Gst.BufferFlags.DISCONT)
        return Gst.PadProbeReturn.REMOVE

    inlet.add_probe(Gst.PadProbeType.BUFFER, note)


@contextmanager
def while_reading(pipeline: Pipeline, link: Link) -> Iterator[None]:
    def note(_reader: Any, _bin: Any, member: Any) -> None:
        if member.get_name().startswith("h264parse"):
            send_headers_ahead(member.get_static_pad("sink"))

    pipeline.find(link.name("reader")).connect("deep-element-added", note)
    yield


RTMP = Transport(rtmp_sink, rtmp_source)
ANY_URI = Transport(uri_sink, uri_source, while_receiving=while_reading)
