"""Checks a dispatcher's command, and works out the directives that follow from it."""

from __future__ import annotations

import math
from collections.abc import Iterator

from robb.centre.safety.fleet import Fleet
from robb.centre.safety.session import Session
from robb.centre.safety.track import TrackView
from robb.errors import InputError
from robb.railway import directives as d
from robb.railway.directive_check import MAX_TEXT, check
from robb.railway.track.network import Network
from robb.railway.units import KMH
from robb.v1.directive_pb2 import Command, Directive, Directives

BRAKING_MPS2, BRAKING_DELAY_S = 0.5, 10.0
"""For a train that does not say how it brakes."""
REACTION_S = 3.0
STANDING_MPS = 5 * KMH
"""Above the noise in a receiver's speed."""


def apply(
    command: Command, directives: Directives, network: Network, fleet: Fleet, trains: set[str]
) -> Directives:
    """`trains` are those in the area. Raises `InputError` with the reason for a refusal."""
    active = {directive.id: directive for directive in directives.active}
    action = command.WhichOneof("action")
    if action == "confirm":
        return d.merged(directives, Directives(confirmed=True))
    if action == "revoke":
        if command.revoke not in active and command.revoke not in directives.ended:
            raise InputError(f"there is no directive {command.revoke[:MAX_TEXT]}")
        detentions = (name for name in active if name.startswith(f"{command.revoke}/"))
        return d.without(directives, [command.revoke, *detentions])
    if action != "give":
        raise InputError("the command says nothing")

    directive = Directive()
    directive.CopyFrom(command.give)
    directive.given_by = command.given_by
    if active.get(directive.id) == directive or directive.id in directives.ended:
        return directives
    if directive.id in active:
        raise InputError(f"the id {directive.id} has been used")
    if len(active) >= d.MAX_ACTIVE and directive.kind not in (d.EMERGENCY_STOP, *d.MAKE_SURE):
        raise InputError(f"{d.MAX_ACTIVE} directives are in force already")
    check(directive, network)
    if directive.train and directive.train not in trains and directive.train not in fleet.sessions:
        raise InputError(f"there is no train {directive.train} in the area")
    session = fleet.sessions.get(directive.train)
    if session and directive.signal not in ("", *(signal.id for _, signal in session.path.signals)):
        raise InputError(f"signal {directive.signal} is not on the route of train {session.train}")
    if directive.kind == d.SHORTEN:
        _check_shortening(directive, fleet)
    if directive.kind == d.SET_ROUTE:
        holds = (h for h in active.values() if h.kind == d.CANCEL_ROUTE)
        directives = d.without(directives, [h.id for h in holds if h.signal == directive.signal])
    return d.merged(directives, Directives(active=[directive]))


def _check_shortening(directive: Directive, fleet: Fleet) -> None:
    train = fleet.sessions.get(directive.train)
    if train is None or not train.grant.held.sequence:
        raise InputError(f"train {directive.train} holds no authority")
    if not train.where.greatest_m < directive.at_m < train.path.length_m:
        raise InputError(
            f"{directive.at_m:g} m is not between the train, at {train.where.front_m:.0f} m, "
            f"and the end of its route, at {train.path.length_m:.0f} m"
        )


def check_release(command: Command, track: TrackView, fleet: Fleet, now_s: float) -> None:
    """The dispatcher has made sure of the train, but its reports may say otherwise."""
    order = command.give
    if order.kind != d.RELEASE_ROUTE:
        return
    routes = [route for route in track.state.routes if route.signal == order.signal]
    not_past = []
    for route in routes:
        train = fleet.sessions.get(route.train)
        if train is None or not train.is_located(now_s):
            continue
        where = train.where
        if where.speed_mps > STANDING_MPS and not order.passed:
            speed_kmh = where.speed_mps / KMH
            raise InputError(
                f"train {route.train} is moving, at {speed_kmh:.0f} km/h; stop it first"
            )
        ends_m = [piece.end_m for piece in train.path.pieces if piece.section in route.locked]
        if train.is_tracked(now_s) and where.greatest_m - where.length_m < max(ends_m, default=0):
            not_past.append(route.train)
    if order.passed and not_past and len(not_past) == len(routes):
        raise InputError(f"train {not_past[0]} reports that it has not left the points' section")


def too_late(
    command: Command, network: Network, fleet: Fleet, now_s: float
) -> Iterator[tuple[Session, str]]:
    """Each reporting train that its service brake cannot slow in time for a new directive."""
    if not command.give.spans:
        return
    order = d.Restrictions(network, [command.give])
    for train in fleet.sessions.values():
        where, mission = train.where, train.mission
        if not train.is_located(now_s) or where.speed_mps <= command.give.speed_mps + KMH:
            continue
        lost = where.speed_mps**2 - command.give.speed_mps**2
        delay_s = (mission.braking_delay_s or BRAKING_DELAY_S) + REACTION_S
        needs_m = where.speed_mps * delay_s + lost / (2 * (mission.braking_mps2 or BRAKING_MPS2))
        places = order.places_on(train.path)
        at_m = min((a for a, b in places if b > where.least_m - where.length_m), default=math.inf)
        if (room_m := at_m - where.greatest_m) < needs_m:
            yield (
                train,
                f"train {train.train} cannot comply: at {where.speed_mps / KMH:.0f} km/h it needs "
                f"{needs_m:,.0f} m to brake, and has {max(room_m, 0):,.0f} m",
            )


def describe(command: Command) -> str:
    if command.HasField("give"):
        return f"gave {command.give.id}: {d.describe(command.give)}"
    return f"revoked {command.revoke}" if command.revoke else "confirmed the directives"
