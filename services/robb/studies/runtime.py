r"""The shortest run of one train: full power, the limit held, and the latest braking.

    speed │    ┌──────────┐ limit        The braking curves are drawn backwards from each
          │   /            \____         lower limit and each stop. The train then runs
          │  /                  \        forwards on full power, and never above them.
          └─┴────────────────────┴─ stop

Both passes integrate the square of the speed over distance, which stays regular at a standstill.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from robb.errors import InputError
from robb.railway.profile import Profile
from robb.railway.track.path import Path
from robb.railway.trains.running_path import RunningPath
from robb.railway.trains.stock import Stock, Stop

Floats = NDArray[np.float64]

STEP_M = 10.0
_FROM_REST_M = (0.1, 0.5, 1.5, 3.0, 6.0)
"""Extra samples after a standstill, where a metre takes a long time."""


@dataclass(frozen=True, slots=True, eq=False)
class Run:
    """Samples of the front of the train, with constant acceleration between them.

    A stop has two: its arrival and its departure. The methods take a number or an array. Outside
    the path the train is taken to keep its first or last speed, or if that is 0, to be at the end.
    """

    distances_m: Floats
    times_s: Floats
    speeds_mps: Floats

    @property
    def running_time_s(self) -> float:
        """With the dwell times."""
        return float(self.times_s[-1])

    @overload
    def time_s(self, at_m: float, *, leaving: bool = False) -> float: ...
    @overload
    def time_s(self, at_m: Floats, *, leaving: bool = False) -> Floats: ...
    def time_s(self, at_m: Any, *, leaving: bool = False) -> Any:
        """When the front reaches this place, or with `leaving`, when it goes on from there."""
        distances, speeds = self.distances_m, self.speeds_mps
        if leaving:
            near = np.searchsorted(distances, at_m, "right") - 1
        else:
            near = np.searchsorted(distances, at_m, "left")
        near = np.clip(near, 0, len(distances) - 1)
        mean_mps = (speeds[near] + self.speed_mps(at_m)) / 2
        rest_s = (at_m - distances[near]) / np.where(mean_mps > 0, mean_mps, np.inf)
        return self.times_s[near] + rest_s

    @overload
    def speed_mps(self, at_m: float) -> float: ...
    @overload
    def speed_mps(self, at_m: Floats) -> Floats: ...
    def speed_mps(self, at_m: Any) -> Any:
        return np.sqrt(np.interp(at_m, self.distances_m, self.speeds_mps**2))


def shortest_run(
    stock: Stock,
    path: Path | RunningPath,
    stops: Iterable[Stop] = (),
    *,
    start_mps: float = 0.0,
    end_mps: float = 0.0,
    braking_mps2: float | None = None,
    step_m: float = STEP_M,
) -> Run:
    """From distance 0 to the end of the path, by default from rest to rest.

    `start_mps` and `end_mps` are upper limits: `math.inf` runs through as fast as is allowed.
    The train slows at `braking_mps2` whatever the gradient. Without that it takes its stock's
    booked rate, or else its full service brake, with the resistance and the gradient.
    Raises `InputError` if it stalls, or cannot brake.
    """
    dwells_s: dict[float, float] = {}
    for at_m, dwell_s in stops:
        if not 0 < at_m < path.length_m:
            raise InputError(f"a stop at {at_m:g} m is not inside the {path.length_m:g} m path")
        dwells_s[at_m] = dwells_s.get(at_m, 0.0) + dwell_s
    limits = speed_limits(stock, path)
    places = _places(path.length_m, limits, sorted(dwells_s), step_m)
    middles = [(a + b) / 2 for a, b in pairwise(places)]
    slopes = [path.gradients_permille.mean(at_m - stock.length_m, at_m) for at_m in middles]

    between = [start_mps, *map(limits.at, middles), end_mps]
    caps = [
        0.0 if at_m in dwells_s else min(either_side)
        for at_m, either_side in zip(places, pairwise(between), strict=True)
    ]
    _brake(caps, places, slopes, _deceleration(stock, braking_mps2))
    speeds = np.array(_drive(caps, places, slopes, stock))

    distances = np.array(places)
    steps_s = 2 * np.diff(distances) / (speeds[:-1] + speeds[1:])
    at_stops = np.searchsorted(distances, list(dwells_s))
    steps_s = np.insert(steps_s, at_stops, list(dwells_s.values()))
    return Run(
        np.insert(distances, at_stops, distances[at_stops]),
        np.concatenate(([0.0], np.cumsum(steps_s))),
        np.insert(speeds, at_stops, 0.0),
    )


def speed_limits(stock: Stock, path: Path | RunningPath) -> Profile:
    """By the place of the front. A limit holds until the rear has left it."""
    under = path.speeds_mps.under_train(stock.length_m)
    return Profile.of((at_m, min(speed, stock.max_speed_mps)) for at_m, speed in under)


def _places(length_m: float, limits: Profile, stops_m: list[float], step_m: float) -> list[float]:
    marks = {0.0, length_m, *stops_m, *limits.starts}
    for from_m, to_m in pairwise((0.0, *stops_m, length_m)):
        marks |= {(from_m + to_m) / 2, *(from_m + metres for metres in _FROM_REST_M)}
    places = []
    for from_m, to_m in pairwise(sorted(at_m for at_m in marks if 0 <= at_m <= length_m)):
        steps = math.ceil((to_m - from_m) / step_m)
        places += [from_m + (to_m - from_m) * step / steps for step in range(steps)]
    return [*places, length_m]


def _deceleration(stock: Stock, braking_mps2: float | None) -> Callable[[float, float], float]:
    if rate := braking_mps2 or stock.booked_braking_mps2:
        return lambda speed_mps, permille: rate
    service = stock.brakes.service_mps2
    return lambda speed_mps, permille: service.at(speed_mps) + stock.drag_mps2(speed_mps, permille)


def _brake(
    caps: list[float],
    places: Sequence[float],
    slopes: Sequence[float],
    deceleration: Callable[[float, float], float],
) -> None:
    """Lowers each cap to the speed from which the train can keep to all those beyond."""
    for i in reversed(range(len(slopes))):
        reached = _after(caps[i + 1], places[i + 1] - places[i], slopes[i], deceleration)
        if not reached:
            where = f"{slopes[i]:.1f} per mille at {places[i]:.0f} m"
            raise InputError(f"the brakes cannot hold the train on {where}")
        caps[i] = min(caps[i], reached)


def _drive(
    caps: Sequence[float], places: Sequence[float], slopes: Sequence[float], stock: Stock
) -> list[float]:
    def acceleration(speed_mps: float, permille: float) -> float:
        return stock.traction_mps2(speed_mps) / stock.inertia - stock.drag_mps2(speed_mps, permille)

    speeds = [caps[0]]
    for i, permille in enumerate(slopes):
        reached = _after(speeds[i], places[i + 1] - places[i], permille, acceleration)
        if not reached and (caps[i + 1] or not speeds[i]):
            raise InputError(f"the train stalls on {permille:.1f} per mille at {places[i]:.0f} m")
        speeds.append(min(reached, caps[i + 1]))
    return speeds


def _after(
    speed_mps: float, step_m: float, permille: float, rate: Callable[[float, float], float]
) -> float:
    """The speed one step on, by the midpoint rule, or 0 if it runs out."""
    square = speed_mps * speed_mps
    halfway_mps = math.sqrt(max(square + rate(speed_mps, permille) * step_m, 0.0))
    return math.sqrt(max(square + 2 * rate(halfway_mps, permille) * step_m, 0.0))
