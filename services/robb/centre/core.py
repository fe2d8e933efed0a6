"""The centre's core: answers every position report, with an authority if it safely can."""

from __future__ import annotations

import math
from collections.abc import Sequence

from google.protobuf.message import Message

from robb.centre import dispatch
from robb.centre.neighbours import GREETING_PERIOD_S, Neighbours
from robb.centre.reports import is_sound
from robb.centre.safety import holds, levels
from robb.centre.safety.checker import Checker
from robb.centre.safety.decision import Decider, Limits, Outcome
from robb.centre.safety.fleet import Fleet
from robb.centre.safety.session import Session
from robb.centre.safety.track import TrackView
from robb.core import AgeGauge
from robb.errors import InputError
from robb.railway.directives import Restrictions, covers, merged, without
from robb.railway.rules import Rules
from robb.railway.track.network import Network
from robb.v1 import radio_pb2 as radio
from robb.v1.centre_pb2 import SessionRecord
from robb.v1.directive_pb2 import Command, CommandResult, Directives
from robb.v1.etcs_pb2 import TrainMessages
from robb.v1.event_pb2 import Event
from robb.v1.handover_pb2 import Greeting, Sighting
from robb.v1.interlocking_pb2 import Cancellation, CentreState, TrackState

FORGET_AFTER_S = 3600.0
FORGET_GUEST_AFTER_S = 60.0
SWEEP_PERIOD_S = 2.0
ON_SIGHT_WITHIN_M = 300.0


