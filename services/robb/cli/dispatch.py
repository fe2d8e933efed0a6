"""robb dispatch"""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from robb.cli.common import AsJson, Config, console, print_json, table, warn
from robb.errors import InputError

if TYPE_CHECKING:
    from robb.v1.centre_pb2 import Status
    from robb.v1.directive_pb2 import Command, Directive
    from robb.wire.dispatcher import Dispatcher

app = typer.Typer(no_args_is_help=True)

Track = Annotated[str, typer.Argument(help="A track id. That of a line scenario is `line`.")]
FromM = Annotated[float, typer.Option(help="From the start of the track.")]
ToM = Annotated[float | None, typer.Option(help="[the end of the track]")]
Reason = Annotated[str, typer.Option(help="For the journal.")]
SHORTENING_WAIT_S = 10.0


@app.callback()
def _options(
    context: typer.Context,
    config: Config = None,
    centre: Annotated[str | None, typer.Option(help="HOST:PORT,HOST:PORT [127.0.0.1:7402]")] = None,
    tls_ca: Annotated[Path | None, typer.Option(help="The authority to trust.")] = None,
) -> None:
    """Give a dispatcher's commands to a running centre.

    The token comes from ROBB_TOKEN or the settings file. A command that gives a directive prints
    its id, which `revoke` takes.
    """
    context.obj = config, {"centre": centre, "tls_ca": tls_ca}


def _dispatcher(context: typer.Context) -> Dispatcher:
    from robb.wire.dispatcher import Dispatcher
    from robb.wire.settings import load_settings

    return Dispatcher(load_settings(*context.obj))


def _fail(text: str) -> typer.Exit:
    print(f"robb: {text}", file=sys.stderr)
    return typer.Exit(1)


def _send(context: typer.Context, command: Command) -> None:
    result = _dispatcher(context).send(command)
    if result.refusal:
        raise InputError(f"the centre refused: {result.refusal}")
    for warning in result.warnings:
        warn(warning)


def _give(context: typer.Context, kind: str, **fields: Any) -> Directive:
    import secrets

    from robb.railway.directives import MAKE_SURE
    from robb.v1.directive_pb2 import Command, Directive

    name = secrets.token_hex(4)
    directive = Directive(id=name, kind=f"DIRECTIVE_KIND_{kind}", **fields)  # type: ignore[arg-type]
    if condition := MAKE_SURE.get(directive.kind):
        print(f"This is an emergency command. Make sure that {condition}.", file=sys.stderr)
    _send(context, Command(give=directive))
    print(name)
    return directive


@app.command()
def stop(
    context: typer.Context,
    train: Annotated[str | None, typer.Option(help="Stop this train.")] = None,
    track: Annotated[list[str] | None, typer.Option(help="Stop trains on these tracks.")] = None,
    from_m: FromM = 0,
    to_m: ToM = None,
    everything: Annotated[bool, typer.Option("--all", help="Stop the whole site.")] = False,
    reason: Reason = "",
) -> None:
    """Emergency stop for a train, for some track, or for the whole site."""
    if bool(train) + bool(track) + everything != 1:
        raise InputError("give one of --train, --track and --all")
    spans = [{"track": name, "from_m": from_m, "to_m": to_m} for name in track or ()]
    _give(context, "EMERGENCY_STOP", train=train, spans=spans, reason=reason)


@app.command()
def restrict(
    context: typer.Context,
    track: Track,
    speed_kmh: float,
    from_m: FromM = 0,
    to_m: ToM = None,
    reason: Reason = "",
) -> None:
    """Set a temporary speed restriction."""
    from robb.railway.units import KMH

    spans = [{"track": track, "from_m": from_m, "to_m": to_m}]
    _give(context, "SPEED_RESTRICTION", spans=spans, speed_mps=speed_kmh * KMH, reason=reason)


@app.command()
def block(
    context: typer.Context, track: Track, from_m: FromM = 0, to_m: ToM = None, reason: Reason = ""
) -> None:
    """Keep trains out of a track, or a part of one."""
    _give(context, "BLOCK", spans=[{"track": track, "from_m": from_m, "to_m": to_m}], reason=reason)


@app.command()
def set_route(
    context: typer.Context,
    signal: str,
    train: Annotated[str | None, typer.Option(help="[the next train]")] = None,
    reason: Reason = "",
) -> None:
    """Set the route from a signal, ahead of other trains, as soon as that is safe."""
    _give(context, "SET_ROUTE", signal=signal, train=train, reason=reason)


@app.command()
def cancel_route(context: typer.Context, signal: str, reason: Reason = "") -> None:
    """Hold a signal at stop, and release its route as soon as that is safe."""
    _give(context, "CANCEL_ROUTE", signal=signal, reason=reason)


@app.command()
def on_sight(context: typer.Context, train: str, signal: str, reason: Reason = "") -> None:
    """Let a train pass a signal at stop, on sight."""
    _give(context, "ON_SIGHT", train=train, signal=signal, reason=reason)


