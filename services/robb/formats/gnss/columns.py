"""Which column of a table holds what."""

from __future__ import annotations

import math
import re
from collections.abc import Collection
from datetime import date, timedelta
from typing import NamedTuple

from robb.formats.gnss.names import (
    Meaning,
    counts_south_or_west,
    meaning,
    plain_name,
    says_seconds,
    why_ignored,
)
from robb.formats.gnss.notes import Notes
from robb.formats.gnss.times import DATED_FROM_S, SPREADSHEET_1970_DAYS, number
from robb.formats.gnss.values import SPEED_UNITS, stated, worst_accuracy
from robb.formats.gnss.verdicts import DOUBTS
from robb.formats.text import listed

REQUIRED = ("time", "latitude", "longitude")

MAX_NAMED = 12
"""Of the columns that are not read."""

_GROUPED = re.compile(r"[1-9]\d{0,2}([.,\s'])\d{3}(?:(?!\1)[.,]\d+)?")
_DEGREES = re.compile(r"[(\[]?(?:[°º]|deg\w*+) ?(?:[ns]|north|south)?[)\]]?", re.IGNORECASE)
_SOUTH_OR_WEST = {"s": "S", "south": "S", "sud": "S", "w": "W", "west": "W", "ouest": "W"}
_HEMISPHERES = {"latitude": "north", "longitude": "east"}
_VAGUE_ACCURACIES = frozenset({"acc", "precision", "uncertainty"})


class _Logger(NamedTuple):
    """One that gives its speed in m/s without saying so."""

    signature: frozenset[str]
    time: str


_LOGGERS = {
    "GPSLogger": _Logger(frozenset({"lat", "elevation", "accuracy", "bearing"}), "time"),
    "Sensor Logger": _Logger(frozenset({"secondselapsed", "horizontalaccuracy"}), "time"),
    "GnssLogger": _Logger(frozenset({"fix", "provider"}), "utctimeinms"),
    "u-center": _Logger(frozenset({"index", "lat", "sog"}), "utc"),
}


