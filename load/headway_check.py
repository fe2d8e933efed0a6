"""The headways of `robb capacity`, beside those that the real services give in the simulator.

The simulated headway is the shortest at which the follower runs as it would alone. It is found by
bisection on the follower's departure, or at a steady speed by letting the follower close up.
The study is given the simulated railway's values, which `AS_SIMULATED` lists.
"""

from __future__ import annotations

import json
import tempfile
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from robb import load_scenario, simulate
from robb.formats.reports.trace import TraceRow
from robb.railway.rules import Rules
from robb.railway.scenario import FieldSettings
from robb.railway.units import KMH
from robb.studies.capacity.assessment import blocking_times
from robb.studies.capacity.files.study_file import load_study
from robb.studies.capacity.headway import following
from robb.studies.capacity.runs import ServiceRun
from robb.studies.capacity.study import Study
from robb.studies.runtime import Run

AS_SIMULATED = {
    "route_setting_s": 0,  # An automatic signal clears as soon as its block does.
    "release_s": FieldSettings().circuit_release_s + Rules().loss_of_shunt_s,
    "reaction_s": 0,  # The driver reads a signal until the moment of passing it.
    "distant_blocks": 1,  # Three aspects.
    "approach_from": "permitted",  # The driver follows the permitted curve.
}
EQUIPPED = {"lineside": (False, False), "l2": (False, True), "l3": (True, True)}
"""Leader and follower. Behind an unequipped train, an authority ends at a signal (rule 4)."""
HINDERED_S = 0.5
TIMED_AT_M = 500.0
FAR_BEHIND_S = 512

T = TypeVar("T")


class Case(NamedTuple):
    configuration: str
    leader: str
    follower: str
    speed_kmh: float
    block_m: float
    length_m: float
    steady: bool = False
    """The line allows more, and the leader holds `speed_kmh`."""
    halt_s: float = 0
    """Both stop for this long, half way."""

    def __str__(self) -> str:
        how = "steady" if self.steady else "with a halt" if self.halt_s else "from rest"
        return f"{self.follower} behind {self.leader}, {self.speed_kmh:g} km/h, {how}"


CASES = (
    Case("l3", "regional", "regional", 60, 2000, 10_000, steady=True),
    Case("l3", "freight", "regional-express", 90, 2000, 20_000, steady=True),
    Case("l3", "eurocity", "eurocity", 160, 3000, 50_000, steady=True),
    Case("l3", "high-speed", "high-speed", 250, 5000, 90_000, steady=True),
    Case("l3", "freight", "eurocity", 160, 2000, 16_000),
    Case("l3", "regional-express", "regional-express", 140, 2000, 12_000, halt_s=60),
    Case("lineside", "regional-express", "regional-express", 140, 2000, 8000),
    Case("lineside", "freight", "freight", 90, 1500, 9000),
    Case("lineside", "freight", "eurocity", 160, 3000, 15_000),
    Case("l2", "regional-express", "regional-express", 140, 2000, 8000),
    Case("l2", "freight", "eurocity", 160, 3000, 15_000),
    Case("l2", "regional-express", "regional-express", 140, 2000, 12_000, halt_s=60),
)


def analytic_s(case: Case, signalling: dict[str, Any] = AS_SIMULATED) -> float:
    stops = {} if case.steady else {"start": 0} | ({"halt": case.halt_s} if case.halt_s else {})
    study = _study(case, stops, _halt_m(case), signalling)
    return _headway_s(case, study, [ServiceRun(study, number) for number in (0, 1)])


def on_drivers_run_s(case: Case) -> float:
    """For like trains with a halt: from the simulated driver's run in place of the shortest."""
    run = _run(case, FAR_BEHIND_S)[0]
    stand_m = float(run.distances_m[run.speeds_mps.argmin()])
    study = _study(case, {"halt": case.halt_s}, stand_m, AS_SIMULATED)
    return _headway_s(case, study, [ServiceRun(study, number, measured=run) for number in (0, 1)])


def _study(case: Case, stops: object, halt_m: float, signalling: dict[str, Any]) -> Study:
    return _read(
        load_study,
        line=_line(case, case.speed_kmh),
        stations=[{"id": "halt", "at_m": halt_m, "kind": "halt"}],
        traffic=[
            {"id": "leader", "class": case.leader, "trains": 1, "stops": stops},
            {"id": "follower", "class": case.follower, "trains": 1, "stops": stops},
        ],
        signalling=signalling,
    )


