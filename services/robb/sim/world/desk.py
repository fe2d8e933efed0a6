"""The driver's buttons on a network with levels, and when the driver presses them."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

from robb.railway.etcs.course import course_of
from robb.railway.etcs.modes import PT, SB, SH, SN, WITH_AUTHORITY
from robb.railway.profile import Profile
from robb.railway.scenario import Scenario
from robb.railway.track.levels import L0, L1, NTC, Level, choose
from robb.railway.trains.stock import Train
from robb.sim.world.balises import REPEAT_S
from robb.v1 import cab_pb2 as cab
from robb.v1.etcs_pb2 import LEVEL_UNSPECIFIED
from robb.v1.field_pb2 import ASPECT_SHUNT, ASPECT_SUBSTITUTE, Aspect


class View(NamedTuple):
    """What the driver knows besides the display."""

    front_m: float
    standing: bool
    at_signal: bool
    passing: Aspect.ValueType | None
    """The aspect of the signal ahead, if the driver means to pass it at stop."""


class Desk:
    def __init__(self, train: Train, scenario: Scenario) -> None:
        self._course = course_of(train.path)
        self._fitted = train.levels
        self._reaction_s = scenario.equipment.driver_reaction_s
        self._lineside_mps = scenario.rules.lineside_max_mps
        self._capped: tuple[Profile, Profile] | None = None
        self._presses: deque[tuple[float, cab.Press]] = deque()
        self._serial = 0
        self._due_s: dict[int, float] = {}
        """When the driver will acknowledge each message."""
        self.attentive = True
        self.stm_failed = False
        self.waits = False
        """The train must not move until the display shows an override."""
        self.in_level_1 = False
        """It was under an authority from the balises, when the display was last alive and well."""

    def press(
        self,
        button: cab.Button.ValueType,
        now_s: float,
        level: Level = LEVEL_UNSPECIFIED,
        message: int = 0,
    ) -> None:
        self._serial += 1
        press = cab.Press(serial=self._serial, button=button, level=level, message=message)
        self._presses.append((now_s, press))

    def fill(self, inputs: cab.TrainInputs, now_s: float) -> None:
        while self._presses and now_s - self._presses[0][0] >= REPEAT_S:
            self._presses.popleft()
        inputs.presses.extend(press for _, press in self._presses)
        inputs.stm_failed = self.stm_failed

    def speeds(self, speeds: Profile) -> Profile:
        """The driver knows the route, and with it the top speed of each level ahead."""
        if self._capped is None or self._capped[0] is not speeds:
            self._capped = speeds, self._course.capped(speeds, self._fitted, self._lineside_mps)
        return self._capped[1]

    def attend(self, display: cab.CabDisplay | None, view: View, now_s: float) -> None:
        """`display` is None while it is dark."""
        self.waits = self.in_level_1 = False
        if display is None:
            return
        mode = display.mode
        self.in_level_1 = display.level == L1 and mode in WITH_AUTHORITY
        asked = self._acknowledge(display, now_s)
        # In level 1 the group of a signal that shows Sz or Ms2 gives leave itself.
        by_balise = display.level == L1 and view.passing in (ASPECT_SUBSTITUTE, ASPECT_SHUNT)
        self.waits = view.passing is not None and not (by_balise or display.override)
        if self._presses or not view.standing:
            return
        if mode in (SB, PT):
            if not asked:
                self.press(cab.BUTTON_START, now_s, self._level_here(view))
        elif mode == SN and self.stm_failed:
            self.press(cab.BUTTON_SELECT_LEVEL, now_s, L0)
        elif self.waits:
            self.press(cab.BUTTON_OVERRIDE, now_s)
        elif mode == SH and view.at_signal and view.passing is None:
            self.press(cab.BUTTON_EXIT_SHUNTING, now_s)

    def _level_here(self, view: View) -> Level:
        fitted = [level for level in self._fitted if level != NTC or not self.stm_failed]
        return choose(self._course.zone_at(view.front_m).levels, fitted)

    def _acknowledge(self, display: cab.CabDisplay, now_s: float) -> bool:
        """Whether anything is waiting for it."""
        if not (display.messages or self._due_s):
            return False
        waiting = (message.id for message in display.messages if message.to_acknowledge)
        # The display is a second old when the driver looks.
        due_s = now_s + self._reaction_s - 1
        self._due_s = {number: self._due_s.get(number, due_s) for number in waiting}
        for number, at_s in self._due_s.items():
            if now_s >= (at_s if self.attentive else math.inf):
                self.press(cab.BUTTON_ACKNOWLEDGE, now_s, message=number)
                self._due_s[number] = now_s + REPEAT_S
        return bool(self._due_s)
