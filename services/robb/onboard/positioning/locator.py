"""Turns GNSS fixes into a position on the train's path, with an error bound."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from robb.core import AgeGauge
from robb.onboard.positioning.doubt import Doubt, Doubts
from robb.onboard.positioning.screen import (
    MAX_ACCELERATION_MPS2,
    MAX_DECELERATION_MPS2,
    MAX_SPEED_MPS,
    SPEED_ERROR_MPS,
    STEP_SIGMAS,
    Screen,
)
from robb.railway.fix import Fix
from robb.railway.rules import Rules
from robb.railway.track.path import Path

ODOMETRY_ERROR_M, ODOMETRY_ERROR_SHARE = 5.0, 0.05
ANCHOR_EVERY_M, ANCHORS = 200.0, 5
"""Fixes are held against the distance counted since each of this many earlier ones."""
FRESH_S = 1.5
"""A position older than this is reckoned forward."""
SEARCH_M = 3000.0
"""How far along the path a fix is looked for, when it is not where it should be."""
CLOCK_STEP_S = 30.0
BALISE_ERROR_M, BALISE_TIMING_S = 2.0, 0.1
"""How well a balise is placed, and how well its passing is timed."""


class Estimate(NamedTuple):
    front_m: float
    bound_m: float
    speed_mps: float
    acceleration_mps2: float
    age_s: float
    bridged: bool = False
    doubts: Doubts | None = None
    """None if the bound is trusted."""

    @property
    def least_front_m(self) -> float:
        return self.front_m - self.bound_m - (self.doubts.behind_m if self.doubts else 0.0)

    @property
    def furthest_fix_m(self) -> float:
        """Where the front can be by now, if the fixes have not drifted."""
        return self.front_m + self.bound_m + self.speed_mps * self.age_s

    @property
    def furthest_front_m(self) -> float:
        """Where the front can be by now."""
        return self.furthest_fix_m + (self.doubts.ahead_m if self.doubts else 0.0)


@dataclass(slots=True)
class _Point:
    """A place of the antenna that was believed."""

    fixed_s: float
    """On our own clock."""
    at_m: float
    bound_m: float
    odometer_m: float | None
    is_fix: bool = True
    """A balise that was read in a gap is not, and says nothing of the fixes' error."""


def possible_run_m(speed_mps: float, gap_s: float) -> tuple[float, float]:
    """The least and the most that a train can have run, braking or accelerating all the time."""
    slow_mps = max(speed_mps - SPEED_ERROR_MPS, 0.0)
    braking_s = min(gap_s, slow_mps / MAX_DECELERATION_MPS2)
    return (
        (slow_mps - MAX_DECELERATION_MPS2 * braking_s / 2) * braking_s,
        min(speed_mps + SPEED_ERROR_MPS + MAX_ACCELERATION_MPS2 * gap_s / 2, MAX_SPEED_MPS) * gap_s,
    )


