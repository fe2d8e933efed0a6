"""Rule 16: the dispatcher's way out, where a fault has left locks that no train will release."""

from __future__ import annotations

from collections.abc import Iterator, Set

from robb.interlocking.safety.locking import Locking
from robb.interlocking.safety.movement import Movement, Route
from robb.v1.directive_pb2 import Directive, Directives
from robb.v1.event_pb2 import Event
from robb.v1.field_pb2 import FieldState


def release_route(
    order: Directive, locking: Locking, occupied: Set[str]
) -> tuple[Event, Directives]:
    """What came of it. The order ends, and another takes its place to detain the train."""
    for movement in locking.movements.values():
        for route in movement.routes:
            if route.plan.signal != order.signal:
                continue
            if refusal := _release(order, movement, route, locking, occupied):
                return _refused(order, f"train {movement.train} {refusal}")
            kind, name = "route-released-by-order", f"{order.id}/{movement.train}"
            event = Event(kind=kind, subject=order.signal, detail=movement.train, warning=True)
            detention = Directive()
            detention.CopyFrom(order)
            detention.id, detention.train = name, movement.train
            if order.passed:
                return event, Directives(ended=[order.id, name])
            return event, Directives(active=[detention], ended=[order.id])
    return _refused(order, "no route is set from it")


def _refused(order: Directive, reason: str) -> tuple[Event, Directives]:
    event = Event(kind="release-refused", subject=order.signal, detail=reason, warning=True)
    return event, Directives(ended=[order.id])


def _release(
    order: Directive, movement: Movement, route: Route, locking: Locking, occupied: Set[str]
) -> str | None:
    """Why not, if the track circuits say otherwise than the dispatcher, or cannot say."""
    plan, said = route.plan, order.HasField("passed")
    beyond = not movement.is_clear(plan.release_m, movement.reach_m, occupied)
    inside = movement.passed_m >= plan.start_m or (plan.start_m == 0 and not movement.is_waiting)
    # Unless the dispatcher says so, only the points' own section can protect a tail on them.
    may_foul = any(piece.clear_m > piece.end_m for piece in plan.exclusive[-1:])
    if inside and may_foul and not said:
        return "may be foul of the points; say if it has passed them"
    if order.passed or (inside and not said):
        if not (route.entered and (beyond or plan.beyond is None)):
            return "has not been seen beyond the route's points"
        locking.advance(movement, plan.release_m)
    elif inside:
        return "has passed the signal"
    elif route.entered and beyond and not said:
        return "may be short of the signal or past the points; say which"
    elif plan.signal in movement.path.halts_m and not said:
        return "may be foul of the points; say if it is short of their clearance point"
    else:
        locking.unset(movement, route)
    return None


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
