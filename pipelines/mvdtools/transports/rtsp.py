"""RTSP. The sender serves it; its pipeline runs on, whoever comes and goes."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..description import Words, chain, element
from ..pipeline import Pipeline
from .link import Link, Transport, host_and_port, parser
from .rtp import DistinctTimes

LATENCY_MS = 100


def sink(link: Link) -> Words:
    host_and_port(link.address, 0)
    return chain(
        parser(link.codec),
        [f"video/x-{link.codec},stream-format=byte-stream,alignment=au"],
        element("appsink", name=link.name("served"), emit_signals=True),
    )


def source(link: Link) -> Words:
    latency = link.latency_ms or LATENCY_MS
    client = element("rtspsrc", location=link.address, latency=latency)
    unpack = element("parsebin", name=link.name("unpack"))
    return chain(client, ["application/x-rtp,media=video"], unpack)


@contextmanager
def while_sending(pipeline: Pipeline, link: Link) -> Iterator[None]:
    # Only a sender that serves needs the server's library.
    from .rtsp_server import Server

    server = Server(pipeline.find(link.name("served")), link)
    pipeline.at_end(server.say_goodbye)
    try:
        yield
    finally:
        server.stop()


@contextmanager
def while_receiving(pipeline: Pipeline, link: Link) -> Iterator[None]:
    def note(_bin: Any, member: Any) -> None:
        if "Depayloader" in member.get_metadata("klass"):
            DistinctTimes(member)

    pipeline.find(link.name("unpack")).connect("element-added", note)
    yield


RTSP = Transport(sink, source, while_sending, while_receiving)
