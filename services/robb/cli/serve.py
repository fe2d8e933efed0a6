"""robb serve"""

from __future__ import annotations

from enum import StrEnum
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from robb.cli.common import Config


class Name(StrEnum):
    CENTRE = "centre"
    ONBOARD = "onboard"
    INTERLOCKING = "interlocking"
    FALLBACK = "fallback"
    CONSOLE = "console"
    FIELD = "field"
    BROKER = "broker"
    STORE = "store"
    ECHO = "echo"


def serve(
    context: typer.Context,
    service: Annotated[Name, typer.Argument(show_default=False)],
    config: Config = None,
    scenario: Annotated[Path | None, typer.Option(help="Gives network, rules and trains.")] = None,
    network: Annotated[
        Path | None, typer.Option(help="A network file, with default rules.")
    ] = None,
    site: Annotated[str | None, typer.Option(help="Prefixes topics and keys. [main]")] = None,
    area: Annotated[
        str | None, typer.Option(help="centre: its area, if there are several.")
    ] = None,
    neighbours: Annotated[str | None, typer.Option(help="centre: AREA=HOST:PORT,...")] = None,
    broker: Annotated[str | None, typer.Option(help="[mqtt://127.0.0.1:1883]")] = None,
    redis: Annotated[str | None, typer.Option(help="[redis://127.0.0.1:6379]")] = None,
    interlocking: Annotated[str | None, typer.Option(help="Its address. [127.0.0.1:7401]")] = None,
    centre: Annotated[str | None, typer.Option(help="console: every centre's address.")] = None,
    simulator: Annotated[str | None, typer.Option(help="console: the field's --listen.")] = None,
    listen: Annotated[
        str | None, typer.Option(help="Where to serve gRPC, MQTT, Redis or the console's page.")
    ] = None,
    http: Annotated[str | None, typer.Option(help="Where to serve health and metrics.")] = None,
    keys: Annotated[Path | None, typer.Option(help="The keyring, from robb keys.")] = None,
    state_file: Annotated[Path | None, typer.Option(help="The interlocking's state.")] = None,
    train: Annotated[str | None, typer.Option(help="onboard: serve this train alone.")] = None,
    feed: Annotated[str | None, typer.Option(help="onboard: its GNSS, a file or a URL.")] = None,
    allow_no_checksum: Annotated[
        bool | None,
        typer.Option("--allow-no-checksum", help="onboard: the feed's NMEA may have none."),
    ] = None,
    fleet: Annotated[Path | None, typer.Option(help="onboard: maps a fleet's JSON feed.")] = None,
    assume_integrity: Annotated[
        bool | None, typer.Option("--assume-integrity", help="onboard: take trains to be whole.")
    ] = None,
    field_map: Annotated[Path | None, typer.Option(help="interlocking: maps real inputs.")] = None,
    shadow: Annotated[
        bool | None, typer.Option("--shadow", help="Watch, and command nothing.")
    ] = None,
    shadow_report: Annotated[Path | None, typer.Option(help="centre: [shadow-SITE.csv]")] = None,
    speed: Annotated[float | None, typer.Option(help="Scales the clock. [1]")] = None,
    tls_ca: Annotated[Path | None, typer.Option(help="The authority to trust.")] = None,
    tls_cert: Annotated[Path | None, typer.Option(help="This service's certificate.")] = None,
    tls_key: Annotated[Path | None, typer.Option(help="Its private key.")] = None,
) -> None:
    """Run one service until SIGTERM.

    Flags override ROBB_* variables, which override the settings file. `field` is the simulated
    railway; `broker` and `store` are the embedded MQTT broker and Redis; `echo` is the
    baseline of `robb load`.
    """
    from robb.wire.address import Address
    from robb.wire.settings import load_settings

    settings = load_settings(config, context.params)
    if service in (Name.BROKER, Name.STORE):
        from robb.launch import embedded

        run, port = (
            (embedded.serve_broker, 1883)
            if service is Name.BROKER
            else (embedded.serve_store, 6379)
        )
        run(Address.parse(settings.listen or str(port)), settings.stop_with_stdin)
        return

    from robb.wire import service as process

    shell = {Name.FIELD: "sim.shell", Name.ECHO: "load.echo"}.get(service, f"{service}.shell")
    process.serve(service.value, settings, import_module(f"robb.{shell}").start)
