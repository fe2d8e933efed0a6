"""A train on an MA brakes for a danger inside it that the services know of."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from robb.railway.scenario import Fault, FaultKind, Scenario
from robb.railway.track.elements import TOLERANCE_M
from robb.sim.referee.findings import Findings
from robb.sim.referee.ghost import Ghost
from robb.sim.world.lineside import Lineside
from robb.sim.world.regimes import AUTHORITY, STOPPING
from robb.sim.world.vehicle import Vehicle

REACTION_S = 4.0
LOSSY_S = 25.0
"""Every repeat of a message may be lost for this long."""
CRASH_S = 3.0
_CUTS_ALL_OFF = (FaultKind.BROKER_DOWN, FaultKind.INTERLOCKING_DOWN)
_CUTS_ONE_OFF = (FaultKind.RADIO_LOSS, FaultKind.ONBOARD_FAILURE)


class Reach:
    """Whether news from the track can get to a train, and how long that may take."""

    def __init__(self, scenario: Scenario) -> None:
        radio = scenario.equipment
        cycle_s = scenario.rules.report_period_s + 2 * (radio.radio_delay_s + radio.radio_jitter_s)
        self.allowance_s = cycle_s + REACTION_S + (LOSSY_S if radio.radio_loss_share else 0.0)
        self._reconnect_s = 2 * cycle_s
        self._no_centre = False
        self._out_s = -math.inf
        self._train_out_s: dict[str, float] = {}

    def update(self, faults: Sequence[Fault], now_s: float) -> None:
        # A centre cannot start without the store.
        self._no_centre = any(
            fault.kind is FaultKind.CENTRE_DOWN
            or (fault.kind is FaultKind.CENTRE_CRASH and now_s - fault.at_s <= CRASH_S)
            or (fault.kind is FaultKind.STORE_DOWN and self._no_centre)
            for fault in faults
        )
        for fault in faults:
            if self._no_centre or fault.kind in _CUTS_ALL_OFF:
                self._out_s = now_s
            if fault.kind in _CUTS_ONE_OFF:
                self._train_out_s[fault.subject] = now_s

    def told_by_s(self, train: str, known_s: float) -> float:
        """When its brake must be on, for what a service has known since `known_s`."""
        out_s = max(self._out_s, self._train_out_s.get(train, -math.inf))
        return max(known_s, out_s + self._reconnect_s) + self.allowance_s


@dataclass(slots=True)
class _Danger:
    vehicle: Vehicle
    at_m: float
    known_s: float
    section: str
    points: str
    """Empty if it is the section that is the danger."""
    ghost: Ghost | None = None


class Dangers:
    def __init__(self, scenario: Scenario, lineside: Lineside, findings: Findings) -> None:
        self._network = scenario.network
        self._flicker_s = scenario.rules.loss_of_shunt_s + 1
        self._wake_s = scenario.rules.release_delay_s + self._flicker_s
        self._lineside = lineside
        self._flag = findings.flag
        self.reach = Reach(scenario)
        self._reading: set[str] = set()
        self._cleared_s: dict[str, float] = {}
        self._undetected: set[str] = set()
        self._dangers: list[_Danger] = []
        self.safe_rears_m: Mapping[str, float] = {}
        """Of the tracked trains. A section may read clear under one for any time."""

    def judge(self, vehicles: Collection[Vehicle], faults: Sequence[Fault], now_s: float) -> None:
        lineside = self._lineside
        self.reach.update(faults, now_s)
        if lineside.reading is not self._reading:
            for section in sorted(lineside.reading ^ self._reading):
                if section in self._reading:
                    self._cleared_s[section] = now_s
                elif not (self._is_explained(section, now_s) or self._is_held(section, vehicles)):
                    self._arise(vehicles, section, "", now_s)
            self._reading = lineside.reading
        if lineside.undetected is not self._undetected:
            for name in sorted(lineside.undetected - self._undetected):
                section = self._network.section_under(self._network.points[name])
                self._arise(vehicles, section, name, now_s)
            self._undetected = lineside.undetected
        if self._dangers:
            self._dangers = [
                d for d in self._dangers if d.vehicle in vehicles and self._watch(d, now_s)
            ]

    def _is_explained(self, section: str, now_s: float) -> bool:
        lineside = self._lineside
        if now_s - self._cleared_s.get(section, -math.inf) <= self._flicker_s:
            return True
        if present := lineside.vehicles_in.get(section):
            return not any(vehicle.recorded for vehicle in present)
        return now_s - lineside.left_s.get(section, -math.inf) <= self._wake_s

    def _is_held(self, section: str, vehicles: Collection[Vehicle]) -> bool:
        """For all that any service can know, a tracked train that has left it is in it still."""
        for vehicle in vehicles:
            index = vehicle.path.index_of(section)
            if index is not None and not vehicle.recorded:
                end_m = vehicle.path.pieces[index].end_m
                if self.safe_rears_m.get(vehicle.id, math.inf) < end_m <= vehicle.body.rear_m:
                    return True
        return False

    def _arise(
        self, vehicles: Collection[Vehicle], section: str, points: str, now_s: float
    ) -> None:
        for vehicle in vehicles:
            index = vehicle.path.index_of(section)
            if index is None or vehicle.recorded or not vehicle.by_radio:
                continue
            piece = vehicle.path.pieces[index]
            if points and all(name != points for name, _ in piece.points):
                continue
            own_m = vehicle.furthest_front_m + vehicle.body.speed_mps * self.reach.allowance_s
            if own_m < piece.start_m < vehicle.claim_m - TOLERANCE_M:
                self._dangers.append(_Danger(vehicle, piece.start_m, now_s, section, points))

    def _watch(self, danger: _Danger, now_s: float) -> bool:
        """Whether it still has to be watched."""
        vehicle, lineside = danger.vehicle, self._lineside
        body = vehicle.body
        lasts = (
            danger.points in lineside.undetected
            if danger.points
            else danger.section in lineside.reading
        )
        if not lasts or vehicle.regime not in (AUTHORITY, STOPPING):
            return False
        if danger.ghost is None:
            if now_s >= self.reach.told_by_s(vehicle.id, danger.known_s):
                danger.ghost = Ghost(now_s)
                danger.ghost.follow(body, now_s)
            return vehicle.furthest_front_m < danger.at_m
        if body.front_m <= danger.at_m:
            return bool(body.speed_mps) or vehicle.claim_m > danger.at_m + TOLERANCE_M
        if not danger.ghost.excuses(body.front_m, body.speed_mps):
            what = f"points {danger.points}" if danger.points else f"section {danger.section}"
            detail = f"ran on to {what}, known as a danger since {danger.known_s:g} s"
            self._flag("brakes-late", detail, vehicle)
        return bool(body.speed_mps)
