"""The checker's own picture of the railway, from the raw reports and the raw track state."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Set
from dataclasses import dataclass, field

from robb.railway.rules import Rules
from robb.railway.track.footprint import Footprint
from robb.railway.track.path import Path, Piece
from robb.v1.interlocking_pb2 import TrackState
from robb.v1.radio_pb2 import PositionReport


@dataclass(slots=True, eq=False)
class Body:
    path: Path
    footprint: Footprint
    empty_m: float = -math.inf
    """The track is empty for this train as far as here."""
    firm_m: float = -math.inf
    """As far as here, that does not rest on the reports of the train ahead."""
    looked_s: float = -math.inf
    inherited_s: float = -math.inf
    ahead: tuple[Body, float, float] | None = None
    """The next train, the shift from its distances, and the end of the track that they share."""
    behind: tuple[str, str] = ("", "")
    """A stretch, and the train that the interlocking last had next ahead on it."""
    least_m: float = 0.0
    greatest_m: float = 0.0
    reach_m: float = 0.0
    tail_m: float = 0.0
    """Not pushed back by the bound: noise must not condemn a sound authority."""
    swept_m: float = -math.inf
    """Its rear has been this far with the train whole."""
    trail: deque[tuple[float, float]] = field(default_factory=deque)
    sent_s: float = -math.inf
    claim: tuple[str, float] = ("", math.inf)
    """The section that its front says it is in, and since when that has failed to show it."""
    false: bool = False
    length_m: float = 0.0
    swept_once: bool = False
    """Its reports had counted before they lapsed."""
    lapsed_s: float = -math.inf
    """When its earlier reports last proved worthless."""
    guest: bool = True
    gone_s: float = math.inf
    wake: tuple[float, float] = (math.inf, -math.inf)
    """From where, and until when, a train that has left the track may still show."""

    def know_empty(self, to_m: float) -> None:
        self.empty_m, self.firm_m = max(self.empty_m, to_m), max(self.firm_m, to_m)

    def doubt_beyond(self, at_m: float) -> None:
        self.empty_m, self.firm_m = min(self.empty_m, at_m), min(self.firm_m, at_m)

    def is_ahead_of(self, other: Body) -> bool:
        """By the reports alone, and going the same way."""
        shift_m = other.path.shift_from(self.path, self.least_m)
        return shift_m is not None and self.least_m + shift_m > other.least_m

    def explains(self, piece: Piece, now_s: float) -> bool:
        """Whether this train may be in the piece, or the one ahead may be or just have been."""
        wake_m = self.wake[0] if now_s <= self.wake[1] else math.inf
        if self.ahead and piece.start_m < self.ahead[2]:
            wake_m = min(wake_m, self.ahead[0].wake_m + self.ahead[1])
        return piece.start_m <= self.reach_m or piece.end_m > wake_m

    @property
    def wake_m(self) -> float:
        return min((rear_m for _, rear_m in self.trail), default=math.inf)


class Picture:
    def __init__(self, rules: Rules, area: str = "", view: Set[str] | None = None) -> None:
        """With a `view`, it is told of those sections alone."""
        self.rules, self._area, self.view = rules, area, view
        self._lag_s = rules.release_delay_s + rules.occupy_delay_s + 2
        self.bodies: dict[str, Body] = {}
        self.trains_in: dict[str, dict[str, Body]] = {}
        self.state = TrackState()
        self.state_s = -math.inf
        self.occupied: frozenset[str] = frozenset()
        self.reading: frozenset[str] = frozenset()
        self._shown_s: dict[str, float] = {}
        """When each section last turned occupied, or clear."""
        self._fell_s: dict[str, float] = {}
        self._shown: frozenset[str] = frozenset()
        """The sections that have read occupied since they were last believed clear."""
        self._gap_s = -math.inf
        self._locked: set[tuple[str, str]] = set()
        self._directions: dict[str, int] = {}
        self.released_m: dict[str, float] = {}
        self._orders: dict[str, dict[str, int]] = {}

    def see_track(self, state: TrackState, now_s: float) -> None:
        unbroken = self.state.known and now_s - self.state_s < self.rules.stale_s
        if not unbroken or state.occupancy_revision > self.state.occupancy_revision + 1:
            self._gap_s = now_s
        self.state_s = now_s
        if state is self.state or state == self.state:
            return
        self.state, self._orders = state, {}
        if not state.known:
            return
        self.occupied = frozenset(state.occupied)
        reading = self.occupied.difference(state.clearing)
        self._shown_s.update(dict.fromkeys(reading ^ self.reading, now_s))
        self._fell_s.update(dict.fromkeys(self.reading - reading, now_s))
        self._shown = (self._shown | reading) & self.occupied
        self.reading, self._directions = reading, dict(state.directions)
        self._locked = {(r.train, name) for r in state.routes for name in (r.signal, *r.locked)}
        self.released_m = dict(zip(state.trains, state.released_m, strict=False))

    def see_report(self, report: PositionReport, path: Path, sent_s: float, now_s: float) -> None:
        if not report.HasField("position"):
            if body := self.bodies.get(report.train):
                body.sent_s = -math.inf
            return
        train, position, doubt = report.train, report.position, report.position.doubt
        body = self.bodies.get(train)
        if body is None or body.path is not path:
            self.forget(train)
            body = self.bodies[train] = Body(path, Footprint(path))
        if body.guest and report.held.sequence:
            # An earlier centre's checker, or a neighbour's, has passed what the train holds.
            body.know_empty(report.held.eoa_m)
            body.inherited_s = now_s
        if report.HasField("etcs"):  # A signal may have shown the train its block clear.
            body.know_empty(report.etcs.m132.p9.to_m or -math.inf)
        least_m = position.front_m - position.bound_m - doubt.behind_m
        body.greatest_m = position.front_m + position.bound_m + doubt.ahead_m
        body.least_m = min(
            max(least_m, self.released_m.get(train, least_m) + 0.01), body.greatest_m
        )
        late_s = position.age_s + self.rules.silence_s + 1
        body.reach_m = body.greatest_m + (position.speed_mps + 1) * late_s
        length_m = report.length_m if report.integrity_confirmed else 0.0
        tail_m = max(least_m + position.bound_m - length_m, body.swept_m)
        body.tail_m, body.sent_s = tail_m, sent_s
        shorter, body.length_m = report.length_m < body.length_m, report.length_m
        self._test_claim(train, body, now_s)
        if body.false or doubt.unconfirmed or shorter:
            body.swept_once |= body.swept_m > -math.inf
            body.swept_m, body.lapsed_s = -math.inf, now_s
            body.trail.clear()
        if report.integrity_confirmed and not (position.bridged or body.lapsed_s == now_s):
            self._sweep(body, least_m - report.length_m, position.speed_mps)
        before = body.footprint.sections
        if body.footprint.move(body.tail_m, max(body.least_m, body.tail_m)):
            self._move(train, body, before, body.footprint.sections)
        if report.area != self._area:
            body.guest = True
        elif self.state.known:
            body.guest = False
            if now_s - self.state_s <= self.rules.stale_s:  # Old readings show nothing, either way.
                self._extend(train, body, now_s)

    def _test_claim(self, train: str, body: Body, now_s: float) -> None:
        """A train is not where it says if that section does not show it."""
        inside = 0 < body.least_m < body.path.length_m
        section = body.path.pieces[body.path.piece_index(body.least_m)].section if inside else ""
        if self.view is not None and section not in self.view:
            section = ""
        claimed, since_s = body.claim
        shown_s = max(self._shown_s.get(claimed, -math.inf), self._gap_s)
        shown = claimed in self._shown or shown_s >= since_s - 4 * self._lag_s or not claimed
        if since_s < math.inf and not shown and self.state_s - since_s > self.rules.unseen_s + 3:
            body.false = True
        elif section != claimed and (shown or since_s == math.inf or body.false):
            body.claim = section, math.inf if self._shown_further_on(body) else now_s
        elif shown:
            body.claim = claimed, math.inf
        if self._first_into(train, body, now_s):
            body.false, body.claim = False, (section, math.inf)

    def _shown_further_on(self, body: Body) -> bool:
        """All of it may be beyond the section of its least front, in one that reads occupied."""
        here, *later = (
            body.path.pieces_between(body.least_m, body.greatest_m) or body.path.pieces[:1]
        )
        return body.greatest_m - body.length_m >= here.end_m and any(
            piece.section in self.reading for piece in later
        )

    def _first_into(self, train: str, body: Body, now_s: float) -> Piece | None:
        """The last section near the train that has just turned occupied, with none ahead of it."""
        state, recent_s = self.state, now_s - 4 * self.rules.silence_s
        for piece in reversed(body.path.pieces_between(body.tail_m, body.reach_m)):
            section = piece.section
            if self._shown_s.get(section, -math.inf) >= recent_s and section in self.occupied:
                named = section in state.entrants and state.entrants[section] == train
                if named or (state.shadow and piece.start_m <= body.least_m):
                    return piece
        return None

    def _sweep(self, body: Body, rear_m: float, speed_mps: float) -> None:
        body.swept_m, trail = max(body.swept_m, rear_m), body.trail
        if not trail:
            trail.append((body.sent_s - self._lag_s, rear_m - speed_mps * self._lag_s))
        trail.append((body.sent_s, rear_m))
        while trail[1][0] <= body.sent_s - self._lag_s:
            trail.popleft()

    def _extend(self, train: str, own: Body, now_s: float) -> None:
        """Over what is clear, and what the train ahead has run over."""
        path = own.path
        if path.entry and own.least_m <= 0 and (train, path.entry.id) in self._locked:
            own.know_empty(0.0)
        if first := self._first_into(train, own, now_s):
            own.know_empty(first.end_m)
        self._fall(own)
        self._follow(own)
        self._review(own, now_s)
        while (
            own.least_m <= own.empty_m < min(path.length_m, own.reach_m + 2 * self.rules.horizon_m)
        ):
            piece = path.pieces[path.piece_index(own.empty_m)]
            if self.not_locked(train, own, piece):
                return
            if ahead := self._next_ahead(train, own, piece):
                if own.ahead and own.ahead[0] is not ahead[0]:
                    own.know_empty(own.empty_m)  # Nothing more will be heard of the one before.
                own.ahead = ahead
            if not (piece.section in self.occupied or self._may_hide_train(own, piece)):
                own.know_empty(piece.end_m)
            self._follow(own)
            if own.empty_m < piece.end_m:
                return

    def _review(self, own: Body, now_s: float) -> None:
        """What the track circuits now show of the part that is known to be empty."""
        for piece in own.path.pieces_between(own.least_m, own.empty_m):
            if piece.section in self.reading and not own.explains(piece, now_s):
                own.doubt_beyond(piece.start_m)
                break
            if own.firm_m < piece.end_m <= own.empty_m and (
                piece.section not in self.reading
                or self._fell_s.get(piece.section, -math.inf) >= own.looked_s > -math.inf
            ):
                own.firm_m = piece.end_m
        own.looked_s = now_s

    @staticmethod
    def _fall(own: Body) -> None:
        """What the train ahead has run over counts for as long as its reports do."""
        if own.ahead and own.ahead[0].lapsed_s >= own.looked_s:
            own.empty_m, own.ahead = own.firm_m, None

    def _may_hide_train(self, own: Body, piece: Piece) -> bool:
        """A section that reads clear, though the train ahead has just said that it is not past."""
        if own.ahead is None or piece.end_m > own.ahead[2] or not own.ahead[0].trail:
            return False
        other, shift_m, _ = own.ahead
        fresh = own.sent_s - other.trail[-1][0] <= self.rules.report_period_s * 2
        return fresh and other.swept_m + shift_m < piece.end_m

    def _next_ahead(self, train: str, own: Body, piece: Piece) -> tuple[Body, float, float] | None:
        if piece.heading is None or (
            own.ahead and piece.start_m < own.ahead[2] and not self._stale(own)
        ):
            return None
        if self.state.shadow:
            near = own.path.pieces_between(piece.start_m, piece.end_m + self.rules.horizon_m)
            found = (b for p in near for b in self.trains_in.get(p.section, {}).values())
            other = next((body for body in found if body.is_ahead_of(own)), None)
        else:
            # It may have left the stretch by the time that it is first heard.
            stretch = piece.heading.stretch
            if rank := self.rank(piece, train):
                own.behind = stretch, self.state.order[stretch].trains[rank - 1]
            other = self.bodies.get(own.behind[1]) if own.behind[0] == stretch else None
        index = other.path.index_of(piece.section) if other else None
        if other is None or index is None:
            return None
        # What it left in a section before its reports lapsed may be there still.
        before = own.path.pieces[max(own.path.piece_index(piece.start_m) - 1, 0)].section
        lapsed_s = other.lapsed_s - 2 * self.rules.silence_s
        if (
            other.swept_once
            and max(self._fell_s.get(before, -math.inf), own.inherited_s) < lapsed_s
        ):
            return None
        shift_m = piece.start_m - other.path.pieces[index].start_m
        ends_m = (
            p.start_m
            for p in own.path.pieces_between(piece.start_m, math.inf)
            if p.heading != piece.heading
        )
        return other, shift_m, next(ends_m, own.path.length_m)

    def _stale(self, own: Body) -> bool:
        return own.ahead is not None and own.ahead[0].sent_s < own.sent_s - self.rules.silence_s

    def _follow(self, own: Body) -> None:
        """Of two trains that have overtaken, each may last have had the other ahead."""
        seen = [own]
        while own.ahead:
            other, shift_m, until_m = own.ahead
            if other.gone_s == math.inf:
                own.empty_m = max(own.empty_m, min(other.swept_m + shift_m, until_m))
                return
            end_m = other.path.length_m if other.reach_m >= other.path.length_m else other.empty_m
            own.empty_m = max(own.empty_m, min(max(end_m, other.swept_m) + shift_m, until_m))
            if other.gone_s + self._lag_s > own.wake[1]:
                own.wake = other.wake_m + shift_m, other.gone_s + self._lag_s
            own.ahead = None
            seen.append(other)
            if (ahead := other.ahead) and ahead[0] not in seen:
                own.ahead = ahead[0], ahead[1] + shift_m, min(ahead[2] + shift_m, until_m)

    def rank(self, piece: Piece, train: str) -> int | None:
        stretch = piece.heading.stretch if piece.heading else ""
        if stretch not in self._orders:
            known = stretch in self.state.order
            trains = self.state.order[stretch].trains if known else ()
            self._orders[stretch] = {name: rank for rank, name in enumerate(trains)}
        return self._orders[stretch].get(train)

    def forget(self, train: str, gone_s: float = math.inf) -> None:
        """`gone_s` is when it left the track, if it did so whole."""
        if body := self.bodies.pop(train, None):
            self._move(train, body, body.footprint.sections, ())
            body.gone_s = gone_s

    def not_locked(self, train: str, own: Body, piece: Piece) -> str | None:
        signal, heading = piece.controlled_signal, piece.heading
        if signal and piece.start_m > own.least_m and (train, signal) not in self._locked:
            return f"no route is locked from signal {signal}"
        if piece.junction and (train, piece.section) not in self._locked:
            return f"section {piece.section} is not locked for it"
        if heading and self._directions.get(heading.stretch) != heading.direction:
            return f"the direction of section {piece.section} is not locked for it"
        return None

    def _move(
        self, train: str, body: Body, before: tuple[str, ...], after: tuple[str, ...]
    ) -> None:
        for section in before:
            del self.trains_in[section][train]
            if not self.trains_in[section]:
                del self.trains_in[section]
        for section in after:
            self.trains_in.setdefault(section, {})[train] = body
