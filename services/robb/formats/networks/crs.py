"""Coordinate reference systems, by their EPSG code."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import lru_cache

from robb.errors import InputError
from robb.railway.track.geometry import Coordinate

WGS_84 = 4326
IN_DEGREES = frozenset({WGS_84, 4979, 4258, 4937})
"""WGS 84 and ETRS89, with and without heights. They differ by less than a metre."""


def epsg_code(name: str) -> int | None:
    """From `25832`, `EPSG:25832`, or a URN or an address that ends so."""
    if re.search(r"(CRS|^WGS).?84h?$", name := name.strip(), re.IGNORECASE):
        return WGS_84
    match = re.fullmatch(r"(?:.*EPSG(?:.*\D)?)?(\d{4,6})", name[:200], re.IGNORECASE)
    return int(match[1]) if match else None


@lru_cache(maxsize=32)
def to_wgs_84(code: int) -> Callable[[float, float], Coordinate]:
    """It takes the east before the north. Raises `InputError` if the system cannot be used."""
    if code in IN_DEGREES:
        return lambda east, north: (east, north)
    try:
        import pyproj
    except ImportError:
        raise InputError(f"EPSG:{code} needs pyproj: install ROBB with its `crs` extra") from None
    try:
        transformer = pyproj.Transformer.from_crs(code, WGS_84, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"EPSG:{code} is not a known system of coordinates") from None

    def convert(east: float, north: float) -> Coordinate:
        lon, lat = transformer.transform(east, north)
        return round(lon, 8), round(lat, 8)

    return convert
