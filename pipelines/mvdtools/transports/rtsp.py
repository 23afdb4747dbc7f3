"""RTSP, as a client. `rtsp_server` has the other end."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..description import Sink, Words, chain, element
from ..errors import Failure
from ..passwords import login_of
from ..pipeline import Pipeline
from .depayloading import DistinctTimes
from .link import Link, Transport

LATENCY_MS = 100


def sink(_link: Link) -> Sink:
    raise Failure("no gst-launch line can serve RTSP; print one for another destination")


def source(link: Link) -> Words:
    login = login_of(link.address)
    credentials = {"user-id": login.user, "user-pw": login.password} if login.password else {}
    client = element("rtspsrc", credentials, name="demux", location=login.address,
                     latency=link.latency_ms or LATENCY_MS)
    unpack = element("parsebin", name=link.name("unpack"))
    return chain(client, ["application/x-rtp,media=video"], unpack)


@contextmanager
def while_receiving(pipeline: Pipeline, link: Link) -> Iterator[None]:
    def note(_bin: Any, member: Any) -> None:
        if "Depayloader" in member.get_metadata("klass"):
            DistinctTimes(member)

    pipeline.find(link.name("unpack")).connect("element-added", note)
    yield


RTSP = Transport(sink, source, while_receiving=while_receiving, is_connection=True)
