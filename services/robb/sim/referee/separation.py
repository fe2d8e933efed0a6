"""Vehicles, and their authorities, keep apart."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from itertools import combinations

from robb.sim.referee.findings import Findings
from robb.sim.world.clearance import Clearances
from robb.sim.world.lineside import Lineside
from robb.sim.world.vehicle import Vehicle


class Separation:
    def __init__(self, lineside: Lineside, clearances: Clearances, findings: Findings) -> None:
        self._lineside = lineside
        self._clearances = clearances
        self._flag = findings.flag

    def judge(self, vehicles: Collection[Vehicle]) -> None:
        if len(vehicles) > 1:
            self._judge_claims(vehicles)
            if self._clearances.sections:
                self._judge_fouling(vehicles)
        if self._lineside.thrown:
            self._judge_points(vehicles)

    def _judge_claims(self, vehicles: Collection[Vehicle]) -> None:
        claims: dict[str, list[tuple[float, float, int, Vehicle]]] = {}
        for number, vehicle in enumerate(vehicles):
            spans = vehicle.path.spans_between(vehicle.body.rear_m, vehicle.claim_m)
            for track, from_m, until_m in spans:
                claims.setdefault(track, []).append((from_m, until_m, number, vehicle))
        for track, claimed in claims.items():
            if len(claimed) > 1:
                for a, b in _overlapping(claimed):
                    kind = "collision" if _touch(a, b) else "authority-overlap"
                    self._flag(kind, f"on track {track}", a, b)
        for vehicle in vehicles:
            for section in vehicle.footprint.sections:
                sharing = self._lineside.vehicles_in[section]
                if len(sharing) > 1 and sharing[0] is vehicle:
                    self._judge_sharing(section, sharing)

    def _judge_sharing(self, section: str, sharing: list[Vehicle]) -> None:
        """Only trains that follow one another may share a section."""
        first, *others = sharing
        ours = first.path.pieces[first.path.index_of(section) or 0]
        for other in others:
            theirs = other.path.pieces[other.path.index_of(section) or 0]
            if (ours.junction or ours.heading != theirs.heading) and other.unit != first.unit:
                self._flag("conflict", f"both in section {section}", first, other)

    def _judge_fouling(self, vehicles: Collection[Vehicle]) -> None:
        near: dict[str, list[tuple[int, Vehicle]]] = {}
        for vehicle in vehicles:
            # A short, fast train can be through a zone between two steps.
            run_m = vehicle.body.front_m - vehicle.was_at_m
            for zone in self._clearances.under(vehicle, max(run_m - vehicle.body.length_m, 0.0)):
                near.setdefault(zone.points, []).append((zone.branch, vehicle))
        for points, present in near.items():
            for (ours, a), (theirs, b) in combinations(present, 2):
                if ours != theirs and a is not b and (a.has_moved or b.has_moved):
                    self._flag("fouling", f"both short of the clearance point of {points}", a, b)

    def _judge_points(self, vehicles: Collection[Vehicle]) -> None:
        thrown = set(self._lineside.thrown)
        self._lineside.thrown.clear()
        for vehicle in vehicles:
            body = vehicle.body
            to_m = max(body.front_m, vehicle.claim_m - 1e-6)
            for piece in vehicle.path.pieces_between(body.rear_m, to_m):
                for name, _ in piece.points:
                    if name in thrown and not vehicle.recorded:
                        self._flag("points-moved", f"points {name}, under it or its MA", vehicle)


def _overlapping(
    spans: list[tuple[float, float, int, Vehicle]],
) -> Iterator[tuple[Vehicle, Vehicle]]:
    spans.sort()
    for i, (_, until_m, _, vehicle) in enumerate(spans):
        for j in range(i + 1, len(spans)):
            if spans[j][0] >= until_m - 1e-6:
                break
            yield vehicle, spans[j][3]


def _touch(a: Vehicle, b: Vehicle) -> bool:
    places = a.path.places_of(b.path.spans_between(b.body.rear_m, b.body.front_m))
    return any(from_m < a.body.front_m and a.body.rear_m < to_m for from_m, to_m in places)
