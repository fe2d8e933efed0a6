"""The centre's view of the track: the interlocking's state, and when each section changed."""

from __future__ import annotations

import math

from robb.railway.rules import Rules
from robb.v1.interlocking_pb2 import Cancellation, TrackState


class TrackView:
    def __init__(self, rules: Rules) -> None:
        self._stale_s, self._dropout_s = rules.stale_s, rules.loss_of_shunt_s + 0.5
        self.state = TrackState()
        self._known_until_s = -math.inf
        self.heard_s = -math.inf
        self.all_at_stop = True
        self.epoch = 0
        """The highest that the interlocking has heard."""
        self.occupied: frozenset[str] = frozenset()
        """The sections that are not believed clear."""
        self.reading: frozenset[str] = frozenset()
        """Those of them that read occupied."""
        self.directions: dict[str, int] = {}
        self.routes: set[tuple[str, str]] = set()
        """Each locked route, as its signal and its train."""
        self.locks: dict[str, str] = {}
        """The train for which each section is locked."""
        self.entered: list[str] = []
        """The trains that have entered a route and not yet released it."""
        self.cancellations: list[Cancellation] = []
        self.cancelled_s: dict[str, float] = {}
        """Since when each of them has been known."""
        self.still_locked: set[tuple[float, str]] = set()
        """The cancelled routes that are safe to run over, each as its start and its train."""
        self.released_m: dict[str, float] = {}
        """For every train that the interlocking knows, a place that its rear is beyond."""
        self.intruders: dict[str, str] = {}
        """The trains that the last state has put on the line, each with the section of its rear."""
        self.waiting: frozenset[str] = frozenset()
        self.set_off_s: dict[str, float] = {}
        """When each train was seen to pass its entry signal."""
        self._entrants: dict[str, str] = {}
        self._ranks: dict[str, dict[str, int]] = {}
        self.changed_s: dict[str, float] = {}
        """When each reading last changed, for the changes that were seen as they happened."""
        self.risen_s: dict[str, float] = {}
        """When each section turned occupied. The end of a dropout does not count."""
        self.returned_s: dict[str, float] = {}
        """When each last turned occupied again, after longer than an untracked train can hide."""
        self._unshown: frozenset[str] = frozenset()
        """The sections that count as occupied, and have yet to read so."""
        self.last_change_s = -math.inf
        self.unbroken_since_s = math.inf
        """Every change since then has been seen."""
        self.cleared_s: dict[str, float] = {}
        """For each section, when the last occupancy that is over and done with ended."""

    def is_known(self, now_s: float) -> bool:
        return now_s < self._known_until_s

    def update(self, state: TrackState, now_s: float) -> set[str]:
        """Returns the trains that have lost a route."""
        self.intruders = {}
        was_known = self.is_known(now_s)
        self.heard_s = now_s
        self._known_until_s = now_s + self._stale_s if state.known else -math.inf
        if was_known and (state is self.state or state == self.state):
            return set()
        self._time_changes(state, was_known, now_s)
        self.state, self.epoch, self.all_at_stop = state, state.epoch, state.all_at_stop
        if not state.known:
            return set()
        routes, still_locked = self.routes, self.still_locked
        self.directions = dict(state.directions)
        self.routes = {(route.signal, route.train) for route in state.routes}
        self.locks = {section: route.train for route in state.routes for section in route.locked}
        self.entered = [route.train for route in state.routes if not route.open]
        self.cancellations = list(state.cancellations)
        self.cancelled_s = {c.id: self.cancelled_s.get(c.id, now_s) for c in self.cancellations}
        self.still_locked = {(c.at_m, c.train) for c in self.cancellations if c.secure}
        self.intruders = {t: s for t, s in state.placed.items() if t not in self.released_m}
        self.released_m = dict(zip(state.trains, state.released_m, strict=False))
        self._entrants, self._ranks = dict(state.entrants), {}
        return {train for _, train in (routes - self.routes) | (still_locked - self.still_locked)}

    def _time_changes(self, state: TrackState, was_known: bool, now_s: float) -> None:
        occupied, waiting = frozenset(state.occupied), frozenset(state.waiting)
        reading = occupied.difference(state.clearing)
        changed = reading ^ self.reading
        step = bool(changed) or occupied != self.occupied
        if was_known and state.occupancy_revision == self.state.occupancy_revision + step:
            for section in changed:
                if section not in self.occupied or section in self._unshown:
                    self.risen_s[section] = now_s
                elif (
                    section in reading
                    and now_s - self.changed_s.get(section, now_s) > self._dropout_s
                ):
                    self.returned_s[section] = now_s
                self.changed_s[section] = self.last_change_s = now_s
            self._unshown = (self._unshown | (occupied - self.occupied)) & occupied - reading
            for section in self.occupied - occupied:
                self.risen_s.pop(section, None)
                self.returned_s.pop(section, None)
                self.cleared_s[section] = self.changed_s.get(section, now_s)
            if set_off := self.waiting - waiting:
                self.set_off_s = {t: s for t, s in self.set_off_s.items() if now_s - s < 60}
                self.set_off_s.update(dict.fromkeys(set_off, now_s))
        else:
            # Anything may have passed in the meantime.
            self.changed_s.clear()
            self.risen_s.clear()
            self._unshown = frozenset()
            self.unbroken_since_s = now_s
        self.occupied, self.reading, self.waiting = occupied, reading, waiting

    def has_lasted(self, section: str) -> bool:
        """Whether it has read as it does for longer than a dropout."""
        return self.heard_s > self.changed_s.get(section, math.inf) + self._dropout_s

    def was_first_into(self, section: str, train: str) -> bool:
        """In shadow mode the trains' order is not known, and timing alone has to serve."""
        return self.state.shadow or self._entrants.get(section) == train

    def knows_order_of(self, train: str) -> bool:
        return train in self.released_m and not self.state.shadow

    def rank(self, stretch: str, train: str) -> int | None:
        """The train's place among those on a stretch, from 0 for the foremost."""
        if stretch not in self._ranks:
            order = self.state.order
            trains = order[stretch].trains if stretch in order else ()
            self._ranks[stretch] = {name: rank for rank, name in enumerate(trains)}
        return self._ranks[stretch].get(train)

    def next_behind(self, stretch: str, train: str) -> str | None:
        rank = self.rank(stretch, train)
        if rank is None or rank + 1 == len(self._ranks[stretch]):
            return None
        return self.state.order[stretch].trains[rank + 1]

    def follows(self, stretch: str, train: str, leader: str) -> bool:
        """Whether no other train, equipped or not, is between the two."""
        return self.state.shadow or self.next_behind(stretch, leader) == train
