"""The centre as a process, active or standing by."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from functools import cache

import grpc
from google.protobuf.message import Message

from robb.centre.api import Api
from robb.centre.backlog import Backlog
from robb.centre.core import Centre
from robb.centre.gate import MUTE_S, Gate
from robb.centre.handover import Handover
from robb.centre.neighbours import Neighbours
from robb.centre.shadow.shell import ShadowShell
from robb.centre.term import Leadership
from robb.centre.watch import CentrePainter
from robb.errors import InputError
from robb.formats.document import suggestion
from robb.railway.track.areas import names_of
from robb.railway.track.network import Network
from robb.v1.centre_pb2_grpc import add_CentreServiceServicer_to_server
from robb.v1.handover_pb2 import Greeting, Sighting
from robb.v1.handover_pb2_grpc import add_HandoverServiceServicer_to_server
from robb.v1.interlocking_pb2 import CentreState, TrackState
from robb.v1.radio_pb2 import Answer, PositionReport, Refusal
from robb.wire import rpc
from robb.wire.address import Address
from robb.wire.link import interlocking_link
from robb.wire.logs import log
from robb.wire.mqtt import Mqtt
from robb.wire.service import Service
from robb.wire.settings import Settings
from robb.wire.watch import Watch

GATHER_S = 0.01
_REFUSALS = {n: name.removeprefix("REFUSAL_").lower() for name, n in Refusal.items()}


class Shell:
    def __init__(self, service: Service) -> None:
        self._service = service
        network, self._rules = service.railway()
        area = _area(service.settings, network)
        self._keyring = service.keyring(self._subscribe)
        self._mqtt = Mqtt(service, self._receive, GATHER_S)
        self._gate = Gate(self._keyring, self._mqtt.topics, self._rules.silence_s, area)
        self._leadership = Leadership(service, network, self._rules, self._send)
        beside = Neighbours(network, self._rules, area, 0).names if area else []
        self._handover = Handover(service, beside, self._feed)
        self._shadow = ShadowShell(service, self._rules) if service.settings.shadow else None
        self._modes_differ: bool | None = None
        """None until the interlocking has been heard."""
        self._backlog = Backlog(service, self._answer)
        self._refusals: dict[str, Refusal.ValueType] = {}
        self._answers = cache(
            service.counter("centre_answers", "Reports answered", "outcome").labels
        )

    async def start(self) -> None:
        service, leadership = self._service, self._leadership
        api = Api(service, leadership, self._keyring)
        address = Address.parse(service.settings.listen or "7402")
        if service.settings.area and not (address.is_loopback or service.settings.token):
            raise InputError(f"set ROBB_TOKEN before listening on {address}, which is not loopback")

        def register(server: grpc.aio.Server) -> None:
            add_CentreServiceServicer_to_server(api, server)
            watch = Watch(
                service, address, lambda: CentrePainter(service, leadership, self._refusals)
            )
            watch.register(server)
            if service.settings.area:
                add_HandoverServiceServicer_to_server(self._handover, server)

        await rpc.serve_grpc(service, address, "robb.v1.CentreService", register)
        self._subscribe()
        await self._mqtt.connect()
        self._link = interlocking_link(service, "Supervise", self._hear, self._rules.stale_s / 2)
        await leadership.start()
        self._describe()

    def _describe(self) -> None:
        service, leadership = self._service, self._leadership

        def of_core(read: Callable[[Centre], float]) -> Callable[[], float]:
            return lambda: read(leadership.term.core) if leadership.term else 0

        def tracked(core: Centre) -> int:
            now_s = service.clock.now_s()
            return sum(train.is_tracked(now_s) for train in core.fleet.sessions.values())

        def unheard(core: Centre) -> int:
            return len(core.neighbours.silent(service.clock.now_s())) if core.neighbours else 0

        service.gauge("centre_neighbours_silent", "Areas next door not heard", of_core(unheard))
        service.gauge(
            "centre_lag_seconds",
            "How long the oldest report has waited, in real time",
            lambda: max(self._backlog.lag_s, self._mqtt.behind_s),
        )
        service.facts["area"] = lambda: service.settings.area or ""
        blind = of_core(lambda core: not core.track.is_known(service.clock.now_s()))
        holding = of_core(lambda core: not core.directives.confirmed)
        service.checks["redis"] = lambda: leadership.store_reached
        service.checks["track"] = lambda: not blind()
        service.facts["role"] = lambda: "active" if leadership.term else "standby"
        service.facts["shadow"] = lambda: service.settings.shadow
        service.facts["holding_traffic"] = lambda: bool(holding())
        service.gauge("centre_active", "1 on the active centre", of_core(lambda _: 1))
        service.gauge("centre_holding", "1 until a dispatcher confirms the directives", holding)
        service.gauge("centre_sessions", "Open sessions", of_core(lambda c: len(c.fleet.sessions)))
        service.gauge("centre_trains_tracked", "Trains that can be followed", of_core(tracked))
        service.gauge(
            "centre_directives", "Directives in force", of_core(lambda c: len(c.directives.active))
        )

    def _hear(self, state: TrackState) -> None:
        """An interlocking in the other mode is not heard, so the track stays unknown."""
        told, self._modes_differ = self._modes_differ, state.shadow != bool(self._shadow)
        if self._modes_differ:
            if not told:
                detail = "give --shadow to both the centre and the interlocking, or to neither"
                log("shadow-mismatch", warning=True, detail=detail)
            return
        if self._shadow and (term := self._leadership.term):
            state = self._shadow.assign(state, term.core)
        self._leadership.hear(state)

    def _feed(self, message: Message) -> None:
        if term := self._leadership.term:
            term.pump.feed(message)

    def _subscribe(self) -> None:
        self._mqtt.subscribe_to(self._gate.topics(self._service.clock.now_s()))

    def _receive(self, topic: str, payload: bytes) -> None:
        muted = len(self._gate.muted_until_s)
        try:
            report = self._gate.admit(topic, payload, self._service.clock.now_s())
        finally:
            if len(self._gate.muted_until_s) > muted:
                self._mute(topic)
        if self._leadership.term:
            self._backlog.add(report)

    def _mute(self, topic: str) -> None:
        log("topic-muted", warning=True, subject=topic)
        self._subscribe()
        real_s = MUTE_S / self._service.clock.speed + 0.01
        asyncio.get_running_loop().call_later(real_s, self._subscribe)

    def _answer(self, report: PositionReport) -> None:
        self._feed(self._shadow.admit(report) if self._shadow else report)

    def _send(self, message: Message) -> None:
        if isinstance(message, Answer):
            self._refusals[message.train] = message.refusal
            outcome = (
                _REFUSALS[message.refusal] if message.refusal else message.WhichOneof("outcome")
            )
            self._answers(outcome).inc()
            if self._shadow and (term := self._leadership.term):
                message = self._shadow.divert(message, term.core)
            if signed := self._gate.sign(message):
                self._mqtt.publish(*signed)
        elif isinstance(message, CentreState) and self._modes_differ is False:
            self._link.send(message)
        elif isinstance(message, Sighting | Greeting):
            self._handover.send(message)


def _area(settings: Settings, network: Network) -> str:
    area, names = settings.area or "", names_of(network)
    if not network.areas and area:
        raise InputError(f"--area {area}: the network is not split into areas")
    if area not in names:
        lacking = f"there is no area {area}" if area else "the centre needs --area"
        raise InputError(lacking + (suggestion(area, names) or f"; choose from {', '.join(names)}"))
    return area


async def start(service: Service) -> None:
    await Shell(service).start()
