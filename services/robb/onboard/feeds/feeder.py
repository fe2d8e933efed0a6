"""Brings fixes to the core: from a log, from a live receiver, or from a fleet's JSON feed."""

from __future__ import annotations

import asyncio
import math
from collections.abc import Callable, Iterable, Sequence

from robb.errors import InputError
from robb.formats.gnss.epochs import DAY_S
from robb.formats.gnss.fleet_feed import FleetMapping
from robb.formats.gnss.notes import Notes
from robb.formats.gnss.stream import ALLOW
from robb.onboard.feeds.freshness import Freshness, Refusal
from robb.onboard.feeds.sources import Source, cause_of
from robb.railway.fix import Fix
from robb.wire.logs import log
from robb.wire.pump import Clock
from robb.wire.service import Service
from robb.wire.topics import BadMessageError

RETRY_S = 0.5
SILENCE_S = 10.0
"""A source that says nothing for this long is opened again: a dead peer does not say goodbye."""
WARN_EVERY_S = 60.0
_LONGEST_STEP_S = DAY_S / 4

Deliver = Callable[[str, Fix], None]


async def play(clock: Clock, train: str, fixes: Iterable[Fix], deliver: Deliver) -> None:
    start_s = clock.now_s()
    for fix in fixes:
        await asyncio.sleep((start_s + fix.time_s - clock.now_s()) / clock.speed)
        deliver(train, fix)


class Intake:
    """What every live feed goes through. Of the fixes that come together, the newest counts."""

    def __init__(
        self, service: Service, trains: Iterable[str], stale_s: float, deliver: Deliver
    ) -> None:
        self.service = service
        self.trains = {train: Freshness() for train in trains}
        self._stale_s = stale_s
        self._deliver = deliver
        self._delivered_s: dict[str, float] = {}
        self._warned_s: dict[str, float] = {}
        self._fixes = service.counter("feed_fixes", "Fixes from the live feed", "outcome")
        service.gauge("feed_trains_fresh", "Trains with a recent fix", self.fresh_trains)

    def fresh_trains(self) -> int:
        since_s = self.service.clock.now_s() - self._stale_s
        return sum(freshness.admitted_s >= since_s for freshness in self.trains.values())

    def offer(self, train: str, fixes: Sequence[Fix]) -> str:
        """Returns what became of the newest."""
        if len(fixes) > 1:
            self._fixes.labels("superseded").inc(len(fixes) - 1)
        freshness = self.trains[train]
        steps = freshness.steps
        now_s = self.service.clock.now_s()
        verdict = freshness.admit(fixes[-1], now_s)
        if freshness.steps != steps:
            log("feed-clock-stepped", warning=True, subject=train)
        if not isinstance(verdict, Refusal):
            self._pass_on(train, verdict)
        elif verdict is Refusal.UNUSABLE and (reckoned := freshness.restamped(fixes[-1], now_s)):
            self._pass_on(train, reckoned)
        outcome = verdict.value if isinstance(verdict, Refusal) else "used"
        self._fixes.labels(outcome).inc()
        return outcome

    def _pass_on(self, train: str, fix: Fix) -> None:
        # The core is told only the time of day. Unusable fixes walk it through a night's silence,
        # which it would otherwise take for a step back.
        time_s = self._delivered_s.get(train, math.inf)
        while (time_s := time_s + _LONGEST_STEP_S) < fix.time_s - 1:
            self._deliver(train, fix._replace(time_s=time_s, usable=False))
        self._delivered_s[train] = fix.time_s
        self._deliver(train, fix)

    def warn(self, event: str, **fields: object) -> None:
        """Each kind once in a while, as a fault in a feed repeats with every message."""
        now_s = self.service.clock.now_s() / self.service.clock.speed
        if now_s - self._warned_s.get(event, -math.inf) >= WARN_EVERY_S:
            self._warned_s[event] = now_s
            log(event, warning=True, **fields)


class ReceiverFeed:
    """One train's receiver. It need not be there at the start, and may come and go."""

    def __init__(self, intake: Intake, train: str, source: Source) -> None:
        self._intake = intake
        self._train = train
        self._source = source
        self._decoder = source.decoder(live=True)
        """It outlives a connection, as it counts the days."""
        self._connected = False
        self._state = "connecting"
        service = intake.service
        self._bytes = service.counter("feed_bytes", "Bytes from the receiver")
        service.gauge("feed_connected", "1 while the receiver sends", lambda: self._connected)
        service.checks["feed"] = lambda: self._connected and intake.fresh_trains() > 0
        service.facts["feed"] = lambda: {"source": source.name, "state": self._state}

    async def run(self) -> None:
        while True:
            try:
                await self._session()
            except OSError as error:
                cause = cause_of(error)
                if self._state != f"down: {cause}":
                    log("feed-down", warning=True, source=self._source.name, detail=cause)
                self._connected, self._state = False, f"down: {cause}"
            await asyncio.sleep(RETRY_S)

    async def _session(self) -> None:
        loop = asyncio.get_running_loop()
        async with asyncio.timeout(SILENCE_S) as silence, self._source.open() as read:
            while True:
                data = await read()
                silence.reschedule(loop.time() + SILENCE_S)
                if not self._connected:
                    self._connected, self._state = True, "no fix yet"
                    log("feed-up", source=self._source.name)
                self._bytes.inc(len(data))
                self._decode(data)

    def _decode(self, data: bytes) -> None:
        decoder, intake = self._decoder, self._intake
        corrupt, unchecked = decoder.corrupt, decoder.unchecked
        if fixes := decoder.feed(data):
            self._state = f"last fix {intake.offer(self._train, fixes)}"
        if decoder.corrupt > corrupt:
            intake.service.dropped.labels("corrupt").inc(decoder.corrupt - corrupt)
        if decoder.unchecked > unchecked:
            intake.service.dropped.labels("no-checksum").inc(decoder.unchecked - unchecked)
            intake.warn("feed-no-checksum", source=self._source.name, detail=ALLOW)
            if self._state == "no fix yet":
                self._state = "no fix yet: its NMEA has no checksums"
        for assumption in decoder.notes.take_told():
            log("input-warning", warning=True, source=self._source.name, detail=assumption)


class FleetFeed:
    """Many trains' fixes, on the service's own broker."""

    def __init__(self, intake: Intake, mapping: FleetMapping) -> None:
        self._intake = intake
        self._mapping = mapping
        intake.service.checks["feed"] = lambda: intake.fresh_trains() > 0
        intake.service.facts["feed"] = lambda: {
            "source": mapping.topic_filter,
            "trains_fresh": intake.fresh_trains(),
        }

    def receive(self, topic: str, payload: bytes) -> None:
        intake, notes = self._intake, Notes()
        try:
            trains = self._mapping.read(topic, payload, notes)
        except InputError as error:
            intake.warn("feed-message-refused", topic=topic[:200], detail=str(error))
            raise BadMessageError("malformed") from None
        if told := notes.lines():
            intake.warn("feed-record-odd", topic=topic[:200], detail="; ".join(told))
        for train, fixes in trains.items():
            if train in intake.trains:
                intake.offer(train, fixes)
            else:
                intake.warn("feed-train-unknown", topic=topic[:200], subject=train[:200])
                intake.service.dropped.labels("unknown-train").inc()
