"""The simulated railway. To the services it looks like real equipment."""

from __future__ import annotations

import math
from bisect import insort
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from google.protobuf.message import Message

from robb.formats.reports.trace import Tracer, TraceRow
from robb.railway.scenario import Fault, FaultKind, Scenario
from robb.railway.trains.stock import Train
from robb.railway.units import KMH
from robb.sim.referee import Referee, Violation
from robb.sim.world.lineside import Lineside
from robb.sim.world.physics import Body
from robb.sim.world.train import Faults, RunningTrain
from robb.sim.world.vehicle import Vehicle
from robb.v1.cab_pb2 import CabDisplay
from robb.v1.event_pb2 import Event
from robb.v1.field_pb2 import FieldCommand, FieldState

DRAW_UP_S = 3.0
"""How long the track outside an entry signal stays clear before the next train draws up."""
LEAVING_S = 5
_NO_FAULTS: Faults = {}


@dataclass(frozen=True, slots=True)
class Outcome:
    trains: int
    arrivals_s: dict[str, int]
    violations: list[Violation]
    reports: int
    duration_s: int
    train_seconds: int
    whereabouts: dict[str, str]
    """Of each train that is still in the area or at an entry."""
    removed: dict[str, int] = field(default_factory=dict)
    """When each train was taken off the line. It has not arrived."""
    left_model: str = ""
    """When and why the run left the fault model, if it did."""

    @property
    def arrived(self) -> int:
        return len(self.arrivals_s)


