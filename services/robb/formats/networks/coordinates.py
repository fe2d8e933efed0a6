"""Checks the coordinates that a file gives."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise

from robb.errors import InputError
from robb.formats.networks.json_tree import as_number
from robb.railway.layout.survey import LONGEST_TRACK_M
from robb.railway.track.geometry import SWAPPED, Coordinate, describe, distance_m, swapped

LONGEST_STEP_M = 1_000_000.0
"""Between two positions of a line. More means that one of them is astray."""


def _is_valid(lon: float, lat: float) -> bool:
    return -180 <= lon <= 180 and -89 <= lat <= 89


def checked_coordinate(coordinate: Coordinate) -> Coordinate:
    """Raises `ValueError` unless it is a longitude and a latitude."""
    lon, lat = coordinate
    if not _is_valid(lon, lat):
        hint = f"; {SWAPPED}" if _is_valid(lat, lon) else ""
        raise ValueError(f"[{lon:g}, {lat:g}] is not a WGS 84 longitude and latitude{hint}")
    return coordinate


def position(lon: float, lat: float) -> Coordinate:
    """`checked_coordinate`, raising `InputError`."""
    try:
        return checked_coordinate((lon, lat))
    except ValueError as error:
        raise InputError(str(error)) from None


def line_of(
    positions: object, convert: Callable[[float, float], Coordinate] = lambda x, y: (x, y)
) -> tuple[Coordinate, ...]:
    """From the `coordinates` of a GeoJSON line. `convert` brings them to WGS 84."""
    if not isinstance(positions, list) or not all(
        isinstance(each, list) and len(each) >= 2 for each in positions
    ):
        raise InputError("coordinates should be a list of [longitude, latitude]")
    numbers = ((as_number(p[0], "longitude"), as_number(p[1], "latitude")) for p in positions)
    return tuple(position(*convert(x, y)) for x, y in numbers)


def is_as_long(length_m: float, drawn_m: float) -> bool:
    """Whether a line of `drawn_m` can be the course of a track of `length_m`."""
    return abs(length_m - drawn_m) <= 0.1 * drawn_m + 5


def offsets_m(line: Sequence[Coordinate]) -> list[float]:
    """How far along the line each position lies. Raises `InputError` if it cannot be a track."""
    offsets = [0.0]
    for a, b in pairwise(line):
        if (step_m := distance_m(a, b)) > LONGEST_STEP_M:
            is_swapped = distance_m(a, *swapped([b])) < step_m / 10
            hint = f"; in one of them, {SWAPPED}" if is_swapped else ""
            raise InputError(f"it leaps from {describe(a)} to {describe(b)}{hint}")
        offsets.append(offsets[-1] + step_m)
    if offsets[-1] > LONGEST_TRACK_M:
        raise InputError(f"it is longer than {LONGEST_TRACK_M / 1000:,.0f} km")
    return offsets
