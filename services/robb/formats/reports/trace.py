"""The trace: where each train truly was, a row a second."""

from __future__ import annotations

import csv
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from robb.formats.files import writing


class TraceRow(NamedTuple):
    t_s: int
    train: str
    front_m: float
    rear_m: float
    speed_kmh: float
    regime: str
    eoa_m: float | None


Tracer = Callable[[TraceRow], None]


@contextmanager
def trace_file(file: Path | None) -> Iterator[Tracer | None]:
    """Gives a function that writes a row to the file, or None if there is no file."""
    if file is None:
        yield None
        return
    with writing(file):
        stream = file.open("w", encoding="utf-8", newline="")
    with writing(file), stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(TraceRow._fields)

        def write(row: TraceRow) -> None:
            # The apostrophe keeps a spreadsheet from running a train's id as a formula.
            train = f"'{row.train}" if row.train[0] in "=+-@" else row.train
            numbers = (f"{value:.2f}" for value in (row.front_m, row.rear_m, row.speed_kmh))
            eoa = "" if row.eoa_m is None else f"{row.eoa_m:.2f}"
            writer.writerow((row.t_s, train, *numbers, row.regime, eoa))

        yield write
