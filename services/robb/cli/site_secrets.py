"""robb keys site"""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated

import typer

from robb.cli.common import warn
from robb.errors import InputError


def site(
    folder: Annotated[Path, typer.Argument(help="Where the site's secrets are kept.")],
    scenario: Annotated[Path | None, typer.Option(help="Gives the areas and the trains.")] = None,
    network: Annotated[Path | None, typer.Option(help="Gives the areas.")] = None,
    host: Annotated[
        list[str] | None, typer.Option(help="A name or address of the site from outside.")
    ] = None,
    name: Annotated[str | None, typer.Option("--site", help="As for robb serve. [main]")] = None,
) -> None:
    """Make every secret that a deployment needs: keys, passwords, access rules and TLS.

    Run it again after any change to the folder's keys.yaml. It keeps what is there, remembers its
    options, and renews certificates that have less than 90 days left.
    """
    from robb.formats.networks.reader import read_network
    from robb.formats.scenarios.scenario import load_scenario
    from robb.launch.secrets.folder import update
    from robb.railway.track.areas import names_of

    if scenario and network:
        raise InputError("give either --scenario or --network")
    trains: list[str] = []
    railway = read_network(network)[0] if network else None
    if scenario:
        loaded = load_scenario(scenario)
        railway, trains = loaded.network, [train.id for train in loaded.trains if train.equipped]
    areas = [area for area in names_of(railway) if area] if railway else None
    keyring, too_large = update(folder, trains, areas, host or None, name)
    for secret in too_large:
        warn(f"the Secret {secret} is over the 1 MiB that Kubernetes allows")
    print(f"The secrets are in {folder}. Trains: {len(keyring.trains)}.", file=sys.stderr)
