"""The logs of Android's GnssLogger and GPSTest: rows of many kinds, each named in a comment."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator

from robb.errors import InputError
from robb.formats.gnss.columns import Columns
from robb.formats.gnss.notes import Notes
from robb.formats.gnss.table import CUT, Row, read_rows
from robb.formats.table import split
from robb.railway.fix import Fix

SATELLITE_FIX = re.compile(rb'^"?Fix"?[,;\t]"?(?:gps|gnss)\b', re.MULTILINE | re.IGNORECASE)

_HEADER = re.compile(r'^"?# *(Fix"?([,;\t]) *"?Provider.{,2000})', re.MULTILINE | re.IGNORECASE)
_FIX = re.compile(r'^"?Fix"?([,;\t]) *"?(gps|gnss|flp|fused|nlp|network)\b', re.M | re.I)
_FIRST_COLUMNS = "Fix Provider Latitude Longitude Altitude Speed Accuracy (UTC)TimeInMs"
"""Later versions have the bearing before the time."""


def is_android(text: str) -> bool:
    # A plain table may have a first column that says Fix, too.
    is_table = "lat" in text[:2000].partition("\n")[0].lower()
    return bool(_HEADER.search(text)) or (has_fixes(text) and not is_table)


def has_fixes(text: str) -> bool:
    return _FIX.search(text) is not None


def read_android(text: str, notes: Notes) -> list[Fix]:
    """In order of time. Each provider has a position and a clock of its own, so one is read."""
    providers = {provider.lower() for _, provider in _FIX.findall(text)}
    rows = list(_rows(text, notes))
    if not rows:
        raise InputError(
            "it is a log of GnssLogger, but has no Fix rows and no NMEA; raw measurements are not "
            "read, so record with Location switched on"
        )
    best = next((p for p in ({"gps", "gnss"}, {"flp", "fused"}) if p & providers), None)
    if best and "fused" in best:
        notes.tell("it has no GPS fixes, so the fused ones are read; they may be dead reckoning")
    kept = []
    for row in rows:
        provider = row.columns.cell(row.cells, "source")
        if best and not row.fault and provider.lower() not in best:
            where = f"line {row.line}: {provider[:40]!r}"
            notes.count("row", "skipped for being from another provider", where)
        else:
            kept.append(row)
    return read_rows(lambda: kept, notes, None)


def _rows(text: str, notes: Notes) -> Iterator[Row]:
    columns, separator = None, found[1] if (found := _FIX.search(text)) else ","
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        if header := _HEADER.match(line):
            separator = header[2]
            columns = Columns(split([header[1]], separator))
            if columns.missing:
                raise InputError(f"line {number}: Fix has no {' or '.join(columns.missing)}")
        elif line.lstrip('"')[:3].lower() == "fix":
            try:
                cells = split([line], separator)
            except csv.Error as error:
                yield Row(number, [], columns or _usual_columns(0), str(error))
                continue
            if columns is None:
                notes.tell("no comment names the columns of Fix, so they are taken as usual")
                columns = _usual_columns(len(cells))
            is_cut = number == len(lines) and len(cells) < len(columns.header)
            yield Row(number, cells, columns, CUT if is_cut else "")


def _usual_columns(width: int) -> Columns:
    names = _FIRST_COLUMNS.split()
    if width > len(names):
        names.insert(-1, "Bearing")
    return Columns(names + [""] * (width - len(names)))
