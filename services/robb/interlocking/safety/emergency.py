"""Rule 16: the dispatcher's way out, where a fault has left locks that no train will release."""

from __future__ import annotations

from collections.abc import Iterator, Set

from robb.interlocking.safety.locking import Locking
from robb.interlocking.safety.movement import Movement, Route
from robb.railway.directives import refusal_id
from robb.v1.directive_pb2 import Directive, Directives
from robb.v1.event_pb2 import Event
from robb.v1.field_pb2 import FieldState


def release_route(
    order: Directive, locking: Locking, occupied: Set[str]
) -> tuple[Event, Directives]:
    """What came of it. The order ends, and another takes its place to detain the train."""
    routes = [
        (movement, route, _objection(order, movement, route, occupied))
        for movement in locking.movements.values()
        for route in movement.routes
        if route.plan.signal == order.signal
    ]
    # On a ladder, the next train has its route while the one before still holds a part of its own.
    fitting = [(movement, route) for movement, route, objection in routes if not objection]
    if not fitting:
        objections = "; ".join(f"train {m.train} {objection}" for m, _, objection in routes)
        return _refused(order, objections or "no route is set from it")
    if len(fitting) > 1:
        return _refused(order, f"it may be meant for {' or '.join(m.train for m, _ in fitting)}")
    [(movement, route)] = fitting
    kind, name = "route-released-by-order", f"{order.id}/{movement.train}"
    event = Event(kind=kind, subject=order.signal, detail=movement.train, warning=True)
    if order.passed:
        locking.advance(movement, route.plan.release_m)
        return event, Directives(ended=[order.id, name])
    locking.unset(movement, route)
    detention = Directive()
    detention.CopyFrom(order)
    detention.id, detention.train = name, movement.train
    return event, Directives(active=[detention], ended=[order.id])


def _refused(order: Directive, reason: str) -> tuple[Event, Directives]:
    event = Event(kind="release-refused", subject=order.signal, detail=reason, warning=True)
    return event, Directives(ended=[order.id])


def _objection(order: Directive, movement: Movement, route: Route, occupied: Set[str]) -> str:
    """Why not, if the track circuits say otherwise than the dispatcher, or cannot say.

    A train that is partly on the points is neither short nor past, and keeps its route.
    """
    plan, said = route.plan, order.HasField("passed")
    if order.passed:
        beyond = plan.beyond is None or not movement.is_clear(
            plan.release_m, movement.reach_m, occupied
        )
        return "" if route.entered and beyond else "has not been seen beyond the route's points"
    if movement.passed_m >= plan.start_m or (plan.start_m == 0 and not movement.is_waiting):
        return "has passed the signal" + ("" if said else "; say if it has passed the points too")
    if route.entered and not said:
        return "may be in the route; say if it is short of the signal or past the points"
    if plan.signal in movement.path.halts_m and not said:
        return "may be foul of the points; say if it is short of their clearance point"
    return ""


def refuse_moves(locking: Locking) -> list[tuple[Event, Directives]]:
    """Of points that a route holds. An order must not wait until its check has grown old."""
    refusals = []
    for movement in locking.movements.values() if locking.restrictions.moved else ():
        for name, branch, _ in (lock for route in movement.routes for lock in route.points()):
            wanted, order = locking.restrictions.moved.get(name, (branch, ""))
            if wanted != branch:
                detail = f"they are locked the other way for train {movement.train}"
                event = Event(kind="move-refused", subject=name, detail=detail, warning=True)
                refusals.append((event, Directives(ended=[order, refusal_id(order)])))
    return refusals


def fulfilled(locking: Locking, field: FieldState) -> Iterator[str]:
    """The ids of the emergency directives that have done their job."""
    restrictions = locking.restrictions
    for name, (branch, directive_id) in restrictions.moved.items():
        if field.points.get(name) == branch:
            yield directive_id
    for train, directive_id in restrictions.removed.items():
        if all(working.train != train for working in field.workings):
            yield directive_id
    for train, detention in restrictions.detained.items():
        movement = locking.movements.get(train)
        has_leave = any(train == name for _, name in (*restrictions.called, *restrictions.on_sight))
        if movement and has_leave and movement.has_had_route(detention.signal):
            yield detention.id
