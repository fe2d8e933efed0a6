"""The rows of a timetable, from CSV or YAML: which train is at which station, and when."""

from __future__ import annotations

import re
import warnings
from collections.abc import Collection, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

from pydantic import BeforeValidator, Field, ValidationError

from robb.errors import InputError, InputWarning
from robb.formats.clock import DAY_S, MAX_DAYS, Times, on_day, read_times
from robb.formats.document import Document, Id, Model, Number, Versioned, doubtful_point, explain
from robb.formats.names import bare, folded
from robb.formats.table import MAX_TITLE_ROWS, Header, find_header, is_blank, read_rows
from robb.formats.text import caution, listed, place

MAX_ROWS = 100_000

_COLUMNS = {
    "train": "train trainid trainnumber id trainno trainnr tripid headcode zug zugnummer pociag",
    "service": "service class category traintype type gattung kategoria",
    "station": "station stationname stopname location bahnhof stacja gare",
    "arrive": "arrive arrives arrival arrivaltime arr ankunft przyjazd arrivee",
    "arrive_s": "arrive_s arrival_s",
    "depart": "depart departs departure time departuretime dep abfahrt odjazd",
    "depart_s": "depart_s departure_s",
    "date": "date datum",
    "direction": "direction",
    "stop": "stop stops",
}
_SPARE = {
    "arrivals": f"{_COLUMNS['arrive']} {_COLUMNS['arrive_s']}",
    "dates": _COLUMNS["date"],
    "stations": _COLUMNS["station"].removeprefix("station "),
    "departures": "departuretime dep abfahrt odjazd",
}
"""Headings that may stand over something else, or over what a table can do without."""
_YAML = re.compile(r"""(?m)^[ \t{]*["']?(format|timetable)["']? *:""")
_NEEDED = {"train": {"train"}, "service": {"service"}, "depart": {"depart", "depart_s"}}


def _keyword(value: object) -> object:
    return folded(value) if isinstance(value, str) else value


_Seconds = Annotated[Number, Field(ge=0, le=MAX_DAYS * DAY_S)]


class RowSpec(Model):
    train: Id
    service: Id | None = None
    station: Id | None = None
    arrive: str | None = None
    arrive_s: _Seconds | None = None
    depart: str | None = None
    depart_s: _Seconds | None = None
    date: str | None = None
    direction: Annotated[Literal["forward", "reverse"], BeforeValidator(_keyword)] | None = None
    stop: Annotated[bool, BeforeValidator(_keyword)] | None = None


Rows = Annotated[list[RowSpec], Field(min_length=1, max_length=MAX_ROWS)]


class _TimetableSpec(Versioned):
    timetable: Rows


class Row(NamedTuple):
    where: str
    train: str
    service: str | None
    station: str | None
    arrive_s: float | None
    depart_s: float | None
    direction: str | None
    stop: bool | None
    fault: str
    """Why a time that it gives could not be read."""
    has_date: bool
    """It has one of its own, and does not take that of an earlier row."""
    goes_on: bool = False
    """The train has a later row, at a station that the study lacks."""


class Timetable(NamedTuple):
    file: Path
    rows: list[Row]
    days_known: bool
    """If not, an early time may be meant for the next day."""
    dated: bool
    whole: bool = True
    """False if a column is left out, so that rows which look alike may differ."""


def read_timetable(file: Path, text: str, without: Collection[str] = ()) -> Timetable:
    """`without` takes keys of `spare_columns`."""
    if _is_yaml(text):
        document = Document(file, text)
        return timetable_in(document, document.validate(_TimetableSpec).timetable)
    with place(file):
        specs = list(_table(text, without))
        if not specs:
            raise InputError("has no trains")
    return _with_times(file, specs)._replace(whole=not without)


def spare_columns(text: str) -> dict[str, Header]:
    """Those that a table has, by what they are taken to give. Each header knows only its own."""
    if _is_yaml(text):
        return {}
    found = {
        kind: find_header(text, {name: [name] for name in names.split()}, lambda _: False)
        for kind, names in _SPARE.items()
    }
    return {kind: header for kind, header in found.items() if header}


def _is_yaml(text: str) -> bool:
    keys = set(_YAML.findall(text[:10_000]))
    # The title of a table may start with "timetable:" too.
    return "format" in keys or (bool(keys) and not _has_header(text))


def timetable_in(document: Document, specs: list[RowSpec]) -> Timetable:
    lines = document.data["timetable"].lines
    return _with_times(document.file, [(lines[i], spec) for i, spec in enumerate(specs)])


