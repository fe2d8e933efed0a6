"""What a centre knows of its neighbours, and so how far into their areas it may lead a train.

    area A                     │ area B
    ─────── F ══▶ ─────────────┼───── L ══▶ ──────────────────
            ├── B watches ─────┼───── A watches ──┤

Each centre passes on the reports of its trains that a neighbour watches. There they are guests:
tracked like any other train, but not answered. A train reports to the area that its front is in,
so the handover itself needs no message, and neither centre has to live through it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache

from robb.centre.safety.fleet import Fleet
from robb.centre.safety.grant import Ending
from robb.centre.safety.session import Session
from robb.railway.rules import Rules
from robb.railway.track.areas import views_of, watchers_of
from robb.railway.track.network import Network
from robb.railway.track.path import Path
from robb.v1 import radio_pb2 as radio
from robb.v1.handover_pb2 import Greeting, Sighting

GREETING_PERIOD_S = 1.0


@dataclass(slots=True)
class _Neighbour:
    epoch: int = 0
    stamp_s: float = 0.0
    heard_s: float = -math.inf
    accepted: dict[str, int] = field(default_factory=dict)
    guests: dict[str, int] = field(default_factory=dict)
    """Its trains that have been sighted since it was last greeted."""


@dataclass(slots=True)
class _Crossing:
    """How far one of our trains is with being handed over."""

    taken_s: float
    accepted_s: dict[str, float] = field(default_factory=dict)
    """When each neighbour last said that it is ready to take the train over."""
    watchers: list[str] = field(default_factory=list)
    watched_in: tuple[str, ...] = ()
    """The footprint that `watchers` was worked out for."""


class Neighbours:
    def __init__(self, network: Network, rules: Rules, area: str, epoch: int) -> None:
        self._areas, self._rules, self._area, self._epoch = network.areas, rules, area, epoch
        self.patience_s = 2 * rules.silence_s
        """Long enough for a neighbour's standby to take over and be told of the trains."""
        views = views_of(network, rules.handover_m)
        self.view = views[area]
        others = {name: view & self.view for name, view in views.items() if name != area}
        self._watchers = watchers_of(others)
        self._neighbours = {
            name: _Neighbour()
            for name, shared in others.items()
            if any(self._areas.get(section) in (area, name) for section in shared)
        }
        self._gates = lru_cache(16_384)(self._find_gates)
        self._crossings: dict[Session, _Crossing] = {}

    def _crossing(self, train: Session) -> _Crossing:
        crossing = self._crossings.get(train)
        if crossing is None or crossing.taken_s != train.taken_s:
            crossing = self._crossings[train] = _Crossing(train.taken_s)
        return crossing

    def forget(self, train: Session) -> None:
        self._crossings.pop(train, None)

    @property
    def names(self) -> list[str]:
        return list(self._neighbours)

    def silent(self, now_s: float) -> list[str]:
        neighbours = self._neighbours.items()
        return [name for name, n in neighbours if now_s - n.heard_s > self.patience_s]

    def greet(self, now_s: float) -> Iterator[Greeting]:
        for name, neighbour in self._neighbours.items():
            accepted, neighbour.guests = neighbour.guests, {}
            yield Greeting(
                from_area=self._area,
                to_area=name,
                epoch=self._epoch,
                stamp_s=now_s,
                accepted=accepted,
            )

    def hear(self, greeting: Greeting, sessions: dict[str, Session], now_s: float) -> None:
        area = greeting.from_area
        neighbour = self._neighbours.get(area)
        if neighbour and (greeting.epoch, greeting.stamp_s) > (neighbour.epoch, neighbour.stamp_s):
            neighbour.epoch, neighbour.stamp_s = greeting.epoch, greeting.stamp_s
            neighbour.heard_s, neighbour.accepted = now_s, dict(greeting.accepted)
            for name, number in neighbour.accepted.items():
                if (train := sessions.get(name)) and train.number == number:
                    self._crossing(train).accepted_s[area] = now_s

    def believes(self, sighting: Sighting) -> bool:
        """Not a centre that has been replaced."""
        neighbour = self._neighbours.get(sighting.report.area)
        return neighbour is not None and sighting.epoch >= neighbour.epoch

    def accept(self, guest: Session, area: str) -> None:
        self._neighbours[area].guests[guest.train] = guest.number

    def pass_on(
        self,
        train: Session,
        fleet: Fleet,
        report: radio.PositionReport,
        round_trip_s: float,
        now_s: float,
    ) -> Iterator[Sighting]:
        sections, crossing = train.footprint.sections, self._crossing(train)
        if fleet.sessions.get(train.train) is not train:
            self.forget(train)
        if sections and sections is not crossing.watched_in:
            crossing.watched_in = sections
            crossing.watchers = sorted({a for s in sections for a in self._watchers.get(s, ())})
        for area in crossing.watchers:
            neighbour = self._neighbours.get(area)
            if neighbour is None or now_s - neighbour.heard_s > self.patience_s:
                continue
            sighting = Sighting(
                to_area=area,
                epoch=self._epoch,
                report=report,
                round_trip_s=round_trip_s,
                leader=fleet.leader_of(train),
                granted_m=train.grant.to_m,
                contradicted=train.where.contradicted,
            )
            echo = sighting.echo
            echo.epoch, echo.stamp_s = neighbour.epoch, neighbour.stamp_s
            echo.kept_s = now_s - neighbour.heard_s
            if neighbour.accepted.get(train.train) != train.number:
                sighting.report.mission.CopyFrom(train.mission)
            yield sighting

    def reach(self, train: Session, now_s: float) -> tuple[int, Ending] | None:
        """The first piece that an authority may not enter, if any, and the ending there."""
        pieces = train.path.pieces
        for index, area in self._gates(train.path, train.path.piece_index(train.where.front_m)):
            piece = pieces[index]
            if area is None:
                return index, Ending(piece.start_m, radio.LIMIT_HORIZON)
            accepted_s = self._crossing(train).accepted_s.get(area)
            if accepted_s is None and train.grant.held.eoa_m > piece.start_m:
                accepted_s = train.taken_s  # The centre that gave it this had the neighbour's word.
            if accepted_s is None or now_s - accepted_s > self.patience_s:
                if piece.guard and piece.guard_m >= train.where.least_m:
                    return index, Ending(piece.guard_m, radio.LIMIT_BORDER, piece.guard.id)
                return index, Ending(piece.start_m, radio.LIMIT_BORDER)
        return None

    def _find_gates(self, path: Path, here: int) -> list[tuple[int, str | None]]:
        """Each piece ahead that starts a neighbour's area, or with no area, that is not watched."""
        gates: list[tuple[int, str | None]] = []
        horizon_m = path.pieces[here].end_m + self._rules.horizon_m
        before = self._areas.get(path.pieces[here].section)
        for index in range(here, path.piece_index(horizon_m) + 1):
            section = path.pieces[index].section
            if section not in self.view:
                return [*gates, (index, None)]
            if (area := self._areas.get(section)) not in (before, self._area):
                gates.append((index, area))
            before = area
        return gates
