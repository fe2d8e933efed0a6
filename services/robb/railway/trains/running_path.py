"""As much of a line as a running time depends on."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from robb.railway.profile import Profile


class TimingPoint(NamedTuple):
    name: str
    at_m: float
    measure: str = "front"
    """Which part of the train is timed there: front, middle or rear."""


@dataclass(frozen=True, slots=True)
class RunningPath:
    """Distances start at 0, as on a `Path`."""

    length_m: float
    speeds_mps: Profile
    gradients_permille: Profile
    name: str = ""
    points: tuple[TimingPoint, ...] = ()
    origin_m: float = 0.0
    """The line's own mileage at distance 0."""
