"""Times as people and their tools write them."""

from __future__ import annotations

import math
import re
from datetime import date, timedelta
from unicodedata import normalize

from robb.errors import InputError
from robb.formats.gnss.dates import NAMES, Dates
from robb.formats.gnss.epochs import DAY_S
from robb.formats.text import plain_number

MAX_VALUE_LENGTH = 100
DATED_FROM_S = 315_532_800
"""1980, when GPS began. A smaller number of seconds is counted from somewhere else than 1970."""
_DATED_TO_S = 7_258_118_400
SPREADSHEET_1970_DAYS = 25_569

_ZONES_H = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2}
_ZONES_H |= {"eest": 3, "mez": 1, "mesz": 2}
_MOMENT = re.compile(
    r"(?:(?P<date>[^:]*?[^\s,:])(?:t|[\s,_]+))?"
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r"(?: ?(?P<half>[ap])\.?m\.?)?"
    rf"(?: ?(?!{NAMES})(?P<zone>[a-z]+))?"
    r"(?: ?(?P<sign>[-+])(?P<zone_h>\d\d?):?(?P<zone_min>[0-5]\d)?)?"
    rf"(?:,? (?P<rest>(?:(?:{NAMES})[a-z]*+|[-\d/., ])*\d))?"
)
_EXIF_DATE = re.compile(r"^(\d{4}):(\d\d):(\d\d) ")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)[t _]?(\d\d)(\d\d)(\d\d(?:[.,]\d+)?)(\D.*)?")


def number(text: str) -> float:
    """Not a number, if it is none."""
    try:
        return float(plain_number(text if text.isascii() else normalize("NFKC", text)))
    except ValueError:
        return math.nan


def time_s(text: str, dates: Dates | None = None) -> float:
    """Seconds since 1970 if it has a date, and otherwise as it counts them. No zone means UTC."""
    plain = " ".join(text[: MAX_VALUE_LENGTH + 1].lower().split())
    if not plain:
        raise InputError("it has no time")
    plain = _EXIF_DATE.sub(r"\1-\2-\3 ", plain)
    if compact := _COMPACT.fullmatch(plain):
        plain = "{}-{}-{} {}:{}:{}{}".format(*compact.groups(""))
    try:
        if (seconds := number(plain)) >= 0:
            # Milliseconds, microseconds or nanoseconds since 1970, told apart by their size.
            for unit in 1, 1e3, 1e6, 1e9:
                if seconds / unit < _DATED_TO_S:
                    return seconds / unit
        elif match := _MOMENT.fullmatch(plain):
            if not 0 <= (seconds := _moment_s(match, dates or Dates())) < _DATED_TO_S:
                raise ValueError("its year is not from 1970 to 2199")
            return seconds
    except ValueError as error:
        raise InputError(
            f"the time {text[:40]!r} should be like 2022-02-25T09:32:54.4Z: {error}"
        ) from None
    raise InputError(
        f"the time {text[:40]!r} should be like 2022-02-25T09:32:54.4Z, or be in seconds"
    )


def _moment_s(match: re.Match[str], dates: Dates) -> float:
    hour, minute, second = int(match["hour"]), int(match["minute"]), number(match["second"] or "0")
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "p") if hour <= 12 else 24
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
    if not (written := " ".join(filter(None, match.group("date", "rest")))):
        return (of_day % timedelta(days=1)).total_seconds()
    day = dates.read(written, american=bool(match["half"] or match["rest"]))
    return (day - date(1970, 1, 1)).days * DAY_S + of_day.total_seconds()
