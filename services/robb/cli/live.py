"""Shows a run in the terminal while it goes on."""

from __future__ import annotations

import asyncio
import math
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path

import typer
import uvloop
from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from robb.cli.common import console, table
from robb.formats.reports.trace import Tracer
from robb.launch.run import Journal, Run, launch
from robb.railway.scenario import Scenario
from robb.railway.units import KMH
from robb.sim.field import Outcome
from robb.sim.world.regimes import AUTHORITY, ON_SIGHT, SIGNALS, STOPPING
from robb.sim.world.train import RunningTrain
from robb.v1.radio_pb2 import Limit
from robb.wire.settings import Settings

REDRAW_S = 0.25
REPRINT_S = 5.0
"""Where the output is not a terminal."""
NEWS_SHOWN = 5
_COLOURS = {AUTHORITY: "green", SIGNALS: "blue", ON_SIGHT: "yellow", STOPPING: "red"}


def run_live(
    scenario: Scenario,
    settings: Settings,
    folder: Path,
    tracer: Tracer | None,
    journal: Journal | None,
    keep_store: bool,
    with_console: bool,
    stay: bool,
) -> Outcome:
    screen = console(stderr=True)
    interrupted: list[int] = []

    async def main() -> Outcome:
        task = asyncio.current_task()

        def interrupt(number: int) -> None:
            if task and not interrupted:
                task.cancel()
            interrupted.append(number)

        for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
            asyncio.get_running_loop().add_signal_handler(number, interrupt, number)
        if screen.is_terminal:
            screen.print("Starting the services...", style="dim")
        async with launch(
            scenario, settings, folder, tracer, journal, keep_store, with_console
        ) as run:
            run.field.endless = stay
            _introduce(run, screen)
            ending = asyncio.ensure_future(run.outcome())
            try:
                await _show(run, screen, ending)
                return await ending
            finally:
                ending.cancel()

    with suppress(asyncio.CancelledError):
        return uvloop.run(main())
    print("robb: interrupted; every service has been stopped", file=sys.stderr)
    raise typer.Exit(128 + interrupted[0])


def _introduce(run: Run, screen: Console) -> None:
    deployment = run.deployment
    lines = (
        f"Running: {', '.join(deployment.processes)}",
        f"Logs and addresses: {deployment.folder}",
        f"Commands: robb dispatch --config {deployment.dispatcher_file} --help",
    )
    if run.console_link:
        screen.print(Text.assemble("Console: ", (run.console_link, "bold")), soft_wrap=True)
    screen.print(*lines, "", sep="\n", style="dim", soft_wrap=True)


async def _show(run: Run, screen: Console, ending: asyncio.Future[Outcome]) -> None:
    if not screen.is_terminal:
        screen.width = 120
        due = time.monotonic() + 1
        while not (await asyncio.wait([ending], timeout=REDRAW_S))[0]:
            run.read_logs()  # News is timed when it is read, so this cannot wait for the print.
            if time.monotonic() >= due:
                screen.print(_view(run, 50, len(run.news)), "")
                run.news.clear()
                due = time.monotonic() + (REPRINT_S if run.field.tick > 0 else 1)
        return
    with Live(console=screen, auto_refresh=False, transient=True) as live:
        while not (await asyncio.wait([ending], timeout=REDRAW_S))[0]:
            run.read_logs()
            live.update(
                _view(run, max(screen.height - NEWS_SHOWN - 7, 3), NEWS_SHOWN), refresh=True
            )


def _view(run: Run, most_trains: int, most_news: int) -> Group:
    field = run.field
    trains = list(field.trains.values())
    title = (
        f"{field.tick // 3600}:{field.tick // 60 % 60:02}:{field.tick % 60:02}   "
        f"{len(field.arrivals_s)} of {len(run.scenario.trains)} arrived   "
        f"violations: {len(field.violations)}"
    )
    if len(trains) > most_trains:
        title += f"   showing {most_trains} of {len(trains)} trains"
    rows = table("Train", "Way", ">km", ">km/h", ">Allowed", "Runs on", ">To EoA", "Limited by")
    rows.columns[0].max_width = 12
    for train in trains[:most_trains]:
        rows.add_row(*_row(train))
    news = [
        Text(f"{at_s:>6} s  {source}: {text}", style="dim", no_wrap=True, overflow="ellipsis")
        for at_s, source, text in list(run.news)[-most_news:]
    ]
    return Group(Text(title, style="bold red" if field.violations else "bold"), rows, "", *news)


def _row(train: RunningTrain) -> list[str | Text]:
    body, display = train.body, train.driver.display
    cells: list[str | Text] = [
        train.id,
        _strip(train),
        f"{max(body.front_m, 0) / 1000:.2f}",
        f"{body.speed_mps / KMH:.0f}",
        "",
        Text(train.regime.value if body.front_m > 0 else "waiting", _COLOURS[train.regime]),
    ]
    if train.eoa_m is not None and display.limit:
        cells[4] = f"{min(display.ceiling_speed_mps, display.curve_speed_mps) / KMH:.0f}"
        limit = Limit.Name(display.limit).removeprefix("LIMIT_").lower()
        cells += f"{train.eoa_m - body.front_m:,.0f} m", f"{limit} {display.limited_by}".strip()
    return cells


def _strip(train: RunningTrain, width: int = 16) -> Text:
    """The route, with the train and its authority."""

    def column(at_m: float) -> int:
        return min(max(math.floor(at_m / train.path.length_m * width), 0), width - 1)

    front = column(train.body.front_m)
    end = max(column(train.eoa_m or 0), front)
    return Text.assemble(
        ("." * front, "dim"),
        (">", f"bold {_COLOURS[train.regime]}"),
        ("=" * (end - front), "green"),
        ("." * (width - 1 - end), "dim"),
    )
