"""Times of day, as people type them and as spreadsheets save them.

Some forms can be told apart only by their company: 0.25 is 00:25 among 23.55 and 0.10, but 06:00
among 0.2916667 and 0.3125. So all the times of a file are read together.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date
from enum import StrEnum
from itertools import pairwise
from typing import NamedTuple

from robb.errors import InputError

DAY_S = 86_400
MAX_DAYS = 8
MAX_LENGTH = 60
LONGEST_NIGHT_S = 7 * 3600
"""A longer pause is unusual in the traffic of a whole day."""

_CLOCK = re.compile(
    r"(?P<h>\d{1,3}) ?(?P<mark>[:.hu])? ?"
    r"(?:(?<=[:.hu ])(?P<m>[0-5]\d)(?:m(?:in)?|')?(?:[:. ]?(?<!\d)(?P<s>[0-5]\d(?:[.,]\d+)?)s?)?)?"
    r" ?(?:(?P<half>[ap])\.? ?(?:m\.?)?|(?P<unit>h|hrs?|uhr|uur))?"
)
_NUMBER = re.compile(r"(\d+)(?:[.,](\d+))?(e[-+]0?\d)?( ?hrs?)?")
_DATED = re.compile(r"(\d{1,4})([-./])(\d\d?)\2(\d{1,4})(?:t|,? +)(.+)")
_NAMED_MONTH = re.compile(r"(?:(\d\d?)[- ]([a-z]{3,9})|([a-z]{3,9}) (\d\d?),?)[- ](\d+)")
MONTHS = "jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"
_ZONE = re.compile(r"(?<=\d) ?(?:z|utc|([-+])(\d\d):?(\d\d)?)$")
_NEXT_DAY = re.compile(r" ?\(?\+([1-7])d?\)?$")
_SPREADSHEET_DAY_0 = date(1899, 12, 30).toordinal()
_FIRST_REAL_DAY = date(1971, 1, 1).toordinal()
"""Software gives an earlier date to a time that has none."""


class _Form(StrEnum):
    CLOCK = "a time"
    DOTS = "hours and minutes"
    DIGITS = "hours and minutes without a colon"
    DAYS = "a spreadsheet's part of a day"


class Times(NamedTuple):
    seconds: dict[str, float]
    """For each text, from the midnight that starts the first day."""
    unread: dict[str, str]
    """The texts that are no time at all, with what to say of them."""
    dated: bool
    """Whether they say on which day they are."""
    guesses: list[str]
    """Each starts with its place."""


class NightStart(NamedTuple):
    from_s: float
    until_s: float
    """The last time before the pause, which would be on the next day."""
    sure: bool


class _Typed(NamedTuple):
    readings: dict[_Form, float]
    days: tuple[int | None, int | None] | None = None
    """Its date as an ordinal, if the day comes before the month and if it comes after."""
    zone_s: int | None = None
    sure: bool = True
    """False if it needs other times to show its form."""


def read_times(places: Mapping[str, str]) -> Times:
    """Takes each text with the place where it first stands. Raises `InputError` if ambiguous."""
    typed = {text: _typed(text) for text in places}
    unread = {
        text: f"write a time as 06:05 or 06:05:30, not {text[:40]!r}"
        for text, time in typed.items()
        if time is None
    }
    known = {text: time for text, time in typed.items() if time}
    shown = {form for t in known.values() if t.sure for form in t.readings}
    forms = {text: _form(text, time, shown, places[text]) for text, time in known.items()}
    seconds = {text: known[text].readings[form] for text, form in forms.items()}
    guesses = list(_guesses(forms, seconds, places))

    for text, form in forms.items():
        if form is _Form.DAYS and seconds[text] > MAX_DAYS * DAY_S:
            day, seconds[text] = divmod(seconds[text], DAY_S)
            known[text] = known[text]._replace(days=(_SPREADSHEET_DAY_0 + int(day),) * 2)
    days = _days({text: time.days for text, time in known.items()}, places)
    zones_s = {text: time.zone_s for text, time in known.items() if time.zone_s is not None}
    first_zone_s = next(iter(zones_s.values()), 0)
    for text in seconds:
        seconds[text] += DAY_S * days.get(text, 0) + first_zone_s - zones_s.get(text, first_zone_s)
        if not 0 <= seconds[text] <= MAX_DAYS * DAY_S:
            raise InputError(f"{places[text]}: {text} is outside the limit of {MAX_DAYS} days")
    return Times(seconds, unread, bool(days), guesses)


def clock(time_s: float) -> str:
    minutes, seconds = divmod(round(time_s), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"


def short_clock(time_s: float) -> str:
    return clock(time_s).removesuffix(":00")


def not_before(last_s: float, time_s: float) -> float:
    """A time that is more than half a day earlier than the last one is on a later day."""
    if last_s - time_s > DAY_S / 2:
        return time_s + DAY_S * round((last_s - time_s) / DAY_S)
    return time_s


def night_start(times_s: Sequence[float]) -> NightStart | None:
    """Where times may be of a period over midnight: after a pause longer than that at midnight.

    The night of a whole day's traffic is such a pause too, so it must be long, or the times must
    be listed as running over midnight.
    """
    drops_s = [a - b for a, b in pairwise(times_s) if b < a]
    if len(drops_s) == 1 and 0 < DAY_S - drops_s[0] < times_s[0] - times_s[-1]:
        return NightStart(times_s[0], times_s[-1], sure=True)
    ordered = sorted(times_s)
    ends_s, starts_s = max(pairwise(ordered), key=lambda p: p[1] - p[0], default=(0.0, 0.0))
    pause_s, at_midnight_s = starts_s - ends_s, ordered[0] + DAY_S - ordered[-1]
    if not 0 < at_midnight_s < pause_s:
        return None
    turns = sum((a < starts_s) != (b < starts_s) for a, b in pairwise(times_s))
    listed_so = turns == 1 and times_s[0] >= starts_s
    if not listed_so and pause_s < LONGEST_NIGHT_S:
        return None
    return NightStart(starts_s, ends_s, listed_so or pause_s > max(DAY_S / 2, 2 * at_midnight_s))


def restart_at_one(times_s: Sequence[float]) -> int | None:
    """The index at which times that lack AM and PM look as if they went on into the afternoon."""
    drops = [i for i, (a, b) in enumerate(pairwise(times_s), 1) if b < a]
    if len(drops) != 1 or not all(3600 <= time_s < 13 * 3600 for time_s in times_s):
        return None
    return drops[0] if times_s[drops[0] - 1] - times_s[drops[0]] > 9 * 3600 else None


def on_day(day: str, time: str) -> str | None:
    """One text of a date and a time, or None if that is no date. A time's own date stands."""
    day = re.sub(r"[ T]0?0:00(?::00)?$", "", day.strip())
    day = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", day)
    if re.fullmatch(r"[3-7]\d{4}", day):
        day = date.fromordinal(_SPREADSHEET_DAY_0 + int(day)).isoformat()
    if (midnight := _typed(f"{day} 0:00")) is None or midnight.days is None:
        return None
    own = _typed(time)
    return time if time and (own is None or own.days) else f"{day} {time}"


