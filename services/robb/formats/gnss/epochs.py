"""Gathers what a receiver says about one instant, in several messages, into one fix."""

from __future__ import annotations

import math
from dataclasses import dataclass
from datetime import date

from robb.railway.fix import Fix

DAY_S = 86_400.0
ROLLOVER_S = 1024 * 7 * DAY_S
"""GPS counts weeks in ten bits, so an old receiver's date may fall back by this much."""
SAME_EPOCH_S = 0.006
"""One message may give a time to the millisecond, and the next to the hundredth."""
SIGMA_KEPT_S = 5.0


def date_s(year: int, month: int, day: int) -> float:
    """Its midnight in seconds since 1970. Raises `ValueError` for a date that GPS cannot give."""
    if not 1980 <= year < 2200:
        raise ValueError("not a year of GPS")
    return (date(year, month, day) - date(1970, 1, 1)).days * DAY_S


def diagonal_error_m(major_m: float, lat_m: float, lon_m: float) -> float:
    """Along the long axis of GST's ellipse, which a track may follow.

    Some receivers state a longer axis than their errors in latitude and longitude allow.
    """
    return min(major_m, math.hypot(lat_m, lon_m))


@dataclass(slots=True)
class Epoch:
    time_s: float
    position: tuple[float, float] | None = None
    """Longitude and latitude."""
    usable: bool = True
    """Any one message can take this away."""
    speed_mps: float | None = None
    date_s: float | None = None
    """The midnight before it, in seconds since 1970."""
    closed: bool = False


class Epochs:
    """A reader asks for the epoch `at` a time of day and fills it in. The last one then closes."""

    def __init__(self) -> None:
        self.current = Epoch(-math.inf)
        self.fixes: list[Fix] = []
        self._midnight_s = 0.0
        self._origin_s: float | None = None
        """Time 0 in seconds since 1970, by the last usable epoch that had a date."""
        self._sigma_m = 0.0
        self._sigma_time_s = -math.inf

    def at(self, time_of_day_s: float) -> Epoch:
        """Time is counted on across midnight: it is the reading nearest to the last epoch."""
        epoch = self.current
        time_s = self._midnight_s + time_of_day_s
        jump_s = abs(time_s - epoch.time_s)
        if jump_s < SAME_EPOCH_S:
            return epoch
        if not epoch.closed:
            self.close()
        if DAY_S / 2 < jump_s < math.inf:
            day_s = math.copysign(DAY_S, epoch.time_s - time_s)
            self._midnight_s += day_s
            time_s += day_s
        epoch = self.current = Epoch(time_s)
        return epoch

    def state_error(self, sigma_m: float) -> None:
        """The largest for this epoch counts. Later ones keep it, as not all state their own."""
        time_s = self.current.time_s
        if 0 < sigma_m < math.inf and (time_s != self._sigma_time_s or sigma_m > self._sigma_m):
            self._sigma_m, self._sigma_time_s = sigma_m, time_s

    def close(self) -> None:
        """Gives the current epoch out, once. A receiver that is still searching says 0, 0."""
        epoch = self.current
        position, time_s = epoch.position, epoch.time_s
        if epoch.closed or not position or not (epoch.usable or any(position)):
            return
        epoch.closed = True
        origin_s = self._origin_s if epoch.date_s is None else self._origin_by(epoch.date_s)
        sigma_m = self._sigma_m if abs(time_s - self._sigma_time_s) <= SIGMA_KEPT_S else None
        utc_s = None if origin_s is None else origin_s + time_s
        lon, lat = position
        self.fixes.append(Fix(time_s, lon, lat, epoch.usable, epoch.speed_mps, sigma_m, utc_s))

    def take(self) -> list[Fix]:
        fixes, self.fixes = self.fixes, []
        return fixes

    def _origin_by(self, day_s: float) -> float:
        origin_s = day_s - self._midnight_s
        if self._origin_s == origin_s + ROLLOVER_S:
            origin_s += ROLLOVER_S
        if self.current.usable:
            self._origin_s = origin_s
        return origin_s


class Cycle:
    """Closes a live epoch once it has every kind of message that the two before it both had.

    To wait for the next epoch would make each fix a period late, and no clock could see that. To
    close at the first message would miss a later one that says the fix is only reckoned.
    """

    def __init__(self, epochs: Epochs) -> None:
        self._epochs = epochs
        self._epoch: Epoch | None = None
        self._kinds: set[object] = set()
        self._before: set[object] = set()
        self._usual: set[object] = set()

    def heard(self, kind: object) -> None:
        if self._epochs.current is not self._epoch:
            self._epoch = self._epochs.current
            self._usual = self._kinds & self._before
            self._before, self._kinds = self._kinds, set()
        self._kinds.add(kind)
        if self._usual and self._usual <= self._kinds:
            self._epochs.close()
