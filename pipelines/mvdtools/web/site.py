"""HTTP: the page's files, and WHEP."""

import asyncio
from collections.abc import Awaitable, Callable
from pathlib import Path
from urllib.parse import unquote, urlsplit

from aiohttp import web

from ..errors import Failure
from .access import Access
from .audience import Audience, Unavailable
from .offer import BadOffer
from .viewer import Ice

MOST_OFFER_BYTES = 64 << 10
READ_SECONDS = 10
TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css",
         ".svg": "image/svg+xml", ".wasm": "application/wasm"}
HEADERS = {
    # The page may be told to play from another server.
    "Content-Security-Policy": "default-src 'self'; script-src 'self' 'wasm-unsafe-eval'; "
                               "connect-src 'self' http: https:; base-uri 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
    "Access-Control-Allow-Methods": "POST, DELETE, OPTIONS",
    "Access-Control-Allow-Headers": "Authorization, Content-Type",
    "Access-Control-Expose-Headers": "Location, Link",
}
UNINVITED = "This stream needs its token. Open the whole address that the sender printed."

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]


def links_for(ice: Ice) -> str:
    """As WHEP names STUN and TURN servers."""
    def quoted(text: str | None) -> str:
        return '"' + unquote(text or "").replace("\\", "\\\\").replace('"', '\\"') + '"'

    def link(uri: str) -> str:
        parts = urlsplit(uri)
        place = parts.netloc.rpartition("@")[2] + (parts.query and f"?{parts.query}")
        login = f"; username={quoted(parts.username)}; credential={quoted(parts.password)}"
        return f'<{parts.scheme}:{place}>; rel="ice-server"' + (login if parts.username else "")

    return ", ".join(link(uri) for uri in (ice.stun, ice.turn) if uri)


class Site:
    def __init__(self, folder: Path, access: Access, audience: Audience) -> None:
        self._access, self._audience = access, audience
        # A request's path is only ever looked up here.
        self._files = {path.name: path.read_bytes() for path in folder.glob("*")
                       if path.suffix in TYPES}
        if not {"index.html", "core.wasm"} <= self._files.keys():
            raise Failure(
                "this copy of mvd has no page; build it with Emscripten and -Dweb=enabled")

    def application(self) -> web.Application:
        @web.middleware
        async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
            origin = request.headers.get("Origin")
            if not all(self._access.trusts(url) for url in (f"//{request.host}", origin) if url):
                raise web.HTTPForbidden(text="Without a token, only this machine's pages may ask.")
            return await handler(request)

        async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
            response.headers.update(HEADERS)
            if self._access.trusts(request.headers.get("Origin", "")):
                response.headers["Access-Control-Allow-Origin"] = "*"

        application = web.Application(client_max_size=MOST_OFFER_BYTES, middlewares=[guard])
        application.on_response_prepare.append(add_headers)
        application.add_routes([
            web.options("/whep", self._describe), web.options("/whep/{name}", self._describe),
            web.post("/whep", self._admit), web.delete("/whep/{name}", self._dismiss),
            web.get("/", self._file), web.get("/{name}", self._file)])
        return application

    def _is_invited(self, request: web.Request) -> bool:
        bearer = request.headers.get("Authorization", "").partition(" ")[2]
        return self._access.takes_token(bearer, request.query.get("token", ""))

    def _check_invited(self, request: web.Request) -> None:
        if not self._is_invited(request):
            raise web.HTTPUnauthorized(text=UNINVITED, headers={"WWW-Authenticate": "Bearer"})

    async def _file(self, request: web.Request) -> web.Response:
        name = request.match_info.get("name", "index.html")
        if name not in self._files:
            raise web.HTTPNotFound()
        if name.endswith(".html"):
            self._check_invited(request)
        return web.Response(body=self._files[name], content_type=TYPES[Path(name).suffix])

    async def _describe(self, request: web.Request) -> web.Response:
        links = links_for(self._audience.ice) if self._is_invited(request) else ""
        return web.Response(status=204, headers={"Accept-Post": "application/sdp"}
                            | ({"Link": links} if links else {}))

    async def _admit(self, request: web.Request) -> web.Response:
        self._check_invited(request)
        if (request.content_length or 0) > MOST_OFFER_BYTES:
            raise web.HTTPRequestEntityTooLarge(MOST_OFFER_BYTES, request.content_length or 0)
        if request.content_type != "application/sdp" or request.transport is None:
            raise web.HTTPUnsupportedMediaType(text="The offer must be application/sdp.")
        address = request.transport.get_extra_info("sockname")[0].removeprefix("::ffff:")
        try:
            offer = (await asyncio.wait_for(request.read(), READ_SECONDS)).decode()
            name, answer = await asyncio.to_thread(self._audience.admit, offer, address)
        except asyncio.TimeoutError:
            raise web.HTTPRequestTimeout() from None
        except (BadOffer, UnicodeError) as error:
            raise web.HTTPBadRequest(text=str(error)) from None
        except (Unavailable, Failure) as error:
            raise web.HTTPServiceUnavailable(text=str(error),
                                             headers={"Retry-After": "2"}) from None
        return web.Response(status=201, body=answer.encode(), content_type="application/sdp",
                            headers={"Location": f"/whep/{name}"})

    async def _dismiss(self, request: web.Request) -> web.Response:
        self._check_invited(request)
        if not self._audience.dismiss(request.match_info["name"]):
            raise web.HTTPNotFound()
        return web.Response()
