"""To and from other people's servers: RTMP, and HLS or files by URI."""

from ..arguments import is_page
from ..description import Sink, Words, chain, element
from ..errors import Failure
from .link import Link, Transport, muxed


def rtmp_sink(link: Link) -> Sink:
    if link.codec != "h264":
        raise Failure(f"RTMP carries h264 only, and the codec is {link.codec}; use SRT or RTSP")
    return muxed(link, element("flvmux", streamable=True),
                 element("rtmp2sink", location=link.address, sync=False))


def rtmp_source(link: Link) -> Words:
    return chain(element("rtmp2src", location=link.address), element("flvdemux", name="demux"))


def uri_sink(link: Link) -> Sink:
    if is_page(link.address):
        raise Failure("no gst-launch line can serve the page; print one for another destination")
    raise Failure(f"'{link.address}' can only be read; send to a file, or by RTMP to a relay")


def uri_source(link: Link) -> Words:
    return element("uridecodebin", name="demux", uri=link.address,
                   caps="video/x-h264;video/x-h265;audio/x-raw")


RTMP = Transport(rtmp_sink, rtmp_source, is_connection=True, meets_players=True)
ANY_URI = Transport(uri_sink, uri_source)
