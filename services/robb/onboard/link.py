"""A train's end of its session with the centre."""

from __future__ import annotations

import math

from robb.onboard.positioning.locator import Estimate
from robb.railway.rules import Rules
from robb.railway.track.levels import ALL
from robb.railway.trains.stock import Train
from robb.v1 import radio_pb2 as radio

FORGET_EPOCH_S = 60.0
_SESSION_NOT_OPEN = frozenset(
    {radio.REFUSAL_NO_ECHO, radio.REFUSAL_UNKNOWN_SESSION, radio.REFUSAL_BAD_MISSION}
)


class Link:
    def __init__(self, train: Train, session: int, rules: Rules) -> None:
        self._train = train
        self._session = session
        self._silence_s = rules.silence_s
        self._slack_m = rules.max_bound_m
        self._from_m, self._to_m, self.area = train.path.areas[0]
        self.epoch = 0
        """The highest heard."""
        self.answered_s = -math.inf
        """The stamp of the latest report to have been answered."""
        self._centre_stamp_s = 0.0
        self._heard_s = -math.inf
        self._open = False

    def follow(self, front_m: float) -> bool:
        """Turns to the centre of the area that the front is in. True if that is another one."""
        if self._from_m - self._slack_m <= front_m < self._to_m:
            return False
        before, areas = self.area, self._train.path.areas
        self._from_m, self._to_m, self.area = next(a for a in areas if front_m < a[1])
        if self.area != before:
            self.epoch, self._open = 0, False
        return self.area != before

    def accepts(self, answer: radio.Answer, holds_authority: bool, now_s: float) -> bool:
        """Only an answer to a recent report counts, and only if none newer has come.

        That turns away whatever was repeated, delayed or put out of order, and any centre that has
        been replaced.
        """
        echo_s, epoch = answer.echo_s, answer.epoch
        if answer.session != self._session or not now_s - self._silence_s < echo_s <= now_s:
            return False
        if answer.area != self.area:
            return False
        # With nothing at stake, a train may start afresh with a centre that has lost its count.
        afresh = not holds_authority and now_s - self._heard_s > FORGET_EPOCH_S
        if not afresh and (epoch, echo_s) <= (self.epoch, self.answered_s):
            return False
        self.epoch, self.answered_s = epoch, echo_s
        self._centre_stamp_s, self._heard_s = answer.stamp_s, now_s
        self._open = answer.refusal not in _SESSION_NOT_OPEN
        return True

    def report(self, estimate: Estimate | None, whole: bool, now_s: float) -> radio.PositionReport:
        train = self._train
        report = radio.PositionReport()
        report.train, report.session, report.stamp_s = train.id, self._session, now_s
        report.length_m, report.integrity_confirmed = train.stock.length_m, whole
        if self.area:
            report.area = self.area
        if estimate:
            position = report.position
            position.front_m, position.bound_m = estimate.front_m, estimate.bound_m
            position.speed_mps, position.age_s = estimate.speed_mps, estimate.age_s
            if estimate.bridged:
                position.bridged = True
            if doubts := estimate.doubts:
                doubt = position.doubt
                doubt.behind_m, doubt.ahead_m, doubt.credit_m, _, confirmed = doubts
                doubt.unconfirmed = not confirmed
        if self.epoch:
            echo = report.echo
            echo.epoch, echo.stamp_s = self.epoch, self._centre_stamp_s
            echo.kept_s = now_s - self._heard_s
        if not self._open:
            report.mission.tracks.extend(train.path.tracks)
            report.mission.reverse = train.path.reverse
            report.mission.max_speed_mps = train.stock.type_max_speed_mps
            brakes = train.stock.brakes
            usable = brakes.service_mps2.between(0, train.stock.max_speed_mps)
            report.mission.braking_mps2 = min(usable.values)
            report.mission.braking_delay_s = brakes.service_build_up_s
            if train.levels != ALL:
                report.mission.levels.extend(train.levels)
        return report
