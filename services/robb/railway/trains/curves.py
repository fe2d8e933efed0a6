"""ETCS braking curves and supervision limits (Subset-026 3.13).

Curves are integrated backwards from the target, in arcs of constant deceleration:

    speed │ I   P  W  SBI  EBI  EBD
          │  ╲   ╲  ╲   ╲    ╲    ╲
          │   ╲   ╲  ╲   ╲    ╲    ╲
          └──────────────────────────┴─ target
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from robb.errors import InputError
from robb.railway.profile import Profile
from robb.railway.trains.brakes import Brakes
from robb.railway.units import GRAVITY_MPS2, KMH

T_WARNING_S = 2.0
T_DRIVER_S = 4.0


@dataclass(frozen=True, slots=True)
class NationalValues:
    kv: float = 0.7
    kr: float = 0.9
    kt: float = 1.1
    compensate_speed_error: bool = True

    def __post_init__(self) -> None:
        for name in "kv", "kr", "kt":
            if not 0 < getattr(self, name) <= 2.6:
                raise ValueError(f"{name} must be above 0 and at most 2.6")


class Limits(NamedTuple):
    """Distances before the target, at one speed."""

    ebd_m: float
    sbd_m: float
    ebi_m: float
    sbi_m: float
    warning_m: float
    permitted_m: float
    indication_m: float


def _ramp(speed_mps: float, from_kmh: float, to_kmh: float, low: float, high: float) -> float:
    share = (speed_mps / KMH - from_kmh) / (to_kmh - from_kmh)
    return (low if share <= 0 else high if share >= 1 else low + (high - low) * share) * KMH


def ebi_margin_mps(limit_mps: float) -> float:
    return _ramp(limit_mps, 110, 210, 7.5, 15)


def sbi_margin_mps(limit_mps: float) -> float:
    return _ramp(limit_mps, 110, 210, 5.5, 10)


class Curves:
    """One train's curves on one gradient profile. They serve any target on it."""

    def __init__(
        self, brakes: Brakes, length_m: float, national: NationalValues, gradients: Profile
    ) -> None:
        converted = brakes.kdry_kwet is None
        factor = national.kv * national.kr if brakes.kdry_kwet is None else brakes.kdry_kwet
        self._brakes = brakes
        self._national = national
        self._safe = Profile.of((v, factor * a) for v, a in brakes.emergency_mps2)
        self._t_be_s = brakes.emergency_build_up_s * (national.kt if converted else 1.0)
        self._slope = Profile.of(
            (at_m, _slope_mps2(permille, brakes.rotating_mass_percent))
            for at_m, permille in gradients.under_train(length_m)
        )
        nominal_mps2 = min(*self._safe.values, *brakes.service_mps2.values)
        self._weakest_mps2 = nominal_mps2 + min(self._slope.values)
        if self._weakest_mps2 <= 0:
            raise InputError(
                f"the brakes cannot hold the train on {min(gradients.values):g} per mille"
            )

    def reach_m(self, speed_mps: float) -> float:
        """Beyond this distance no target can matter to a train at this speed."""
        brakes = self._brakes
        lead_s = brakes.kto * (self._t_be_s + 2 * brakes.service_build_up_s) + 3 * T_DRIVER_S
        fast_mps = speed_mps + 10
        return fast_mps**2 / (2 * self._weakest_mps2) + fast_mps * lead_s

    def limits(
        self,
        target_m: float,
        target_mps: float,
        speed_mps: float,
        acceleration_mps2: float = 0.0,
        *,
        driver_time_in_indication: bool = True,
    ) -> Limits:
        t_traction, t_rest, t_bs = self._times_s(target_mps)
        v0, v1, v2 = self._speed_rises(speed_mps, acceleration_mps2, t_traction, t_rest)
        coasting_mps = max(speed_mps + v0 + v1, target_mps)
        d_bec = max(speed_mps + v0 + v1 / 2, target_mps) * t_traction
        d_bec += (coasting_mps + v2 / 2) * t_rest

        foot_mps = _foot_mps(target_mps)
        ebi = self._distance_m(self._safe, target_m, foot_mps, coasting_mps + v2) + d_bec
        service = self._brakes.service_mps2
        sbd = self._distance_m(service, target_m, 0, speed_mps) if target_mps == 0 else 0.0
        sbi = (max(ebi, sbd) if target_mps == 0 else ebi) + speed_mps * t_bs
        permitted = sbi + speed_mps * T_DRIVER_S
        full_t_bs = self._brakes.service_build_up_s * (self._brakes.kto if target_mps else 1)
        t_indication = max(0.8 * full_t_bs, 5.0) + T_DRIVER_S * driver_time_in_indication
        return Limits(
            ebd_m=self._distance_m(self._safe, target_m, foot_mps, speed_mps),
            sbd_m=sbd,
            ebi_m=ebi,
            sbi_m=sbi,
            warning_m=sbi + speed_mps * T_WARNING_S,
            permitted_m=permitted,
            indication_m=permitted + speed_mps * t_indication,
        )

    def permitted_mps(
        self,
        target_m: float,
        target_mps: float,
        front_m: float,
        speed_mps: float,
        acceleration_mps2: float = 0.0,
    ) -> float:
        """The speed at which the permitted limit of `limits` lies at `front_m`."""
        t_traction, t_rest, t_bs = self._times_s(target_mps)
        v0, v1, v2 = self._speed_rises(speed_mps, acceleration_mps2, t_traction, t_rest)
        # In terms of V_bec, the limit is the EBD, plus V_bec times a lead time, plus a constant.
        rise_mps = v0 + v1 + v2
        lead_s = t_traction + t_rest + t_bs + T_DRIVER_S
        fixed_m = (v0 + v1 / 2) * t_traction + (v0 + v1 + v2 / 2) * t_rest - rise_mps * lead_s
        room_m = target_m - front_m
        foot_mps = _foot_mps(target_mps)
        speed = self._speed_mps(self._safe, target_m, foot_mps, room_m - fixed_m, lead_s) - rise_mps
        if target_mps == 0:
            service = self._brakes.service_mps2
            speed = min(speed, self._speed_mps(service, target_m, 0, room_m, t_bs + T_DRIVER_S))
        return speed if speed > target_mps else target_mps

    def _times_s(self, target_mps: float) -> tuple[float, float, float]:
        """T_traction, T_rest, and T_bs as far as the on-board can command the service brake."""
        brakes = self._brakes
        kto = brakes.kto if target_mps else 1.0
        t_bs = brakes.service_build_up_s * kto if brakes.service_brake_interface else 0.0
        t_traction = brakes.traction_cut_off_s
        if brakes.traction_cut_off_interface:
            t_traction = max(t_traction - T_WARNING_S - t_bs, 0.0)
        t_rest = self._t_be_s * kto - t_traction
        return t_traction, t_rest if t_rest > 0 else 0.0, t_bs

    def _speed_rises(
        self, speed_mps: float, acceleration_mps2: float, t_traction: float, t_rest: float
    ) -> tuple[float, float, float]:
        v0 = _ramp(speed_mps, 30, 500, 2, 12) if self._national.compensate_speed_error else 0.0
        if acceleration_mps2 <= 0:
            return v0, 0.0, 0.0
        return v0, acceleration_mps2 * t_traction, min(acceleration_mps2, 0.4) * t_rest

    def _arcs(
        self, brake: Profile, target_m: float, speed_mps: float
    ) -> Iterator[tuple[float, float, float, float, float]]:
        """Distance and speed at the near end, deceleration, distance and speed at the far end.

        The last arc never ends.
        """
        slope = self._slope
        band = brake.index(speed_mps)
        step = bisect_left(slope.starts, target_m, 1) - 1
        near_m = 0.0
        while True:
            rate = brake.values[band] + slope.values[step]
            band_mps = brake.starts[band + 1] if band + 1 < len(brake.starts) else math.inf
            band_m = near_m + (band_mps * band_mps - speed_mps * speed_mps) / (2 * rate)
            step_m = target_m - slope.starts[step] if step else math.inf
            if band_m <= step_m:
                far_m, far_mps = band_m, band_mps
                band += 1
            else:
                far_m = step_m
                far_mps = math.sqrt(speed_mps * speed_mps + 2 * rate * (far_m - near_m))
                step -= 1
            yield near_m, speed_mps, rate, far_m, far_mps
            near_m, speed_mps = far_m, far_mps

    def _distance_m(self, brake: Profile, target_m: float, foot_mps: float, speed: float) -> float:
        arcs = self._arcs(brake, target_m, foot_mps)
        near_m, near_mps, rate, _, _ = next(arc for arc in arcs if speed <= arc[4])
        return near_m + (speed**2 - near_mps**2) / (2 * rate)

    def _speed_mps(
        self, brake: Profile, target_m: float, foot_mps: float, room_m: float, lead_s: float
    ) -> float:
        """The speed whose braking distance, plus `lead_s` of running, is `room_m`."""
        for near_m, near_mps, rate, far_m, far_mps in self._arcs(brake, target_m, foot_mps):
            if room_m <= far_m + far_mps * lead_s:
                lost_mps = rate * lead_s
                square = lost_mps * lost_mps + near_mps * near_mps + 2 * rate * (room_m - near_m)
                return math.sqrt(square) - lost_mps if square > 0 else 0.0
        return 0.0


def _foot_mps(target_mps: float) -> float:
    """The speed of the EBD at the target."""
    return target_mps + ebi_margin_mps(target_mps) if target_mps else 0.0


def _slope_mps2(permille: float, rotating_mass_percent: float | None) -> float:
    if rotating_mass_percent is None:
        rotating_mass_percent = 15 if permille > 0 else 2
    return GRAVITY_MPS2 * permille / (1000 + 10 * rotating_mass_percent)
