"""One load run: the real services, a number of trains, and what it cost."""

from __future__ import annotations

import asyncio
import gc
import os
import resource
import signal
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from robb.errors import ServiceError
from robb.formats.site.keyring import Keyring
from robb.launch.deployment import Deployment
from robb.launch.process import Process, free_address
from robb.load.meter import MB, Usage, metric_of, usage_of
from robb.load.profile import Profile, Throttle
from robb.load.radios import Radios, Tally
from robb.load.traffic import Traffic, write_network
from robb.railway.scenario import Scenario
from robb.v1.directive_pb2 import Command
from robb.wire.mqtt import Mqtt
from robb.wire.redis import STORE_ERRORS
from robb.wire.service import Service, settle_memory
from robb.wire.settings import Settings

FIELD_PERIOD_S = 0.5
FOLLOWING = 0.9
"""The warm-up ends once this share of the followers is limited by the train ahead."""
LAST_ANSWER_S = 1.0
SAMPLES = 60
BASELINE_S = 30.0
THROTTLE_PERIOD_S = 0.1
Say = Callable[[str], None]


@dataclass(frozen=True)
class Sample:
    t_s: float
    answers_per_s: float
    shed_per_s: float
    memory_mb: dict[str, float]


@dataclass(frozen=True)
class Phase:
    tally: Tally
    cpu_s: dict[str, float]
    samples: list[Sample]
    shed: int

    def cpu_us_per_report(self, names: list[str]) -> float:
        return 1e6 * sum(self.cpu_s[name] for name in names) / max(self.tally.sent, 1)


@dataclass(frozen=True)
class Result:
    trains: int
    load: Phase
    echo: Phase | None
    violations: list[str]
    passed_through: int
    share_following: float
    active: list[str]
    """The centres that answered."""


async def run_load(
    profile: Profile, trains: int, given: Settings, folder: Path, say: Say
) -> Result:
    gc.unfreeze()  # What an earlier run left.
    _allow_files(trains)
    file = folder / "network.yaml"
    network = write_network(file, profile, trains)
    traffic = Traffic(network, profile, trains, profile.warm_up_s + profile.seconds)
    without = ["onboard", "console", *([] if profile.standby else ["standby"])]
    given = given.model_copy(update={"network": file, "scenario": None, "speed": 1})
    deployment = Deployment(
        Scenario(network, traffic.trains, profile.seconds), given, folder, without
    )
    async with deployment.running(), Service("load", deployment.settings) as service:
        work = _Run(profile, traffic, deployment, service, say).measure()
        results: list[Result] = []

        async def measure() -> None:
            results.append(await work)
            service.stop()

        service.spawn(measure())
        await service.until_stopped()
        return results[0]


def _allow_files(trains: int) -> None:
    """The embedded broker inherits the limit."""
    needed, (soft, hard) = 2 * trains + 500, resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft != resource.RLIM_INFINITY and soft < needed:
        try:
            resource.setrlimit(resource.RLIMIT_NOFILE, (needed, hard))
        except (OSError, ValueError):
            raise ServiceError(
                f"{trains:,} trains need {needed:,} open files, and the limit is {hard:,}"
            ) from None