@app.command()
def shunt(context: typer.Context, train: str, signal: str, reason: Reason = "") -> None:
    """Set a train's route from a signal as a shunt route, and show Ms2."""
    _give(context, "SHUNT", train=train, signal=signal, reason=reason)


@app.command()
def shorten(context: typer.Context, train: str, at_m: float, reason: Reason = "") -> None:
    """Ask a train to end its authority at a place on its route. Exit status 1 unless it agrees."""
    import time

    name = _give(context, "SHORTEN", train=train, at_m=at_m, reason=reason).id
    give_up_s = time.monotonic() + SHORTENING_WAIT_S
    while time.monotonic() < give_up_s:
        state = _dispatcher(context).status()
        if name in state.directives.ended:
            raise _fail(f"train {train} cannot brake for {at_m:g} m, and keeps its authority")
        if any(t.train == train and t.held.eoa_m <= at_m for t in state.trains):
            return
        time.sleep(0.1)
    raise _fail(f"train {train} has not answered; the request stands until it is revoked")


@app.command()
def release_route(
    context: typer.Context,
    signal: str,
    passed: Annotated[
        bool | None,
        typer.Option(
            "--passed/--short",
            help="The whole train is past the points, or short of the signal. "
            "Needed where the track circuits cannot tell.",
        ),
    ] = None,
    reason: Reason = "",
) -> None:
    """Emergency: free the route from a signal at once. Exit status 1 unless it is freed.

    First make sure that the train stands, and its driver knows not to move; if it is said to be
    short or past, all of it is clear of the points and of their section. Unless it has passed the
    points, the train is then detained until it has leave.
    """
    from robb.wire.release import await_release

    dispatcher = _dispatcher(context)
    before = dispatcher.status().track
    order = _give(context, "RELEASE_ROUTE", signal=signal, passed=passed, reason=reason)
    done, text = await_release(order, before, dispatcher.status)
    if not done:
        raise _fail(text)
    print(text, file=sys.stderr)


@app.command()
def move_points(
    context: typer.Context,
    points: str,
    track: Annotated[str, typer.Argument(help="The track of the branch to throw them to.")],
    reason: Reason = "",
) -> None:
    """Emergency: throw points whose section reads occupied. Exit status 1 if a route holds them.

    First make sure that no vehicle is in the section of the points, or foul of them.
    """
    from robb.wire.release import await_move

    order = _give(context, "MOVE_POINTS", points=points, track=track, reason=reason)
    done, text = await_move(order, _dispatcher(context).status)
    if not done:
        raise _fail(text)


@app.command()
def remove_train(context: typer.Context, train: str, reason: Reason = "") -> None:
    """Emergency: free all that a train held, and end its session.

    First make sure that every vehicle of the train is off the line.
    """
    _give(context, "REMOVE_TRAIN", train=train, reason=reason)


@app.command()
def revoke(context: typer.Context, directive: str) -> None:
    """End a directive."""
    from robb.v1.directive_pb2 import Command

    _send(context, Command(revoke=directive))
    print(f"Directive {directive} has ended.", file=sys.stderr)


@app.command()
def confirm(context: typer.Context) -> None:
    """Vouch that the directives are complete, and so let held traffic go."""
    from robb.v1.directive_pb2 import Command

    _send(context, Command(confirm=True))
    print("The directives are confirmed, and traffic may run.", file=sys.stderr)


@app.command()
def status(context: typer.Context, as_json: AsJson = False) -> None:
    """Show the trains, the routes and the directives in force."""

    from google.protobuf.json_format import MessageToDict

    state = _dispatcher(context).status()
    if as_json:
        print_json(MessageToDict(state, preserving_proto_field_name=True))
    else:
        _show(state)


def _show(state: Status) -> None:
    from robb.railway.directives import describe
    from robb.railway.units import KMH

    print(f"Epoch {state.epoch}")
    if not state.track.known:
        print("The state of the track is not known.")
    if not state.directives.confirmed:
        print("Traffic is held. Give any missing directives again, then: robb dispatch confirm")
    rows = table("Train", "Tracked", ">Front m", ">km/h", ">EoA m", "Limited by", "Routes from")
    reporting = {train.train: train for train in state.trains}
    for name in dict.fromkeys([*state.track.trains, *reporting]):
        cells = ["no", "", "", "", ""]
        if (train := reporting.get(name)) and train.tracked:
            position = train.position
            cells[:3] = "yes", f"{position.front_m:,.0f}", f"{position.speed_mps / KMH:.0f}"
        if train and train.held.sequence:
            cells[3:] = f"{train.held.eoa_m:,.0f}", train.authority.limited_by
        rows.add_row(
            name, *cells, " ".join(r.signal for r in state.track.routes if r.train == name)
        )
    console().print(rows)
    for directive in state.directives.active:
        reason = f" ({directive.reason})" if directive.reason else ""
        print(f"{directive.id}: {describe(directive)}, by {directive.given_by}{reason}")
