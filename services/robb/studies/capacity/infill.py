"""The worth of infill: the buffer that would cut knock-on delay as much as it does.

A late leader keeps the signal at stop as its follower passes the balise group. The follower brakes
along its permitted curve until it learns that the signal has cleared, releases its brakes, and
accelerates again. Without infill it learns only at the signal, which it nears at release speed.
"""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from robb.railway.trains.stock import Stock
from robb.railway.units import KMH
from robb.studies.capacity.blocking import approach_s
from robb.studies.capacity.compression import Compression
from robb.studies.capacity.configurations import CONFIGURATIONS, REFERENCE, Update
from robb.studies.capacity.runs import ServiceRun
from robb.studies.capacity.study import Delays, Study
from robb.studies.runtime import Floats

DRAWS = 50_000
STEP_M = 10.0
RECOVERY_M = 30_000.0
"""A train is back at its speed within this distance."""
OVERLAPS_S = np.concatenate([np.arange(0.0, 200, 2), np.arange(200.0, 901, 20)])
"""Beyond the last, every train is standing at the signal and loses second for second."""


class Infill(NamedTuple):
    buffer_s: float
    """Between trains, at the recommended occupancy."""
    losses_s: dict[Update, Floats]
    """What the mean follower loses, for each of `OVERLAPS_S`."""
    knock_on_s: dict[Update, float]
    """The mean, over all trains."""
    worth_s: dict[Update, float]


def worth_of_infill(study: Study, level_1: Compression, seed: int) -> Infill:
    headways = level_1.headways
    shares: dict[tuple[int, float], float] = defaultdict(float)
    for (leader, follower), weight in np.ndenumerate(level_1.shares):
        blocking, _ = headways.rows[follower]
        # An opposing train waits at the first signal.
        part = max(int(headways.critical[leader, follower]), 0)
        shares[follower, float(blocking.block_m[part])] += float(weight)

    losses_s = {update: np.zeros(len(OVERLAPS_S)) for update in Update}
    for (follower, signal_m), share in shares.items():
        if share:
            blocking, row = headways.rows[follower]
            at = approach_s(study, CONFIGURATIONS[REFERENCE], blocking.runs, np.array([signal_m]))
            for update, lost_s in time_lost(
                study, blocking.runs[row], signal_m, at[row, 0]
            ).items():
                losses_s[update] += share * lost_s

    delays_s = draw_delays(study.delays, seed)
    buffer_s = level_1.mean_headway_s * (1 / study.limit - 1)
    return Infill(
        buffer_s,
        losses_s,
        {update: knock_on_s(lost_s, delays_s, buffer_s) for update, lost_s in losses_s.items()},
        {
            update: equal_buffer_s(losses_s[Update.AT_SIGNAL], lost_s, delays_s, buffer_s)
            for update, lost_s in losses_s.items()
        },
    )


def draw_delays(delays: Delays, seed: int) -> Floats:
    random = np.random.default_rng(seed)
    if delays.observed_s:
        return random.choice(np.array(delays.observed_s), DRAWS)
    # One draw from each of many equally likely classes, which leaves no tail to chance.
    chances = (np.arange(DRAWS) + 1 - random.random(DRAWS)) / DRAWS
    late = chances[chances < delays.late_share]
    punctual = np.zeros(DRAWS - len(late))
    return np.append(-delays.mean_s * np.log(late / delays.late_share), punctual)


def knock_on_s(lost_s: Floats, delays_s: Floats, buffer_s: float) -> float:
    overlaps_s = delays_s[delays_s > buffer_s] - buffer_s
    beyond_s = np.maximum(overlaps_s - OVERLAPS_S[-1], 0.0)
    return float((np.interp(overlaps_s, OVERLAPS_S, lost_s) + beyond_s).sum() / len(delays_s))


def equal_buffer_s(
    plain_s: Floats, with_infill_s: Floats, delays_s: Floats, buffer_s: float
) -> float:
    """The extra buffer at which a line without infill passes on as little delay as one with it."""
    aim_s = knock_on_s(with_infill_s, delays_s, buffer_s)

    def excess_s(extra_s: float) -> float:
        return knock_on_s(plain_s, delays_s, buffer_s + extra_s) - aim_s

    if excess_s(0.0) <= 1e-9:
        return 0.0
    return float(brentq(excess_s, 0.0, delays_s.max() - buffer_s + 1, xtol=0.01))


def time_lost(study: Study, run: ServiceRun, signal_m: float, due_s: float) -> dict[Update, Floats]:
    """For each overlap, when the signal clears that much later than `due_s`."""
    start_m = float(run.front_m(np.array(due_s)))
    if run.waits_at(due_s) or signal_m - start_m < STEP_M:
        return dict.fromkeys(Update, OVERLAPS_S)
    braking = _Braking(study, run, start_m, signal_m)
    cleared_s = OVERLAPS_S
    values = study.signalling

    plain_s = braking.loss_without_infill_s(cleared_s)
    balise_s = braking.passes_s(signal_m - values.infill_balise_m)
    by_balise_s = braking.loss_s(np.array([balise_s]))[0]
    loop_s = braking.passes_s(signal_m - values.infill_loop_m)
    with_infill = {
        Update.AT_SIGNAL: plain_s,
        Update.BALISE: np.where(cleared_s <= balise_s, by_balise_s, np.inf),
        Update.LOOP: braking.loss_s(np.maximum(cleared_s, loop_s)),
        Update.RADIO: braking.loss_s(cleared_s),
    }
    return {update: np.minimum(lost_s, plain_s) for update, lost_s in with_infill.items()}


