"""Trains: what they are, and what they are booked to do."""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import dataclass, field
from typing import NamedTuple

from robb.railway.track.levels import ALL, Level
from robb.railway.track.path import Path
from robb.railway.trains.brakes import Brakes
from robb.railway.trains.recording import Recording
from robb.railway.units import GRAVITY_MPS2, KMH

ROTATING_MASS_PERCENT = 6.0

EffortCurve = tuple[tuple[float, float], ...]
"""Rising speeds in m/s, each with its effort in kN. It is straight between them, level outside."""


def effort_kn(curve: EffortCurve, speed_mps: float) -> float:
    above = bisect_right(curve, (speed_mps,))
    if not 0 < above < len(curve):
        return curve[-1 if above else 0][1]
    (low_mps, low_kn), (high_mps, high_kn) = curve[above - 1], curve[above]
    return low_kn + (high_kn - low_kn) * (speed_mps - low_mps) / (high_mps - low_mps)


@dataclass(frozen=True, slots=True)
class Stock:
    length_m: float
    max_speed_mps: float
    type_max_speed_mps: float
    """The top speed of its type, which a slower booking does not lower."""
    brakes: Brakes
    mass_t: float
    power_kw: float
    tractive_effort_kn: float
    resistance_permille: tuple[float, float, float]
    """Of weight: constant, per 100 km/h, and per (100 km/h) squared."""
    effort_curve_kn: EffortCurve = ()
    """If there is one, it replaces the power and the tractive effort."""
    booked_braking_mps2: float | None = None
    """The deceleration that running times assume, if not that of the full service brake."""

    @property
    def inertia(self) -> float:
        """The factor by which its rotating parts make it slower to answer a force."""
        rotating = self.brakes.rotating_mass_percent
        return 1 + (ROTATING_MASS_PERCENT if rotating is None else rotating) / 100

    def drag_mps2(self, speed_mps: float, permille: float) -> float:
        """The deceleration when it coasts on this gradient."""
        return (self.resistance_mps2(speed_mps) + GRAVITY_MPS2 * permille / 1000) / self.inertia

    def resistance_mps2(self, speed_mps: float) -> float:
        base, rolling, air = self.resistance_permille
        v = speed_mps / (100 * KMH)
        return GRAVITY_MPS2 * (base + v * (rolling + v * air)) / 1000

    def traction_mps2(self, speed_mps: float) -> float:
        if self.effort_curve_kn:
            return effort_kn(self.effort_curve_kn, speed_mps) / self.mass_t
        if speed_mps * self.tractive_effort_kn <= self.power_kw:
            return self.tractive_effort_kn / self.mass_t
        return self.power_kw / speed_mps / self.mass_t


class Stop(NamedTuple):
    at_m: float
    dwell_s: float


@dataclass(frozen=True, slots=True)
class Train:
    id: str
    stock: Stock
    path: Path = field(repr=False)
    depart_s: float = 0.0
    equipped: bool = True
    odometry: bool = False
    stops: tuple[Stop, ...] = ()
    recording: Recording | None = field(default=None, repr=False)
    antenna_m: float = 0.0
    """How far the GNSS antenna is behind the front."""
    levels: tuple[Level, ...] = ALL
    """Those that it is fitted for."""

    @property
    def has_levels(self) -> bool:
        """False if it runs in level 3 throughout, and meets no balise."""
        return self.equipped and (self.levels != ALL or bool(self.path.network.trackside))
