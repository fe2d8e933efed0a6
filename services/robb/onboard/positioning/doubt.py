"""Rule 13: GNSS is trusted only as far as something else confirms it.

Fixes may drift along the track while they look good. So the front lies in an interval, which is
the fix and its bound with a doubt added on each side:

        least                 fix                greatest
          ├── behind ──┼─ bound ─┼─ bound ─┼── ahead ──┤

Each doubt grows by `max_drift_mps`, and shrinks when a witness says where the train was. A track
circuit can fail at just the wrong moment, so the interval is what two of them agree on. What the
best witness alone would take off is a credit, which may be set against margins, and nothing else.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

from robb.railway.rules import Rules
from robb.v1.radio_pb2 import Confirmation

CORRECTED_BEYOND_M = 50.0
"""The interval takes in the fix, unless the witnesses put the train this far away from it."""


class Doubts(NamedTuple):
    behind_m: float = 0.0
    ahead_m: float = 0.0
    credit_behind_m: float = 0.0
    credit_ahead_m: float = 0.0
    confirmed: bool = True


class _Side:
    """How far the fixes may be out one way: by the best witness, and by the next best."""

    __slots__ = ("_witness", "best_m", "sure_m")

    def __init__(self, doubt_m: float) -> None:
        self._witness = ""
        self.best_m = self.sure_m = doubt_m

    def widen(self, by_m: float) -> None:
        self.best_m += by_m
        self.sure_m += by_m

    def at_most(self, doubt_m: float) -> None:
        if doubt_m < self.sure_m:
            self.sure_m, self.best_m = doubt_m, min(self.best_m, doubt_m)

    def at_least(self, doubt_m: float) -> None:
        self.sure_m, self.best_m = max(self.sure_m, doubt_m), max(self.best_m, doubt_m)

    def hear(self, witness: str, doubt_m: float) -> None:
        if witness != self._witness:
            self.sure_m = min(self.sure_m, max(self.best_m, doubt_m))
        if doubt_m <= self.best_m:
            self._witness, self.best_m = witness, doubt_m


class Doubt:
    """The one owner of a train's interval. Times are those of fixes, on the train's clock."""

    def __init__(self, rules: Rules) -> None:
        self._drift_mps, self._unknown_m = rules.max_drift_mps, rules.max_bound_m
        self._behind, self._ahead = _Side(self._unknown_m), _Side(self._unknown_m)
        self._confirmed = False
        self._fixed_s = math.inf
        self._least_m, self._greatest_m = -math.inf, math.inf
        """Trains do not reverse, and one that stands goes no further."""
        self._reported: deque[tuple[float, float, float, float]] = deque(
            maxlen=math.ceil(2 * rules.silence_s / rules.report_period_s) + 2
        )

    def follow(self, front_m: float, bound_m: float, fixed_s: float, standing: bool) -> None:
        """For each fix that is believed. `standing` is since before the last one."""
        self.widen(self._drift_mps * max(fixed_s - self._fixed_s, 0.0))
        self._fixed_s = fixed_s
        if not standing:
            self._greatest_m = math.inf
        if self._confirmed:
            behind, ahead = self._behind, self._ahead
            behind.at_most(front_m + bound_m - self._least_m)
            ahead.at_most(self._greatest_m - front_m + bound_m)
            self._least_m = max(self._least_m, front_m - bound_m - _counted(behind.sure_m))
            self._greatest_m = min(self._greatest_m, front_m + bound_m + _counted(ahead.sure_m))

    def widen(self, by_m: float) -> None:
        self._behind.widen(by_m)
        self._ahead.widen(by_m)

    def allow_for_a_jump(self) -> None:
        """After a jump or a gap, the fixes may be right again."""
        self._behind.at_least(0.0)
        self._ahead.at_least(0.0)

    def pass_in_gap(self, least_m: float) -> None:
        """A balise places the train, but with no fix to compare, it cannot narrow their doubts."""
        self.allow_for_a_jump()
        self._least_m, self._greatest_m = max(self._least_m, least_m), math.inf

    def disown(self) -> None:
        """The track circuits have contradicted the position."""
        self._behind.at_least(self._unknown_m)
        self._ahead.at_least(self._unknown_m)
        self._confirmed, self._least_m, self._greatest_m = False, -math.inf, math.inf

    def vouch(self, behind_m: float, ahead_m: float) -> None:
        """A balise, or the train describer, is trusted alone."""
        self._behind, self._ahead = _Side(behind_m), _Side(ahead_m)
        self._confirmed, self._least_m, self._greatest_m = True, -math.inf, math.inf

    def note_report(self, stamp_s: float, front_m: float, bound_m: float) -> None:
        self._reported.append((stamp_s, front_m, bound_m, self._fixed_s))

    def confirm(self, said: Confirmation, echo_s: float) -> None:
        """Of the position in the report with this stamp."""
        for stamp_s, front_m, bound_m, fixed_s in self._reported:
            if stamp_s == echo_s and said.least_m <= said.greatest_m:
                slack_m = bound_m + self._drift_mps * max(self._fixed_s - fixed_s, 0.0)
                behind_m, ahead_m = front_m - said.least_m, said.greatest_m - front_m
                self._hear(said, behind_m + slack_m, ahead_m + slack_m)

    def _hear(self, said: Confirmation, behind_m: float, ahead_m: float) -> None:
        if not said.witness:
            if self._confirmed:
                self._behind.at_most(behind_m)
                self._ahead.at_most(ahead_m)
            elif math.isfinite(behind_m + ahead_m):
                self.vouch(behind_m, ahead_m)
        elif said.disputed:
            # The circuit has dropped out, or the fixes drift faster than they should.
            for side, doubt_m in (self._behind, behind_m), (self._ahead, ahead_m):
                if math.isfinite(doubt_m):
                    side.at_least(doubt_m)
            self._least_m, self._greatest_m = -math.inf, math.inf
        else:
            if not self._confirmed and math.isfinite(behind_m + ahead_m):
                # The doubts that it started with were a guess, and are no witness.
                self._behind.at_least(behind_m)
                self._ahead.at_least(ahead_m)
                self._confirmed = True
            self._behind.hear(said.witness, behind_m)
            self._ahead.hear(said.witness, ahead_m)

    def at_fix(self, front_m: float, bound_m: float) -> Doubts:
        """At the last fix."""
        behind_m = min(_counted(self._behind.sure_m), front_m - bound_m - self._least_m)
        ahead_m = min(_counted(self._ahead.sure_m), self._greatest_m - front_m - bound_m)
        return Doubts(
            behind_m,
            ahead_m,
            max(behind_m - _counted(self._behind.best_m), 0.0),
            max(ahead_m - _counted(self._ahead.best_m), 0.0),
            self._confirmed,
        )

    def in_gap(self, front_m: float, bound_m: float) -> Doubts:
        """Reckoning adds an error of its own to the bound, and no drift."""
        behind_m = min(max(self._behind.sure_m, 0.0), front_m - bound_m - self._least_m)
        ahead_m = max(self._ahead.sure_m, 0.0)
        credit_m = ahead_m - max(self._ahead.best_m, 0.0)
        return Doubts(behind_m, ahead_m, 0.0, credit_m, self._confirmed)


def _counted(doubt_m: float) -> float:
    return doubt_m if doubt_m >= 0 else min(doubt_m + CORRECTED_BEYOND_M, 0.0)
