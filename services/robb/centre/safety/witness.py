"""Holds a train's reports against the track circuits, which confirm or contradict them.

A section that turns occupied says when a front came in, and one that clears says when a rear went
out. Either counts only for the train that it must have been, by the order of the trains:

                 cleared as L left      occupied as L came
        F ══▶ ─┼───────────────────────┼──────────── L ══▶ ──────┼─
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from robb.centre.safety.track import TrackView
from robb.centre.safety.whereabouts import Whereabouts
from robb.railway.rules import Rules
from robb.railway.track.path import Path, Piece
from robb.v1.radio_pb2 import Confirmation


class Findings(NamedTuple):
    confirmations: list[Confirmation]
    left: list[tuple[int, float]]
    """Each piece that cleared just as the train's rear left it, and when."""


class Witness:
    """Of one train."""

    def __init__(self, train: str, path: Path, where: Whereabouts, rules: Rules) -> None:
        self._train, self._path, self._where, self._rules = train, path, where, rules
        self._looked_to_m = 0.0
        """The end of the last section that its front has been looked for in."""
        self._unseen: tuple[str, float] | None = None
        self.missing_from: str | None = None
        """A section that should have shown the train by now."""
        self.overdue_in: Piece | None = None
        """One that is believed clear, though all of the train may have been in it for a while."""
        self._too_early_s: dict[int, float] = {}
        """When each piece last turned occupied before the train can have been there."""
        self._disputed = -2
        """The index of the last piece that did not fit."""
        self.first_into: Piece | None = None
        """The last piece that turned occupied with nothing ahead of the train, until it joins."""
        self._seen_from_m = -math.inf

    def forget_entry(self) -> None:
        """It is proof once only, since something may have been put on the track later."""
        self.first_into = None

    def was_seen_in(self, piece: Piece) -> bool:
        """Whether this piece, or one beyond it, has turned occupied for this train."""
        return self._seen_from_m >= piece.start_m

    def look_for_front(self, track: TrackView) -> None:
        """A section that stays clear after the train has surely entered it contradicts it."""
        where, rules = self._where, self._rules
        self.overdue_in = self._may_be_hidden_in(track)
        if self._unseen:
            section, since_s = self._unseen
            late_s = track.heard_s - since_s - rules.occupy_delay_s - 1
            if self._has_shown(section, since_s, track):
                self._unseen = self.missing_from = None
            elif late_s > (rules.loss_of_shunt_s if rules.max_drift_mps else 0):
                self._unseen = self.missing_from = None
                where.contradict()
            elif late_s > 0:
                self.missing_from = section
        elif self._looked_to_m < where.least_m < self._path.length_m:
            piece = self._path.pieces[self._path.piece_index(where.least_m)]
            self._looked_to_m = piece.end_m
            shown = self._has_shown(piece.section, where.located_s - where.lag_s, track)
            if not (shown or self._may_be_beyond(piece, track)):
                self._unseen = piece.section, where.located_s

    def _may_be_beyond(self, piece: Piece, track: TrackView) -> bool:
        """Its interval allows all of it to be in a later section, which reads occupied."""
        where = self._where
        later = self._path.pieces_between(piece.end_m, where.greatest_m)
        return where.greatest_m - where.length_m >= piece.end_m and any(
            p.start_m >= piece.end_m and p.section in track.reading for p in later
        )

    def _may_be_hidden_in(self, track: TrackView) -> Piece | None:
        """A wide interval puts off the moment at which the train has surely entered a section."""
        where = self._where
        run_m = where.speed_mps * self._rules.unseen_s
        at_m = min(where.greatest_m - max(where.length_m, run_m), self._path.length_m - 1)
        piece = self._path.pieces[self._path.piece_index(at_m)]
        hidden = piece.section not in track.occupied and not self.was_seen_in(piece)
        return piece if hidden and at_m > 0 and piece.end_m > where.least_m else None

    @staticmethod
    def _has_shown(section: str, since_s: float, track: TrackView) -> bool:
        """A short section may have been occupied, and have cleared again."""
        changed_s = track.changed_s.get(section, track.unbroken_since_s)
        return section in track.reading or changed_s >= since_s or section in track.risen_s

    def hear(
        self, track: TrackView, is_last: Callable[[Piece], bool], now_s: float
    ) -> Findings | None:
        """`is_last` says that no train can have been in a piece after this one."""
        where, rules, path = self._where, self._rules, self._path
        window_s = rules.loss_of_shunt_s + 2 * rules.silence_s
        if not where.measured:
            return None
        found = Findings([*self._at_entry(track, window_s, now_s)], [])
        if now_s - track.last_change_s > window_s:
            return found
        behind_m = where.least_m - where.length_m - (where.speed_mps + 2) * (window_s + 5)
        ahead_m = where.reach_m(now_s)
        for index in range(max(path.piece_index(behind_m) - 1, 0), path.piece_index(ahead_m) + 1):
            piece = path.pieces[index]
            changed_s = track.changed_s.get(piece.section, -math.inf)
            if now_s - changed_s > window_s:
                continue
            risen_s = track.risen_s.get(piece.section, -math.inf)
            inside = piece.start_m >= 0
            if (
                inside
                and now_s - risen_s <= window_s
                and track.was_first_into(piece.section, self._train)
            ):
                self._front_came_in(index, risen_s, found)
            if piece.section not in track.reading:
                self._rear_went_out(index, changed_s, track, is_last(piece), found)
        if where.contradicted or not rules.max_drift_mps:
            found.confirmations.clear()
        return found

    def _at_entry(self, track: TrackView, window_s: float, now_s: float) -> Iterator[Confirmation]:
        """The describer says when a train passes its entry signal, at which it was waiting."""
        where, rules = self._where, self._rules
        if self._train in track.waiting:
            most_m = where.most_run_m(track.heard_s - rules.occupy_delay_s)
            yield Confirmation(least_m=-rules.max_bound_m, greatest_m=most_m)
        elif now_s - (at_s := track.set_off_s.get(self._train, -math.inf)) <= window_s:
            most_m = where.most_run_m(at_s - rules.occupy_delay_s)
            yield Confirmation(least_m=where.least_run_m(at_s), greatest_m=most_m)

    def _front_came_in(self, index: int, risen_s: float, found: Findings) -> None:
        where, rules, piece = self._where, self._rules, self._path.pieces[index]
        least_m = piece.start_m + where.least_run_m(risen_s)
        greatest_m = piece.start_m + where.most_run_m(risen_s - rules.occupy_delay_s)
        if least_m > where.greatest_m or self._too_early_s.get(index) == risen_s:
            self._too_early_s[index] = risen_s
            return  # It is something else, and ends the train's proof.
        fresh = where.located_s - risen_s <= rules.silence_s
        if fresh and self._fix_fits(least_m, greatest_m):
            where.vindicate()
        # After one dispute, the fix itself must fit the next time.
        again = self._disputed == index - 1 and greatest_m < where.front_m - where.bound_m
        if again or greatest_m < where.least_m + where.credit_m:
            if fresh and where.least_m - where.length_m < piece.end_m + greatest_m - piece.start_m:
                self._dispute(index, found, least_m, math.inf)
        elif not where.contradicted:
            if not self.was_seen_in(piece):
                self.first_into, self._seen_from_m = piece, piece.start_m
            # It may have come in earlier, with the circuit dropping out.
            greatest_m = piece.start_m + where.most_run_m(risen_s - rules.unseen_s)
            found.confirmations.append(
                Confirmation(witness=piece.section, least_m=least_m, greatest_m=greatest_m)
            )

    def _rear_went_out(
        self, index: int, fell_s: float, track: TrackView, is_last: bool, found: Findings
    ) -> None:
        where, rules, piece = self._where, self._rules, self._path.pieces[index]
        front_m = piece.end_m + where.length_m
        least_m = front_m + where.least_run_m(fell_s)
        greatest_m = front_m + where.most_run_m(fell_s - rules.release_delay_s)
        # Only a reading that has lasted shows that the rear is out.
        lasted_s = fell_s + rules.loss_of_shunt_s
        lasted = track.has_lasted(piece.section)
        sure_m = front_m + where.least_run_m(lasted_s) if lasted else -math.inf
        if self._fix_fits(least_m, greatest_m) and where.rear_confirmed_s >= where.located_s:
            found.left.append((index, fell_s))
        if least_m <= where.greatest_m:
            if is_last and greatest_m >= where.least_m:
                found.confirmations.append(
                    Confirmation(witness=piece.section, least_m=sure_m, greatest_m=greatest_m)
                )
        elif lasted and self._has_moved_on(index, fell_s, track):
            if sure_m > where.greatest_m:
                where.contradict()
            else:
                self._dispute(index, found, -math.inf, greatest_m)

    def _has_moved_on(self, index: int, fell_s: float, track: TrackView) -> bool:
        """For a section that cleared with the train in it: whether the train may truly be gone.

        If not, the circuit has dropped out, and the reports hold it.
        """
        where, pieces = self._where, self._path.pieces
        came_s = fell_s - self._rules.unseen_s
        was_inside = where.least_m - where.most_run_m(came_s) > max(pieces[index].start_m, 0)
        ahead = pieces[index + 1] if index + 1 < len(pieces) else None
        if ahead is None or self.was_seen_in(ahead):
            return False
        fell_ahead_s = track.changed_s.get(ahead.section, math.inf)
        shows_it = ahead.section in track.reading or fell_ahead_s >= came_s
        return was_inside and shows_it and ahead.section in track.occupied

    def _fix_fits(self, least_m: float, greatest_m: float) -> bool:
        """Whether the fix itself, with no allowance for drift, lies in this interval."""
        where = self._where
        return least_m - where.bound_m <= where.front_m <= greatest_m + where.bound_m

    def _dispute(self, index: int, found: Findings, least_m: float, greatest_m: float) -> None:
        """Once may be a dropout, and the interval widens. At two sections running, it is not."""
        section = self._path.pieces[index].section
        if not self._rules.max_drift_mps or self._disputed == index - 1:
            self._where.contradict()
        self._disputed = index
        found.confirmations.append(
            Confirmation(witness=section, least_m=least_m, greatest_m=greatest_m, disputed=True)
        )
