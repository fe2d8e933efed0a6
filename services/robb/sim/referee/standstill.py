"""Nobody waits for ever. A fault or a directive excuses only the trains that it can hold up."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from robb.railway.scenario import Fault, FaultKind
from robb.sim.referee.findings import STUCK, Findings
from robb.sim.world.clearance import Clearances
from robb.sim.world.lineside import Lineside
from robb.sim.world.regimes import DETACHED
from robb.sim.world.vehicle import Vehicle

LIMIT_S = 900.0
LOOK_EVERY_S = 30
_HOLD_ALL = (FaultKind.INTERLOCKING_DOWN, FaultKind.FALLBACK_DOWN, FaultKind.BROKER_DOWN)
_HOLD_ONE = (FaultKind.SUDDEN_STOP, FaultKind.STM_FAILURE, FaultKind.NO_ACKNOWLEDGEMENT)
_OF_SECTIONS = (FaultKind.SECTION_STUCK, FaultKind.SECTION_DROPOUT)
_OF_POINTS = (FaultKind.POINTS_STUCK, FaultKind.POINTS_UNDETECTED)


class Way:
    """What is left of a vehicle's path, from its rear."""

    def __init__(self, vehicle: Vehicle, clearances: Clearances) -> None:
        path, body = vehicle.path, vehicle.body
        to_m = body.front_m if vehicle.regime is DETACHED else path.length_m
        pieces = path.pieces_between(body.rear_m, to_m)
        self.signals = {piece.signal.id for piece in pieces if piece.signal}
        self.points = {name for piece in pieces for name, _ in piece.points}
        self.sections = {piece.section for piece in pieces}
        """With those in which a vehicle would foul its points."""
        self.sections.update(*(clearances.sections[name] for name in self.points))
        if path.border and vehicle.regime is not DETACHED:
            self.signals.add(path.border.id)
            self.sections.add(path.border.outside_section)

    def suffers(self, fault: Fault) -> bool:
        if fault.kind in _OF_SECTIONS:
            return fault.subject in self.sections
        return fault.kind in _OF_POINTS and fault.subject in self.points


class Standstill:
    def __init__(self, lineside: Lineside, clearances: Clearances, findings: Findings) -> None:
        self._lineside = lineside
        self._clearances = clearances
        self._flag = findings.flag
        self._seen: dict[Vehicle, tuple[float, float]] = {}
        """Where each front was at the last look, and since when it has stood without excuse."""

    def judge(self, vehicles: Collection[Vehicle], faults: Sequence[Fault], now_s: float) -> None:
        if now_s % LOOK_EVERY_S:
            return
        before = self._seen
        self._seen = {vehicle: (vehicle.body.front_m, now_s) for vehicle in vehicles}
        standing = [v for v in vehicles if v in before and before[v][0] == v.body.front_m]
        if not standing or any(fault.kind in _HOLD_ALL for fault in faults):
            return
        for vehicle in self._without_excuse(standing, vehicles, faults):
            self._seen[vehicle] = at_m, since_s = before[vehicle]
            if now_s - since_s >= LIMIT_S:
                self._flag(STUCK, f"has stood at {at_m:.0f} m for {LIMIT_S:g} s", vehicle)

    def _without_excuse(
        self, standing: list[Vehicle], vehicles: Collection[Vehicle], faults: Sequence[Fault]
    ) -> list[Vehicle]:
        ways = {vehicle: Way(vehicle, self._clearances) for vehicle in vehicles}
        left = dict.fromkeys(v for v in standing if not self._is_held(v, ways[v], faults))
        excused = [vehicle for vehicle in vehicles if vehicle not in left]
        for cause in excused:
            for vehicle in list(left):
                meets = not ways[vehicle].sections.isdisjoint(ways[cause].sections)
                if meets and not _follows(cause, vehicle):
                    del left[vehicle]
                    excused.append(vehicle)
        return list(left)

    def _is_held(self, vehicle: Vehicle, way: Way, faults: Sequence[Fault]) -> bool:
        notices = self._lineside.notices
        return (
            vehicle.regime is DETACHED
            or vehicle.recorded
            or vehicle.dwelling
            or notices.stops(vehicle.id, vehicle.footprint.sections)
            or vehicle.id in notices.shortened
            or not way.sections.isdisjoint(notices.barred)
            or not way.signals.isdisjoint(notices.held)
            or any(
                way.suffers(fault) or (fault.kind in _HOLD_ONE and fault.subject == vehicle.id)
                for fault in faults
            )
        )


def _follows(one: Vehicle, other: Vehicle) -> bool:
    """Whether it is behind the other, and going the same way."""
    shift_m = one.path.shift_from(other.path, other.body.front_m)
    on_its_track = other.path.shift_from(one.path, one.body.front_m) is not None
    return shift_m is not None and on_its_track and other.body.front_m + shift_m > one.body.front_m
