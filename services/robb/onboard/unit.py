"""One train's on-board computer, from power-up to power-down."""

from __future__ import annotations

import math
from copy import copy

from google.protobuf.message import Message

from robb.errors import InputError
from robb.formats.gnss.nmea import Decoder
from robb.onboard.link import Link
from robb.onboard.positioning.locator import Estimate, Locator
from robb.onboard.supervision.modes import AUTHORITY, NONE, STOPPING, TRANSITIONS, Cause
from robb.onboard.supervision.proximity import Beacons, Lookout
from robb.onboard.supervision.supervisor import STANDSTILL_MPS, Supervisor
from robb.railway.rules import Rules
from robb.railway.trains.curves import NationalValues
from robb.railway.trains.stock import Train
from robb.railway.units import KMH
from robb.v1 import cab_pb2 as cab
from robb.v1 import radio_pb2 as radio
from robb.v1.etcs_pb2 import LEVEL_3, MODE_FS, MODE_SR
from robb.v1.event_pb2 import Event

AT_END_MPS = 10 * KMH
"""A train that stands where the curve permits less than this has used up its authority."""
WORTH_TAKING_MPS = 15 * KMH
TARGET_SPEED_LAPSES_S = 30.0
"""Nothing locks a border signal at proceed, so the centre must keep saying that it is."""
EARLY = 0.3
"""A cycle may start this share of a period early, to go with a fix, or late, to wait for one."""


