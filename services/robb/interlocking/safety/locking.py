"""Sets, locks and releases routes, and locks the direction of each stretch."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Set

from robb.interlocking.safety import deadlock
from robb.interlocking.safety.movement import Cancellation, Movement, Route
from robb.interlocking.safety.plan import Element, RoutePlan
from robb.railway.directives import Restrictions
from robb.railway.rules import Rules
from robb.railway.track.elements import End
from robb.railway.track.fouling import fouling_sections
from robb.railway.track.network import Network
from robb.railway.track.path import Path, Piece
from robb.v1.event_pb2 import Event


class Locking:
    def __init__(self, network: Network, rules: Rules) -> None:
        self._network = network
        self._rules = rules
        self._fouling = fouling_sections(network)
        self._stretch_of = {s: name for name, run in network.stretches.items() for s in run}
        self.restrictions = Restrictions(network)
        self.movements: dict[str, Movement] = {}
        self.locks: dict[str, Movement] = {}
        """The train for which each section is locked."""
        self.queues: dict[str, list[Movement]] = {}
        """The trains in or routed into each element, the foremost first."""
        self.directions: dict[str, int] = {}
        """A stretch keeps its direction until a route turns it."""
        self.left_behind: set[str] = set()
        """Sections that stayed occupied behind an untracked train, and may hold a part of it."""
        self._overdue: list[Movement] = []
        self._one_way = set()
        for track in network.tracks.values():
            if track.one_way:
                for step in network.steps_from(End(track.id, far=False)):
                    if heading := network.heading_of(step):
                        self.directions[heading.stretch] = heading.direction
                        self._one_way.add(heading.stretch)

    def place(self, movement: Movement, front_m: float, occupied: Set[str]) -> None:
        """Takes in a train that is already on the track, with whatever it stands on."""
        movement.pass_to(front_m - movement.length_m)
        movement.placed_in = movement.rear
        movement.routes_set = max(sum(plan.start_m < front_m for plan in movement.plans), 1)
        for element in movement.elements_between(movement.passed_m, movement.reach_m):
            queue = self.queues.setdefault(element.id, [])
            own_m = movement.path.pieces[movement.path.piece_index(front_m)].end_m
            ahead = sum(_rear_on(other, movement.path) >= front_m for other in queue)
            if not (ahead or movement.is_clear(own_m, element.end_m, occupied)):
                ahead = len(queue)
            queue.insert(ahead, movement)
            if element.direction and len(queue) == 1:
                self.directions[element.id] = element.direction
        for plan in movement.plans[: movement.routes_set]:
            route = Route(plan, entered=True)
            route.released = sum(piece.clear_m <= movement.passed_m for piece in plan.exclusive)
            if route.locked and not any(section in self.locks for section in route.locked):
                self.lock(movement, route)

    def withdraw(self, movement: Movement, occupied: Set[str]) -> None:
        """The train has left the area. A part of it may still be foul of points that it held."""
        del self.movements[movement.train]
        for route in movement.routes:
            for piece in route.plan.exclusive[route.released :]:
                del self.locks[piece.section]
                foul = movement.path.pieces_between(
                    max(piece.foul_from_m, movement.passed_m), piece.clear_m
                )
                self.left_behind |= occupied & {p.section for p in foul if not p.junction}
        self._leave(movement, movement.elements)

    def next_into(self, section: str) -> Movement | None:
        """The only train that can be the first to come into a section that is clear."""
        if section in self._network.junctions:
            return self.locks.get(section)
        for movement in self.queues.get(self._stretch_of.get(section, ""), ()):
            index = movement.path.index_of(section)
            if index is not None and movement.rear <= index:
                return movement
        return None

    def has_follower(self, movement: Movement, section: str) -> bool:
        """On the stretch that has this section."""
        return movement in self.queues.get(self._stretch_of.get(section, ""), [])[:-1]

    def is_followed(self, movement: Movement) -> bool:
        """Whether another train may be what occupies the section that holds its `passed_m`."""
        section = movement.path.pieces[movement.rear].section
        if section not in self._network.sections:
            waiting = (other for other in self.movements.values() if other.is_waiting)
            return any(other.path.entry == movement.path.entry for other in waiting)
        queue = self.queues.get(self._stretch_of.get(section, ""), [])
        behind = queue[queue.index(movement) + 1 :][:1] if movement in queue else []
        return any(other.rear + 1 >= (other.path.index_of(section) or 0) for other in behind)

    def advance(self, movement: Movement, rear_m: float) -> None:
        """The train's rear is beyond this place, and so are those of the trains ahead of it."""
        movement.pass_to(rear_m)
        piece = movement.path.pieces[movement.rear]
        queue = self.queues.get(piece.heading.stretch, []) if piece.heading else []
        for other in reversed(queue[: queue.index(movement)] if movement in queue else []):
            index = other.path.index_of(piece.section)
            if index is None or other.rear >= index:
                break
            other.pass_to(other.path.pieces[index].start_m)

    def release(self, movement: Movement) -> Iterator[Event]:
        """Rule 14: frees, section by section, what the train has passed and stands clear of."""
        for route in list(movement.routes):
            exclusive = route.plan.exclusive
            for piece in exclusive[route.released :]:
                if piece.clear_m > movement.passed_m:
                    break
                del self.locks[piece.section]
                route.released += 1
                movement.released_m = piece.clear_m
            if route.released == len(exclusive) and movement.passed_m >= route.plan.release_m:
                movement.routes.remove(route)
                movement.released_m = max(movement.released_m, route.plan.release_m)
                yield Event(kind="route-released", subject=route.plan.signal, detail=movement.train)
        if passed := movement.newly_passed():
            self._leave(movement, passed)

    def cancel_routes(self, occupied: Set[str], now_s: float) -> Iterator[Event]:
        """Rule 8: the signal goes to stop at once, but the locks go only when that is safe."""
        for movement in self.movements.values():
            for route in list(movement.routes):
                plan, directive = route.plan, self.restrictions.held.get(route.plan.signal)
                if directive is None or route.entered:
                    route.cancellation = None
                    continue
                if route.cancellation is None:
                    far = movement.is_clear(plan.call_from_m, plan.start_m, occupied)
                    # A train that has drawn up to a signal that is foul keeps the points.
                    foul = plan.signal in movement.path.halts_m
                    wait_s = 0 if far else math.inf if foul else self._rules.approach_release_s
                    route.cancellation = Cancellation(
                        f"{directive} {movement.train} {now_s}",
                        now_s + wait_s,
                        given_up=not movement.may_hold_authority(plan.start_m),
                    )
                if route.cancellation.given_up and now_s >= route.cancellation.release_s:
                    self.unset(movement, route)
                    yield Event(kind="route-cancelled", subject=plan.signal, detail=movement.train)
                    break

    def _cancellations(self) -> Iterator[Cancellation]:
        routes = (route for movement in self.movements.values() for route in movement.routes)
        return (route.cancellation for route in routes if route.cancellation)

    def give_up(self, cancellation_id: str) -> bool:
        """Whether this is news."""
        for cancellation in self._cancellations():
            if cancellation.id == cancellation_id and not cancellation.given_up:
                cancellation.given_up = True
                return True
        return False

    def next_release_s(self, now_s: float) -> float:
        waiting = self._cancellations() if self.restrictions.held else ()
        times_s = (*(c.release_s for c in waiting), *(m.first_until_s for m in self._overdue))
        return min((time_s for time_s in times_s if time_s > now_s), default=math.inf)

    def unset(self, movement: Movement, first: Route) -> None:
        """Takes back a route, and with it the train's routes beyond."""
        keep = movement.routes.index(first)
        for route in movement.routes[keep:]:
            for section in route.locked:
                del self.locks[section]
        del movement.routes[keep:]
        movement.routes_set = movement.plans.index(first.plan)
        pieces = movement.path.pieces
        movement.front = min(movement.front, movement.rear)
        movement.entered = {i for i in movement.entered if pieces[i].start_m < first.plan.start_m}
        self._leave(movement, [e for e in movement.elements if e.start_m >= first.plan.start_m])

    def fulfilled(self) -> list[str]:
        """The ids of the directives that have done their job."""
        done = []
        for (signal, train), directive in self.restrictions.called.items():
            routes = (
                route
                for movement in self.movements.values()
                if train in ("", movement.train)
                for route in movement.routes
            )
            if any(route.plan.signal == signal and not route.cancellation for route in routes):
                done.append(directive)
        for (signal, train), directive in self.restrictions.on_sight.items():
            if train in self.movements and self.movements[train].has_passed(signal):
                done.append(directive)
        return done

    def set_routes(
        self, occupied: Set[str], read: Set[str], points: Mapping[str, int], now_s: float
    ) -> Iterator[Event]:
        """Automatic route setting. After the dispatcher's, the longest wait is served first."""
        calling, overdue = [], list[Movement]()
        for movement in self.movements.values():
            if plan := self._calls(movement, read):
                since_s = -math.inf if self._is_called(movement, plan) else now_s
                movement.calling_since_s = min(movement.calling_since_s, since_s)
                calling.append(movement)
        for movement in sorted(calling, key=lambda m: m.calling_since_s):
            while (
                (plan := self._calls(movement, read))
                and self._may_set(movement, plan, occupied, points)
                and not self._must_yield(movement, overdue)
            ):
                self._set(movement, plan)
                yield Event(kind="route-set", subject=plan.signal, detail=movement.train)
            self._time_wait(movement, now_s)
            if now_s < movement.first_until_s:
                overdue.append(movement)
        self._overdue = overdue

    def _time_wait(self, movement: Movement, now_s: float) -> None:
        """Rule 15: a train that has waited too long for opposing ones goes first."""
        waited = now_s - movement.calling_since_s >= self._rules.longest_wait_s
        if waited and deadlock.is_opposed(movement, self.queues):
            movement.first_until_s = math.inf
        else:
            # The last of the stream has gone, but its sections are not clear yet.
            clear_s = now_s + self._rules.release_delay_s + 3 * self._rules.unseen_s
            movement.first_until_s = min(movement.first_until_s, clear_s)

    def _must_yield(self, movement: Movement, overdue: list[Movement]) -> bool:
        """Rule 15: a stream one way stops for a train that has waited too long to go the other."""
        if not overdue or movement in self._foul_junctions().values():
            return False
        return any(
            deadlock.can_wait_for(movement, other, self.queues, self._rules) for other in overdue
        )

    def _is_called(self, movement: Movement, plan: RoutePlan) -> bool:
        called, key = self.restrictions.called, (plan.signal, movement.train)
        return key in called or (plan.signal, "") in called or key in self.restrictions.on_sight

    def _calls(self, movement: Movement, read: Set[str]) -> RoutePlan | None:
        """The train's next route, if it is the first train at that signal and is near."""
        plan = movement.next_plan
        if plan is None or plan.signal in self.restrictions.held:
            return None
        if any(route.cancellation for route in movement.routes):
            return None
        restrictions, key = self.restrictions, (plan.signal, movement.train)
        has_leave = key in restrictions.called or key in restrictions.on_sight
        if movement.train in restrictions.detained and not has_leave:
            return None
        if not (self._is_called(movement, plan) or self._is_due(movement, plan, read)):
            return None
        if plan.start_m == 0:
            ahead = self._ahead_at_entry(movement, plan)
        else:
            queue = self._queue_at(movement, plan)
            ahead = queue[: queue.index(movement)] if movement in queue else []
        return plan if all(other.has_passed(plan.signal) for other in ahead) else None

    def _is_due(self, movement: Movement, plan: RoutePlan, read: Set[str]) -> bool:
        """It is near, and has no stop to make first; or it can get no nearer without the route."""
        working, from_m = movement.working, plan.call_from_m
        stop_m = working.hold_m if working.HasField("hold_m") else math.inf
        if (zone_m := movement.zone_before(plan.start_m, self._rules)) is not None:
            from_m = min(from_m, zone_m - (plan.start_m - from_m))
            stop_m = stop_m if stop_m < zone_m else math.inf
        near = not movement.is_clear(max(from_m, movement.passed_m), plan.start_m, read)
        return near and plan.start_m < stop_m

    def _queue_at(self, movement: Movement, plan: RoutePlan) -> list[Movement]:
        """The trains on the element that ends at a route's signal."""
        behind = movement.elements_between(plan.start_m - 1e-3, plan.start_m)
        return self.queues.get(behind[0].id, []) if behind else []

    def _ahead_at_entry(self, movement: Movement, plan: RoutePlan) -> list[Movement]:
        ahead = []
        for other in self.movements.values():
            if other is movement:
                break
            if other.passed_m < 0 and other.plans[0].signal == plan.signal:
                ahead.append(other)
        return ahead

    def _may_set(
        self, movement: Movement, plan: RoutePlan, occupied: Set[str], points: Mapping[str, int]
    ) -> bool:
        if not self.restrictions.barred.keys().isdisjoint(plan.sections):
            return False
        # On the dispatcher's word a route may run over occupied track, but no points move there.
        on_sight = (plan.signal, movement.train) in self.restrictions.on_sight
        if not all(self._is_free(piece, occupied, points, on_sight) for piece in plan.exclusive):
            return False
        for element in movement.elements_between(plan.start_m, plan.reach_m):
            turns = element.direction and self.directions.get(element.id) != element.direction
            if turns and (
                element.id in self._one_way
                or element.id in self.queues
                or not (on_sight or occupied.isdisjoint(self._network.stretches[element.id]))
            ):
                return False
        return not deadlock.opposed(self.movements.values()) or deadlock.may_advance(
            movement, self.queues, self._foul_junctions(), self._rules
        )

    def _foul_junctions(self) -> dict[str, Movement]:
        """A section that was left behind cannot clear before the train now in it has gone on."""
        network = self._network
        return {
            network.section_under(network.points[name]): movement
            for (name, _), sections in (self._fouling.items() if self.left_behind else ())
            for section in sorted(sections & self.left_behind)
            if (movement := self.next_into(section))
        }

    def _is_free(
        self, piece: Piece, occupied: Set[str], points: Mapping[str, int], on_sight: bool
    ) -> bool:
        moved = self.restrictions.moved
        if piece.section in self.locks or any(
            name in moved and moved[name][0] != branch for name, branch in piece.points
        ):
            return False
        if on_sight and all(self.lie(name, points) == branch for name, branch in piece.points):
            return True
        fouled = (s for key in piece.points for s in self._fouling.get(key, ()) if s in occupied)
        return piece.section not in occupied and all(self._is_known(s, occupied) for s in fouled)

    def _is_known(self, section: str, occupied: Set[str]) -> bool:
        """Whether a train is what occupies it: one that keeps its lock until it is clear of the
        points, or that waits short of the clearance point.
        """
        movement = self.next_into(section)
        if movement is None or section in self.left_behind:
            return False
        behind = movement.path.pieces[movement.rear : movement.path.index_of(section)]
        return all(piece.section in occupied for piece in behind)

    def lie(self, name: str, detected: Mapping[str, int]) -> int | None:
        """For a train on sight. Points with no detection lie as a dispatcher has said."""
        moved = self.restrictions.moved
        return detected.get(name, moved[name][0] if name in moved else None)

    def _set(self, movement: Movement, plan: RoutePlan) -> None:
        self.lock(movement, Route(plan))
        movement.routes_set += 1
        movement.calling_since_s, movement.first_until_s = math.inf, -math.inf
        for element in movement.elements_between(plan.start_m, plan.reach_m):
            if movement not in (queue := self.queues.setdefault(element.id, [])):
                queue.append(movement)
            if element.direction:
                self.directions[element.id] = element.direction

    def lock(self, movement: Movement, route: Route) -> None:
        movement.routes.append(route)
        self.locks.update(dict.fromkeys(route.locked, movement))

    def _leave(self, movement: Movement, elements: list[Element]) -> None:
        for element in elements:
            if movement in (queue := self.queues.get(element.id, [])):
                queue.remove(movement)
                if not queue:
                    del self.queues[element.id]


def _rear_on(movement: Movement, path: Path) -> float:
    """Its `passed_m` on another path."""
    shift_m = path.shift_from(movement.path, movement.passed_m)
    if shift_m is None:
        return -math.inf
    return movement.passed_m + shift_m
