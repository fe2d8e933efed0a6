"""Times, coordinates and numbers as people and their tools write them, and the fix they make."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta

from robb.errors import InputError
from robb.formats.gnss.nmea import KNOT_MPS
from robb.formats.text import plain_number
from robb.railway.fix import Fix
from robb.railway.units import KMH

SPEED_UNITS = {"speed_mps": 1.0, "speed_kmh": KMH, "speed_knots": KNOT_MPS, "speed_mph": 0.44704}
MAX_SPEED_MPS = 200
MAX_VALUE_LENGTH = 100
DATED_FROM_S = 315_532_800
"""1980, when GPS began. A smaller number of seconds is counted from somewhere else than 1970."""
_DATED_TO_S = 7_258_118_400

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ZONES_H = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2}
_ZONES_H |= {"eest": 3, "mez": 1, "mesz": 2}
_NUMBER = r"\d+(?:[.,]\d+)?"
_MOMENT = re.compile(
    r"(?:(?P<date>.*?[^\s,])(?:t|[\s,_]+))?"
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?\s*(?P<half>[ap]m)?"
    r"\s*(?P<zone>[a-z]+)?\s*(?:(?P<sign>[-+])(?P<zone_h>\d\d?):?(?P<zone_min>[0-5]\d)?)?"
)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)[t _]?(\d\d)(\d\d)(\d\d(?:[.,]\d+)?)(\D.*)?")
_ANGLE = re.compile(
    rf"(?P<before>[NSEW+-])?\s*(?P<degrees>{_NUMBER})\s*[°º]?\s*"
    rf"(?:(?<=[°º ])(?P<minutes>{_NUMBER})\s*['\u2032\u2019]?\s*"
    rf"(?:(?<=\D)(?P<seconds>{_NUMBER})\s*(?:[\"\u2033\u201d]|'')?)?)?\s*(?P<after>[NSEW])?"
)
_SWAPPED = "latitude and longitude look swapped"


def fix_from(values: Mapping[str, str], *, usable: bool = True) -> Fix:
    """From `time`, `latitude`, `longitude`, and if there, `sigma_m` and one of `SPEED_UNITS`."""
    lon, lat = _angle(values, "longitude", "EW"), _angle(values, "latitude", "NS")
    if not (abs(lat) <= 90 and abs(lon) <= 180):
        name, limit = ("longitude", 180) if abs(lat) <= 90 else ("latitude", 90)
        swapped = abs(lon) <= 90 and abs(lat) <= 180
        hint = _SWAPPED if swapped else "it should be in degrees of WGS 84"
        raise InputError(f"{_not_in_range(name, values[name], -limit, limit)}; {hint}")
    speed_mps = None
    for name, unit_mps in SPEED_UNITS.items():
        if values.get(name):
            speed_mps = _number(values, name, round(MAX_SPEED_MPS / unit_mps)) * unit_mps
    sigma_m = _number(values, "sigma_m", 100_000) if values.get("sigma_m") else None
    at_s = time_s(values["time"])
    utc_s = at_s if at_s >= DATED_FROM_S else None
    return Fix(at_s, lon, lat, usable and bool(lon or lat), speed_mps, sigma_m or None, utc_s)


def _not_in_range(name: str, text: str, low: float, high: float) -> str:
    return f"{name} should be a number from {low:g} to {high:g}, not {text[:40]!r}"


def _float(text: str) -> float:
    try:
        return float(plain_number(text))
    except ValueError:
        return math.nan


def _number(values: Mapping[str, str], name: str, high: float) -> float:
    if not 0 <= (value := _float(values[name])) <= high:
        raise InputError(_not_in_range(name, values[name], 0, high))
    return value


def _angle(values: Mapping[str, str], name: str, hemispheres: str) -> float:
    """Degrees, with a sign or a hemisphere, and perhaps with minutes and seconds."""
    if not (text := values[name]):
        raise InputError(f"it has no {name}")
    if math.isfinite(angle := _float(text)):
        return angle
    match = len(text) <= MAX_VALUE_LENGTH and _ANGLE.fullmatch(plain_number(text).upper())
    if match and not (match["before"] and match["after"]):
        side = match["before"] or match["after"] or "+"
        if side not in f"+-{hemispheres}":
            raise InputError(f"{name} is {text!r}; {_SWAPPED}")
        degrees, minutes, seconds = (
            _float(match[part] or "0") for part in ("degrees", "minutes", "seconds")
        )
        if minutes < 60 and seconds <= 60:
            return (degrees + minutes / 60 + seconds / 3600) * (-1 if side in "-SW" else 1)
    limit = 90 if name == "latitude" else 180
    raise InputError(_not_in_range(name, text, -limit, limit))


def time_s(text: str) -> float:
    """Seconds since 1970 if it has a date, and otherwise as it counts them. No zone means UTC."""
    plain = " ".join(text[: MAX_VALUE_LENGTH + 1].lower().split())
    if compact := _COMPACT.fullmatch(plain):
        plain = "{}-{}-{} {}:{}:{}{}".format(*compact.groups(""))
    try:
        if (seconds := _float(plain)) >= 0:
            # Milliseconds, microseconds or nanoseconds since 1970, told apart by their size.
            for unit in 1, 1e3, 1e6, 1e9:
                if seconds / unit < _DATED_TO_S:
                    return seconds / unit
        elif match := _MOMENT.fullmatch(plain):
            if not 0 <= (seconds := _moment_s(match)) < _DATED_TO_S:
                raise ValueError("its year is not from 1970 to 2199")
            return seconds
    except ValueError as error:
        raise InputError(
            f"the time {text[:40]!r} should be like 2022-02-25T09:32:54.4Z: {error}"
        ) from None
    raise InputError(
        f"the time {text[:40]!r} should be like 2022-02-25T09:32:54.4Z, or be in seconds"
    )


def _moment_s(match: re.Match[str]) -> float:
    hour, minute, second = int(match["hour"]), int(match["minute"]), _float(match["second"] or "0")
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "pm") if hour <= 12 else 24
    if hour > 23 or minute > 59 or second >= 61:
        raise ValueError("there is no such time of day")
    if match["sign"]:
        zone_h = int(match["sign"] + "1") * (
            int(match["zone_h"]) + int(match["zone_min"] or 0) / 60
        )
    elif (match["zone"] or "z") in _ZONES_H:
        zone_h = _ZONES_H[match["zone"] or "z"]
    else:
        raise ValueError(f"give the zone {match['zone'].upper()} as an offset, like +01:00")
    of_day = timedelta(hours=hour - zone_h, minutes=minute, seconds=second)
    if not match["date"]:
        return (of_day % timedelta(days=1)).total_seconds()
    return datetime(*_date(match["date"]), tzinfo=UTC).timestamp() + of_day.total_seconds()


def _date(text: str) -> tuple[int, int, int]:
    """The year, month and day. It never guesses which is which."""
    words, digits = re.findall(r"[a-z]{3,}", text), re.findall(r"\d+", text)
    named = [_MONTHS.index(word[:3]) + 1 for word in words if word[:3] in _MONTHS]
    if len(digits) == 1 and len(digits[0]) == 8:
        digits = [digits[0][:4], digits[0][4:6], digits[0][6:]]
    if len(digits) + len(named) != 3 or len(named) > 1 or max(map(len, digits)) > 4:
        raise ValueError("it has no day, month and year")
    numbers = [int(part) for part in digits]
    if len(digits[0]) == 4:
        return numbers[0], (named or numbers[1:])[0], numbers[-1]
    day_first = bool(named) or "." in text
    if len(digits[-1]) != 4 and not day_first:
        raise ValueError("the year needs four digits")
    year = numbers[-1] if len(digits[-1]) == 4 else 1980 + (numbers[-1] - 80) % 100
    day, month = numbers[0], (named or numbers[1:])[0]
    if day_first or day > 12 or day == month:
        return year, month, day
    if month > 12:
        return year, day, month
    raise ValueError("either the day or the month could be first")