def _typed(text: str) -> _Typed | None:
    if len(text) > MAX_LENGTH:
        return None
    more_s = 30 * text.endswith("½")
    text = " ".join(unicodedata.normalize("NFKC", text.removesuffix("½")).lower().split())
    text = _with_month_number(text.removeprefix("'"))
    days, zone_s = None, None
    if dated := _DATED.fullmatch(text):
        days, text = _dates(*dated.groups()[:4]), dated[5]
        if zone := _ZONE.search(text):
            zone_s = 3600 * int(zone[2] or 0) + 60 * int(zone[3] or 0)
            text, zone_s = text[: zone.start()], -zone_s if zone[1] == "-" else zone_s
    elif later := _NEXT_DAY.search(text):
        text, more_s = text[: later.start()], more_s + DAY_S * int(later[1])
    time = _number(number) if (number := _NUMBER.fullmatch(text)) else _on_the_clock(text)
    if time is None or days == (None, None):
        return None
    return _Typed({f: s + more_s for f, s in time.readings.items()}, days, zone_s, time.sure)


def _with_month_number(text: str) -> str:
    match = _NAMED_MONTH.match(text)
    if not match or (month := (match[2] or match[3])[:3]) not in MONTHS:
        return text
    return f"{match[1] or match[4]}.{MONTHS.index(month) + 1}.{match[5]}{text[match.end() :]}"


def _on_the_clock(text: str) -> _Typed | None:
    if not (match := _CLOCK.fullmatch(text)):
        return None
    hours, half, mark = int(match["h"]), match["half"], match["mark"]
    if match["m"] is None and (mark in (":", ".") or not (mark or half or match["unit"])):
        return None
    if half:
        if not 1 <= hours <= 12:
            return None
        hours = hours % 12 + 12 * (half == "p")
    seconds = float((match["s"] or "0").replace(",", "."))
    return _Typed({_Form.CLOCK: 3600 * hours + 60 * int(match["m"] or 0) + seconds})


