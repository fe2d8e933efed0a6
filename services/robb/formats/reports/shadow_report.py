"""The shadow report: each authority that moving block would have given, as CSV."""

from __future__ import annotations

import csv
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from robb.errors import InputError
from robb.formats.files import writing
from robb.formats.reports.spreadsheet import as_text


class ShadowRow(NamedTuple):
    """Distances are along the train's own path."""

    train: str
    front_m: float | None = None
    bound_m: float | None = None
    speed_kmh: float | None = None
    eoa_m: float | None = None
    limit: str = ""
    limited_by: str = ""
    refusal: str = ""
    next_signal: str = ""
    aspect: str = ""
    signals_eoa_m: float | None = None
    gain_m: float | None = None


COLUMNS = ("time", *ShadowRow._fields)


@contextmanager
def shadow_report(file: Path) -> Iterator[Callable[[datetime, ShadowRow], None]]:
    """Gives a function that adds a row. The rows of an earlier run stay."""
    header = ",".join(COLUMNS)
    with writing(file):
        # The byte-order mark is what makes a spreadsheet read UTF-8.
        stream = file.open("a+", buffering=1, encoding="utf-8", errors="replace", newline="")
    with stream:
        with writing(file):
            stream.seek(0)
            if not (first := stream.readline(1000)):
                stream.write(f"\ufeff{header}\n")
            elif first.strip("\ufeff\r\n") != header:
                raise InputError(f"{file}: is not a shadow report, so nothing is added to it")
        writer = csv.writer(stream, lineterminator="\n")

        def write(time: datetime, row: ShadowRow) -> None:
            with writing(file):
                writer.writerow((time.isoformat(timespec="milliseconds"), *map(_cell, row)))

        yield write


def _cell(value: str | float | None) -> str:
    if isinstance(value, str):
        return as_text(value)
    return "" if value is None else f"{value:.1f}"
