"""MPEG-TS over SRT. The address's query, such as ?mode=listener, goes to GStreamer as it is."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from ..description import Words, chain, element
from ..pipeline import Pipeline
from .link import Link, Transport, host_and_port, parser, request_keyframe

# Seven transport packets fill a datagram.
PACKETS_A_DATAGRAM = 7


def endpoint(factory: str, link: Link, **more: object) -> Words:
    host_and_port(link.address)
    latency = {"latency": link.latency_ms} if link.latency_ms else {}
    return element(factory, {"uri": link.address} | latency | more, name=link.name("srt"))


def sink(link: Link) -> Words:
    # A listener broadcasts whether or not anyone has called.
    waits = {"wait-for-connection": "mode=listener" not in link.address}
    return chain(
        parser(link.codec),
        element("mpegtsmux", alignment=PACKETS_A_DATAGRAM),
        endpoint("srtsink", link, **waits),
    )


def source(link: Link) -> Words:
    # SRT has taken out the jitter already.
    return chain(endpoint("srtsrc", link), element("tsdemux", latency=0))


@contextmanager
def while_sending(pipeline: Pipeline, link: Link) -> Iterator[None]:
    srt = pipeline.find(link.name("srt"))
    srt.connect("caller-added", lambda *_: request_keyframe(srt))
    # Closing discards what the receiver is still holding back.
    pipeline.at_end(lambda: time.sleep(srt.get_property("latency") / 1000 + 1))
    yield


SRT = Transport(sink, source, while_sending, drains=True)