def _number(match: re.Match[str]) -> _Typed | None:
    whole, part, exponent, _ = match.groups("")
    value, readings = float(f"{whole}.{part}{exponent}"), {}
    padded = len(whole) > 1 and whole[0] == "0"
    if not padded and (value < 2 or 30_000 < value < 80_000):
        readings[_Form.DAYS] = float(round(value * DAY_S))
    if len(whole) <= 2 and len(part) in (0, 2) and int(part or 0) < 60 and not exponent:
        readings[_Form.DOTS] = 3600.0 * int(whole) + 60 * int(part or 0)
    if not part and not exponent and len(whole) in (1, 2, 3, 4, 6):
        digits = whole if len(whole) == 6 else f"{whole:0>4}00"
        hours, minutes, seconds = (int(digits[i : i + 2]) for i in (0, 2, 4))
        if hours < 48 and minutes < 60 and seconds < 60:
            readings[_Form.DIGITS] = 3600.0 * hours + 60 * minutes + seconds
    if not readings and not (len(whole) <= 2 and part):
        return None
    # 0.5 may be 0.50 less its zero, 7 an hour or a minute, and 36000 seconds or a date.
    sure = len(readings) == 1 and (len(part) > 1 or (not part and len(whole) in (3, 4, 6)))
    return _Typed(readings, sure=sure)


def _form(text: str, time: _Typed, shown: set[_Form], where: str) -> _Form:
    fitting = [form for form in time.readings if form in shown]
    if len(fitting) == 1:
        return fitting[0]
    choices = [f"{short_clock(s)} as {form}" for form, s in time.readings.items() if s < 2 * DAY_S]
    could = f", and may be {' or '.join(choices)}" if len(choices) > 1 else ""
    raise InputError(f"{where}: {text} is ambiguous{could}; write the time with a colon, as 06:05")


def _guesses(
    forms: Mapping[str, _Form], seconds: Mapping[str, float], places: Mapping[str, str]
) -> Iterable[str]:
    """A leading zero shows that a number is a time, and not decimal hours or seconds."""
    for form in _Form.DOTS, _Form.DIGITS, _Form.DAYS:
        texts = [text for text in forms if forms[text] is form]
        if texts and not any(re.search(r"(?:^|[ T])0\d[\d.,]+$", text) for text in texts):
            text = texts[0]
            time_s = seconds[text] % DAY_S if form is _Form.DAYS else seconds[text]
            yield f"{places[text]}: {text} is read as {form}, {short_clock(time_s)}"
    open_to_both = [text for text in forms if re.fullmatch(r"(?:[1-9]|1[0-2]):[\d:]+", text)]
    if open_to_both and any(re.search(r"(?i)\d ?p", text) for text in forms):
        text = open_to_both[0]
        yield f"{places[text]}: {text} lacks the AM or PM of others, and is on the 24-hour clock"


def _dates(first: str, mark: str, middle: str, last: str) -> tuple[int | None, int | None]:
    def ordinal(year: int, month: int, day: int) -> int | None:
        if (year, month, day) == (1900, 1, 0):  # Excel's day 0
            return date(1899, 12, 31).toordinal()
        with suppress(ValueError):
            return date(year, month, day).toordinal()
        return None

    if len(first) == 4:
        return (ordinal(int(first), int(middle), int(last)),) * 2
    year = int(last) + 2000 * (len(last) == 2)
    day_first = ordinal(year, int(middle), int(first))
    return day_first, day_first if mark == "." else ordinal(year, int(first), int(middle))


def _days(
    dates: Mapping[str, tuple[int | None, int | None] | None], places: Mapping[str, str]
) -> dict[str, int]:
    """Each text's day, from 0. The order of day and month is that which keeps them together."""
    dated = {text: days for text, days in dates.items() if days}
    undated = [text for text in dates if text not in dated]
    if len({*dated.values()}) <= 1 and all(
        (day or 0) < _FIRST_REAL_DAY for days in dated.values() for day in days
    ):
        return {}
    if undated:
        raise InputError(f"{places[undated[0]]}: {undated[0]} has no date, but other times have")
    for order in 0, 1:
        days = {text: day for text, both in dated.items() if (day := both[order])}
        if len(days) == len(dated):
            first = min(days.values())
            if max(days.values()) - first <= MAX_DAYS:
                return {text: day - first for text, day in days.items()}
    text, *others = dated
    own = dated[text]
    far = max(others, key=lambda t: min(abs((a or 0) - (b or 0)) for a in own for b in dated[t]))
    raise InputError(f"{places[far]}: {far} is more than the limit of {MAX_DAYS} days from {text}")
