"""Finds out what became of a `release-route` or a `move-points`, which the interlocking decides."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import NamedTuple

from robb.railway.directives import refusal_id
from robb.v1.centre_pb2 import Status
from robb.v1.directive_pb2 import Directive
from robb.v1.interlocking_pb2 import TrackState

RELEASE_WAIT_S = 10.0
_POLL_S = 0.1


class Release(NamedTuple):
    done: bool | None
    """None if the interlocking has not answered."""
    text: str


_UNANSWERED = Release(
    None, "the interlocking has not answered; the request stands until it is revoked"
)


def await_release(order: Directive, before: TrackState, status: Callable[[], Status]) -> Release:
    """`before` is the state of the track from just before the order was given."""
    give_up_s, answered = time.monotonic() + RELEASE_WAIT_S, False
    while time.monotonic() < give_up_s:
        track = status().track
        if order.id in track.directives.ended:
            # A refusal is looked at twice, as another area's centre may be one state behind.
            if (release := _outcome(order, before, track)).done or answered:
                return release
            answered = True
        time.sleep(_POLL_S)
    return _UNANSWERED


def await_move(order: Directive, status: Callable[[], Status]) -> Release:
    """Points that have failed may never be detected, so it is enough that the order is taken."""
    give_up_s = time.monotonic() + RELEASE_WAIT_S
    while time.monotonic() < give_up_s:
        track = status().track
        if refusal_id(order.id) in track.directives.ended:
            return Release(False, f"points {order.points} are locked the other way for a route")
        known = (*track.directives.ended, *(directive.id for directive in track.directives.active))
        if track.known and order.id in known:
            return Release(True, f"Points {order.points} are ordered to {order.track}.")
        time.sleep(_POLL_S)
    return _UNANSWERED


def _outcome(order: Directive, before: TrackState, after: TrackState) -> Release:
    released, prefix = f"The route from {order.signal} is released.", f"{order.id}/"
    for directive in after.directives.active:
        if directive.id.startswith(prefix):
            detained = f"Directive {directive.id} detains {directive.train} until it has leave."
            return Release(True, f"{released} {detained}")
    held, holding = (
        {route.train for route in track.routes if route.signal == order.signal}
        for track in (before, after)
    )
    if held - holding or any(name.startswith(prefix) for name in after.directives.ended):
        return Release(True, released)
    why = "the interlocking's log says why, under release-refused"
    if not holding:
        return Release(False, f"no route from {order.signal} was seen to be released; {why}")
    kept = f"the route from {order.signal} stays locked for {' and '.join(sorted(holding))}; {why}"
    hint = ". Where the track circuits cannot tell where the train is, give --short or --passed"
    return Release(False, kept if order.HasField("passed") else kept + hint)
