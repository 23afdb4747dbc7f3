"""Recordings."""

from functools import partial
from pathlib import Path

from ..description import Words, chain, element
from ..errors import Failure
from ..sources import existing_file
from .link import Link, Transport, parser


def file_sink(name: str) -> Words:
    return element("filesink", location=Path(name).absolute())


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
