"""Recordings, and the standard streams. Each is written so that it plays after a kill."""

from functools import partial
from pathlib import Path

from ..description import Sink, Words, chain, element
from ..errors import Failure
from ..sources import existing_file
from .link import Link, Transport, muxed, parser

# An MP4 file's index is otherwise written only at its end. The mode that joins the fragments at the
# end leaves, for much of the time, a file that ffmpeg refuses.
FRAGMENTS = {"fragment-duration": 500}


def file_sink(name: str) -> Words:
    return element("filesink", location=Path(name).absolute(), buffer_mode="unbuffered")


def standard_output() -> Words:
    return element("fdsink", fd=1, sync=False)


def container_sink(muxer: Words, link: Link) -> Sink:
    if muxer[0] == "flvmux" and link.codec != "h264":
        raise Failure(f"FLV holds h264 only, and the codec is {link.codec}; use .ts")
    return muxed(link, muxer, file_sink(link.address))


def raw_sink(codec: str, link: Link) -> Sink:
    if codec != link.codec:
        raise Failure(f"'{link.address}' is a name for {codec}, but the codec is {link.codec}")
    caps = f"video/x-{codec},stream-format=byte-stream"
    return Sink(chain(parser(codec), [caps], file_sink(link.address)))


def file_source(reader: Words, link: Link) -> Words:
    return chain(element("filesrc", location=existing_file(link.address)), reader)


def container(muxer: Words, demuxer: str, has_fixed_headers: bool = False) -> Transport:
    return Transport(partial(container_sink, muxer),
                     partial(file_source, element(demuxer, name="demux")),
                     has_fixed_headers=has_fixed_headers, meets_players=has_fixed_headers)


def raw(codec: str) -> Transport:
    return Transport(partial(raw_sink, codec), partial(file_source, [f"{codec}parse"]))


CONTAINERS = {
    ".mkv": container(["matroskamux"], "matroskademux", has_fixed_headers=True),
    ".mp4": container(element("mp4mux", FRAGMENTS), "qtdemux", has_fixed_headers=True),
    ".mov": container(element("qtmux", FRAGMENTS), "qtdemux", has_fixed_headers=True),
    ".ts": container(["mpegtsmux"], "tsdemux"),
    ".flv": container(["flvmux"], "flvdemux"),
}
STANDARD_STREAMS = Transport(
    lambda link: muxed(link, ["mpegtsmux"], standard_output()),
    lambda _: chain(element("fdsrc", fd=0), element("parsebin", name="demux")),
)
