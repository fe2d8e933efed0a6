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
from robb.formats.names import folded
from robb.formats.table import MAX_TITLE_ROWS, Header, find_header, read_rows
from robb.formats.text import caution, listed, place, read_text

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
    goes_on: bool = False
    """The train has a later row, at a station that the study lacks."""


class Timetable(NamedTuple):
    file: Path
    rows: list[Row]
    days_known: bool
    """If not, an early time may be meant for the next day."""


def read_timetable(file: Path) -> Timetable:
    text = read_text(file)
    keys = set(_YAML.findall(text[:10_000]))
    # The title of a table may start with "timetable:" too.
    if "format" in keys or (keys and not _has_header(text)):
        document = Document(file, text)
        return timetable_in(document, document.validate(_TimetableSpec).timetable)
    with place(file):
        specs = list(_table(text))
        if not specs:
            raise InputError("has no trains")
    return _with_times(file, specs)


def timetable_in(document: Document, specs: list[RowSpec]) -> Timetable:
    lines = document.data["timetable"].lines
    return _with_times(document.file, [(lines[i], spec) for i, spec in enumerate(specs)])


def _with_times(file: Path, specs: Sequence[tuple[int, RowSpec]]) -> Timetable:
    typed, places, dates = [], dict[str, str](), dict[str, str]()
    dated = cache(on_day)
    if len(days := {spec.date for _, spec in specs if spec.date}) == 1 and not dated(min(days), ""):
        specs = [(line, spec.model_copy(update={"date": None})) for line, spec in specs]
        with place(file):
            caution(f"the date {days.pop()[:40]!r} is not read")
    above, undated = "", []
    for line, spec in specs:
        where, texts = f"{file}: line {line}", {}
        if spec.date:
            if not dated(spec.date, ""):
                raise InputError(f"{where}: write a date as 2030-05-17, not {spec.date[:40]!r}")
            dates[folded(spec.train)] = above = spec.date
        elif above and folded(spec.train) not in dates:
            dates[folded(spec.train)] = above
            undated.append(line)
        for key in "arrive", "depart":
            if text := (getattr(spec, key) or "").strip():
                if getattr(spec, f"{key}_s") is not None:
                    raise InputError(f"{where}: give either {key} or {key}_s")
                texts[key] = dated(dates.get(folded(spec.train), ""), text) or text
                places.setdefault(texts[key], f"{where}: {key}")
        typed.append((where, spec, texts))
    if undated:
        with place(file):
            caution(f"these lines have no date, and are given the one above: {listed(undated)}")
    times = read_times(places)
    for guess in times.guesses:
        warnings.warn(guess, InputWarning, stacklevel=1)
    in_seconds = any(spec.depart_s is not None for _, spec in specs)
    return Timetable(file, [_row(*row, times) for row in typed], times.dated or in_seconds)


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
    )


def _missing(columns: Collection[str]) -> list[str]:
    return [name for name, choices in _NEEDED.items() if choices.isdisjoint(columns)]


def _header(text: str) -> Header | None:
    spellings = {column: names.split() for column, names in _COLUMNS.items()}
    return find_header(text, spellings, lambda columns: not _missing(columns))


def _has_header(text: str) -> bool:
    header = _header(text)
    return header is not None and not _missing(header.columns)


def _is_note(cells: dict[str, str]) -> bool:
    """A remark in one cell, or a row of units."""
    if cells.keys() & {"train", "service"}:
        return len(cells) == 1
    return "station" not in cells and not re.search(r"\d", "".join(cells.values()))


def _table(text: str) -> Iterator[tuple[int, RowSpec]]:
    if not text.strip():
        raise InputError("is empty")
    header = _header(text)
    if header is None or len(header.columns) < 2:
        raise InputError(
            "is neither YAML with format and timetable, nor a table with the columns train, "
            f"service and depart in its first {MAX_TITLE_ROWS} lines"
        )
    if missing := _missing(header.columns):
        raise InputError(f"line {header.line}: there is no column called {' or '.join(missing)}")
    train, continued, notes, doubted = None, [], [], False
    for line, cells in read_rows(text, header, MAX_ROWS):
        if _is_note(cells):
            notes.append(line)
            continue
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
    if continued:
        caution(f"these lines name no train, and are taken for the one above: {listed(continued)}")
    if notes:
        caution(f"these lines are taken for notes, and not read: {listed(notes)}")
