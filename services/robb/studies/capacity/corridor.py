"""A line as one direction of travel sees it: profiles, signals, points and stations.

        exit                           home          exit
    ──A───┤▶─┬──────┤▶────────┤▶────────┤▶─┬────B─────┤▶─┬──
    ─────────╯                             ╰─────────────╯
          ├───────────────── one stretch ─────────────┤

Trains can change their order only at a station with a loop, so a stretch runs from one such
station's exit signal to the next one's.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import NamedTuple

from robb.railway.profile import Profile
from robb.railway.track.elements import End
from robb.railway.track.path import Path

STAND_OFF_M = 20.0
"""How far before the exit signal a train stops."""
SHORTEST_LOOP_M, LONGEST_LOOP_M = 100.0, 3000.0

Zone = tuple[float, float]


class Station(NamedTuple):
    """Its track lies between its points. A halt has none, and only a place to stop at."""

    id: str
    from_m: float
    to_m: float

    @property
    def has_loop(self) -> bool:
        return self.to_m > self.from_m

    @property
    def stop_m(self) -> float:
        return self.to_m - STAND_OFF_M if self.has_loop else self.to_m


class Stretch(NamedTuple):
    origin: Station
    destination: Station
    from_m: float
    to_m: float


@dataclass(frozen=True, slots=True)
class Corridor:
    """The first station's track lies before 0, and the last one's beyond `length_m`."""

    length_m: float
    speeds_mps: Profile
    gradients_permille: Profile
    signals_m: tuple[float, ...]
    points: tuple[Zone, ...]
    no_stopping: tuple[Zone, ...]
    stations: tuple[Station, ...]

    @classmethod
    def along(cls, path: Path) -> Corridor:
        """With no stations yet."""
        return cls(
            path.length_m,
            path.speeds_mps,
            path.gradients_permille,
            tuple(at_m for at_m, _ in path.signals if at_m < path.length_m),
            tuple(_runs(path, junction=True)),
            tuple(path.no_stopping),
            (),
        )

    @property
    def stretches(self) -> list[Stretch]:
        loops = (station for station in self.stations if station.has_loop)
        return [Stretch(a, b, a.to_m, min(b.to_m, self.length_m)) for a, b in pairwise(loops)]

    def station(self, name: str) -> Station:
        return next(station for station in self.stations if station.id == name)

    def with_stations(self, stations: Iterable[Station]) -> Corridor:
        """Each loop ends at an exit signal: its last signal, or else a new one."""
        placed = []
        for station in sorted(stations, key=lambda station: station.from_m):
            inside = (x for x in self.signals_m if station.from_m + STAND_OFF_M < x <= station.to_m)
            placed.append(station._replace(to_m=max(inside, default=station.to_m)))
        exits = (s.to_m for s in placed if s.has_loop and s.to_m < self.length_m)
        signals = tuple(sorted({*self.signals_m, *exits}))
        return replace(self, signals_m=signals, stations=tuple(placed))

    def with_loop(self, loop: Station, points_m: float) -> Corridor:
        """Lays points at both ends of a loop, each behind a signal."""
        home_m, clear_m = loop.from_m - points_m, loop.to_m + points_m
        signals = [x for x in self.signals_m if not home_m < x < clear_m] + [home_m, loop.to_m]
        zones = [*self.points, (home_m, loop.from_m), (loop.to_m, clear_m)]
        return replace(
            self,
            signals_m=tuple(sorted({x for x in signals if 0 <= x < self.length_m})),
            points=tuple(sorted(z for z in zones if z[1] > 0 and z[0] < self.length_m)),
        )

    def with_even_blocks(self, block_m: float) -> Corridor:
        """Between the signals that protect points, equal blocks as near `block_m` as fit."""
        signals = []
        fixed = sorted({0.0, *(from_m for from_m, _ in self.points), self.length_m})
        for from_m, to_m in pairwise(fixed):
            in_station = any(s.has_loop and s.to_m == to_m for s in self.stations)
            count = 1 if in_station else max(round((to_m - from_m) / block_m), 1)
            signals += [from_m + (to_m - from_m) * i / count for i in range(count)]
        return replace(self, signals_m=tuple(signals))

    def mirrored(self) -> Corridor:
        """From the other end. It has no stations yet, and its signals face the other way."""
        length_m = self.length_m

        def turned(zones: Sequence[Zone]) -> tuple[Zone, ...]:
            return tuple((length_m - b, length_m - a) for a, b in reversed(zones))

        return Corridor(
            length_m,
            self.speeds_mps.mirrored(length_m),
            self.gradients_permille.mirrored(length_m, -1),
            (0.0, *(length_m - x for x in reversed(self.signals_m) if x > 0)),
            turned(self.points),
            turned(self.no_stopping),
            (),
        )


def find_loops(path: Path) -> list[Station]:
    """Where another track leaves the path and soon joins it again. Each is named after a track."""
    plain = _runs(path, junction=False)
    found: dict[Zone, Station] = {}
    for leg in path.legs:
        for joins_m in _ways_round(path, End(leg.track.id, leg.forward), leg.end_m):
            between = (run for run in plain if leg.end_m <= run[0] and run[1] <= joins_m)
            from_m, to_m = max(between, key=lambda run: run[1] - run[0], default=(0.0, 0.0))
            if to_m - from_m >= SHORTEST_LOOP_M:
                name = next(x.track.id for x in path.legs if x.end_m >= (from_m + to_m) / 2)
                found[from_m, to_m] = Station(name, from_m, to_m)
    return [found[place] for place in sorted(found)]


def _runs(path: Path, junction: bool) -> list[Zone]:
    inside = (piece for piece in path.pieces if piece.start_m >= 0)
    runs = (list(run) for kind, run in groupby(inside, lambda p: p.junction) if kind == junction)
    return [(run[0].start_m, run[-1].end_m) for run in runs]


def _ways_round(path: Path, leaving: End, left_m: float) -> list[float]:
    """Where tracks that branch off here come back. The other line of a double track is no loop."""
    topology = path.network.topology
    starts_m = {End(leg.track.id, not leg.forward): leg.start_m for leg in path.legs}
    frontier = [(0.0, end) for end in topology.onward(leaving) if end not in starts_m]
    seen, joins = set(), []
    while frontier:
        run_m, end = heapq.heappop(frontier)
        track = topology.tracks[end.track]
        if end in seen or run_m > LONGEST_LOOP_M:
            continue
        seen.add(end)
        if end in starts_m:
            joins.append(starts_m[end])
        elif track.preferred_forward is not end.far and end.track not in path.tracks:
            for onward in topology.onward(end.opposite):
                heapq.heappush(frontier, (run_m + track.length_m, onward))
    return [at_m for at_m in joins if at_m > left_m]
