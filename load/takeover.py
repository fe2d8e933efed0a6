"""How long trains wait for the standby after the active centre is killed or frozen.

It runs the real processes in real time, and listens on the broker. The wait ends when every
equipped train has been sent an authority in the new epoch. The report period, measured in the same
run, is the wait that a train has anyway.
"""

from __future__ import annotations

import asyncio
import signal
import statistics
import tempfile
import time
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

import uvloop

from robb import load_scenario
from robb.formats.reports.trace import TraceRow
from robb.launch.run import launch
from robb.v1.radio_pb2 import Answer
from robb.wire.envelope import HEADER_BYTES, TAG_BYTES
from robb.wire.mqtt import Mqtt
from robb.wire.service import Service
from robb.wire.settings import Settings

SCENARIO = Path(__file__).with_name("takeover.yaml")
ROUNDS = 5


class Listener:
    def __init__(self) -> None:
        self.epochs: dict[str, int] = {}
        """Of each train's last authority."""
        self.times_s: list[float] = []

    def hear(self, _topic: str, envelope: bytes) -> None:
        answer = Answer.FromString(envelope[HEADER_BYTES:-TAG_BYTES])
        if not answer.refusal:
            self.epochs[answer.train] = answer.epoch
            if answer.train == "A":
                self.times_s.append(time.monotonic())


async def until(condition: Callable[[], object]) -> None:
    async with asyncio.timeout(120):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.005)


async def measure(folder: Path) -> None:
    scenario, listener = load_scenario(SCENARIO), Listener()
    rows: list[TraceRow] = []
    async with (
        launch(scenario, Settings(scenario=SCENARIO), folder, rows.append) as run,
        Service("listener", run.deployment.settings) as service,
    ):
        deployment, mqtt = run.deployment, Mqtt(service, listener.hear)
        mqtt.subscribe_to([mqtt.topics.of(Answer)])
        await mqtt.connect()
        await until(lambda: len({row.train for row in rows}) == len(scenario.trains))
        period_s = statistics.median(b - a for a, b in pairwise(listener.times_s))
        print(f"Report period: {period_s:.2f} s")
        for number in signal.SIGKILL, signal.SIGSTOP, signal.SIGTERM:
            waits_s = []
            for turn in range(ROUNDS):
                for name in deployment.centres:
                    while not (await deployment.health(name)).get("healthy"):  # noqa: ASYNC110
                        await asyncio.sleep(0.1)
                await asyncio.sleep(2 + turn / ROUNDS)  # Strike at every phase of the period.
                old = max(listener.epochs.values())
                victim = deployment.processes[(await deployment.active_centres())[0]]
                started_s = time.monotonic()
                victim.signal(number)
                await until(lambda old=old: min(listener.epochs.values()) > old)  # type: ignore[misc]
                waits_s.append(time.monotonic() - started_s)
                victim.signal(signal.SIGCONT)
            median_s, worst_s = statistics.median(waits_s), max(waits_s)
            print(
                f"{number.name}: median {median_s:.2f} s, worst {worst_s:.2f} s "
                f"({worst_s / period_s:.1f} report periods)"
            )
        fell_back = {row.train for row in rows if row.regime != "authority"}
        print(f"Trains that fell back: {len(fell_back)}. Violations: {len(run.field.violations)}.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        uvloop.run(measure(Path(name)))
