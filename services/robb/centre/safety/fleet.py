"""The open sessions, indexed by section, and which train follows which."""

from __future__ import annotations

import math
from collections.abc import Iterator
from copy import copy
from functools import lru_cache
from typing import NamedTuple

from robb.centre.safety.proof import Leader
from robb.centre.safety.session import Session
from robb.centre.safety.track import TrackView
from robb.errors import InputError
from robb.railway.rules import Rules
from robb.railway.track.network import Network
from robb.railway.track.path import Path, Piece
from robb.v1.centre_pb2 import SessionRecord
from robb.v1.handover_pb2 import LeaderRecord
from robb.v1.radio_pb2 import Confirmation, Mission

MAX_SESSIONS = 20_000
_NO_LEADER = LeaderRecord()


class LastOut(NamedTuple):
    """The train whose rear left a section just as it cleared."""

    session: Session
    number: int
    """Of the piece on its path."""
    fell_s: float


class Fleet:
    def __init__(self, network: Network, rules: Rules, track: TrackView, area: str = "") -> None:
        self._area, self._rules, self._track = area, rules, track
        self._path = lru_cache(1024)(lambda tracks, reverse: Path(network, tracks, reverse))
        self.sessions: dict[str, Session] = {}
        self.in_section: dict[str, list[Session]] = {}
        self.last_out: dict[str, LastOut] = {}
        self._restored: dict[str, LeaderRecord] = {}
        """What an earlier centre, or a neighbour, had proved for trains that are yet to join."""

    def open(self, name: str, number: int, mission: Mission, now_s: float) -> Session | None:
        """None if the mission makes no sense, or the centre is full."""
        old = self.sessions.get(name)
        if (len(self.sessions) >= MAX_SESSIONS and not old) or not 0 < mission.max_speed_mps < 200:
            return None
        try:
            path = self._path(tuple(mission.tracks), mission.reverse)
        except InputError:
            return None
        if old:
            self.remove(old)
        mission = copy(mission)  # A part keeps its whole message alive: here, a neighbour's batch.
        session = self.sessions[name] = Session(name, number, mission, path, self._rules, now_s)
        return session

    def restore(self, record: SessionRecord, now_s: float) -> None:
        opened = self.open(record.train, record.session, record.mission, now_s)
        if opened:
            opened.guest = record.guest
            if record.contradicted:
                opened.where.contradict()
            self.expect_leader(opened, record.leader)

    def expect_leader(self, train: Session, leader: LeaderRecord) -> bool:
        """Whether that is news."""
        before = self._restored.pop(train.train, _NO_LEADER)
        if leader.train or leader.withdrawn:
            self._restored[train.train] = before if before == leader else copy(leader)
        return before != leader

    def leader_of(self, train: Session) -> LeaderRecord | None:
        """Until a train has joined, what an earlier centre or a neighbour had proved stands."""
        if train.is_in_danger:
            return LeaderRecord(withdrawn=True)
        if train.proof.leader is None:
            return self._restored.get(train.train)
        ahead, shift_m, until_m = train.proof.leader
        return LeaderRecord(
            train=ahead.train, session=ahead.number, shift_m=shift_m, until_m=until_m
        )

    def record(self, train: Session) -> SessionRecord:
        return SessionRecord(
            train=train.train,
            session=train.number,
            mission=train.mission,
            leader=self.leader_of(train),
            area=self._area,
            guest=train.guest,
            contradicted=train.where.contradicted,
        )

    def remove(self, session: Session) -> None:
        del self.sessions[session.train]
        self._restored.pop(session.train, None)
        self._unlist(session, session.footprint.sections)
        if session.where.gone_s == math.inf:
            session.proof.withdraw()  # It may still be on the track, so no one inherits it.

    def moved(self, session: Session) -> bool:
        """Whether it has come into a section, or left one."""
        where, before = session.where, session.footprint.sections
        rear_m = where.rear_m if session.is_tracked(session.heard_s) else math.inf
        if not session.footprint.move(
            min(rear_m, where.least_m - where.attached_m), where.greatest_m
        ):
            return False
        self._unlist(session, before)
        for section in session.footprint.sections:
            self.in_section.setdefault(section, []).append(session)
        return True

    def _unlist(self, session: Session, sections: tuple[str, ...]) -> None:
        for section in sections:
            self.in_section[section].remove(session)
            if not self.in_section[section]:
                del self.in_section[section]

    def time_borders(self, train: Session, now_s: float) -> list[Confirmation]:
        """Compares a report with the recent changes of the sections around the train."""

        def is_last(piece: Piece) -> bool:
            """Or else the next train may have left the section, or be in it in a dropout."""
            if not (behind := self.next_behind(train, piece)):
                return True
            if other := self.sessions.get(behind):
                return other.is_located(now_s) and not self.may_have_reached(other, piece, now_s)
            # One with no radio can share a section only on sight, and then cannot keep up.
            fast = train.where.speed_mps > 2 * self._rules.on_sight_mps
            return fast and self._track.has_lasted(piece.section)

        found = train.witness.hear(self._track, is_last, now_s)
        if found is None:
            return []
        for index, fell_s in found.left:
            self.last_out[train.path.pieces[index].section] = LastOut(train, index, fell_s)
        return found.confirmations

    def make_way_for(self, intruder: str, section: str) -> None:
        """Rule 10: a train has been put on the line, so nothing there is proved for the next."""
        for stretch in self._track.state.order:
            train = self.sessions.get(self._track.next_behind(stretch, intruder) or "")
            if train and (index := train.path.index_of(section)) is not None:
                train.proof.withdraw_beyond(train.path.pieces[index].start_m)

    def next_behind(self, train: Session, piece: Piece) -> str | None:
        return piece.heading and self._track.next_behind(piece.heading.stretch, train.train)

    @staticmethod
    def may_have_reached(train: Session, piece: Piece, now_s: float) -> bool:
        """By its reports, a piece of another train's path."""
        index = train.path.index_of(piece.section)
        if index is None or not train.is_located(now_s):
            return False
        return train.where.reach_m(now_s) >= train.path.pieces[index].start_m

    def find_leader(self, train: Session, index: int, now_s: float) -> Leader | None:
        """Rule 9: the train that is provably the rearmost thing in an occupied piece.

        It is next ahead in the interlocking's order, and the section before cleared as it left.
        """
        pieces, track = train.path.pieces, self._track
        piece, before = pieces[index], pieces[max(index - 1, 0)].section
        last = self.last_out.get(before)
        if last is None or piece.heading is None or not last.session.is_tracked(now_s):
            return None
        other, theirs = last.session, last.session.path.pieces[last.number + 1 :][:1]
        if (
            last.fell_s < max(track.cleared_s.get(before, -math.inf), track.unbroken_since_s)
            or last.fell_s < other.where.discredited_s
            or [(p.section, p.heading) for p in theirs] != [(piece.section, piece.heading)]
            or other is train
            or not track.follows(piece.heading.stretch, train.train, other.train)
        ):
            return None
        shift_m = piece.start_m - theirs[0].start_m
        ends_m = (p.start_m for p in pieces[index:] if p.heading != piece.heading)
        until_m = min(next(ends_m, train.path.length_m), other.path.length_m + shift_m)
        return Leader(other, shift_m, until_m)

    def join(self, train: Session, free_to_m: float, now_s: float) -> bool:
        """Rule 9: takes a train with no proof into moving block, if something now gives it one.

        `free_to_m` is how far the last signal's balises showed it the track to be clear.
        """
        where, held, path = train.where, train.grant.held, train.path
        inherits, train.is_new = train.is_new and held.sequence, False
        record = self._restored.pop(train.train, None)
        if where.contradicted or not where.confirmed:
            return False
        first = train.witness.first_into
        if inherits and held.eoa_m > where.least_m and not self._has_lost_its_reason(record):
            train.proof.take_over(where.least_m, held.eoa_m, self._leader_in(record, train))
        elif first and first.start_m <= where.least_m < first.end_m:
            train.proof.begin(first.end_m)
        elif train.train in self._track.waiting and self._has_entry_route(train):
            train.proof.take_over(0.0, 0.0, self._leader_in(record, train))
        elif 0 < free_to_m <= path.length_m and (
            path.pieces[path.piece_index(free_to_m - 1)].guard_m <= where.greatest_m
            and where.least_m < free_to_m
        ):
            train.proof.begin(free_to_m)
        else:
            return False
        train.witness.forget_entry()
        if self._is_in_anothers_authority(train, now_s):
            train.proof.withdraw()
        return train.proof.to_m > -math.inf

    def _has_lost_its_reason(self, record: LeaderRecord | None) -> bool:
        """Rule 10, for an authority that another centre gave."""
        leader = self.sessions.get(record.train) if record else None
        return bool(record and record.withdrawn) or bool(leader and leader.where.contradicted)

    def _has_entry_route(self, train: Session) -> bool:
        """It is set for one train only: the first at the signal."""
        entry, routes = train.path.entry, self._track.routes
        return entry is not None and train.where.least_m <= 0 and (entry.id, train.train) in routes

    def _leader_in(self, record: LeaderRecord | None, train: Session) -> Leader | None:
        other = self.sessions.get(record.train) if record else None
        if record is None or other is None or other.number != record.session:
            return None
        path, held_m = train.path, max(train.grant.held.eoa_m, 0.0)
        heading = path.pieces[path.piece_index(record.until_m - 1)].heading
        if path.pieces[path.piece_index(held_m)].heading != heading:
            return None  # What lies between the two was not granted, so it has to be proved anew.
        if not (heading and self._track.follows(heading.stretch, train.train, other.train)):
            return None
        return Leader(other, record.shift_m, record.until_m)

    def _is_in_anothers_authority(self, train: Session, now_s: float) -> bool:
        """Rule 8: a train that turns up there gets none of that track."""
        where = train.where
        behind = self._others(train, where.least_m - self._rules.horizon_m, where.least_m, now_s)
        return any(
            other.where.greatest_m < where.least_m - shift_m
            and where.greatest_m - shift_m < other.grant.to_m
            for other, shift_m, _ in behind
        )

    def ahead_of(
        self, train: Session, to_m: float, now_s: float
    ) -> Iterator[tuple[Session, float]]:
        """The reporting trains ahead as far as `to_m`, each with the shift from its distances."""
        track, where = self._track, train.where
        for other, shift_m, piece in self._others(train, where.least_m, to_m, now_s):
            surely = other.where.least_m + shift_m > where.greatest_m
            if piece.heading and track.knows_order_of(other.train):
                theirs = track.rank(piece.heading.stretch, other.train)
                ours = track.rank(piece.heading.stretch, train.train)
                in_order = theirs is not None and (ours is None or theirs < ours)
                by_its_fix = (
                    other.where.least_m + other.where.bound_m + 1 + shift_m > where.greatest_m
                )
                surely = in_order and (by_its_fix or other.is_tracked(now_s))
            if surely:
                yield other, shift_m

    def first_facing(self, train: Session, to_m: float, now_s: float) -> Piece | None:
        """Where a train that the interlocking does not know reports itself, going the other way."""
        for piece in train.path.pieces_between(train.where.greatest_m, to_m):
            for other in self.in_section.get(piece.section, ()):
                if not self._track.knows_order_of(other.train) and other.is_located(now_s):
                    theirs = other.path.pieces[other.path.index_of(piece.section) or 0]
                    surely_in = theirs.start_m < other.where.least_m
                    if surely_in and piece.heading and theirs.heading != piece.heading:
                        return piece
        return None

    def _others(
        self, train: Session, from_m: float, to_m: float, now_s: float
    ) -> Iterator[tuple[Session, float, Piece]]:
        """The located trains in the sections of this part of the path, heading its way."""
        in_section = self.in_section
        for piece in train.path.pieces_between(from_m, to_m):
            if piece.section not in in_section:
                continue
            for other in in_section[piece.section]:
                if other is not train and other.is_located(now_s) and piece.start_m >= 0:
                    theirs = other.path.pieces[other.path.index_of(piece.section) or 0]
                    shift_m = train.path.shift_from(other.path, theirs.start_m)
                    if shift_m is not None:
                        yield other, shift_m, piece
