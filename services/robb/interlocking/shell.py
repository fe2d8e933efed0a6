"""The interlocking as a process: the field over MQTT, the centre and the fallback over gRPC."""

from __future__ import annotations

import asyncio
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Any
from urllib.parse import quote

import grpc
from google.protobuf.message import Message

from robb.errors import InputError
from robb.formats.field_inputs.field_map import read_field_map
from robb.interlocking.core import Interlocking
from robb.interlocking.field_inputs.feeds import Feeds
from robb.interlocking.observer import Observer
from robb.interlocking.state_file import StateFile
from robb.interlocking.watch import InterlockingPainter
from robb.v1.field_pb2 import FieldState
from robb.v1.interlocking_pb2 import TrackState
from robb.v1.interlocking_pb2_grpc import add_InterlockingServiceServicer_to_server
from robb.wire import rpc
from robb.wire.address import Address
from robb.wire.mqtt import Mqtt
from robb.wire.service import Service
from robb.wire.watch import Watch


class Shell:
    def __init__(self, service: Service) -> None:
        self._service = service
        settings = service.settings
        network, rules = service.railway()
        if settings.shadow and network.areas:
            raise InputError("a shadow run has one area; take `areas` out of the network")
        default = Path(f"interlocking-{quote(settings.site, safe='')}.state")
        self._file = StateFile(settings.state_file or default, network)
        saved = None if settings.shadow else self._file.read()
        core: Interlocking | Observer = (
            Observer(network, rules) if settings.shadow else Interlocking(network, rules, saved)
        )
        self._core = core
        self._saved: TrackState | None = None
        self._streams: dict[rpc.Outbox[TrackState], str] = {}
        """With the area whose part each is sent."""
        feeds = None
        if settings.field_map:
            feeds = Feeds(service, read_field_map(settings.field_map, network, rules), rules, saved)
        self.mqtt = Mqtt(service, feeds.receive if feeds else self._receive)
        self.mqtt.subscribe_to(feeds.topics if feeds else [self.mqtt.topics.of(FieldState)])
        self._pump = service.pump(core, self._send)
        if feeds:
            feeds.start(self._pump)

        service.checks["field"] = lambda: core.state.known
        service.facts["shadow"] = lambda: settings.shadow
        service.facts["fallback"] = lambda: core.fallback_heard
        gauges = {
            "sections_occupied": (
                "Sections that count as occupied",
                lambda: len(core.state.occupied),
            ),
            "routes_locked": ("Routes locked and detected", lambda: len(core.state.routes)),
            "trains": ("Trains at an entry or in the area", lambda: len(core.state.trains)),
            "fallback_heard": ("1 while aspects arrive", lambda: core.fallback_heard),
        }
        for name, (text, read) in gauges.items():
            service.gauge(f"interlocking_{name}", text, read)

    def painter(self) -> InterlockingPainter:
        return InterlockingPainter(self._core)

    def save(self) -> None:
        if self._core.state is not self._saved and isinstance(self._core, Interlocking):
            self._file.write(self._core.record())
            self._saved = self._core.state

    def _receive(self, topic: str, payload: bytes) -> None:
        self._pump.feed(self.mqtt.topics.decode(topic, payload))

    def _send(self, message: Message) -> None:
        self.save()
        if isinstance(message, TrackState):
            for stream, area in self._streams.items():
                if area == message.area:
                    stream.put(self._stamped(message))
        else:
            self.mqtt.publish(*self.mqtt.topics.encode(message))

    def _stamped(self, state: TrackState) -> TrackState:
        copy = TrackState(stamp_s=self._service.clock.now_s())
        copy.MergeFrom(state)
        return copy

    async def _stream(
        self, requests: AsyncIterator[Message], context: rpc.Context
    ) -> AsyncIterator[TrackState]:
        if not rpc.has_token(context, self._service.settings.token):
            await context.abort(grpc.StatusCode.UNAUTHENTICATED, "the token is wrong")

        core, area = self._core, rpc.area_of(context)
        states = core.states if isinstance(core, Interlocking) else (core.state,)
        state = next((state for state in states if state.area == area), None)
        if state is None:
            await context.abort(grpc.StatusCode.NOT_FOUND, f"its network has no area {area}")

        async def read() -> None:
            async for request in requests:
                self._pump.feed(request)

        outbox: rpc.Outbox[TrackState] = rpc.Outbox()
        outbox.put(self._stamped(state))
        self._streams[outbox] = area
        reader = asyncio.create_task(read())
        try:
            async for state in outbox:
                yield state
        finally:
            del self._streams[outbox]
            reader.cancel()

    Supervise = Signal = _stream


async def start(service: Service) -> None:
    address = Address.parse(service.settings.listen or "7401")
    if not (address.is_loopback or service.settings.token):
        raise InputError(f"set ROBB_TOKEN before listening on {address}, which is not loopback")
    shell: Any = Shell(service)

    def register(server: grpc.aio.Server) -> None:
        add_InterlockingServiceServicer_to_server(shell, server)
        Watch(service, address, shell.painter).register(server)

    await rpc.serve_grpc(service, address, "robb.v1.InterlockingService", register)
    await shell.mqtt.connect()
    shell.save()
