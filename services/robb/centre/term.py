"""Which centre leads: the lease, the epoch, and what the leader writes to the store."""

from __future__ import annotations

import asyncio
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from itertools import islice

from google.protobuf.message import Message

from robb.centre.core import Centre
from robb.centre.journal.recorder import Journalled
from robb.centre.store import Commit, Packed, Store, pack
from robb.formats.site.journal import header_for
from robb.railway.rules import Rules
from robb.railway.track.network import Network
from robb.v1.centre_pb2 import JournalEntry, SessionRecord
from robb.v1.directive_pb2 import Directives
from robb.v1.interlocking_pb2 import TrackState
from robb.wire.logs import log
from robb.wire.redis import STORE_ERRORS, open_redis, reach_redis
from robb.wire.service import Service

LEASE_S = 1.5
SHORTEST_LEASE_S = 0.5
"""In real time, however fast the clock runs."""
POLL_S = 0.1
MAX_UNWRITTEN = 50_000
BATCH = 2000


class Term:
    """One epoch as the active centre."""

    def __init__(self, service: Service, core: Centre, send: Callable[[Message], None]) -> None:
        self.core = core
        self._send = send
        self.entries: deque[Packed] = deque(maxlen=MAX_UNWRITTEN)
        self.records: dict[tuple[type[Message], str], Message] = {}
        """The newest of each that is not yet in the store."""
        self.pump = service.pump(Journalled(core, self._journal), self._route)

    def _journal(self, entry: JournalEntry) -> None:
        entry.unix_s = time.time()
        self.entries.append(pack(entry))

    def _route(self, message: Message) -> None:
        if isinstance(message, SessionRecord | Directives):
            self.keep(message)
        else:
            self._send(message)

    def keep(self, record: Message) -> None:
        self.records[type(record), getattr(record, "train", "")] = record


class Leadership:
    """A leader that cannot reach the store carries on: the interlocking is what fences it."""

    def __init__(
        self, service: Service, network: Network, rules: Rules, send: Callable[[Message], None]
    ) -> None:
        self._service = service
        self._network, self._rules, self._send = network, rules, send
        self._header = header_for(network, rules)
        settings = service.settings
        self._area = settings.area or ""
        self._lease_s = max(LEASE_S / settings.speed, SHORTEST_LEASE_S)
        self._redis = open_redis(settings)
        self._store = Store(
            self._redis, settings.site, self._area, self._lease_s, settings.journal_entries
        )
        self._writing = asyncio.Lock()
        self._heard = TrackState()
        self._stand_back_until_s = 0.0
        self.term: Term | None = None
        self.store_reached = False

    async def start(self) -> None:
        self._service.closing.push_async_callback(self._hand_over)
        await reach_redis(self._redis, self._service.settings)
        self.store_reached = True
        self._service.spawn(self._keep_going())

    def hear(self, state: TrackState) -> None:
        self._heard = state
        if self.term:
            self.term.pump.feed(state)
            if self.term.core.replaced:
                self._step_down("the interlocking has heard a later epoch")

    async def _keep_going(self) -> None:
        while True:
            try:
                await (self.commit() if self.term else self._try_to_lead())
            except STORE_ERRORS as error:
                if self.store_reached:
                    log("store-lost", warning=True, detail=str(error))
                self.store_reached = False
            else:
                if not self.store_reached:
                    log("store-regained")
                self.store_reached = True
            await asyncio.sleep(POLL_S)

    async def _try_to_lead(self) -> None:
        if time.monotonic() < self._stand_back_until_s:
            return
        if epoch := await self._store.acquire(self._heard.epoch):
            saved = await self._store.saved()
            term = Term(
                self._service, Centre(self._network, self._rules, epoch, self._area), self._send
            )
            for record in *saved, self._heard.directives:
                term.pump.feed(record)
            term.keep(self._header)
            self.term = term
            log("active", epoch=epoch, sessions=len(term.core.fleet.sessions))

    async def commit(self) -> bool:
        """Writes what is unwritten, and renews the lease. False if this centre does not lead."""
        async with self._writing:
            while term := self.term:
                entries, records = list(islice(term.entries, BATCH)), dict(term.records)
                result = await self._store.commit(term.core.epoch, records.values(), entries)
                if result is Commit.FENCED:
                    self._step_down("the store has a later epoch")
                    break
                for key, record in records.items():
                    if term.records[key] is record:
                        del term.records[key]
                while entries and term.entries and term.entries[0].number <= entries[-1].number:
                    term.entries.popleft()
                if result is Commit.DONE_AFTER_LOSS:
                    log("store-refilled", warning=True)
                    sessions = map(term.core.fleet.record, term.core.fleet.sessions.values())
                    for record in self._header, term.core.directives, *sessions:
                        term.keep(record)
                elif len(entries) < BATCH:
                    return True
            return False

    def _step_down(self, reason: str) -> None:
        if self.term:
            self.term.pump.stop()
            log("standing-by", warning=True, epoch=self.term.core.epoch, detail=reason)
            self.term = None
            self._stand_back_until_s = time.monotonic() + self._lease_s

    async def _hand_over(self) -> None:
        """On a clean stop the standby need not wait for the lease to run out."""
        with suppress(*STORE_ERRORS):
            if self.term:
                self.term.pump.stop()
                await self.commit()
                await self._store.release()
        await self._redis.aclose()
