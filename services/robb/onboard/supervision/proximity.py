"""The collision warning. It needs nothing of the centre or the signals.

A train on two-way track broadcasts where it is, and listens for the others.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

from google.protobuf.message import Message

from robb.onboard.positioning.locator import Estimate
from robb.railway.track.path import Leg
from robb.railway.trains.stock import Train
from robb.v1.cab_pb2 import Beacon, CabDisplay, CollisionWarning
from robb.v1.event_pb2 import Event

RANGE_M = 10_000.0
PERIOD_S = 1.5
"""At least this long between broadcasts: every other cycle."""
HEARD_S = 6.0
HEAD_ON_S = 120.0
"""A train that was head-on and has fallen silent is taken to be there still for this long."""
CLOSING_MPS = 0.5
MAX_TRAINS = 50_000

_Cell = tuple[str, int]


class Beacons:
    """What has been heard lately, indexed by track and ten kilometres."""

    def __init__(self) -> None:
        self._cells: dict[_Cell, dict[str, tuple[float, Beacon]]] = {}
        self._cell_of: dict[str, _Cell] = {}
        self._sweep_s = -math.inf

    def hear(self, beacon: Beacon, now_s: float) -> None:
        if now_s >= self._sweep_s:
            self._sweep_s = now_s + 10 * HEARD_S
            for train in [train for train in self._cell_of if not self.has_heard(train, now_s)]:
                self._forget(train)
        sound = 0 <= beacon.offset_m < 1e8 and 0 <= beacon.speed_mps < 200
        if not (beacon.tracks and sound and 0 < beacon.length_m <= 10_000):
            return
        train, cell = beacon.train, (beacon.tracks[0], int(beacon.offset_m // RANGE_M))
        if self._cell_of.get(train, cell) != cell:
            self._forget(train)
        if len(self._cell_of) < MAX_TRAINS or train in self._cell_of:
            self._cell_of[train] = cell
            self._cells.setdefault(cell, {})[train] = now_s, beacon

    def _forget(self, train: str) -> None:
        cell = self._cell_of.pop(train)
        del self._cells[cell][train]
        if not self._cells[cell]:
            del self._cells[cell]

    def has_heard(self, train: str, now_s: float) -> bool:
        cell = self._cell_of.get(train)
        return cell is not None and now_s - self._cells[cell][train][0] <= HEARD_S

    def on(
        self, track: str, from_m: float, to_m: float, now_s: float
    ) -> Iterator[tuple[float, Beacon]]:
        """Those on or near this part of a track, each with its age."""
        for number in range(int(from_m // RANGE_M), int(to_m // RANGE_M) + 1):
            if heard := self._cells.get((track, number)):
                for heard_s, beacon in heard.values():
                    if now_s - heard_s <= HEARD_S:
                        yield now_s - heard_s, beacon


class Lookout:
    def __init__(self, train: Train, beacons: Beacons) -> None:
        self._train = train
        self._beacons = beacons
        self._due_s = self._seen_s = -math.inf
        self._warning: CollisionWarning | None = None

    def watch(
        self,
        estimate: Estimate | None,
        on_air: bool,
        display: CabDisplay,
        now_s: float,
        out: list[Message],
    ) -> None:
        if now_s >= self._due_s:
            self._due_s = now_s + PERIOD_S
            placed = self._placed(estimate) if estimate and on_air else None
            found = self._exchange(placed, now_s, out) if placed else None
            self._update(found, now_s, out)
        if self._warning:
            display.collision_warning.CopyFrom(self._warning)

    def _placed(self, estimate: Estimate) -> Estimate | None:
        """None for a train that waits at an entry, is on its way out, or may be on either of two
        tracks at points: it would be a false alarm to each train that it is to cross there.
        """
        path, least_m, most_m = self._train.path, estimate.least_front_m, estimate.furthest_front_m
        front_m = min(max(estimate.front_m, least_m), most_m)
        if least_m <= 0 or front_m >= path.length_m:
            return None
        if estimate.doubts and any(piece.points for piece in path.pieces_between(least_m, most_m)):
            return None
        return estimate._replace(front_m=front_m)

    def _update(self, found: CollisionWarning | None, now_s: float, out: list[Message]) -> None:
        before = self._warning
        was_head_on = before is not None and before.head_on
        if found and found.head_on:
            self._seen_s = now_s
            if not was_head_on:
                detail = f"head-on with {found.train}, {found.distance_m:,.0f} m ahead"
                subject = self._train.id
                out.append(
                    Event(kind="collision-warning", subject=subject, detail=detail, warning=True)
                )
        elif before and was_head_on and now_s - self._seen_s < HEAD_ON_S:
            return
        self._warning = found

    def _exchange(
        self, estimate: Estimate, now_s: float, out: list[Message]
    ) -> CollisionWarning | None:
        train, front_m = self._train, estimate.front_m
        legs = train.path.legs_between(front_m - RANGE_M, front_m + RANGE_M)
        ahead = [leg for leg in legs if leg.end_m > front_m]
        here = ahead[0]
        if not here.track.one_way:
            out.append(
                Beacon(
                    train=train.id,
                    tracks=[leg.track.id for leg in ahead],
                    offset_m=front_m - here.start_m if here.forward else here.end_m - front_m,
                    forward=here.forward,
                    speed_mps=estimate.speed_mps,
                    length_m=train.stock.length_m,
                )
            )
        best: tuple[bool, float, float, Beacon] | None = None
        spans = train.path.spans_between(front_m - RANGE_M, front_m + RANGE_M)
        leg_of = {leg.track.id: leg for leg in legs}
        for track, from_m, to_m in spans:
            for age_s, beacon in self._beacons.on(track, from_m, to_m, now_s):
                if beacon.train != train.id:
                    head_on, gap_m = self._relate(beacon, age_s, leg_of[track], ahead, front_m)
                    if abs(gap_m) <= RANGE_M and (not best or (not head_on, abs(gap_m)) < best[:2]):
                        best = not head_on, abs(gap_m), gap_m, beacon
        if best is None:
            return None
        passing, _, gap_m, beacon = best
        urgent = not passing and estimate.speed_mps + beacon.speed_mps > CLOSING_MPS
        return CollisionWarning(
            train=beacon.train, distance_m=gap_m, head_on=not passing, urgent=urgent
        )

    def _relate(
        self, beacon: Beacon, age_s: float, leg: Leg, ahead: list[Leg], front_m: float
    ) -> tuple[bool, float]:
        """Whether the other is head-on, and the gap to it."""
        way = 1 if beacon.forward == leg.forward else -1
        heard_m = leg.start_m + beacon.offset_m if leg.forward else leg.end_m - beacon.offset_m
        their_front_m = heard_m + way * beacon.speed_mps * age_s
        low_m, high_m = sorted((their_front_m, their_front_m - way * beacon.length_m))
        if high_m < front_m:
            return False, min(high_m - front_m + self._train.stock.length_m, 0.0)
        # Two that face each other can pass only where their ways differ.
        between = [mine.track.id for mine in reversed(ahead) if mine.start_m <= leg.start_m]
        head_on = way < 0 and bool(between) and beacon.tracks[: len(between)] == between
        return head_on, max(low_m - front_m, 0.0)
