"""A GNSS log as a CSV table with a time, a latitude and a longitude."""

from __future__ import annotations

import csv
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise, product
from typing import NamedTuple

from robb.errors import InputError
from robb.formats.gnss.columns import REQUIRED, Columns
from robb.formats.gnss.dates import Dates
from robb.formats.gnss.notes import Notes
from robb.formats.gnss.records import Records
from robb.formats.gnss.times import DATED_FROM_S, number
from robb.formats.table import MAX_TITLE_ROWS, SEPARATORS, possible_headers, split
from robb.railway.fix import Fix

MAX_LINES = 2_000_000
MAX_ROW_LINES = 20
"""A quoted cell may hold line breaks."""
MAX_HEADERS = 1000
"""Logs that are joined each bring one."""
CUT = "the file ends in the middle of it"


class Row(NamedTuple):
    line: int
    cells: list[str]
    columns: Columns
    fault: str = ""
    """Why it cannot be read."""


def read_table(text: str, notes: Notes, day_first: bool | None = None) -> list[Fix]:
    """In order of time."""
    if text.count("\n") > MAX_LINES:
        raise InputError(f"it has more than the limit of {MAX_LINES:,} lines")
    lines = text.split("\n")
    start, separator, columns = _header(text)
    for line, title in enumerate(lines[: start - 1], 1):
        if re.search(r"\w", title) and not title.startswith("#"):
            notes.count("line", "taken for a title", f"line {line}: {title.strip()[:40]!r}")
    fixes = read_rows(lambda: _rows(lines, start, separator, columns), notes, day_first)
    clashes = sum(a.time_s == b.time_s and a[1:3] != b[1:3] for a, b in pairwise(fixes))
    if clashes > max(1, len(fixes) / 10):
        raise InputError(
            f"{clashes} rows have the time of another row but not its position; the times may "
            "have lost their seconds or fractions, or it may hold more than one train"
        )
    return fixes


def read_rows(rows: Callable[[], Iterable[Row]], notes: Notes, day_first: bool | None) -> list[Fix]:
    """`rows` is called again if a date or a sign is ambiguous."""
    dates = Dates(notes, lambda: (row.columns.time(row.cells) for row in rows()), day_first)
    records = Records("row", notes, dates)
    told, last_width, signed = None, 0, None
    for line, cells, columns, fault in rows():
        if columns is not told:
            (told := columns).tell(notes)
            if signed is None and columns.reversed:
                signed = _signed(rows(), notes)
        width = len(columns.header)
        if not fault and any(cell.strip() for cell in cells[width:]):
            fault = f"it has {len(cells)} cells, but the header {width}; quote any decimal commas"
        if fault:
            records.skip(line, fault)
            continue
        if len(cells) < min(width, last_width) and columns.is_read(len(cells) - 1):
            cause = f"it ends after {len(cells)} cells, at {cells[-1][:40]!r}"
            records.remark(line, "shorter than the row before, and may be cut", cause)
        last_width = len(cells)
        values, doubt = columns.values(cells, signed or ()), columns.doubt(cells)
        if records.add(line, values, usable=not doubt, time_has_unit=columns.time_has_unit):
            if doubt:
                records.remark(line, "taken as not usable", doubt)
            if (day := columns.cell(cells, "date")) and 0 <= number(values["time"]) < DATED_FROM_S:
                cause = f"{day[:40]!r} can only go with a time like 09:32:54"
                records.remark(line, "read without the date", cause)
    return records.finish()


def _signed(rows: Iterable[Row], notes: Notes) -> set[str]:
    """The angles that have minus signs under a heading that already says south or west."""
    signed = set()
    for line, cells, columns, fault in rows:
        for role in columns.reversed:
            angle = columns.cell(cells, role)
            if role not in signed and not fault and re.match(r"[-\u2212].*[1-9]", angle):
                signed.add(role)
                side = "south" if role == "latitude" else "west"
                notes.tell(
                    f"line {line}: the {role} {angle[:40]!r} has a sign, though its heading says "
                    f"{side}; only the values with a minus are taken as {side}"
                )
    return signed


def _header(text: str) -> tuple[int, str, Columns]:
    missing = list(REQUIRED)
    titles = list(possible_headers(text))
    # Spaces come last, as they also stand between the words of a title.
    for separators in SEPARATORS, " ":
        for (start, line), separator in product(titles, separators):
            if separator == " " and re.search(r"[,;|]", line):
                continue
            columns = Columns(split([line.rstrip(" ")], separator))
            if not columns.missing:
                return start, separator, columns
            if separator != " ":
                missing = min(missing, columns.missing, key=len)
    if len(missing) < len(REQUIRED):
        raise InputError(f"the table has no column called {' or '.join(missing)}")
    raise InputError(
        "it is not NMEA, UBX, gpsd's JSON, GPX or a log of GnssLogger, nor a table with the "
        f"columns time, latitude and longitude in its first {MAX_TITLE_ROWS} lines"
    )


def _rows(lines: list[str], index: int, separator: str, columns: Columns) -> Iterator[Row]:
    headers, before = 0, deque[list[str]](maxlen=5)
    while index < len(lines):
        line = index + 1
        try:
            cells = _cells(lines, index, separator, len(columns.header))
        except csv.Error as error:
            index += 1
            yield Row(line, [], columns, str(error))
            continue
        index += 1 + sum(cell.count("\n") for cell in cells)
        if cells == columns.header or not "".join(cells).strip():
            continue
        if headers < MAX_HEADERS and (other := columns.with_units(cells)):
            headers, columns = headers + 1, other
            continue
        if re.search(r"[^\W\d_]{3}", columns.cell(cells, "latitude")) and headers < MAX_HEADERS:
            headers += 1
            if not (other := Columns(cells)).missing:
                columns = other
                continue
        is_comment = cells[0].startswith("#")
        if is_comment and not re.search(r"\d", columns.cell(cells, "longitude")):
            continue
        fault = ""
        if is_comment:
            fault = "it starts with #"
        elif separator == " " and len(cells) < len(columns.header):
            fault = f"it has {len(cells)} cells, but the header {len(columns.header)}"
        # A logger that stops in the middle of a number leaves one that looks whole.
        elif index == len(lines) and columns.is_read(len(cells) - 1) and _is_cut(cells, before):
            fault = CUT
        yield Row(line, cells, columns, fault)
        before.append(cells[: len(columns.header)])


def _is_cut(cells: list[str], before: Sequence[list[str]]) -> bool:
    """It has fewer cells than the row before, or ends in fewer decimals than several rows do."""
    if before and len(cells) < len(before[-1]):
        return True
    last = len(cells) - 1
    usual = [_decimals(row[last]) for row in before if len(row) > last and row[last]]
    return len(usual) > 1 and bool(cells[last]) and _decimals(cells[last]) < min(usual)


def _decimals(cell: str) -> int:
    return len(found[1]) if (found := re.search(r"[.,](\d+)", cell)) else 0


def _cells(lines: list[str], index: int, separator: str, width: int) -> list[str]:
    if '"' not in lines[index]:
        return split([lines[index].rstrip(" ")], separator)
    cells = split([f"{line}\n" for line in lines[index : index + MAX_ROW_LINES]], separator)
    if sum(cell.count("\n") for cell in cells) >= MAX_ROW_LINES or any(
        cell.partition("\n")[2].count(separator) >= width - 1 for cell in cells
    ):
        raise csv.Error("a quotation mark is not closed")
    return cells
