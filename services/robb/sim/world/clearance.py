"""Where a vehicle is truly on or foul of points: from the toe to a branch's clearance point."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from robb.railway.track.elements import TOLERANCE_M, Span
from robb.railway.track.network import Network
from robb.railway.track.path import Path
from robb.sim.world.vehicle import Vehicle


class Zone(NamedTuple):
    """On a path."""

    from_m: float
    to_m: float
    points: str
    branch: int
    section: str
    """The one under the points. The zone may reach beyond it."""


class Clearances:
    def __init__(self, network: Network) -> None:
        self._on_track: dict[str, list[tuple[Span, str, int, str]]] = {}
        self._zones: dict[Path, dict[str, list[Zone]]] = {}
        self.sections: dict[str, set[str]] = {}
        """For each set of points, the sections in which a vehicle can be foul of them."""
        for points in network.points.values():
            under = network.section_under(points)
            self.sections[points.id] = {under}
            for number, branch in enumerate(points.branches):
                for span in network.topology.spans_from(branch, points.clearances_m[number]):
                    entry = span, points.id, number, under
                    self._on_track.setdefault(span.track, []).append(entry)
                    self.sections[points.id].update(
                        section
                        for part, section in network.spans[span.track]
                        if part.from_m < span.to_m and span.from_m < part.to_m
                    )

    def along(self, path: Path) -> dict[str, list[Zone]]:
        """By each section that they touch."""
        if (zones := self._zones.get(path)) is None:
            zones = self._zones[path] = {}
            for track in path.tracks:
                for span, points, branch, under in self._on_track.get(track, ()):
                    from_m, to_m = path.places_of([span])[0]
                    zone = Zone(from_m + TOLERANCE_M, to_m - TOLERANCE_M, points, branch, under)
                    for piece in path.pieces_between(zone.from_m, zone.to_m):
                        zones.setdefault(piece.section, []).append(zone)
        return zones

    def under(self, vehicle: Vehicle, run_m: float = 0.0) -> Iterator[Zone]:
        """Those that it is in, or has been in over its last `run_m`. One may come twice."""
        if zones := self.along(vehicle.path):
            front_m = vehicle.body.front_m
            rear_m = front_m - vehicle.body.length_m - run_m
            path = vehicle.path
            for piece in (
                path.pieces_between(rear_m, front_m) if run_m else vehicle.footprint.pieces
            ):
                for zone in zones.get(piece.section, ()):
                    if zone.from_m < front_m and rear_m < zone.to_m:
                        yield zone
