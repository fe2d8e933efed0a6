"""robb braking"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from robb.cli.common import AsJson, console, print_json, table

_NAMES = {
    "indication_m": "Indication",
    "permitted_m": "Permitted",
    "warning_m": "Warning",
    "sbi_m": "Service brake intervention (SBI)",
    "ebi_m": "Emergency brake intervention (EBI)",
    "ebd_m": "Emergency brake deceleration (EBD)",
    "sbd_m": "Service brake deceleration (SBD)",
}


def braking(
    case: Annotated[Path, typer.Argument(help="A braking case file.")], as_json: AsJson = False
) -> None:
    """Work out the ETCS supervision limits before a target."""
    from robb.formats.trains.braking_case import braking_limits

    limits = {key: round(value, 2) for key, value in braking_limits(case)._asdict().items()}
    if as_json:
        print_json(limits)
        return
    rows = table("Limit", ">Before the target")
    for key, name in _NAMES.items():
        if limits[key] or key != "sbd_m":
            rows.add_row(name, f"{limits[key]:,.1f} m")
    console().print(rows)
