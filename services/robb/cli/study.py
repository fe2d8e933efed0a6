"""How every study command gives its result: a terminal table, --json, --csv and --report.

outputs = Outputs(as_json, csv, report)
outputs.check(input_files)
with progress(len(runs), "runs") as advance:
    ...
outputs.give(Report(...))
"""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, NamedTuple

import typer

from robb.cli.common import console, print_json, table
from robb.errors import InputError
from robb.formats.reports.figures import need_matplotlib
from robb.formats.reports.report import Block, Bullets, Chart, Facts, Heading, Report, Table

CsvFile = Annotated[Path | None, typer.Option("--csv", help="Write the results as CSV.")]
ReportFile = Annotated[
    Path | None, typer.Option("--report", help="Write an HTML page with figures.")
]


class Outputs(NamedTuple):
    as_json: bool = False
    csv: Path | None = None
    report: Path | None = None

    def check(self, inputs: Iterable[Path] = ()) -> None:
        """Refuses, before the work is done, what could not be written after it."""
        if self.report:
            need_matplotlib()
        check_writable((self.csv, self.report), inputs)

    def give(self, report: Report) -> None:
        """Prints first, so that a full disk does not lose the result."""
        from robb.formats.reports.html_report import write_html
        from robb.formats.reports.spreadsheet import write_csv

        if self.as_json:
            print_json(_finite(report.data))
        else:
            show(report.title, *report.summary)
        if self.csv:
            write_csv(self.csv, report.csv_table())
        if self.report:
            write_html(self.report, report)


def check_writable(outputs: Iterable[Path | None], inputs: Iterable[Path] = ()) -> None:
    read = [file for file in inputs if os.path.exists(file)]  # noqa: PTH110 (it never raises)
    taken = set()
    for file in filter(None, outputs):
        real = Path(os.path.realpath(file))
        if real in taken:
            raise InputError(f"{file}: is given for two outputs")
        taken.add(real)
        there = os.access(file, os.F_OK)
        if there and any(map(file.samefile, read)):
            raise InputError(f"{file}: is an input, and would be overwritten")
        if there and file.is_dir():
            raise InputError(f"{file}: cannot be written: it is a folder")
        if not os.access(file if there else real.parent, os.W_OK):
            cause = "permission denied" if os.access(real.parent, os.F_OK) else "no such folder"
            raise InputError(f"{file}: cannot be written: {cause}")


def show(*blocks: Block) -> None:
    """In the terminal. A table is never cut to fit, since that would cut its numbers."""
    screen = console()
    for number, block in enumerate(b for b in blocks if not isinstance(b, Chart)):
        if number:
            screen.print()
        match block:
            case str(text) | Heading(text):
                screen.print(_printable(text), soft_wrap=True)
            case Bullets(items):
                for item in items:
                    screen.print(f"- {_printable(item)}", soft_wrap=True)
            case Facts(values):
                width = max(map(len, values), default=0)
                for name, value in values.items():
                    screen.print(_printable(f"{name:{width}}  {value}"), soft_wrap=True)
            case Table(columns, _, caption):
                rows = table(*(_printable(">" * bool(c.spec) + c.title) for c in columns))
                for row in block.shown():
                    rows.add_row(*map(_printable, row))
                if caption:
                    screen.print(_printable(caption), soft_wrap=True)
                rows.width = screen.measure(rows, options=screen.options.update_width(9999)).maximum
                screen.print(rows, crop=False)


@contextmanager
def progress(total: int, what: str) -> Iterator[Callable[[], None]]:
    """Gives a function to call after each step. A log gets ten lines in place of the bar."""
    from rich.progress import MofNCompleteColumn, Progress

    screen = console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=screen, transient=True, disable=not screen.is_terminal) as bar:
        task = bar.add_task(what, total=total)

        def advance() -> None:
            bar.advance(task)
            done = int(bar.tasks[0].completed)
            if not screen.is_terminal and done % math.ceil(total / 10) == 0:
                screen.print(f"{done} of {total} {what}")

        yield advance


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text)


def _finite(data: object) -> object:
    """JSON has no infinity, so that becomes null."""
    if isinstance(data, Mapping):
        return {key: _finite(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_finite(value) for value in data]
    return None if isinstance(data, float) and not math.isfinite(data) else data
