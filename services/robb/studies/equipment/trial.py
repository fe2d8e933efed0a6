"""One setting and one seed: a run with a queue at every entry, and a run with late trains."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from random import Random
from statistics import fmean
from typing import NamedTuple

from robb.formats.reports.trace import Tracer, TraceRow
from robb.formats.scenarios.scenario import MAX_DURATION_S
from robb.railway.scenario import Scenario
from robb.railway.trains.stock import Train
from robb.sim.engine import Simulation
from robb.sim.world.regimes import AUTHORITY

LOOK_EVERY_S = 300.0


class Setting(NamedTuple):
    share_percent: float
    grouped: bool
    """Whether the equipped trains run one after another, or are picked at random."""
    gnss_sigma_m: float
    report_period_s: float
    radio_delay_s: float


class Trial(NamedTuple):
    """The figures are NaN if the referee found fault with a run."""

    setting: Setting
    seed: int
    trains_per_hour: float
    knock_on_s: float
    on_authority_percent: float
    """Of the equipped trains' time on the line, in the run with the queue."""
    violation: str = ""


class _ViolationError(Exception):
    pass


def run_trial(base: Scenario, setting: Setting, seed: int, late_s: float) -> Trial:
    scenario = configured(base, setting, seed)
    try:
        trains_per_hour, on_authority_percent = _saturated(scenario, seed)
        knock_on_s = _knock_on_s(scenario, seed, late_s)
    except _ViolationError as violation:
        return Trial(setting, seed, math.nan, math.nan, math.nan, str(violation))
    return Trial(setting, seed, trains_per_hour, knock_on_s, on_authority_percent)


def equipped_count(trains: int, share_percent: float) -> int:
    return math.floor(trains * share_percent / 100 + 0.5)


def configured(base: Scenario, setting: Setting, seed: int) -> Scenario:
    """With one seed, a higher share only adds to the trains that a lower one picks at random."""
    trains = sorted(base.trains, key=lambda train: train.depart_s)
    count, random = equipped_count(len(trains), setting.share_percent), Random(f"{seed} fleet")
    chosen: Sequence[int] = random.sample(range(len(trains)), len(trains))[:count]
    if setting.grouped:
        first = random.randint(0, len(trains) - count)
        chosen = range(first, first + count)
    # A railway with a slower cycle or radio would wait that much longer before it gives up.
    rules = base.rules
    longer_s = max(setting.report_period_s - rules.report_period_s, 0)
    later_s = 2 * (longer_s + max(setting.radio_delay_s - base.equipment.radio_delay_s, 0))
    return replace(
        base,
        trains=tuple(replace(train, equipped=n in chosen) for n, train in enumerate(trains)),
        duration_s=2 * MAX_DURATION_S,
        faults=(),
        commands=(),
        rules=replace(
            rules,
            report_period_s=setting.report_period_s,
            silence_s=rules.silence_s + later_s,
            integrity_timeout_s=rules.integrity_timeout_s + later_s,
            stale_s=rules.stale_s + longer_s,
        ),
        equipment=replace(
            base.equipment, gnss_sigma_m=setting.gnss_sigma_m, radio_delay_s=setting.radio_delay_s
        ),
    )


def _saturated(scenario: Scenario, seed: int) -> tuple[float, float]:
    equipped = {train.id for train in scenario.trains if train.equipped}
    seconds = [0, 0]

    def count(row: TraceRow) -> None:
        seconds[row.regime == AUTHORITY] += row.train in equipped

    queue = [replace(train, depart_s=0.0) for train in scenario.trains]
    times_s = _arrivals_s(scenario, queue, seed, count).values()
    trains_per_hour = 3600 * (len(queue) - 1) / (max(times_s) - min(times_s) or math.nan)
    return trains_per_hour, 100 * seconds[True] / (sum(seconds) or math.nan)


def _knock_on_s(scenario: Scenario, seed: int, late_s: float) -> float:
    """The mean time that a train loses to the others, beyond its own lateness."""
    random = Random(f"{seed} late")
    trains = [
        replace(train, depart_s=round(train.depart_s + late_s * random.expovariate(1)))
        for train in scenario.trains
    ]
    arrivals_s = _arrivals_s(scenario, trains, seed)
    alone_s: dict[Train, int] = {}
    losses_s = []
    for train in trains:
        kind = replace(train, id="alone", depart_s=0.0)
        if kind not in alone_s:
            alone_s[kind] = _arrivals_s(scenario, [kind], seed)[kind.id]
        losses_s.append(arrivals_s[train.id] - train.depart_s - alone_s[kind])
    return fmean(losses_s)


def _arrivals_s(
    scenario: Scenario, trains: Sequence[Train], seed: int, tracer: Tracer | None = None
) -> dict[str, int]:
    simulation = Simulation(replace(scenario, trains=tuple(trains)), seed, tracer)
    while True:
        outcome = simulation.run(simulation.now_s + LOOK_EVERY_S)
        if outcome.violations:
            raise _ViolationError(outcome.violations[0])
        if simulation.field.finished:
            if outcome.arrived < len(trains):
                raise _ViolationError("not every train had arrived after two weeks")
            return outcome.arrivals_s
