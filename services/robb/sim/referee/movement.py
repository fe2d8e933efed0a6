"""A train keeps to its EoA, the speed limits, the signals and the lie of the points."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Collection
from operator import itemgetter

from robb.railway.scenario import Scenario
from robb.railway.track.elements import SignalKind
from robb.railway.units import KMH
from robb.sim.referee.findings import Findings
from robb.sim.referee.ghost import Ghost
from robb.sim.world.lineside import Lineside
from robb.sim.world.regimes import AUTHORITY, ON_SIGHT, SIGNALS, STOPPING
from robb.sim.world.vehicle import Vehicle
from robb.v1.field_pb2 import ASPECT_STOP

OVERSPEED_MPS = 7.5 * KMH
REPLACED_SIGNAL_S = 120.0
"""A signal that falls to stop in a driver's face may be overrun for this long without blame."""
REACTION_S = 2.0
"""From an EoA in the cab, or a signal that comes into sight, to the brake."""


class Movement:
    def __init__(self, scenario: Scenario, lineside: Lineside, findings: Findings) -> None:
        self._rules, self._sighting_m = scenario.rules, scenario.equipment.signal_sighting_m
        self._lineside = lineside
        self._flag = findings.flag
        self._proceed: Collection[str] = ()
        self._fell_s: dict[str, float] = {}
        self._passed_s: dict[str, float] = {}
        self._last_signal_s: dict[str, float] = {}
        self._surprised: dict[str, tuple[str, Ghost]] = {}
        """By train: the signal that it last found at stop with no warning, and its best stop."""
        self._ends: dict[str, list[tuple[float, Ghost | None]]] = {}
        """Each train's EoA, after those that it was cut back from. A ghost dates from the cut."""

    def judge(self, vehicles: Collection[Vehicle], now_s: float) -> None:
        aspects = self._lineside.aspects(now_s)
        if aspects is not self._proceed:
            for signal in self._proceed:
                if aspects.get(signal, ASPECT_STOP) == ASPECT_STOP:
                    self._fell_s[signal] = now_s
            self._proceed = aspects
        for vehicle in vehicles:
            if vehicle.recorded:
                continue
            if vehicle.eoa_m is None:
                self._ends.pop(vehicle.id, None)
            else:
                self._judge_eoa(vehicle, vehicle.eoa_m, now_s)
            if vehicle.body.front_m > vehicle.was_at_m:
                self._judge_movement(vehicle, now_s)
                if vehicle.regime is SIGNALS:
                    self._look_ahead(vehicle, now_s)

    def _look_ahead(self, vehicle: Vehicle, now_s: float) -> None:
        """A driver learns only on sight of a signal that has fallen since the one before."""
        body, signals = vehicle.body, vehicle.path.signals
        index = bisect_left(signals, body.front_m, key=itemgetter(0))
        if index == len(signals) or signals[index][0] - body.front_m > self._sighting_m:
            return
        signal, told_s = signals[index][1].id, self._last_signal_s.get(vehicle.id, math.inf)
        if signal not in self._proceed and self._fell_s.get(signal, -math.inf) >= told_s:
            seen = self._surprised.get(vehicle.id)
            if seen is None or seen[0] != signal:
                seen = self._surprised[vehicle.id] = signal, Ghost(now_s + REACTION_S)
            seen[1].follow(body, now_s)

    def _judge_eoa(self, vehicle: Vehicle, eoa_m: float, now_s: float) -> None:
        body, ends = vehicle.body, self._ends.setdefault(vehicle.id, [])
        ghost = Ghost(now_s + REACTION_S) if ends and eoa_m < ends[-1][0] else None
        while ends and ends[-1][0] <= eoa_m:
            ghost = ends.pop()[1]
        ends.append((eoa_m, ghost))
        for end_m, ghost in ends:
            if ghost:
                ghost.follow(body, now_s)
            passed = body.front_m > end_m and vehicle.has_moved and not vehicle.may_pass_eoa
            if passed and not (ghost and ghost.excuses(body.front_m, body.speed_mps)):
                self._flag("overrun", f"passed its EoA at {end_m:.0f} m", vehicle)

    def _judge_movement(self, vehicle: Vehicle, now_s: float) -> None:
        body, path, regime = vehicle.body, vehicle.path, vehicle.regime
        front_m = body.front_m
        limit_mps = path.speeds_mps.lowest(front_m - body.length_m, front_m)
        if vehicle.eoa_m is None and regime is ON_SIGHT:
            limit_mps = min(limit_mps, self._rules.on_sight_mps)
        if body.speed_mps > limit_mps + OVERSPEED_MPS:
            detail = f"{body.speed_mps / KMH:.0f} km/h where {limit_mps / KMH:.0f} is allowed"
            self._flag("overspeed", f"{detail}, at {front_m:.0f} m", vehicle)
        for piece in vehicle.swept:
            for name, branch in piece.points:
                if self._lineside.lying.get(name) != branch:
                    self._flag("derailment", f"points {name} did not lie for it", vehicle)
            if piece.signal and vehicle.was_at_m <= piece.start_m < front_m:
                self._judge_signal(vehicle, piece.signal.id, piece.signal.kind, now_s)
        if front_m > path.length_m >= vehicle.was_at_m and path.border:
            self._judge_signal(vehicle, path.border.id, path.border.kind, now_s)

    def _judge_signal(self, vehicle: Vehicle, signal: str, kind: SignalKind, now_s: float) -> None:
        fell_s = self._fell_s.get(signal, -math.inf)
        by_a_train = fell_s - self._passed_s.get(signal, -math.inf) < 10
        body, seen = vehicle.body, self._surprised.pop(vehicle.id, None)
        self._passed_s[signal] = self._last_signal_s[vehicle.id] = now_s
        too_late = seen and seen[0] == signal and seen[1].excuses(body.front_m, body.speed_mps)
        has_leave = (signal, vehicle.id) in self._lineside.notices.on_sight
        warned = now_s - fell_s > REPLACED_SIGNAL_S and not too_late
        if (
            (vehicle.came_by is not AUTHORITY or kind is SignalKind.BORDER)
            and signal not in self._proceed
            and not (vehicle.came_by is ON_SIGHT and kind is SignalKind.AUTOMATIC)
            and not (kind is SignalKind.BORDER and has_leave)
            and (by_a_train or warned)
            and vehicle.came_by is not STOPPING
        ):
            self._flag("signal-passed-at-stop", f"signal {signal}", vehicle)
