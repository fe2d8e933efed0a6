"""Makes a log of records in text, such as rows or track points. An odd one costs only itself."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise
from statistics import median

from robb.errors import InputError
from robb.formats.gnss.dates import Dates
from robb.formats.gnss.epochs import DAY_S
from robb.formats.gnss.notes import Notes
from robb.formats.gnss.times import SPREADSHEET_1970_DAYS
from robb.formats.gnss.values import fix_from
from robb.railway.fix import Fix
from robb.railway.rules import Rules

MAX_LEADING_FAULTS = 1000
"""A log that has no good record among this many is refused without reading on."""


class Records:
    def __init__(self, noun: str, notes: Notes, dates: Dates) -> None:
        self._noun = noun
        self._notes = notes
        self._dates = dates
        self._fixes: list[Fix] = []
        self._lines: list[int] = []
        self._faults = 0
        self._first_fault = ""

    def add(self, line: int, values: Mapping[str, str], *, usable: bool) -> bool:
        """`values` are those of `fix_from`. False if it is skipped."""
        if missing := [name for name in ("latitude", "longitude") if not values[name]]:
            self.remark(line, "skipped for want of a position", f"it has no {missing[0]}")
            return False
        try:
            fix = fix_from(
                values,
                usable=usable,
                dates=self._dates,
                remark=lambda fate, cause: self.remark(line, fate, cause),
            )
        except InputError as error:
            self.skip(line, str(error))
            return False
        self._fixes.append(fix)
        self._lines.append(line)
        return True

    def remark(self, line: int, fate: str, cause: str) -> None:
        self._notes.count(self._noun, fate, f"line {line}: {cause}")

    def skip(self, line: int, cause: str) -> None:
        self._faults += 1
        self._first_fault = self._first_fault or f"line {line}: {cause}"
        if self._faults >= MAX_LEADING_FAULTS and not self._fixes:
            raise InputError(self._first_fault)
        self.remark(line, "skipped", cause)

    def finish(self) -> list[Fix]:
        """In order of time. Where most records are bad, the rest are likely to be misread."""
        if self._faults > len(self._fixes):
            raise InputError(self._first_fault)
        kept = self._with_accuracies(self._all_dated_or_none())
        fixes = _on_one_clock([fix for _, fix in kept], self._notes)
        for (line, _), (before, fix) in zip(kept[1:], pairwise(fixes), strict=True):
            if (back_s := before.time_s - fix.time_s) > 0:
                cause = f"it goes back {back_s:g} s"
                if 3540 < back_s <= 3600:
                    cause += ", as when summer time ends; give the times in UTC or with a zone"
                self.remark(line, "earlier than the one before, and put in order of time", cause)
        return sorted(fixes, key=lambda fix: fix.time_s)

    def _all_dated_or_none(self) -> list[tuple[int, Fix]]:
        dated = 2 * sum(fix.utc_s is not None for fix in self._fixes) >= len(self._fixes)
        cause = "no date, and most others have" if dated else "a date, and most others have none"
        kept = []
        for line, fix in zip(self._lines, self._fixes, strict=True):
            if (fix.utc_s is not None) == dated:
                kept.append((line, fix))
            else:
                self.remark(line, "skipped for being on another clock", f"its time has {cause}")
        return kept

    def _with_accuracies(self, records: list[tuple[int, Fix]]) -> list[tuple[int, Fix]]:
        """A fix that alone states no accuracy must not pass for better than those that do."""
        worst_m = max((fix.sigma_m or 0.0 for _, fix in records if fix.usable), default=0.0)
        sigma_m = worst_m if worst_m > Rules().default_sigma_m else None
        fate = f"given the log's worst accuracy, {worst_m:g} m"
        fixes = []
        for line, fix in records:
            lacks = worst_m and fix.usable and fix.sigma_m is None
            if lacks:
                self.remark(line, fate if sigma_m else "given the default accuracy", "it has none")
            fixes.append((line, fix._replace(sigma_m=sigma_m) if lacks else fix))
        return fixes


def _on_one_clock(fixes: list[Fix], notes: Notes) -> list[Fix]:
    """Settles what a time without a date means, which only the whole column shows."""
    times = [fix.time_s for fix in fixes if fix.utc_s is None]
    if len(times) < 2:
        return fixes
    steps = sorted(abs(b - a) for a, b in pairwise(times))
    are_days = 0 < steps[len(steps) // 2] < 0.004
    if are_days and min(times) > SPREADSHEET_1970_DAYS:
        notes.tell("its times are taken as a spreadsheet's count of days")
        times = [round((days - SPREADSHEET_1970_DAYS) * DAY_S, 3) for days in times]
        return [fix._replace(time_s=t, utc_s=t) for fix, t in zip(fixes, times, strict=True)]
    if are_days and max(times) < 2:
        notes.tell("its times are taken as a spreadsheet's parts of a day")
        times = [round(days * DAY_S, 3) for days in times]
    elif _are_hhmmss(times):
        notes.tell("its times are taken as hours, minutes and seconds without colons")
        times = [t // 10_000 * 3600 + t // 100 % 100 * 60 + t % 100 for t in times]
    if max(times) <= DAY_S:
        for i in range(1, len(times)):
            times[i] += DAY_S * round((times[i - 1] - times[i]) / DAY_S)
    return [fix._replace(time_s=t) for fix, t in zip(fixes, times, strict=True)]


def _are_hhmmss(times: list[float]) -> bool:
    """Seconds would not keep out of the last 40 of every hundred, and step right across them."""
    if not all(t < 240_000 and t % 10_000 < 6000 and t % 100 < 60 for t in times):
        return False
    steps = [b - a for a, b in pairwise(times) if a // 100 == b // 100]
    reach_s = max(10.0, 1.5 * median(steps)) if steps else 10.0
    return any(
        a // 100 != b // 100 and 60 - a % 100 + b % 100 < reach_s for a, b in pairwise(times)
    )
