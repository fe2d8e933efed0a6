"""Brings a railML file's coordinates to WGS 84. Writers differ on which axis comes first."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from robb.errors import InputError
from robb.formats.networks import crs
from robb.formats.networks.coordinates import position
from robb.formats.networks.shapes import Line
from robb.railway.layout.warnings import Warnings
from robb.railway.track import geometry

Pairs = Sequence[tuple[float, float]]

_CLEARLY = 0.005
"""The share of the whole length by which one order must fit better than the other."""


class _Reading(NamedTuple):
    lines: dict[str, Line]
    faults: dict[str, str]
    misfit_m: float


def lines_of(
    pairs: Mapping[str, Pairs],
    code: int,
    east_first: bool,
    lengths_m: Mapping[str, float],
    warnings: Warnings,
) -> dict[str, Line]:
    """By track. The known lengths tell the order of the axes; `east_first` is the usual one."""
    with warnings.or_else("coordinates", "none is used"):
        crs.to_wgs_84(code)
        usual, other = (
            _read(pairs, code, first, lengths_m) for first in (east_first, not east_first)
        )
        margin_m = _CLEARLY * sum(lengths_m.get(name, 0.0) for name in pairs)
        lead = len(usual.lines) - len(other.lines)
        if not lead and abs(usual.misfit_m - other.misfit_m) > margin_m:
            lead = 1 if usual.misfit_m < other.misfit_m else -1
        chosen = other if lead < 0 else usual
        if not chosen.lines:
            raise InputError(next(iter(chosen.faults.values())))
        if lead <= 0:
            axis = "east" if east_first == (lead == 0) else "north"
            near = geometry.describe(next(iter(chosen.lines.values()))[0])
            cause = f"the first number is taken for the {axis}, which puts the track near {near}"
            warnings.add("coordinates", cause)
        for name, fault in chosen.faults.items():
            warnings.add_fault(f"track {name}", fault, "its coordinates are not used")
        return chosen.lines
    return {}


def _read(
    pairs: Mapping[str, Pairs], code: int, east_first: bool, lengths_m: Mapping[str, float]
) -> _Reading:
    convert = crs.to_wgs_84(code)
    lines, faults = {}, {}
    for name, given in pairs.items():
        try:
            ordered = given if east_first else geometry.swapped(given)
            lines[name] = tuple(position(*convert(*pair)) for pair in ordered)
        except InputError as error:
            faults[name] = str(error)
    known = (name for name in lines if name in lengths_m)
    return _Reading(
        lines, faults, sum(abs(geometry.length_m(lines[n]) - lengths_m[n]) for n in known)
    )
