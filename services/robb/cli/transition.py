"""robb transition"""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from robb.cli.common import AsJson
from robb.cli.study import CsvFile, Outputs, ReportFile, check_writable
from robb.errors import InputError

if TYPE_CHECKING:
    from robb.formats.reports.report import Chart


class Variant(StrEnum):
    FIXED = "fixed"
    SWITCHABLE = "switchable"


def transition(
    file: Annotated[Path, typer.Argument(help="A network file with `levels`.")],
    variant: Annotated[
        Variant | None,
        typer.Option(help="Place the groups anew. [fixed, if the file has no groups]"),
    ] = None,
    repeat: Annotated[bool, typer.Option("--repeat", help="Give each order twice.")] = False,
    duplicate: Annotated[bool, typer.Option("--duplicate", help="Duplicate the balises.")] = False,
    virtual: Annotated[
        bool, typer.Option("--virtual", help="Make fixed groups in level 3 virtual.")
    ] = False,
    border: Annotated[str | None, typer.Option(help="Show only the one at this signal.")] = None,
    processing_s: Annotated[float, typer.Option(help="On board: T.")] = 1.5,
    acknowledge_s: Annotated[float, typer.Option(help="For the driver: T_ack.")] = 5,
    session_s: Annotated[float, typer.Option(help="To open a session.")] = 20,
    registration_s: Annotated[float, typer.Option(help="To register with the network.")] = 40,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write the network with its groups.")
    ] = None,
    plan: Annotated[Path | None, typer.Option(help="Draw one border: .png, .svg or .pdf")] = None,
    sequence: Annotated[Path | None, typer.Option(help="Draw its sequence diagram.")] = None,
    report: ReportFile = None,
    csv: CsvFile = None,
    as_json: AsJson = False,
) -> None:
    """Place the balise groups at a network's level borders, or check those that it has."""
    from dataclasses import replace

    from robb.formats.document import suggestion
    from robb.formats.files import writing
    from robb.formats.networks.network_writer import network_text
    from robb.formats.networks.reader import open_network
    from robb.formats.text import place
    from robb.railway.etcs import planning
    from robb.railway.etcs.borders import Timing
    from robb.railway.etcs.checking import inspect
    from robb.studies.transition import results

    timing = Timing(processing_s, acknowledge_s, session_s, registration_s)
    outputs = Outputs(as_json, csv, report)
    outputs.check([file])
    check_writable((csv, report, output, plan, sequence), [file])
    network, _, provenance, _ = open_network(file)
    with place(file):
        if not network.trackside.zones:
            raise InputError("has no `levels`, and so no border; docs/levels.md shows the key")
        if network.trackside.planned or variant or repeat or duplicate or virtual:
            design = planning.Design(
                variant is Variant.SWITCHABLE, repeat, duplicate, virtual, timing
            )
            groups = planning.plan(network, design)
            network.trackside = replace(network.trackside, groups=groups, planned=True)
        layouts, findings = inspect(network, timing)
    names = list(dict.fromkeys(layout.approach.border.signal.id for layout in layouts))
    if border:
        if border not in names:
            raise InputError(
                f"--border: there is none at signal {border}{suggestion(border, names)}"
            )
        layouts = [layout for layout in layouts if layout.approach.border.signal.id == border]
        findings = [finding for finding in findings if finding.border == border]
    elif (plan or sequence) and len(names) != 1:
        raise InputError(
            f"to draw one border, give --border: {', '.join(names[:20]) or 'it has none'}"
        )

    found = results.report(file.name, network, layouts, findings)
    for picture, chart in zip((plan, sequence), found.charts, strict=False):
        if picture:
            _draw(picture, chart)
    outputs.give(found)
    if output:
        with writing(output):
            output.write_text(network_text(network, provenance), encoding="utf-8")
    if any(finding.error for finding in findings):
        raise typer.Exit(1)


def _draw(file: Path, chart: Chart) -> None:
    from robb.cli.plotting import drawing

    with drawing(file, chart.width_in, chart.height_in + 0.3) as figure:
        chart.draw(figure)
        figure.suptitle(chart.caption, x=0.01, ha="left")
