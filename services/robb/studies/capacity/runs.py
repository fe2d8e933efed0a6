"""A service's unhindered run over the line, and how far ahead it needs the track as it goes."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robb.formats.text import place
from robb.railway.profile import Profile
from robb.railway.trains.curves import Curves
from robb.railway.trains.running_path import RunningPath
from robb.railway.trains.stock import Stop
from robb.studies.capacity.corridor import STAND_OFF_M, Station, Stretch
from robb.studies.capacity.study import Study
from robb.studies.runtime import Floats, Run, shortest_run

Flags = NDArray[np.bool_]

RUN_OUT_M = 2000.0
"""Beyond the last station, so that the longest train has left it."""
TIME_STEP_S = 1.0
_MOMENT_S = 1e-6


class _Stand(NamedTuple):
    station: Station
    leaves_s: float


class ServiceRun:
    """Distances are the corridor's. A train that does not stop at an end passes it at speed."""

    def __init__(
        self, study: Study, number: int, top_mps: float = math.inf, measured: Run | None = None
    ) -> None:
        """A `measured` run, with the same stops, takes the place of the shortest one."""
        self.number = number
        self.service = service = study.services[number]
        self.corridor = corridor = study.corridor(service.reverse)
        self._study = study
        self._origin = origin = corridor.station(service.origin)
        self._destination = destination = corridor.station(service.destination)
        stock = replace(service.stock, max_speed_mps=min(service.stock.max_speed_mps, top_mps))
        used_m = max(origin.from_m, 0.0), min(destination.to_m, corridor.length_m)
        self._gradients = _level_outside(corridor.gradients_permille, *used_m)

        # The run's own distances start where a train stands in the first station.
        stations = [corridor.station(call.station) for call in service.calls]
        stops = [
            Stop(station.stop_m + STAND_OFF_M, call.dwell_s)
            for station, call in zip(stations, service.calls, strict=True)
        ]
        speeds, gradients = (
            Profile.of((at_m + STAND_OFF_M, value) for at_m, value in profile)
            for profile in (corridor.speeds_mps, self._gradients)
        )
        path = RunningPath(destination.to_m + RUN_OUT_M, speeds, gradients)
        start_mps = 0.0 if stops and not stops[0].at_m else math.inf
        later = [stop for stop in stops if stop.at_m]
        with place(f"service {service.id}"):
            self._run = (
                replace(measured, distances_m=measured.distances_m + STAND_OFF_M)
                if measured
                else shortest_run(stock, path, later, start_mps=start_mps, end_mps=math.inf)
            )
            self._curves = {
                interface: Curves(
                    replace(stock.brakes, service_brake_interface=interface),
                    stock.length_m,
                    study.national,
                    self._gradients,
                )
                for interface in (False, True)
            }
        self._stands = [
            _Stand(station, self._run.time_s(stop.at_m, leaving=True))
            for station, stop in zip(stations, stops, strict=True)
        ]
        self.top_speed_mps = float(self._run.speeds_mps.max())
        self._reach = cache(self._find_reach)

    @property
    def running_time_s(self) -> float:
        """From its origin to its stop at the destination, or else to that station's points."""
        return self.arrives_s(self._destination) - self.leaves_s(self._origin)

    def curves(self, service_brake: bool = True) -> Curves:
        return self._curves[service_brake and self.service.stock.brakes.service_brake_interface]

    def runs_over(self, stretch: Stretch) -> bool:
        return self._origin.to_m <= stretch.from_m < self._destination.to_m

    def calls_at(self, station: str) -> bool:
        return any(stand.station.id == station for stand in self._stands)

    def waits_at(self, time_s: float) -> bool:
        """Whether this is the moment at which it leaves a stop."""
        return any(abs(stand.leaves_s - time_s) < 0.01 for stand in self._stands)

    def next_stop_m(self, from_m: float) -> float:
        stops_m = (stand.station.stop_m for stand in self._stands)
        return next((at_m for at_m in stops_m if at_m > from_m), math.inf)

    def forward_m(self, at_m: float) -> float:
        return self.corridor.length_m - at_m if self.service.reverse else at_m

    def arrives_s(self, station: Station) -> float:
        at_m = station.stop_m if self.calls_at(station.id) else station.from_m
        return float(self.time_s(np.array(at_m)))

    def leaves_s(self, station: Station) -> float:
        at_m = station.stop_m if self.calls_at(station.id) else station.to_m
        return float(self._run.time_s(at_m + STAND_OFF_M, leaving=True))

    def time_s(self, at_m: Floats, leaving: bool = False) -> Floats:
        return self._run.time_s(at_m + STAND_OFF_M, leaving=leaving)

    def speed_mps(self, at_m: Floats) -> Floats:
        return self._run.speed_mps(at_m + STAND_OFF_M)

    def front_m(self, time_s: Floats) -> Floats:
        run = self._run
        last = np.maximum(np.searchsorted(run.times_s, time_s, side="right") - 1, 0)
        mean_mps = (run.speeds_mps[last] + np.interp(time_s, run.times_s, run.speeds_mps)) / 2
        front_m: Floats = run.distances_m[last] + mean_mps * (time_s - run.times_s[last])
        return front_m - STAND_OFF_M

    def cleared_s(self, at_m: Floats) -> Floats:
        """When the rear has left each place."""
        return self.time_s(at_m + self.service.stock.length_m)

    def passes_for_s(self, at_m: Floats, signals_m: Floats) -> Floats:
        """When it passes a place that tells it of a signal, or leaves a stop in between."""
        passes_s = self.time_s(at_m, leaving=True)
        for station, leaves_s in self._stands:
            passes_s = np.where(
                station.stop_m <= signals_m, np.maximum(passes_s, leaves_s), passes_s
            )
        return passes_s

    def needed_s(
        self, at_m: Floats, limit: str, service_brake: bool = True, margin_m: float = 0.0
    ) -> Floats:
        """When it would meet this supervision limit, were it to stop a margin short of each place.

        While it has a stop to make, it needs nothing beyond that.
        """
        times_s, reach_m = self._reach(limit, service_brake, margin_m)
        after = np.clip(np.searchsorted(reach_m, at_m, side="right"), 1, len(reach_m) - 1)
        near_m, far_m = reach_m[after - 1], reach_m[after]
        share = np.clip((at_m - near_m) / np.maximum(far_m - near_m, 1e-9), 0.0, 1.0)
        needed_s: Floats = times_s[after - 1] + share * (times_s[after] - times_s[after - 1])
        return needed_s

    def _find_reach(
        self, limit: str, service_brake: bool, margin_m: float
    ) -> tuple[Floats, Floats]:
        """Moments, and the furthest place that it has needed by each."""
        run, curves = self._run, self.curves(service_brake)
        entry_mps = float(run.speeds_mps[0])
        lead_s = (curves.reach_m(entry_mps) + margin_m) / entry_mps if entry_mps else 0.0
        departures_s = np.array([stand.leaves_s for stand in self._stands])
        times_s = np.union1d(
            np.arange(-math.ceil(lead_s), run.running_time_s, TIME_STEP_S),
            np.append(departures_s, departures_s - _MOMENT_S),
        )
        speeds_mps = np.interp(times_s, run.times_s, run.speeds_mps)
        rising_mps2 = (np.interp(times_s + 0.1, run.times_s, run.speeds_mps) - speeds_mps) / 0.1
        fronts_m = self.front_m(times_s)
        level = len(self._gradients.values) == 1
        ahead_m = _distances_m(curves, limit, fronts_m, speeds_mps, rising_mps2, level)

        reach_m = fronts_m + ahead_m + margin_m
        for station, leaves_s in self._stands:
            held_m = min(station.stop_m + margin_m, station.to_m if station.has_loop else math.inf)
            # It does not start towards a signal that it is already standing at.
            started_m = station.stop_m + self._study.rules.stopping_margin_m
            reach_m = np.where(
                times_s < leaves_s, np.minimum(reach_m, held_m), np.maximum(reach_m, started_m)
            )
        return times_s, np.maximum.accumulate(reach_m)


def _distances_m(
    curves: Curves, limit: str, fronts_m: Floats, speeds: Floats, rising: Floats, level: bool
) -> Floats:
    """How far ahead a target is when the front is at its limit.

    That depends on the gradients before the target, and so is found by iteration.
    """

    @cache
    def before_m(target_m: float, speed_mps: float, rising_mps2: float) -> float:
        return float(getattr(curves.limits(target_m, 0.0, speed_mps, rising_mps2), limit))

    distances_m, ahead_m = [], 0.0
    for front_m, *motion in zip(*(a.tolist() for a in (fronts_m, speeds, rising)), strict=True):
        for _ in range(1 if level else 20):
            guess_m, ahead_m = ahead_m, before_m(0.0 if level else front_m + ahead_m, *motion)
            if abs(ahead_m - guess_m) < 1:
                break
        distances_m.append(ahead_m)
    return np.array(distances_m)


def _level_outside(gradients: Profile, from_m: float, to_m: float) -> Profile:
    inside = ((max(at_m, from_m), value) for at_m, value in gradients.between(from_m, to_m - 1e-6))
    return Profile.of([(from_m - 1, 0.0), *inside, (to_m, 0.0)])
