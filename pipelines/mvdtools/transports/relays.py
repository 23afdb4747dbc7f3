"""To and from other people's servers: RTMP, and HLS or files by URI."""

from ..description import Words, chain, element
from ..errors import Failure
from .link import Link, Transport, parser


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
    return element("uridecodebin", uri=link.address, caps="video/x-h264;video/x-h265")


RTMP = Transport(rtmp_sink, rtmp_source)
ANY_URI = Transport(uri_sink, uri_source)
