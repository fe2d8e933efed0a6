"""Where one train may be. Distances are along its own path, and times on the centre's clock."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

from robb.railway.rules import Rules
from robb.v1.radio_pb2 import PositionReport

ACCELERATION_MPS2 = 1.3
SPEED_ERROR_MPS = 0.5


class Sent(NamedTuple):
    """When a report was sent."""

    earliest_s: float
    latest_s: float


class Whereabouts:
    def __init__(self, rules: Rules, max_speed_mps: float) -> None:
        self._rules, self._max_speed_mps = rules, max_speed_mps
        self.located_s = -math.inf
        """The latest that the position can be of. Minus infinity while it is lost."""
        self.lag_s = 0.0
        """How much older it may be."""
        self.front_m = self.bound_m = self.speed_mps = self.length_m = 0.0
        """As reported."""
        self.least_m = self.greatest_m = 0.0
        """Rule 13: the front was between these."""
        self.credit_m = 0.0
        """How much further on than `least_m` the best witness alone puts it."""
        self.measured = self.confirmed = self.whole = False
        self.rear_m = -math.inf
        """The safe rear: no part of the train is behind it."""
        self._credited_m = -math.inf
        self.rear_confirmed_s = -math.inf
        self.contradicted = False
        """The track circuits have shown its position to be wrong, and not since right."""
        self.discredited = 0
        """How often its earlier reports have turned out not to be relied on."""
        self.discredited_s = -math.inf
        self.gone_s = math.inf
        """When it left the track, all of it."""
        self._rears: deque[tuple[float, float]] = deque()
        self._speeds: deque[tuple[float, float]] = deque()

    def report(self, report: PositionReport, sent: Sent, in_doubt: bool) -> None:
        """While the position is `in_doubt`, the safe rear stays where it is."""
        if not report.HasField("position"):
            self.located_s = self.rear_confirmed_s = -math.inf
            return
        position, doubt = report.position, report.position.doubt
        self.located_s, self.lag_s = sent.latest_s - position.age_s, sent.latest_s - sent.earliest_s
        self.front_m, self.bound_m = front_m, bound_m = position.front_m, position.bound_m
        self.least_m = front_m - bound_m - doubt.behind_m
        self.greatest_m = front_m + bound_m + doubt.ahead_m
        self.credit_m, self.whole = doubt.credit_m, report.integrity_confirmed
        self.measured, self.confirmed = not position.bridged, not doubt.unconfirmed
        # A train that has become shorter has left something behind.
        if not self.confirmed or report.length_m < self.length_m:
            self._discredit()
        self.speed_mps, self.length_m = position.speed_mps, report.length_m
        self._speeds.append((self.located_s, self.speed_mps))
        _keep_since(self._speeds, self.located_s - 4 * self._rules.silence_s)
        trusted = self.measured and self.confirmed and not (in_doubt or self.contradicted)
        if trusted and self.whole:
            self._move_safe_rear(self.least_m - self.length_m, sent.latest_s)

    def _move_safe_rear(self, rear_m: float, sent_s: float) -> None:
        # Trains do not reverse, so noise cannot take the safe rear back; a wider doubt does.
        if rear_m + 2 * self.bound_m < self.rear_m:
            self.rear_m = self._credited_m = rear_m
        self.rear_m = max(self.rear_m, rear_m)
        self._credited_m = max(self._credited_m, rear_m + self.credit_m)
        self.rear_confirmed_s = sent_s
        rears, lasts_s = self._rears, self._rules.release_delay_s + 1
        if not rears:  # A train that is first heard at speed has a wake already.
            ages_s = range(math.ceil(lasts_s), 0, -1)
            rears.extend((sent_s - age_s, self.rear_m - age_s * self.speed_mps) for age_s in ages_s)
        rears.append((sent_s, self.rear_m))
        _keep_since(rears, sent_s - lasts_s)

    def _discredit(self) -> None:
        self.discredited, self.discredited_s = self.discredited + 1, self.located_s
        self.rear_m = self._credited_m = self.rear_confirmed_s = -math.inf
        self._rears.clear()

    def contradict(self) -> None:
        """Whatever was proved by its reports falls with them: see `Proof`."""
        self.contradicted = True
        self._discredit()

    def vindicate(self) -> None:
        self.contradicted = False

    def leave(self, now_s: float) -> None:
        self.gone_s = now_s

    def know_rear_beyond(self, at_m: float) -> None:
        """The track circuits may show more than the train's own interval does."""
        if self.least_m <= at_m:
            least_m = min(at_m + 0.01, self.greatest_m)
            self.least_m, self.credit_m = least_m, max(self.least_m + self.credit_m - least_m, 0.0)

    def follow_to_m(self, protection_m: float) -> float:
        """Rules 1 and 13: a credit shortens the protection distance, down to that for rollback."""
        return min(self._credited_m - protection_m, self.rear_m - self._rules.rollback_m)

    @property
    def attached_m(self) -> float:
        """How much of the train is known to be with its front."""
        return self.length_m if self.whole else 0.0

    @property
    def wake_m(self) -> float:
        """Sections that end beyond this place may still read occupied because of this train."""
        return min(self._rears[0][1], self.rear_m) if self._rears else math.inf

    def reach_m(self, now_s: float) -> float:
        """The furthest that the front can be by now."""
        return self.greatest_m + (self.speed_mps + 1) * (now_s - self.located_s + self.lag_s + 1)

    def least_run_m(self, since_s: float) -> float:
        """From that time to the position. It is negative if the position may be the earlier."""
        for_s = self.located_s - self.lag_s - since_s
        if for_s < 0:
            return (self.speed_mps + SPEED_ERROR_MPS - ACCELERATION_MPS2 * for_s / 2) * for_s
        slow_mps = max(self.speed_mps - SPEED_ERROR_MPS, 0.0)
        for_s = min(for_s, slow_mps / ACCELERATION_MPS2)
        return (slow_mps - ACCELERATION_MPS2 * for_s / 2) * for_s

    def most_run_m(self, since_s: float) -> float:
        """The same, at the highest speed that it has had since: it may have stopped dead."""
        top_mps = 0.0
        for at_s, speed_mps in reversed(self._speeds):
            top_mps = max(top_mps, speed_mps)
            if at_s <= since_s:
                break
        else:
            top_mps = max(top_mps, self._max_speed_mps)
        return (top_mps + SPEED_ERROR_MPS) * max(self.located_s - since_s, 0.0)


def _keep_since(history: deque[tuple[float, float]], since_s: float) -> None:
    """With the last entry from before."""
    while len(history) > 1 and history[1][0] <= since_s:
        history.popleft()
