"""Runs the services' own cores and the field in one process, in virtual time."""

from __future__ import annotations

import heapq
from bisect import insort
from collections import deque
from collections.abc import Callable, Sequence
from itertools import count
from random import Random

from google.protobuf.message import Message

from robb.core import NEVER
from robb.formats.reports.trace import Tracer
from robb.railway.directives import REMOVE_TRAIN
from robb.railway.scenario import Scenario, TimedCommand
from robb.sim.beliefs_of import beliefs_of
from robb.sim.cluster import Cluster, centre_name
from robb.sim.field import Field, Outcome
from robb.v1.cab_pb2 import Beacon, CabDisplay, GnssData, TrainInputs
from robb.v1.centre_pb2 import JournalEntry, SessionRecord
from robb.v1.directive_pb2 import Command, CommandResult, Directives
from robb.v1.event_pb2 import Event
from robb.v1.field_pb2 import FieldCommand, FieldState
from robb.v1.handover_pb2 import Greeting, Sighting
from robb.v1.interlocking_pb2 import Aspects, CentreState, TrackState
from robb.v1.radio_pb2 import Answer, PositionReport

RECIPIENTS: dict[type[Message], tuple[str, ...]] = {
    GnssData: ("onboard",),
    TrainInputs: ("onboard",),
    Beacon: ("onboard",),
    CabDisplay: ("field",),
    FieldState: ("interlocking",),
    FieldCommand: ("field",),
    Aspects: ("interlocking",),
    CentreState: ("interlocking",),
    SessionRecord: ("store",),
    Directives: ("store",),
    CommandResult: (),
    Event: (),
}
BY_RADIO = {PositionReport, Answer}
BY_BROKER = {*BY_RADIO, GnssData, TrainInputs, Beacon, CabDisplay, FieldState, FieldCommand}
LATEST_REPEAT_S = 20.0

Observer = Callable[[float, Message], None]


def simulate(scenario: Scenario, seed: int = 0, tracer: Tracer | None = None) -> Outcome:
    """Runs a scenario to its end. The same seed gives the same run."""
    return Simulation(scenario, seed, tracer).run()


class Simulation:
    def __init__(
        self,
        scenario: Scenario,
        seed: int = 0,
        tracer: Tracer | None = None,
        observer: Observer | None = None,
        journal: Callable[[JournalEntry], None] | None = None,
    ) -> None:
        """`observer` is shown every message as it is sent."""
        self._settings = scenario.equipment
        self._observer = observer
        self._random = Random(f"{seed} radio").random
        self.now_s = 0.0
        self.field = Field(scenario, seed, tracer)

        def write(entry: JournalEntry) -> None:
            entry.unix_s = self.now_s
            if journal:
                journal(entry)

        self.cluster = Cluster(scenario, seed, self.field, write if journal else None)
        self._in_the_air: list[tuple[float, int, Message]] = []
        self._order = count()
        self._commands = deque(scenario.commands)
        self._reports = 0
        self._judged = -1
        self.after_tick: Callable[[], None] | None = None
        """Called once each step has been judged. It may add faults and commands for the next."""

    def order(self, command: TimedCommand) -> None:
        """Adds a command, behind those of the scenario that are due no later."""
        insort(self._commands, command, key=lambda timed: timed.at_s)

    @property
    def has_command_due(self) -> bool:
        """One that no centre has taken yet."""
        return bool(self._commands) and self._commands[0].at_s <= self.now_s

    def run(self, until_s: float = NEVER) -> Outcome:
        """May be called again to go on."""
        field, cluster, air = self.field, self.cluster, self._in_the_air
        cores = cluster.cores
        while not field.finished:
            due_s, due = until_s, None
            for each in cores.values():
                if (deadline_s := each.deadline_s) < due_s:
                    due_s, due = deadline_s, each
            # Delivering these may put a deadline off, but brings none forward.
            while air and air[0][0] <= due_s:
                self.now_s, _, message = heapq.heappop(air)
                name = centre_name(message.area) if type(message) is PositionReport else "onboard"
                if (core := cores.get(name)) and (out := core.receive(message, self.now_s)):
                    self.send(out)
            if due_s > self.now_s:
                self.now_s = due_s
            if due is None:
                break
            if due.deadline_s <= self.now_s:
                self.send(due.wake(self.now_s))
            if due is field:
                self._between_ticks()
        return field.outcome(self._reports)

    def _between_ticks(self) -> None:
        if self.cluster.needs_attention:
            self.send(self.cluster.attend(self.now_s))
        self._give_commands()
        if self._judged < self.field.tick:
            self._judged = self.field.tick
            self.field.referee.judge_beliefs(self.field.vehicles, beliefs_of(self.cluster))
            if self.after_tick:
                self.after_tick()

    def _give_commands(self) -> None:
        # Like a dispatcher, it repeats a command until the centre could acknowledge it.
        commands, cluster = self._commands, self.cluster
        while commands and commands[0].at_s <= self.now_s:
            command = commands[0].command
            if (centre := cluster.centre_for(command.give.train)) is None:
                break
            agreed = centre.interlocking_agrees
            self.send([command])
            if not (agreed and centre.interlocking_agrees and "store" in cluster.cores):
                break
            commands.popleft()

    def send(self, messages: Sequence[Message]) -> None:
        """Wired messages arrive at once and in order. Radio takes time, and may misbehave."""
        wired = list(messages)
        cores, now_s, observer = self.cluster.cores, self.now_s, self._observer
        broker_down = self.cluster.broker_down
        for message in wired:
            kind = type(message)
            if observer:
                observer(now_s, message)
            if broker_down and kind in BY_BROKER:
                continue
            if kind in BY_RADIO:
                self._reports += kind is PositionReport
                self._transmit(message)
                continue
            for name in RECIPIENTS[kind] if kind in RECIPIENTS else self._addressed(message):
                if core := cores.get(name):
                    wired += core.receive(message, now_s)

    def _addressed(self, message: Message) -> tuple[str, ...]:
        if isinstance(message, TrackState):
            return (centre_name(message.area),) if message.area else ("centre", "fallback")
        if isinstance(message, Sighting | Greeting):
            return (centre_name(message.to_area),)
        if not isinstance(message, Command):
            return ()
        if message.give.kind == REMOVE_TRAIN and message.give.train in self.field.arrivals_s:
            # ROBB has no more to do with a train that has left, but staff clear what it has lost.
            self.field.remove_portions(message.give.train, self.now_s)
        centre = self.cluster.centre_for(message.give.train)
        return (centre_name(centre.area),) if centre else ()

    def _transmit(self, message: Message) -> None:
        settings, random = self._settings, self._random
        if settings.radio_loss_share and random() < settings.radio_loss_share:
            return
        at_s = self.now_s + settings.radio_delay_s + settings.radio_jitter_s * random()
        heapq.heappush(self._in_the_air, (at_s, next(self._order), message))
        if settings.radio_repeat_share and random() < settings.radio_repeat_share:
            again_s = at_s + LATEST_REPEAT_S * random() ** 3
            heapq.heappush(self._in_the_air, (again_s, next(self._order), message))
