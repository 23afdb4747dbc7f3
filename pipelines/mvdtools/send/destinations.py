"""An mvdsink for each destination."""

import socket
from argparse import Namespace
from collections.abc import Mapping
from pathlib import Path
from urllib.parse import urlsplit

from ..command import guards
from ..command.arguments import is_page, is_rtp, is_whip
from ..command.errors import Failure
from ..lines.description import Words, element, given

# Stock players are likely to open these.
FOR_PLAYERS = (".mkv", ".mp4", ".mov", "rtmp", "rtmps")
SOUND_PORTS = (2, 3)  # Above the video's.


def kind_of(address: str) -> str:
    """Its scheme, or a file's suffix."""
    path = guards.local_path(address)
    return (Path(path).suffix if path else address.partition("://")[0]).lower()


def is_network(address: str) -> bool:
    return address != guards.STANDARD_STREAM and guards.local_path(address) is None


def for_players(addresses: list[str], settings: Mapping[str, str],
                is_pair: bool) -> dict[str, str]:
    """Properties of mvdenc, unless the user has asked for what stock players cannot show."""
    settings = {name.replace("_", "-"): value for name, value in settings.items()}
    is_plain = (is_pair and settings.get("packing") != "alternate"
                and settings.get("layout", "auto") in ("auto", "full", "columns")
                and settings.get("fusion") not in ("paper", "wfip")
                and settings.get("input-views", "2") in ("0", "1", "2")
                and "max-pixel-rate" not in settings)
    is_wanted = any(kind_of(address) in FOR_PLAYERS for address in addresses)
    return {"compatible": "true"} if is_plain and is_wanted else {}


def is_unhurried(address: str) -> bool:
    """A pipe or a device may have somebody waiting at its other end."""
    path = guards.local_path(address)
    if path is None:
        return kind_of(address) in ("rtmp", "rtmps")
    return Path(path).is_file() or not Path(path).exists()


def with_time_to_spare(options: Namespace, settings: Mapping[str, str]) -> dict[str, str]:
    """Properties of mvdenc, where no destination minds a second more.

    A keyframe that is asked for comes as much later, which a segment cannot wait for.
    """
    names = {name.replace("_", "-") for name in settings}
    if (options.segment or names & {"encoder", "encodes"} or settings.get("look-ahead") == "0"
            or not all(map(is_unhurried, options.destinations))):
        return {}
    return {"look-ahead": "1000"} | ({} if "qp" in names else {"buffer": "2000"})


def place_of(address: str) -> tuple[object, int]:
    """The host in digits, and the port. mvdsink names what is wrong with one that has neither."""
    try:
        parts = urlsplit(address)
        return min(socket.getaddrinfo(parts.hostname, None))[4][0], parts.port or 0
    except (OSError, ValueError):
        return None, 0


def is_crowded(address: str, addresses: list[str]) -> bool:
    """Whether another has its video or RTCP where this one's sound would go."""
    others = [other for other in addresses if is_rtp(other) and other != address]
    if not is_rtp(address) or not others:
        return False
    host, port = place_of(address)
    return any(own_host == host and 0 < own_port - port <= max(SOUND_PORTS)
               for own_host, own_port in map(place_of, others))


def page_settings(options: Namespace) -> dict[str, object]:
    settings = given(no_token=options.no_token, viewers=options.viewers, tls_cert=options.tls_cert,
                     tls_key=options.tls_key, stun=options.stun, turn=options.turn,
                     udp_port=options.udp_port, public_address=options.public_address)
    return (settings | ({} if options.token is None else {"token": options.token})
            | ({"qr-code": False} if options.quiet else {}))


def sinks_of(options: Namespace) -> list[Words]:
    """Each is named sink0, sink1 and so on."""
    addresses: list[str] = options.destinations
    by_rtp = list(filter(is_rtp, addresses))
    if not by_rtp and (options.sdp or options.retransmit or options.fec or options.srtp_key):
        raise Failure("--sdp, --retransmit, --fec and --srtp-key are for an rtp:// destination")
    if options.segment and not any(map(guards.local_path, addresses)):
        raise Failure("--segment is for a destination that is a file")

    def sink(number: int, address: str) -> Words:
        settings = given(overwrite=options.overwrite, metrics=number == 0 and options.metrics,
                         segment=guards.local_path(address) and options.segment)
        if is_network(address):
            settings |= given(min_bitrate=options.min_bitrate)
            settings |= {"adapt": False} if options.no_adapt else {}
        if is_rtp(address):
            is_first = number == addresses.index(by_rtp[0])
            settings |= given(key=options.srtp_key, fec=options.fec, sdp=is_first and options.sdp)
        if is_crowded(address, addresses):
            settings["sound-bitrate"] = 0
        if is_whip(address):
            settings |= given(stun=options.stun, turn=options.turn)
            # Every viewer of the page has its token, and must not get a key to publish with.
            if not any(map(is_page, addresses)):
                settings |= given(token=options.token, tls_cert=options.tls_cert)
        if kind_of(address) == "srt":
            settings |= given(latency=options.latency, sound_codec=options.sound_codec)
        elif is_page(address):
            settings |= page_settings(options)
        elif is_network(address):
            # An SRT caller's peer often starts later. Any other that never answers is a mistake.
            settings["patient"] = False
        return element("mvdsink", settings, name=f"sink{number}", uri=address)

    return [sink(number, address) for number, address in enumerate(addresses)]
