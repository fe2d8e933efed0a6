"""The best that a train could have done, once it was told."""

from __future__ import annotations

from bisect import bisect_right
from copy import copy

from robb.sim.world.physics import Body

FULL_BRAKE_MPS2 = -10.0
LEEWAY_M, LEEWAY_MPS = 5.0, 0.5
LONGEST_STOP_S = 1000


class Ghost:
    """Runs with the train until `brakes_s`, and from there on with the full service brake."""

    def __init__(self, brakes_s: float) -> None:
        self._brakes_s = brakes_s
        self._body: Body | None = None
        self._fronts_m: list[float] = []
        self._speeds_mps: list[float] = []

    def follow(self, body: Body, now_s: float) -> None:
        if self._body is None and now_s >= self._brakes_s:
            self._body = copy(body)

    def excuses(self, at_m: float, speed_mps: float) -> bool:
        """Whether it would have got here too, and no slower."""
        if (body := self._body) is None:
            return True
        if not self._fronts_m:
            for _ in range(LONGEST_STOP_S):
                self._fronts_m.append(body.front_m)
                self._speeds_mps.append(body.speed_mps)
                if not body.speed_mps:
                    break
                body.advance(FULL_BRAKE_MPS2, False, 1.0)
        if not self._speeds_mps[0]:
            return False
        step = bisect_right(self._fronts_m, at_m - LEEWAY_M, 1) - 1
        fastest_mps = max(self._speeds_mps[step : step + 2])
        return fastest_mps > 0 and speed_mps <= fastest_mps + LEEWAY_MPS
