"""Connects a field map's sources to the core that reads them."""

from __future__ import annotations

from google.protobuf.message import Message
from prometheus_client import Gauge

from robb.errors import InputError
from robb.formats.field_inputs.field_json import values_in, wildcard_levels
from robb.formats.field_inputs.field_map import FieldMap, Kind
from robb.interlocking.field_inputs.describer import Describer
from robb.interlocking.field_inputs.inputs import FieldInputs, some
from robb.railway.rules import Rules
from robb.v1.field_pb2 import Readings
from robb.v1.interlocking_pb2 import InterlockingRecord
from robb.wire.logs import log
from robb.wire.pump import Pump
from robb.wire.service import Service
from robb.wire.topics import BadMessageError


class Feeds:
    def __init__(
        self, service: Service, field_map: FieldMap, rules: Rules, saved: InterlockingRecord | None
    ) -> None:
        self._service = service
        self._map = field_map
        describer = None if service.settings.shadow else self._describer(saved)
        self._core = FieldInputs(field_map, rules, describer)
        self.topics = [source.topic for source in field_map.mqtt.values()]

    def _describer(self, saved: InterlockingRecord | None) -> Describer:
        if not (self._map.berths and self._service.settings.scenario):
            raise InputError(
                f"{self._map.file}: to set routes, the interlocking needs a describer in the map "
                "and the trains of a --scenario; to watch only, give --shadow"
            )
        trains = self._service.scenario().trains
        return Describer(self._map.network, trains, saved.movements if saved else ())

    def start(self, interlocking: Pump) -> None:
        def send(state: Message) -> None:
            interlocking.feed(state)

        self._pump = self._service.pump(self._core, send)
        for kind in Kind if self._service.settings.shadow else (Kind.SECTION, Kind.POINTS):
            if unmapped := self._map.unmapped(kind):
                log("inputs-unmapped", warning=True, subject=kind, detail=some(unmapped))
        self._describe()
        if self._map.modbus:
            self._poll()

    def _describe(self) -> None:
        service, core = self._service, self._core
        service.facts["stale_inputs"] = lambda: {s: some(k) for s, k in core.stale.items() if k}
        service.gauge("interlocking_inputs_invalid", "Unreadable elements", lambda: core.invalid)
        stale = Gauge(
            "robb_interlocking_inputs_stale", "Stale inputs", ["source"], registry=service.registry
        )

        def watch(source: str) -> None:
            service.checks[f"source {source}"] = lambda: not core.stale[source]
            stale.labels(source).set_function(lambda: len(core.stale[source]))

        for source in core.stale:
            watch(source)

    def _poll(self) -> None:
        from robb.interlocking.field_inputs.modbus import Poller

        service = self._service
        requests = service.counter("modbus_requests", "Modbus requests", "source", "outcome")

        def count(source: str, outcome: str) -> None:
            requests.labels(source, outcome).inc()

        for name in self._map.modbus:
            service.spawn(Poller(self._map, name, service.clock, self._pump.feed, count).run())

    def receive(self, topic: str, payload: bytes) -> None:
        for name, source in self._map.mqtt.items():
            if (levels := wildcard_levels(source.topic, topic)) is not None:
                try:
                    values = values_in(payload, levels, source.id_key)
                except InputError as error:
                    raise BadMessageError(str(error)) from None
                self._pump.feed(Readings(source=name, values=values))
