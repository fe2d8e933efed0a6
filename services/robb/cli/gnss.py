"""robb gnss"""

from __future__ import annotations

import json
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from robb.cli.common import warn

if TYPE_CHECKING:
    from robb.railway.fix import Fix

app = typer.Typer(help="Decode and locate GNSS logs.", no_args_is_help=True)

AllowNoChecksum = Annotated[
    bool, typer.Option("--allow-no-checksum", help="Read NMEA sentences that have no checksum.")
]
DayFirst = Annotated[
    bool | None,
    typer.Option(
        "--day-first/--month-first", help="How to read a date like 02/03/2022.", show_default=False
    ),
]


@app.command()
def decode(
    file: Annotated[Path, typer.Argument(help="NMEA, UBX, gpsd's JSON, GPX, CSV or GnssLogger.")],
    allow_no_checksum: AllowNoChecksum = False,
    day_first: DayFirst = None,
    _: Annotated[bool, typer.Option("--json", help="The output is JSON with or without.")] = False,
) -> None:
    """Print one JSON line for each epoch with a position."""
    from robb.formats.gnss.log import read_epochs

    fixes = read_epochs(file, allow_no_checksum=allow_no_checksum, day_first=day_first, warn=warn)
    if not fixes:
        warn(f"{file}: no epoch has a position")
    for fix in fixes:
        line = {
            "time": time_of(fix),
            "lat": round(fix.lat, 9),
            "lon": round(fix.lon, 9),
            "usable": fix.usable,
            "speed_mps": fix.speed_mps and round(fix.speed_mps, 3),
            "sigma_m": fix.sigma_m and round(fix.sigma_m, 3),
        }
        print(json.dumps(line), flush=fix is fixes[-1])


def time_of(fix: Fix) -> str:
    """ISO 8601 in UTC, or only the time of day where the log has no date."""
    seconds = fix.time_s if fix.utc_s is None else fix.utc_s
    moment = datetime.fromtimestamp(0, UTC) + timedelta(milliseconds=round(seconds * 1000))
    day, clock = moment.isoformat(timespec="milliseconds").removesuffix("+00:00").split("T")
    return clock if fix.utc_s is None else f"{day}T{clock}Z"