class Unit:
    """Once a period it locates the train, supervises it, updates the cab and reports."""

    def __init__(
        self,
        train: Train,
        session: int,
        rules: Rules,
        national: NationalValues,
        beacons: Beacons,
        now_s: float,
    ) -> None:
        self._train = train
        self._link = Link(train, session, rules)
        self._rules = rules
        self._national = national
        self._decoder = Decoder()
        self.locator = Locator(train.path, rules, train.antenna_m)
        self._lookout = Lookout(train, beacons) if train.path.has_two_way_track else None
        self.inputs = cab.TrainInputs()
        self._inputs_s = -math.inf
        self.assumed_whole = False
        self._obeyed = train.recording is None
        """A recording obeys nothing, and is taken to stop when it would have."""
        self._stopped_by_s = -math.inf
        self.supervision = NONE
        self._brake = cab.BRAKE_RELEASED
        self._supervisor: Supervisor | None = None
        self._held = radio.HeldAuthority()
        self._valid_until_s = self._confirmed_s = -math.inf
        self._told_to_stop = self._has_leave = False
        self._may_report_again = False
        """Once a cycle, a report that lacked an echo is sent again at once with one."""
        self._may_go_on = False
        self._danger_m = -math.inf
        """The place of the last conditional emergency stop, unless a directive caused it."""
        path = train.path
        self._in_sight_m = {*(at_m for at_m, _ in path.signals), *path.halts_m.values()}
        """The places that a driver can stop at by eye."""
        self._waiting_since_s = math.inf
        self._due_s = now_s
        self._in_step = False
        self._left_s = math.inf
        self.finished = False

    @property
    def deadline_s(self) -> float:
        return self._due_s + EARLY * self._rules.report_period_s

    def read_inputs(self, inputs: cab.TrainInputs, now_s: float) -> None:
        self.inputs, self._inputs_s, self.assumed_whole = inputs, now_s, False
        self.locator.read_standstill(inputs.standstill, now_s)
        if inputs.HasField("odometer_m") and math.isfinite(inputs.odometer_m):
            self.locator.read_odometer(inputs.odometer_m, now_s)

    def read_gnss(self, data: bytes, now_s: float, out: list[Message]) -> None:
        fixes = self._decoder.feed(data)
        for fix in fixes:
            self.locator.update(fix, now_s)
        period_s = self._rules.report_period_s
        if fixes and (not self._in_step or now_s >= self._due_s - EARLY * period_s):
            due_s = self._due_s + period_s if self._in_step else -math.inf
            self._due_s = (
                due_s if abs(due_s - now_s - period_s) <= period_s / 2 else now_s + period_s
            )
            self._in_step = True
            self._cycle(now_s, out)

    def wake(self, now_s: float, out: list[Message]) -> None:
        self._due_s = now_s + (1 - EARLY) * self._rules.report_period_s
        self._in_step = False
        self._cycle(now_s, out)

    def read_answer(self, answer: radio.Answer, now_s: float, out: list[Message]) -> None:
        held, refusal = self._supervisor, answer.refusal
        if self.inputs.radio_down or not self._link.accepts(answer, held is not None, now_s):
            return
        self._has_leave = answer.on_sight
        self._read_witnesses(answer)
        if refusal != radio.REFUSAL_NO_ECHO:
            self._told_to_stop = refusal == radio.REFUSAL_EMERGENCY_STOP
        elif self._may_report_again:
            self._may_report_again = False
            self._report(self.locator.estimate(now_s), now_s, out)
        if refusal:
            self._read_refusal(answer, out)
        elif answer.HasField("authority"):
            self._consider(answer, now_s, out)
        elif held and (answer.epoch, answer.unchanged) == (self._held.epoch, self._held.sequence):
            self._valid_until_s = answer.echo_s + held.authority.valid_for_s
            self._may_go_on, self._confirmed_s = held.authority.permissive, answer.echo_s
        if answer.HasField("stop"):
            self._obey_stop(answer.stop, now_s, out)

    def _read_witnesses(self, answer: radio.Answer) -> None:
        if doubt := self.locator.doubt:
            if answer.refusal == radio.REFUSAL_POSITION_CONTRADICTED:
                doubt.disown()
            for confirmation in answer.confirmations:
                doubt.confirm(confirmation, answer.echo_s)

    def _obey_stop(self, stop: radio.EmergencyStop, now_s: float, out: list[Message]) -> None:
        """Rule 11: the place becomes the EoA at once, whether or not the train can stop there."""
        held = self._supervisor
        if held is None or not -math.inf < stop.at_m < held.eoa_m:
            return
        self._supervisor = self._cut(held, stop.at_m, stop.limit, stop.limited_by)
        self._held.epoch, self._held.eoa_m, self._held.refused = 0, stop.at_m, 0
        self._danger_m = -math.inf if stop.limit == radio.LIMIT_RESTRICTION else stop.at_m
        out.append(self._event("conditional-emergency-stop", f"at {stop.at_m:.0f} m", warning=True))
        self._cycle(now_s, out)

    def _cut(
        self, held: Supervisor, eoa_m: float, limit: radio.Limit.ValueType, limited_by: str
    ) -> Supervisor:
        authority = copy(held.authority)
        authority.eoa_m, authority.target_speed_mps = eoa_m, 0.0
        authority.limit, authority.limited_by = limit, limited_by
        return Supervisor(authority, self._train.stock, self._national, held)

    def _read_refusal(self, answer: radio.Answer, out: list[Message]) -> None:
        refusal, held = answer.refusal, self._supervisor
        self._may_go_on = refusal not in _WAIT_FOR_THE_CENTRE
        self.finished |= refusal == radio.REFUSAL_SESSION_ENDED
        if refusal == radio.REFUSAL_EMERGENCY_STOP:
            self._brake = cab.BRAKE_EMERGENCY
            if self.supervision != STOPPING:
                self._change(Cause.EMERGENCY_STOP, out)
        elif held and refusal == radio.REFUSAL_POSITION_CONTRADICTED:
            self._change(Cause.POSITION_CONTRADICTED, out)
        elif held and not self._may_go_on:
            self._valid_until_s = answer.echo_s + held.authority.valid_for_s

    def _consider(self, answer: radio.Answer, now_s: float, out: list[Message]) -> None:
        """Takes an authority, unless the train could not brake for it (rule 8)."""
        authority, held = answer.authority, self._supervisor
        if self.supervision == STOPPING or self._left_s < math.inf:
            return
        if (offered := self._offered(answer, out)) is None:
            return
        shorter = held is not None and (offered.eoa_m, offered.target_speed_mps) < (
            held.eoa_m,
            held.target_speed_mps,
        )
        if (held is None or shorter) and not self._can_take(offered, now_s):
            if shorter:
                if not self._held.refused:
                    out.append(self._event("cannot-brake", authority.limited_by, warning=True))
                self._held.refused = authority.sequence
            self._may_go_on = authority.limit == radio.LIMIT_SIGNAL
            return
        self._hold(offered, answer)
        if held is None:
            self._change(Cause.AUTHORITY_ACCEPTED, out)

    def _offered(self, answer: radio.Answer, out: list[Message]) -> Supervisor | None:
        try:
            return Supervisor(answer.authority, self._train.stock, self._national, self._supervisor)
        except InputError as error:
            out.append(self._event("bad-authority", str(error), warning=True))
            return None

    def _hold(self, offered: Supervisor, answer: radio.Answer) -> None:
        authority, self._supervisor = offered.authority, offered
        self._held = radio.HeldAuthority(
            epoch=answer.epoch, sequence=authority.sequence, eoa_m=offered.eoa_m
        )
        self._valid_until_s = answer.echo_s + authority.valid_for_s
        self._may_go_on, self._confirmed_s = authority.permissive, answer.echo_s

    def _let_target_speed_lapse(self, held: Supervisor, now_s: float, out: list[Message]) -> None:
        """As with any shortening, only if the train can brake for it."""
        lapsed = self._cut(held, held.eoa_m, held.authority.limit, held.authority.limited_by)
        if self._can_take(lapsed, now_s):
            self._supervisor = lapsed
            self._held.epoch = 0  # So that the centre sends its own again.
            out.append(self._event("target-speed-lapsed", warning=False))

    def _can_take(self, offered: Supervisor, now_s: float) -> bool:
        estimate = self.locator.estimate(now_s)
        if estimate is None or self._reaches(offered.eoa_m, estimate):
            return False
        _, curve_mps, brake = offered.judge(estimate)
        worth_mps = 0.0 if self._supervisor else max(estimate.speed_mps, WORTH_TAKING_MPS)
        return brake == cab.BRAKE_RELEASED and curve_mps >= worth_mps

    def _reaches(self, at_m: float, estimate: Estimate) -> bool:
        """Whether the front may be there before the next cycle has reached the cab."""
        period_s = self._rules.report_period_s
        return estimate.furthest_front_m + 2 * period_s * estimate.speed_mps >= at_m

    def _change(self, cause: Cause, out: list[Message]) -> None:
        self.supervision = TRANSITIONS[self.supervision, cause]
        if self.supervision != AUTHORITY:
            self._supervisor, self._waiting_since_s = None, math.inf
        if self.supervision == NONE:
            self._brake = cab.BRAKE_RELEASED
        out.append(self._event(cause, warning=self.supervision == STOPPING))

    def _event(self, kind: str, detail: str = "", *, warning: bool) -> Event:
        return Event(kind=kind, subject=self._train.id, detail=detail, warning=warning)

    def _cycle(self, now_s: float, out: list[Message]) -> None:
        estimate = self.locator.estimate(now_s)
        if now_s - self._inputs_s <= self._rules.stale_s:
            standing = self.inputs.standstill
        else:
            standing = estimate is not None and estimate.speed_mps < STANDSTILL_MPS
        if not self._obeyed:
            standing |= self._would_stand(estimate, now_s)
        if self.inputs.stop_ordered and self.supervision == AUTHORITY:
            self._change(Cause.EMERGENCY_STOP, out)
        held = self._supervisor
        if held and held.target_speed_mps and now_s - self._confirmed_s > TARGET_SPEED_LAPSES_S:
            self._let_target_speed_lapse(held, now_s, out)
        display = self._watch(estimate, standing, now_s, out)
        if self._lookout:
            self._lookout.watch(estimate, not self.inputs.radio_down, display, now_s, out)
        out.append(display)

        length_m = self._train.stock.length_m
        if self.inputs.left_area or (
            estimate and estimate.least_front_m - length_m > self._train.path.length_m
        ):
            self._left_s = min(self._left_s, now_s)
            self.finished |= now_s - self._left_s > 2 * self._rules.silence_s
        if estimate and self._link.follow(estimate.front_m):
            self._held.epoch = 0  # Each area has its own.
        if not self.inputs.radio_down:
            self._may_report_again = True
            self._report(estimate, now_s, out)

    def _watch(
        self, estimate: Estimate | None, standing: bool, now_s: float, out: list[Message]
    ) -> cab.CabDisplay:
        display, brake, held = cab.CabDisplay(), self._brake, self._supervisor
        if held and self.supervision == AUTHORITY:
            if cause := self._supervise(held, estimate, standing, display, now_s):
                self._change(cause, out)
        elif self.supervision == STOPPING and standing and not self._is_held(now_s):
            self._change(Cause.STOPPED, out)
        supervision = self.supervision
        if supervision == STOPPING:
            self._brake = max(self._brake, cab.BRAKE_SERVICE)
        elif self._brake > brake and self._obeyed:
            out.append(self._intervention(self._brake))
        display.train, display.supervision, display.brake = self._train.id, supervision, self._brake
        display.level, display.mode = LEVEL_3, MODE_FS if supervision == AUTHORITY else MODE_SR
        return display

    def _intervention(self, brake: cab.Brake.ValueType) -> Event:
        which = "emergency" if brake == cab.BRAKE_EMERGENCY else "service"
        return self._event("intervention", f"{which} brake", warning=True)

    def _report(self, estimate: Estimate | None, now_s: float, out: list[Message]) -> None:
        out.append(self._new_report(estimate, now_s))

    def _new_report(self, estimate: Estimate | None, now_s: float) -> radio.PositionReport:
        whole = self.inputs.integrity_confirmed and now_s - self._inputs_s <= self._rules.stale_s
        report = self._link.report(estimate, whole or self.assumed_whole, now_s)
        if estimate and not estimate.bridged and (doubt := self.locator.doubt):
            doubt.note_report(now_s, estimate.front_m, estimate.bound_m)
        if self._supervisor:
            report.held.CopyFrom(self._held)
        if self._left_s < math.inf:
            report.left_area = True
        return report

    def _would_stand(self, estimate: Estimate | None, now_s: float) -> bool:
        if self.supervision == STOPPING:
            return now_s >= self._stopped_by_s
        if estimate:
            brakes, speed_mps = self._train.stock.brakes, estimate.speed_mps
            braking_s = brakes.service_build_up_s + speed_mps / brakes.service_mps2.at(speed_mps)
            self._stopped_by_s = now_s + braking_s
        return False

    def _is_held(self, now_s: float) -> bool:
        return self._told_to_stop and not self._is_silent(now_s)

    def _is_silent(self, now_s: float) -> bool:
        return now_s - self._link.answered_s > self._rules.silence_s + self._rules.report_period_s

    def _supervise(
        self,
        supervisor: Supervisor,
        estimate: Estimate | None,
        standing: bool,
        display: cab.CabDisplay,
        now_s: float,
    ) -> Cause | None:
        """Fills in the display, or gives the reason why the authority ends here."""
        if estimate is None:
            return Cause.POSITION_LOST
        eoa_m = supervisor.eoa_m
        if supervisor.target_speed_mps and self._reaches(eoa_m, estimate._replace(doubts=None)):
            return Cause.BORDER_REACHED
        if estimate.least_front_m > eoa_m:
            self._brake = cab.BRAKE_EMERGENCY
            return Cause.END_OVERRUN
        if now_s > self._valid_until_s:
            return Cause.VALIDITY_ENDED

        if estimate.doubts and eoa_m in self._in_sight_m and not supervisor.target_speed_mps:
            display.release_speed_mps = self._rules.release_kmh * KMH
        ceiling_mps, curve_mps, brake = supervisor.judge(estimate, display.release_speed_mps)
        # The emergency brake holds to a stop, and the service brake to the permitted speed.
        if standing or (
            self._brake == cab.BRAKE_SERVICE and estimate.speed_mps <= min(ceiling_mps, curve_mps)
        ):
            self._brake = cab.BRAKE_RELEASED
        if not standing and brake > self._brake:
            self._brake = brake

        if not (standing and supervisor.judge(estimate)[1] < AT_END_MPS):
            self._waiting_since_s = math.inf
        elif cause := self._wait_at_end(supervisor, estimate, now_s):
            return cause

        display.ceiling_speed_mps, display.curve_speed_mps = ceiling_mps, curve_mps
        display.eoa_m, display.target_speed_mps = supervisor.eoa_m, supervisor.target_speed_mps
        display.limit, display.furthest_front_m = (
            supervisor.authority.limit,
            estimate.furthest_front_m,
        )
        display.limited_by = supervisor.authority.limited_by
        return None

    def _wait_at_end(
        self, supervisor: Supervisor, estimate: Estimate, now_s: float
    ) -> Cause | None:
        at_border = supervisor.authority.limit == radio.LIMIT_BORDER
        if at_border and supervisor.eoa_m < self._train.path.length_m:
            return Cause.BORDER_REACHED  # The next area's centre is down.
        if self._is_silent(now_s):
            return Cause.USED_UP_IN_SILENCE
        if self._has_leave:
            return Cause.LEAVE_GIVEN
        # If it may have run past the danger, it may itself be what keeps that section occupied.
        may_go_on = (
            self._may_go_on or supervisor.eoa_m <= self._danger_m < estimate.furthest_front_m
        )
        self._waiting_since_s = min(self._waiting_since_s, now_s) if may_go_on else math.inf
        waited = now_s - self._waiting_since_s >= self._rules.permissive_wait_s
        return Cause.WAITED_AT_END if waited else None


_WAIT_FOR_THE_CENTRE = frozenset(
    {radio.REFUSAL_NO_ROUTE, radio.REFUSAL_NO_ROOM, radio.REFUSAL_UNCONFIRMED}
)
"""After any other refusal, a train that has waited at its EoA goes on at sight."""
