"""A speed limit that is stated, but cannot be used as it stands, is taken on the slow side."""

from __future__ import annotations

from collections.abc import Callable

from robb.errors import InputError
from robb.railway.layout.survey import FASTEST_KMH, SLOWEST_KMH
from robb.railway.layout.warnings import Warnings

UNREAD_KMH = 20.0
"""For a limit whose value is not known. It is the usual speed on sight."""


def cautious_kmh(read: Callable[[], float], subject: object, warnings: Warnings) -> float:
    """`read` gives the limit in km/h, or raises `InputError`."""
    with warnings.or_else(subject, f"the speed is taken as {UNREAD_KMH:g} km/h"):
        kmh = read()
        if not 0 <= kmh <= FASTEST_KMH:
            raise InputError(f"{kmh:g} km/h is not from 0 to {FASTEST_KMH:g}")
        if kmh < SLOWEST_KMH:
            warnings.add(subject, f"{kmh:g} km/h is raised to {SLOWEST_KMH:g}, the lowest limit")
        return max(kmh, SLOWEST_KMH)
    return UNREAD_KMH
