"""Moves a train on that has run through a section while the one behind it stays occupied.

        ──┼── stays occupied ──┼── occupied, then clear ──┼── occupied ══▶ ──┼──

What stays behind may be the next train, a portion or a stuck circuit. But circuits that fail can
look just the same, so a passage is believed late, and a tracked train's reports have the last word.
"""

from __future__ import annotations

from collections.abc import Set

from robb.interlocking.safety.locking import Locking
from robb.interlocking.safety.movement import Movement
from robb.railway.rules import Rules


class Passages:
    def __init__(
        self, rules: Rules, locking: Locking, occupied: Set[str], outside: Set[str]
    ) -> None:
        """`occupied` is the live set of the sections that are not believed clear."""
        self._rules, self._locking = rules, locking
        self._occupied, self._outside = occupied, outside

    def note(self, movement: Movement, section: str, now_s: float) -> None:
        """The section turned occupied for this train, and is now believed clear again.

        The next must have turned occupied for it too, and either another train can be what is
        behind, or it has happened twice running.
        """
        pieces, index = movement.path.pieces, movement.path.index_of(section) or 0
        if movement.rear > index or index + 1 == len(pieces):
            return
        if pieces[index + 1].section not in self._occupied:
            movement.entered.discard(index)
        elif {index, index + 1} <= movement.entered:
            twice, movement.ran_through = movement.ran_through == index - 1, index
            if not movement.is_reporting(self._rules, now_s):
                movement.reach(index + 1)
                if twice or self._locking.is_followed(movement):
                    self._believe(movement, index, twice, now_s)

    def _believe(self, movement: Movement, index: int, twice: bool, now_s: float) -> None:
        """At once if it frees no lock. A train on an MA heeds no signal, and so needs more."""
        piece, lock_m = movement.path.pieces[index], movement.first_lock_m
        if lock_m >= piece.end_m:
            self._move_on(movement, index)
        elif not movement.may_hold_authority(lock_m) or (twice and lock_m < piece.start_m):
            movement.passages[index] = now_s + self._rules.approach_release_s

    def review(self, movement: Movement, read: Set[str], now_s: float) -> None:
        """Approach locking: a train that was only mimicked has by now stopped, or come in."""
        for index in sorted(i for i, due_s in movement.passages.items() if due_s <= now_s):
            del movement.passages[index]
            beyond = (movement.path.pieces[i].section for i in movement.entered if i > index)
            if not (movement.is_reporting(self._rules, now_s) or read.isdisjoint(beyond)):
                self._move_on(movement, index)

    def _move_on(self, movement: Movement, index: int) -> None:
        pieces = movement.path.pieces
        behind = {piece.section for piece in pieces[movement.rear : index]}
        self._locking.left_behind |= behind.intersection(self._occupied) - self._outside
        self._locking.advance(movement, pieces[index].end_m)
