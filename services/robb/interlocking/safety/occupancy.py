"""Rule 12: clear must last, and a train does not vanish.

A track circuit may read clear under a train. So a section that reads clear is at first only
*clearing*, and still counts as occupied. It is believed clear when all of these hold:

- it has read clear for `loss_of_shunt_s`, or a tracked train has reported that it was the last out;
- no train's reports hold it;
- each train whose rear was last known to be in it has been seen further on.

This is also what moves a train's `passed_m` on, and so releases its locks.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

from robb.interlocking.safety.locking import Locking
from robb.interlocking.safety.movement import Movement
from robb.interlocking.safety.passage import Passages
from robb.railway.rules import Rules
from robb.railway.track.network import Network
from robb.v1.event_pb2 import Event
from robb.v1.interlocking_pb2 import CentreState, TrackState

JITTER_S = 0.25
"""The two ends of a dropout may not be equally late in coming."""

Placed = dict[str, dict[Movement, None]]
"""Clearing sections, with the trains whose rear or front was last known to be in them."""


class Occupancy:
    def __init__(self, network: Network, rules: Rules, locking: Locking) -> None:
        self._network, self._rules, self._locking = network, rules, locking
        self._last_s = rules.loss_of_shunt_s + JITTER_S
        self._outside = {signal.outside_section for signal in network.entries.values()}
        """Not ours to protect. The next train may draw up there at once."""
        self.read: frozenset[str] = frozenset()
        self.occupied: set[str] = set()
        """Those that read occupied, and those that are clearing."""
        self._clearing: dict[str, float] = {}
        """With the time since when each has read clear."""
        self.held: dict[str, list[Movement]] = {}
        """Clearing sections, with the trains that are in them by their reports."""
        self._suspected_s: dict[str, float] = {}
        """Clearing sections that a train may be in by its reports, and until when that counts."""
        self._unshown: set[str] = set()
        """Clearing sections that have not read occupied at all."""
        self._vacated: set[str] = set()
        self._entrants: dict[str, tuple[Movement, float]] = {}
        """The train that each occupancy began with, and when."""
        self._out_of_turn: set[str] = set()
        """Clearing sections whose train was not seen to go on."""
        self._found: dict[str, list[Movement]] = {}
        """Plain sections that were occupied after a silence, with the trains that it may be."""
        self._passages = Passages(rules, locking, self.occupied, self._outside)
        self.deadline_s = math.inf
        self._now_s = -math.inf

    def describe(self, state: TrackState) -> None:
        state.occupied.extend(sorted(self.occupied))
        state.clearing.extend(sorted(self._clearing))
        since_s = self._now_s - 3 * self._rules.silence_s
        for section, (movement, entered_s) in self._entrants.items():
            if entered_s >= since_s:
                state.entrants[section] = movement.train
        for movement in self._locking.movements.values():
            if movement.rear == movement.placed_in:
                state.placed[movement.train] = movement.path.pieces[movement.rear].section

    def lose_track(self, now_s: float) -> None:
        """The field has been silent, so each train may be anywhere that its routes lead."""
        for section in self._locking.left_behind:
            self._doubt(section, now_s)
        for movement in self._locking.movements.values():
            movement.lost_until_s = now_s + self._last_s + self._rules.unseen_s
            if not movement.is_waiting:
                run_m = movement.working.max_speed_mps * (
                    now_s - self._now_s + self._rules.unseen_s
                )
                movement.unseen = max(run_m, movement.unseen[0]), movement.reach_m
                for piece in movement.path.pieces[movement.rear :]:
                    if piece.start_m < movement.reach_m:
                        self._suspect(piece.section, now_s)

    def update(self, read: frozenset[str], missed: bool, now_s: float) -> None:
        before, self.read = self.read, read
        unshown = set() if missed else self._unshown
        risen = [s for s in sorted(read - before) if s not in self.occupied or s in unshown]
        self.occupied |= read
        for section in before - read:
            self.occupied.discard(section)
            self._doubt(section, now_s)
        for section in read.intersection(self._clearing):
            self._stop_clearing(section)
        if missed:
            self._clearing = dict.fromkeys(self._clearing, now_s)
            self._vacated.clear()
        for section in risen:
            movement = self._locking.next_into(section)
            index = movement.path.index_of(section) if movement else None
            if movement and index and movement.path.pieces[index].start_m >= movement.first_lock_m:
                # It may be only now that the train is coming through.
                movement.passages = {i: s for i, s in movement.passages.items() if i < index}
            unseen_s = self._rules.unseen_s
            if movement and index and movement.may_have_entered(index, self.occupied, unseen_s):
                # If it may be the next train, no centre is told that it is this one.
                unsure = movement.may_have_left(
                    index, self.occupied
                ) and self._locking.has_follower(movement, section)
                movement.entered.add(index)
                self._entrants[section] = movement, -math.inf if unsure else now_s
                # Until now the train had not moved on, so the time behind it has not counted.
                behind = movement.path.pieces[index - 1].section
                if behind in self._clearing and behind not in self._out_of_turn:
                    self._clearing[behind] = now_s

    def _doubt(self, section: str, now_s: float) -> None:
        if section not in self.occupied and section not in self._outside:
            self.occupied.add(section)
            self._clearing[section] = now_s

    def _stop_clearing(self, section: str) -> None:
        del self._clearing[section]
        self.held.pop(section, None)
        self._suspected_s.pop(section, None)
        self._unshown.discard(section)
        self._vacated.discard(section)
        self._out_of_turn.discard(section)

    def hold(self, section: str, movement: Movement, now_s: float) -> None:
        """Until the section reads occupied, or the train is known to be beyond it."""
        self._doubt(section, now_s)
        if section in self._clearing and movement not in self.held.setdefault(section, []):
            self.held[section].append(movement)

    def forget(self, movement: Movement) -> None:
        for trains in self.held.values():
            if movement in trains:
                trains.remove(movement)
        movement.pass_to(math.inf)

    def hear(self, centre: CentreState, now_s: float) -> bool:
        """What the reports of tracked trains show. Returns whether anything may follow from it."""
        movements, news = self._locking.movements, False
        for train, rear_m in sorted(centre.rear_m.items()):
            if movement := movements.get(train):
                movement.reported_s, movement.unseen = now_s, (0.0, -math.inf)
                if movement.would_free(rear_m := min(rear_m, movement.reach_m)):
                    self._locking.advance(movement, rear_m)
                    news = True
        for section, train in sorted(centre.held.items()):
            movement = movements.get(train)
            if movement is None or (movement.path.index_of(section) or 0) < movement.rear:
                continue
            movement.reported_s = now_s
            news |= section not in self.occupied
            self._suspect(section, now_s)
            self.hold(section, movement, now_s)
        for section in self._network.sections.keys() & centre.suspected:
            news |= section not in self.occupied
            self._suspect(section, now_s)
            if section in self._clearing:
                self._suspected_s[section] = now_s + self._rules.stale_s
        vacated = (self._clearing.keys() & centre.vacated) - self._vacated
        self._vacated |= vacated
        return news or bool(vacated)

    def _suspect(self, section: str, now_s: float) -> None:
        """Of a section that may hold a train without having shown it."""
        if section not in self.occupied and section not in self._outside:
            self._doubt(section, now_s)
            self._unshown.add(section)

    def review(self, now_s: float) -> Iterator[Event]:
        """Believes what may now be believed, and moves each train on accordingly."""
        self._now_s, self.deadline_s = now_s, math.inf
        placed: Placed = {}
        for movement in self._locking.movements.values():
            if -math.inf < movement.lost_until_s <= now_s:
                self._find_again(movement)
            if now_s < movement.lost_until_s < self.deadline_s:
                self.deadline_s = movement.lost_until_s
            if movement.passages:
                self._passages.review(movement, self.read, now_s)
            self._place(movement, placed, now_s)
        due = [section for section in sorted(self._clearing) if self._has_lasted(section, now_s)]
        for movement in self._held_and_silent():
            for section in due:
                if self._may_have_run_into(section, movement):
                    self.hold(section, movement, now_s)
        while cleared := [s for s in due if self._try_to_clear(s, placed, now_s)]:
            due = [section for section in due if section not in cleared]
        waits_s = (due_s for m in self._locking.movements.values() for due_s in m.passages.values())
        self.deadline_s = min([self.deadline_s, *waits_s])
        for section in due:
            if section not in self._out_of_turn and not self._is_held(section):
                self._out_of_turn.add(section)
                yield Event(kind="section-cleared-out-of-turn", subject=section, warning=True)

    def _find_again(self, movement: Movement) -> None:
        """After a silence, an occupancy ahead that can be no other train's may be this one's."""
        movement.lost_until_s = -math.inf
        for index in range(movement.rear + 1, movement.path.piece_index(movement.reach_m - 1) + 1):
            section = movement.path.pieces[index].section
            if section in self.read and self._locking.next_into(section) is movement:
                movement.entered.add(index)
                if not (section in self._network.junctions or section in self._locking.left_behind):
                    trains = self._locking.movements.values()
                    self._found[section] = [other for other in trains if not other.is_waiting]

    def _place(self, movement: Movement, placed: Placed, now_s: float) -> None:
        """The section that holds a train's `passed_m` counts as occupied, whatever it reads."""
        section = movement.path.pieces[movement.rear].section
        if section in self._outside and movement.working.underway and section not in self.read:
            self._locking.advance(movement, 0.0)
            section = movement.path.pieces[movement.rear].section
        self._suspect(section, now_s)
        if section in self._outside and movement.working.underway:
            movement.reach(1)
        for index in {movement.rear, max(movement.front, movement.rear)}:
            if (section := movement.path.pieces[index].section) in self._clearing:
                placed.setdefault(section, {})[movement] = None

    def _has_lasted(self, section: str, now_s: float) -> bool:
        fell_s = self._clearing[section]
        due_s = fell_s if section in self._vacated else fell_s + self._last_s
        if section in self._entrants:
            # A train that is not seen in the next section may be in it for all that.
            path = self._entrants[section][0].path
            ahead = path.pieces[(path.index_of(section) or 0) + 1 :][:1]
            if ahead and ahead[0].section not in self.occupied:
                due_s = fell_s + self._last_s + self._rules.unseen_s
        due_s = max(due_s, self._suspected_s.get(section, due_s))
        if now_s < due_s < self.deadline_s:
            self.deadline_s = due_s
        return now_s >= due_s

    def _has_shown(self, section: str) -> bool:
        return section in self.occupied and section not in self._unshown

    def _is_held(self, section: str) -> bool:
        return any(m.rear <= (m.path.index_of(section) or 0) for m in self.held.get(section, ()))

    def _may_hide(self, section: str, trains: list[Movement]) -> bool:
        """Whether it may have failed under a train, though `trains` have been seen beyond."""
        # If it cannot show a tail, the front must be a train's length further on.
        if section in self._out_of_turn and not all(
            self._now_s < m.lost_until_s or m.is_seen_clear_of_rear() for m in trains
        ):
            return True
        movement = self._locking.next_into(section) if section in self._found else None
        if movement is None or movement not in self._found[section]:
            return False
        ahead = movement.path.pieces[(movement.path.index_of(section) or 0) + 1 :][:1]
        return any(not self._has_shown(piece.section) for piece in ahead)

    def _may_have_run_into(self, section: str, movement: Movement) -> bool:
        """Whether the front can be there, with the rear still in the section that is held."""
        pieces, index = movement.path.pieces, movement.path.index_of(section) or 0
        furthest_m = min(pieces[movement.rear].end_m + movement.length_m, movement.reach_m)
        return index > movement.rear and pieces[index].start_m < furthest_m

    def _held_and_silent(self) -> list[Movement]:
        """The trains that are placed only by a hold, which their reports no longer renew."""
        return [
            movement
            for section, trains in self.held.items()
            for movement in trains
            if section == movement.path.pieces[movement.rear].section
            and not movement.is_reporting(self._rules, self._now_s)
        ]

    def _onward_m(self, movement: Movement, section: str, now_s: float) -> float | None:
        """A section that had long read clear when this one fell has not taken the train in."""
        since_s = self._clearing[section] - self._rules.unseen_s - self._rules.release_delay_s
        own = {movement.path.pieces[index].section for index in movement.entered}

        def may_hold_it(other: str) -> bool:
            lately = other in own or self._clearing.get(other, now_s) >= since_s
            return lately and self._has_shown(other)

        index = movement.path.index_of(section) or 0
        return movement.onward_m(index, may_hold_it, now_s < movement.lost_until_s)

    def _try_to_clear(self, section: str, placed: Placed, now_s: float) -> bool:
        here = {m: m.path.index_of(section) or 0 for m in placed.get(section, ())}
        trains = [m for m, index in here.items() if index == m.rear]
        fronts = [m for m, index in here.items() if index == m.front > m.rear]
        onward = [(m, self._onward_m(m, section, now_s)) for m in (*trains, *fronts)]
        moved = [(movement, at_m) for movement, at_m in onward if at_m is not None]
        if len(moved) < len(onward) or self._is_held(section) or self._may_hide(section, trains):
            for movement, at_m in moved:
                index = movement.path.piece_index(at_m)
                if index in movement.entered and not movement.is_reporting(
                    self._rules, self._now_s
                ):
                    movement.reach(index)
            return False
        self._stop_clearing(section)
        self.occupied.remove(section)
        self._locking.left_behind.discard(section)
        self._found.pop(section, None)
        for movement, at_m in moved:
            if movement in fronts:
                movement.reach(movement.path.piece_index(at_m))
            else:
                self._locking.advance(movement, at_m)
            self._place(movement, placed, now_s)
        if entrant := self._entrants.pop(section, None):
            self._passages.note(entrant[0], section, now_s)
            if entrant[0].passed_m < math.inf:
                self._place(entrant[0], placed, now_s)
        return True
