"""What a time that is a bare number counts, which only the whole column shows."""

from __future__ import annotations

import re
from itertools import pairwise
from statistics import median

from robb.formats.gnss.epochs import DAY_S
from robb.formats.gnss.times import SPREADSHEET_1970_DAYS
from robb.formats.gnss.values import MAX_SPEED_MPS
from robb.railway.fix import Fix
from robb.railway.track.geometry import distance_m

_UNIX_FROM_S = 1e9
"""2001. A smaller number may be the milliseconds since a logger was switched on."""
_SPARSE_S = 90
"""As milliseconds, this is a little less than the step of a 10 Hz receiver."""
_MOVING_MPS = 2
_SAMPLE = 20_000


def on_one_clock(fixes: list[Fix]) -> tuple[list[Fix], str]:
    """With what their times are taken as, if that is not seconds."""
    times = [fix.time_s for fix in fixes if fix.utc_s is None]
    if len(times) < 2:
        return fixes, ""
    steps = sorted(abs(b - a) for a, b in pairwise(times))
    are_days = 0 < steps[len(steps) // 2] < 0.004
    if are_days and min(times) > SPREADSHEET_1970_DAYS:
        times = [round((days - SPREADSHEET_1970_DAYS) * DAY_S, 3) for days in times]
        dated = [fix._replace(time_s=t, utc_s=t) for fix, t in zip(fixes, times, strict=True)]
        return dated, "a spreadsheet's count of days"
    taken_as = ""
    if are_days and max(times) < 2:
        taken_as = "a spreadsheet's parts of a day"
        times = [round(days * DAY_S, 3) for days in times]
    elif _are_hhmmss(times):
        taken_as = "hours, minutes and seconds without colons"
        times = [t // 10_000 * 3600 + t // 100 % 100 * 60 + t % 100 for t in times]
    if max(times) <= DAY_S:
        for i in range(1, len(times)):
            times[i] += DAY_S * round((times[i - 1] - times[i]) / DAY_S)
    return [fix._replace(time_s=t) for fix, t in zip(fixes, times, strict=True)], taken_as


def doubt_seconds(fixes: list[Fix], first: str) -> str | None:
    """Why times with no unit may not be seconds. `first` is the first, as it was written."""
    times = [fix.time_s for fix in fixes]
    if not times or min(times) >= _UNIX_FROM_S:
        return None
    # Seconds of the day stay below 86,400, and nobody pads them to six digits.
    is_padded = re.match(r"0\d{5}(?!\d)", first) is not None and max(times) >= 100
    if why := _why_milliseconds(fixes):
        return f"{why}; if they are milliseconds, call the column time_ms, and if not, time_s"
    if _fit_hhmmss(times) and (min(times) > DAY_S or is_padded):
        return "they may be hhmmss; write them with colons, or call the column time_s"
    return None


def _why_milliseconds(fixes: list[Fix]) -> str | None:
    steps = [
        (b.time_s - a.time_s, distance_m((a.lon, a.lat), (b.lon, b.lat)), b.speed_mps or 0.0)
        for a, b in pairwise(fixes[:_SAMPLE])
        if b.time_s > a.time_s and a.usable and b.usable
    ]
    if not steps:
        return None
    shares = [run_m / (step * speed) for step, run_m, speed in steps if speed > _MOVING_MPS]
    if shares:
        # A thousandth of the stated run for milliseconds, and all of it for seconds.
        slow = 1e-4 < median(shares) < 1e-2
        return "the positions then move far more slowly than the stated speed" if slow else None
    usual = median(step for step, _, _ in steps)
    as_ms_mps = 1000 * sum(run_m for _, run_m, _ in steps) / sum(step for step, _, _ in steps)
    if usual >= _SPARSE_S and as_ms_mps <= MAX_SPEED_MPS:
        return f"the fixes are then {usual:g} s apart, and hardly move"
    return None


def _fit_hhmmss(times: list[float]) -> bool:
    return all(t < 240_000 and t % 10_000 < 6000 and t % 100 < 60 for t in times)


def _are_hhmmss(times: list[float]) -> bool:
    """Seconds would not keep out of the last 40 of every hundred, and step right across them."""
    if not _fit_hhmmss(times):
        return False
    steps = [b - a for a, b in pairwise(times) if a // 100 == b // 100]
    reach_s = max(10.0, 1.5 * median(steps)) if steps else 10.0
    return any(
        a // 100 != b // 100 and 60 - a % 100 + b % 100 < reach_s for a, b in pairwise(times)
    )
