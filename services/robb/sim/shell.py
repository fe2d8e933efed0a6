"""The simulated field on a real broker."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Callable

from google.protobuf.message import Message

from robb.formats.reports.trace import Tracer
from robb.railway.scenario import Scenario
from robb.railway.track.areas import names_of
from robb.sim.field import Field, Outcome
from robb.sim.steering import Simulator
from robb.v1.cab_pb2 import CabDisplay
from robb.v1.field_pb2 import FieldCommand, FieldState
from robb.v1.radio_pb2 import PositionReport
from robb.wire.address import Address
from robb.wire.logs import log
from robb.wire.mqtt import Mqtt
from robb.wire.pump import Clock, Pump
from robb.wire.service import Service

CATCH_UP_GAP_S = 0.4
"""A field that has fallen behind still leaves the services this long to answer each step."""


class FieldShell:
    """Until `go`, it shows the services an empty railway, so that they can become healthy."""

    def __init__(self, service: Service, scenario: Scenario, tracer: Tracer | None = None) -> None:
        self._service = service
        self.field = Field(scenario, service.settings.seed, tracer)
        self._pump: Pump | None = None
        self._reports = 0
        self.origin_unix_s = 0.0
        self.mqtt = Mqtt(service, self._receive)
        of = self.mqtt.topics.of
        reports = (of(PositionReport, area=area) for area in names_of(scenario.network))
        self.mqtt.subscribe_to([of(CabDisplay), of(FieldCommand), *reports])
        service.gauge("field_trains", "Trains in the field", lambda: len(self.field.trains))
        service.gauge("field_violations", "Violations found", lambda: len(self.field.violations))

    def outcome(self) -> Outcome:
        return self.field.outcome(self._reports)

    async def serve_console(self) -> Simulator | None:
        """Only if it is told where to listen."""
        if not (listen := self._service.settings.listen):
            return None
        simulator = Simulator(self._service, self.field, Address.parse(listen))
        await simulator.serve()
        return simulator

    async def idle(self) -> None:
        while self._pump is None:
            self.mqtt.publish(*self.mqtt.topics.encode(FieldState()))
            await asyncio.sleep(min(1 / self._service.settings.speed, 0.1))

    def go(self, stepped: Callable[[], None]) -> None:
        """Starts the scenario's clock. `stepped` is called after each step."""

        def send(message: Message) -> None:
            self.mqtt.publish(*self.mqtt.topics.encode(message))
            if isinstance(message, FieldState):
                stepped()
                if self.field.finished and self._pump:
                    self._pump.stop()

        self.origin_unix_s = time.time()
        self._service.clock = Clock(self._service.settings.speed)
        self._pump = self._service.pump(self.field, send, CATCH_UP_GAP_S)

    def _receive(self, topic: str, payload: bytes) -> None:
        if self.mqtt.topics.split(topic)[0] is PositionReport:
            self._reports += 1
        elif self._pump:
            self._pump.feed(self.mqtt.topics.decode(topic, payload))


async def start(service: Service) -> None:
    shell = FieldShell(service, service.scenario())
    await shell.mqtt.connect()
    await shell.serve_console()

    def stepped() -> None:
        if shell.field.finished:
            outcome = shell.outcome()
            log("scenario-ended", arrived=outcome.arrived, violations=len(outcome.violations))
            service.stop()

    shell.go(stepped)
