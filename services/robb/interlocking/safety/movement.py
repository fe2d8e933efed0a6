"""One train as the interlocking knows it: the routes set for it, and how far it has come."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Set
from dataclasses import dataclass
from functools import lru_cache

from robb.errors import InputError
from robb.interlocking.safety.plan import Element, RoutePlan, elements_of, plans_of
from robb.railway.etcs.course import course_of
from robb.railway.rules import Rules
from robb.railway.track.network import Network
from robb.railway.track.path import Path
from robb.v1.field_pb2 import Working

_path = lru_cache(1024)(Path)
"""Many trains take the same way."""


@dataclass(slots=True)
class Cancellation:
    """A cancelled route stays locked until no train can still be running towards it."""

    id: str
    release_s: float
    """Approach locking: by then a driver who saw the signal at proceed has stopped."""
    given_up: bool
    """The train is known to hold no authority over it."""


@dataclass(slots=True)
class Route:
    """A route that is set. It is open until entered, and gone once its last section is released."""

    plan: RoutePlan
    entered: bool = False
    released: int = 0
    cancellation: Cancellation | None = None

    def points(self) -> Iterator[tuple[str, int, str]]:
        """The points that it still locks, each with its branch and its section."""
        for piece in self.plan.exclusive[self.released :]:
            for name, branch in piece.points:
                yield name, branch, piece.section

    @property
    def locked(self) -> list[str]:
        return [piece.section for piece in self.plan.exclusive[self.released :]]


class Movement:
    def __init__(self, working: Working, network: Network) -> None:
        """Raises `InputError` if the working makes no sense on this network."""
        self.working = working
        self.train = working.train
        self.path = path = _path(network, tuple(working.tracks), working.reverse)
        self.length_m = working.length_m
        if not (path.entry or working.HasField("start_m")):
            raise InputError("it does not start at an entry signal")
        if not (0 < working.length_m < math.inf and 0 < working.max_speed_mps < math.inf):
            raise InputError("its length and speed must be above 0")
        if not 0 <= working.start_m <= path.length_m:
            raise InputError("it starts outside its route")
        self.elements = elements_of(path)
        self._starts = [element.start_m for element in self.elements]
        self._ends = [element.end_m for element in self.elements]
        self.plans = plans_of(path, working.max_speed_mps)
        self._plan_at = {plan.signal: i for i, plan in enumerate(self.plans)}
        self.routes: list[Route] = []
        self.routes_set = 0
        self._left = 0
        self.passed_m = -math.inf
        """The rear is known to be beyond this place."""
        self.rear = 0
        """The index of the piece that holds `passed_m`. Its section always counts as occupied."""
        self.entered: set[int] = set()
        """The pieces from there on that turned occupied when it was the next train to come."""
        self.front = 0
        """The index of a piece that its front has reached. It matters while `rear` lags behind."""
        self.unseen = 0.0, -math.inf
        """How far it can have run while the field was silent, and up to where."""
        self.placed_in: int | None = None
        """The piece of its rear, if it was put on the line."""
        self.ran_through = -2
        """The last piece that turned occupied and then clear as if it had run through."""
        self.passages: dict[int, float] = {}
        """Such pieces that would free a lock, each with the time from which it may."""
        self.reported_s = self.lost_until_s = self.released_m = -math.inf
        self.calling_since_s = math.inf
        self.first_until_s = -math.inf
        """It has waited too long, so opposing trains yield to it until then."""

    @property
    def is_waiting(self) -> bool:
        """It is outside its entry signal."""
        return not (self.working.underway or self.working.HasField("start_m"))

    @property
    def next_plan(self) -> RoutePlan | None:
        return self.plans[self.routes_set] if self.routes_set < len(self.plans) else None

    @property
    def reach_m(self) -> float:
        """How far the routes set so far lead."""
        return self.plans[self.routes_set - 1].reach_m if self.routes_set else 0.0

    @property
    def first_lock_m(self) -> float:
        """Where the first section starts that is locked for it, and that it is not clear of."""
        locked = (piece for route in self.routes for piece in route.plan.exclusive)
        return next((p.start_m for p in locked if p.clear_m > self.passed_m), math.inf)

    def elements_between(self, from_m: float, to_m: float) -> list[Element]:
        return self.elements[bisect_right(self._ends, from_m) : bisect_left(self._starts, to_m)]

    def newly_passed(self) -> list[Element]:
        """The elements that the rear has left since this was last asked."""
        before, self._left = self._left, bisect_right(self._ends, self.passed_m)
        return self.elements[before : self._left]

    def may_hold_authority(self, at_m: float) -> bool:
        """By radio, over this place. A signal at stop then need not stop it."""
        return not self.working.unequipped and course_of(self.path).is_near_radio(at_m)

    def halt_m(self, signal_m: float) -> float:
        """Where it waits for the signal at this place: there, or at a clearance point before it."""
        signal = self.path.pieces[self.path.piece_index(signal_m)].signal
        return min(self.path.halts_m.get(signal.id, signal_m), signal_m) if signal else signal_m

    def zone_before(self, signal_m: float, rules: Rules) -> float | None:
        """The start of the no-stopping zone that its MA would end at, and not at that signal."""
        if self.working.unequipped or not self.path.no_stopping:
            return None
        halt_m = self.halt_m(signal_m)
        at_m = self.path.short_of_no_stopping(halt_m, self.length_m + rules.stopping_margin_m)
        return at_m if at_m < halt_m else None

    def has_had_route(self, signal: str) -> bool:
        return self._plan_at.get(signal, self.routes_set) < self.routes_set

    def has_passed(self, signal: str) -> bool:
        i = self._plan_at.get(signal, self.routes_set)
        return i < self.routes_set and self.passed_m >= self.plans[i].start_m

    def continues_as(self, working: Working | None) -> bool:
        """False if the train has gone, even where a new one has taken its id."""
        # Whole messages compare far more quickly than their lists do.
        return working is not None and (
            working == self.working
            or (working.tracks == self.working.tracks and working.underway >= self.working.underway)
        )

    def is_clear(self, from_m: float, to_m: float, occupied: Set[str]) -> bool:
        for piece in self.path.pieces_between(from_m, to_m):
            if piece.section in occupied and piece.end_m > from_m and piece.start_m < to_m:
                return False
        return True

    def pass_to(self, rear_m: float) -> None:
        """The one way in which `passed_m` changes. It never goes back."""
        if rear_m > self.passed_m:
            self.passed_m, self.rear = rear_m, self.path.piece_index(rear_m)
            self.entered = {index for index in self.entered if index >= self.rear}

    def reach(self, index: int) -> None:
        """Its front has come as far as this piece."""
        self.front = max(self.front, index)

    def is_reporting(self, rules: Rules, now_s: float) -> bool:
        """A centre tracks it, and has lately spoken for it."""
        return now_s - self.reported_s <= rules.stale_s

    def would_free(self, rear_m: float) -> bool:
        """Whether a rear at this place has left a section, or cleared points, since `passed_m`."""
        clear_m = (p.clear_m for route in self.routes for p in route.plan.exclusive)
        return self.path.piece_index(rear_m) > self.rear or any(
            self.passed_m < at_m <= rear_m for at_m in clear_m
        )

    def may_have_entered(self, index: int, occupied: Set[str], unseen_s: float) -> bool:
        """Whether it can have come from an occupied section, unseen in any between."""
        pieces = self.path.pieces
        start_m = pieces[index].start_m
        from_m = max(start_m - self.working.max_speed_mps * unseen_s, self.passed_m)
        if self.working.HasField("start_m") and start_m < self.working.start_m:
            return False  # It was put there, and did not come in over the border.
        return start_m < self.reach_m and (
            index == self.rear or not self.is_clear(from_m, start_m, occupied)
        )

    def may_have_left(self, index: int, occupied: Set[str]) -> bool:
        """Whether it can have run through this piece already, though `passed_m` is short of it."""
        piece, (run_m, to_m) = self.path.pieces[index], self.unseen
        unseen = piece.end_m - piece.start_m <= run_m and piece.end_m < to_m
        seen = index < self.front or any(other >= index for other in self.entered)
        return (seen or unseen) and not self.is_clear(piece.end_m, self.reach_m, occupied)

    def onward_m(self, index: int, has_shown: Callable[[str], bool], lost: bool) -> float | None:
        """Where it is, if it has left this piece. None if it has nowhere else to be.

        That is the next section, or one that it has been seen to reach. If it is `lost`, as after
        a silence of the field, it may be anywhere that its routes lead.
        """
        pieces = self.path.pieces
        last = len(pieces) if lost else max([index, *self.entered]) + 1
        ahead = (p for p in pieces[index + 1 : last + 1] if p.start_m < self.reach_m)
        return next((piece.start_m for piece in ahead if has_shown(piece.section)), None)

    def is_seen_clear_of_rear(self) -> bool:
        """Whether its front has been seen so far on that its tail has left the rear's section."""
        pieces = self.path.pieces
        clear_m = pieces[self.rear].end_m + self.length_m
        return any(pieces[index].start_m >= clear_m for index in self.entered)

    def note_entries(self, occupied: Set[str], missed: bool) -> None:
        """A route is entered on any sign of the train, and is open again if that proves false."""
        for route in self.routes:
            plan = route.plan
            if self.passed_m >= plan.start_m or (plan.start_m == 0 and self.working.underway):
                route.entered = True
            elif self.is_clear(plan.start_m, self.reach_m, occupied):
                route.entered = False
            else:
                seen = (self.path.pieces[index].start_m >= plan.start_m for index in self.entered)
                first = (piece.section in occupied for piece in plan.exclusive[:1])
                route.entered |= missed or any(first) or any(seen)
