"""The on-board computer on a network with levels.

Levels 2 and 3 are the plain unit's work. This adds the other levels and the modes around it, and
keeps an authority that comes by radio in reserve until the train is in a radio level.
"""

from __future__ import annotations

import math

from google.protobuf.message import Message

from robb.onboard.etcs.balises import Reader
from robb.onboard.etcs.controls import Controls
from robb.onboard.etcs.orders import Orders
from robb.onboard.etcs.session import Session, Stage
from robb.onboard.etcs.status import ENTRY, Status
from robb.onboard.positioning.locator import Estimate
from robb.onboard.supervision.modes import AUTHORITY, NONE, STOPPING, Cause
from robb.onboard.supervision.proximity import Beacons
from robb.onboard.supervision.supervisor import Supervisor, overspeed_brake
from robb.onboard.unit import AT_END_MPS, Unit
from robb.railway.etcs.course import AT_M, course_of
from robb.railway.etcs.modes import FS, IS, LS, MODES, NL, SF, SH, SL, SN, SR, TR, UN, Change
from robb.railway.rules import Rules
from robb.railway.track.levels import BY_RADIO, L1, UNSUPERVISED, choose
from robb.railway.trains.curves import NationalValues
from robb.railway.trains.stock import Train
from robb.railway.units import KMH
from robb.v1 import cab_pb2 as cab
from robb.v1 import radio_pb2 as radio
from robb.v1.etcs_pb2 import P0PositionReport

_TRIPS = {Cause.END_OVERRUN: Change.END_OVERRUN, Cause.EMERGENCY_STOP: Change.EMERGENCY_STOP}
_NO_MISSION = (SH, SL, NL, IS, SF)
_TAKE_AUTHORITY = (FS, *Change.FULL_AUTHORITY.origins)


