"""robb network"""

from __future__ import annotations

import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from robb.cli.common import AsJson, print_json, warn
from robb.errors import InputError

if TYPE_CHECKING:
    from robb.formats.networks.reader import Opened

app = typer.Typer(help="Import, check and draw networks, and find routes.", no_args_is_help=True)

MOST_WARNINGS = 20


def _number(value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):
        raise typer.BadParameter("it should be a number")
    return value


Source = Annotated[
    Path,
    typer.Argument(
        metavar="FILE",
        help="OpenStreetMap (PBF, XML or JSON), railML 2 or 3, RailJSON, GeoJSON "
        "or a network file.",
    ),
]
BlockM = Annotated[
    float | None,
    typer.Option(min=100, callback=_number, help="The longest generated block.  [default: 1500]"),
]
SpeedKmh = Annotated[
    float | None,
    typer.Option(min=5, max=600, callback=_number, help="For track with no speed.  [default: 80]"),
]
Trams = Annotated[bool, typer.Option("--trams", help="Read railway=tram as track too.")]


@app.command("import")
def import_(
    file: Source,
    output: Annotated[Path, typer.Option("--output", "-o", help="The network file to write.")],
    block_m: BlockM = None,
    speed_kmh: SpeedKmh = None,
    aspects: Annotated[int | None, typer.Option(min=3, max=4, help="[default: 3]")] = None,
    trams: Trams = False,
    as_json: AsJson = False,
) -> None:
    """Turn a map or an exchange file into a network file."""
    from robb.formats.files import replace_file, writing
    from robb.formats.networks.network_writer import verified_data
    from robb.formats.networks.reader import open_network
    from robb.formats.text import place

    _protect(file, output)
    opened = open_network(file, block_m, speed_kmh, aspects, importing=True, trams=trams)
    with place(file):
        data = verified_data(opened.network, opened.provenance)
    replace_file(output, data)
    os.umask(umask := os.umask(0))
    with writing(output):
        output.chmod(0o666 & ~umask)
    summary = _summary(opened)
    if as_json:
        print_json({**summary, "warnings": opened.warnings})
        return
    _warn(file, opened)
    print(f"Wrote {output}", *_summary_lines(summary), sep="\n")


@app.command()
def check(
    file: Source,
    block_m: BlockM = None,
    speed_kmh: SpeedKmh = None,
    trams: Trams = False,
    as_json: AsJson = False,
) -> None:
    """Check the topology and the signalling. The exit status is 1 if there are errors."""
    from robb.formats.networks.reader import open_network
    from robb.railway.layout import inspection
    from robb.railway.track.faults import NetworkError

    try:
        opened = open_network(file, block_m, speed_kmh, trams=trams)
    except NetworkError as error:
        errors, warnings = error.faults, []
    else:
        told, wrong = opened.warnings, set(opened.warnings.faults)
        errors = [
            f"{file}: {fault}" for fault in (*told.faults, *inspection.errors(opened.network))
        ]
        read = [w for w in told if w not in wrong] if as_json else told.grouped(faults=False)
        doubts = *read, *inspection.warnings(opened.network)
        warnings = [f"{file}: {doubt}" for doubt in doubts]
    if as_json:
        print_json({"errors": errors, "warnings": warnings})
    else:
        for kind, findings in ("warning", warnings), ("error", errors):
            for finding in findings:
                print(f"{kind}: {_printable(finding)}")
        print(f"{_count(len(errors), 'error')}, {_count(len(warnings), 'warning')}")
    if errors:
        raise typer.Exit(1)


@app.command()
def plot(
    file: Source,
    output: Annotated[Path, typer.Option("--output", "-o", help="A .png, .svg or .pdf file.")],
    around: Annotated[
        str | None, typer.Option(metavar="TRACK", help="Show only what is near this track.")
    ] = None,
    radius_m: Annotated[
        float, typer.Option(min=10, max=1e6, callback=_number, help="With --around.")
    ] = 400,
    block_m: BlockM = None,
    speed_kmh: SpeedKmh = None,
    trams: Trams = False,
) -> None:
    """Draw the tracks with their speeds, and the signals."""
    from robb.cli import network_plot
    from robb.formats.networks.reader import open_network

    _protect(file, output)
    opened = open_network(file, block_m, speed_kmh, trams=trams)
    _point_to_check(file, opened)
    title = "{}: {track_km:,.1f} km of track, {points:,} points, {signals:,} signals"
    network_plot.plot(opened, title.format(file.name, **_summary(opened)), output, around, radius_m)


