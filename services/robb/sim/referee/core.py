"""Runs every judgement, once a step."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from robb.railway.scenario import Fault, Scenario
from robb.sim.referee.beliefs import BeliefJudge, Beliefs
from robb.sim.referee.dangers import Dangers
from robb.sim.referee.fault_model import FaultModel
from robb.sim.referee.findings import Findings, Violation
from robb.sim.referee.movement import Movement
from robb.sim.referee.orders import Orders
from robb.sim.referee.separation import Separation
from robb.sim.referee.standstill import Standstill
from robb.sim.referee.starvation import Starvation
from robb.sim.world.clearance import Clearances
from robb.sim.world.lineside import Lineside
from robb.sim.world.vehicle import Vehicle


class Referee:
    def __init__(self, scenario: Scenario, lineside: Lineside) -> None:
        self.findings = findings = Findings()
        self.model = FaultModel(scenario, lineside)
        self.clearances = clearances = Clearances(scenario.network)
        self._movement = Movement(scenario, lineside, findings)
        self._separation = Separation(lineside, clearances, findings)
        self._orders = Orders(scenario.network, lineside, findings)
        self._dangers = Dangers(scenario, lineside, findings)
        self.reach = self._dangers.reach
        self._standstill = Standstill(lineside, clearances, findings)
        self._starvation = Starvation(scenario.rules, lineside, findings)
        self._beliefs = BeliefJudge(scenario, lineside, clearances, findings)

    @property
    def violations(self) -> list[Violation]:
        return list(self.findings.found.values())

    def judge(self, vehicles: Collection[Vehicle], faults: Sequence[Fault], now_s: float) -> None:
        """By the truth alone. `faults` are those in force."""
        self.findings.now_s = now_s
        self.model.update(vehicles, faults, now_s)
        self._movement.judge(vehicles, now_s)
        self._separation.judge(vehicles)
        self._orders.judge(vehicles, now_s)
        self._dangers.judge(vehicles, faults, now_s)
        self._standstill.judge(vehicles, faults, now_s)
        self._starvation.judge(vehicles, faults, now_s)
        if not self.model.left:
            self._beliefs.judge_signals(vehicles, now_s)

    def judge_beliefs(self, vehicles: Collection[Vehicle], beliefs: Beliefs) -> None:
        """Against the step that was last judged."""
        self.model.tracked = self._dangers.safe_rears_m = {
            train: believed.safe_rear_m
            for train, believed in beliefs.trains.items()
            if believed.tracked and believed.safe_rear_m is not None and beliefs.locks is not None
        }
        if beliefs.locks is None:
            self.model.blind_s = self.findings.now_s
        if not self.model.left:
            self._beliefs.judge(vehicles, beliefs)