class EtcsUnit(Unit):
    def __init__(
        self,
        train: Train,
        session: int,
        rules: Rules,
        national: NationalValues,
        beacons: Beacons,
        now_s: float,
    ) -> None:
        super().__init__(train, session, rules, national, beacons, now_s)
        self._course = course = course_of(train.path)
        self.status = status = Status(train.id)
        self._session = Session(train.stock.type_max_speed_mps)
        self._reader = Reader(course, self.locator)
        self._controls = Controls(status, course, train.levels)
        self._orders = Orders(status, self._session, self._controls, train.stock, national)
        self._radio_starts_m = [
            from_m
            for from_m, _, zone in course.extents()
            if choose(zone.levels, train.levels) in BY_RADIO
        ]
        self._own_brake = cab.BRAKE_RELEASED
        """For whatever is supervised here, and not by the plain unit."""
        self._entered_m = self._hang_up_s = math.inf
        self._confirmed_s = -math.inf

    def read_inputs(self, inputs: cab.TrainInputs, now_s: float) -> None:
        super().read_inputs(inputs, now_s)
        self._reader.read_inputs(inputs, now_s)
        self._controls.read_inputs(inputs)

    def read_answer(self, answer: radio.Answer, now_s: float, out: list[Message]) -> None:
        if self._session.stage is Stage.CLOSED:
            return
        self.status.now_s, before = now_s, (self._link.epoch, self._link.answered_s)
        self._may_report_again &= self._session.is_open
        super().read_answer(answer, now_s, out)
        if before == (self._link.epoch, self._link.answered_s):
            return  # The link has turned it away.
        if not answer.refusal:
            self._confirmed_s = now_s
        if self._session.hear(answer.etcs):
            self._report(self.locator.estimate(now_s), now_s, out)

    def _consider(self, answer: radio.Answer, now_s: float, out: list[Message]) -> None:
        status = self.status
        if not self._session.is_open or status.mode not in _TAKE_AUTHORITY:
            return
        if status.by_radio:
            super()._consider(answer, now_s, out)
        elif self.supervision == NONE and (offered := self._offered(answer, out)):
            self._hold(offered, answer)

    def _change(self, cause: Cause, out: list[Message]) -> None:
        status, before = self.status, self.supervision
        super()._change(cause, out)
        if self.supervision == AUTHORITY:
            status.change(Change.FULL_AUTHORITY)
            status.authority = None
        elif cause in _TRIPS:
            status.change(_TRIPS[cause])
        elif self.supervision == STOPPING or (
            before == AUTHORITY and cause is not Cause.GIVEN_UP and not self._is_leaving(cause)
        ):
            status.change(Change.FALLEN_BACK)

    def _is_leaving(self, cause: Cause) -> bool:
        return cause is Cause.BORDER_REACHED and self._held.eoa_m >= self._train.path.length_m

    def _report(self, estimate: Estimate | None, now_s: float, out: list[Message]) -> None:
        if self._session.stage is not Stage.CLOSED:
            report = self._new_report(estimate, now_s)
            status = self.status
            self._session.speak(report, P0PositionReport(level=status.level, mode=status.mode))
            out.append(report)

    def _cycle(self, now_s: float, out: list[Message]) -> None:
        status, reader, orders = self.status, self._reader, self._orders
        status.now_s = now_s
        in_force = self._supervisor if self.supervision == AUTHORITY else None
        orders.by_radio = in_force.authority if in_force else None
        passed = list(reader.real())
        while reader.corrections:
            name, wrong_m = reader.corrections.pop(0)
            status.tell("position-corrected", f"by {-wrong_m:+.0f} m at {name}", warning=True)
        if estimate := self.locator.estimate(now_s):
            number = self._course.zone_at(estimate.front_m).country
            orders.recall(number, self._course.trackside.country(number))
            passed += reader.virtual(estimate)
        for group in sorted(passed, key=lambda group: group.at_m):
            orders.obey(group, located=estimate is not None)
        if estimate:
            orders.follow(estimate)
        super()._cycle(now_s, out)

    def _watch(
        self, estimate: Estimate | None, standing: bool, now_s: float, out: list[Message]
    ) -> cab.CabDisplay:
        status, controls = self.status, self._controls
        in_force = self._supervisor if self.supervision == AUTHORITY else status.authority
        controls.eoa_m = in_force.eoa_m if in_force else math.inf
        if self._obeyed and self._inputs_s > -math.inf:
            controls.work(estimate, standing)
        else:
            controls.work_unattended(estimate)
        self._keep_session(estimate, now_s)
        self._align(estimate, now_s, out)
        self._mind_ends(estimate, standing, out)

        display = super()._watch(estimate, standing, now_s, out)
        if self.supervision != AUTHORITY:
            display.ceiling_speed_mps, display.curve_speed_mps = math.inf, math.inf
        display.brake = max(display.brake, self._supervise_mode(estimate, standing, display, out))
        self._show(estimate, standing, display)
        out += status.events
        status.events.clear()
        return display

    def _keep_session(self, estimate: Estimate | None, now_s: float) -> None:
        """On the way out, the centre must first hear that the rear has passed the border."""
        status, session, orders = self.status, self._session, self._orders
        if status.mode in _NO_MISSION or self.inputs.desk_closed:
            session.wanted = False
        elif status.by_radio:
            session.registered = session.wanted = not BY_RADIO.isdisjoint(self._train.levels)
            orders.left_radio_m = math.inf
        if orders.left_radio_m == math.inf:
            self._hang_up_s = math.inf
        elif estimate is None or self._rear_m(estimate) > orders.left_radio_m:
            self._hang_up_s = min(self._hang_up_s, now_s + self._rules.silence_s)
            if now_s >= self._hang_up_s:
                session.wanted, orders.left_radio_m = False, math.inf
        before = session.stage
        session.advance(now_s)
        if session.stage is not before and session.stage is not Stage.CLOSED:
            status.tell("session", session.stage.name.lower())

    def _rear_m(self, estimate: Estimate) -> float:
        return estimate.least_front_m - self._train.stock.length_m

    def _align(self, estimate: Estimate | None, now_s: float, out: list[Message]) -> None:
        """An authority by radio is in force exactly while the train is in FS in a radio level."""
        status, held = self.status, self._supervisor
        if self.supervision == AUTHORITY:
            if not (status.by_radio and status.mode == FS):
                self._own_brake = max(self._own_brake, self._brake)
                self._change(Cause.GIVEN_UP, out)
        elif held:
            # The signals protect the train until the border, so the reserve is soon let go.
            sound = self._session.is_open and now_s - self._confirmed_s <= self._rules.silence_s
            if not (sound and estimate and estimate.least_front_m < held.eoa_m):
                self._supervisor = None
            elif status.by_radio:
                can_stop = held.judge(estimate)[2] != cab.BRAKE_EMERGENCY
                fits = can_stop and status.mode in _TAKE_AUTHORITY
                if fits and not self._reaches(held.eoa_m, estimate):
                    self._change(Cause.AUTHORITY_ACCEPTED, out)
                else:
                    self._supervisor = None
        if status.level not in UNSUPERVISED and status.mode in (UN, SN):
            status.change(Change.ENTERED_ON_OVERRIDE if status.override else Change.NO_AUTHORITY)

    def _mind_ends(self, estimate: Estimate | None, standing: bool, out: list[Message]) -> None:
        """Of the override, and of an authority that did not come by radio."""
        status = self.status
        override, authority = status.override, status.authority
        front_m = estimate.front_m - estimate.bound_m if estimate else -math.inf
        if front_m > status.former_eoa_m:
            status.former_eoa_m = math.inf
            if not override:
                status.change(Change.FORMER_END_OVERRUN)
        if override and (status.now_s >= override.until_s or front_m >= override.until_m):
            status.override = None
        if authority is None:
            return
        if estimate is None:
            if self.supervision == NONE:
                self._change(Cause.POSITION_LOST, out)
            status.change(Change.FALLEN_BACK)
        elif front_m > authority.eoa_m:
            status.change(Change.END_OVERRUN)
        elif status.level != L1 and standing and authority.judge(estimate)[1] < AT_END_MPS:
            status.change(Change.FALLEN_BACK)

    def _mode_mps(self) -> float:
        status, traits = self.status, MODES[self.status.mode]
        if traits.stands:
            return 0.0
        # Without the centre, the overlay's own procedures and the signals set the speed.
        national = traits.speed and not (status.mode == SR and status.by_radio)
        kmh = getattr(status.country, traits.speed) if national else math.inf
        kmh = min(kmh, status.country.override_kmh) if status.override else kmh
        return float(min(kmh * KMH, self._train.stock.max_speed_mps))

    def _supervise_mode(
        self, estimate: Estimate | None, standing: bool, display: cab.CabDisplay, out: list[Message]
    ) -> cab.Brake.ValueType:
        status = self.status
        ceiling_mps, curve_mps, brake = self._mode_mps(), math.inf, cab.BRAKE_RELEASED
        speed_mps = estimate.speed_mps if estimate else 0.0
        if status.mode in (IS, SL, NL):
            self._own_brake = brake
            return brake
        if self.supervision != AUTHORITY:
            brake = overspeed_brake(speed_mps, ceiling_mps) if ceiling_mps else cab.BRAKE_SERVICE
        if estimate and status.authority:
            line_mps, curve_mps, for_authority = status.authority.judge(estimate)
            ceiling_mps, brake = min(ceiling_mps, line_mps), max(brake, for_authority)
            display.eoa_m, display.limit = status.authority.eoa_m, radio.LIMIT_SIGNAL
            display.limited_by = status.authority.authority.limited_by
        before, permitted_mps = self._own_brake, min(ceiling_mps, curve_mps)
        if standing or (before == cab.BRAKE_SERVICE and speed_mps <= permitted_mps):
            self._own_brake = cab.BRAKE_RELEASED
        if not standing:
            self._own_brake = max(self._own_brake, brake)
        if self._own_brake > before and self._obeyed and ceiling_mps:
            out.append(self._intervention(self._own_brake))
        if estimate and (reserve := self._reserve_beyond_border(estimate)):
            curve_mps = min(curve_mps, reserve.judge(estimate)[1])
        display.ceiling_speed_mps = min(display.ceiling_speed_mps, ceiling_mps)
        display.curve_speed_mps = min(display.curve_speed_mps, curve_mps)

        if status.mode in (TR, SF) or (status.mode == SN and self.inputs.stm_failed):
            return cab.BRAKE_EMERGENCY
        overdue = status.cab.is_overdue(status.now_s)
        return max(self._own_brake, cab.BRAKE_SERVICE if overdue else cab.BRAKE_RELEASED)

    def _reserve_beyond_border(self, estimate: Estimate) -> Supervisor | None:
        """The driver is shown its curve, so as to reach the border at a speed that it allows."""
        held = self._supervisor
        if held is None or self.supervision != NONE:
            return None
        front_m = estimate.front_m - estimate.bound_m
        ahead = any(front_m < at_m < held.eoa_m - AT_M for at_m in self._radio_starts_m)
        return held if ahead else None

    def _show(self, estimate: Estimate | None, standing: bool, display: cab.CabDisplay) -> None:
        status = self.status
        display.level, display.mode = status.level, status.mode
        display.country, display.override = self._orders.country, status.override is not None
        display.hides_permitted_speed = standing and status.mode == SR
        if status.order:
            display.announced_level = status.order.level
        if estimate and (status.authority or self.supervision == AUTHORITY):
            display.target_distance_m = max(display.eoa_m - estimate.front_m, 0.0)
        if status.mode == SN and self.inputs.stm_failed:
            status.cab.show("stm", "National system failed", status.now_s + 2)
        if not (status.mode in (FS, LS) and status.cab.shows(ENTRY) and estimate):
            self._entered_m = math.inf
        elif self._rear_m(estimate) > self._entered_m:
            # The whole train is now on track whose speeds it has been given.
            status.cab.withdraw(ENTRY)
            status.cab.sounds += 1
        else:
            self._entered_m = min(self._entered_m, estimate.front_m - estimate.bound_m)
        status.cab.fill(display, status.now_s)
