"""The destination http:// or https://."""

import asyncio
import io
import logging
import threading
from argparse import Namespace

import qrcode
from aiohttp import web

from ..errors import Failure
from ..feed import Consumer, Feed
from ..inlets import Piece
from ..launcher import page_folder
from ..messages import say, warn
from ..pipeline import check_properties
from ..transports.link import LISTENING, Link, resolved
from .access import Access, is_loopback
from .audience import Audience
from .listener import BACKLOG, Listener
from .site import Site
from .tls import context_for
from .viewer import Ice

IDLE_CONNECTION_SECONDS = 15


def qr_code(text: str) -> str:
    """For light letters on a dark ground. Cameras read it the other way round too."""
    code, drawn = qrcode.QRCode(border=2), io.StringIO()
    code.add_data(text)
    code.print_ascii(drawn, invert=True)
    return drawn.getvalue().rstrip("\n")


class Server(Consumer):
    takes_sound = True

    def __init__(self, link: Link, options: Namespace) -> None:
        if link.codec != "h264":
            raise Failure(f"browsers get h264 only, and the codec is {link.codec}")
        for factory in ("webrtcbin", "nicesink"):
            check_properties(factory, {})
        self.name = link.address
        self._shown_ns = 0
        access = Access.of(link.address, options)
        self._audience = Audience(link, options.viewers, Ice(options.stun, options.turn))
        site = Site(page_folder(), access, self._audience)
        tls = None
        if access.scheme == "https":
            tls = context_for(options.tls_cert, options.tls_key, access.host)
        elif not is_loopback(access.address):
            warn("browsers play only from https://, or from this machine; put a proxy with TLS "
                 "before this address, or use https://")
        try:
            listener = Listener(resolved(access.address)[0], access.address, access.port)
        except OSError as error:
            raise Failure(f"cannot serve {link.address}: {error.strerror}") from None
        # Strangers' malformed requests are no concern of the user's.
        logging.getLogger("aiohttp").setLevel(logging.CRITICAL)
        loop = asyncio.new_event_loop()
        runner = web.AppRunner(site.application(), access_log=None,
                               keepalive_timeout=IDLE_CONNECTION_SECONDS)
        loop.run_until_complete(runner.setup())
        loop.run_until_complete(
            web.SockSite(runner, listener, ssl_context=tls, backlog=BACKLOG).start())
        threading.Thread(target=loop.run_forever, daemon=True).start()
        port = listener.getsockname()[1]
        say(f"{LISTENING}{port}\nWatch at {access.page(port)}")
        if not options.quiet:
            say(qr_code(access.page(port)))
        if access.is_token_new:
            say("The token is new at each start. With --token, viewers outlast a restart.")

    def take_video(self, piece: Piece, feed: Feed) -> None:
        if piece.shown_ns is not None:
            if piece.shown_ns < self._shown_ns:
                warn("browsers skip B-frames over WebRTC; give the encoder tune=zerolatency")
            self._shown_ns = piece.shown_ns
        self._audience.take_video(piece, feed)

    def take_sound(self, piece: Piece) -> None:
        for viewer in self._audience.viewers():
            viewer.take_sound(piece)

    def link_stats(self) -> list[dict[str, object]]:
        """The slowest viewer's, since that sets the rate."""
        found = list(filter(None, (viewer.stats() for viewer in self._audience.viewers())))
        slowest = sorted(found, key=lambda stats: float(str(stats["capacity"])))[:1]
        return [stats | {"viewers": len(found)} for stats in slowest]

    def is_done(self) -> bool:
        for viewer in self._audience.viewers():
            viewer.dismiss()
        return not self._audience.viewers()
