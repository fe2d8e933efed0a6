"""A recorded journey: its fixes as they came, and where the train was with hindsight."""

from __future__ import annotations

from bisect import bisect_right

from robb.errors import InputError
from robb.railway.fix import Fix
from robb.railway.track.path import Path

ON_TRACK_M = 30.0
TOP_SPEED_MPS = 100.0


class Recording:
    """No log has a surveyed truth. The train is taken to be at each fix that lies on
    its route and can be reached from the last, never to run backwards, and to move evenly between.
    """

    def __init__(self, fixes: tuple[Fix, ...], path: Path) -> None:
        self.fixes = fixes
        self.duration_s = fixes[-1].time_s
        self._times: list[float] = []
        self._fronts: list[float] = []
        backwards = 0
        for fix in fixes:
            last_m = self._fronts[-1] if self._fronts else 0.0
            reach_m = TOP_SPEED_MPS * (fix.time_s - self._times[-1]) if self._times else 1e9
            at_m, off_m = path.alignment.project(fix.lon, fix.lat, last_m - 100, last_m + reach_m)
            if off_m > ON_TRACK_M or at_m > last_m + reach_m + ON_TRACK_M:
                continue
            if self._fronts or 0 <= at_m < path.length_m:
                backwards += at_m < last_m - 2 * ON_TRACK_M
                self._times.append(fix.time_s)
                self._fronts.append(max(at_m, last_m))
        if len(self._times) < 2:
            raise InputError(
                f"its fixes do not lie within {ON_TRACK_M:g} m of the route; "
                "check the route, and that latitude and longitude are not swapped"
            )
        if backwards and self._fronts[-1] - self._fronts[0] < ON_TRACK_M:
            raise InputError("it runs against the route; list the tracks in the order of travel")

    def state_at(self, time_s: float) -> tuple[float, float]:
        """The antenna's distance along the route, and the speed."""
        times, fronts = self._times, self._fronts
        if not times[0] <= time_s < times[-1]:
            return fronts[0 if time_s < times[0] else -1], 0.0
        i = bisect_right(times, time_s) - 1
        speed_mps = (fronts[i + 1] - fronts[i]) / (times[i + 1] - times[i])
        return fronts[i] + speed_mps * (time_s - times[i]), speed_mps
