"""Session descriptions (RFC 8866) of an RTP link."""

import ipaddress
import re
from dataclasses import replace
from pathlib import Path

from ..errors import Failure
from ..sources import existing_file
from .link import Link, host_and_port, resolved
from .rtp import PAYLOAD_TYPE, own_address

MOST_BYTES = 65536


def write_sdp(path: Path, link: Link) -> None:
    host, port = host_and_port(link.address)
    address = ipaddress.ip_address(resolved(host)[1])
    network = f"IN IP{address.version}"
    hops = "/1" if address.is_multicast and address.version == 4 else ""
    feedback = ["nack pli", "ccm fir", *(["nack"] if link.retransmit else [])]
    lines = [
        "v=0",
        f"o=- 0 0 {network} {own_address(host)}",
        "s=mvd",
        f"c={network} {address}{hops}",
        "t=0 0",
        # Players that know no feedback refuse RTP/AVPF, and pass over the rtcp-fb lines.
        f"m=video {port} RTP/AVP {PAYLOAD_TYPE}",
        f"a=rtpmap:{PAYLOAD_TYPE} {link.codec.upper()}/90000",
        *([f"a=fmtp:{PAYLOAD_TYPE} packetization-mode=1"] if link.codec == "h264" else []),
        *(f"a=rtcp-fb:{PAYLOAD_TYPE} {kind}" for kind in feedback),
        *([f"a=x-mvd-fec:{link.fec}"] if link.fec else []),
    ]
    path.write_bytes("".join(f"{line}\r\n" for line in lines).encode())


def read_sdp(link: Link) -> Link:
    """`link` has the file's name as its address. Gives the RTP link that the file describes."""
    with existing_file(link.address).open("rb") as file:
        raw = file.read(MOST_BYTES + 1)
    if len(raw) > MOST_BYTES:
        raise Failure(f"'{link.address}' is larger than the {MOST_BYTES} bytes of an SDP file")
    encoding = "utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    lines = raw.decode(encoding, "replace").splitlines()
    text = "\n".join(" ".join(line.split()) for line in lines)

    def find(pattern: str) -> str:
        found = re.search(f"^{pattern}", text, re.MULTILINE | re.IGNORECASE)
        return found[1] if found else ""

    def field(pattern: str, meaning: str) -> str:
        if value := find(pattern):
            return value
        raise Failure(f"'{link.address}' has no line like '{meaning}'")

    host = field(r"c=IN IP[46] ([^/\s]+)", "c=IN IP4 127.0.0.1")
    port = field(r"m=video (\d+)", f"m=video 5004 RTP/AVP {PAYLOAD_TYPE}")
    codec = field(r"a=rtpmap:\d+ (H26[45])/", f"a=rtpmap:{PAYLOAD_TYPE} H264/90000")
    return replace(
        link,
        address=f"rtp://[{host}]:{port}" if ":" in host else f"rtp://{host}:{port}",
        codec=codec.lower(),
        retransmit=link.retransmit or bool(find(r"a=rtcp-fb:\S+ (nack)$")),
        fec=link.fec or int(find(r"a=x-mvd-fec:(\d{1,3})$") or 0),
    )
