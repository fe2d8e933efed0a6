"""Sorts a timetable's rows into trains, and puts their times on one clock.

An odd row is left out with a warning only where that cannot lose a train, since a timetable that
lacks one would seem to have room to spare.
"""

from __future__ import annotations

import difflib
import warnings
from collections.abc import Collection, Sequence
from functools import cache
from itertools import pairwise, takewhile

from robb.errors import InputError, InputWarning
from robb.formats.clock import DAY_S, night_start, not_before, restart_at_one, short_clock
from robb.formats.document import suggestion
from robb.formats.names import Names, bare
from robb.formats.text import place
from robb.studies.capacity.files.timetable_file import Row, Timetable
from robb.studies.capacity.files.train_names import by_train, same

LONG_WAIT_S = 4 * 3600
"""A time that is later than the train's previous one by more than this may be a slip."""
MAX_UNKNOWN_STATIONS = 1000


class Journeys:
    def __init__(
        self, timetable: Timetable, stations: Sequence[str], starts: Collection[str]
    ) -> None:
        """`starts` are those of the `stations` from which a train can set out."""
        self.warnings: list[str] = []
        """Of what is left out or guessed."""
        self._stations, self._find = stations, cache(Names(stations).find)
        self._unknown: set[str] = set()
        self._timetable, self._starts = timetable, starts
        named = by_train(timetable.rows, self._can_start, self.warnings.append)
        trains = (self._of_train(rows) for rows in named)
        self.trains = [rows for rows in trains if rows]
        """The rows of each. The first has a service and a departure."""
        if not self.trains:
            raise InputError(f"{timetable.file}: has no trains")
        self._over_midnight(timetable)
        if not timetable.days_known:
            self._doubt_starts()

    def _can_start(self, rows: Sequence[Row]) -> bool:
        for row in rows:
            if not row.station or self._find(row.station):
                there = not row.station or self._find(row.station) in self._starts
                return there and row.depart_s is not None
        return False

    def _of_train(self, given: Sequence[Row]) -> list[Row]:
        first = given[0]
        if len(given) == 1 and self._is_note(first):
            self.warnings.append(
                f"{first.where}: has no time and no known station, and is left out"
            )
            return []
        rows = self._on_the_line(given)
        rows[0] = rows[0]._replace(
            train=first.train,
            service=rows[0].service or first.service,
            direction=rows[0].direction or first.direction,
        )
        for row in rows:
            with place(row.where):
                _check(row, rows[0])
            if row.fault:
                self.warnings.append(f"{row.where}: {row.fault}; that time is left out")
        if self._timetable.dated:
            rows[0] = self._on_its_day(rows, given)
        return self._in_order(rows)

    def _on_its_day(self, rows: Sequence[Row], given: Sequence[Row]) -> Row:
        """A date is that of the train's first time, which may be before it first departs."""
        first, depart_s = rows[0], rows[0].depart_s or 0.0
        before = takewhile(lambda row: row.station and not self._find(row.station), given)
        earlier_s = [] if first.has_date else [s for row in before for s in _times_s(row)]
        if first.arrive_s is not None:
            earlier_s.append(first.arrive_s)
        later_s = not_before(max(earlier_s, default=0.0), depart_s)
        if later_s == depart_s:
            return first
        next_s = next((s for row in rows[1:] if row.has_date for s in _times_s(row)), None)
        stays = next_s is not None and next_s < later_s
        if next_s is None or stays:
            taken = "on its date, as a later row is" if stays else "on the day after its date"
            self.warnings.append(
                f"{first.where}: train {first.train} arrives before midnight, and is taken to "
                f"leave at {short_clock(depart_s % DAY_S)} {taken}; "
                "to be sure, write each time with its date"
            )
        return first if stays else first._replace(depart_s=later_s)

    def _is_note(self, row: Row) -> bool:
        """Such as a total below the table."""
        timed = row.arrive_s is not None or row.depart_s is not None or row.fault
        named = row.service and not row.service[0].isdigit()
        return not (timed or named or (row.station and self._find(row.station)))

    def _on_the_line(self, given: Sequence[Row]) -> list[Row]:
        rows, seen, whole = list[Row](), set[Row](), self._timetable.whole
        elsewhere = all(row.station and not self._find(row.station) for row in given)
        for row in given:
            station = self._find(row.station) if row.station else None
            if row.station and not station:
                self._leave_out(row.station, row.where, needed=elsewhere)
                if rows:
                    rows[-1] = rows[-1]._replace(goes_on=True)
            elif (content := row._replace(where="", station=station)) in seen and whole:
                self.warnings.append(f"{row.where}: repeats an earlier row, and is left out")
            else:
                seen.add(content)
                rows.append(row._replace(station=station))
        return rows

    def _leave_out(self, station: str, where: str, needed: bool) -> None:
        """A timetable may have more places than the study, but a nearly right name is a slip."""
        if station in self._unknown and not needed:
            return
        self._unknown.add(station)
        told = f"{where}: there is no station {station}{suggestion(station, self._stations)}"
        if needed or difflib.get_close_matches(bare(station), map(bare, self._stations), 1, 0.75):
            raise InputError(told)
        if len(self._unknown) > MAX_UNKNOWN_STATIONS:
            raise InputError(f"{told}; the limit is {MAX_UNKNOWN_STATIONS:,} unknown stations")
        self.warnings.append(f"{told}; its rows are left out")

    def _in_order(self, rows: Sequence[Row]) -> list[Row]:
        """The train starts when it first departs, even if it arrived there on the day before."""
        first, last_s = rows[0], rows[0].depart_s or 0.0
        if first.arrive_s is not None:
            wait_s = not_before(first.arrive_s, last_s) - first.arrive_s
            first = (
                first._replace(arrive_s=last_s - wait_s) if wait_s >= 0 else self._untimed(first)
            )
        ordered = [first]
        for given in rows[1:]:
            row = given if _arrives_in_order(given, last_s) else self._untimed(given)
            times_s = [row.arrive_s, row.depart_s]
            for index, typed_s in enumerate(times_s):
                if typed_s is None:
                    continue
                with place(row.where):
                    times_s[index] = time_s = _later(last_s, typed_s)
                if time_s - last_s > LONG_WAIT_S:
                    taken = "" if time_s == typed_s else "taken for the next day, "
                    self.warnings.append(
                        f"{row.where}: {short_clock(typed_s)} is {taken}"
                        f"{(time_s - last_s) / 3600:.0f} h after the train's previous time"
                    )
                last_s = time_s
            ordered.append(row._replace(arrive_s=times_s[0], depart_s=times_s[1]))
        return ordered

    def _untimed(self, row: Row) -> Row:
        fault = (
            f"the arrival at {short_clock((row.arrive_s or 0.0) % DAY_S)} is not between "
            "the train's previous time and its departure"
        )
        self.warnings.append(f"{row.where}: {fault}; that time is left out")
        return row._replace(arrive_s=None, fault=fault)

    def _doubt_starts(self) -> None:
        starts = [(rows[0].depart_s or 0.0, rows[0].where) for rows in self.trains]
        if index := restart_at_one([start_s for start_s, _ in starts]):
            start_s, where = starts[index]
            self.warnings.append(
                f"{where}: {short_clock(start_s)} is taken for the morning; "
                f"if it is in the afternoon, write {short_clock(start_s + DAY_S / 2)}"
            )
        for (before_s, _), (start_s, where) in pairwise(sorted(starts)):
            if start_s - before_s > DAY_S:
                self.warnings.append(
                    f"{where}: {short_clock(start_s)} is taken as hours and minutes, "
                    "and is more than a day after the train before it starts"
                )

    def _over_midnight(self, timetable: Timetable) -> None:
        starts_s = [rows[0].depart_s or 0.0 for rows in self.trains]
        if (night := night_start(starts_s)) is None:
            return
        first, last = short_clock(night.from_s), short_clock(night.until_s)
        if night.sure and not timetable.days_known:
            for rows, start_s in zip(self.trains, starts_s, strict=True):
                if start_s < night.from_s:
                    rows[:] = map(_next_day, rows)
            told = (
                f"is taken to run over midnight, with trains that start from {first} to {last}; "
                "if it does not, give dates"
            )
        elif not timetable.days_known or starts_s[0] >= night.from_s:
            told = (
                f"is taken as one day, in which no train starts between {last} and {first}; "
                f"if it runs over midnight, write {last} as {short_clock(night.until_s + DAY_S)}"
            )
        else:
            return
        warnings.warn(f"{timetable.file}: {told}", InputWarning, stacklevel=1)