def _headway_s(case: Case, study: Study, runs: list[ServiceRun]) -> float:
    (blocking,) = blocking_times(study, case.configuration, runs)
    leader_s, follower_s = (
        float(run.time_s(np.array(TIMED_AT_M))) - run.leaves_s(blocking.stretch.origin)
        for run in runs
    )
    return float(following(blocking)[0][0, 1]) + follower_s - leader_s


def simulated_s(case: Case) -> float:
    if case.steady:
        leader, follower = _run(case, 0)
        return float(np.mean([follower.time_s(x) - leader.time_s(x) for x in _closed_up_m(case)]))

    def taken_s(follower: Run) -> float:
        return follower.time_s(case.length_m) - follower.time_s(20.0)

    low_s, high_s = 0, FAR_BEHIND_S
    leader, follower = _run(case, high_s)
    alone_s = taken_s(follower)
    while high_s - low_s > 1:
        depart_s = (low_s + high_s) // 2
        trains = _run(case, depart_s)
        if taken_s(trains[1]) > alone_s + HINDERED_S:
            low_s = depart_s
        else:
            high_s, (leader, follower) = depart_s, trains
    return follower.time_s(TIMED_AT_M) - leader.time_s(TIMED_AT_M)


def _run(case: Case, depart_s: int) -> tuple[Run, Run]:
    """The leader's and the follower's, from the simulator's trace."""
    stops = [{"at_m": _halt_m(case), "dwell_s": case.halt_s}] if case.halt_s else []
    trains: list[dict[str, Any]] = [
        {"id": "leader", "class": case.leader, "stops": stops},
        {"id": "follower", "class": case.follower, "stops": stops, "depart_s": depart_s},
    ]
    for train, equipped in zip(trains, EQUIPPED[case.configuration], strict=True):
        train["equipped"] = equipped
    if case.steady:
        trains[0]["max_speed_kmh"] = case.speed_kmh
    scenario = _read(
        load_scenario,
        line=_line(case, case.speed_kmh + 50 * case.steady),
        trains=trains,
        rules={"max_drift_mps": 0},  # As a study does, it trusts the bound of a fix.
    )
    rows: dict[str, list[tuple[float, float, float]]] = defaultdict(list)

    def trace(row: TraceRow) -> None:
        rows[row.train].append((row.front_m, row.t_s, row.speed_kmh * KMH))

    outcome = simulate(scenario, 0, trace)
    if outcome.violations or outcome.arrived < 2:
        raise RuntimeError(f"{case}: the run failed: {outcome}")
    return Run(*np.array(rows["leader"]).T), Run(*np.array(rows["follower"]).T)


def _line(case: Case, speed_kmh: float) -> dict[str, float]:
    return {"length_m": case.length_m, "speed_kmh": speed_kmh, "block_m": case.block_m}


def _halt_m(case: Case) -> float:
    return case.length_m / 2 - 100


def _closed_up_m(case: Case) -> list[float]:
    """Late enough for the follower to have caught up, and with the leader still in the area."""
    return [case.length_m * percent / 100 for percent in range(68, 85)]


def _read(reader: Callable[[Path], T], **keys: object) -> T:
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "case.yaml")).write_text(json.dumps({"format": 1, **keys}))
        return reader(file)


def main() -> None:
    print(f"{'':<10}{'Case':<66}{'Defaults':>9}{'Analytic':>10}{'Simulated':>11}{'Off':>8}")
    for case in CASES:
        simulated = simulated_s(case)
        rows = [(str(case), f"{analytic_s(case, {}):.1f}", analytic_s(case))]
        if case.halt_s:
            rows.append(("  the same, on the simulated driver's run", "", on_drivers_run_s(case)))
        for name, usual, analytic in rows:
            figures = f"{analytic:>10.1f}{simulated:>11.1f}{simulated / analytic - 1:>+8.1%}"
            print(f"{case.configuration:<10}{name:<66}{usual:>9}{figures}", flush=True)


if __name__ == "__main__":
    main()
