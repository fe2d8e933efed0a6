"""The whole system on one machine: a broker, a store and every service, on loopback."""

from __future__ import annotations

import asyncio
import json
import os
import secrets
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Collection, Iterable, Sequence
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote

import aiohttp

from robb.centre.store import Store
from robb.errors import ServiceError
from robb.formats.files import replace_file
from robb.formats.site.keyring import Keyring
from robb.launch.process import Process, free_address
from robb.railway.scenario import Scenario
from robb.railway.track.areas import names_of
from robb.wire.address import Address
from robb.wire.dispatcher import Dispatcher
from robb.wire.redis import STORE_ERRORS, open_redis, reach_redis
from robb.wire.settings import Settings

START_WITHIN_S = 60.0


class Deployment:
    def __init__(
        self, scenario: Scenario, given: Settings, folder: Path, without: Collection[str] = ()
    ) -> None:
        """A broker or a store is embedded unless `given` sets its URL.

        `without` names services to leave out, or "standby".
        """
        self.folder = folder
        self.keys_file = folder / "keys.yaml"
        self.processes: dict[str, Process] = {}
        self._embedded: dict[str, Address] = {}
        urls = {}
        for name, key, scheme in ("broker", "broker", "mqtt"), ("store", "redis", "redis"):
            if key not in given.model_fields_set:
                address = self._embedded[name] = free_address()
                urls[key] = f"{scheme}://{address}"
                self.processes[name] = Process(name, name, {"listen": address}, folder)

        keyring = Keyring()
        for train in scenario.trains:
            if train.equipped:
                keyring.add_key(train.id)
        token = keyring.add_dispatcher("dispatcher")
        keyring.write(self.keys_file)
        interlocking = free_address()
        self.centres = {
            "-".join(filter(None, ("centre", quote(area, safe=""), side))): area
            for area in names_of(scenario.network)
            for side in ("a" if "standby" in without else "ab")
        }
        """The area of each centre's process."""
        centres = {name: free_address() for name in self.centres}
        self.settings = given.model_copy(
            update={
                **urls,
                "http": str(free_address()),
                "token": token,
                "centre": ",".join(map(str, centres.values())),
            }
        )
        self.dispatcher = Dispatcher(self.settings)
        self.dispatcher_file = folder / "dispatcher.yaml"
        access = {"format": 1, "centre": self.settings.centre, "token": token}
        if given.tls_ca:
            access["tls_ca"] = str(given.tls_ca.resolve())
        replace_file(self.dispatcher_file, json.dumps(access).encode())

        shared = self.settings.model_dump(exclude={"centre"}) | {
            "interlocking": interlocking,
            "token": secrets.token_urlsafe(),
            "keys": self.keys_file,
            "state_file": folder / "interlocking.state",
            "connect_wait_s": START_WITHIN_S,
            "neighbours": ",".join(f"{a}={centres[name]}" for name, a in self.centres.items() if a),
        }
        (folder / "interlocking.state").unlink(missing_ok=True)
        listening = {"interlocking": interlocking, **centres, "fallback": None, "onboard": None}
        for name, listen in listening.items():
            own = shared | {
                "listen": listen,
                "http": free_address(),
                "area": self.centres.get(name),
            }
            if name not in without:
                self.processes[name] = Process(name, name.partition("-")[0], own, folder)
        self.redis = open_redis(self.settings)
        self.stores = [Store(self.redis, given.site, area) for area in names_of(scenario.network)]

    @asynccontextmanager
    async def running(self, keep_store: bool = False) -> AsyncIterator[None]:
        """Starts the embedded servers. Afterwards nothing is left running, or left in Redis."""
        reached = False
        try:
            await self.start_embedded()
            await reach_redis(self.redis, self.settings)
            reached = True
            yield
        finally:
            try:
                await self.stop(self.services)
                with suppress(*STORE_ERRORS):
                    for store in self.stores if reached and not keep_store else ():
                        await store.erase()
                await self.redis.aclose()
                await self.stop(self.processes)
            finally:
                self.kill()

    @property
    def services(self) -> list[str]:
        return [name for name in self.processes if name not in self._embedded]

    async def start_embedded(self) -> None:
        for name in self._embedded:
            self.processes[name].start()
        await self._until(self._embedded_listen, "the broker and the store")

    async def start_services(self) -> None:
        """Returns when all are healthy and each area has an active centre."""
        for name in self.services:
            self.processes[name].start()
        await self.until_healthy(self.services)
        self.list_processes()

    async def until_healthy(self, names: Sequence[str]) -> None:
        areas = {self.centres[name] for name in names if name in self.centres}

        async def ready() -> bool:
            states = await asyncio.gather(*map(self.health, names))
            active = {state["area"] for state in states if state.get("role") == "active"}
            return active == areas and all(state.get("healthy") for state in states)

        await self._until(ready, "the services")

    def list_processes(self) -> None:
        """Writes processes.json, for whoever wants to watch one, or to kill it."""
        listing = {
            name: {"pid": process.pid, "http": str(process.settings.get("http", ""))}
            for name, process in self.processes.items()
        }
        listing["field"] = {"pid": os.getpid(), "http": self.settings.http}
        replace_file(self.folder / "processes.json", json.dumps(listing, indent=2).encode())

    async def stop(self, names: Iterable[str]) -> None:
        await asyncio.gather(*(self.processes[name].stop() for name in names))

    def kill(self) -> None:
        for process in self.processes.values():
            process.kill()

    async def health(self, name: str) -> dict[str, Any]:
        """Empty if the service does not answer."""
        url = f"http://{self.processes[name].settings['http']}/healthz"
        try:
            async with aiohttp.request("GET", url, timeout=aiohttp.ClientTimeout(1)) as response:
                state: dict[str, Any] = await response.json()
                return state
        except (aiohttp.ClientError, TimeoutError):
            return {}

    def centres_of(self, area: str = "") -> list[str]:
        """Without an area, those of every area."""
        return [name for name, its in self.centres.items() if area in ("", its)]

    async def active_centres(self, area: str = "") -> list[str]:
        names = self.centres_of(area)
        states = await asyncio.gather(*map(self.health, names))
        return [n for n, state in zip(names, states, strict=True) if state.get("role") == "active"]

    async def _embedded_listen(self) -> bool:
        try:
            for address in self._embedded.values():
                _, writer = await asyncio.open_connection(*address)
                writer.close()
        except OSError:
            return False
        return True

    async def _until(self, ready: Callable[[], Awaitable[bool]], what: str) -> None:
        give_up_s = time.monotonic() + START_WITHIN_S
        while not await ready():
            for process in self.processes.values():
                if process.crashed:
                    raise ServiceError(f"{process.name}: {process.last_words()}")
            if time.monotonic() > give_up_s:
                raise ServiceError(f"{what} did not become healthy within {START_WITHIN_S:g} s")
            await asyncio.sleep(0.1)
