"""robb capacity"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from robb.cli.common import AsJson, warn
from robb.cli.study import CsvFile, Outputs, ReportFile, progress


def capacity(
    study: Annotated[str, typer.Argument(help="A study file, main-line, high-speed or regional.")],
    timetable: Annotated[
        Path | None, typer.Option(help="Compress this timetable, in CSV or YAML.")
    ] = None,
    period_h: Annotated[float | None, typer.Option(help="The hours that the trains take.")] = None,
    table: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="What to show, and to write as CSV: capacity, stretches, headways, blocking, "
            "blocks or conflicts.",
        ),
    ] = None,
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY", help="Show this configuration, such as l3. May be repeated."),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="For the random delays.")] = 0,
    as_json: AsJson = False,
    csv: CsvFile = None,
    report: ReportFile = None,
) -> None:
    """Work out a line's capacity, from lineside signals to moving block."""
    from robb.studies.capacity.assessment import assess, check_choice
    from robb.studies.capacity.configurations import CONFIGURATIONS
    from robb.studies.capacity.files.study_file import load_study

    check_choice(table, only or ())
    loaded = load_study(study, timetable, period_h)
    outputs = Outputs(as_json, csv, report)
    outputs.check(loaded.files)
    with progress(len(CONFIGURATIONS), "configurations") as advance:
        result = assess(loaded, seed, advance)
    for warning in result.warnings:
        warn(warning)
    outputs.give(result.report(table, only or ()))
