"""A GNSS log as a CSV table with a time, a latitude and a longitude."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from robb.errors import InputError
from robb.formats.gnss.epochs import DAY_S
from robb.formats.gnss.values import fix_from
from robb.formats.text import place
from robb.railway.fix import Fix

MAX_TITLE_ROWS = 20
MAX_HEADER_LENGTH = 20_000

# Names in order of preference, in lower case, with letters and digits only.
_COLUMNS = {
    "time": "timestamp datetime time utc gpstime unixtime epoch ts t zeitstempel zeit uhrzeit",
    "date": "date datum",
    "latitude": "latitude lat breitengrad breite",
    "longitude": "longitude lon lng long langengrad lange",
    "speed_mps": "speedmps speedms",
    "speed_kmh": "speedkmh speedkph",
    "speed_knots": "speedknots speedkn speedkt",
    "speed_mph": "speedmph",
    "sigma_m": "sigmam accuracym haccm",
    "usable": "usable",
    "position_type": "positiontype",
    "solution_status": "solutionstatus",
}
# What may stand before or after a name, as in "GPS latitude (deg)".
_PREFIXES = "", "gps", "gnss", "utc", "position"
_SUFFIXES = "", "utc", "s", "ms", "deg", "degrees", "dd", "wgs84"
_REQUIRED = ("time", "latitude", "longitude")
_UNMEASURED_TYPES = frozenset({"PROPAGATED", "NONE", "FIXEDPOS"})
_BLANKS = frozenset({"", "-", "na", "n/a", "#n/a", "nan", "null"})
_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_SPREADSHEET_1970_DAYS = 25_569


class _Header(NamedTuple):
    line: int
    separator: str
    columns: dict[str, int]


def read_table(text: str) -> list[Fix]:
    """In order of time."""
    fixes = _on_one_clock(list(_rows(text, _header(text))))
    fixes.sort(key=lambda fix: fix.time_s)
    clashes = sum(a.time_s == b.time_s and a[1:3] != b[1:3] for a, b in pairwise(fixes))
    if clashes > len(fixes) / 10:
        raise InputError(
            f"{clashes} rows have the time of another row but not its position; the times may "
            "have lost their seconds or fractions, or it may hold more than one train"
        )
    return fixes


def _header(text: str) -> _Header:
    nearest: dict[str, int] = {}
    for number, line in enumerate(text.split("\n", MAX_TITLE_ROWS)[:MAX_TITLE_ROWS], 1):
        for separator in ",;\t| " if len(line) <= MAX_HEADER_LENGTH else "":
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
            names = [_plain_name(cell) for cell in cells]
            columns = _columns(names)
            if all(column in columns for column in _REQUIRED):
                for index in columns.values():
                    if names.count(names[index]) > 1:
                        raise InputError(f"line {number}: two columns are called {cells[index]}")
                return _Header(number, separator, columns)
            if separator != " ":
                nearest = max(nearest, columns, key=lambda found: len(found.keys() & _REQUIRED))
    missing = [column for column in _REQUIRED if column not in nearest]
    if len(missing) < len(_REQUIRED):
        raise InputError(f"the table has no column called {' or '.join(missing)}")
    raise InputError(
        "it is not NMEA, UBX, gpsd's JSON or GPX, nor a table with the columns time, latitude "
        f"and longitude in its first {MAX_TITLE_ROWS} lines"
    )


def _plain_name(cell: str) -> str:
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", cell).lower())


def _columns(names: list[str]) -> dict[str, int]:
    indices = {name: index for index, name in enumerate(names)}
    columns = {}
    for column, choices in _COLUMNS.items():
        spellings = (p + c + s for p in _PREFIXES for c in choices.split() for s in _SUFFIXES)
        if name := next((name for name in spellings if name in indices), None):
            columns[column] = indices[name]
    if "time" not in columns and "date" in columns:
        columns["time"] = columns.pop("date")
    return columns


def _rows(text: str, header: _Header) -> Iterator[Fix]:
    body = io.StringIO(text.split("\n", header.line - 1)[-1])
    rows = csv.reader(body, delimiter=header.separator, skipinitialspace=True)
    names = next(rows)
    line = header.line
    try:
        for row in rows:
            first_line, line = line + 1, header.line + rows.line_num - 1
            cells = {name: _cell(row, index) for name, index in header.columns.items()}
            if row == names or not (cells["latitude"] or cells["longitude"]):
                continue
            if row[0].startswith("#"):
                continue
            with place(f"line {first_line}"):
                if any(cell.strip() for cell in row[len(names) :]):
                    hint = "; quote decimal commas" if header.separator == "," else ""
                    raise InputError(f"it has {len(row)} cells, but the header {len(names)}{hint}")
                if any(_swallows_rows(cell, header.separator, len(names)) for cell in row):
                    raise InputError("a quotation mark is not closed")
                fix = _fix(cells)
            yield fix
    except csv.Error as error:
        raise InputError(f"line {line + 1}: {error}") from None


def _swallows_rows(cell: str, separator: str, width: int) -> bool:
    return cell.partition("\n")[2].count(separator) >= width - 1


def _cell(row: list[str], index: int) -> str:
    text = row[index].strip() if index < len(row) else ""
    return "" if text.lower() in _BLANKS else text


def _fix(cells: dict[str, str]) -> Fix:
    if cells.get("date") and re.match(r"\d\d?:", cells["time"]):
        cells["time"] = f"{cells['date']} {cells['time']}"
    stated = _TRUTHS.get(cells.get("usable", "true").lower())
    if stated is None:
        raise InputError(f"usable should be true or false, not {cells['usable'][:40]!r}")
    return fix_from(
        cells,
        usable=stated
        and cells.get("position_type", "").upper() not in _UNMEASURED_TYPES
        and cells.get("solution_status", "").upper() in ("", "SOL_COMPUTED"),
    )


def _on_one_clock(fixes: list[Fix]) -> list[Fix]:
    """Settles what a time without a date means, which only the whole column shows."""
    times = [fix.time_s for fix in fixes if fix.utc_s is None]
    if len(times) not in (0, len(fixes)):
        raise InputError("some of its times have a date and some have none")
    if len(times) < 2:
        return fixes
    steps = sorted(abs(b - a) for a, b in pairwise(times))
    if min(times) > _SPREADSHEET_1970_DAYS and 0 < steps[len(steps) // 2] < 0.004:
        times = [round((days - _SPREADSHEET_1970_DAYS) * DAY_S, 3) for days in times]
        return [fix._replace(time_s=t, utc_s=t) for fix, t in zip(fixes, times, strict=True)]
    if _are_hhmmss(times):
        times = [t // 10_000 * 3600 + t // 100 % 100 * 60 + t % 100 for t in times]
    if max(times) <= DAY_S:
        for i in range(1, len(times)):
            times[i] += DAY_S * round((times[i - 1] - times[i]) / DAY_S)
    return [fix._replace(time_s=t) for fix, t in zip(fixes, times, strict=True)]


def _are_hhmmss(times: list[float]) -> bool:
    """Seconds would not keep out of the last 40 of every hundred, and step right across them."""
    return all(t < 240_000 and t % 10_000 < 6000 and t % 100 < 60 for t in times) and any(
        a % 100 >= 55 and b % 100 < 5 for a, b in pairwise(times)
    )
