"""The chosen train: its supervision curves and its cab display."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise

from google.protobuf.json_format import MessageToDict

from robb.console.fleet import Fleet, Train
from robb.console.source import Json
from robb.railway.profile import Profile
from robb.railway.rules import Rules
from robb.railway.trains.curves import Curves
from robb.railway.units import KMH
from robb.v1.cab_pb2 import CabDisplay

CURVES = ("indication", "permitted", "warning", "sbi", "ebi")
CURVE_POINTS = 16
AHEAD_M = 8000.0
MOST_TARGETS = 4

Target = tuple[float, float]
"""A place and the speed there."""


def detail(train: Train, fleet: Fleet, speeds: Profile, rules: Rules) -> Json:
    """`speeds` are the path's limits, with the temporary ones."""
    stock, curves = fleet.stock_of(train), fleet.curves_of(train)
    if stock:
        speeds = Profile.of((at_m, min(mps, stock.max_speed_mps)) for at_m, mps in speeds)
    targets = list(_targets(train, speeds))
    from_m, to_m = train.front_m - AHEAD_M, train.front_m + AHEAD_M
    steps = [(from_m, speeds.at(from_m)), *(s for s in speeds if from_m < s[0] < to_m)]
    top_mps = max(mps for _, mps in steps)
    if curves:
        # The one that the train must brake for first comes first.
        targets.sort(key=lambda t: curves.permitted_mps(t[0], t[1], train.front_m, train.speed_mps))
    return {
        "ceiling": [[round(at_m), round(mps / KMH)] for at_m, mps in steps],
        "curves": [_curves(curves, target, top_mps) for target in targets[:MOST_TARGETS] if curves],
        "cab": _cab(train, curves, speeds, targets, rules)
        | {"max_kmh": round((stock.max_speed_mps if stock else top_mps) / KMH)},
    }


def _targets(train: Train, speeds: Profile) -> Iterator[Target]:
    if (authority := train.authority) is None:
        return
    for before, (at_m, mps) in pairwise(speeds):
        if mps < before[1] and train.front_m < at_m < authority.eoa_m:
            yield at_m, mps
    yield authority.eoa_m, authority.target_speed_mps


def _curves(curves: Curves, target: Target, top_mps: float) -> Json:
    """Each curve as places and speeds, from the target backwards."""
    at_m, target_mps = target
    lines: Json = {name: [] for name in CURVES}
    for step in range(CURVE_POINTS + 1 if target_mps < top_mps else 0):
        mps = target_mps + (top_mps * 1.1 - target_mps) * (step / CURVE_POINTS) ** 1.5
        limits = curves.limits(at_m, target_mps, mps)
        for name, line in lines.items():
            line.append([round(at_m - getattr(limits, f"{name}_m")), round(mps / KMH, 1)])
    return lines


def _by_mode(display: CabDisplay, most_kmh: float) -> Json:
    """What a train shows in the levels and modes that have no authority by radio."""
    ceiling_mps, curve_mps = display.ceiling_speed_mps, display.curve_speed_mps
    if not curve_mps:
        return {}
    permitted_kmh = 0 if display.hides_permitted_speed else min(ceiling_mps, curve_mps) / KMH
    cab: Json = {"permitted_kmh": round(min(permitted_kmh, most_kmh), 1)}
    if display.HasField("target_distance_m"):
        cab["target_m"], cab["target_kmh"] = round(display.target_distance_m), 0
        cab["braking"] = curve_mps < ceiling_mps
    return cab


def _cab(
    train: Train, curves: Curves | None, speeds: Profile, targets: list[Target], rules: Rules
) -> Json:
    """`display` is the train's own `CabDisplay`, which only a simulated field passes on."""
    cab: Json = {"speed_kmh": round(train.speed_mps / KMH, 1), "display": None}
    if display := train.cab:
        cab["display"] = MessageToDict(display, preserving_proto_field_name=True)
    if train.regime == "on-sight":
        cab["permitted_kmh"] = rules.on_sight_kmh
    if not targets:
        return cab | (_by_mode(display, cab.get("permitted_kmh", math.inf)) if display else {})
    front_m = train.front_m + train.bound_m
    ceiling_mps = speeds.lowest(train.front_m - train.bound_m - train.length_m, front_m)
    target = targets[0]
    curve_mps = curves.permitted_mps(*target, front_m, train.speed_mps) if curves else math.inf
    if display and display.ceiling_speed_mps:
        ceiling_mps, curve_mps = display.ceiling_speed_mps, display.curve_speed_mps
    if curves or display:
        cab["permitted_kmh"] = round(min(ceiling_mps, curve_mps) / KMH, 1)
    cab["braking"] = curve_mps < ceiling_mps
    cab["target_m"] = round(max(target[0] - train.front_m, 0))
    cab["target_kmh"] = round(target[1] / KMH)
    return cab
