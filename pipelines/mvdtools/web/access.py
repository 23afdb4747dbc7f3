"""Where the page is served, and who may see it."""

import ipaddress
import os
import re
import secrets
import socket
from argparse import Namespace
from contextlib import suppress
from dataclasses import dataclass
from urllib.parse import urlsplit

from ..errors import Failure
from ..transports.link import host_and_port, resolved

TOKEN_VARIABLE = "MVD_WEB_TOKEN"


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost" or host.endswith(".localhost")


def outward_address() -> str:
    """That of the default route. Connecting a datagram socket sends nothing."""
    with suppress(OSError), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.connect(("192.0.2.1", 9))
        return str(probe.getsockname()[0])
    return socket.gethostname()


@dataclass(frozen=True)
class Access:
    scheme: str
    host: str  # For viewers.
    address: str  # To listen on.
    port: int
    token: str
    is_token_new: bool

    @classmethod
    def of(cls, destination: str, options: Namespace) -> "Access":
        host, port = host_and_port(destination.replace("://:", "://0.0.0.0:"), 0)
        parts = urlsplit(destination)
        if parts.path.strip("/") or parts.query or parts.username:
            raise Failure(f"'{destination}' has more than a host and a port; send serves its own "
                          "page there, and reaches other servers by SRT or RTMP")
        address = resolved(host)[1]
        token = os.environ.get(TOKEN_VARIABLE) if options.token is None else options.token
        if token is not None and not re.fullmatch(r"[A-Za-z0-9._~-]{1,200}", token):
            raise Failure("a token is 1 to 200 letters, digits and . _ ~ -; --no-token gives none")
        is_new = token is None and not is_loopback(address) and not options.no_token
        if is_new:
            token = secrets.token_urlsafe(16)
        shown = outward_address() if ipaddress.ip_address(address).is_unspecified else host
        return cls(parts.scheme, shown, address, port, "" if options.no_token else token or "",
                   is_new)

    def page(self, port: int) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{self.scheme}://{host}:{port}/" + (self.token and f"?token={self.token}")

    def takes_token(self, *given: str) -> bool:
        return not self.token or any(
            secrets.compare_digest(each.encode(errors="replace"), self.token.encode())
            for each in given)

    def trusts(self, url: str) -> bool:
        """For a Host or an Origin. Where loopback is the only guard, another site that the user has
        open must not get in through the user's browser."""
        if self.token or not is_loopback(self.address):
            return True
        try:
            host = urlsplit(url).hostname or ""
        except ValueError:
            return False
        return is_loopback(host) or host == self.host
