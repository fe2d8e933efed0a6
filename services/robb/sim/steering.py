"""The simulated field's gRPC side: a console watches the truth, and steers."""

from __future__ import annotations

import math
from typing import Protocol

import grpc
from pydantic import ValidationError

from robb.errors import InputError
from robb.formats.document import explain
from robb.formats.scenarios.events import EventSpec, read_fault, subject_key
from robb.formats.scenarios.extra_train import extra_train
from robb.railway.scenario import Fault, FaultKind
from robb.sim.field import Field
from robb.v1.console_pb2 import ExtraTrain, Failure, Steering, View
from robb.v1.console_pb2_grpc import (
    SimulatorServiceServicer,
    add_SimulatorServiceServicer_to_server,
)
from robb.v1.directive_pb2 import CommandResult
from robb.wire import rpc
from robb.wire.address import Address
from robb.wire.service import Service
from robb.wire.watch import Watch, admit

MAX_ADDED = 200
MAX_FAILURES = 100
MOST_VIOLATIONS_SHOWN = 20
_OF_SERVICES = (
    FaultKind.CENTRE_DOWN,
    FaultKind.CENTRE_CRASH,
    FaultKind.INTERLOCKING_DOWN,
    FaultKind.FALLBACK_DOWN,
    FaultKind.BROKER_DOWN,
    FaultKind.STORE_DOWN,
)


class Launcher(Protocol):
    """What only the parent of all the services can do. Each may raise `InputError`."""

    def check_fault(self, fault: Fault) -> None: ...

    def equip(self, train: ExtraTrain) -> float:
        """Returns how long, on the scenario's clock, the services need to learn of the train."""

    def change_speed(self, speed: float) -> None: ...


class Simulator(SimulatorServiceServicer):
    def __init__(self, service: Service, field: Field, address: Address) -> None:
        self._service, self._field, self._address = service, field, address
        self._added: list[ExtraTrain] = []
        self.launcher: Launcher | None = None

    async def serve(self) -> None:
        def register(server: grpc.aio.Server) -> None:
            add_SimulatorServiceServicer_to_server(self, server)
            Watch(self._service, self._address, lambda: self._paint).register(server)

        await rpc.serve_grpc(self._service, self._address, "robb.v1.SimulatorService", register)

    async def _paint(self, view: View) -> int:
        field, shown = self._field, view.field
        if field.tick >= 0:
            shown.age_s = min(max(self._service.clock.now_s() - field.tick, 0), 1)
            shown.time_s = field.tick + shown.age_s
        shown.launched = self.launcher is not None
        shown.added.extend(self._added)
        shown.violations.extend(map(str, field.violations[:MOST_VIOLATIONS_SHOWN]))
        for fault in field.faults:
            for_s = max(fault.until_s - field.tick, 1) if fault.until_s < math.inf else None
            shown.failures.add(kind=fault.kind, subject=fault.subject, for_s=for_s)
        for vehicle in field.vehicles:
            body, train = vehicle.body, field.trains.get(vehicle.id)
            truth = shown.trains.add(train=vehicle.id, regime=vehicle.regime)
            truth.front_m, truth.length_m = body.front_m, body.length_m
            truth.speed_mps = body.speed_mps
            if train is None:
                truth.part_of = vehicle.unit
            elif field.tick - train.driver.display_s <= field.scenario.rules.stale_s:
                truth.cab.CopyFrom(train.driver.display)
        return len(field.trains)

    async def Steer(self, request: Steering, context: rpc.Context) -> CommandResult:  # noqa: N802
        await admit(self._service, self._address, context)
        try:
            match request.WhichOneof("action"):
                case "fail":
                    self._fail(request.fail)
                case "repair":
                    self._repair(request.repair)
                case "add":
                    self._add(request.add)
                case "speed":
                    self._launcher("change the clock").change_speed(request.speed)
                case _:
                    raise InputError("the request says nothing")
        except InputError as error:
            return CommandResult(refusal=str(error))
        return CommandResult()

    def _launcher(self, deed: str) -> Launcher:
        if self.launcher is None:
            raise InputError(f"only a field under robb run can {deed}")
        return self.launcher

    def _fail(self, failure: Failure) -> None:
        field = self._field
        keys = {about.name: value for about, value in failure.ListFields()}
        if subject := keys.pop("subject", None):
            keys[subject_key(failure.kind)] = subject
        try:
            event = EventSpec(at_s=field.tick + 1, **keys)
        except ValidationError as error:
            location, cause = explain(error, EventSpec)
            raise InputError(f"{location[0]}: {cause}") from None
        present = {name: train.train for name, train in field.trains.items()}
        fault = read_fault(event, present, field.scenario.network)
        if fault.kind in _OF_SERVICES:
            self._launcher("stop a service").check_fault(fault)
        if len(field.faults) >= MAX_FAILURES:
            raise InputError(f"{MAX_FAILURES} failures are in force already")
        field.inject(fault)

    def _repair(self, failure: Failure) -> None:
        wanted = failure.kind, failure.subject
        faults = [fault for fault in self._field.faults if (fault.kind, fault.subject) == wanted]
        if not faults:
            raise InputError("no such failure is in force")
        self._field.repair(faults)

    def _add(self, extra: ExtraTrain) -> None:
        field = self._field
        train = extra_train(field.scenario, extra.train, extra.like, extra.stock, extra.equipped)
        if field.knows(train.id):
            raise InputError(f"there is already a train {train.id}")
        if len(self._added) >= MAX_ADDED:
            raise InputError(f"{MAX_ADDED} trains have been added already")
        extra.train = train.id
        wait_s = self._launcher("equip a train").equip(extra) if train.equipped else 0
        self._added.append(extra)
        field.add(train, field.tick + wait_s)