class Centre:
    """One epoch of the centre. It gives nothing until the interlocking has accepted the epoch."""

    def __init__(self, network: Network, rules: Rules, epoch: int, area: str = "") -> None:
        self._network = network
        self._rules = rules
        self.epoch = epoch
        self.area = area
        self.neighbours = Neighbours(network, rules, area, epoch) if area else None
        self.track = TrackView(rules)
        self.fleet = Fleet(network, rules, self.track, area)
        self._moved: set[str] = set()
        """The trains that the interlocking has yet to be told the safe rear of."""
        self.checker = Checker(rules, area, self.neighbours.view if self.neighbours else None)
        self.decider = Decider(self.fleet, self.track, self.checker, rules, self._tell)
        self.directives = Directives()
        self._restrictions = Restrictions(network)
        self._interlocking_has = True
        """Whether the interlocking's copy of the directives is complete."""
        self.deadline_s = -math.inf
        self._outbox: list[Message] = []

    @property
    def replaced(self) -> bool:
        return self.track.epoch > self.epoch

    @property
    def interlocking_agrees(self) -> bool:
        """It has accepted this epoch, and each has all of the other's directives."""
        return self._interlocking_has and self.track.epoch == self.epoch

    def receive(self, message: Message, now_s: float) -> Sequence[Message]:
        outbox = self._outbox = []
        if type(message) is TrackState:
            self._read_track(message, now_s)
        elif self.replaced:
            pass
        elif type(message) is radio.PositionReport:
            outbox.append(self._answer(message, now_s))
        elif type(message) is Command:
            outbox.append(self._obey(message, now_s))
        elif type(message) is Directives:
            self._adopt(merged(self.directives, message))
        elif type(message) is SessionRecord:
            self.fleet.restore(message, now_s)
        elif type(message) is Sighting and self.neighbours:
            self._sight(message, self.neighbours, now_s)
        elif type(message) is Greeting and self.neighbours:
            self.neighbours.hear(message, self.fleet.sessions, now_s)
        return outbox

    def wake(self, now_s: float) -> Sequence[Message]:
        """Only tidies up and tells. Safety does not wait for this: see `Session.is_tracked`."""
        self.deadline_s = now_s + (GREETING_PERIOD_S if self.neighbours else SWEEP_PERIOD_S)
        self._outbox = []
        if self.track.epoch < self.epoch:
            # The interlocking replies at once, so a new epoch need not wait for its heartbeat.
            self._outbox.append(CentreState(epoch=self.epoch, area=self.area))
        if self.neighbours and self.track.is_known(now_s) and self.track.epoch == self.epoch:
            self._outbox += self.neighbours.greet(now_s)
        quiet_s = now_s - self._rules.silence_s
        for train in [train for train in self.fleet.sessions.values() if train.heard_s < quiet_s]:
            if now_s - train.heard_s > (FORGET_GUEST_AFTER_S if train.guest else FORGET_AFTER_S):
                self._close(train)
            elif not train.silent:
                train.silent = True
                self._tell("train-silent", train, warning=True)
        return self._outbox

    def _tell(self, kind: str, train: Session, detail: str = "", warning: bool = False) -> None:
        if not train.guest:
            event = Event(kind=kind, subject=train.train, detail=detail, warning=warning)
            self._outbox.append(event)

    def _read_track(self, state: TrackState, now_s: float) -> None:
        before = self.track.state
        self.decider.note_changes(self.track.update(state, now_s))
        self.checker.see_track(state, now_s)
        if self.track.state is not before:
            self._adopt(merged(self.directives, state.directives))
        self._brief_interlocking(now_s)

    def _adopt(self, directives: Directives) -> None:
        if directives is not self.directives:
            self.directives = directives
            self._restrictions = Restrictions(self._network, directives.active)
            self._outbox.append(directives)
            for name in self._restrictions.removed.keys() & self.fleet.sessions.keys():
                self._close(self.fleet.sessions[name])
        self._interlocking_has = covers(self.track.state.directives, directives)

    def _brief_interlocking(self, now_s: float) -> None:
        """Says nothing if there is nothing to say. What is lost is said again a second later."""
        if self.replaced:
            return
        track, said = self.track, CentreState()
        holds.testify(said, self.fleet, track, self._moved, now_s)
        self._moved.clear()
        said.given_up.extend(c.id for c in track.cancellations if self._is_given_up(c))
        if not (self._interlocking_has and self.directives.confirmed):
            said.directives.CopyFrom(self.directives)
        if said.ListFields() or track.epoch < self.epoch:
            said.epoch, said.area = self.epoch, self.area
            self._outbox.append(said)

    def _is_given_up(self, cancellation: Cancellation) -> bool:
        train = self.fleet.sessions.get(cancellation.train)
        if train is None or train.guest or train.grant.to_m > cancellation.at_m:
            return False
        # It may since have gone over to a neighbour, so every centre must know of the cancellation.
        all_know_s = self.track.cancelled_s[cancellation.id] + 2 * self._rules.stale_s
        return not self.neighbours or train.heard_s > all_know_s

    def _obey(self, command: Command, now_s: float) -> CommandResult:
        trains, before = set(self.track.state.trains), self.directives
        try:
            after = dispatch.apply(command, before, self._network, self.fleet, trains)
            if after is not before:
                dispatch.check_release(command, self.track, self.fleet, now_s)
            self._adopt(after)
        except InputError as error:
            return CommandResult(refusal=str(error))
        result = CommandResult()
        if self.directives is not before:
            detail = dispatch.describe(command)
            self._outbox.append(Event(kind="command", subject=command.given_by, detail=detail))
            for train, warning in dispatch.too_late(command, self._network, self.fleet, now_s):
                result.warnings.append(warning)
                self._tell("cannot-comply", train, warning, warning=True)
        self._brief_interlocking(now_s)
        return result

    def _answer(self, report: radio.PositionReport, now_s: float) -> radio.Answer:
        said = report.etcs if report.HasField("etcs") else None
        name, answer = report.train, radio.Answer()
        outcome = self._decide(report, said, answer, now_s)
        answer.train, answer.session, answer.echo_s = name, report.session, report.stamp_s
        answer.epoch, answer.stamp_s = self.epoch, now_s
        if self.area:
            answer.area = self.area
        if isinstance(outcome, int):
            answer.refusal = outcome
        elif (held := report.held).sequence == outcome.sequence and held.epoch == self.epoch:
            answer.unchanged = outcome.sequence
        else:
            answer.authority.CopyFrom(outcome)
        if said is not None:
            levels.reply(said, answer, name in self.fleet.sessions, self._rules)
        if self._restrictions.on_sight and (train := self.fleet.sessions.get(name)):
            answer.on_sight = any(
                (signal.id, name) in self._restrictions.on_sight
                for at_m, signal in train.path.signals
                if train.where.least_m <= at_m <= train.where.greatest_m + ON_SIGHT_WITHIN_M
            )
        return answer

    def _decide(
        self,
        report: radio.PositionReport,
        said: TrainMessages | None,
        answer: radio.Answer,
        now_s: float,
    ) -> Outcome:
        """Also puts any confirmations, and any emergency stop, into the answer."""
        if not is_sound(report) or report.area != self.area:
            return radio.REFUSAL_BAD_REPORT
        round_trip_s = self._round_trip_s(report.echo, now_s)
        if round_trip_s is None:
            stopped = self._restrictions.stops(report.train, ())
            return radio.REFUSAL_EMERGENCY_STOP if stopped else radio.REFUSAL_NO_ECHO
        known = self.fleet.sessions.get(report.train)
        before = known and known.worth_keeping
        train = self._take_in(report, round_trip_s, False, now_s)
        if isinstance(train, int):
            return train
        outcome: Outcome = radio.REFUSAL_SESSION_ENDED
        if said is not None and said.HasField("m156") and not report.left_area:
            self._close(train)
            outcome = radio.REFUSAL_NOT_REQUESTED
        elif not report.left_area:
            outcome = self._authorise(train, said, answer, now_s)
            if self._restrictions.stops(train.train, train.footprint.sections):
                outcome = radio.REFUSAL_EMERGENCY_STOP
            if before != train.worth_keeping:
                self._outbox.append(self.fleet.record(train))
        if self.neighbours:
            self._outbox += self.neighbours.pass_on(train, self.fleet, report, round_trip_s, now_s)
        return outcome

    def _sight(self, sighting: Sighting, neighbours: Neighbours, now_s: float) -> None:
        """A guest can be followed, but whether to believe it is for its own centre to say."""
        report, link_s = sighting.report, self._round_trip_s(sighting.echo, now_s)
        if link_s is None or not (neighbours.believes(sighting) and is_sound(report)):
            return
        round_trip_s = max(link_s, 0.0) + sighting.round_trip_s
        if not round_trip_s <= self._rules.silence_s:
            return
        train = self._take_in(report, round_trip_s, True, now_s)
        if isinstance(train, int) or report.left_area:
            return
        neighbours.accept(train, report.area)
        train.grant.hear_from_neighbour(sighting.granted_m)
        news = self.fleet.expect_leader(train, sighting.leader)
        news |= train.where.contradicted != sighting.contradicted
        if train.where.located_s > -math.inf:
            self.fleet.moved(train)
            if self.track.is_known(now_s):
                self.fleet.time_borders(train, now_s)
        (train.where.contradict if sighting.contradicted else train.where.vindicate)()
        if news:
            self._outbox.append(self.fleet.record(train))

    def _round_trip_s(self, echo: radio.Echo, now_s: float) -> float | None:
        """None unless it echoes a recent stamp of this centre."""
        round_trip_s = now_s - echo.stamp_s - echo.kept_s * (1 - AgeGauge.MAX_DRIFT)
        recent = echo.epoch == self.epoch and -1 < round_trip_s <= self._rules.silence_s
        return round_trip_s if recent else None

    def _take_in(
        self, report: radio.PositionReport, round_trip_s: float, guest: bool, now_s: float
    ) -> Session | radio.Refusal.ValueType:
        """Brings the train's session up to date, or closes it if the train has left."""
        train = self._session_for(report, guest, now_s)
        if isinstance(train, int):
            return train
        if report.stamp_s <= train.stamp_s:
            return radio.REFUSAL_STALE_REPORT
        sent = train.hear(report.stamp_s, round_trip_s, now_s)
        if report.left_area:
            if report.integrity_confirmed and train.where.rear_m > -math.inf:
                train.where.leave(now_s)
            self._close(train)
            return train
        if guest != train.guest:
            train.change_hands(guest, now_s)
            self._outbox.append(self.fleet.record(train))
            self._tell("train-taken-over", train)
        train.take_in(report, sent)
        self.checker.see_report(report, train.path, sent.latest_s, now_s)
        return train

    def _authorise(
        self, train: Session, said: TrainMessages | None, answer: radio.Answer, now_s: float
    ) -> Outcome:
        if train.where.located_s == -math.inf:
            train.proof.withdraw()
            return radio.REFUSAL_NO_POSITION
        if self.fleet.moved(train) or train.witness.missing_from or train.witness.overdue_in:
            self._moved.add(train.train)
        if not self.track.is_known(now_s) or self.track.epoch != self.epoch:
            return radio.REFUSAL_NO_TRACK_STATE
        if refusal := self.decider.prove(train, said, answer, now_s):
            return refusal
        if self._restrictions.shortened:
            self._drop_refused_shortening(train)
        reach = self.neighbours.reach(train, now_s) if self.neighbours else None
        limits = Limits(self._restrictions, self.directives.confirmed, reach)
        return self.decider.authorise(train, said, limits, answer, now_s)

    def _drop_refused_shortening(self, train: Session) -> None:
        directive, offer = self._restrictions.shortened.get(train.train), train.grant.last
        offered = offer and directive and offer.ending.limited_by == directive.id
        if directive and offered and train.grant.held.refused == train.grant.sequence:
            self._adopt(without(self.directives, [directive.id]))
            self._tell("shortening-refused", train, directive.id, warning=True)

    def _session_for(
        self, report: radio.PositionReport, guest: bool, now_s: float
    ) -> Session | radio.Refusal.ValueType:
        train = self.fleet.sessions.get(report.train)
        if train and train.number == report.session:
            return train
        if train and train.number > report.session and not train.silent:
            return radio.REFUSAL_STALE_REPORT
        if report.left_area or report.train in self._restrictions.removed:
            return radio.REFUSAL_SESSION_ENDED
        if not report.HasField("mission"):
            return radio.REFUSAL_UNKNOWN_SESSION
        if train and self.neighbours:
            self.neighbours.forget(train)
        train = self.fleet.open(report.train, report.session, report.mission, now_s)
        if train is None:
            return radio.REFUSAL_BAD_MISSION
        train.guest = guest
        self.checker.forget(train.train)
        self._outbox.append(self.fleet.record(train))
        self._tell("session-opened", train)
        return train

    def _close(self, train: Session) -> None:
        self.fleet.remove(train)
        self.checker.forget(train.train, train.where.gone_s)
        self.decider.objections.pop(train.train, None)
        if self.neighbours:
            self.neighbours.forget(train)
        self._outbox.append(SessionRecord(train=train.train, session=train.number, area=self.area))
        self._tell("session-closed", train)
