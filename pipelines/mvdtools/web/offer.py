"""What a viewer's SDP offer says."""

import re
from dataclasses import dataclass

TWCC = "http://www.ietf.org/id/draft-holmer-rmcat-transport-wide-cc-extensions-01"
# By the first byte of profile-level-id, best first. Browsers decode High under any of them.
PROFILES = ("64", "4d", "42")
MOST_SECTIONS = 4


class BadOffer(Exception):
    pass


def sections(sdp: str, kind: str) -> list[str]:
    return [part for part in re.split(r"(?m)^(?=m=)", sdp) if part.startswith(f"m={kind}")]


def payloads(section: str, codec: str) -> list[int]:
    found = re.findall(rf"(?mi)^a=rtpmap:(\d{{1,3}}) {codec}/", section)
    return [number for number in map(int, found) if number < 128]


def h264_payload(video: str) -> int:
    ranked = []
    for payload in payloads(video, "H264"):
        line = re.search(rf"(?m)^a=fmtp:{payload} .*packetization-mode=1.*", video)
        profile = line and re.search(r"profile-level-id=(..)", line[0].lower())
        if line and (not profile or profile[1] in PROFILES):
            ranked.append((PROFILES.index(profile[1] if profile else "42"), payload))
    if not ranked:
        raise BadOffer("The offer has no H.264 with packetization-mode=1.")
    return min(ranked)[1]


@dataclass(frozen=True)
class Offer:
    sdp: str
    video_payload: int
    sound_payload: int | None
    twcc_extension: int | None

    @classmethod
    def of(cls, sdp: str, keeps_candidates: bool) -> "Offer":
        """A viewer's candidates would have us look up names and send to any address it likes.
        Without a STUN or TURN server they are not needed: its own packets tell where it is."""
        videos, sounds = sections(sdp, "video"), sections(sdp, "audio")
        if not sdp.startswith("v=0") or "\0" in sdp or len(sections(sdp, "")) > MOST_SECTIONS:
            raise BadOffer("The body is no SDP offer of one stream.")
        if len(videos) != 1 or len(sounds) > 1:
            raise BadOffer("The offer must have one video, and at most one sound.")
        numeric = r"(?!(?:\S+ ){4}(?:[\d.]+|[\da-f]*:[\da-f:.]+) )" if keeps_candidates else ""
        kept = re.sub(rf"(?mi)^\s*a=(?:candidate:{numeric}|end-of-candidates).*\n?", "", sdp)
        extension = re.search(rf"(?m)^a=extmap:([1-9]|1[0-4])(?:/\w+)? {re.escape(TWCC)}",
                              videos[0])
        return cls(kept, h264_payload(videos[0]), next(iter(payloads("".join(sounds), "opus")),
                                                       None),
                   int(extension[1]) if extension else None)
