"""Coordinates, speeds and accuracies as people and their tools write them, and their fix."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping

from robb.errors import InputError
from robb.formats.gnss.dates import Dates
from robb.formats.gnss.nmea import KNOT_MPS
from robb.formats.gnss.times import DATED_FROM_S, MAX_VALUE_LENGTH, number, time_s
from robb.formats.text import plain_number
from robb.railway.fix import Fix
from robb.railway.units import KMH

SPEED_UNITS = {"speed_mps": 1.0, "speed_kmh": KMH, "speed_knots": KNOT_MPS, "speed_mph": 0.44704}
MAX_SPEED_MPS = 200
MAX_SIGMA_M = 100_000
"""A receiver that is still searching states more."""

_BLANKS = frozenset({"", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none", "nil", "\\n"})
_NUMBER = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"(?P<before>[NSEW+-])?\s*(?P<degrees>{_NUMBER})\s*[°º]?\s*"
    rf"(?:(?<=[°º ])(?P<minutes>{_NUMBER})\s*['\u2032\u2019]?\s*"
    rf"(?:(?<=\D)(?P<seconds>{_NUMBER})\s*(?:[\"\u2033\u201d]|'')?)?)?\s*(?P<after>[NSEW])?"
)
_SWAPPED = "latitude and longitude look swapped"

Remark = Callable[[str, str], None]
"""Is told what became of a fix that has an odd value, and why."""


def stated(text: str) -> str:
    """Empty for each of the ways to say that there is no value."""
    text = text.strip()
    return "" if text.lower() in _BLANKS else text


def fix_from(
    values: Mapping[str, str],
    *,
    usable: bool = True,
    dates: Dates | None = None,
    remark: Remark = lambda _fate, _cause: None,
) -> Fix:
    """From `time`, `latitude`, `longitude`, and if there, `sigma_m` and one of `SPEED_UNITS`.

    An odd speed is left out. An odd accuracy, such as the -1 of an iPhone, makes the fix unusable.
    """
    lon, lat = _angle(values, "longitude", "EW"), _angle(values, "latitude", "NS")
    if not (abs(lat) <= 90 and abs(lon) <= 180):
        name, limit = ("longitude", 180) if abs(lat) <= 90 else ("latitude", 90)
        swapped = abs(lon) <= 90 and abs(lat) <= 180
        hint = _SWAPPED if swapped else "it should be in degrees of WGS 84"
        raise InputError(f"{_not_in_range(name, values[name], -limit, limit)}; {hint}")
    at_s = time_s(values["time"], dates)
    speed_mps = sigma_m = None
    for name, unit_mps in SPEED_UNITS.items():
        if text := values.get(name):
            most = round(MAX_SPEED_MPS / unit_mps)
            if 0 <= (speed := number(text)) <= most:
                speed_mps = speed * unit_mps
            else:
                remark("read without a speed", _not_in_range(name, text, 0, most))
    if (text := values.get("sigma_m")) and not 0 <= (sigma_m := _metres(text)) <= MAX_SIGMA_M:
        remark("taken as not usable", _not_in_range("the accuracy", text, 0, MAX_SIGMA_M))
        usable, sigma_m = False, None
    utc_s = at_s if at_s >= DATED_FROM_S else None
    return Fix(at_s, lon, lat, usable and bool(lon or lat), speed_mps, sigma_m or None, utc_s)


def worst_accuracy(accuracies: Iterable[tuple[str, float]]) -> str:
    """A `sigma_m` for `fix_from`, from texts and their units in metres. An odd one is the worst."""
    worst_m = 0.0
    for text, unit_m in accuracies:
        if text:
            if not (value := _metres(text) if unit_m == 1 else number(text)) >= 0:
                return text if unit_m == 1 else f"{text} (of {unit_m:g} m)"
            worst_m = max(worst_m, value * unit_m)
    return repr(worst_m) if worst_m else ""


def _metres(text: str) -> float:
    return number(text.removeprefix("±").removesuffix("m"))


def _not_in_range(name: str, text: str, low: float, high: float) -> str:
    return f"{name} should be a number from {low:g} to {high:g}, not {text[:40]!r}"


def _angle(values: Mapping[str, str], name: str, hemispheres: str) -> float:
    """Degrees, with a sign or a hemisphere, and perhaps with minutes and seconds."""
    if not (text := values[name]):
        raise InputError(f"it has no {name}")
    if math.isfinite(angle := number(text)):
        return angle
    match = len(text) <= MAX_VALUE_LENGTH and _ANGLE.fullmatch(plain_number(text).upper())
    if match and not (match["before"] and match["after"]):
        side = match["before"] or match["after"] or "+"
        if side not in f"+-{hemispheres}":
            raise InputError(f"{name} is {text!r}; {_SWAPPED}")
        degrees, minutes, seconds = (
            number(match[part] or "0") for part in ("degrees", "minutes", "seconds")
        )
        if minutes < 60 and seconds <= 60:
            return (degrees + minutes / 60 + seconds / 3600) * (-1 if side in "-SW" else 1)
    limit = 90 if name == "latitude" else 180
    raise InputError(_not_in_range(name, text, -limit, limit))
