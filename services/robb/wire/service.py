"""What every service process has: a clock, tasks, health, metrics and a clean stop."""

from __future__ import annotations

import asyncio
import gc
import json
import os
import signal
import sys
import time
from collections.abc import Awaitable, Callable, Coroutine, Sequence
from contextlib import AsyncExitStack
from pathlib import Path
from typing import Any
from weakref import WeakSet

import uvloop
from aiohttp import web
from google.protobuf.message import Message
from prometheus_client import CollectorRegistry, Counter, Gauge, ProcessCollector, generate_latest

from robb.core import Core
from robb.errors import InputError
from robb.formats.networks.reader import read_network
from robb.formats.scenarios.scenario import load_scenario
from robb.formats.site.keyring import Keyring
from robb.railway.rules import Rules
from robb.railway.scenario import Scenario
from robb.railway.track.network import Network
from robb.v1.event_pb2 import Event
from robb.wire.address import Address
from robb.wire.logs import log, log_as, log_event
from robb.wire.pump import Clock, Pump
from robb.wire.settings import Settings
from robb.wire.tasks import cancel_all
from robb.wire.tls import certificate_expiry_s

HTTP_PORTS = {
    "interlocking": 7411,
    "centre": 7412,
    "fallback": 7413,
    "onboard": 7414,
    "field": 7415,
    "echo": 7419,
    "console": 7416,
}
PULSE_S = 0.1
KEYRING_POLL_S = 1.0


