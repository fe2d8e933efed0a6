"""Adds faults and commands to a running simulation, and writes each down as a scenario has it."""

from __future__ import annotations

from robb.formats.scenarios.events import (
    CommandSpec,
    EventSpec,
    command_id,
    read_command,
    read_fault,
)
from robb.railway.scenario import Fault, TimedCommand
from robb.sim.campaign.case import Data
from robb.sim.engine import Simulation
from robb.v1.directive_pb2 import Command


class Script:
    """All takes effect with the next step, as it will when the scenario is run from a file."""

    def __init__(self, simulation: Simulation, keys: Data) -> None:
        self._simulation = simulation
        self._field = simulation.field
        self._network = self._field.scenario.network
        self._trains = {train.id: train for train in self._field.scenario.trains}
        self.events: list[Data] = keys.setdefault("events", [])
        self.commands: list[Data] = keys.setdefault("commands", [])
        self._spoke_s = -1

    @property
    def next_s(self) -> int:
        return self._field.tick + 1

    @property
    def may_speak(self) -> bool:
        """One command a step: a file would not keep the order of two, if one is a revocation."""
        return self._spoke_s < self.next_s

    def strike(self, event: Data) -> Fault:
        fault = read_fault(EventSpec(**event), self._trains, self._network)
        self.events.append(event)
        self._field.inject(fault)
        return fault

    def repair(self, event: Data, fault: Fault) -> None:
        event["for_s"] = self.next_s - event["at_s"]
        self._field.repair([fault])

    def give(self, kind: str, **keys: str | bool) -> int:
        """Returns its number, for `revoke`."""
        number, self._spoke_s = len(self.commands), self.next_s
        self.commands.append(command := {"at_s": self.next_s, "kind": kind, **keys})
        spec = CommandSpec.model_validate(command)
        for timed in read_command(spec, command_id(number), self._trains, self._network):
            self._simulation.order(timed)
        return number

    def revoke(self, number: int) -> None:
        command, self._spoke_s = self.commands[number], self.next_s
        command["for_s"] = self.next_s - command["at_s"]
        revocation = Command(revoke=command_id(number), given_by="scenario")
        self._simulation.order(TimedCommand(self.next_s, revocation))
