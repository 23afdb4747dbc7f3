"""MPEG-TS over SRT. The address's query, such as ?mode=listener, goes to GStreamer as it is."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from ..description import Sink, Words, chain, element
from ..pipeline import Pipeline
from .link import Link, Transport, host_and_port, muxed, request_keyframe
from .srt_rate import Follower, following, peers_of, total

# Seven transport packets fill a datagram.
PACKETS_A_DATAGRAM = 7


def is_listener(link: Link) -> bool:
    return "mode=listener" in link.address or ("://:" in link.address
                                               and "mode=" not in link.address)


def endpoint(factory: str, link: Link, **more: object) -> Words:
    # A listener with no host takes every interface.
    host_and_port(
        link.address.replace("://:", "://0.0.0.0:") if is_listener(link) else link.address)
    latency = {"latency": link.latency_ms} if link.latency_ms else {}
    return element(factory, {"uri": link.address} | latency, name=link.name("srt"), **more)


def sink(link: Link) -> Sink:
    # A listener broadcasts whether or not anyone has called. A caller that reconnected by
    # itself would go on without a keyframe.
    srt = endpoint("srtsink", link, wait_for_connection=not is_listener(link), sync=False,
                   auto_reconnect=link.is_printed or is_listener(link))
    return muxed(link, element("mpegtsmux", alignment=PACKETS_A_DATAGRAM), srt)


def source(link: Link) -> Words:
    # SRT has taken out the jitter already.
    return chain(endpoint("srtsrc", link), element("tsdemux", name="demux", latency=0))


@contextmanager
def while_sending(pipeline: Pipeline, link: Link) -> Iterator[None]:
    srt = pipeline.find(link.name("srt"))
    srt.connect("caller-added", lambda *_: request_keyframe(srt))
    # Closing discards what the receiver is still holding back.
    pipeline.at_end(lambda: time.sleep(srt.get_property("latency") / 1000 + 1))
    with following(srt, Follower(link.least_kbit, link.most_kbit),
                   link.number) if link.most_kbit else nullcontext():
        yield


def stats(pipeline: Pipeline, link: Link) -> dict[str, object]:
    peers = peers_of(pipeline.find(link.name("srt")))
    if not peers:
        return {}
    lost = total(peers, "packets-sent-lost", "packets-received-lost")
    return {
        "rate": 1000 * total(peers, "send-rate-mbps", "receive-rate-mbps"),
        "round-trip": max(peer.get_value("rtt-ms") for peer in peers),
        "loss": 100 * lost / max(total(peers, "packets-sent", "packets-received"), 1),
        "lost": int(lost),
        "retransmitted": int(total(peers, "packets-retransmitted",
                                   "packets-received-retransmitted")),
    }


@contextmanager
def while_receiving(pipeline: Pipeline, _link: Link) -> Iterator[None]:
    # Its warnings are of connections that end, which the command tells in its own words.
    pipeline.unheeded = "Error on SRT socket"
    yield


SRT = Transport(sink, source, while_sending, while_receiving, drains=True, is_connection=True,
                sender_stats=stats, receiver_stats=stats)