class _Braking:
    """A train on its way from the balise group to a stand at the signal. Times count from there."""

    def __init__(self, study: Study, run: ServiceRun, start_m: float, signal_m: float) -> None:
        stock = run.service.stock
        self._signal_m = signal_m
        self._release_mps = study.signalling.release_kmh * KMH
        self._brake_release_s = stock.brakes.service_build_up_s
        self._at_m = np.linspace(start_m, signal_m, int((signal_m - start_m) / STEP_M) + 2)
        booked_mps = run.speed_mps(self._at_m)
        curves = run.curves(service_brake=True)
        permitted_mps = [
            curves.permitted_mps(signal_m, 0.0, x, v)
            for x, v in zip(self._at_m.tolist(), booked_mps.tolist(), strict=True)
        ]
        by_eye_mps = np.sqrt(2 * stock.brakes.service_mps2.at(0.0) * (signal_m - self._at_m))
        curve_mps = np.maximum(permitted_mps, np.minimum(by_eye_mps, self._release_mps))
        self._speed_mps = np.minimum(booked_mps, curve_mps)
        self._time_s = _times_s(self._at_m, self._speed_mps)
        self._booked_s = _times_s(self._at_m, booked_mps)

        end_m = min(run.next_stop_m(signal_m), run.corridor.length_m + 2000, signal_m + RECOVERY_M)
        self._ahead_m = np.linspace(start_m, end_m, int((end_m - start_m) / STEP_M) + 2)
        self._ahead_mps = run.speed_mps(self._ahead_m)
        self._gain_m, self._gain_mps = _acceleration(stock)

    def passes_s(self, at_m: float) -> float:
        return float(np.interp(at_m, self._at_m, self._time_s))

    def loss_s(self, learnt_s: Floats) -> Floats:
        """The brake fades over its build-up time, which counts as half that of braking on."""
        standing = learnt_s >= self._time_s[-1]
        free_s = np.where(standing, learnt_s, learnt_s + self._brake_release_s / 2)
        free_s = np.minimum(free_s, np.maximum(learnt_s, self._time_s[-1]))
        at_m = np.interp(free_s, self._time_s, self._at_m)
        return self._loss_s(free_s, at_m, np.interp(free_s, self._time_s, self._speed_mps))

    def loss_without_infill_s(self, cleared_s: Floats) -> Floats:
        """Once the driver sees the signal clear, the train rolls up to it at release speed."""
        slow_s = self._time_s[
            np.flatnonzero(self._speed_mps > self._release_mps).max(initial=-1) + 1
        ]
        seen_s = np.maximum(cleared_s, slow_s)
        left_m = self._signal_m - np.interp(seen_s, self._time_s, self._at_m)
        speed_mps = np.interp(seen_s, self._time_s, self._speed_mps)
        at_signal_s = seen_s + left_m / np.maximum(speed_mps, 0.1)
        return self._loss_s(at_signal_s, np.full(len(seen_s), self._signal_m), speed_mps)

    def _loss_s(self, free_s: Floats, at_m: Floats, speed_mps: Floats) -> Floats:
        """What it has lost by the time that it may accelerate, and what it loses in doing so."""
        so_far_s = free_s - np.interp(at_m, self._at_m, self._booked_s)
        states = list(zip(at_m.tolist(), speed_mps.tolist(), strict=True))
        recovery_s = {state: self._recovery_s(*state) for state in set(states)}
        lost_s: Floats = np.maximum(so_far_s + [recovery_s[state] for state in states], 0.0)
        return lost_s

    def _recovery_s(self, at_m: float, speed_mps: float) -> float:
        ahead_m = np.append(at_m, self._ahead_m[self._ahead_m > at_m])
        booked_mps = np.interp(ahead_m, self._ahead_m, self._ahead_mps)
        gained_m = np.interp(speed_mps, self._gain_mps, self._gain_m) + ahead_m - at_m
        rising_mps = np.sqrt(np.interp(gained_m, self._gain_m, self._gain_mps**2))
        slowed_s = _times_s(ahead_m, np.minimum(rising_mps, booked_mps))
        return float(slowed_s[-1] - _times_s(ahead_m, booked_mps)[-1])


def _times_s(at_m: Floats, speed_mps: Floats) -> Floats:
    mean_mps = np.maximum((speed_mps[1:] + speed_mps[:-1]) / 2, 0.1)
    return np.append(0.0, np.cumsum(np.diff(at_m) / mean_mps))


def _acceleration(stock: Stock) -> tuple[Floats, Floats]:
    """The distance in which a train gains each speed from rest, on the level."""
    speeds_mps = np.linspace(0.0, stock.max_speed_mps, 200)
    middles_mps = ((speeds_mps[1:] + speeds_mps[:-1]) / 2).tolist()
    net_mps2 = [
        stock.traction_mps2(v) / stock.inertia - stock.drag_mps2(v, 0.0) for v in middles_mps
    ]
    steps_m = np.diff(speeds_mps**2) / (2 * np.maximum(net_mps2, 0.005))
    return np.append(0.0, np.cumsum(steps_m)), speeds_mps
