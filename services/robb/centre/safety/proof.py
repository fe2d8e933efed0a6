"""Rules 9 and 10: empty track needs proof, and a proof falls with what it rests on.

        F ══▶ ──┼─────────────┼────────────────────┼─────── L ══▶ ───
          └─ by the circuits ─┴──── swept by L ───────────┘

The part that the track circuits have shown clear stands on its own. The part beyond it is empty
only because L has run over it whole, and so is as good as L's reports.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

from robb.railway.rules import Rules
from robb.railway.track.path import Piece

if TYPE_CHECKING:
    from robb.centre.safety.session import Session


class Leader(NamedTuple):
    """The next thing ahead of a train. On plain track, nothing can come between them."""

    session: Session
    shift_m: float
    """Add to a distance on the leader's path to get the same place on the follower's."""
    until_m: float
    """Where the plain track that they share ends."""

    @property
    def rear_m(self) -> float:
        return self.session.where.rear_m + self.shift_m

    def may_occupy(self, piece: Piece) -> bool:
        wake_m = self.session.where.wake_m + self.shift_m
        return piece.start_m < self.until_m and piece.end_m > wake_m


class Proof:
    """What is proved empty ahead of one train."""

    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self._cleared_m = self._swept_m = -math.inf
        self.leader: Leader | None = None
        self._credit = 0
        """How often the leader had been discredited when it was taken on."""
        self._wake_m, self._wake_until_s = math.inf, -math.inf
        """Of a leader that has left the track."""

    @property
    def to_m(self) -> float:
        """Minus infinity if nothing is proved."""
        return self._cleared_m if self._has_fallen() else max(self._cleared_m, self._swept_m)

    def _has_fallen(self) -> bool:
        return self.leader is not None and self.leader.session.where.discredited != self._credit

    def begin(self, to_m: float) -> None:
        """On the word of an entry route, a signal, or a section that has just turned occupied."""
        self._cleared_m = to_m

    def take_over(self, from_m: float, held_m: float, leader: Leader | None) -> None:
        """Rule 8: what an earlier centre granted is still this train's, for the same reasons."""
        if leader is None:
            self.begin(held_m)
        else:
            self.follow(leader, from_m)
            self._swept_m = max(self._swept_m, held_m)

    def extend_over_clear(self, piece: Piece) -> None:
        if piece.end_m > self._cleared_m:
            self._cleared_m = piece.end_m

    def follow(self, leader: Leader, from_m: float) -> None:
        """The track circuits have shown the way clear up to `from_m`."""
        self._cleared_m = max(self._cleared_m, from_m)
        self.leader, self._credit = leader, leader.session.where.discredited
        self._sweep(leader)

    def _sweep(self, leader: Leader) -> None:
        if leader.rear_m > -math.inf:
            self._swept_m = min(leader.rear_m, leader.until_m)

    def withdraw_beyond(self, at_m: float) -> None:
        """Something is there, or may come there."""
        self._cleared_m, self._swept_m = min(self._cleared_m, at_m), min(self._swept_m, at_m)
        if self.leader and at_m < self.leader.until_m:
            self.leader = self.leader._replace(until_m=at_m)

    def withdraw(self) -> None:
        self._cleared_m = self._swept_m = -math.inf
        self.leader = None

    def review(self, least_front_m: float) -> None:
        """Brings it up to date with the leader's reports, and with the train's own."""
        seen = [self]
        while self.leader and self.leader.session.where.gone_s < math.inf:
            if self._has_fallen():
                break
            seen.append(self.leader.session.proof)
            self._inherit(self.leader, seen)
        if self._has_fallen():
            self.leader, self._swept_m = None, -math.inf
        elif self.leader:
            self._sweep(self.leader)
        if least_front_m > self.to_m:
            self.withdraw()
        elif self.leader and self.leader.until_m < least_front_m:
            self.leader = None

    def _inherit(self, leader: Leader, seen: list[Proof]) -> None:
        """The leader has left the track whole, so what was ahead of it is now ahead of us."""
        gone, shift_m, until_m = leader
        where, end_m = gone.where, gone.path.length_m
        reach_m = where.greatest_m + (self._rules.report_period_s + 1) * where.speed_mps
        swept_m = end_m if reach_m >= end_m + where.length_m else max(gone.proof.to_m, where.rear_m)
        self._wake_m = where.wake_m + shift_m
        self._wake_until_s = where.gone_s + self._rules.release_delay_s + 1
        self._swept_m = max(self._swept_m, min(swept_m + shift_m, until_m))
        self.leader = None
        ahead = None if gone.proof._has_fallen() else gone.proof.leader
        # One that it has since run past, by the track circuits, is no longer ahead.
        if ahead and ahead.rear_m + shift_m >= self._swept_m and ahead.session.proof not in seen:
            until_m = min(ahead.until_m + shift_m, until_m)
            self.follow(Leader(ahead.session, ahead.shift_m + shift_m, until_m), -math.inf)

    def leader_explains(self, piece: Piece, leader: Leader | None) -> bool:
        """Trains do not reverse, so a leader is not in a section that has cleared behind it."""
        return leader is not None and piece.end_m > self._cleared_m and leader.may_occupy(piece)

    def is_in_wake(self, piece: Piece, now_s: float) -> bool:
        """Whether it may still read occupied because of a leader that has left the track."""
        return now_s <= self._wake_until_s and self._wake_m < piece.end_m <= self.to_m
