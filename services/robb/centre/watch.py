"""What a console sees of the centre."""

from __future__ import annotations

import asyncio
import math
from collections.abc import Mapping

from robb.centre.safety.session import Session
from robb.centre.term import Leadership
from robb.v1.console_pb2 import ReportedTrain, View
from robb.v1.radio_pb2 import Refusal
from robb.wire.service import Service

BATCH = 100
"""Reports are answered between batches of this many trains."""


class CentrePainter:
    def __init__(
        self, service: Service, leadership: Leadership, refusals: Mapping[str, Refusal.ValueType]
    ) -> None:
        """`refusals` are those of each train's last answer."""
        self._service, self._leadership, self._refusals = service, leadership, refusals
        self._shown: set[Session] = set()

    async def __call__(self, view: View) -> int:
        centre, term = view.centre, self._leadership.term
        centre.area = self._service.settings.area or ""
        if term is None:
            return 0
        centre.epoch = term.core.epoch
        centre.directives.CopyFrom(term.core.directives)
        sessions = [train for train in term.core.fleet.sessions.values() if not train.guest]
        for start in range(0, len(sessions), BATCH):
            now_s = self._service.clock.now_s()
            for train in sessions[start : start + BATCH]:
                self._paint(train, centre.trains.add(), now_s)
            await asyncio.sleep(0)
        self._shown = set(sessions)
        return len(sessions)

    def _paint(self, train: Session, shown: ReportedTrain, now_s: float) -> None:
        shown.train, shown.length_m = train.train, train.where.length_m
        shown.front_m, shown.bound_m = train.where.front_m, train.where.bound_m
        shown.speed_mps, shown.age_s = train.where.speed_mps, now_s - train.where.located_s
        shown.tracked, shown.silent = train.is_tracked(now_s), train.silent
        if train not in self._shown:
            shown.mission.CopyFrom(train.mission)
        if refusal := self._refusals.get(train.train):
            shown.refusal = refusal
        held, sent = train.grant.held, train.grant.authority
        # In shadow mode no authority is sent, and the one that would have been is shown.
        if held.sequence or (sent and not refusal and self._service.settings.shadow):
            shown.eoa_m = held.eoa_m
            if sent and not (refusal or held.refused):
                shown.eoa_m, shown.target_speed_mps = sent.eoa_m, sent.target_speed_mps
                shown.limit, shown.limited_by = sent.limit, sent.limited_by
        shown.held_to_m = held.eoa_m if held.sequence else math.inf
