"""Reads a table without a spare column, where only that column would have it refused."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from itertools import combinations
from pathlib import Path
from typing import TypeVar

from robb.errors import InputError
from robb.formats.text import caution, read_text, reading
from robb.studies.capacity.files.timetable_file import Timetable, read_timetable, spare_columns

T = TypeVar("T")

_EFFECTS = {
    "arrivals": "no train has a booked arrival",
    "dates": "the trains are not kept apart by day",
    "stations": "each train starts at its service's first station",
    "departures": "only the times in seconds count",
}


def use_timetable(file: Path, use: Callable[[Timetable], T]) -> T:
    """What `use` makes of the file, with the fewest columns left out that let it succeed."""
    text = read_text(file)
    with reading(file):
        spare = spare_columns(text)
    faults: dict[frozenset[str], InputError] = {}
    for count in range(len(spare) + 1):
        for without in map(frozenset, combinations(spare, count)):
            try:
                result = _warning_only_on_success(file, text, without, use)
            except InputError as error:
                faults[without] = error
                continue
            for kind in sorted(without):
                header = spare[kind]
                names = " and ".join(repr(header.names[i]) for i in header.columns.values())
                cause = str(faults[without - {kind}]).removeprefix(f"{file}: ")
                with reading(file):
                    caution(f"the column {names} is not used, so {_EFFECTS[kind]}: {cause}")
            return result
    raise faults[frozenset()]


def _warning_only_on_success(
    file: Path, text: str, without: frozenset[str], use: Callable[[Timetable], T]
) -> T:
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        result = use(read_timetable(file, text, without))
    for warning in told:
        warnings.warn(warning.message, stacklevel=1)
    return result
