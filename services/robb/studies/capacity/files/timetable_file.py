"""The rows of a timetable, from CSV or YAML: which train leaves which station, and when."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

from pydantic import BeforeValidator, Field, ValidationError

from robb.errors import InputError
from robb.formats.document import Document, Id, Model, Number, Versioned, explain
from robb.formats.gnss.table import MAX_HEADER_LENGTH, MAX_TITLE_ROWS
from robb.formats.text import place, read_text

MAX_ROWS = 100_000
LATEST_S = 8 * 86_400

_CLOCK = re.compile(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?", re.I)
_COLUMNS = {
    "train": "train id trainid trainnumber",
    "service": "service class",
    "station": "station",
    "depart": "depart departs departure time",
    "depart_s": "departs_ departures_",
    "direction": "direction",
    "stop": "stop stops",
}


def _clock_s(value: object) -> object:
    if not isinstance(value, str):
        return value
    match = _CLOCK.fullmatch(value.strip())
    if not match or (match[4] and not 1 <= int(match[1]) <= 12):
        raise ValueError(f"write a time as 06:05 or 06:05:30, not {value[:40]!r}")
    hours = int(match[1]) % 12 + 12 * (match[4].lower() == "p") if match[4] else int(match[1])
    return 3600 * hours + 60 * int(match[2]) + float((match[3] or "0").replace(",", "."))


def _lower(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


class RowSpec(Model):
    train: Id
    service: Id | None = None
    station: Id | None = None
    depart: Annotated[float, BeforeValidator(_clock_s), Field(le=LATEST_S)] | None = None
    depart_s: Annotated[Number, Field(ge=0, le=LATEST_S)] | None = None
    direction: Annotated[Literal["forward", "reverse"], BeforeValidator(_lower)] | None = None
    stop: bool | None = None

    @property
    def time_s(self) -> float | None:
        return self.depart_s if self.depart is None else self.depart


Rows = Annotated[list[RowSpec], Field(min_length=1, max_length=MAX_ROWS)]


class _TimetableSpec(Versioned):
    timetable: Rows


class Row(NamedTuple):
    spec: RowSpec
    where: str


def read_timetable(file: Path) -> list[Row]:
    text = read_text(file)
    if re.search(r"""(?m)^[\s{]*["']?(format|timetable)["']?\s*:""", text[:10_000]):
        document = Document(file, text)
        return rows_in(document, document.validate(_TimetableSpec).timetable)
    with place(file):
        rows = [Row(spec, f"{file}: line {line}") for line, spec in _table(text)]
        if not rows:
            raise InputError("has no trains")
    return rows


def rows_in(document: Document, specs: list[RowSpec]) -> list[Row]:
    lines = document.data["timetable"].lines
    return [Row(spec, f"{document.file}: line {lines[i]}") for i, spec in enumerate(specs)]


def _column(cell: str) -> str | None:
    """A name that ends in _s or (s) is in seconds."""
    name = re.sub(r"[^a-z_]", "", re.sub(r"(_s| s|\(s\))$", "s_", cell.strip().lower()))
    name = name[:-1].replace("_", "") + name[-1:]
    return next((column for column, names in _COLUMNS.items() if name in names.split()), None)


def _header(text: str) -> tuple[int, str]:
    for number, line in enumerate(text.split("\n", MAX_TITLE_ROWS)[:MAX_TITLE_ROWS], 1):
        for separator in ",;\t|" if len(line) <= MAX_HEADER_LENGTH else "":
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
            columns = [column for column in map(_column, cells) if column]
            if {"train", "service"} <= {*columns} and {"depart", "depart_s"} & {*columns}:
                if twice := next((name for name in columns if columns.count(name) > 1), None):
                    raise InputError(f"line {number}: two columns give the {twice}")
                return number, separator
    raise InputError(
        "is neither YAML with format and timetable, nor a table with the columns train, service "
        f"and depart in its first {MAX_TITLE_ROWS} lines"
    )


def _table(text: str) -> Iterator[tuple[int, RowSpec]]:
    first, separator = _header(text)
    body = io.StringIO(text.split("\n", first - 1)[-1])
    rows = csv.reader(body, delimiter=separator, skipinitialspace=True)
    header = next(rows)
    columns, line = [_column(cell) for cell in header], first
    try:
        for row in rows:
            start, line = line + 1, first + rows.line_num - 1
            given = {c: cell.strip() for c, cell in zip(columns, row, strict=False) if c}
            if row == header or not any(given.values()) or row[0].startswith("#"):
                continue
            with place(f"line {start}"):
                if line - first > MAX_ROWS:
                    raise InputError(f"the limit is {MAX_ROWS:,} rows")
                if any(cell.strip() for cell in row[len(header) :]):
                    raise InputError(f"it has {len(row)} cells, but the header {len(header)}")
                if any(cell.partition("\n")[2].count(separator) > 1 for cell in row):
                    raise InputError("a quotation mark is not closed")
                spec = _spec({column: cell for column, cell in given.items() if cell})
            yield start, spec
    except csv.Error as error:
        raise InputError(f"line {line + 1}: {error}") from None


def _spec(cells: dict[str, str]) -> RowSpec:
    try:
        return RowSpec.model_validate(cells)
    except ValidationError as error:
        location, cause = explain(error, RowSpec)
        raise InputError(f"{location[0]}: {cause}") from None
