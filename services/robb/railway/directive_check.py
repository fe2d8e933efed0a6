"""Whether a directive makes sense on a network."""

from __future__ import annotations

import math
from typing import NamedTuple

from robb.errors import InputError
from robb.railway import directives as d
from robb.railway.track.elements import SignalKind
from robb.railway.track.network import Network
from robb.railway.units import KMH
from robb.v1.directive_pb2 import Directive, DirectiveKind

MAX_TEXT = 200
MAX_SPANS = 1000


class _Shape(NamedTuple):
    needs: tuple[str, ...]
    allows: tuple[str, ...] = ()


_SHAPES: dict[DirectiveKind.ValueType, _Shape] = {
    d.EMERGENCY_STOP: _Shape((), allows=("train", "spans")),
    d.SPEED_RESTRICTION: _Shape(("spans", "speed_mps")),
    d.BLOCK: _Shape(("spans",)),
    d.SET_ROUTE: _Shape(("signal",), allows=("train",)),
    d.CANCEL_ROUTE: _Shape(("signal",)),
    d.SHORTEN: _Shape(("train", "at_m")),
    d.ON_SIGHT: _Shape(("signal", "train")),
    d.SHUNT: _Shape(("signal", "train")),
    d.RELEASE_ROUTE: _Shape(("signal",)),
    d.MOVE_POINTS: _Shape(("points", "track")),
    d.REMOVE_TRAIN: _Shape(("train",)),
}


def check(directive: Directive, network: Network) -> None:
    """Whatever can be said of a directive without knowing where the trains are."""
    shape = _SHAPES.get(directive.kind)
    if shape is None:
        raise InputError("the directive is of no known kind")
    name = d.kind_name(directive.kind)
    texts: tuple[str, ...] = directive.id, directive.train, directive.signal, directive.reason
    texts += directive.points, directive.track
    if not directive.id or max(map(len, texts)) > MAX_TEXT or len(directive.spans) > MAX_SPANS:
        raise InputError(
            f"a directive has an id, texts of up to {MAX_TEXT} characters "
            f"and up to {MAX_SPANS} spans"
        )
    for key in "train", "signal", "spans", "speed_mps", "at_m", "points", "track":
        given = bool(getattr(directive, key))
        if given != (key in shape.needs) and not (given and key in shape.allows):
            word = {"spans": "track", "speed_mps": "speed"}.get(key, key)
            needs = "needs" if key == "points" else "needs a"
            raise InputError(f"{name} {'takes no' if given else needs} {word}")
    if directive.HasField("passed") and directive.kind != d.RELEASE_ROUTE:
        raise InputError(f"{name} takes no passed")
    if directive.train and directive.spans:
        raise InputError(f"{name} takes a train or a track, not both")
    if directive.speed_mps and not 5 * KMH <= directive.speed_mps <= 600 * KMH:
        raise InputError("the speed must be from 5 to 600 km/h; block the track to stop trains")
    _check_places(directive, network)
    if directive.points:
        _check_branch(directive, network)


def _check_branch(directive: Directive, network: Network) -> None:
    points = network.points.get(directive.points)
    if points is None:
        raise InputError(f"there are no points {directive.points}")
    tracks = [branch.track for branch in points.branches]
    if directive.track not in tracks:
        raise InputError(
            f"points {points.id} lead to {' and '.join(tracks)}, not to {directive.track}"
        )


def _check_places(directive: Directive, network: Network) -> None:
    for span in directive.spans:
        track = network.tracks.get(span.track)
        if track is None:
            raise InputError(f"there is no track {span.track[:MAX_TEXT]}")
        to_m = span.to_m if span.HasField("to_m") else track.length_m
        if not (0 <= span.from_m <= to_m - 1 and to_m <= math.ceil(track.length_m)):
            raise InputError(
                f"{span.from_m:g} to {to_m:g} m is not a part of track {track.id}, "
                f"which is {track.length_m:.0f} m long"
            )
    if directive.signal:
        signal = network.signals.get(directive.signal)
        if signal is None:
            raise InputError(f"there is no signal {directive.signal}")
        if signal.kind is not SignalKind.CONTROLLED and directive.kind != d.ON_SIGHT:
            raise InputError(f"signal {signal.id} is of kind {signal.kind}, and has no route")