def _with_times(file: Path, specs: Sequence[tuple[int, RowSpec]]) -> Timetable:
    typed, places, dates = [], dict[str, str](), dict[str, str]()
    dated = cache(on_day)
    if len(days := {spec.date for _, spec in specs if spec.date}) == 1 and not dated(min(days), ""):
        line = next(line for line, spec in specs if spec.date)
        specs = [(line, spec.model_copy(update={"date": None})) for line, spec in specs]
        with place(file):
            caution(f"line {line}: the date {min(days)[:40]!r} is not read; write it as 2030-05-17")
    above, undated, spelt = "", [], dict[str, str]()
    for line, spec in specs:
        where, texts = f"{file}: line {line}", {}
        # A row that names a service may start a train whose name differs only in letter case.
        if spec.service or spec.train in dates or folded(spec.train) not in spelt:
            spelt[folded(spec.train)] = spec.train
        train = spelt[folded(spec.train)]
        if spec.date:
            if not dated(spec.date, ""):
                raise InputError(f"{where}: write a date as 2030-05-17, not {spec.date[:40]!r}")
            dates[train] = above = spec.date
        elif above and train not in dates:
            dates[train] = above
            undated.append(line)
        for key in "arrive", "depart":
            if text := (getattr(spec, key) or "").strip():
                if getattr(spec, f"{key}_s") is not None:
                    raise InputError(f"{where}: give either {key} or {key}_s")
                texts[key] = dated(dates.get(train, ""), text) or text
                places.setdefault(texts[key], f"{where}: {key}")
        typed.append((where, spec, texts))
    if undated:
        with place(file):
            caution(f"these lines have no date, and are given the one above: {listed(undated)}")
    times = read_times(places)
    for guess in times.guesses:
        warnings.warn(guess, InputWarning, stacklevel=1)
    in_seconds = any(spec.depart_s is not None for _, spec in specs)
    rows = [_row(*row, times) for row in typed]
    return Timetable(file, rows, times.dated or in_seconds, times.dated)


def _row(where: str, spec: RowSpec, texts: dict[str, str], times: Times) -> Row:
    return Row(
        where,
        spec.train,
        spec.service,
        spec.station,
        times.seconds.get(texts.get("arrive", ""), spec.arrive_s),
        times.seconds.get(texts.get("depart", ""), spec.depart_s),
        spec.direction,
        spec.stop,
        "; ".join(f"{key}: {times.unread[t]}" for key, t in texts.items() if t in times.unread),
        bool(spec.date),
    )


def _missing(columns: Collection[str]) -> list[str]:
    return [name for name, choices in _NEEDED.items() if choices.isdisjoint(columns)]


def _header(text: str, without: Collection[str] = ()) -> Header | None:
    unused = {name for kind in without for name in _SPARE[kind].split()}
    spellings = {
        column: [name for name in names.split() if name not in unused]
        for column, names in _COLUMNS.items()
    }
    return find_header(text, spellings, lambda columns: not _missing(columns))


def _has_header(text: str) -> bool:
    header = _header(text)
    return header is not None and not _missing(header.columns)


def _is_note(cells: dict[str, str]) -> bool:
    """A remark in one cell, or a row of units."""
    if cells.keys() & {"train", "service"}:
        return len(cells) == 1
    return "station" not in cells and not re.search(r"\d", "".join(cells.values()))


def _full_header(text: str, without: Collection[str]) -> Header:
    if not text.strip():
        raise InputError("is empty")
    header = _header(text, without)
    if header is None or len(header.columns) < 2:
        raise InputError(
            "is neither YAML with format and timetable, nor a table with the columns train, "
            f"service and depart in its first {MAX_TITLE_ROWS} lines"
        )
    if missing := _missing(header.columns):
        raise InputError(f"line {header.line}: there is no column called {' or '.join(missing)}")
    if (used := header.columns.get("station")) is not None:
        for index, name in enumerate(header.names):
            if index != used and bare(name) in _SPARE["stations"].split():
                why = f"{header.names[used]!r} gives the stations"
                caution(f"line {header.line}: the column {name!r} is not used, because {why}")
    return header


def _table(text: str, without: Collection[str]) -> Iterator[tuple[int, RowSpec]]:
    header = _full_header(text, without)
    train, continued, notes, doubted = None, [], [], False
    marks: dict[str, list[int]] = {}
    for line, cells in read_rows(text, header, MAX_ROWS, marked=["stop"]):
        mark = cells.pop("stop", "") if is_blank(cells.get("stop", "")) else ""
        if _is_note(cells):
            notes.append(line)
            continue
        if mark:
            is_dash = not mark.strip("-\u2013\u2014 ")
            taken = "a dash under stop is taken as no" if is_dash else "stop is taken as empty"
            marks.setdefault(taken, []).append(line)
            if is_dash:
                cells["stop"] = "no"
        # Merged cells name a train only on its first row.
        if train and "station" in cells and not cells.keys() & {"train", "service"}:
            cells["train"] = train
            continued.append(line)
        try:
            spec = RowSpec.model_validate(cells)
        except ValidationError as error:
            location, cause = explain(error, RowSpec)
            raise InputError(f"line {line}: {location[0]}: {cause}") from None
        if not doubted and (doubt := doubtful_point("depart_s", cells.get("depart_s", ""))):
            doubted = True
            caution(f"line {line}: {doubt}")
        train = spec.train
        yield line, spec
    for taken, lines in marks.items():
        caution(f"{taken} on these lines: {listed(lines)}; write yes or no")
    if continued:
        caution(f"these lines name no train, and are taken for the one above: {listed(continued)}")
    if notes:
        caution(f"these lines are taken for notes, and not read: {listed(notes)}")
