"""What the driver's buttons and the train's switches do to the level and the mode."""

from __future__ import annotations

import math

from robb.onboard.etcs.status import MODE, TRIP, Override, Status
from robb.onboard.positioning.locator import Estimate
from robb.railway.etcs.course import Course
from robb.railway.etcs.modes import MODES, PT, SB, SH, SN, SR, TR, UN, Change
from robb.railway.track.levels import ALL, L0, NTC, Level, choose
from robb.railway.units import KMH
from robb.v1 import cab_pb2 as cab

_STARTS = {L0: Change.UN_ACKNOWLEDGED, NTC: Change.SN_ACKNOWLEDGED}
_AFTER_TRIP = {L0: Change.TRIP_ACKNOWLEDGED_IN_0, NTC: Change.TRIP_ACKNOWLEDGED_IN_NTC}


class Controls:
    def __init__(self, status: Status, course: Course, fitted: tuple[Level, ...]) -> None:
        self._status = status
        self._course = course
        self._fitted = fitted
        self._inputs = cab.TrainInputs()
        self._serial: int | None = None
        self._presses: list[cab.Press] = []
        self.reversing_to_m = -math.inf
        self.eoa_m = math.inf
        """Of the authority in force, whoever gave it."""

    @property
    def available(self) -> list[Level]:
        return [level for level in self._fitted if level != NTC or not self._inputs.stm_failed]

    def read_inputs(self, inputs: cab.TrainInputs) -> None:
        """What was pressed before the power came on counts for nothing."""
        self._inputs = inputs
        latest = max((press.serial for press in inputs.presses), default=0)
        if self._serial is not None:
            self._presses += (press for press in inputs.presses if press.serial > self._serial)
        self._serial = max(latest, self._serial or 0)

    def work(self, estimate: Estimate | None, standing: bool) -> None:
        status = self._status
        self._read_switches(standing)
        presses, self._presses = self._presses, []
        for press in presses:
            if press.button == cab.BUTTON_ACKNOWLEDGE:
                self._acknowledge(press.message)
            elif press.button == cab.BUTTON_ISOLATE:
                status.change(Change.ISOLATED)
            elif press.button == cab.BUTTON_OVERRIDE:
                self._override(estimate, standing)
            elif standing and not self._inputs.desk_closed:
                self._at_rest(press, estimate)
        if status.mode == TR and standing:
            status.cab.ask(TRIP, status.trip_cause)

    def work_unattended(self, estimate: Estimate | None) -> None:
        """For a recording, or a feed with no train interface: there is no driver to ask."""
        status = self._status
        self.work(estimate, True)
        if status.mode in (SB, PT):
            self._start(cab.Press(), estimate)
        while self._acknowledge(0):
            pass

    def _read_switches(self, standing: bool) -> None:
        inputs, change = self._inputs, self._status.change
        if inputs.system_failure:
            change(Change.SAFETY_FAULT)
        if inputs.desk_closed:
            change(Change.DESK_CLOSED)
            if inputs.sleeping and standing:
                change(Change.PUT_TO_SLEEP)
        if not inputs.desk_closed or (standing and not inputs.sleeping):
            change(Change.WOKEN)
        if standing and not inputs.non_leading_permitted:
            change(Change.NON_LEADING_ENDED)

    def _at_rest(self, press: cab.Press, estimate: Estimate | None) -> None:
        status, button = self._status, press.button
        if button == cab.BUTTON_START and status.mode in (SB, PT):
            self._start(press, estimate)
        elif button == cab.BUTTON_SELECT_LEVEL and press.level in ALL:
            status.enter(press.level, chosen=True)
        elif button == cab.BUTTON_SHUNTING and status.level and not status.by_radio:
            status.change(Change.SHUNTING_SELECTED)
        elif button == cab.BUTTON_EXIT_SHUNTING:
            status.change(Change.SHUNTING_ENDED)
        elif button == cab.BUTTON_NON_LEADING and self._inputs.non_leading_permitted:
            status.change(Change.NON_LEADING_SELECTED)
        elif button == cab.BUTTON_REVERSE and estimate and estimate.front_m <= self.reversing_to_m:
            status.change(Change.REVERSING_SELECTED)

    def _start(self, press: cab.Press, estimate: Estimate | None) -> None:
        """In the level that the driver gives, or else the one that the map does."""
        status = self._status
        if press.level in ALL:
            status.enter(press.level, chosen=True)
        elif estimate:
            table = self._course.zone_at(estimate.front_m).levels
            status.enter(choose(table, self.available), chosen=True)
        if status.level and status.mode in (SB, PT):
            proposed = _STARTS.get(status.level, Change.SR_ACKNOWLEDGED).result
            status.cab.ask(MODE, MODES[proposed].title)

    def _acknowledge(self, number: int) -> bool:
        status = self._status
        subject = status.acknowledge(number)
        if subject == TRIP:
            status.change(_AFTER_TRIP.get(status.level, Change.TRIP_ACKNOWLEDGED))
        elif subject == MODE:
            status.change(_STARTS.get(status.level, Change.SR_ACKNOWLEDGED))
        return subject is not None

    def _override(self, estimate: Estimate | None, standing: bool) -> None:
        status = self._status
        country = status.country
        if not (standing or (estimate and estimate.speed_mps <= country.override_below_kmh * KMH)):
            return
        if status.change(Change.OVERRIDE_SELECTED):
            status.former_eoa_m = self.eoa_m
        if status.mode in (SR, SH, UN, SN):
            until_m = estimate.front_m + country.override_m if estimate else math.inf
            status.override = Override(status.now_s + country.override_s, until_m)
            status.tell("override", f"for {country.override_m:g} m or {country.override_s:g} s")
