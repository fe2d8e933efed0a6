"""Runs a scenario on a deployment: the field, the faults and the dispatcher's commands."""

from __future__ import annotations

import asyncio
import time
from collections import deque
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager, suppress
from pathlib import Path

from google.protobuf.message import Message

from robb.centre.store import Store
from robb.errors import InputError, ServiceError
from robb.formats.reports.trace import Tracer
from robb.formats.site.journal import header_for
from robb.launch import console
from robb.launch.deployment import Deployment
from robb.railway.scenario import Fault, FaultKind, Scenario
from robb.sim.field import Outcome
from robb.sim.shell import FieldShell
from robb.v1.console_pb2 import ExtraTrain
from robb.v1.directive_pb2 import Command
from robb.wire.redis import STORE_ERRORS
from robb.wire.service import Service
from robb.wire.settings import Settings

VICTIMS = {
    FaultKind.INTERLOCKING_DOWN: ("interlocking",),
    FaultKind.FALLBACK_DOWN: ("fallback",),
    FaultKind.BROKER_DOWN: ("broker",),
    FaultKind.STORE_DOWN: ("store",),
}
RESTART_AFTER_S = 2.0
Journal = Callable[[Message], None]


class Run:
    """A process that dies when no fault says so is started again, as an orchestrator would."""

    def __init__(
        self, scenario: Scenario, deployment: Deployment, service: Service, shell: FieldShell
    ) -> None:
        self.scenario = scenario
        self.deployment = deployment
        self.field = shell.field
        self.news: deque[tuple[int, str, str]] = deque(maxlen=50)
        """The latest warnings and faults: scenario time, source and text."""
        self.console_link = ""
        """It logs in as the dispatcher. Empty without a console."""
        self.journalled = False
        self._service = service
        self._shell = shell
        self._stepped = asyncio.Event()
        self._victims: dict[Fault, Sequence[str]] = {}

    def go(self) -> None:
        def stepped() -> None:
            self._stepped.set()
            if self.field.finished:
                self._service.stop()

        for process in self.deployment.processes.values():
            process.new_events()  # Those of the start are no news.
        self._shell.go(stepped)
        self._service.spawn(self._supervise())
        self._service.spawn(self._dispatch())

    async def outcome(self) -> Outcome:
        """Waits for the end of the scenario."""
        await self._service.until_stopped()
        return self._shell.outcome()

    def check_fault(self, fault: Fault) -> None:
        _check_fault(fault, self.deployment)

    def equip(self, train: ExtraTrain) -> float:
        return console.equip(self.deployment, train) * self._service.clock.speed

    def change_speed(self, speed: float) -> None:
        if self.journalled:
            raise InputError("a journal file has one speed, and this run is writing one")
        console.change_speed(self.deployment, self._service, speed)

    def _tell(self, source: str, text: str) -> None:
        self.news.append((self.field.tick, source, text))

    async def _supervise(self) -> None:
        processes = self.deployment.processes
        seen_s = dict.fromkeys(processes, 0.0)
        known: list[Fault] = []
        while True:
            await self._stepped.wait()
            self._stepped.clear()
            faults = list(self.field.faults)
            for fault in faults:
                if fault not in known:
                    self._tell("fault", f"{fault.kind} {fault.subject}".strip())
                    self._victims[fault] = await self._victims_of(fault)
            known = faults
            down = {name for fault in faults for name in self._victims[fault]}
            for name, process in processes.items():
                if name in down:
                    process.kill()
                elif process.pid:
                    seen_s[name] = time.monotonic()
                elif time.monotonic() - seen_s[name] > RESTART_AFTER_S or not process.crashed:
                    self._tell(name, "started again")
                    process.start()
                    self.deployment.list_processes()

    async def _victims_of(self, fault: Fault) -> Sequence[str]:
        if fault.kind is FaultKind.CENTRE_CRASH:
            return await self.deployment.active_centres(fault.subject)
        if fault.kind is FaultKind.CENTRE_DOWN:
            return self.deployment.centres_of(fault.subject)
        return VICTIMS.get(fault.kind, ())

    def read_logs(self) -> None:
        for name, process in self.deployment.processes.items():
            for event in process.new_events():
                if event.get("level") != "info" or event.get("event") in _NOTEWORTHY:
                    words = (event.get(key) for key in ("event", "subject", "detail"))
                    self._tell(name, " ".join(filter(None, words)))

    async def _dispatch(self) -> None:
        """A command that no centre takes is given again until one does."""
        for at_s, command in self.scenario.commands:
            clock = self._service.clock
            while (left_s := at_s - clock.now_s()) > 0:  # noqa: ASYNC110
                await asyncio.sleep(min(left_s / clock.speed, console.NOTICE_S))
            while True:
                with suppress(ServiceError):
                    result = await asyncio.to_thread(self.deployment.dispatcher.send, command)
                    if result.refusal:
                        self._tell("dispatcher", f"refused: {result.refusal}")
                    for warning in result.warnings:
                        self._tell("dispatcher", f"warning: {warning}")
                    break


_NOTEWORTHY = frozenset({"active", "command", "authority-used-up", "waited-at-end-of-authority"})


def _check_fault(fault: Fault, deployment: Deployment) -> None:
    if not deployment.processes.keys() >= set(VICTIMS.get(fault.kind, ())):
        raise InputError(f"{fault.kind} needs the embedded one: ROBB stops nothing of yours")


@asynccontextmanager
async def launch(
    scenario: Scenario,
    given: Settings,
    folder: Path,
    tracer: Tracer | None = None,
    journal: Journal | None = None,
    keep_store: bool = False,
    with_console: bool = False,
) -> AsyncIterator[Run]:
    """Starts everything and sets the scenario going. Nothing is left running afterwards."""
    deployment = Deployment(scenario, given, folder)
    for fault in scenario.faults:
        _check_fault(fault, deployment)
    link, settings = console.add_console(deployment) if with_console else ("", deployment.settings)
    copier = None
    async with deployment.running(keep_store):
        try:
            async with Service("field", settings) as service:
                shell = FieldShell(service, scenario, tracer)
                await shell.mqtt.connect()
                service.spawn(shell.idle())
                await service.serve_http()
                simulator = await shell.serve_console() if with_console else None
                await deployment.start_services()
                await asyncio.to_thread(deployment.dispatcher.send, Command(confirm=True))
                run = Run(scenario, deployment, service, shell)
                run.console_link, run.journalled = link, journal is not None
                if simulator:
                    simulator.launcher = run
                run.go()
                if journal:
                    header = header_for(scenario.network, scenario.rules)
                    header.origin_unix_s, header.speed = shell.origin_unix_s, given.speed
                    journal(header)
                    copier = _JournalCopier(deployment.stores, journal)
                    service.spawn(copier.keep_up())
                yield run
        finally:
            if copier:
                await deployment.stop(deployment.services)
                await copier.catch_up()


class _JournalCopier:
    def __init__(self, stores: Sequence[Store], write: Journal) -> None:
        self._write = write
        self._after = dict.fromkeys(stores, "0")

    async def catch_up(self) -> None:
        with suppress(*STORE_ERRORS):
            for store, after in self._after.items():
                async for place, entry in store.entries(after=after):
                    self._after[store] = place
                    self._write(entry)

    async def keep_up(self) -> None:
        while True:
            await self.catch_up()
            await asyncio.sleep(0.2)
