"""RTP, by mvdrtpsink and mvdrtpsrc."""

from collections.abc import Iterator
from contextlib import contextmanager

from ..description import Sink, Words, chain, element
from ..messages import say
from ..pipeline import Pipeline
from ..sound import OPUS_DELAY_NS, opus
from .link import LISTENING, Link, Transport, host_and_port, resolved

PAYLOAD_TYPE = 96
SOUND_PAYLOAD_TYPE = 111
SOUND_OFFSET = 2
MOST_PORT = 65531  # Parity goes four above.
# A group of fixed size spans several pictures.
FIXED_PARITY_LATENCY_MS = 200


def given(**properties: object) -> dict[str, object]:
    return {name.replace("_", "-"): value for name, value in properties.items() if value}


def uri_of(link: Link, least_port: int) -> str:
    host, port = host_and_port(link.address, least_port, MOST_PORT)
    resolved(host)
    return f"rtp://[{host}]:{port}" if ":" in host else f"rtp://{host}:{port}"


def takes_sound_ports(link: Link, other: Link) -> bool:
    """Whether `other` has its video or RTCP where the sound of `link` would go."""
    (host, port), (other_host, other_port) = (host_and_port(each.address) for each in (link, other))
    return 0 < other_port - port <= SOUND_OFFSET + 1 and resolved(host) == resolved(other_host)


def sink(link: Link) -> Sink:
    name = link.name("link")
    more = given(key=link.key, fec=link.fec, bitrate=link.most_kbit, min_bitrate=link.least_kbit)
    video = element("mvdrtpsink", more | ({} if link.most_kbit else {"adapt": False}), name=name,
                    uri=uri_of(link, 1), sync=False)
    return Sink(video, chain(opus(link.sound_kbit), [f"{name}.sound"]) if link.sound_kbit else [],
                OPUS_DELAY_NS)


def source(link: Link) -> Words:
    def caps(media: str, fields: str) -> str:
        return fields and f"application/x-rtp,media={media},{fields}"

    return element("mvdrtpsrc", given(
        key=link.key, fec=bool(link.fec), hold={"on": "true", "off": "false"}.get(link.hold),
        latency=link.latency_ms or link.fec and FIXED_PARITY_LATENCY_MS,
        video_caps=caps("video", link.video_fields and f"clock-rate=90000,{link.video_fields}"),
        sound_caps=caps("audio", link.sound_fields), sound_port=link.sound_port,
    ), name="demux", uri=uri_of(link, 0))


@contextmanager
def while_receiving(pipeline: Pipeline, _link: Link) -> Iterator[None]:
    pipeline.open(pipeline.find("demux"))
    say(f"{LISTENING}{pipeline.stats('demux')['port']}")
    yield


RTP = Transport(sink, source, while_receiving=while_receiving, drains=True,
                sender_stats=lambda pipeline, link: pipeline.stats(link.name("link")),
                receiver_stats=lambda pipeline, _: pipeline.stats("demux"))
