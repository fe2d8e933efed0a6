"""CSV that a spreadsheet opens as it was meant."""

from __future__ import annotations

import csv
import math
import re
from pathlib import Path

from robb.formats.files import writing
from robb.formats.reports.report import Cell, Table

_NOT_TEXT = re.compile(
    r"[\W\d]|(true|false)$|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W*\d+$", re.I
)
"""What a spreadsheet may take for a formula, a number, a truth value or a date."""


def as_text(text: str) -> str:
    return f"'{text}" if _NOT_TEXT.match(text) else text


def write_csv(file: Path, table: Table) -> None:
    # The byte-order mark is what makes a spreadsheet read UTF-8.
    with writing(file), file.open("w", encoding="utf-8-sig", errors="replace", newline="") as out:
        writer = csv.writer(out, lineterminator="\n")
        writer.writerow(as_text(column.key or column.title) for column in table.columns)
        writer.writerows(map(_cell, row) for row in table.rows)


def _cell(value: Cell) -> str:
    if isinstance(value, str):
        return as_text(value)
    return f"{value:.15g}" if value is not None and math.isfinite(value) else ""
