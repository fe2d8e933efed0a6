"""robb gnss locate"""

from __future__ import annotations

import json
import sys
from collections import Counter
from pathlib import Path
from statistics import median
from typing import Annotated

import typer

from robb.cli.common import warn
from robb.cli.gnss import AllowNoChecksum, DayFirst
from robb.errors import InputError

# Only the track matters here, so a network without signals or speeds may have any.
ANY_BLOCK_M, ANY_SPEED_KMH = 2000.0, 100.0


def locate(
    network: Annotated[Path, typer.Argument(help="A network, in any format that import reads.")],
    log: Annotated[Path, typer.Argument(help="A GNSS log.")],
    route: Annotated[str | None, typer.Option(help="Track ids in order: ID,ID,...")] = None,
    reverse: Annotated[bool, typer.Option("--reverse", help="For a route of one track.")] = False,
    plot: Annotated[Path | None, typer.Option(help="Draw the track, fixes and bound.")] = None,
    allow_no_checksum: AllowNoChecksum = False,
    day_first: DayFirst = None,
    _: Annotated[
        bool, typer.Option("--json", help="The output is JSON lines in any case.")
    ] = False,
) -> None:
    """Print a JSON line for each fix, from that fix and earlier ones only."""
    from robb.formats.gnss.log import read_log
    from robb.formats.networks.reader import read_network
    from robb.formats.text import place
    from robb.onboard.positioning import survey
    from robb.railway.rules import Rules
    from robb.railway.track.path import Path as TrainPath

    railway, warnings = read_network(network, ANY_BLOCK_M, ANY_SPEED_KMH)
    for warning in warnings:
        warn(warning)
    fixes = read_log(log, allow_no_checksum=allow_no_checksum, day_first=day_first, warn=warn)
    usable = [fix for fix in fixes if fix.usable]
    places = [coordinate for track in railway.tracks.values() for coordinate in track.coordinates]
    _check_same_place(log, places, median(f.lon for f in usable), median(f.lat for f in usable))
    if route is None:
        located = list(survey.on_network(fixes, railway.topology, Rules()))
    else:
        with place("--route"):
            path = TrainPath(railway, [t.strip() for t in route.split(",") if t.strip()], reverse)
        located = list(survey.along_path(fixes, path, Rules()))
    if plot:
        from robb.cli.locate_plot import draw

        draw(plot, log.name, railway, fixes, located)

    digits = {"time_s": 3, "bound_m": 2, "route_m": 2, "lon": 8, "lat": 8}
    for result in located:
        line = {
            k: round(v, digits[k]) if isinstance(v, float) else v
            for k, v in result._asdict().items()
        }
        if route is None:
            del line["route_m"]
        print(json.dumps(line))
    for cause in survey.causes_of_loss(fixes, located, Rules()):
        warn(f"{log}: {cause}")
    counts = Counter(result.status for result in located)
    shares = ", ".join(f"{counts[status] / len(located):.1%} {status}" for status in survey.Status)
    print(f"{len(located):,} fixes: {shares}", file=sys.stderr)


def _check_same_place(log: Path, track: list[tuple[float, float]], lon: float, lat: float) -> None:
    def is_near(x: float, y: float) -> bool:
        return any(abs(x - near_x) < 1 and abs(y - near_y) < 1 for near_x, near_y in track)

    if not is_near(lon, lat):
        cause = (
            "latitude and longitude are swapped" if is_near(lat, lon) else "is it the right log?"
        )
        raise InputError(f"{log}: at {lat:.2f} N {lon:.2f} E it is far from the network; {cause}")