class Columns:
    def __init__(self, header: list[str]) -> None:
        self.header = header
        self._names = [plain_name(cell) for cell in header]
        known = [(found, i) for i, name in enumerate(self._names) if (found := meaning(name))]
        self._all: dict[str, list[tuple[Meaning, int]]] = {}
        for found, index in sorted(known):
            self._all.setdefault(found.role, []).append((found, index))
        self._best = {role: (own[0][1], own[0][0].unit) for role, own in self._all.items()}
        if "time" not in self._best and "date" in self._best:
            self._best["time"] = self._best.pop("date")
        # NMEA that is split into cells has each hemisphere after its angle, under no name.
        for role, side in _HEMISPHERES.items():
            if role in self._best and header[(after := self._best[role][0] + 1) :][:1] == [""]:
                self._best.setdefault(side, (after, 1.0))
            # Beside the angle, lat_ns is its hemisphere.
            for index in self._indices(role)[1:]:
                if self._names[index] in ("latns", "lonew"):
                    self._best.setdefault(side, (index, 1.0))
        self._logger = ""
        """The one whose habit gives the speed its unit."""
        for name, logger in _LOGGERS.items():
            if logger.signature | {logger.time} <= set(self._names):
                self._best["time"] = self._names.index(logger.time), 1.0
                if "speed" in self._best and not self._best.keys() & SPEED_UNITS:
                    self._best["speed_mps"], self._logger = self._best["speed"], name
        self._speeds = [role for role in SPEED_UNITS if role in self._best]
        self._verdicts = [(i, DOUBTS[role]) for role in DOUBTS for i in self._indices(role)]
        singles = *REQUIRED, "date", "north", "east", *self._speeds
        self._read = {self._best[role][0] for role in singles if role in self._best}
        self._read.update(self._indices("sigma_m"), (index for index, _ in self._verdicts))
        self.missing = [role for role in REQUIRED if role not in self._best]
        self.reversed = [
            role
            for role in _HEMISPHERES
            if role in self._best and counts_south_or_west(header[self._best[role][0]], role)
        ]
        """The angles whose heading says that they count south or west."""
        time, unit_s = self._best.get("time", (None, 1.0))
        self.time_has_unit = unit_s != 1 or (time is not None and says_seconds(header[time]))

    def tell(self, notes: Notes) -> None:
        """What is assumed about the columns, and which are not read."""
        if self._logger:
            name = self._shown(self._best["speed"][0])
            notes.tell(f"the column {name} is taken to be in m/s, as {self._logger} writes it")
        accuracies = self._indices("sigma_m")
        for index in accuracies:
            if self._names[index] in _VAGUE_ACCURACIES:
                notes.tell(f"the column {self._shown(index)} is taken as the accuracy in metres")
        read, others = {self._names[index] for index in self._read}, []
        for index, name in enumerate(self.header):
            if index in self._read or not name.strip():
                continue
            if self._names[index] in read:
                notes.tell(f"two columns are called {self._shown(index)}, and the first is read")
            elif why := why_ignored(name, speed=bool(self._speeds), sigma=bool(accuracies)):
                notes.tell(f"the column {self._shown(index)} is ignored: {why}")
            else:
                others.append(self._shown(index))
        if others:
            notes.tell(f"columns that are not read: {listed(others, MAX_NAMED)}")

    def with_units(self, row: list[str]) -> Columns | None:
        """What the header and this row make together, if it is a row of units."""
        if not _DEGREES.fullmatch(self.cell(row, "latitude")):
            return None
        joined = [f"{name} {_cell(row, index)}".strip() for index, name in enumerate(self.header)]
        pairs = zip(joined, self.header, strict=True)
        return Columns([both if meaning(plain_name(both)) else name for both, name in pairs])

    def is_read(self, index: int) -> bool:
        return index in self._read

    def cell(self, row: list[str], role: str) -> str:
        return _cell(row, self._best[role][0]) if role in self._best else ""

    def time(self, row: list[str]) -> str:
        time, unit_s = self.cell(row, "time"), self._best["time"][1]
        day = self.cell(row, "date")
        if day and re.fullmatch(r"\d{6}([.,]\d+)?", time) and re.fullmatch(r"\d{6}|\d{8}", day):
            time = f"{time[:2]}:{time[2:4]}:{time[4:]}"
        if day and re.match(r"\d\d?:", time):
            if re.fullmatch(r"\d{6}", day):
                day = f"{day[:2]}-{day[2:4]}-{day[4:]}"
            elif re.fullmatch(r"[3-6]\d{4}", day):
                day = str(date(1970, 1, 1) + timedelta(int(day) - SPREADSHEET_1970_DAYS))
            # A spreadsheet may add a midnight to a date.
            return f"{re.sub(r'[ T]0?0:00(:00)?$', '', day)} {time}"
        # A time since 1970 shows its unit by its size, whatever its column is called.
        if unit_s != 1 and (count := number(time)) * unit_s < DATED_FROM_S:
            is_unix_s = unit_s == 1e-3 and count >= 1e9
            return time if is_unix_s else repr(count * unit_s)
        return time

    def values(self, row: list[str], signed: Collection[str] = ()) -> dict[str, str]:
        """For `fix_from`. The angles that are `signed` keep their sign, whatever their heading."""
        values = {role: self.cell(row, role) for role in self._speeds}
        for role, side in _HEMISPHERES.items():
            angle, unit = self.cell(row, role), self._best[role][1]
            if unit != 1 and math.isfinite(count := number(angle)):
                angle = f"{count * unit:.9f}"
            letter = _SOUTH_OR_WEST.get(plain_name(self.cell(row, side)))
            if letter and angle and letter not in angle.upper():
                angle = angle.lstrip("+-") + letter
            elif role in self.reversed and role not in signed and not self.cell(row, side):
                angle = _negated(angle)
            values[role] = angle
        values["time"] = self.time(row)
        angles = values["latitude"] + values["longitude"]
        mark = next((mark for mark in ",." if mark in angles), "")
        values["sigma_m"] = worst_accuracy(
            (_ungrouped(_cell(row, index), mark), found.unit)
            for found, index in self._all.get("sigma_m", ())
        )
        return values

    def doubt(self, row: list[str]) -> str | None:
        """Why the row is not usable. Any one column can say so."""
        for index, is_doubted in self._verdicts:
            if is_doubted(text := row[index].strip() if index < len(row) else ""):
                return f"{self._shown(index)} is {text[:40]!r}"
        return None

    def _indices(self, role: str) -> list[int]:
        return [index for _, index in self._all.get(role, ())]

    def _shown(self, index: int) -> str:
        return repr(self.header[index].strip()[:40])


def _negated(angle: str) -> str:
    """Unless it names a hemisphere of its own."""
    is_bare = math.isfinite(number(angle)) or not re.search(r"(?i)[NSEW]", angle)
    return f"-{angle.removeprefix('+')}" if angle and is_bare else angle


def _ungrouped(text: str, decimal_mark: str) -> str:
    """Beside a latitude of 50.5, an accuracy of 1,250 must not pass for a metre and a quarter."""
    grouped = _GROUPED.fullmatch(text)
    return text.replace(grouped[1], "") if grouped and grouped[1] != decimal_mark else text


def _cell(row: list[str], index: int) -> str:
    return stated(row[index]) if index < len(row) else ""
