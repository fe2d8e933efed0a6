"""The values of the signalling rules. docs/rules.md explains each."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields

from robb.railway.units import KMH


@dataclass(frozen=True, slots=True)
class Rules:
    # The authority
    report_period_s: float = 1.0
    brake_delay_s: float = 2.0
    rollback_m: float = 5.0
    horizon_m: float = 32_000.0
    handover_m: float = 12_000.0
    stopping_margin_m: float = 60.0
    # The longest that a change of occupancy takes to reach the centre
    occupy_delay_s: float = 2.0
    release_delay_s: float = 3.5
    # The fault model
    max_drift_mps: float = 0.3
    loss_of_shunt_s: float = 5.0
    # Failures
    silence_s: float = 5.0
    stale_s: float = 4.0
    integrity_timeout_s: float = 10.0
    permissive_wait_s: float = 120.0
    approach_release_s: float = 120.0
    longest_wait_s: float = 600.0
    on_sight_kmh: float = 20.0
    release_kmh: float = 15.0
    lineside_max_kmh: float = 160.0
    # Positioning
    map_error_m: float = 3.0
    sigmas: float = 5.0
    default_sigma_m: float = 2.0
    max_bound_m: float = 100.0
    max_gap_s: float = 10.0

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if field.name == "max_drift_mps":
                if not 0 <= value < math.inf:
                    raise ValueError("max_drift_mps must be a number, 0 or more")
            elif not 0 < value < math.inf:
                raise ValueError(f"{field.name} must be a number above 0")
        if self.silence_s < 2 * self.report_period_s:
            raise ValueError("silence_s must be at least twice report_period_s")

    def protection_m(self, max_speed_mps: float) -> float:
        """Rule 2: the protection distance of a follower whose type has this top speed."""
        return max_speed_mps * self.brake_delay_s + self.rollback_m

    @property
    def unseen_s(self) -> float:
        """The longest that a section may read clear after an untracked train has entered it."""
        return self.occupy_delay_s + self.loss_of_shunt_s

    @property
    def lineside_max_mps(self) -> float:
        return self.lineside_max_kmh * KMH

    @property
    def on_sight_mps(self) -> float:
        return self.on_sight_kmh * KMH
