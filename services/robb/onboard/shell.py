"""The on-board computer as a process, for one train or as a gateway for many."""

from __future__ import annotations

import time
from collections.abc import Callable, Coroutine, Iterable
from functools import partial
from pathlib import Path

from google.protobuf.message import Message

from robb.errors import InputError
from robb.formats.gnss import nmea
from robb.formats.gnss.fleet_feed import OWN_TOPICS, FleetMapping
from robb.formats.gnss.log import read_log
from robb.formats.scenarios.extra_train import extra_train
from robb.formats.text import place
from robb.onboard.core import Onboard
from robb.onboard.feeds.feeder import FleetFeed, Intake, ReceiverFeed, play
from robb.onboard.feeds.sources import source_at
from robb.railway.fix import Fix
from robb.v1.cab_pb2 import SUPERVISION_AUTHORITY, Beacon, CabDisplay, GnssData, TrainInputs
from robb.v1.radio_pb2 import Answer, PositionReport
from robb.wire.envelope import seal, unseal
from robb.wire.logs import log
from robb.wire.mqtt import Mqtt
from robb.wire.service import Service


class Shell:
    def __init__(self, service: Service) -> None:
        self._service = service
        scenario, only = service.scenario(), service.settings.train
        trains = [t for t in scenario.trains if t.equipped and only in (None, t.id)]
        if only and not trains:
            raise InputError(f"{service.settings.scenario}: has no equipped train {only}")
        self._keyring = service.keyring()
        with place(service.settings.keys):
            for train in trains:
                self._keyring.keys_of(train.id)
        core = Onboard(
            trains,
            scenario.rules,
            scenario.national,
            time.time_ns() // 1000,
            service.settings.assume_integrity,
        )
        self._pump = service.pump(core, self._send)

        def equip(train: str, like: str, stock: str) -> None:
            core.trains[train] = extra_train(scenario, train, like, stock, equipped=True)

        service.orders["equip"] = equip
        self.mqtt = Mqtt(service, self._receive)
        topics = [self.mqtt.topics.of(kind, only) for kind in (TrainInputs, Answer)]
        if any(train.path.has_two_way_track for train in trains):
            topics.append(self.mqtt.topics.of(Beacon))

        self._stale_s = scenario.rules.stale_s
        feed, fleet = service.settings.feed, service.settings.fleet
        self._feed = self._open_feed(only, feed) if only and feed else None
        self._fleet: FleetFeed | None = None
        if fleet:
            mapping = FleetMapping(fleet, {t.id for t in scenario.trains if t.equipped})
            self._fleet = FleetFeed(self._intake(train.id for train in trains), mapping)
            topics.append(mapping.topic_filter)
        elif not feed:
            # A train has one source of fixes, as two would not share a clock.
            topics.append(self.mqtt.topics.of(GnssData, only))
        self.mqtt.subscribe_to(topics)

        units = core.units.values()
        service.gauge("onboard_trains", "Trains switched on", lambda: len(units))
        service.gauge(
            "onboard_trains_located",
            "Trains with a position",
            lambda: sum(unit.locator.has_position for unit in units),
        )
        service.gauge(
            "onboard_trains_on_authority",
            "Trains that hold an authority",
            lambda: sum(unit.supervision == SUPERVISION_AUTHORITY for unit in units),
        )

    def _receive(self, topic: str, payload: bytes) -> None:
        if self._fleet and not topic.startswith(OWN_TOPICS):
            self._fleet.receive(topic, payload)
            return
        kind, train = self.mqtt.topics.split(topic)
        if kind is Answer:
            payload, _ = unseal(topic, payload, self._keyring.trains.get(train, {}))
        self._pump.feed(self.mqtt.topics.decode(topic, payload))

    def _send(self, message: Message) -> None:
        if self._service.settings.shadow and isinstance(message, CabDisplay):
            return
        topic, payload = self.mqtt.topics.encode(message)
        if isinstance(message, PositionReport):
            keys = self._keyring.trains.get(message.train)
            if not keys:
                self._service.dropped.labels("unknown-key").inc()
                return
            payload = seal(topic, payload, *max(keys.items()))
        self.mqtt.publish(topic, payload)

    def _deliver(self, train: str, fix: Fix) -> None:
        self._pump.feed(GnssData(train=train, nmea=nmea.encode(fix)))

    def _open_feed(self, train: str, feed: str) -> Callable[[], Coroutine[None, None, None]]:
        allowed = self._service.settings.allow_no_checksum
        if "://" not in feed:
            fixes = read_log(Path(feed), allow_no_checksum=allowed, warn=_log_warning)
            return partial(play, self._service.clock, train, fixes, self._deliver)
        source = source_at(feed, allow_no_checksum=allowed)
        return ReceiverFeed(self._intake([train]), train, source).run

    def _intake(self, trains: Iterable[str]) -> Intake:
        return Intake(self._service, trains, self._stale_s, self._deliver)

    async def start(self) -> None:
        await self.mqtt.connect()
        if self._feed:
            self._service.spawn(self._feed())


def _log_warning(text: str) -> None:
    log("input-warning", warning=True, detail=text)


async def start(service: Service) -> None:
    settings = service.settings
    if settings.feed and not settings.train:
        raise InputError("--feed needs --train")
    if settings.allow_no_checksum and not settings.feed:
        raise InputError("--allow-no-checksum needs --feed")
    if settings.feed and settings.fleet:
        raise InputError("give either --feed or --fleet")
    await Shell(service).start()
