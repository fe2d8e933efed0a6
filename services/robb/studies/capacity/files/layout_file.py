"""The part of a study file that describes the line: a `line` or a `network`, and its stations."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import Field

from robb.errors import InputError
from robb.formats.document import Document, Id, Model, NotNegative, Number
from robb.railway.track.path import Path
from robb.studies.capacity.corridor import Corridor, Station, find_loops

MAX_LENGTH_M = 1_000_000
MAX_STATIONS = 200
END_TRACK_M = 750.0


class StationSpec(Model):
    id: Id
    at_m: NotNegative | None = None
    track: Id | None = None
    kind: Literal["loop", "halt"] = "loop"
    track_m: Annotated[Number, Field(ge=100, le=3000)] = END_TRACK_M
    points_m: Annotated[Number, Field(ge=10, le=2000)] = 200


Stations = Annotated[list[StationSpec], Field(max_length=MAX_STATIONS)]


class Layout:
    """Loops that the network has are kept. Any other station with a loop is laid into the line."""

    def __init__(
        self,
        document: Document,
        path: Path,
        specs: Sequence[StationSpec],
        block_m: float | None,
        only_listed: bool,
    ) -> None:
        """With a `block_m`, the signals between new stations are spaced afresh."""
        if path.length_m > MAX_LENGTH_M:
            with document.at():
                raise InputError(f"the line is longer than the limit of {MAX_LENGTH_M:,} m")
        self._path, self._block_m = path, block_m
        length_m = path.length_m
        self._found = find_loops(path)
        self._added: dict[Station, float] = {}
        """Each with the length of its points, which is 0 for a halt."""
        for number, spec in enumerate(specs):
            with document.at("stations", number):
                self._add(spec)
        if only_listed:
            listed = {spec.id for spec in specs}
            self._found = [loop for loop in self._found if loop.id in listed]
        ends = Station("start", -END_TRACK_M, 0.0), Station("end", length_m, length_m + END_TRACK_M)
        if not any(station.to_m == 0 for station in self._added):
            self._found.append(ends[0])
        if not any(station.from_m == length_m for station in self._added):
            self._found.append(ends[1])
        with document.at("stations"):
            self._check()

    def forward(self) -> Corridor:
        return self._laid(Corridor.along(self._path), self._found, self._added)

    def reverse(self, is_line: bool) -> Corridor:
        """A `line` has one direction, and so takes the same places for its signals both ways."""
        path = self._path
        if is_line:
            plain = Corridor.along(path).mirrored()
        else:
            plain = Corridor.along(Path(path.network, path.tracks[::-1], path.legs[-1].forward))

        def turned(station: Station) -> Station:
            return Station(station.id, path.length_m - station.to_m, path.length_m - station.from_m)

        added = {turned(station): points_m for station, points_m in self._added.items()}
        return self._laid(plain, [turned(station) for station in self._found], added)

    def _laid(self, line: Corridor, found: list[Station], added: dict[Station, float]) -> Corridor:
        for station, points_m in added.items():
            if points_m:
                line = line.with_loop(station, points_m)
        line = line.with_stations([*found, *added])
        return line.with_even_blocks(self._block_m) if self._block_m and line.points else line

    def _add(self, spec: StationSpec) -> None:
        at_m, length_m = self._place_m(spec), self._path.length_m
        loop = next((loop for loop in self._found if loop.from_m <= at_m <= loop.to_m), None)
        if loop:
            self._found.remove(loop)
        if spec.kind == "halt":
            if at_m in (0, length_m):
                raise InputError("a station at an end of the line cannot be a halt")
            self._added[Station(spec.id, at_m, at_m)] = 0.0
        elif loop:
            self._found.append(loop._replace(id=spec.id))
        else:
            # A station at an end lies just outside the line, with its points inside.
            before_m = spec.track_m if at_m == 0 else 0.0 if at_m == length_m else spec.track_m / 2
            from_m = at_m - before_m
            self._added[Station(spec.id, from_m, from_m + spec.track_m)] = spec.points_m

    def _place_m(self, spec: StationSpec) -> float:
        path = self._path
        if spec.track is None:
            if spec.at_m is None:
                raise InputError("give at_m, or track")
            if spec.at_m > path.length_m + 0.5:
                raise InputError(f"{spec.at_m:g} m is past the line's end at {path.length_m:.0f} m")
            return path.length_m if spec.at_m > path.length_m - 0.5 else spec.at_m
        if spec.track not in path.tracks:
            raise InputError(f"track {spec.track} is not on the route")
        track_m = path.network.tracks[spec.track].length_m
        if (offset_m := track_m / 2 if spec.at_m is None else spec.at_m) > track_m:
            raise InputError(f"{offset_m:g} m is past the end of track {spec.track}")
        return path.distance_of(spec.track, offset_m) or 0.0

    def _check(self) -> None:
        points_m = {**dict.fromkeys(self._found, 0.0), **self._added}
        stations = sorted(points_m, key=lambda station: station.from_m)
        names = [station.id for station in stations]
        if twice := next((name for name in names if names.count(name) > 1), None):
            raise InputError(f"two stations are called {twice}")
        for a, b in pairwise(stations):
            if b.from_m - a.to_m <= points_m[a] + points_m[b]:
                raise InputError(f"{a.id} and {b.id} overlap, with their tracks and points")