def _check(row: Row, first: Row) -> None:
    if row is first:
        if row.fault and row.depart_s is None:
            raise InputError(row.fault)
        if not row.service or row.depart_s is None:
            raise InputError(f"the first row of train {row.train} needs a service and a departure")
    elif not row.station:
        raise InputError(f"there is already a train {row.train}; a further row needs a station")
    elif row.service and not same(row.service, first.service):
        raise InputError(f"train {row.train} has the service {first.service} already")


def _times_s(row: Row) -> list[float]:
    return [time_s for time_s in (row.arrive_s, row.depart_s) if time_s is not None]


def _arrives_in_order(row: Row, last_s: float) -> bool:
    if row.arrive_s is None:
        return True
    arrive_s = not_before(last_s, row.arrive_s)
    depart_s = arrive_s if row.depart_s is None else not_before(last_s, row.depart_s)
    # A departure that is out of order itself may be on the day after a late arrival.
    return last_s <= arrive_s and not last_s <= depart_s < arrive_s


def _later(last_s: float, time_s: float) -> float:
    if (time_s := not_before(last_s, time_s)) < last_s:
        raise InputError(
            f"its time is before the train's previous one: "
            f"{short_clock(time_s)} follows {short_clock(last_s)}"
        )
    return time_s


def _next_day(row: Row) -> Row:
    arrive_s, depart_s = (s if s is None else s + DAY_S for s in (row.arrive_s, row.depart_s))
    return row._replace(arrive_s=arrive_s, depart_s=depart_s)
