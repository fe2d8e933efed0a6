"""What `robb esc` has found, as a report and as test cases."""

from __future__ import annotations

from collections.abc import Sequence

from robb.formats.reports.junit import TestCase
from robb.formats.reports.report import Block, Bullets, Column, Heading, Report, Table
from robb.studies.esc.runner import Result, Run, StepResult

_STEP_COLUMNS = (
    Column("Step", "d", "step"),
    Column("Action", key="action"),
    Column("s", ",.0f", "t_s"),
    Column("m", ",.0f", "front_m"),
    Column("km/h", ".0f", "speed_kmh"),
    Column("Expected", key="expected"),
    Column("Cab display", key="display"),
    Column("Result", key="result"),
)


def _verdict(step: StepResult) -> str:
    return "not run" if step.time_s is None else "FAILED" if step.failure else "passed"


def _name(result: Result, run: Run) -> str:
    return result.case.title + (f", variant {run.variant}" if run.variant else "")


def _failure(run: Run) -> str:
    step = run.failed_step
    return f"step {step.number} ({step.text}): {step.failure}" if step else ""


def _row(step: StepResult) -> list[str | float | None]:
    expected = "; ".join(filter(None, (step.trouble, *map(str, step.checks))))
    where = step.time_s, step.front_m, step.speed_kmh
    return [step.number, step.text, *where, expected, step.display, _verdict(step)]


def _line(step: StepResult) -> str:
    found = step.failure or step.display
    return f"{step.number} {_verdict(step)}: {step.text}" + (f" [{found}]" if found else "")


def report(results: Sequence[Result], every_step: bool) -> Report:
    runs = [(result, run) for result in results for run in result.runs]
    passed = sum(result.passed for result in results)
    overview = Table(
        (Column("Scenario"), Column("Variant"), Column("Steps", "d"), Column("Result")),
        [
            [
                result.case.title,
                run.variant,
                len(run.steps) - 1,
                _verdict(run.failed_step or run.steps[0]),
            ]
            for result, run in runs
        ],
    )
    summary: list[Block] = [overview]
    for result, run in runs:
        if every_step or run.failed_step:
            summary += [_name(result, run), Bullets([_line(step) for step in run.steps])]
    summary.append(f"{passed} of {len(results)} scenarios passed, in {len(runs)} runs.")
    details: list[Block] = []
    for result, run in runs:
        details += [Heading(_name(result, run)), Table(_STEP_COLUMNS, [*map(_row, run.steps)])]
    sheet = Table(
        (Column("scenario"), Column("variant"), *_STEP_COLUMNS),
        [
            [result.case.title, run.variant, *_row(step)]
            for result, run in runs
            for step in run.steps
        ],
    )
    data = {
        "passed": passed,
        "failed": len(results) - passed,
        "runs": len(runs),
        "scenarios": [_data(result) for result in results],
    }
    return Report("ETCS compatibility scenarios", summary, details, data, sheet)


def _data(result: Result) -> dict[str, object]:
    def of_step(step: StepResult) -> dict[str, object]:
        checks = [check._asdict() for check in step.checks]
        return {**step._asdict(), "checks": checks, "result": _verdict(step).lower()}

    return {
        "file": str(result.case.file),
        "title": result.case.title,
        "passed": result.passed,
        "variants": [
            {"name": run.variant, "failure": _failure(run), "steps": [*map(of_step, run.steps)]}
            for run in result.runs
        ],
    }


def suites(results: Sequence[Result]) -> list[tuple[str, list[TestCase]]]:
    return [
        (
            result.case.title,
            [
                TestCase(_name(result, run), _failure(run), [*map(_line, run.steps)], run.took_s)
                for run in result.runs
            ],
        )
        for result in results
    ]
