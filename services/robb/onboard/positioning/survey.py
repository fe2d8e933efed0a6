"""Locates each fix of a log as a train would have done, with or without a route."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from enum import StrEnum
from statistics import median
from typing import NamedTuple

from robb.onboard.positioning.candidates import Candidates, Fit
from robb.onboard.positioning.locator import Locator, possible_run_m
from robb.onboard.positioning.screen import MAX_SPEED_MPS, Screen
from robb.railway.fix import Fix
from robb.railway.rules import Rules
from robb.railway.track.geometry import distance_m, metres_per_degree
from robb.railway.track.path import Path
from robb.railway.track.topology import Topology

GOOD_BOUND_M = 50.0
REVERSING_MPS = 1.5


class Status(StrEnum):
    GOOD = "good"
    DEGRADED = "degraded"
    """Still bounded, but widely, or after a jump, or with the fix itself outside the bound."""
    LOST = "lost"


class Located(NamedTuple):
    """The antenna is on one of `tracks`, within `bound_m` of `lon` and `lat`."""

    time_s: float
    status: Status = Status.LOST
    tracks: tuple[str, ...] = ()
    bound_m: float | None = None
    route_m: float | None = None
    lon: float | None = None
    lat: float | None = None


def _status(fix: Fix, place: tuple[float, float], bound_m: float, doubted: bool) -> Status:
    astray = distance_m((fix.lon, fix.lat), place) > bound_m
    return Status.DEGRADED if doubted or astray or bound_m > GOOD_BOUND_M else Status.GOOD


def along_path(fixes: Iterable[Fix], path: Path, rules: Rules) -> Iterator[Located]:
    locator = Locator(path, rules)
    for fix in fixes:
        believed = locator.update(fix, fix.time_s)
        estimate = locator.estimate(fix.time_s, fresh_s=math.inf if believed else 0.0)
        if estimate is None:
            yield Located(fix.time_s)
            continue
        at_m, bound_m = estimate.front_m, estimate.bound_m
        tracks = tuple(track for track, _, _ in path.spans_between(at_m - bound_m, at_m + bound_m))
        place = path.alignment.point_at(at_m)[:2]
        status = _status(fix, place, bound_m, locator.has_jumped or not tracks)
        yield Located(fix.time_s, status, tracks, bound_m, at_m, *place)


def on_network(fixes: Iterable[Fix], topology: Topology, rules: Rules) -> Iterator[Located]:
    locator = _NetworkLocator(topology, rules)
    return map(locator.update, fixes)


def causes_of_loss(fixes: Sequence[Fix], located: Sequence[Located], rules: Rules) -> list[str]:
    """What in the log itself has cost positions, whatever the map says."""
    gaps_s: list[float] = []
    sigmas_m: list[float] = []
    unusable = 0
    for index, (fix, result) in enumerate(zip(fixes, located, strict=True)):
        if result.status is not Status.LOST:
            continue
        sigma_m = fix.sigma_m or rules.default_sigma_m
        bound_m = rules.map_error_m + rules.sigmas * sigma_m
        # The first fix waits for the second.
        gap_s = abs(fix.time_s - fixes[index - 1 if index else min(1, len(fixes) - 1)].time_s)
        if not fix.usable:
            unusable += 1
        elif gap_s > rules.max_gap_s:
            gaps_s.append(gap_s)
        elif bound_m > rules.max_bound_m:
            sigmas_m.append(sigma_m)
    causes = []
    if gaps_s:
        causes.append(
            f"{len(gaps_s):,} lost because the fixes are too far apart: typically "
            f"{median(gaps_s):g} s there, and a position is kept for {rules.max_gap_s:g} s at "
            "most; record a fix every second"
        )
    if sigmas_m:
        causes.append(
            f"{len(sigmas_m):,} lost because the stated accuracy is too poor: typically "
            f"{median(sigmas_m):.3g} m there, which puts the bound past {rules.max_bound_m:g} m"
        )
    if unusable:
        causes.append(f"{unusable:,} lost because the log marks the fixes as not usable")
    return causes


class _NetworkLocator:
    def __init__(self, topology: Topology, rules: Rules) -> None:
        self._rules = rules
        self._candidates = Candidates(topology)
        self._screen = Screen(0j, rules.max_gap_s)
        self._last_fix: Fix | None = None
        self._place = 0j
        self._believed: tuple[float, Fit, float, float] | None = None
        """The time, the nearest track, the bound and the speed."""

    def update(self, fix: Fix) -> Located:
        rules, screen = self._rules, self._screen
        self._move(fix)
        if not screen.lost and self._bound_m(fix.time_s) == math.inf:
            screen.lose()
        sigma_m = fix.sigma_m or rules.default_sigma_m
        bound_m = rules.map_error_m + rules.sigmas * sigma_m
        fits = self._candidates.fits(fix, 2 * bound_m + rules.max_bound_m)
        matched = bool(fits) and fits[0].off_m <= bound_m
        if not matched:
            if self._candidates.is_on_any_track(fix, bound_m):
                screen.watch(fix, self._place, sigma_m)
            screen.spoil(fix)
        elif screen.believes(fix, self._place, sigma_m):
            # The fix's error may be towards the wrong track, so the nearest sets the measure.
            bound_m += fits[0].off_m + abs(screen.offset_m)
            self._candidates.narrow([f for f in fits if f.off_m <= bound_m], bound_m, fix.time_s)
            self._believed = fix.time_s, fits[0], bound_m, abs(screen.velocity or MAX_SPEED_MPS)
        bound_m = self._bound_m(fix.time_s)
        if screen.lost or self._believed is None or bound_m > rules.max_bound_m:
            return Located(fix.time_s)
        believed_s, nearest, _, _ = self._believed
        status = _status(
            fix, (nearest.lon, nearest.lat), bound_m, bool(screen.offset_m) or not matched
        )
        tracks = tuple(self._candidates.tracks(believed_s))
        return Located(fix.time_s, status, tracks, bound_m, None, nearest.lon, nearest.lat)

    def _bound_m(self, time_s: float) -> float:
        """Around the last place believed, as there is no telling which way the train went on."""
        if self._believed is None:
            return math.inf
        believed_s, _, bound_m, speed_mps = self._believed
        gap_s = time_s - believed_s
        return (
            math.inf
            if gap_s > self._rules.max_gap_s
            else bound_m + possible_run_m(speed_mps, gap_s)[1]
        )

    def _move(self, fix: Fix) -> None:
        last, self._last_fix = self._last_fix or fix, fix
        east, north = metres_per_degree(fix.lat)
        self._place += complex((fix.lon - last.lon) * east, (fix.lat - last.lat) * north)
        if self._believed:
            believed_s, _, _, speed_mps = self._believed
            least_m, most_m = possible_run_m(speed_mps, fix.time_s - believed_s)
            before = possible_run_m(speed_mps, last.time_s - believed_s)
            slowest_m = least_m - before[0]
            may_stand = slowest_m <= REVERSING_MPS * (fix.time_s - last.time_s)
            self._candidates.advance(most_m - before[1], may_stand)
