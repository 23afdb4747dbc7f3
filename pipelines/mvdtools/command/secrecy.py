"""Passwords, passphrases and stream keys, which no message and no printed line may hold."""

import re
from collections.abc import Iterable
from urllib.parse import unquote

RTSP_VARIABLE = "MVD_RTSP_PASSWORD"
# In one whole address, the second group of each is a secret. The name is that of the variable that
# --print puts in its place. A password runs to the last @, since people leave a / or an @ in it.
IN_ADDRESSES = {
    "MVD_TURN_PASSWORD": r"(turns?://[^:/]*:)(.*)(?=@)",
    # Not RTSP_VARIABLE, which mvdsink would also put on a stream that it serves.
    "MVD_LOGIN_PASSWORD": r"(rtsp[st]?://[^:/]*:|://[^:/]*:(?!\d+[/?]))(.*)(?=@)",
    "MVD_ADDRESS_TOKEN": r"([?&]token=)([^&]*)",
    "MVD_CAMERA_PASSWORD": r"([?&](?:pwd|pass|passwd|password|loginpas)=)([^&]*)",
    "MVD_SRT_PASSPHRASE": r"([?&]passphrase=)([^&]*)",
    "MVD_SRT_STREAM_ID": r"([?&]streamid=)([^&]*)",
    "MVD_RTMP_KEY": r"(rtmps?://[^/]+/[^/]+/)(.+)",
}
# A shorter secret is hidden only where it stands in its address, since any word might hold it.
SHORTEST_LONE = 6

_masks: dict[str, str] = {}


def secrets_in(address: str) -> list[tuple[int, int, str]]:
    """Where each begins and ends, and its variable, from the left."""
    found: list[tuple[int, int, str]] = []
    for variable, pattern in IN_ADDRESSES.items():
        match = re.search(pattern, address, re.IGNORECASE | re.DOTALL)
        if match and match[2] and all(
                match.end(2) <= start or end <= match.start(2) for start, end, _ in found):
            found.append((*match.span(2), variable))
    return sorted(found)


def keep_secrets_of(words: Iterable[str]) -> None:
    """Before a command line is parsed, since a mistake in it is quoted."""
    for word in words:
        for start, end, _ in secrets_in(word):
            before = word[max(start - SHORTEST_LONE, 0):start]
            _masks[before + word[start:end]] = f"{before}***"
            for form in (word[start:end], unquote(word[start:end])):
                if len(form) >= SHORTEST_LONE:
                    _masks[form] = "***"


def without_secrets(text: str) -> str:
    for secret in sorted(_masks, key=len, reverse=True):
        text = text.replace(secret, _masks[secret])
    return text
