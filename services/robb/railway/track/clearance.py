"""Finds in a drawing where the branches of points are far enough apart for trains to pass.

                          clearance point
                        ____|______________
                 ____---    | 3.5 m
───────── toe ──────────────|──────────────
"""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise

from robb.railway.track import geometry
from robb.railway.track.elements import End, Track

APART_M = 3.5
"""Between the centre lines of two tracks on which trains can pass each other."""
NEAREST_M, FURTHEST_M = 15, 200
"""No real points have a clearance point outside these. A drawing that has one there is rough."""
_STRIDE_M = 16

_Line = list[tuple[float, complex]]
"""Distances from the toe along the track, each with its place in metres east and north."""


class DrawnPoints:
    """The track just beyond one set of points, laid out in a plane."""

    def __init__(
        self,
        tracks: Mapping[str, Track],
        joined: Callable[[End], Sequence[End]],
        branches: Sequence[End],
    ) -> None:
        self._tracks, self._joined = tracks, joined
        first = branches[0]
        self._origin = tracks[first.track].coordinates[-1 if first.far else 0]
        self._scale = geometry.metres_per_degree(self._origin[1])
        self._lines = {branch: list(self._beyond(branch)) for branch in branches}

    def clearance_m(self, branch: End, room_m: float) -> float | None:
        """At most `room_m`, the plain track that it has. None if the drawing does not tell."""
        if not all(line for lines in self._lines.values() for line in lines):
            return None
        own = [p for line in self._lines[branch] if line[0][0] < room_m - 1e-5 for p in line]
        others = [
            (a, b - a)
            for other, lines in self._lines.items()
            if other != branch
            for line in lines
            for (_, a), (_, b) in pairwise(line)
            if a != b
        ]

        def is_clear(at_m: float) -> bool:
            return _is_apart(_place(own, min(at_m, room_m)), others)

        strides = range(_STRIDE_M, math.ceil(room_m) + _STRIDE_M, _STRIDE_M)
        clear_m = next(filter(is_clear, strides), None)
        if clear_m is None:
            return room_m if room_m < FURTHEST_M else None
        at_m = bisect_left(range(clear_m), True, clear_m - _STRIDE_M, key=is_clear)
        return min(float(at_m), room_m) if at_m >= NEAREST_M else None

    def _beyond(self, branch: End) -> Iterator[_Line]:
        """Each track that the branch leads to, through further points too, the nearest first."""
        waiting, seen = [(branch, 0.0)], {branch}
        for end, from_m in waiting:
            yield self._line(end, from_m)
            if (to_m := from_m + self._tracks[end.track].length_m) < FURTHEST_M + APART_M:
                new = [other for other in self._joined(end.opposite) if other not in seen]
                seen.update(new)
                waiting += ((other, to_m) for other in new)

    def _line(self, end: End, from_m: float) -> _Line:
        """As much of a track as matters. Empty if it has no real coordinates."""
        track = self._tracks[end.track]
        if geometry.is_schematic(track.coordinates):
            return []
        (lon, lat), (east, north) = self._origin, self._scale
        places = [
            complex((x - lon) * east, (y - lat) * north)
            for x, y in track.coordinates[:: -1 if end.far else 1]
        ]
        steps_m = [abs(b - a) for a, b in pairwise(places)]
        stretch = track.length_m / (sum(steps_m) or math.inf)
        line = [(from_m, places[0])]
        for step_m, place in zip(steps_m, places[1:], strict=True):
            if line[-1][0] > FURTHEST_M + APART_M:
                break
            line.append((line[-1][0] + step_m * stretch, place))
        return line


def _place(line: _Line, at_m: float) -> complex:
    i = bisect_right(line, at_m, 1, len(line) - 1, key=lambda point: point[0])
    (from_m, a), (to_m, b) = line[i - 1], line[i]
    return a + (b - a) * (at_m - from_m) / (to_m - from_m) if to_m > from_m else b


def _is_apart(place: complex, segments: Iterable[tuple[complex, complex]]) -> bool:
    for start, run in segments:
        share = ((place - start) / run).real
        if abs(place - start - run * min(max(share, 0.0), 1.0)) < APART_M:
            return False
    return True