class Field:
    """A core like the services'. It moves once a second, from time 0."""

    def __init__(self, scenario: Scenario, seed: int, tracer: Tracer | None = None) -> None:
        self._scenario = scenario
        self._seed = seed
        self._tracer = tracer
        self.lineside = Lineside(scenario, seed)
        self.referee = Referee(scenario, self.lineside)
        self._due = deque(sorted(scenario.trains, key=lambda train: train.depart_s))
        self._waiting: dict[str, deque[Train]] = {}
        """The trains due at each entry, by the section outside it."""
        self.trains: dict[str, RunningTrain] = {}
        self._names = {train.id for train in scenario.trains}
        self._portions: dict[Fault, Vehicle] = {}
        self._leaving: list[tuple[int, RunningTrain]] = []
        """Trains that have arrived or been removed, and until when their equipment says so."""
        self._fault_changes_s = sorted(
            {t for fault in scenario.faults for t in (fault.at_s, fault.until_s)}, reverse=True
        )
        self._active: list[Fault] = []
        self._faults_of: dict[str, dict[FaultKind, Fault]] = {}
        self._orders: list[tuple[str, bool, float]] = []
        self._state = FieldState()
        self._revision = 0
        self.arrivals_s: dict[str, int] = {}
        self.removed: dict[str, int] = {}
        self._train_seconds = 0
        self.tick = -1
        self.deadline_s = 0.0
        self.finished = False
        self.endless = False
        """It goes on after the scenario's end, for trains that are added."""

    @property
    def scenario(self) -> Scenario:
        """With whatever has been added to it."""
        return self._scenario

    @property
    def vehicles(self) -> list[Vehicle]:
        return [*self.trains.values(), *self._portions.values()]

    def knows(self, name: str) -> bool:
        return name in self._names

    def add(self, train: Train, depart_s: float) -> None:
        train = replace(train, depart_s=depart_s)
        self._scenario = replace(self._scenario, trains=(*self._scenario.trains, train))
        self._names.add(train.id)
        insort(self._due, train, key=lambda due: due.depart_s)

    def inject(self, fault: Fault) -> None:
        self._change_faults([*self._scenario.faults, fault], fault.at_s, fault.until_s)

    def repair(self, faults: Sequence[Fault]) -> None:
        """They end with the next step."""
        self._change_faults([f for f in self._scenario.faults if f not in faults], self.tick)

    def _change_faults(self, faults: list[Fault], *changes_s: float) -> None:
        self._scenario = replace(self._scenario, faults=tuple(faults))
        self._fault_changes_s = sorted({*self._fault_changes_s, *changes_s}, reverse=True)

    @property
    def violations(self) -> list[Violation]:
        return self.referee.violations

    @property
    def faults(self) -> Sequence[Fault]:
        """Those in force. Whoever runs the services carries out the ones that concern them."""
        return self._active

    def outcome(self, reports: int) -> Outcome:
        trains = len(self._scenario.trains)
        return Outcome(
            trains,
            self.arrivals_s,
            self.violations,
            reports,
            self.tick,
            self._train_seconds,
            {name: train.whereabouts() for name, train in self.trains.items()},
            self.removed,
            self.referee.model.left,
        )

    def receive(self, message: Message, now_s: float) -> Sequence[Message]:
        # What arrives while the field is behind the clock must age with the field's own steps.
        if now_s > self.deadline_s:
            now_s = self.deadline_s
        if type(message) is CabDisplay:
            if train := self.trains.get(message.train):
                train.driver.display, train.driver.display_s = message, now_s
        elif type(message) is FieldCommand:
            thrown = self.lineside.obey(message, now_s)
            for name in self.lineside.notices.removed:
                self._remove(name, now_s)
            if thrown:
                return (self._new_state(),)
        return ()

    def wake(self, now_s: float) -> Sequence[Message]:
        """Takes one step. If that is late, the next deadline has passed already."""
        out: list[Message] = []
        now_s = self.deadline_s
        ticks = now_s >= self.tick + 1
        changed = False
        if ticks:
            self.tick += 1
            changed = self._step(self.tick, out)
        if self.lineside.settle_circuits(now_s):
            self._revision += 1
            changed = True
        if changed or ticks:
            out.insert(0, self._new_state() if changed else self._state)
        self.deadline_s = min(self.tick + 1, self.lineside.deadline_s)
        return out

    def _new_state(self) -> FieldState:
        self._state = FieldState(
            occupancy_revision=self._revision,
            occupied=sorted(self.lineside.reading),
            points=self.lineside.points,
            workings=[train.working(self.tick) for train in self.trains.values()],
        )
        return self._state

    def _step(self, now_s: int, out: list[Message]) -> bool:
        """Whether the state that the interlocking sees has changed."""
        lineside, faults_of = self.lineside, self._faults_of
        undetected = lineside.undetected
        for train in list(self.trains.values()):
            train.move(faults_of.get(train.id, _NO_FAULTS), now_s)
            if train.has_arrived(now_s):
                self._arrive(train, now_s)
            else:
                lineside.place(train, now_s)
                train.look(now_s)
        if self._fault_changes_s and self._fault_changes_s[-1] <= now_s:
            self._apply_faults(now_s, out)
        if self._waiting or (self._due and self._due[0].depart_s <= now_s):
            self._admit(now_s)

        vehicles = self.vehicles
        self.referee.judge(vehicles, self._active, now_s)
        if self._tracer:
            self._trace(self._tracer, vehicles, now_s)
        self._speak(now_s, out)
        busy = self.trains or self._due or self._waiting
        self.finished = (now_s >= self._scenario.duration_s or not busy) and not self.endless

        orders = [(train.id, *train.standing_orders(now_s)) for train in self.trains.values()]
        changed, self._orders = orders != self._orders, orders
        return lineside.settle_points(now_s) or changed or lineside.undetected != undetected

    def _speak(self, now_s: int, out: list[Message]) -> None:
        for train in self.trains.values():
            self._train_seconds += train.body.front_m > 0
            if train.train.equipped:
                train.speak(self._faults_of.get(train.id, _NO_FAULTS), now_s, out)
        if self._leaving:
            self._leaving = [entry for entry in self._leaving if entry[0] > now_s]
            for _, train in self._leaving:
                inputs = train.inputs(self._faults_of.get(train.id, _NO_FAULTS))
                inputs.left_area = train.id not in self.removed
                inputs.switched_off |= train.id in self.removed
                out.append(inputs)

    def _admit(self, now_s: int) -> None:
        while self._due and self._due[0].depart_s <= now_s:
            train = self._due.popleft()
            if train.path.entry and not train.recording:
                self._waiting.setdefault(train.path.entry.outside_section, deque()).append(train)
            else:
                self._start(train, now_s)
        lineside = self.lineside
        for section, queue in list(self._waiting.items()):
            taken = section in lineside.reading or lineside.vehicles_in.get(section)
            if not taken and now_s - lineside.cleared_s.get(section, -math.inf) >= DRAW_UP_S:
                self._start(queue.popleft(), now_s)
                if not queue:
                    del self._waiting[section]

    def _start(self, train: Train, now_s: int) -> None:
        running = self.trains[train.id] = RunningTrain(
            train, self._scenario, self.lineside, self._seed, now_s
        )
        self.lineside.place(running, now_s)

    def _arrive(self, train: RunningTrain, now_s: int) -> None:
        del self.trains[train.id]
        self.lineside.place(train, now_s, gone=True)
        self.arrivals_s[train.id] = now_s
        if train.train.equipped:
            self._leaving.append((now_s + LEAVING_S, train))

    def remove_portions(self, name: str, now_s: float) -> None:
        for fault in [fault for fault, portion in self._portions.items() if portion.unit == name]:
            self._end(fault, now_s)

    def _remove(self, name: str, now_s: float) -> None:
        self.remove_portions(name, now_s)
        if train := self.trains.pop(name, None):
            train.was_at_m = train.body.front_m
            self.lineside.place(train, now_s, gone=True)
            self.removed[name] = self.tick
            if train.train.equipped:
                self._leaving.append((self.tick + LEAVING_S, train))

    def _apply_faults(self, now_s: int, out: list[Message]) -> None:
        while self._fault_changes_s and self._fault_changes_s[-1] <= now_s:
            self._fault_changes_s.pop()
        before = self._active
        self._active = [f for f in self._scenario.faults if f.at_s <= now_s < f.until_s]
        self._faults_of.clear()
        for fault in self._active:
            self._faults_of.setdefault(fault.subject, {})[fault.kind] = fault
            if fault not in before:
                self._begin(fault, now_s, out)
        for fault in before:
            if fault not in self._active:
                self._end(fault, now_s)
        dropped_out = {f.subject for f in self._active if f.kind is FaultKind.SECTION_DROPOUT}
        self.lineside.drop_out(dropped_out, now_s)
        self.lineside.suffer(self._active)

    def _begin(self, fault: Fault, now_s: int, out: list[Message]) -> None:
        train = self.trains.get(fault.subject)
        if fault.kind is FaultKind.SECTION_STUCK:
            self.lineside.change(fault.subject, 1, now_s)
        elif train and fault.kind is FaultKind.SUDDEN_STOP:
            train.body.speed_mps = 0.0
        elif fault.kind is FaultKind.TRAIN_PARTS:
            if train and fault.rear_m < train.body.length_m:
                self._part(train, fault, now_s)
            else:
                detail = "it is not in the area, or is too short to part so"
                out.append(
                    Event(kind="event-skipped", subject=fault.subject, detail=detail, warning=True)
                )

    def _part(self, train: RunningTrain, fault: Fault, now_s: int) -> None:
        body = Body(
            train.train.stock, train.path.gradients_permille, train.body.rear_m + fault.rear_m
        )
        body.length_m = fault.rear_m
        train.body.length_m -= fault.rear_m
        train.whole = False
        name = f"{train.id}-rear"
        while name in self._names:
            name += "+"
        self._names.add(name)
        self._portions[fault] = portion = Vehicle(name, train.path, body)
        portion.unit = train.id
        self.lineside.place(portion, now_s)
        self.lineside.place(train, now_s)

    def _end(self, fault: Fault, now_s: float) -> None:
        if fault.kind is FaultKind.SECTION_STUCK:
            self.lineside.change(fault.subject, -1, now_s)
        elif portion := self._portions.pop(fault, None):
            self.lineside.place(portion, now_s, gone=True)

    @staticmethod
    def _trace(tracer: Tracer, vehicles: list[Vehicle], now_s: int) -> None:
        for vehicle in vehicles:
            body = vehicle.body
            if body.front_m > 0:
                speed_kmh, regime = body.speed_mps / KMH, vehicle.regime.value
                tracer(
                    TraceRow(
                        now_s,
                        vehicle.id,
                        body.front_m,
                        body.rear_m,
                        speed_kmh,
                        regime,
                        vehicle.eoa_m,
                    )
                )