@app.command()
def route(
    file: Source,
    tracks: Annotated[list[str], typer.Argument(metavar="FROM [VIA]... TO", show_default=False)],
    block_m: BlockM = None,
    speed_kmh: SpeedKmh = None,
    trams: Trams = False,
    as_json: AsJson = False,
) -> None:
    """Print the tracks of the quickest way. With --json, also its sections, points and signals."""
    from robb.formats.networks.reader import open_network, route_over
    from robb.formats.text import place
    from robb.railway.track.path import Path as TrainPath

    opened = open_network(file, block_m, speed_kmh, trams=trams)
    network, marks = opened.network, opened.provenance
    _point_to_check(file, opened)
    with place(file):
        path = TrainPath(network, *route_over(network, tracks))
    if not as_json:
        print(",".join(path.tracks))
        return
    branches = {points.id: points.branches for points in network.topology.points.values()}
    print_json(
        {
            "length_m": round(path.length_m, 2),
            "tracks": path.tracks,
            "reverse": path.reverse,
            "sections": [piece.section for piece in path.pieces if piece.start_m >= 0],
            "points": {p: branches[p][i].track for piece in path.pieces for p, i in piece.points},
            "signals": [signal.id for _, signal in path.signals],
            "generated_signals": [s.id for _, s in path.signals if s.id in marks.generated_signals],
        }
    )


def _warn(file: Path, opened: Opened) -> None:
    lines = opened.warnings.grouped()
    for warning in lines[:MOST_WARNINGS]:
        warn(_printable(f"{file.name}: {warning}"))
    if len(opened.warnings) > min(len(lines), MOST_WARNINGS):
        warn(f"{file.name}: --json lists all {len(opened.warnings):,} warnings")


def _point_to_check(file: Path, opened: Opened) -> None:
    if count := len(opened.warnings):
        found = f"{_count(count, 'finding')} on how it is read"
        warn(_printable(f"{file.name}: `robb network check` lists {found}"))


def _protect(file: Path, output: Path) -> None:
    from robb.formats.files import writing

    with writing(output):
        if output.exists() and not output.is_file():
            raise InputError(f"{output}: cannot be written: it is not a plain file")
        if output.exists() and file.exists() and output.samefile(file):
            raise InputError(f"{output}: is the input; write to another file")


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _summary(opened: Opened) -> dict[str, Any]:
    from robb.railway.track import geometry

    network, marks = opened.network, opened.provenance
    tracks = network.tracks.values()

    def km(assumption: str = "") -> float:
        chosen = (t for t in tracks if not assumption or assumption in marks.assumed.get(t.id, ()))
        return round(sum(track.length_m for track in chosen) / 1000, 3)

    drawn = [
        track.coordinates[0] for track in tracks if not geometry.is_schematic(track.coordinates)
    ]
    return {
        "format": opened.format,
        "track_km": km(),
        "tracks": len(tracks),
        "points": len(network.topology.points),
        "signals": len(network.signals),
        "sections": len(network.sections),
        "generated": {
            "signals": len(marks.generated_signals),
            "sections": len(marks.generated_sections),
        },
        "assumed": {
            "speed_km": km("speed"),
            "gradient_km": km("gradient"),
            "coordinates_km": km("coordinates"),
            "length_km": km("length"),
            "points": len(marks.assumed_points),
        },
        "left_out": marks.left_out,
        "near": geometry.describe(sorted(drawn)[len(drawn) // 2]) if drawn else None,
        "entry_tracks": sorted({end.track for end in network.entries}),
        "credit": marks.credit,
    }


def _summary_lines(summary: dict[str, Any]) -> list[str]:
    generated, assumed = summary["generated"], summary["assumed"]
    near = f", near {summary['near']}" if summary["near"] else ""
    lines = [
        f"  track     {summary['track_km']:,.1f} km in {_count(summary['tracks'], 'track')}{near}",
        f"  points    {summary['points']:,}, of which {assumed['points']:,} assumed",
        *(
            f"  {key:<9} {summary[key]:,}, of which {generated[key]:,} generated"
            for key in ("signals", "sections")
        ),
        *(
            f"  assumed   {what} on {assumed[key]:,.1f} km"
            for key, what in (
                ("speed_km", "the speed"),
                ("gradient_km", "level track"),
                ("coordinates_km", "coordinates"),
                ("length_km", "the length"),
            )
            if assumed[key]
        ),
        *(f"  left out  {kind}: {len(ids):,}" for kind, ids in summary["left_out"].items()),
    ]
    return [*lines, f"  data      {_printable(summary['credit'])}"] if summary["credit"] else lines
