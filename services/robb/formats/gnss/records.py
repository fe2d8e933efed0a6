"""Makes a log of records in text, such as rows or track points. An odd one costs only itself."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise

from robb.errors import InputError
from robb.formats.gnss.counts import doubt_seconds, on_one_clock
from robb.formats.gnss.dates import Dates
from robb.formats.gnss.notes import Notes
from robb.formats.gnss.times import number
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
        self._first_time = ""
        self._bare = True
        """Whether every time is a number with no unit."""

    def add(
        self, line: int, values: Mapping[str, str], *, usable: bool, time_has_unit: bool = False
    ) -> bool:
        """`values` are those of `fix_from`. False if it is skipped."""
        if missing := [name for name in ("latitude", "longitude") if not values[name]]:
            self.remark(line, "skipped for want of a position", f"it has no {missing[0]}")
            return False
        self._dates.line = line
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
        self._first_time = self._first_time or values["time"]
        self._bare = self._bare and not time_has_unit and number(values["time"]) == fix.time_s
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
        as_written = [fix for _, fix in kept]
        fixes, taken_as = on_one_clock(as_written)
        if taken_as:
            self._notes.tell(f"line {kept[0][0]}: its times are taken as {taken_as}")
        elif self._bare and (doubt := doubt_seconds(as_written, self._first_time)):
            self._notes.tell(
                f"line {self._lines[0]}: times such as {self._first_time[:40]!r} are read as "
                f"seconds, but {doubt}"
            )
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
