"""Session descriptions (RFC 8866) of an RTP link."""

import ipaddress
import os
import re
import socket
from dataclasses import replace
from pathlib import Path

from ..description import escaped
from ..errors import Failure
from ..sources import existing_file
from .link import Link, host_and_port, resolved
from .rtp import PAYLOAD_TYPE, SOUND_OFFSET, SOUND_PAYLOAD_TYPE

MOST_BYTES = 65536
# RFC 3551's payload types for sound, which need no rtpmap.
STATIC_SOUND = {"0": "PCMU/8000", "8": "PCMA/8000", "9": "G722/8000", "14": "MPA/90000"}


def own_address(host: str) -> str:
    """The one from which this machine reaches `host`. Nothing is sent."""
    family, address = resolved(host)
    with socket.socket(family, socket.SOCK_DGRAM) as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        try:
            probe.connect((address, 9))
        except OSError as error:
            raise Failure(f"cannot reach {host}: {error.strerror}") from None
        return str(probe.getsockname()[0])


def profile_of(codec: str, keyframe: bytes) -> str:
    """As format parameters, from the sequence parameter set. With none, the built-in encoder's."""
    header = rb"[\x27\x47\x67]" if codec == "h264" else rb"\x42\x01"
    found = re.search(rb"\0\0\x01" + header + b"(.{3,24})", keyframe, re.DOTALL)
    fields = found[1].replace(b"\0\0\3", b"\0\0") if found else b""
    if codec == "h264":
        return f"packetization-mode=1;profile-level-id={fields[:3].hex() or '640028'}"
    if len(fields) < 13:
        return "profile-id=1"
    return f"profile-id={fields[1] & 31};tier-flag={fields[1] >> 5 & 1};level-id={fields[12]}"


def write_sdp(path: Path, link: Link, has_sound: bool, keyframe: bytes = b"") -> None:
    host, port = host_and_port(link.address)
    address = ipaddress.ip_address(resolved(host)[1])
    network = f"IN IP{address.version}"
    hops = "/1" if address.is_multicast and address.version == 4 else ""
    feedback = ["nack", "nack pli", "ccm fir"]
    profile = "RTP/SAVP" if link.key else "RTP/AVP"
    lines = [
        "v=0",
        f"o=- 0 0 {network} {own_address(host)}",
        "s=mvd",
        f"c={network} {address}{hops}",
        "t=0 0",
        # Players that know no feedback refuse RTP/AVPF, and pass over the rtcp-fb lines.
        f"m=video {port} {profile} {PAYLOAD_TYPE}",
        f"a=rtpmap:{PAYLOAD_TYPE} {link.codec.upper()}/90000",
        f"a=fmtp:{PAYLOAD_TYPE} {profile_of(link.codec, keyframe)}",
        *(f"a=rtcp-fb:{PAYLOAD_TYPE} {kind}" for kind in feedback),
        *([f"a=x-mvd-fec:{link.fec}"] if link.fec else []),
    ]
    if has_sound and link.sound_kbit:
        lines += [f"m=audio {port + SOUND_OFFSET} {profile} {SOUND_PAYLOAD_TYPE}",
                  f"a=rtpmap:{SOUND_PAYLOAD_TYPE} opus/48000/2"]
    # A player may be reading the first version, so it is never emptied.
    with open(os.open(path, os.O_WRONLY | os.O_CREAT, 0o666), "wb", buffering=0) as file:
        file.write("".join(f"{line}\r\n" for line in lines).encode())
        if path.is_file():
            file.truncate()


def find(pattern: str, text: str) -> str:
    found = re.search(f"^{pattern}", text, re.MULTILINE | re.IGNORECASE)
    return found[1] if found else ""


def format_fields(section: str, payload_type: str) -> list[str]:
    """The format parameters, as fields of caps."""
    parameters = re.findall(r"([a-z][a-z0-9-]*) ?= ?([^;]+)",
                            find(rf"a=fmtp: ?{payload_type} (.*)", section), re.IGNORECASE)
    return [f"payload={payload_type}",
            *(f"{name.lower()}=(string){escaped(value.strip())}" for name, value in parameters)]


def sound_of(section: str) -> str:
    payload_type = find(r"m=audio \S+ \S+ (\d+)", section)
    mapped = find(rf"a=rtpmap: ?{payload_type} ([\w-]+/\d+(?:/\d+)?)", section)
    name, _, rest = (mapped or STATIC_SOUND.get(payload_type, "")).partition("/")
    rate, _, channels = rest.partition("/")
    return ",".join([f"encoding-name=(string){name.upper()}", f"clock-rate={rate}",
                     f"encoding-params=(string){channels or 1}",
                     *format_fields(section, payload_type)]) if name else ""


def read_sdp(link: Link) -> Link:
    """`link` has the file's name as its address. Gives the RTP link that the file describes."""
    with existing_file(link.address).open("rb") as file:
        raw = file.read(MOST_BYTES + 1)
    if len(raw) > MOST_BYTES:
        raise Failure(f"'{link.address}' is larger than the {MOST_BYTES} bytes of an SDP file")
    encoding = "utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    lines = raw.decode(encoding, "replace").splitlines()
    text = "\n".join(" ".join(line.split()) for line in lines)
    session, *sections = re.split(r"^(?=m=)", text, flags=re.MULTILINE | re.IGNORECASE)
    video, sound = (next((each for each in sections if each.lower().startswith(f"m={kind}")), "")
                    for kind in ("video", "audio"))

    def field(pattern: str, where: str, meaning: str) -> str:
        if value := find(pattern, where):
            return value
        raise Failure(f"'{link.address}' has no line like '{meaning}'")

    host = field(r"c=IN IP[46] ([^/\s]+)", f"{video}\n{session}\n{sound}", "c=IN IP4 127.0.0.1")
    port = field(r"m=video (\d+)", video, f"m=video 5004 RTP/AVP {PAYLOAD_TYPE}")
    payload_type = field(r"a=rtpmap: ?(\d{1,3}) H26[45]/", video, "a=rtpmap:96 H264/90000")
    if find(r"m=video \S+ (RTP/SAVP)", video) and not link.key:
        raise Failure(f"'{link.address}' describes SRTP; give its key with --srtp-key")
    sound_port = int(find(r"m=audio (\d{1,5}) ", sound) or 0)
    return replace(
        link,
        address=f"rtp://[{host}]:{port}" if ":" in host else f"rtp://{host}:{port}",
        fec=link.fec or int(find(r"a=x-mvd-fec:(\d{1,3})$", video) or 0),
        video_fields=",".join(format_fields(video, payload_type)),
        sound_fields=sound_of(sound),
        sound_port=sound_port if sound_port < 65535 else 0,
    )
