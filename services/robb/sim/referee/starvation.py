"""A stream one way must yield to a train that has waited too long to go the other."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from robb.railway.rules import Rules
from robb.railway.scenario import Fault, FaultKind
from robb.railway.track.network import Heading
from robb.sim.referee.findings import Findings
from robb.sim.world.lineside import Lineside
from robb.sim.world.regimes import DETACHED
from robb.sim.world.vehicle import Vehicle

GRACE_S = 120.0
_LOSE_COUNT = (FaultKind.INTERLOCKING_DOWN, FaultKind.BROKER_DOWN)


class Starvation:
    """It judges the entries, where the order in which trains came is plain to see."""

    def __init__(self, rules: Rules, lineside: Lineside, findings: Findings) -> None:
        self._limit_s = rules.longest_wait_s + GRACE_S
        self._lineside, self._flag = lineside, findings.flag
        self._since_s: dict[Vehicle, float] = {}
        self._yields_to: dict[Vehicle, list[Vehicle]] = {}

    def judge(self, vehicles: Collection[Vehicle], faults: Sequence[Fault], now_s: float) -> None:
        waiting = [v for v in vehicles if v.body.front_m <= 0 and v.regime is not DETACHED]
        if not (waiting or self._since_s):
            return
        notices = self._lineside.notices
        if (
            notices.hold_trains
            or notices.called
            or notices.on_sight
            or self._upsets(faults, waiting)
        ):
            self._since_s, self._yields_to = dict.fromkeys(waiting, now_s), {}
        for vehicle in waiting:
            if vehicle not in self._since_s:
                self._yields_to[vehicle] = self._overdue(vehicle, vehicles, now_s)
        self._since_s = {vehicle: self._since_s.get(vehicle, now_s) for vehicle in waiting}
        for vehicle in [v for v in self._yields_to if v.body.front_m > 0]:
            for other in self._yields_to.pop(vehicle):
                if other in self._since_s and self._is_kept_out(other, now_s):
                    waited_s = now_s - self._since_s[other]
                    self._flag("starved", f"{vehicle.id} went first after {waited_s:g} s", other)

    def _is_kept_out(self, vehicle: Vehicle, now_s: float) -> bool:
        entry, aspects = vehicle.path.entry, self._lineside.aspects(now_s)
        return entry is not None and vehicle.eoa_m is None and entry.id not in aspects

    @staticmethod
    def _upsets(faults: Sequence[Fault], waiting: list[Vehicle]) -> bool:
        """A train that has its route and does not take it, or no one to count its wait."""
        own = {name for vehicle in waiting for name in (vehicle.id, *vehicle.footprint.sections)}
        return any(fault.kind in _LOSE_COUNT or fault.subject in own for fault in faults)

    def _overdue(self, new: Vehicle, vehicles: Collection[Vehicle], now_s: float) -> list[Vehicle]:
        """The trains that it opposes, and that a train already on its way is keeping out."""
        return [
            other
            for other, since_s in self._since_s.items()
            if now_s - since_s > self._limit_s
            and _oppose(other, new)
            and any(
                _oppose(other, v)
                for v in vehicles
                if v.body.front_m > 0 and v.regime is not DETACHED
            )
        ]


def _headings(vehicle: Vehicle) -> set[Heading]:
    ahead = vehicle.path.pieces_between(vehicle.body.front_m, vehicle.path.length_m)
    return {piece.heading for piece in ahead if piece.heading}


def _oppose(one: Vehicle, other: Vehicle) -> bool:
    theirs = _headings(other)
    return any(Heading(stretch, -direction) in theirs for stretch, direction in _headings(one))
