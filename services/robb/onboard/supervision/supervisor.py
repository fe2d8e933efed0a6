"""Holds a train's speed against one authority."""

from __future__ import annotations

import math
from bisect import bisect_right
from itertools import pairwise

from robb.errors import InputError
from robb.onboard.positioning.locator import Estimate
from robb.railway.profile import Profile
from robb.railway.trains.curves import Curves, NationalValues, ebi_margin_mps, sbi_margin_mps
from robb.railway.trains.stock import Stock
from robb.v1.cab_pb2 import BRAKE_EMERGENCY, BRAKE_RELEASED, BRAKE_SERVICE, Brake
from robb.v1.radio_pb2 import MovementAuthority, Steps

STANDSTILL_MPS = 0.3
CREDIT_S = 3.5
"""A credit moves the driver's curves on by up to this much running, and the emergency one never."""


class Supervisor:
    def __init__(
        self,
        authority: MovementAuthority,
        stock: Stock,
        national: NationalValues,
        before: Supervisor | None = None,
    ) -> None:
        """Raises `InputError` for an authority that is malformed, or too steep for the brakes.

        `before` lends its curves and targets where the profiles are the same.
        """
        self.authority = authority
        self._stock = stock
        brakes = stock.brakes
        lead_s = brakes.service_build_up_s if brakes.service_brake_interface else 0.0
        self._credit_s = min(CREDIT_S, lead_s)
        self.eoa_m = authority.eoa_m
        self.target_speed_mps = authority.target_speed_mps
        if not (math.isfinite(self.eoa_m) and self.target_speed_mps >= 0):
            raise InputError("its end is not a number")
        self._curves: Curves
        self._reach_m: float
        if before and before.authority.gradients_permille == authority.gradients_permille:
            self._curves, self._reach_m = before._curves, before._reach_m
        else:
            gradients = _profile(authority.gradients_permille)
            self._curves = Curves(stock.brakes, stock.length_m, national, gradients)
            self._reach_m = self._curves.reach_m(stock.max_speed_mps)
        self._speeds: Profile
        self._reductions: list[tuple[float, float]]
        if before and before.authority.speeds_mps == authority.speeds_mps:
            self._speeds, self._reductions = before._speeds, before._reductions
        else:
            top_mps = stock.max_speed_mps
            self._speeds = Profile.of(
                (m, min(v, top_mps)) for m, v in _profile(authority.speeds_mps)
            )
            self._reductions = [step for last, step in pairwise(self._speeds) if step[1] < last[1]]

    def judge(
        self, train: Estimate, release_mps: float = 0.0
    ) -> tuple[float, float, Brake.ValueType]:
        """The ceiling speed, the speed on the braking curve, and the brake that is called for.

        Rule 3: it is the present, furthest possible front that is supervised. Up to the release
        speed, stopping at the EoA is left to the driver.
        """
        front_m, speed_mps = train.furthest_front_m, train.speed_mps
        rear_m = train.least_front_m - self._stock.length_m
        credit_m = (
            min(train.doubts.credit_ahead_m, self._credit_s * speed_mps) if train.doubts else 0.0
        )
        ceiling_mps = self._speeds.lowest(rear_m, front_m)
        brake = BRAKE_RELEASED
        if speed_mps > ceiling_mps:
            brake = overspeed_brake(speed_mps, ceiling_mps)

        # An authority that has been cut back still has the speeds beyond its end.
        first = bisect_right(self._reductions, (front_m, math.inf))
        targets = self._reductions[first : bisect_right(self._reductions, (self.eoa_m, math.inf))]
        if self.target_speed_mps < self._stock.max_speed_mps:
            targets.append((self.eoa_m, self.target_speed_mps))
        curve_mps = math.inf
        for target_m, target_mps in targets:
            room_m = target_m - front_m
            if room_m > self._reach_m:
                break
            rising = train.acceleration_mps2
            permitted = self._curves.permitted_mps(
                target_m, target_mps, front_m - credit_m, speed_mps, rising
            )
            floor_mps = target_mps or release_mps
            curve_mps = min(curve_mps, max(permitted, floor_mps))
            margin_mps = sbi_margin_mps(floor_mps) if floor_mps else STANDSTILL_MPS
            if speed_mps > permitted and speed_mps > floor_mps + margin_mps:
                limits = self._curves.limits(target_m, target_mps, speed_mps, rising)
                over_ebi = not target_mps or speed_mps > target_mps + ebi_margin_mps(target_mps)
                if room_m < limits.ebi_m and over_ebi:
                    brake = BRAKE_EMERGENCY
                elif room_m + credit_m < limits.sbi_m:
                    brake = max(brake, BRAKE_SERVICE)
        return ceiling_mps, curve_mps, brake


def overspeed_brake(speed_mps: float, ceiling_mps: float) -> Brake.ValueType:
    if speed_mps > ceiling_mps + ebi_margin_mps(ceiling_mps):
        return BRAKE_EMERGENCY
    if speed_mps > ceiling_mps + sbi_margin_mps(ceiling_mps):
        return BRAKE_SERVICE
    return BRAKE_RELEASED


def _profile(steps: Steps) -> Profile:
    starts, values = tuple(steps.from_m), tuple(steps.values)
    if (
        not 0 < len(starts) == len(values)
        or not all(map(math.isfinite, (*starts, *values)))
        or any(b <= a for a, b in pairwise(starts))
    ):
        raise InputError("one of its profiles is malformed")
    return Profile(starts, values)
