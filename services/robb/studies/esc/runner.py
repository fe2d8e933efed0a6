"""Drives a simulated train through a scenario's steps, with every service's own core running."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import NamedTuple

from robb.formats.scenarios.esc_file import (
    BUTTONS,
    TRAIN,
    Case,
    Drive,
    Expect,
    Showing,
    Step,
    Variant,
)
from robb.railway import directives
from robb.railway.etcs.modes import SB, SR, WITH_AUTHORITY
from robb.railway.track import levels
from robb.railway.track.aspects import clear_blocks
from robb.railway.units import KMH
from robb.sim.engine import Simulation
from robb.sim.world.desk import Desk, View
from robb.sim.world.driver import FULL_BRAKE_MPS2, Driver
from robb.studies.esc.display import Check, compare, describe
from robb.v1 import cab_pb2 as cab
from robb.v1.directive_pb2 import Command, Directive
from robb.v1.etcs_pb2 import LEVEL_UNSPECIFIED
from robb.v1.field_pb2 import ASPECT_SHUNT, ASPECT_STOP, ASPECT_SUBSTITUTE

USUAL_KMH = 40.0
RUNNING_BY_M, STANDING_BY_M = 150.0, 30.0
"""How far before a place the train is, unless the file says."""
PATIENCE_S = 200
"""For a signal to change, or for a train that should be moving to move."""
_DIRECTIVES = {
    "stop": directives.CANCEL_ROUTE,
    "substitute": directives.ON_SIGHT,
    "shunt": directives.SHUNT,
}
_ASPECTS = {"stop": ASPECT_STOP, "substitute": ASPECT_SUBSTITUTE, "shunt": ASPECT_SHUNT}
_LEVELS = {name: level for level, name in levels.NAMES.items()}


class StepResult(NamedTuple):
    number: int
    """0 is the start conditions."""
    text: str
    checks: list[Check]
    trouble: str = ""
    """Why the step could not be carried out."""
    display: str = ""
    time_s: float | None = None
    """None if it was not run, as an earlier step had failed."""
    front_m: float | None = None
    speed_kmh: float | None = None

    @property
    def failure(self) -> str:
        return self.trouble or "; ".join(str(check) for check in self.checks if not check.passed)


class Run(NamedTuple):
    variant: str
    steps: list[StepResult]
    took_s: float

    @property
    def failed_step(self) -> StepResult | None:
        return next((step for step in self.steps if step.failure), None)


class Result(NamedTuple):
    case: Case
    runs: list[Run]

    @property
    def passed(self) -> bool:
        return not any(run.failed_step for run in self.runs)


def run_case(case: Case) -> Result:
    return Result(case, [_Bench(variant).run() for variant in case.variants])


class _TestDriver(Driver):
    """Does as the script says, whatever the signals show. Only the brakes overrule it."""

    speed_mps = 0.0
    stop_m = math.inf
    preparing = True
    """On the way to the start, it also answers the display and keeps to its speeds."""

    def look(self, now_s: float) -> None:
        if self.preparing and self.desk:
            body = self._body
            self.desk.attend(
                self.display, View(body.front_m, not body.speed_mps, False, None), now_s
            )

    def drive(self, now_s: float, step_s: float) -> None:
        display, ceiling_mps = self.display, self.speed_mps
        curve_mps = self._braking_speed(self.stop_m, 0.0) if ceiling_mps else 0.0
        if self.preparing:
            ceiling_mps = min(ceiling_mps, display.ceiling_speed_mps)
            curve_mps = min(curve_mps, display.curve_speed_mps)
        wanted_mps2 = self._follow(ceiling_mps, curve_mps, step_s)
        if display.brake > cab.BRAKE_RELEASED:
            wanted_mps2 = FULL_BRAKE_MPS2
        self._body.advance(wanted_mps2, display.brake == cab.BRAKE_EMERGENCY, step_s)


class _CannotError(Exception):
    """A step cannot be carried out."""


class _Bench:
    def __init__(self, variant: Variant) -> None:
        self._variant = variant
        self._simulation = simulation = Simulation(variant.scenario)
        simulation.run(0.5)
        self._train = train = simulation.field.trains[TRAIN]
        self._body = train.body
        self._driver = _TestDriver(train.train, train, simulation.field.lineside, variant.scenario)
        self._desk = self._driver.desk = Desk(train.train, variant.scenario)
        train.driver = self._driver
        self._given: dict[str, str] = {}
        self._stuck: set[str] = set()

    def run(self) -> Run:
        started_s, start = time.process_time(), self._variant.start
        expect = Expect(level=start.level, mode=start.mode, standing=not start.speed_kmh)
        pace = f"at {start.speed_kmh:g} km/h" if start.speed_kmh else "at rest"
        first = Step(do=f"Start: {pace} before {start.before}", expect=expect)
        results = [self._try(0, first, lambda _: self._prepare())]
        for number, step in self._variant.steps:
            if any(result.failure for result in results):
                results.append(StepResult(number, step.do, []))
            else:
                results.append(self._try(number, step, self._carry_out))
        return Run(self._variant.name, results, time.process_time() - started_s)

    def _try(self, number: int, step: Step, action: Callable[[Step], None]) -> StepResult:
        driver, body, trouble = self._driver, self._body, ""
        sounds = driver.display.sounds

        def checks() -> list[Check]:
            sounded, start = driver.display.sounds > sounds, self._variant.start
            return compare(step.expect, start, driver.display, sounded, not body.speed_mps)

        try:
            action(step)
            for _ in range(math.ceil(step.within_s)):
                if not all(check.passed for check in checks()):
                    self._tick()
        except _CannotError as error:
            trouble = str(error)
        state = describe(driver.display), self._simulation.field.tick, body.front_m
        return StepResult(number, step.do, checks(), trouble, *state, body.speed_mps / KMH)

    def _tick(self) -> None:
        field = self._simulation.field
        self._simulation.run(field.tick + 1.5)
        if field.finished:
            raise _CannotError(
                "the train has left the network" if field.arrivals_s else "timed out"
            )

    def _until(self, done: Callable[[], object], trouble: str) -> None:
        """It is given up once the train has stood for too long."""
        stood_s = 0
        while not done():
            stood_s = 0 if self._body.speed_mps else stood_s + 1
            if stood_s > PATIENCE_S:
                raise _CannotError(trouble)
            self._tick()

    def _prepare(self) -> None:
        """Starts a mission at the entry, and drives to where the scenario begins."""
        start, driver, body = self._variant.start, self._driver, self._body
        path = self._train.path
        for signal, showing in start.show.items():
            self._order(signal, showing)
        self._until(lambda: driver.display.mode not in (0, SB), "the mission did not start")
        at_m = self._variant.places_m[start.before or ""]
        at_m -= start.by_m or (RUNNING_BY_M if start.speed_kmh else STANDING_BY_M)
        if at_m > 0 and path.entry:
            self._await(path.entry.id, "proceed")
            driver.speed_mps = (start.speed_kmh or USUAL_KMH) * KMH
            if start.speed_kmh:
                self._until(lambda: body.front_m >= at_m, "the train did not reach the start")
            else:
                self._stop_at(at_m)
        if abs(body.speed_mps / KMH - start.speed_kmh) > 3:
            raise _CannotError(f"the train reached the start at {body.speed_mps / KMH:.0f} km/h")
        if start.mode == "SR" and driver.display.mode in WITH_AUTHORITY and not body.speed_mps:
            self._press(cab.BUTTON_SHUNTING)
            self._press(cab.BUTTON_EXIT_SHUNTING)
            self._until(lambda: driver.display.mode == SR, "the new mission did not start")
        for signal, showing in start.show.items():
            self._await(signal, showing)
        driver.preparing = False

    def _carry_out(self, step: Step) -> None:
        for signal, showing in step.show.items():
            self._order(signal, showing)
            self._await(signal, showing)
        if step.press:
            self._press(BUTTONS[step.press], _LEVELS.get(step.level or "", LEVEL_UNSPECIFIED))
        if step.drive:
            self._drive(step.drive)
        if step.stop:
            self._driver.speed_mps = 0.0
            self._until(lambda: not self._body.speed_mps, "the train did not stop")
        for _ in range(math.ceil(step.wait_s)):
            self._tick()

    def _press(self, button: cab.Button.ValueType, level: levels.Level = LEVEL_UNSPECIFIED) -> None:
        self._desk.press(button, self._simulation.field.tick + 1, level)
        self._tick()

    def _drive(self, drive: Drive) -> None:
        driver, body = self._driver, self._body
        driver.speed_mps = (drive.speed_kmh or driver.speed_mps / KMH or USUAL_KMH) * KMH
        at_m = self._variant.places_m[drive.place]
        if drive.stop_before:
            at_m -= STANDING_BY_M if drive.by_m is None else drive.by_m
        else:
            at_m += (drive.by_m or 0) + (body.length_m if drive.rear_past else 0)
        if body.front_m > at_m:
            raise _CannotError(f"the train is beyond {drive.place} already")
        if drive.stop_before:
            self._stop_at(at_m)
        else:
            self._until(lambda: body.front_m > at_m, f"the train stopped short of {drive.place}")

    def _stop_at(self, at_m: float) -> None:
        driver, body = self._driver, self._body
        driver.stop_m = at_m
        near_m = at_m - 2 * STANDING_BY_M
        self._until(lambda: body.front_m > near_m and not body.speed_mps, "the train stopped short")
        driver.stop_m, driver.speed_mps = math.inf, 0.0

    def _order(self, signal: str, showing: Showing) -> None:
        """As a dispatcher would. Sz needs a signal that cannot clear, so a circuit fails."""
        simulation, path = self._simulation, self._train.path
        section = next(p.section for p in path.pieces if p.signal and p.signal.id == signal)
        if (section in self._stuck) != (showing == "substitute"):
            self._stuck ^= {section}
            simulation.field.lineside.change(section, 1 if section in self._stuck else -1, 0)
        commands = [Command(revoke=self._given.pop(signal))] if signal in self._given else []
        if showing != "proceed":
            name = self._given[signal] = f"{signal[:80]} {showing} {simulation.now_s}"
            train = "" if showing == "stop" else TRAIN
            given = Directive(id=name, kind=_DIRECTIVES[showing], signal=signal, train=train)
            commands.insert(0, Command(give=given))
        for command in commands:
            command.given_by = "test"
        simulation.send(commands)

    def _await(self, signal: str, showing: Showing) -> None:
        field = self._simulation.field
        for _ in range(PATIENCE_S):
            aspect = field.lineside.aspects(field.tick).get(signal, ASPECT_STOP)
            clear = clear_blocks(aspect, self._train.path.network.aspects) > 0
            if clear if showing == "proceed" else aspect == _ASPECTS[showing]:
                return
            self._tick()
        raise _CannotError(f"signal {signal} did not show {showing}")
