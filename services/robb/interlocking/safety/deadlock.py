"""Keeps route setting out of deadlock on two-way track.

As in the banker's algorithm, a route is set only if there is then still some order in which every
train can leave. The search moves one train at a time, either out of the area or to a refuge: a
signal at which it stands clear of every train that comes the other way.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from robb.interlocking.safety.movement import Movement
from robb.railway.rules import Rules

Queues = Mapping[str, Sequence[Movement]]
"""The trains on each element, the foremost first."""
Foul = Mapping[str, Movement]
"""The junctions that no other train can pass until this one has moved on."""


def opposed(movements: Iterable[Movement]) -> bool:
    """Whether any stretch is still needed in both directions."""
    needed = set().union(*map(_headings, movements))
    return any((name, -direction) in needed for name, direction in needed)


def is_opposed(movement: Movement, queues: Queues) -> bool:
    """Whether a train is in, or routed into, a stretch that this one needs the other way."""
    against = _against(movement)
    return any(
        not against.isdisjoint(_headings(other))
        for name, _ in against
        for other in queues.get(name, ())
    )


def can_wait_for(movement: Movement, other: Movement, queues: Queues, rules: Rules) -> bool:
    """Whether it opposes the other, and can stay where it is while every other train leaves."""
    if _against(movement).isdisjoint(_headings(other)):
        return False
    if not movement.routes_set:
        return True
    held = movement.elements_between(movement.passed_m, movement.reach_m)
    wanted = other.elements_between(other.passed_m, other.path.length_m)
    out_of_the_way = {e.id for e in held}.isdisjoint(e.id for e in wanted)
    return out_of_the_way and can_all_leave(queues, rules, staying=movement)


def may_advance(movement: Movement, queues: Queues, foul: Foul, rules: Rules) -> bool:
    """Whether its next route leaves every train a way out.

    If there is none even now, waiting for one would stop every train for good. A foul junction is
    then left to the dispatcher, and failing that the route is set.
    """
    for junctions in (foul, {}) if foul else ({},):
        if can_all_leave(queues, rules, movement, foul=junctions):
            return True
        if can_all_leave(queues, rules, foul=junctions):
            return False
    return True


def can_all_leave(
    queues: Queues,
    rules: Rules,
    advanced: Movement | None = None,
    staying: Movement | None = None,
    foul: Foul | None = None,
) -> bool:
    """`advanced` is given its next route first, and `staying` does not move at all."""
    held = {element: list(queue) for element, queue in queues.items()}
    places = {m: (m.passed_m, m.reach_m) for queue in queues.values() for m in queue}
    in_the_way = {junction: m for junction, m in (foul or {}).items() if m is not advanced}
    if advanced and (plan := advanced.next_plan):
        places[advanced] = advanced.passed_m, plan.reach_m
        for element in advanced.elements_between(plan.start_m, plan.reach_m):
            if advanced not in (queue := held.setdefault(element.id, [])):
                queue.append(advanced)
    search = _Search(held, places, in_the_way, rules)
    while moving := [movement for movement in places if movement is not staying]:
        # Not `any`: every train gets its turn in each round.
        if not sum(map(search.move, moving)):
            return False
    return True


def _headings(movement: Movement) -> set[tuple[str, int]]:
    ahead = movement.elements_between(movement.passed_m, movement.path.length_m)
    return {(e.id, e.direction) for e in ahead if e.direction}


def _against(movement: Movement) -> set[tuple[str, int]]:
    return {(name, -direction) for name, direction in _headings(movement)}


def _stop_m(movement: Movement, at_m: float, rules: Rules) -> float:
    """Where the train is taken to be, when it has to wait for the signal at this place."""
    # Its safe rear holds the locks. Short of a no-stopping zone there is nothing to draw up to.
    doubt_m = rules.max_bound_m if rules.max_drift_mps and not movement.working.unequipped else 0.0
    zone_m = movement.zone_before(at_m, rules)
    return movement.halt_m(at_m) - doubt_m if zone_m is None else zone_m - 2 * doubt_m


def _tail_m(movement: Movement, at_m: float, rules: Rules) -> float:
    """From where it holds the track while it waits there."""
    path, room_m = movement.path, movement.length_m + rules.stopping_margin_m
    at_m = _stop_m(movement, at_m, rules)
    # Without its reports, the points behind are known to be clear only by whole sections.
    index = path.piece_index(at_m - room_m)
    tail_m = path.pieces[index].start_m
    return next((p.start_m for p in path.pieces[:index] if p.clear_m > tail_m), tail_m)


class _Search:
    def __init__(
        self,
        held: dict[str, list[Movement]],
        places: dict[Movement, tuple[float, float]],
        foul: Foul,
        rules: Rules,
    ) -> None:
        self._held = held
        self._foul = foul
        self._places = places
        self._rules = rules
        self._against = {m: _against(m) for m in places}
        self._headings = {m: _headings(m) for m in places}

    def move(self, movement: Movement) -> bool:
        rear_m, front_m = self._places[movement]
        under = movement.elements_between(rear_m, front_m)
        if any(self._held[element.id][0] is not movement for element in under):
            return False
        place = self._best_place(movement, rear_m, front_m)
        if place == (rear_m, front_m):
            return False
        for element in under:
            self._held[element.id].remove(movement)
        if place is None or place[1] > front_m:
            self._foul = {
                name: other for name, other in self._foul.items() if other is not movement
            }
        if place is None:
            del self._places[movement]
        else:
            self._places[movement] = place
            for element in movement.elements_between(*place):
                self._held.setdefault(element.id, []).insert(0, movement)
        return True

    def _is_taken(self, element: str, movement: Movement) -> bool:
        return bool(self._held.get(element)) or self._foul.get(element, movement) is not movement

    def _best_place(
        self, movement: Movement, rear_m: float, front_m: float
    ) -> tuple[float, float] | None:
        """None if the train can leave. Failing a refuge, it draws up to its present signal."""
        blocked_m = next(
            (
                element.start_m
                for element in movement.elements
                if element.start_m >= front_m and self._is_taken(element.id, movement)
            ),
            None,
        )
        if blocked_m is None:
            return None
        wanted = {
            element.id
            for other, (other_rear_m, _) in self._places.items()
            if not self._against[movement].isdisjoint(self._headings[other])
            for element in other.elements_between(other_rear_m, other.path.length_m)
        }
        for plan in reversed(movement.plans):
            if front_m < plan.start_m <= blocked_m:
                place = max(rear_m, _tail_m(movement, plan.start_m, self._rules)), plan.start_m
                if not any(e.id in wanted for e in movement.elements_between(*place)):
                    return place
        return max(rear_m, _tail_m(movement, front_m, self._rules)), front_m
