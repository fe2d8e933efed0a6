"""Runs one case, and says whether it failed."""

from __future__ import annotations

import math
import traceback
from collections import Counter
from copy import deepcopy
from typing import NamedTuple

from google.protobuf.message import Message

from robb.railway.directives import MAKE_SURE, kind_name
from robb.sim.campaign import outside
from robb.sim.campaign.case import Case
from robb.sim.campaign.coverage import Coverage
from robb.sim.campaign.dispatcher import Dispatcher
from robb.sim.campaign.hunter import Hunter
from robb.sim.campaign.script import Script
from robb.sim.engine import Simulation
from robb.sim.referee import STUCK, WRONG_BELIEF, Violation
from robb.v1.event_pb2 import Event

WITHHELD, CRASH = "withheld", "crash"
IDLE_S = 1200
"""With nothing moving and nothing due for this long, even trains with an excuse are stuck."""
_EMERGENCY = {kind_name(kind) for kind in MAKE_SURE}
_WRECKS = "collision", "derailment", STUCK


class Run(NamedTuple):
    seed: int
    train_seconds: int
    violations: list[Violation]
    """Of safety, with the wrong beliefs, and an exception if one ended the run."""
    stuck: int
    """The trains that neither arrived nor were removed, if the run came to a standstill."""
    withheld: list[Violation]
    failure: Violation | None
    """The first of any of these."""
    emergency_commands: int
    faults: Counter[str]
    reached: frozenset[str]
    left_model: str
    saved: tuple[str, ...] = ()

    @property
    def failed(self) -> bool:
        return self.failure is not None

    @property
    def wrong_beliefs(self) -> int:
        return sum(violation.kind == WRONG_BELIEF for violation in self.violations)


class Play:
    def __init__(self, case: Case, hunt: bool = True) -> None:
        self.case = case = deepcopy(case)
        """With what the hunter and the dispatcher have done. Once run, it replays without them."""
        self.simulation = simulation = Simulation(case.load(), case.seed, observer=self._observe)
        self._field = simulation.field
        script = Script(simulation, case.keys)
        self._knowledge = outside.Knowledge(self._field) if case.outside else None
        hunter = Hunter(simulation, script, case) if hunt else None
        self._actors = [
            a.step for a in (self._knowledge, hunter, Dispatcher(simulation, script)) if a
        ]
        self._coverage = Coverage()
        self._withheld: list[Violation] = []
        self._progress_s = 0
        self._idle = False
        scenario = self._field.scenario
        times_s = [train.depart_s for train in scenario.trains]
        self._last_due_s = max(times_s + [timed.at_s for timed in scenario.commands])
        simulation.after_tick = self._after_tick

    def _observe(self, now_s: float, message: Message) -> None:
        self._coverage.observe(message)
        if self._knowledge:
            self._knowledge.observe(now_s, message)
        elif type(message) is Event and message.kind == WITHHELD:
            at_s = round(now_s, 1)
            self._withheld.append(Violation(at_s, WITHHELD, (message.subject,), message.detail))

    def _after_tick(self) -> None:
        field = self._field
        for step in self._actors:
            step()
        if any(train.has_moved for train in field.trains.values()):
            self._progress_s = field.tick
        elif field.tick - self._progress_s >= IDLE_S:
            ends_s = [fault.until_s for fault in field.scenario.faults if fault.until_s < math.inf]
            last_s = max([self._last_due_s, *ends_s, *field.removed.values()])
            self._idle = field.tick - last_s >= IDLE_S
        found = field.referee.findings.found
        if self._knowledge:
            field.finished |= any(kind in (*outside.KINDS, *_WRECKS) for kind, _ in found)
        else:
            field.finished |= bool(found or self._withheld)
        field.finished |= self._idle

    def run(self, until_s: float = math.inf) -> Run:
        """To the first failure. Trains that are still underway at `until_s` are not stuck."""
        keys = self.case.keys
        try:
            outcome = self.simulation.run(until_s)
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            self._field.referee.findings.flag(
                CRASH, f"{error!r} at {place.filename}:{place.lineno}"
            )
            outcome = self._field.outcome(0)
        end_s, found = outcome.duration_s, outcome.violations
        short = outcome.trains - outcome.arrived - len(outcome.removed)
        stuck = [violation for violation in found if violation.kind == STUCK]
        if short and not stuck and (self._idle or end_s >= keys["duration_s"]):
            where = "; ".join(f"{name} is {at}" for name, at in outcome.whereabouts.items())
            stuck = [Violation(end_s, STUCK, tuple(outcome.whereabouts), where)]
        unsafe = [violation for violation in found if violation.kind != STUCK]
        if self.case.outside:
            unsafe, stuck = [v for v in unsafe if v.kind in (*outside.KINDS, CRASH)], []
        # A crash may come between two steps.
        keys["duration_s"] = max(end_s + any(v.kind == CRASH for v in unsafe), 1)
        return Run(
            self.case.seed,
            outcome.train_seconds,
            unsafe,
            short if stuck else 0,
            self._withheld,
            min([*unsafe, *self._withheld, *stuck], key=lambda found: found.t_s, default=None),
            sum(command["kind"] in _EMERGENCY for command in keys["commands"]),
            Counter(event["kind"] for event in keys["events"] if event["at_s"] <= end_s),
            self._coverage.reached,
            outcome.left_model,
        )
