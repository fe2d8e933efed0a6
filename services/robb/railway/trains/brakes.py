"""What a train's brakes can do, and the conversion from brake percentage (Subset-026 A.3.7-9)."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum

from robb.errors import InputError
from robb.railway.profile import Profile
from robb.railway.units import KMH

MAX_CONVERTED_SPEED_KMH = 200.0

# Above the limiting speed: the band's upper speed in km/h, and a cubic in the brake percentage.
_BANDS = (
    (100.0, (0.0663, 4.72e-3, 6.10e-5, -6.30e-7)),
    (120.0, (0.1300, 5.14e-3, -4.54e-6, 2.73e-7)),
    (150.0, (0.0479, 5.81e-3, -6.76e-6, 5.58e-8)),
    (180.0, (0.0480, 5.52e-3, -3.85e-6, 3.00e-8)),
    (float("inf"), (0.0559, 5.06e-3, 1.66e-6, 3.23e-9)),
)


class BrakePosition(StrEnum):
    PASSENGER_P = "passenger-p"
    FREIGHT_P = "freight-p"
    FREIGHT_G = "freight-g"


@dataclass(frozen=True, slots=True)
class Brakes:
    emergency_mps2: Profile
    """Nominal deceleration on level track, by speed in m/s."""
    service_mps2: Profile
    emergency_build_up_s: float
    service_build_up_s: float
    kto: float = 1.0
    """Lengthens both build-up times where the target speed is above zero."""
    kdry_kwet: float | None = None
    """The train's own correction. None for a converted train, which takes the national ones."""
    rotating_mass_percent: float | None = None
    service_brake_interface: bool = True
    traction_cut_off_s: float = 0.0
    traction_cut_off_interface: bool = False


def from_brake_percent(percent: float, position: BrakePosition, length_m: float) -> Brakes:
    longest_m = 900 if position is BrakePosition.PASSENGER_P else 1500
    if not 30 <= percent <= 250:
        raise InputError(f"brake_percent must be from 30 to 250, not {percent:g}")
    if length_m > longest_m:
        raise InputError(
            f"a brake percentage in position {position} holds up to {longest_m} m of train, "
            f"not {length_m:g}; give the decelerations instead"
        )
    return Brakes(
        _decelerations(percent),
        _decelerations(min(percent, 135)),
        *_build_up_s(position, length_m / 100),
        kto=1.16 if position is BrakePosition.FREIGHT_G else 1.20,
    )


def _decelerations(percent: float) -> Profile:
    steps = [(0.0, 0.0075 * percent + 0.076)]
    from_kmh = 16.85 * percent**0.428
    for to_kmh, cubic in _BANDS:
        if to_kmh > from_kmh:
            steps.append((from_kmh * KMH, sum(a * percent**n for n, a in enumerate(cubic))))
            from_kmh = to_kmh
    return Profile.of(steps)


def _build_up_s(position: BrakePosition, x: float) -> tuple[float, float]:
    """Emergency and service, for a train of `x` hundred metres."""
    if position is BrakePosition.PASSENGER_P:
        return 2.3 + 0.17 * max(x, 4) ** 2, 3 + 1.5 * x + 0.1 * x**2
    if x > 9:
        return -0.4 + 1.6 * x + 0.03 * x**2, 10.5 + 0.32 * x + 0.18 * x**2
    if position is BrakePosition.FREIGHT_P:
        return 2.3 + 0.17 * max(x, 4) ** 2, 3 + 2.77 * x
    return 12 + 0.05 * x**2, 3 + 2.77 * max(x, 4)
