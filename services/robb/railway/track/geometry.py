"""Between WGS 84 coordinates and distance along a line.

Each straight segment is its own plane, scaled by the ellipsoid's radii at its middle, so the
accuracy does not depend on how large the network is.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

Coordinate = tuple[float, float]
"""Longitude and latitude in degrees, in the order of GeoJSON."""

SWAPPED = "latitude and longitude seem to be swapped"

_EQUATORIAL_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3


def metres_per_degree(lat: float) -> tuple[float, float]:
    """Eastwards and northwards."""
    w = 1 - _ECCENTRICITY_SQUARED * math.sin(math.radians(lat)) ** 2
    normal_m = math.radians(_EQUATORIAL_RADIUS_M) / math.sqrt(w)
    return normal_m * math.cos(math.radians(lat)), normal_m * (1 - _ECCENTRICITY_SQUARED) / w


def distance_m(a: Coordinate, b: Coordinate) -> float:
    east, north = metres_per_degree((a[1] + b[1]) / 2)
    return math.hypot((b[0] - a[0]) * east, (b[1] - a[1]) * north)


def length_m(line: Sequence[Coordinate]) -> float:
    return sum(distance_m(a, b) for a, b in pairwise(line))


def schematic_line(row: int, line_length_m: float) -> tuple[Coordinate, Coordinate]:
    """Coordinates for a track that has none: due east, on a parallel of its own."""
    lat = 52.0 - row % 50_000 * 0.002
    return (19.0, lat), (19.0 + line_length_m / metres_per_degree(lat)[0], lat)


def is_schematic(line: Sequence[Coordinate]) -> bool:
    """Whether `schematic_line` made these coordinates up."""
    return len(line) == 2 and line[0][0] == 19.0 and line[0][1] == line[1][1]


def swapped(line: Iterable[Coordinate]) -> list[Coordinate]:
    return [(lat, lon) for lon, lat in line]


def bearing_rad(line: Sequence[Coordinate], over_m: float = 3.0) -> float:
    """Of the start of a line, anticlockwise from east. Very short first segments mislead."""
    start = line[0]
    towards = next((point for point in line if distance_m(start, point) >= over_m), line[-1])
    east, north = metres_per_degree(start[1])
    return math.atan2((towards[1] - start[1]) * north, (towards[0] - start[0]) * east)


def turn_deg(a_rad: float, b_rad: float) -> float:
    """How far a train turns between two lines that leave one place on these bearings."""
    return abs(math.degrees(a_rad - b_rad) % 360 - 180)


def describe(coordinate: Coordinate) -> str:
    lon, lat = coordinate
    return f"{abs(lat):.5f}°{'NS'[lat < 0]} {abs(lon):.5f}°{'EW'[lon < 0]}"


class _Segment(NamedTuple):
    start_m: float
    length_m: float
    lon: float
    lat: float
    east_m: float  # per degree
    north_m: float
    dx: float  # plane metres per metre along the line
    dy: float


class Alignment:
    """Lines laid end to end, each stretched to its stated length, and run on at both ends."""

    RUN_ON_M = 2000.0

    def __init__(self, lines: Iterable[tuple[Sequence[Coordinate], float]]) -> None:
        segments = []
        at_m = 0.0
        for line, stated_m in lines:
            scale = stated_m / length_m(line)
            for a, b in pairwise(line):
                if (step_m := distance_m(a, b) * scale) > 0:
                    east, north = metres_per_degree((a[1] + b[1]) / 2)
                    dx, dy = (b[0] - a[0]) * east / step_m, (b[1] - a[1]) * north / step_m
                    segments.append(_Segment(at_m, step_m, *a, east, north, dx, dy))
                    at_m += step_m
        self._segments = segments
        self._starts = [segment.start_m for segment in segments]

    def point_at(self, at_m: float) -> tuple[float, float, float, float]:
        """Longitude, latitude, and the metres per degree of each there."""
        start_m, _, lon, lat, east, north, dx, dy = self._segments[
            bisect_right(self._starts, at_m, 1) - 1
        ]
        along_m = at_m - start_m
        return lon + dx * along_m / east, lat + dy * along_m / north, east, north

    def project(
        self, lon: float, lat: float, from_m: float = -math.inf, to_m: float = math.inf
    ) -> tuple[float, float]:
        """The nearest place on the segments between two distances, and how far off it lies."""
        last = len(self._segments) - 1
        best_m, best_off = 0.0, math.inf
        for i in range(
            bisect_right(self._starts, from_m, 1) - 1, bisect_right(self._starts, to_m, 1)
        ):
            start_m, step_m, lon0, lat0, east, north, dx, dy = self._segments[i]
            x, y = (lon - lon0) * east, (lat - lat0) * north
            along_m = (x * dx + y * dy) / (dx * dx + dy * dy)
            if along_m < 0:
                along_m = max(along_m, -self.RUN_ON_M) if i == 0 else 0.0
            elif along_m > step_m:
                along_m = min(along_m, step_m + self.RUN_ON_M) if i == last else step_m
            off = math.hypot(x - along_m * dx, y - along_m * dy)
            if off < best_off:
                best_m, best_off = start_m + along_m, off
        return best_m, best_off
