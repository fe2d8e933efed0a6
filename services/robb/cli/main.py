"""The entry point. Each command imports what it needs when it runs, so that --help is quick."""

from __future__ import annotations

import io
import os
import sys
import warnings
from typing import Annotated

import typer

from robb.cli import (
    braking,
    campaign,
    capacity,
    dispatch,
    equipment,
    esc,
    gnss,
    keys,
    load,
    locate,
    network,
    rams,
    replay,
    runtime,
    scenario,
    serve,
    transition,
)
from robb.cli.common import warn
from robb.errors import RobbError

app = typer.Typer(
    help="A moving-block railway control centre.",
    epilog="Exit status: 0 done, 1 a violation or a failed check, 2 bad input.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    scenario.demo,
    scenario.run,
    scenario.sim,
    serve.serve,
    braking.braking,
    runtime.runtime,
    capacity.capacity,
    equipment.equipment,
    rams.rams,
    esc.esc,
    transition.transition,
    campaign.campaign,
    replay.replay,
    load.load,
):
    app.command()(command)
app.add_typer(dispatch.app, name="dispatch")
app.add_typer(keys.app, name="keys")
app.add_typer(network.app, name="network")
gnss.app.command()(locate.locate)
app.add_typer(gnss.app, name="gnss")


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"robb {version('robb')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
    encoding: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The code page of files that are not Unicode, such as windows-1250. "
            "It is guessed otherwise. Also ROBB_ENCODING.",
        ),
    ] = None,
) -> None:
    if encoding is not None:
        from robb.formats.text import ENCODING_VARIABLE, checked_encoding, place

        with place("--encoding"):
            os.environ[ENCODING_VARIABLE] = checked_encoding(encoding)


def main() -> None:
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    os.environ.setdefault("GRPC_ENABLE_FORK_SUPPORT", "0")
    warnings.showwarning = lambda message, *_, **__: warn(str(message))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # The terminal may lack a user's letters.
    try:
        app(prog_name="robb")
    except RobbError as error:
        text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(error))
        print(f"robb: {text}", file=sys.stderr)
        sys.exit(2)
