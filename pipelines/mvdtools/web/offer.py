"""What a viewer's SDP offer says."""

import re
from dataclasses import dataclass

TWCC = "http://www.ietf.org/id/draft-holmer-rmcat-transport-wide-cc-extensions-01"
# By the first byte of profile-level-id, best first. Browsers decode High under any of them.
PROFILES = ("64", "4d", "42")
MOST_SECTIONS = 4
DYNAMIC_PAYLOADS = range(96, 128)  # GStreamer's payloaders take no others.


class BadOffer(Exception):
    pass


def sections(sdp: str, kind: str) -> list[str]:
    return [part for part in re.split(r"(?m)^(?=m=)", sdp) if part.startswith(f"m={kind}")]


def payloads(section: str, codec: str) -> list[int]:
    found = re.findall(rf"(?mi)^a=rtpmap:(\d{{1,3}}) {codec}/", section)
    return [number for number in map(int, found) if number in DYNAMIC_PAYLOADS]


def parameters(sdp: str, payload: int) -> str:
    found = re.search(rf"(?m)^a=fmtp:{payload} ([ -~]*)", sdp)
    return found[1] if found else ""


def h264_payload(video: str) -> int:
    ranked = []
    for payload in payloads(video, "H264"):
        stated = parameters(video, payload).lower()
        profile = re.search(r"profile-level-id=(..)", stated)
        if not profile and "packetization-mode=0" not in stated:
            ranked.append((len(PROFILES), payload))
        elif profile and profile[1] in PROFILES and "packetization-mode=1" in stated:
            ranked.append((PROFILES.index(profile[1]), payload))
    if not ranked:
        raise BadOffer("The offer has no H.264 with packetization-mode=1 and a payload type "
                       "from 96.")
    return min(ranked)[1]


@dataclass(frozen=True)
class Offer:
    sdp: str
    video_payload: int
    sound_payload: int | None
    twcc_extension: int | None

    def completed(self, answer: str) -> str:
        """Browsers match a codec by its parameters, and webrtcbin does not always repeat them."""
        payload = self.video_payload
        stated = parameters(sections(self.sdp, "video")[0], payload) or "packetization-mode=1"
        without = re.sub(rf"(?m)^a=fmtp:{payload} .*\n", "", answer)
        return re.sub(rf"(?m)^a=rtpmap:{payload} H264.*\n",
                      lambda line: f"{line[0]}a=fmtp:{payload} {stated}\r\n", without)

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