class Locator:
    """A fix is believed only if it lies on the path, the train could have got there, and it agrees
    with the odometer and with the fixes before it. No later fix is ever used.
    """

    def __init__(self, path: Path, rules: Rules, antenna_m: float = 0.0) -> None:
        self._alignment = path.alignment
        self._rules = rules
        self._antenna_m = antenna_m
        self.doubt = Doubt(rules) if rules.max_drift_mps else None
        self._gauge = AgeGauge()
        self._screen = Screen(0.0, rules.max_gap_s)
        self._last: _Point | None = None
        self._seen_m = 0.0
        """Where the last fix on the path lay, believed or not."""
        self._standing_until_s = -math.inf
        self._rest: _Point | None = None
        """Where the train has stood since its wheels last turned."""
        self._anchors: list[_Point] = []
        self._speed_mps = self._acceleration_mps2 = 0.0
        self._odometer: tuple[float, float, float] | None = None
        """The time, the reading and the speed."""
        self._bias_m = self._bias_bound_m = 0.0
        """How far ahead the last balise found the fixes to be, and how well it could tell."""

    @property
    def has_position(self) -> bool:
        return not self._screen.lost

    @property
    def has_jumped(self) -> bool:
        """The bound is wider than the fixes' own, to cover a jump."""
        return self._screen.offset_m != 0

    def read_odometer(self, reading_m: float, now_s: float) -> None:
        speed_mps = self._speed_mps
        if self._odometer and now_s - self._odometer[0] > 0.2:
            speed_mps = max(reading_m - self._odometer[1], 0.0) / (now_s - self._odometer[0])
        self._odometer = now_s, reading_m, min(speed_mps, MAX_SPEED_MPS)

    def read_standstill(self, standing: bool, now_s: float) -> None:
        if not standing or now_s > self._standing_until_s:
            self._rest = None
        self._standing_until_s = now_s + 2 * FRESH_S if standing else -math.inf

    def read_balise(self, front_m: float, passed_s: float) -> float:
        """The front was here then. Returns how far ahead the position was, if it was wrong.

        Between fixes that are fresh, it measures their error. In a gap, an odometer counts from it.
        """
        last, screen, at_m = self._last, self._screen, front_m - self._antenna_m
        since_s = last.fixed_s - passed_s if last and last.is_fix else math.inf
        if last and not screen.lost and abs(since_s) <= FRESH_S:
            slack_m = BALISE_ERROR_M + self._speed_mps * BALISE_TIMING_S
            slack_m += MAX_DECELERATION_MPS2 * since_s * since_s / 2
            fix_m = last.at_m + self._bias_m + screen.offset_m / 2
            bound_m = last.bound_m - self._bias_bound_m - abs(screen.offset_m) / 2
            error_m = fix_m - at_m - self._speed_mps * since_s
            wrong = abs(error_m) > bound_m + slack_m
            if self.doubt:
                left_m, spread_m = 0.0 if wrong else error_m, bound_m + slack_m
                self.doubt.vouch(spread_m + left_m, spread_m - left_m)
            if not (wrong or self._bias_m or screen.offset_m):
                return 0.0
            self._bias_m, self._bias_bound_m = (error_m, slack_m) if wrong else (0.0, 0.0)
            screen.offset_m, self._rest, self._anchors = 0.0, None, []
            self._last = replace(
                last, at_m=fix_m - self._bias_m, bound_m=bound_m + self._bias_bound_m
            )
            moved_m = last.at_m - self._last.at_m
            return moved_m if abs(moved_m) > last.bound_m else 0.0
        odometer_m = self._odometer_m(passed_s)
        if self._odometer and odometer_m is not None and (not last or last.fixed_s < passed_s):
            self._speed_mps, self._acceleration_mps2 = self._odometer[2], 0.0
            slack_m = BALISE_ERROR_M + self._speed_mps * BALISE_TIMING_S
            self._last = _Point(passed_s, at_m, slack_m, odometer_m, is_fix=False)
            self._seen_m = at_m
            self._drop_bias()
            screen.offset_m, screen.lost, self._anchors = 0.0, False, [self._last]
            if self.doubt:
                self.doubt.pass_in_gap(front_m - slack_m)
        return 0.0

    def _drop_bias(self) -> None:
        if self.doubt:
            self.doubt.widen(abs(self._bias_m))
        self._bias_m = self._bias_bound_m = 0.0

    def _odometer_m(self, at_s: float) -> float | None:
        if self._odometer is None or at_s - self._odometer[0] > 2 * FRESH_S:
            return None
        read_s, reading_m, speed_mps = self._odometer
        return reading_m + speed_mps * (at_s - read_s)

    def update(self, fix: Fix, now_s: float) -> bool:
        """Whether the fix is believed."""
        rules, screen, last = self._rules, self._screen, self._last
        age_s = self._gauge.age_s(fix.time_s, now_s)
        if age_s > CLOCK_STEP_S and screen.lost:
            self._gauge, age_s = AgeGauge(), 0.0  # The receiver's clock has been set back.
        fixed_s = now_s - age_s
        if last and fixed_s - last.fixed_s > FRESH_S and not screen.lost:
            self.estimate(fixed_s)
        sigma_m = fix.sigma_m or rules.default_sigma_m
        bound_m = rules.map_error_m + rules.sigmas * sigma_m
        at_m = self._match(fix, bound_m, fixed_s)
        if self._bias_m and screen.lost:
            self._drop_bias()
        bias_m, bound_m = self._bias_m, bound_m + self._bias_bound_m
        odometer_m = self._odometer_m(fixed_s) if self._odometer else None
        rest = self._rest if now_s <= self._standing_until_s else None
        if (
            at_m is None
            or (rest and self._has_strayed(at_m - bias_m, bound_m, fixed_s, rest))
            or (self._anchors and self._contradicts(at_m - bias_m, odometer_m, sigma_m))
        ):
            screen.spoil(fix)
            return False
        self._seen_m, was_lost = at_m, screen.lost
        if not screen.believes(fix, at_m, sigma_m):
            return False
        half_m = screen.offset_m / 2
        point = _Point(fixed_s, at_m - bias_m - half_m, bound_m + abs(half_m), odometer_m)
        if point.bound_m > rules.max_bound_m or (last and not self._is_reachable(last, point)):
            screen.spoil(fix)
            if was_lost:
                screen.lose()
            return False
        if doubt := self.doubt:
            if half_m or was_lost or not last or fixed_s - last.fixed_s > FRESH_S:
                doubt.allow_for_a_jump()
            doubt.follow(point.at_m + self._antenna_m, point.bound_m, fixed_s, rest is not None)
        self._take(point, fix, None if was_lost else last)
        if rest is None and now_s <= self._standing_until_s and age_s < FRESH_S / 3:
            self._rest = point
        return True

    def _has_strayed(self, at_m: float, bound_m: float, fixed_s: float, rest: _Point) -> bool:
        allowed_m = max(rest.bound_m, bound_m) + abs(self._screen.offset_m)
        return abs(at_m - rest.at_m) > allowed_m + self._rules.max_drift_mps * (
            fixed_s - rest.fixed_s
        )

    def _match(self, fix: Fix, bound_m: float, fixed_s: float) -> float | None:
        """Where on the path the fix lies, if it does."""
        project, seen_m, last = self._alignment.project, self._seen_m, self._last
        if last is None:
            at_m, off_m = project(fix.lon, fix.lat)
            return at_m if off_m <= bound_m else None
        gap_s = abs(fixed_s - last.fixed_s)
        ahead_m = seen_m + 2 * bound_m + (self._speed_mps + 5) * (gap_s if gap_s < 2 else 2)
        at_m, off_m = project(fix.lon, fix.lat, seen_m - 2 * bound_m, ahead_m)
        # At the edge of the window, the nearest place may only be the nearest that was looked at.
        if off_m > bound_m or not seen_m - bound_m < at_m < ahead_m - bound_m:
            reach_m = last.at_m + MAX_SPEED_MPS * gap_s
            at_m, off_m = project(fix.lon, fix.lat, last.at_m - SEARCH_M, reach_m + SEARCH_M)
        return at_m if off_m <= bound_m else None

    def _is_reachable(self, last: _Point, point: _Point) -> bool:
        """The train may always have stopped dead, but cannot have gone back."""
        gap_s, slack_m = point.fixed_s - last.fixed_s, last.bound_m + point.bound_m
        most_m = (self._speed_mps + SPEED_ERROR_MPS + MAX_ACCELERATION_MPS2 * gap_s / 2) * gap_s
        return gap_s >= 0 and -slack_m <= point.at_m - last.at_m <= most_m + slack_m

    def _contradicts(self, at_m: float, odometer_m: float | None, sigma_m: float) -> bool:
        """Only an odometer shows fixes that drift along the track, or that freeze."""
        if odometer_m is None or self._screen.lost:
            self._anchors.clear()
            return False
        for anchor in self._anchors:
            counted_m = odometer_m - (anchor.odometer_m or 0.0)
            allowed_m = ODOMETRY_ERROR_M + ODOMETRY_ERROR_SHARE * counted_m + anchor.bound_m
            if abs(at_m - anchor.at_m - counted_m) > allowed_m + STEP_SIGMAS * sigma_m:
                # Those believed since the oldest may have been drifting already.
                oldest, last = self._anchors[0], self._last or self._anchors[0]
                if self.doubt:
                    self.doubt.widen(self._rules.max_drift_mps * (last.fixed_s - oldest.fixed_s))
                self._last = oldest
                return True
        return False

    def _take(self, point: _Point, fix: Fix, before: _Point | None) -> None:
        speed_mps = fix.speed_mps
        if speed_mps is None:
            velocity = self._screen.velocity
            speed_mps = self._speed_mps if velocity is None else max(velocity, 0.0)
        if before is None:
            self._acceleration_mps2 = 0.0
        elif (elapsed_s := point.fixed_s - before.fixed_s) > 0:
            change = (speed_mps - self._speed_mps) / elapsed_s
            if -MAX_DECELERATION_MPS2 <= change <= 2 * MAX_ACCELERATION_MPS2:
                weight = elapsed_s / 2 if elapsed_s < 2 else 1.0
                self._acceleration_mps2 += (change - self._acceleration_mps2) * weight
        self._speed_mps = speed_mps if speed_mps < MAX_SPEED_MPS else MAX_SPEED_MPS
        self._last = point
        anchors = self._anchors
        if point.odometer_m is not None and (
            not anchors or point.at_m - anchors[-1].at_m >= ANCHOR_EVERY_M
        ):
            self._anchors = [*anchors, point][-ANCHORS:]

    def estimate(self, now_s: float, fresh_s: float = FRESH_S) -> Estimate | None:
        """None while the position is lost."""
        last = self._last
        if last is None or self._screen.lost:
            return None
        age_s = now_s - last.fixed_s
        if age_s <= fresh_s:
            front_m, rising = last.at_m + self._antenna_m, self._acceleration_mps2
            doubts = self.doubt.at_fix(front_m, last.bound_m) if self.doubt else None
            return Estimate(front_m, last.bound_m, self._speed_mps, rising, age_s, False, doubts)
        estimate = self._reckon(last, now_s)
        if estimate is None:
            self._screen.lose()
        return estimate

    def _reckon(self, last: _Point, at_s: float) -> Estimate | None:
        """Across a gap: by odometry, or else by everything that the train could have done."""
        gap_s, speed_mps = at_s - last.fixed_s, self._speed_mps
        reading_m = self._odometer_m(at_s)
        if self._odometer and reading_m is not None and last.odometer_m is not None:
            run_m = max(reading_m - last.odometer_m, 0.0)
            error_m = ODOMETRY_ERROR_M + ODOMETRY_ERROR_SHARE * run_m
            speed_mps = self._odometer[2]
        elif gap_s > self._rules.max_gap_s:
            return None
        else:
            least_m, most_m = possible_run_m(speed_mps, gap_s)
            run_m, error_m = (most_m + least_m) / 2, (most_m - least_m) / 2
            speed_mps += max(self._acceleration_mps2, 0.0) * gap_s
        bound_m = last.bound_m + error_m
        if bound_m > self._rules.max_bound_m:
            return None
        front_m = last.at_m + self._antenna_m + run_m
        doubts = self.doubt.in_gap(front_m, bound_m) if self.doubt else None
        return Estimate(front_m, bound_m, speed_mps, 0.0, 0.0, True, doubts)
