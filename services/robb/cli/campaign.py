"""robb campaign"""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from robb.cli.common import AsJson, console, print_json

if TYPE_CHECKING:
    from robb.sim.campaign import Run

FAILED = Path("failed")


def campaign(
    seeds: Annotated[int, typer.Option(min=1, max=10**7, help="How many runs.")] = 100,
    first: Annotated[int, typer.Option(min=0, help="The first seed.")] = 0,
    jobs: Annotated[int | None, typer.Option(min=1, max=1024, help="[all cores]")] = None,
    save: Annotated[Path | None, typer.Option(help="Write each seed's scenario here.")] = None,
    shrink: Annotated[
        bool, typer.Option("--shrink", help="Save a small scenario for each seed that fails.")
    ] = False,
    outside: Annotated[
        bool, typer.Option("--outside", help="Leave the fault model: whoever knows must act.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Simulate random networks, traffic and faults, and judge every run."""
    from rich.progress import MofNCompleteColumn, Progress

    from robb.formats.files import writing
    from robb.sim.campaign import run_seeds

    if save:
        with writing(save):
            save.mkdir(parents=True, exist_ok=True)
    shrink_into = (save or FAILED) if shrink else None
    runs = run_seeds(range(first, first + seeds), jobs, outside, save, shrink_into)

    screen, totals = console(stderr=True), _Totals()
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=screen, transient=True, disable=not screen.is_terminal) as bar:
        task = bar.add_task("", total=seeds)
        for done, run in enumerate(runs, 1):
            totals.add(run)
            for line in _lines(run, outside):
                screen.print(line, soft_wrap=True, markup=False)
            so_far = f"{totals.hours:,.0f} train-hours, {len(totals.failed)} failed"
            bar.update(task, advance=1, description=so_far)
            if not screen.is_terminal and done % max(seeds // 20, 10) == 0:
                screen.print(f"{done} of {seeds} runs, {so_far}")

    if as_json:
        print_json(totals.data())
    else:
        _print(totals.data())
    if totals.failed:
        raise typer.Exit(1)


def _lines(run: Run, outside: bool) -> list[str]:
    lines = [f"robb sim {file} --seed {run.seed} --events" for file in run.saved]
    if not run.failed:
        return lines
    again = f"robb campaign --first {run.seed} --seeds 1{' --outside' if outside else ''} --shrink"
    return [f"seed {run.seed}: {run.failure}", *(f"  replay: {line}" for line in lines or [again])]


class _Totals:
    def __init__(self) -> None:
        self.failed: list[int] = []
        self.hours = 0.0
        self._counts: Counter[str] = Counter()
        self._faults: Counter[str] = Counter()
        self._reached: set[str] = set()

    def add(self, run: Run) -> None:
        self.failed += [run.seed] if run.failed else []
        self.hours += run.train_seconds / 3600
        self._counts.update(
            runs=1,
            violations=len(run.violations),
            stuck=run.stuck,
            wrong_beliefs=run.wrong_beliefs,
            withheld=len(run.withheld),
            emergency_commands=run.emergency_commands,
            left_fault_model=int(bool(run.left_model)),
        )
        self._faults += run.faults
        self._reached |= run.reached

    def data(self) -> dict[str, Any]:
        from robb.sim.campaign.coverage import never_reached

        return {
            **self._counts,
            "train_hours": round(self.hours, 1),
            "failed_seeds": sorted(self.failed),
            "faults": dict(sorted(self._faults.items())),
            "never_reached": never_reached(self._reached),
        }


def _print(data: dict[str, Any]) -> None:
    print(
        "{runs} runs, {train_hours:,.1f} train-hours. Violations: {violations}. Stuck: {stuck}.\n"
        "Wrong beliefs: {wrong_beliefs}. Withheld: {withheld}. "
        "Emergency commands: {emergency_commands}. "
        "Runs that left the fault model: {left_fault_model}.".format(**data)
    )
    print("Faults:", ", ".join(f"{n} {kind}" for kind, n in data["faults"].items()) or "none")
    for group, names in data["never_reached"].items():
        if names:
            print(f"Never reached, {group}: {', '.join(names)}")
