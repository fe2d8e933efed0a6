"""Judges whether a live fix is fresh, with no clock in common with the receiver.

Delay only ever makes a stamp late. So stamps that run backwards, or leap ahead, mean that the
receiver's clock has stepped, and the new clock is taken up once it has kept pace with ours. Stamps
that are merely late are refused for as long as they are.
"""

from __future__ import annotations

import math
from enum import StrEnum
from typing import NamedTuple

from robb.core import AgeGauge
from robb.railway.fix import Fix

MAX_AGE_S = 2.0
PACE_ERROR_S = 0.5
FIRST_TRIAL_S = 0.9
"""A backlog comes faster than time passes, so the first fixes must keep pace for this long."""
STEP_TRIAL_S = 2.9


class Refusal(StrEnum):
    UNUSABLE = "unusable"
    LATE = "late"
    REPEATED = "repeated"
    UNSTEADY = "unsteady"


class _Reading(NamedTuple):
    stamp_s: float
    now_s: float

    def lead_s(self, since: _Reading) -> float:
        """How much further the receiver's clock has run than ours."""
        return (self.stamp_s - since.stamp_s) - (self.now_s - since.now_s)

    def keeps_pace(self, since: _Reading) -> bool:
        return abs(self.lead_s(since)) <= PACE_ERROR_S


class Freshness:
    """For one receiver. The fixes that it admits are on one clock that never steps."""

    def __init__(self) -> None:
        self._gauge = AgeGauge()
        self._last: _Reading | None = None
        """The last fix admitted, and when it was taken on our clock."""
        self._trial: _Reading | None = None
        """The first reading of a clock that is not yet believed."""
        self._shift_s = 0.0
        self.admitted_s = -math.inf
        self.steps = 0

    def admit(self, fix: Fix, now_s: float) -> Fix | Refusal:
        if not fix.usable:
            # A receiver without a fix may not know the time either.
            return Refusal.UNUSABLE
        reading, last = _Reading(fix.time_s, now_s), self._last
        if last is None:
            return self._try(fix, reading, FIRST_TRIAL_S)
        lead_s = reading.lead_s(last)
        stepped_back = fix.time_s < last.stamp_s or (
            lead_s < -PACE_ERROR_S and self._trial and reading.keeps_pace(self._trial)
        )
        if stepped_back or lead_s > MAX_AGE_S:
            return self._try(fix, reading, STEP_TRIAL_S)
        if fix.time_s == last.stamp_s:
            return Refusal.REPEATED
        age_s = self._gauge.age_s(*reading)
        return Refusal.LATE if age_s > MAX_AGE_S else self._pass(fix, age_s, now_s)

    def restamped(self, fix: Fix, now_s: float) -> Fix | None:
        """An unusable fix on the clock of the admitted ones, if its own stamp makes sense."""
        last = self._last
        if (
            last
            and fix.time_s > last.stamp_s
            and abs(_Reading(fix.time_s, now_s).lead_s(last)) <= MAX_AGE_S
        ):
            return fix._replace(time_s=fix.time_s + self._shift_s)
        return None

    def _try(self, fix: Fix, reading: _Reading, for_s: float) -> Fix | Refusal:
        trial = self._trial
        if trial is None or not reading.keeps_pace(trial):
            trial = self._trial = reading
        if reading.now_s - trial.now_s < for_s:
            return Refusal.UNSTEADY
        self._gauge = AgeGauge()
        self._gauge.age_s(*trial)
        age_s = self._gauge.age_s(*reading)
        if self._last:
            self._shift_s -= reading.lead_s(self._last) + age_s
            self.steps += 1
        return self._pass(fix, age_s, reading.now_s)

    def _pass(self, fix: Fix, age_s: float, now_s: float) -> Fix:
        self._last = _Reading(fix.time_s, now_s - age_s)
        self._trial, self.admitted_s = None, now_s
        return fix._replace(time_s=fix.time_s + self._shift_s)
