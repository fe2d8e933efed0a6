"""The console's HTTP side: the page, logins, and commands.

A login is a token from the keyring, which the page sends with each request. There is no cookie, so
a request that another site causes carries no authority; it is refused for its origin as well.
"""

from __future__ import annotations

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from urllib.parse import urlsplit

from aiohttp import WSCloseCode, web
from aiohttp.typedefs import Handler

from robb.console.browsers import MAX_BROWSERS, UNWELCOME, Browsers, encode
from robb.console.commands import Commands
from robb.console.source import Json
from robb.errors import InputError, ServiceError
from robb.formats.site.keyring import Keyring
from robb.wire.service import Service

STATIC = Path(__file__).with_name("static")
MAX_REQUEST_BYTES = 16 * 2**10
LOG_IN_WITHIN_S = 10.0
_TYPES = {
    ".html": "text/html",
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'; require-trusted-types-for 'script'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
Action = Callable[[bytes, str, str], Awaitable[str]]


def _answer(status: int, text: str) -> web.Response:
    return web.json_response({"text": text}, status=status)


def _is_foreign(request: web.Request) -> bool:
    if site := request.headers.get("Sec-Fetch-Site"):
        return site not in ("same-origin", "none")
    origin = request.headers.get("Origin")
    try:
        return origin is not None and urlsplit(origin).netloc != request.host
    except ValueError:
        return True


class Site:
    def __init__(
        self,
        service: Service,
        keyring: Keyring,
        browsers: Browsers,
        commands: Commands,
        plan: Callable[[], Json],
    ) -> None:
        """`plan` is what never changes. It is made when the first browser asks."""
        self._service, self._keyring, self._browsers = service, keyring, browsers
        self._plan = cache(lambda: asyncio.create_task(asyncio.to_thread(lambda: encode(plan()))))
        self._files = {file.name: file for file in STATIC.iterdir() if file.suffix in _TYPES}
        self._commands = service.counter("console_commands", "Commands by HTTP status", "status")
        self.app = web.Application(middlewares=[self._guard], client_max_size=MAX_REQUEST_BYTES)
        self.app.add_routes(
            [
                web.get("/", self._file),
                web.get("/{name}", self._file),
                web.get("/api/railway", self._railway),
                web.get("/api/frames", self._frames),
                web.post("/api/dispatch", self._for_dispatchers(commands.dispatch)),
                web.post("/api/simulator", self._for_dispatchers(commands.steer)),
                web.post("/api/acknowledge", self._for_dispatchers(commands.acknowledge)),
            ]
        )

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if request.path.startswith("/api/") and _is_foreign(request):
            self._service.dropped.labels("cross-site").inc()
            return _answer(403, "the request comes from another site")
        response = await handler(request)
        if not response.prepared:
            response.headers.update(_HEADERS)
        return response

    def _person(self, token: str) -> tuple[str, str] | None:
        """The name and the role."""
        if token.isascii():
            if name := self._keyring.dispatcher_with(token):
                return name, "dispatcher"
            if name := self._keyring.viewer_with(token):
                return name, "viewer"
        self._service.dropped.labels("bad-token").inc()
        return None

    @staticmethod
    def _token(request: web.Request) -> str:
        return request.headers.get("Authorization", "").removeprefix("Bearer ")

    async def _file(self, request: web.Request) -> web.Response:
        file = self._files.get(request.match_info.get("name", "index.html"))
        if file is None:
            return _answer(404, "there is no such page")
        kind = _TYPES[file.suffix]
        return web.Response(body=file.read_bytes(), content_type=kind, charset="utf-8")

    async def _railway(self, request: web.Request) -> web.Response:
        if (person := self._person(self._token(request))) is None:
            return _answer(401, "the token is not a viewer's or a dispatcher's")
        user = encode({"name": person[0], "role": person[1]})
        plan = await asyncio.shield(self._plan())
        return web.json_response(text=f'{{"user":{user},"plan":{plan}}}')

    async def _frames(self, request: web.Request) -> web.StreamResponse:
        """The first message is the token, as a browser cannot give a WebSocket a header."""
        socket = web.WebSocketResponse(
            heartbeat=20, compress=False, max_msg_size=MAX_REQUEST_BYTES, timeout=1
        )
        await socket.prepare(request)
        code: int = UNWELCOME
        with suppress(TimeoutError, TypeError):
            token = await socket.receive_str(timeout=LOG_IN_WITHIN_S)
            if len(self._browsers.connected) >= MAX_BROWSERS:
                code = WSCloseCode.TRY_AGAIN_LATER
            elif person := self._person(token):
                await self._browsers.serve(socket, lambda: self._person(token) == person)
                code = WSCloseCode.GOING_AWAY
        await socket.close(code=code)
        return socket

    def _for_dispatchers(self, action: Action) -> Handler:
        async def carry_out(request: web.Request) -> web.Response:
            token = self._token(request)
            if (person := self._person(token)) is None:
                return _answer(401, "log in first")
            if person[1] != "dispatcher":
                return _answer(403, "a viewer cannot command")
            try:
                return _answer(200, await action(await request.read(), person[0], token))
            except InputError as error:
                return _answer(400, str(error))
            except ServiceError as error:
                return _answer(503, str(error))

        async def counted(request: web.Request) -> web.Response:
            response = await carry_out(request)
            self._commands.labels(response.status).inc()
            return response

        return counted
