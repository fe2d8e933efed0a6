"""robb demo, robb run and robb sim"""

from __future__ import annotations

import sys
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from robb.cli.common import AsJson, console, print_json, table, warn
from robb.cli.study import Outputs, ReportFile, check_writable
from robb.errors import InputError

if TYPE_CHECKING:
    from google.protobuf.message import Message

    from robb.railway.scenario import Scenario
    from robb.sim.field import Outcome

ScenarioFile = Annotated[Path, typer.Argument(help="A scenario file.")]
Seed = Annotated[int, typer.Option(help="Picks the noise.")]
Speed = Annotated[float, typer.Option(help="Scales every clock.")]
Trace = Annotated[Path | None, typer.Option(help="Write the trains' true positions as CSV.")]
Journal = Annotated[Path | None, typer.Option(help="Write the centre's journal, for robb replay.")]
WithConsole = Annotated[bool, typer.Option("--console/--no-console", help="Serve the web page.")]
Stay = Annotated[bool, typer.Option("--stay", help="Go on after the last train, until Ctrl-C.")]


def demo(
    speed: Speed = 15,
    trace: Trace = None,
    with_console: WithConsole = True,
    stay: Stay = False,
    as_json: AsJson = False,
) -> None:
    """Run a bundled scenario with mixed traffic and failures."""
    scenario = Path(__file__).with_name("demo.yaml")
    run(scenario, speed, trace, with_console=with_console, stay=stay, as_json=as_json)


def run(
    scenario: ScenarioFile,
    speed: Speed = 1,
    trace: Trace = None,
    broker: Annotated[str | None, typer.Option(help="Use this broker: mqtt://HOST:PORT")] = None,
    redis: Annotated[str | None, typer.Option(help="Use this Redis: redis://HOST:PORT")] = None,
    seed: Seed = 0,
    journal: Journal = None,
    site: Annotated[
        str | None, typer.Option(help="Name the topics and keys, and leave the keys in Redis.")
    ] = None,
    folder: Annotated[Path | None, typer.Option(help="Keep the logs and keys here.")] = None,
    with_console: WithConsole = True,
    stay: Stay = False,
    as_json: AsJson = False,
) -> None:
    """Run a scenario on the real services, each in its own process."""
    import secrets
    import tempfile

    from robb.cli.live import run_live
    from robb.formats.files import writing
    from robb.formats.reports.trace import trace_file
    from robb.formats.site.journal import journal_file
    from robb.wire.settings import load_settings

    flags = {"speed": speed, "broker": broker, "redis": redis, "seed": seed}
    name = site or f"run-{secrets.token_hex(3)}"
    settings = load_settings(None, {**flags, "scenario": scenario.absolute(), "site": name})
    loaded = _load(scenario, trace, journal)
    with ExitStack() as stack:
        folder = folder or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="robb-")))
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
        tracer = stack.enter_context(trace_file(trace))
        write = stack.enter_context(journal_file(journal)) if journal else None
        outcome = run_live(
            loaded, settings, folder.absolute(), tracer, write, site is not None, with_console, stay
        )
    _conclude(loaded, outcome, as_json)


def sim(
    scenario: ScenarioFile,
    seed: Seed = 0,
    trace: Trace = None,
    journal: Journal = None,
    events: Annotated[bool, typer.Option("--events", help="Print the services' events.")] = False,
    report: ReportFile = None,
    as_json: AsJson = False,
) -> None:
    """Run a scenario on the same cores, in virtual time."""
    from robb.formats.reports.trace import TraceRow, trace_file
    from robb.formats.site.journal import header_for, journal_file
    from robb.sim.engine import Simulation
    from robb.studies.run_record import RunRecord
    from robb.v1.directive_pb2 import CommandResult
    from robb.v1.event_pb2 import Event

    def observe(now_s: float, message: Message) -> None:
        if record:
            record.observe(now_s, message)
        if type(message) is CommandResult and message.refusal:
            warn(f"at {now_s:g} s a command was refused: {message.refusal}")
        elif type(message) is Event and message.kind == "event-skipped":
            warn(f"at {now_s:g} s an event for {message.subject} was skipped: {message.detail}")
        elif events and type(message) is Event:
            line = f"{now_s:8.1f} s  {message.kind} {message.subject} {message.detail}"
            print(line.rstrip(), file=sys.stderr)

    def tee(row: TraceRow) -> None:
        for take in filter(None, (tracer, record.trace if record else None)):
            take(row)

    loaded = _load(scenario, trace, journal)
    record = None
    if report:
        Outputs(report=report).check(loaded.files)
        check_writable((trace, journal, report))
        record = RunRecord(loaded)
    with ExitStack() as stack:
        tracer = stack.enter_context(trace_file(trace))
        if write := stack.enter_context(journal_file(journal)) if journal else None:
            write(header_for(loaded.network, loaded.rules))
        observer = observe if events or record or loaded.commands or loaded.faults else None
        outcome = Simulation(loaded, seed, tee if record else tracer, observer, write).run()
    if report and record:
        from robb.formats.reports.html_report import write_html
        from robb.studies.run_report import run_report

        write_html(report, run_report(scenario.name, seed, record, outcome))
    _conclude(loaded, outcome, as_json)


def _load(file: Path, trace: Path | None, journal: Path | None) -> Scenario:
    from robb.formats.scenarios.scenario import load_scenario

    scenario = load_scenario(file)
    if trace and journal and trace.resolve() == journal.resolve():
        raise InputError(f"{trace}: cannot be both the trace and the journal")
    for output in filter(None, (trace, journal)):
        if output.exists() and any(map(output.samefile, scenario.files)):
            raise InputError(f"{output}: is an input of this scenario, and would be overwritten")
    for warning in scenario.warnings:
        warn(warning)
    return scenario


def _conclude(scenario: Scenario, outcome: Outcome, as_json: bool) -> None:
    if as_json:
        print_json(
            {
                "trains": outcome.trains,
                "arrived": outcome.arrived,
                "removed": len(outcome.removed),
                "violations": len(outcome.violations),
                "reports": outcome.reports,
                "duration_s": outcome.duration_s,
                "train_seconds": outcome.train_seconds,
                "arrivals_s": outcome.arrivals_s,
                "removed_s": outcome.removed,
                "left_fault_model": outcome.left_model or None,
                "violation_details": [violation._asdict() for violation in outcome.violations],
            }
        )
    else:
        rows = table("Train", "Equipped", ">Due", ">Arrived")
        for train in scenario.trains:
            arrival_s = outcome.arrivals_s.get(train.id)
            arrived = "no" if arrival_s is None else f"{arrival_s:,} s"
            if train.id in outcome.removed:
                arrived = f"removed at {outcome.removed[train.id]:,} s"
            rows.add_row(
                train.id, "yes" if train.equipped else "no", f"{train.depart_s:,g} s", arrived
            )
        console().print(rows)
        print(
            f"\n{outcome.arrived} of {outcome.trains} trains arrived in {outcome.duration_s:,} s. "
            f"Reports: {outcome.reports:,}. Violations: {len(outcome.violations)}."
        )
        for name, where in outcome.whereabouts.items():
            print(f"  {name} is {where}")
        if outcome.left_model:
            print(f"  The run left the fault model {outcome.left_model}.")
        for violation in outcome.violations:
            print(f"  {violation}")
    if outcome.violations:
        raise typer.Exit(1)
