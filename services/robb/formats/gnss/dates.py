"""Dates, and which of the day and the month comes first in them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date
from functools import lru_cache

from robb.formats.clock import MONTHS
from robb.formats.gnss.notes import Notes

NAMES = "|".join((*MONTHS, "mon", "tue", "wed", "thu", "fri", "sat", "sun"))
"""A pattern for the start of any word in a date."""
_IN_DIGITS = re.compile(r"(?<![\d:/.-])\d\d?[/.-]\d\d?[/.-]\d\d(?:\d\d)?(?![\d:/-])")
_DAY_FIRST, _MONTH_FIRST, _YEAR_FIRST = "dmy", "mdy", "ymd"


class Dates:
    """Reads the dates of one log. Where one could be read two ways, all of them decide.

    Positioning uses only differences of time, so a guess that is told does no harm.
    """

    def __init__(
        self,
        notes: Notes | None = None,
        times: Callable[[], Iterable[str]] = tuple,
        day_first: bool | None = None,
    ) -> None:
        """`times` gives every time in the log. Without `notes` to tell it to, it never guesses."""
        self._notes = notes
        self._times = times
        self._order = None if day_first is None else _DAY_FIRST if day_first else _MONTH_FIRST
        self._month_first = day_first is False
        self.line: int | None = None
        """The one that is being read, for a warning to name."""

    def read(self, text: str, *, american: bool = False) -> date:
        """`american` is a hint from the rest of the time, such as PM. Raises `ValueError`."""
        # With points the month is never first, unless that is asked for.
        readings = _readings(text.replace(".", "/") if self._month_first else text)
        if len(set(readings.values())) > 1 and self._order is None:
            if self._notes is None:
                raise ValueError("the order of its day, month and year is not clear")
            unpadded = re.search(r"\b\d/", text) is not None
            self._order = self._settle(text, american or unpadded, self._notes)
        return readings.get(self._order or "") or next(iter(readings.values()))

    def _settle(self, text: str, american: bool, notes: Notes) -> str:
        """The order that fits the most dates, and of those, makes the log shortest."""
        written = Counter(found[0] for time in self._times() if (found := _IN_DIGITS.search(time)))
        written[text] += 1
        days: dict[str, list[date]] = {order: [] for order in _readings(text)}
        fits: Counter[str] = Counter()
        for each, count in written.items():
            with suppress(ValueError):
                for order in days.keys() & (readings := _readings(each)):
                    days[order].append(readings[order])
                    fits[order] += count
        best = [order for order in days if fits[order] == max(fits.values())]
        usual = _MONTH_FIRST if american else _DAY_FIRST
        order = min(best, key=lambda order: (max(days[order]) - min(days[order]), order != usual))
        if len(best) > 1 or fits[order] < written.total():
            day = _readings(text)[order]
            where = f"line {self.line}: " if self.line else ""
            notes.tell(
                f"{where}the date {text!r} is ambiguous, and is read as {day.day} {day:%B %Y}; "
                f"write it like {day}, or give robb gnss --day-first or --month-first"
            )
        return order


@lru_cache(maxsize=64)
def _readings(text: str) -> dict[str, date]:
    """The date that it is in each order that it can be in."""
    words, digits = re.findall(r"[a-z]{3,}", text), re.findall(r"\d+", text)
    named = [MONTHS.index(word[:3]) + 1 for word in words if word[:3] in MONTHS]
    if len(digits) == 1 and len(digits[0]) == 8:
        digits = [digits[0][:4], digits[0][4:6], digits[0][6:]]
    if len(digits) + len(named) != 3 or len(named) > 1 or max(map(len, digits)) > 4:
        raise ValueError("it has no day, month and year")
    parts = [digits[0], *(map(str, named) if named else digits[1:2]), digits[-1]]
    if len(parts[0]) == 4:
        orders = [_YEAR_FIRST]
    elif named:
        orders = [_DAY_FIRST]
    elif "." in text:
        orders = [_DAY_FIRST, _YEAR_FIRST]
    else:
        orders = [_DAY_FIRST, _MONTH_FIRST, _YEAR_FIRST]
    readings = {}
    for order in orders:
        year, month, day = (parts[order.index(part)] for part in "ymd")
        if len(year) in (2, 4):
            with suppress(ValueError):
                full_year = int(year) if len(year) == 4 else 1980 + (int(year) - 80) % 100
                readings[order] = date(full_year, int(month), int(day))
    if not readings:
        raise ValueError("there is no such date")
    return readings