class Service:
    """An async context. When it ends, its tasks are cancelled and what it opened is closed."""

    def __init__(self, name: str, settings: Settings) -> None:
        self.name = name
        self.settings = settings
        self.clock = Clock(settings.speed)
        self.checks: dict[str, Callable[[], bool]] = {}
        """The service is healthy while all of these hold."""
        self.facts: dict[str, Callable[[], object]] = {}
        """Shown with the health, without deciding it."""
        self.orders: dict[str, Callable[..., None]] = {"speed": self.change_speed}
        """What `robb run` may tell a process of its own, on standard input."""
        self._unread = b""
        self._pumps: WeakSet[Pump] = WeakSet()
        self.closing = AsyncExitStack()
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self._events = self.counter("events", "Events logged", "kind")
        self.dropped = self.counter("messages_dropped", "Messages dropped unused", "reason")
        self.gauge("healthy", "1 while every health check holds", lambda: self.healthy)
        self._checked = Gauge(
            "robb_health_check", "1 while it holds", ["check"], registry=self.registry
        )
        self._tasks: set[asyncio.Task[None]] = set()
        self._ended: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._pulse_s = time.monotonic()
        self._stalls = 0

    async def __aenter__(self) -> Service:
        self.spawn(self._pulse())
        return self

    async def __aexit__(self, *_: object) -> None:
        self.stop()
        await cancel_all(self._tasks)
        await self.closing.aclose()

    def counter(self, name: str, text: str, *labels: str) -> Counter:
        return Counter(f"robb_{name}", text, labels, registry=self.registry)

    def gauge(self, name: str, text: str, read: Callable[[], float]) -> None:
        Gauge(f"robb_{name}", text, registry=self.registry).set_function(read)

    def spawn(self, work: Coroutine[Any, Any, None]) -> None:
        """If the task fails, so does the service."""

        def done(task: asyncio.Task[None]) -> None:
            self._tasks.discard(task)
            if not task.cancelled() and (error := task.exception()):
                self.fail(error)

        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(done)

    def pump(self, core: Core, send: Callable[[Message], None], least_gap_s: float = 0.0) -> Pump:
        """Starts a core. Its events go to the log, and its other messages to `send`."""

        def send_all(messages: Sequence[Message]) -> None:
            for message in messages:
                if isinstance(message, Event):
                    self._events.labels(message.kind).inc()
                    log_event(message)
                else:
                    send(message)

        pump = Pump(core, self.clock, send_all, self.fail, least_gap_s)
        self._pumps.add(pump)
        return pump

    def change_speed(self, speed: float, at_unix_s: float) -> None:
        def rearm() -> None:
            for pump in self._pumps:
                pump.rearm()

        in_real_s = at_unix_s - time.time()
        self.clock.change(speed, in_real_s)
        asyncio.get_running_loop().call_later(max(in_real_s, 0) + 0.002, rearm)

    def read_orders(self) -> None:
        """One JSON array a line. The end of the input is the order to stop."""
        if not (data := os.read(sys.stdin.fileno(), 2**16)):
            self.stop()
        *lines, self._unread = (self._unread + data).split(b"\n")
        for name, arguments in map(json.loads, lines):
            self.orders[name](**arguments)

    def stop(self) -> None:
        if not self._ended.done():
            self._ended.set_result(None)

    def fail(self, error: BaseException) -> None:
        if not self._ended.done():
            self._ended.set_exception(error)

    async def until_stopped(self) -> None:
        await asyncio.shield(self._ended)

    @property
    def healthy(self) -> bool:
        return not self._ended.done() and all(check() for check in self.checks.values())

    def stalls(self) -> int:
        """How often the process has stood still for so long that what waited for it is stale."""
        now_s = time.monotonic()
        self._stalls += now_s - self._pulse_s > max(2 / self.clock.speed, 10 * PULSE_S)
        self._pulse_s = now_s
        return self._stalls

    async def _pulse(self) -> None:
        while True:
            self.stalls()
            await asyncio.sleep(PULSE_S)

    def scenario(self) -> Scenario:
        if self.settings.scenario is None:
            raise InputError(f"{self.name} needs --scenario")
        scenario = load_scenario(self.settings.scenario)
        for warning in scenario.warnings:
            log("input-warning", warning=True, detail=warning)
        return scenario

    def railway(self) -> tuple[Network, Rules]:
        if bool(self.settings.scenario) == bool(self.settings.network):
            raise InputError(f"{self.name} needs either --scenario or --network")
        if self.settings.network:
            network, warnings = read_network(self.settings.network)
            for warning in warnings:
                log("input-warning", warning=True, detail=warning)
            return network, Rules()
        scenario = self.scenario()
        return scenario.network, scenario.rules

    def keyring(self, changed: Callable[[], None] = lambda: None) -> Keyring:
        """It follows its file, so that keys can be rotated without a restart."""
        file = self.settings.keys
        if file is None:
            raise InputError(f"{self.name} needs --keys; make the file with: robb keys issue")
        version = _version(file)
        keyring = Keyring.read(file)

        async def follow(version: object) -> None:
            while True:
                await asyncio.sleep(KEYRING_POLL_S)
                if version != (version := _version(file)):
                    try:
                        new = Keyring.read(file)
                    except InputError as error:
                        log("keys-not-reloaded", warning=True, detail=str(error))
                        continue
                    keyring.trains, keyring.dispatchers = new.trains, new.dispatchers
                    keyring.viewers = new.viewers
                    changed()
                    log("keys-reloaded", trains=len(new.trains))

        self.spawn(follow(version))
        return keyring

    async def serve_http(self) -> None:
        async def live(_: web.Request) -> web.Response:
            return web.json_response({"live": True})

        async def health(request: web.Request) -> web.Response:
            checks = {name: check() for name, check in self.checks.items()}
            facts = {name: fact() for name, fact in self.facts.items()}
            excluded = request.query.getall("exclude", ())
            healthy = not self._ended.done() and all(
                holds or name in excluded for name, holds in checks.items()
            )
            body = {"service": self.name, "healthy": healthy, "checks": checks, **facts}
            return web.json_response(body, status=200 if healthy else 503)

        async def metrics(_: web.Request) -> web.Response:
            for name, check in self.checks.items():
                self._checked.labels(name).set(check())
            kind = "text/plain; version=0.0.4; charset=utf-8"
            return web.Response(body=generate_latest(self.registry), headers={"Content-Type": kind})

        if expiry_s := certificate_expiry_s(self.settings):
            self.gauge(
                "certificate_expiry_timestamp_seconds", "Of the one in use", lambda: expiry_s
            )
        app = web.Application()
        app.add_routes(
            [web.get("/livez", live), web.get("/healthz", health), web.get("/metrics", metrics)]
        )
        address = Address.parse(self.settings.http or str(HTTP_PORTS[self.name]))
        listener = address.listen()
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
        await runner.setup()
        self.closing.push_async_callback(runner.cleanup)
        await web.SockSite(runner, listener).start()
        log("started", http=str(address), site=self.settings.site)


def _version(file: Path) -> object:
    try:
        status = file.stat()
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns, status.st_size


def settle_memory() -> None:
    """What exists by now stays, so the collector need not stop the process to go through it."""
    gc.freeze()
    gc.set_threshold(20_000)


def serve(name: str, settings: Settings, start: Callable[[Service], Awaitable[None]]) -> None:
    """Starts a service, and runs it until SIGTERM or SIGINT."""

    async def main() -> None:
        loop = asyncio.get_running_loop()
        async with Service(name, settings) as service:
            for number in signal.SIGTERM, signal.SIGINT:
                loop.add_signal_handler(number, service.stop)
            if settings.stop_with_stdin:
                loop.add_reader(sys.stdin.fileno(), service.read_orders)

            async def begin() -> None:
                await start(service)
                await service.serve_http()
                settle_memory()

            service.spawn(begin())
            await service.until_stopped()
        log("stopped")

    log_as(name)
    uvloop.run(main())