class _Run:
    def __init__(
        self, profile: Profile, traffic: Traffic, deployment: Deployment, service: Service, say: Say
    ) -> None:
        self._profile, self._traffic, self._deployment = profile, traffic, deployment
        self._service, self._say = service, say
        self._radios = Radios(service, traffic, Keyring.read(deployment.keys_file).trains)
        self._field = Mqtt(service, lambda *_: None)

    async def measure(self) -> Result:
        profile, traffic, deployment = self._profile, self._traffic, self._deployment
        trains = len(traffic.runners)
        self._say(f"{trains:,} trains: starting the services")
        await self._field.connect()
        self._service.spawn(self._show_track())
        await deployment.start_services()
        await asyncio.to_thread(deployment.dispatcher.send, Command(confirm=True))
        active = await deployment.active_centres()
        await self._radios.connect()
        settle_memory()
        self._service.spawn(self._radios.keep_schedule())

        self._say("warming up")
        for second in range(round(profile.warm_up_s)):
            if second >= 3 and traffic.share_following() >= FOLLOWING:
                break
            await asyncio.sleep(1)
        self._say(f"measuring for {profile.seconds:g} s")
        if profile.throttle:
            self._service.spawn(
                _throttle(profile.throttle, [deployment.processes[n] for n in active])
            )
        load = await self._phase(profile.seconds)
        for process in deployment.processes.values():
            if process.crashed:
                raise ServiceError(f"{process.name}: {process.last_words()}")
        judged = traffic.violations(), traffic.passed_through, traffic.share_following()
        echo = await self._baseline() if profile.baseline else None
        return Result(trains, load, echo, *judged, active)

    async def _show_track(self) -> None:
        while True:
            self._field.publish(*self._field.topics.encode(self._traffic.field_state()))
            await asyncio.sleep(FIELD_PERIOD_S)

    async def _baseline(self) -> Phase:
        """The same trains and schedule, with an echo in place of the services."""
        deployment, radios = self._deployment, self._radios
        seconds = min(self._profile.seconds, BASELINE_S)
        self._say(f"measuring the bare echo for {seconds:g} s")
        await deployment.stop(deployment.services)
        settings = deployment.settings.model_dump() | {"http": free_address()}
        deployment.processes["echo"] = echo = Process("echo", "echo", settings, deployment.folder)
        await asyncio.sleep(LAST_ANSWER_S)
        radios.echoing = True
        echo.start()
        await deployment.until_healthy(["echo"])
        await asyncio.sleep(LAST_ANSWER_S)
        return await self._phase(seconds)

    def _usage(self) -> dict[str, Usage]:
        running = ((name, p.pid) for name, p in self._deployment.processes.items() if p.pid)
        own = usage_of(os.getpid(), children=False)
        return {name: usage_of(pid) for name, pid in running} | {"generator": own}

    async def _shed(self) -> float:
        centres = (self._deployment.processes[name] for name in self._deployment.centres)
        return await metric_of((p for p in centres if p.pid), "robb_centre_reports_shed_total")

    async def _phase(self, seconds: float) -> Phase:
        radios, samples = self._radios, []
        shed_at_start = shed = await self._shed()
        start_s = last_s = radios.now_s()
        first, heard = self._usage(), radios.heard
        radios.tally = Tally(start_s, start_s + seconds)
        steps = max(min(round(seconds / 2), SAMPLES), 1)
        for step in range(1, steps + 1):
            await asyncio.sleep(start_s + seconds * step / steps - radios.now_s())
            usage, now_s, answers = self._usage(), radios.now_s(), radios.heard - heard
            memory_mb = {name: used.memory_mb for name, used in usage.items()}
            with suppress(*STORE_ERRORS):
                info = await self._deployment.redis.info("memory")
                memory_mb["redis data"] = info["used_memory"] / MB
            before, shed = shed, max(await self._shed(), shed)
            rates = answers / (now_s - last_s), (shed - before) / (now_s - last_s)
            samples.append(Sample(now_s - start_s, *rates, memory_mb))
            last_s, heard = now_s, heard + answers
        await asyncio.sleep(LAST_ANSWER_S)
        cpu_s = {name: used.cpu_s - first[name].cpu_s for name, used in usage.items()}
        return Phase(radios.tally, cpu_s, samples, round(shed - shed_at_start))


async def _throttle(throttle: Throttle, centres: list[Process]) -> None:
    await asyncio.sleep(throttle.at_s)
    for _ in range(round(throttle.for_s / THROTTLE_PERIOD_S)):
        for number, share in (signal.SIGSTOP, 1 - throttle.share), (signal.SIGCONT, throttle.share):
            for centre in centres:
                centre.signal(number)
            await asyncio.sleep(share * THROTTLE_PERIOD_S)
