"""From one report to an authority, an emergency stop, or the reason for neither."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from robb.centre.safety import levels
from robb.centre.safety.authority import Authority
from robb.centre.safety.checker import Checker
from robb.centre.safety.fleet import Fleet
from robb.centre.safety.grant import Ending
from robb.centre.safety.issue import issue
from robb.centre.safety.session import Session
from robb.centre.safety.track import TrackView
from robb.railway.directives import Restrictions
from robb.railway.rules import Rules
from robb.v1 import radio_pb2 as radio
from robb.v1.etcs_pb2 import TrainMessages

Outcome: TypeAlias = "radio.MovementAuthority | radio.Refusal.ValueType"
Tell: TypeAlias = Callable[[str, Session, str, bool], None]
"""Makes an event known: its kind, its train, its detail, and whether it is a warning."""

_NO_ROOM = {radio.LIMIT_ROUTE: radio.REFUSAL_NO_ROUTE, radio.LIMIT_SIGNAL: radio.REFUSAL_NO_PROOF}


class Limits(NamedTuple):
    """What others have to say of a train's authority."""

    restrictions: Restrictions
    confirmed: bool
    """The restrictions are known to be complete."""
    reach: tuple[int, Ending] | None
    """The first piece that is not this centre's to give, and the ending there."""


class Decider:
    """Puts any confirmations, and any emergency stop, into the answer that it is given."""

    def __init__(
        self, fleet: Fleet, track: TrackView, checker: Checker, rules: Rules, tell: Tell
    ) -> None:
        self._fleet, self._track, self._checker = fleet, track, checker
        self._rules, self._tell = rules, tell
        self._authority = Authority(fleet, track, rules)
        self.objections: dict[str, str] = {}
        """Why the checker withheld each train's last authority, if it did."""

    def note_changes(self, lost_a_route: set[str]) -> None:
        """Of the track. A train may not report again before another has come in ahead of it."""
        for name in lost_a_route:
            if train := self._fleet.sessions.get(name):
                self._authority.first_unlocked(train, len(train.path.pieces))
        for intruder, section in self._track.intruders.items():
            self._fleet.make_way_for(intruder, section)

    def prove(
        self, train: Session, said: TrainMessages | None, answer: radio.Answer, now_s: float
    ) -> radio.Refusal.ValueType:
        """Holds the new position against the track circuits. No refusal means that it has proof."""
        where, proof = train.where, train.proof
        where.know_rear_beyond(self._track.released_m.get(train.train, -math.inf))
        trusted = not where.contradicted
        train.witness.look_for_front(self._track)
        answer.confirmations.extend(self._fleet.time_borders(train, now_s))
        if where.contradicted:
            proof.withdraw()
            if trusted:
                self._tell("position-contradicted", train, "", True)
            return radio.REFUSAL_POSITION_CONTRADICTED
        proof.review(where.least_m)
        if proof.to_m > -math.inf:
            train.witness.forget_entry()
        elif self._fleet.join(train, said.m132.p9.to_m if said else 0.0, now_s):
            self._tell("train-joined", train, "", False)
        else:
            if train.grant.to_m > where.least_m:
                self._stop(train, answer, Ending(where.least_m, radio.LIMIT_SIGNAL))
            return radio.REFUSAL_NO_PROOF
        if proof.leader and proof.leader.session.is_awaited(now_s):
            return radio.REFUSAL_NO_PROOF  # It keeps its MA, and is not braked for its own leader.
        return radio.REFUSAL_UNSPECIFIED

    def authorise(
        self,
        train: Session,
        said: TrainMessages | None,
        limits: Limits,
        answer: radio.Answer,
        now_s: float,
    ) -> Outcome:
        restrictions = limits.restrictions
        ending, danger = self._authority.judge(train, restrictions, limits.reach, now_s)
        if danger:
            self._stop(train, answer, danger)
        if not limits.confirmed:
            return radio.REFUSAL_UNCONFIRMED
        speeds = restrictions.speeds_mps(train.path)
        if said is not None:
            territory = levels.territory_of(train, self._rules)
            ending = territory.cut(train, said, ending, self._track, now_s)
            speeds = territory.speeds(speeds)
        if ending.eoa_m <= max(train.where.least_m, 0):
            return _NO_ROOM.get(ending.limit, radio.REFUSAL_NO_ROOM)
        if self._is_withheld(train, ending, now_s):
            return radio.REFUSAL_WITHHELD
        if said is not None and not levels.asks_for_authority(said):
            return radio.REFUSAL_NOT_REQUESTED
        if restrictions.stops(train.train, train.footprint.sections):
            return radio.REFUSAL_EMERGENCY_STOP
        return issue(train, ending, speeds, self._rules, now_s)

    def _stop(self, train: Session, answer: radio.Answer, danger: Ending) -> None:
        stop = answer.stop
        stop.at_m, stop.limit, stop.limited_by = danger[:3]
        if train.grant.held.sequence and train.grant.held.eoa_m > danger.eoa_m:
            self._tell("danger", train, f"at {danger.eoa_m:.0f} m", True)

    def _is_withheld(self, train: Session, ending: Ending, now_s: float) -> bool:
        objection = self._checker.objection(train.train, ending.eoa_m, now_s)
        before = self.objections.pop(train.train, None)
        if objection:
            self.objections[train.train] = objection
            if objection != before:
                self._tell("withheld", train, objection, True)
        return bool(objection)
