"""Where a train's authority ends, and why; and where there is danger in what it holds."""

from __future__ import annotations

import math
from bisect import bisect_right
from typing import NamedTuple

from robb.centre.safety.fleet import Fleet
from robb.centre.safety.grant import Ending
from robb.centre.safety.session import Session
from robb.centre.safety.track import TrackView
from robb.railway.directives import Restrictions
from robb.railway.rules import Rules
from robb.railway.track.elements import SignalKind
from robb.railway.track.path import Piece
from robb.v1 import radio_pb2 as radio


class Verdict(NamedTuple):
    ending: Ending
    """It may lie behind the train, which then gets no new authority."""
    danger: Ending | None
    """Rule 11: where the train must stop, though it has been granted more."""


class Authority:
    """Applies the rules to one report. On the way it extends, or cuts back, the train's proof."""

    def __init__(self, fleet: Fleet, track: TrackView, rules: Rules) -> None:
        self._fleet, self._track, self._rules = fleet, track, rules

    def judge(
        self,
        train: Session,
        restrictions: Restrictions,
        reach: tuple[int, Ending] | None,
        now_s: float,
    ) -> Verdict:
        """`reach` is the first piece that is not this centre's to give, and the ending there."""
        stop, ending = reach or (len(train.path.pieces), None)
        if (unlocked := self.first_unlocked(train, stop)) is not None:
            stop, ending = unlocked, at_guard(train, train.path.pieces[unlocked], radio.LIMIT_ROUTE)
        ending = self._walk(train, stop, now_s) or ending or self._at_border(train)
        ending = self._behind_trains(train, ending, now_s)
        if facing := self._fleet.first_facing(train, ending.eoa_m, now_s):
            ending = min(ending, at_guard(train, facing, radio.LIMIT_SIGNAL))
        danger = Ending(train.proof.to_m, ending.limit, ending.limited_by)
        if restrictions.barred and (barred := _first_barred(train, restrictions)):
            directive = restrictions.barred[barred.section]
            danger = min(danger, Ending(barred.start_m, radio.LIMIT_RESTRICTION, directive))
            if barred.start_m < ending.eoa_m:
                at_m = barred.guard_m if barred.guard_m >= train.where.least_m else barred.start_m
                ending = Ending(at_m, radio.LIMIT_RESTRICTION, directive)
        order = restrictions.shortened.get(train.train)
        if order and order.at_m < ending.eoa_m:
            ending = Ending(order.at_m, radio.LIMIT_RESTRICTION, order.id)
        ending = self._short_of_no_stopping(train, ending)
        return Verdict(ending, danger if danger.eoa_m < train.grant.to_m else None)

    def first_unlocked(self, train: Session, stop: int) -> int | None:
        """Rule 7: the first piece before `stop` that is not locked for the train.

        Another train may come in there, so the proof ends too, unless it is a cancelled route that
        is still locked.
        """
        train.where.know_rear_beyond(self._track.released_m.get(train.train, -math.inf))
        path, least_m = train.path, train.where.least_m
        here, found, cancelled_to_m = path.piece_index(least_m), None, -math.inf
        for index in here, *path.gates[bisect_right(path.gates, here) :]:
            piece = path.pieces[index]
            if index >= stop or piece.start_m > least_m + 2 * self._rules.horizon_m:
                break
            if self._is_locked(train, piece):
                continue
            found = index if found is None else found
            if (piece.guard_m, train.train) in self._track.still_locked:
                cancelled_to_m = piece.end_m
            if piece.end_m > cancelled_to_m:
                train.proof.withdraw_beyond(piece.start_m)
                break
        return found

    def _is_locked(self, train: Session, piece: Piece) -> bool:
        track, name, signal = self._track, train.train, piece.controlled_signal
        if signal and piece.start_m >= train.where.least_m and (signal, name) not in track.routes:
            return False
        if piece.junction:
            return track.locks.get(piece.section) == name
        heading = piece.heading
        return heading is None or track.directions.get(heading.stretch) == heading.direction

    def _walk(self, train: Session, stop: int, now_s: float) -> Ending | None:
        """Goes along the path, a section at a time, until something other than `stop` ends it."""
        path, proof, occupied = train.path, train.proof, self._track.occupied
        horizon_m = train.where.front_m + self._rules.horizon_m
        for index in range(path.piece_index(train.where.least_m), stop):
            piece = path.pieces[index]
            if piece.start_m > horizon_m:
                return Ending(piece.start_m, radio.LIMIT_HORIZON)
            if piece.section in occupied:
                if ending := self._enter_occupied(train, index, now_s):
                    return ending
            elif self._may_hide_leader(train, piece, now_s):
                return self._at_proofs_end(train, piece, now_s)
            else:
                proof.extend_over_clear(piece)
        return None

    def _may_hide_leader(self, train: Session, piece: Piece, now_s: float) -> bool:
        """Rule 10: a section that reads clear may not have shown the leader yet."""
        leader = train.proof.leader
        if leader is None or not -math.inf < leader.rear_m < piece.end_m <= leader.until_m:
            return False
        return now_s - leader.session.where.rear_confirmed_s <= self._rules.unseen_s + 1

    def _enter_occupied(self, train: Session, index: int, now_s: float) -> Ending | None:
        """Rules 1, 4 and 9. None if the whole piece is proved empty in spite of its reading."""
        piece, proof = train.path.pieces[index], train.proof
        own = piece.start_m < proof.to_m and piece.start_m <= train.where.reach_m(now_s)
        # What reads clear is no news, and takes nothing from a proof.
        quiet = piece.section not in self._track.reading or proof.is_in_wake(piece, now_s)
        if (own or quiet) and proof.to_m >= piece.end_m:
            return None
        if not (own or self._is_the_leader(train, piece, now_s)):
            found = self._fleet.find_leader(train, index, now_s)
            if found and proof.leader_explains(piece, found):
                proof.follow(found, piece.start_m)
            else:
                if not quiet:
                    proof.withdraw_beyond(piece.start_m)
                return at_guard(train, piece, radio.LIMIT_SIGNAL)
        leader = proof.leader
        if proof.to_m >= piece.end_m and leader and leader.session.is_tracked(now_s):
            return None
        return self._at_proofs_end(train, piece, now_s)

    def _is_the_leader(self, train: Session, piece: Piece, now_s: float) -> bool:
        """Only a tracked leader can be what comes back in a section that has long read clear."""
        leader = train.proof.leader
        if leader is None or not train.proof.leader_explains(piece, leader):
            return False
        returned_s = self._track.returned_s.get(piece.section, -math.inf)
        ahead = leader.session
        return returned_s <= ahead.where.rear_confirmed_s or ahead.is_tracked(now_s)

    @staticmethod
    def _at_proofs_end(train: Session, piece: Piece, now_s: float) -> Ending:
        leader = train.proof.leader
        if leader is None or not leader.session.is_tracked(now_s):
            return at_guard(train, piece, radio.LIMIT_SIGNAL)
        eoa_m = leader.session.where.follow_to_m(train.protection_m) + leader.shift_m
        return Ending(min(eoa_m, train.proof.to_m), radio.LIMIT_TRAIN, leader.session.train)

    def _behind_trains(self, train: Session, ending: Ending, now_s: float) -> Ending:
        """Rule 1 holds for every reporting train ahead, whatever the track circuits say."""
        for other, shift_m in self._fleet.ahead_of(train, ending.eoa_m + train.protection_m, now_s):
            where = other.where
            rear_m = where.least_m - where.attached_m + shift_m
            if where.greatest_m - where.attached_m + shift_m < train.proof.to_m:
                train.proof.withdraw_beyond(rear_m)
            eoa_m = rear_m - train.protection_m
            if other.is_tracked(now_s):
                eoa_m = where.follow_to_m(train.protection_m) + shift_m
            if (eoa_m := min(eoa_m, train.proof.to_m)) < ending.eoa_m:
                ending = Ending(eoa_m, radio.LIMIT_TRAIN, other.train)
        return ending

    def _at_border(self, train: Session) -> Ending:
        """Rule 6."""
        path, track, border = train.path, self._track, train.path.border
        if border and (track.all_at_stop or border.outside_section in track.occupied):
            return Ending(path.length_m, radio.LIMIT_BORDER, border.id)
        speed_mps = min(path.speeds_mps.values[-1], train.mission.max_speed_mps)
        return Ending(path.length_m, radio.LIMIT_BORDER, border.id if border else "", speed_mps)

    def _short_of_no_stopping(self, train: Session, ending: Ending) -> Ending:
        """Rule 7: a train stops up to the stopping margin short of its EoA."""
        if ending.target_speed_mps or not train.path.no_stopping:
            return ending
        room_m = train.where.length_m + self._rules.stopping_margin_m
        eoa_m = train.path.short_of_no_stopping(ending.eoa_m, room_m, train.grant.to_m)
        if eoa_m == ending.eoa_m:
            return ending
        return ending._replace(eoa_m=eoa_m, limit=radio.LIMIT_RESTRICTION)


def _first_barred(train: Session, restrictions: Restrictions) -> Piece | None:
    """A train that is on blocked track already may leave it."""
    least_m = train.where.least_m
    ahead = train.path.pieces_between(least_m, train.proof.to_m)
    return next(
        (p for p in ahead if p.start_m >= least_m and p.section in restrictions.barred), None
    )


def at_guard(train: Session, piece: Piece, limit: radio.Limit.ValueType) -> Ending:
    """At the signal that protects a piece, or by rule 14 at a clearance point before it."""
    guard = piece.guard
    if guard is None:
        return Ending(piece.guard_m, limit)
    permissive = limit == radio.LIMIT_SIGNAL and guard.kind is SignalKind.AUTOMATIC
    eoa_m = train.path.halts_m.get(guard.id, piece.guard_m)
    return Ending(eoa_m, limit, guard.id, permissive=permissive)
