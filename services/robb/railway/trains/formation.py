"""A train put together from its vehicles, fully loaded."""

from __future__ import annotations

from dataclasses import dataclass, replace

from robb.errors import InputError
from robb.railway.profile import Profile
from robb.railway.trains.brakes import BrakePosition, Brakes, from_brake_percent
from robb.railway.trains.stock import EffortCurve, Stock, effort_kn
from robb.railway.units import KMH

HEAD_WIND = 0.15
"""15 km/h, in the formulas' unit of 100 km/h."""
PASSENGER_BRAKING_MPS2, FREIGHT_BRAKING_MPS2 = 0.375, 0.225


@dataclass(frozen=True, slots=True)
class Vehicle:
    carries_passengers: bool
    length_m: float
    empty_t: float
    load_t: float
    driven_t: float
    max_speed_kmh: float | None
    braking_mps2: float | None
    inertia: float
    resistance_permille: tuple[float, float, float]
    """Base, rolling and air. What they apply to depends on the kind of vehicle."""
    effort_curve_kn: EffortCurve

    def resistance_terms(self) -> tuple[float, float, float]:
        """In per mille times tonnes: constant, per 100 km/h, and per (100 km/h) squared."""
        base, rolling, air = self.resistance_permille
        mass_t = self.empty_t + self.load_t
        if self.effort_curve_kn:
            constant = base * self.driven_t + rolling * max(self.empty_t - self.driven_t, 0.0)
            linear, square = 0.0, air * self.empty_t
        elif self.carries_passengers:
            constant, linear, square = base * mass_t, rolling * mass_t, air * mass_t
        else:
            return base * mass_t, 0.0, air * mass_t
        return constant + square * HEAD_WIND**2, linear + 2 * square * HEAD_WIND, square


@dataclass(frozen=True, slots=True)
class Formation:
    vehicles: tuple[Vehicle, ...]

    def __post_init__(self) -> None:
        if not any(vehicle.effort_curve_kn for vehicle in self.vehicles):
            raise InputError("it has no traction unit or multiple unit")

    @property
    def length_m(self) -> float:
        return sum(vehicle.length_m for vehicle in self.vehicles)

    @property
    def mass_t(self) -> float:
        return sum(vehicle.empty_t + vehicle.load_t for vehicle in self.vehicles)

    @property
    def carries_passengers(self) -> bool:
        return any(vehicle.carries_passengers for vehicle in self.vehicles)

    @property
    def max_speed_kmh(self) -> float:
        """If no vehicle has a limit, it is where the tractive effort ends."""
        limits = [vehicle.max_speed_kmh for vehicle in self.vehicles if vehicle.max_speed_kmh]
        return min(limits) if limits else max(self.effort_curve_kn[-1][0] / KMH, 1.0)

    @property
    def braking_mps2(self) -> float:
        usual = PASSENGER_BRAKING_MPS2 if self.carries_passengers else FREIGHT_BRAKING_MPS2
        return min((v.braking_mps2 for v in self.vehicles if v.braking_mps2), default=usual)

    @property
    def inertia(self) -> float:
        empty_t = sum(vehicle.empty_t for vehicle in self.vehicles)
        return sum(vehicle.inertia * vehicle.empty_t for vehicle in self.vehicles) / empty_t

    @property
    def resistance_permille(self) -> tuple[float, float, float]:
        terms = zip(*(vehicle.resistance_terms() for vehicle in self.vehicles), strict=True)
        constant, linear, square = (sum(term) / self.mass_t for term in terms)
        return constant, linear, square

    @property
    def effort_curve_kn(self) -> EffortCurve:
        curves = [vehicle.effort_curve_kn for vehicle in self.vehicles if vehicle.effort_curve_kn]
        speeds = sorted({speed for curve in curves for speed, _ in curve})
        return tuple((v, sum(effort_kn(curve, v) for curve in curves)) for v in speeds)

    @property
    def brake_position(self) -> BrakePosition:
        short_passenger = self.carries_passengers and self.length_m <= 900
        return BrakePosition.PASSENGER_P if short_passenger else BrakePosition.FREIGHT_P

    def stock(self, brakes: Brakes | None = None) -> Stock:
        curve, top_mps = self.effort_curve_kn, self.max_speed_kmh * KMH
        return Stock(
            length_m=self.length_m,
            max_speed_mps=top_mps,
            type_max_speed_mps=top_mps,
            brakes=replace(
                brakes or self._assumed_brakes(), rotating_mass_percent=100 * (self.inertia - 1)
            ),
            mass_t=self.mass_t,
            power_kw=max(speed_mps * kn for speed_mps, kn in curve),
            tractive_effort_kn=max(kn for _, kn in curve),
            resistance_permille=self.resistance_permille,
            effort_curve_kn=curve,
            booked_braking_mps2=self.braking_mps2,
        )

    def _assumed_brakes(self) -> Brakes:
        """Its everyday deceleration is the only one known, so it is credited with no more."""
        known = Profile.constant(self.braking_mps2)
        timed = from_brake_percent(100, self.brake_position, min(self.length_m, 1500))
        return replace(timed, emergency_mps2=known, service_mps2=known, kdry_kwet=1.0)
