"""Rule 12: a tracked train's reports can hold a section and its locks, as well as release them."""

from __future__ import annotations

import math
from collections.abc import Iterable

from robb.centre.safety.fleet import Fleet, LastOut
from robb.centre.safety.session import Session
from robb.centre.safety.track import TrackView
from robb.railway.track.path import Piece
from robb.v1.interlocking_pb2 import CentreState


def testify(
    said: CentreState, fleet: Fleet, track: TrackView, moved: Iterable[str], now_s: float
) -> None:
    """Fills in what the reports show. `moved` are trains that have lately changed sections."""
    names = {*moved, *track.entered}
    for section in sorted(track.occupied - track.reading):
        near, last = fleet.in_section.get(section, ()), fleet.last_out.get(section)
        if suspected := any(_may_have_come_in(train, section, now_s) for train in near):
            said.suspected.append(section)
        if holders := _holders(section, fleet, now_s):
            said.held[section] = holders[0].train
            ahead = {_may_have_gone_on(holder, section, track) for holder in holders}
            said.suspected.extend(sorted(filter(None, ahead)))
        elif last and not suspected and _has_vacated(last, fleet, track, now_s):
            said.vacated.append(section)
            names.add(last.session.train)
    for name in names:
        if (train := fleet.sessions.get(name)) and train.is_tracked(now_s):
            said.rear_m[name] = train.where.rear_m
            if missing_from := train.witness.missing_from:
                said.held[missing_from] = name
            piece = train.witness.overdue_in
            if piece and _may_hide_in(train, piece, track):
                said.suspected.append(piece.section)


def _holders(section: str, fleet: Fleet, now_s: float) -> list[Session]:
    """The tracked trains that have surely entered it and may not have left, the hindmost first."""
    holders = []
    for train in fleet.in_section.get(section, ()):
        where, piece = train.where, train.path.pieces[train.path.index_of(section) or 0]
        if train.is_tracked(now_s) and piece.start_m < where.least_m and where.rear_m < piece.end_m:
            holders.append((where.rear_m - piece.end_m, train.train))
    return [fleet.sessions[name] for _, name in sorted(holders)]


def _may_have_come_in(train: Session, section: str, now_s: float) -> bool:
    """Its interval reaches into the section, which is granted to it or has shown it."""
    piece = train.path.pieces[train.path.index_of(section) or 0]
    on_signals = train.grant.to_m == -math.inf
    may_enter = train.witness.was_seen_in(piece) if on_signals else piece.start_m < train.grant.to_m
    return may_enter and train.where.least_m <= piece.start_m and train.is_tracked(now_s)


def _may_have_gone_on(train: Session, section: str, track: TrackView) -> str | None:
    """The next section, if that reads clear too and the train may be in it."""
    for piece in train.path.pieces[(train.path.index_of(section) or 0) + 1 :][:1]:
        within_reach = piece.start_m < train.where.greatest_m and _may_enter(train, piece, track)
        if within_reach and piece.section not in track.reading:
            return piece.section
    return None


def _may_hide_in(train: Session, piece: Piece, track: TrackView) -> bool:
    """On the signals, a suspicion puts the train's own signal to stop, so its fix must agree."""
    where = train.where
    by_its_fix = where.front_m - where.bound_m - where.length_m > piece.start_m
    return (by_its_fix or train.grant.to_m > -math.inf) and _may_enter(train, piece, track)


def _may_enter(train: Session, piece: Piece, track: TrackView) -> bool:
    """Without an authority, only a controlled signal with no route keeps a train out."""
    if train.grant.to_m > -math.inf:
        return piece.start_m < train.grant.to_m
    return not piece.controlled_signal or (piece.controlled_signal, train.train) in track.routes


def _has_vacated(last: LastOut, fleet: Fleet, track: TrackView, now_s: float) -> bool:
    """Its safe rear is beyond the section, and the train behind it is not in there."""
    train, piece = last.session, last.session.path.pieces[last.number]
    just_now = last.fell_s == track.changed_s.get(piece.section)
    if not (just_now and train.is_tracked(now_s) and train.where.rear_m >= piece.end_m):
        return False
    if (behind := fleet.next_behind(train, piece)) is None:
        return piece.heading is None or track.rank(piece.heading.stretch, train.train) is not None
    other = fleet.sessions.get(behind)
    return bool(
        other and other.is_tracked(now_s) and not fleet.may_have_reached(other, piece, now_s)
    )
