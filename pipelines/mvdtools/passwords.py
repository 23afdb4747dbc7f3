"""The user and the password of an RTSP address, and the key of an RTP link."""

import os
import re
from dataclasses import dataclass
from urllib.parse import quote, unquote

from .errors import Failure
from .messages import keep_secret

VARIABLE = "MVD_RTSP_PASSWORD"
KEY_VARIABLE = "MVD_SRTP_KEY"
USUAL_USER = "mvd"
ADDRESS = re.compile(r"(rtsp[st]?://)(?:([^:/]*)(?::(.*))?@)?(.*)", re.IGNORECASE | re.DOTALL)


@dataclass(frozen=True)
class Login:
    address: str  # With neither.
    user: str = ""
    password: str = ""

    def whole(self) -> str:
        if not self.password:
            return self.address
        both = f"{quote(self.user, safe='')}:{quote(self.password, safe='')}"
        return self.address.replace("://", f"://{both}@", 1)


def login_of(address: str, needs_user: bool = False) -> Login:
    """The environment gives a password that the address lacks; with `needs_user`, to a user."""
    found = ADDRESS.fullmatch(address)
    if found is None:
        return Login(address)
    scheme, user, written, place = (part or "" for part in found.groups())
    password = unquote(written) or (os.environ.get(VARIABLE, "") if user or not needs_user else "")
    for secret in (written, password, quote(password, safe="")):
        keep_secret(secret)
    if user and not password:
        raise Failure(f"'{address}' has a user and no password; add one, or set {VARIABLE}")
    return Login(scheme + place, unquote(user) or USUAL_USER, password)


def srtp_key(given: str | None) -> str:
    """Empty for none."""
    if given is not None and not given.strip():
        raise Failure("--srtp-key is empty")
    return (os.environ.get(KEY_VARIABLE, "") if given is None else given).strip()
