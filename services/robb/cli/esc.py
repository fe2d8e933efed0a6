"""robb esc"""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated

import typer

from robb.cli.common import AsJson
from robb.cli.study import CsvFile, Outputs, ReportFile, check_writable
from robb.errors import InputError

BUNDLED = Path(__file__).parents[1] / "studies" / "esc" / "scenarios"


def esc(
    scenarios: Annotated[
        list[str] | None,
        typer.Argument(help="Files, folders, or numbers of bundled ones. [all nine]"),
    ] = None,
    steps: Annotated[bool, typer.Option("--steps", help="Print every step.")] = False,
    junit: Annotated[Path | None, typer.Option(help="Write JUnit XML.")] = None,
    report: ReportFile = None,
    csv: CsvFile = None,
    save: Annotated[
        Path | None, typer.Option(help="Only copy the bundled ones to this new folder.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Run ETCS compatibility scenarios, and check the cab display at each step."""
    from robb.formats.reports.junit import write_junit
    from robb.formats.scenarios.esc_file import load_case
    from robb.studies.esc import results
    from robb.studies.esc.runner import run_case

    if save:
        _copy_bundled(save)
        print(f"Copied the bundled scenarios to {save}.", file=sys.stderr)
        return
    cases = [load_case(file) for name in scenarios or [str(BUNDLED)] for file in _files(name)]
    inputs = [f for case in cases for variant in case.variants for f in variant.scenario.files]
    check_writable((junit, csv, report), inputs)
    found = [run_case(case) for case in cases]
    Outputs(as_json, csv, report).give(results.report(found, steps))
    if junit:
        write_junit(junit, "robb esc", results.suites(found))
    if not all(result.passed for result in found):
        raise typer.Exit(1)


def _files(name: str) -> list[Path]:
    import os

    if os.path.isdir(name):  # noqa: PTH112 (it never raises)
        files = sorted(f for f in Path(name).iterdir() if f.suffix.lower() in (".yaml", ".yml"))
        if not files:
            raise InputError(f"{name}: holds no .yaml file")
        return files
    if not os.path.lexists(name):
        for file in BUNDLED.glob("*.yaml"):
            if name in (file.stem, *file.stem.split("-", 1)):
                return [file]
        if name.isdecimal():
            raise InputError(f"{name}: is no file, and the bundled scenarios are 1 to 9")
    return [Path(name)]


def _copy_bundled(folder: Path) -> None:
    import shutil

    from robb.formats.files import writing

    with writing(folder):
        shutil.copytree(BUNDLED, folder)
