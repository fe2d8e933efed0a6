"""A dispatcher who gives the way out of a fault, after making sure from the truth."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import takewhile

from robb.railway.scenario import Fault
from robb.railway.track.path import Piece
from robb.sim.beliefs_of import beliefs_of
from robb.sim.campaign.faults import OF_POINTS, OF_SECTIONS, OF_SERVICES, OF_TRAINS, K
from robb.sim.campaign.script import Script
from robb.sim.engine import Simulation
from robb.sim.referee import Beliefs
from robb.sim.world.regimes import AUTHORITY, DETACHED
from robb.sim.world.train import RunningTrain
from robb.v1.field_pb2 import ASPECT_STOP

LOOK_EVERY_S = 20
PATIENCE_S = 160
"""Longer than a driver waits before going on at sight unbidden."""
REMOVAL_S = 400
RETRY_S = 60
AT_SIGNAL_M = 110.0
ROOM_M = 300.0
QUIET_S = 5
"""No service may be about to fail, or a command could arrive when it is no longer true."""

Job = Iterator[None]
"""Gives at most one command between two yields."""


class Dispatcher:
    """Acts only for a train that a fault has touched, or whose path one has."""

    def __init__(self, simulation: Simulation, script: Script) -> None:
        self._simulation = simulation
        self._field = field = simulation.field
        self._lineside, self._clearances = field.lineside, field.referee.clearances
        self._network = field.scenario.network
        self._script = script
        self._faults: object = None
        self._touched_trains: set[str] = set()
        self._touched_sections: set[str] = set()
        self._stood: dict[str, tuple[float, int]] = {}
        """Where each train is, and since when."""
        self._jobs: dict[str, Job] = {}
        self._tried_s: dict[str, int] = {}
        self._tries: dict[tuple[str, str], int] = {}
        """Of leave for a train to pass a signal."""
        self._cranked: set[str] = set()

    def step(self) -> None:
        field = self._field
        if field.faults is not self._faults:
            self._faults = field.faults
            self._note_faults()
        if field.tick % LOOK_EVERY_S == 0:
            self._look()
        if self._jobs and self._is_heard():
            for name, job in list(self._jobs.items()):
                if self._script.may_speak and next(job, True):
                    del self._jobs[name]
                    self._tried_s[name] = field.tick

    def _note_faults(self) -> None:
        for fault in self._field.faults:
            if fault.kind in OF_TRAINS:
                self._touched_trains.add(fault.subject)
            elif fault.kind in OF_SECTIONS:
                self._touched_sections.add(fault.subject)
            elif fault.kind in OF_POINTS:
                self._touched_sections |= self._clearances.sections[fault.subject]
        for vehicle in self._field.vehicles:
            if vehicle.regime is DETACHED or self._death(vehicle.id):
                self._touched_sections.update(vehicle.footprint.sections)

    def _is_touched(self, train: RunningTrain) -> bool:
        pieces, foul = train.path.pieces, self._clearances.sections
        sections = {p.section for p in pieces}.union(
            *(foul[n] for p in pieces for n, _ in p.points)
        )
        if border := train.path.border:
            sections.add(border.outside_section)
        return train.id in self._touched_trains or not sections.isdisjoint(self._touched_sections)

    def _death(self, train: str) -> Fault | None:
        stops = (f for f in self._field.faults if f.kind is K.SUDDEN_STOP and f.subject == train)
        return max(stops, key=lambda fault: fault.until_s, default=None)

    def _is_heard(self) -> bool:
        now_s = self._field.tick
        return not self._simulation.has_command_due and not any(
            fault.kind in OF_SERVICES and fault.at_s - QUIET_S <= now_s < fault.until_s + QUIET_S
            for fault in self._field.scenario.faults
        )

    def _look(self) -> None:
        now_s, trains = self._field.tick, self._field.trains
        for name, train in trains.items():
            if self._stood.get(name, (math.inf,))[0] != train.body.front_m:
                self._stood[name] = train.body.front_m, now_s
            waited = now_s - self._stood[name][1] >= PATIENCE_S
            rested = now_s - self._tried_s.get(name, -RETRY_S) >= RETRY_S
            if waited and rested and not train.recorded and self._is_touched(train):
                self._jobs.setdefault(name, self._help(train))

    def _stands(self, train: RunningTrain) -> bool:
        return train.id in self._field.trains and self._stood[train.id][0] == train.body.front_m

    def _help(self, train: RunningTrain) -> Job:
        panel = beliefs_of(self._simulation.cluster)
        if panel.locks is None or not self._stands(train):
            return
        front_m, routes = train.body.front_m, self._routes(train, panel)
        block = _block(train, next((s.id for m, s in train.path.signals if m >= front_m), ""))
        signal = block[0].controlled_signal if block else ""
        death = self._death(train.id)
        if passed := next((s for s in routes if _is_past(train, s)), None):
            self._script.give("release-route", signal=passed, passed=True)
            yield
        tries = self._tries.get((train.id, signal), 0)
        stood_s = self._field.tick - self._stood[train.id][1]
        if death and death.until_s == math.inf and stood_s >= REMOVAL_S:
            self._script.give("remove-train", train=train.id)
        elif signal in routes and (death or tries % 3 == 2):
            self._tries[train.id, signal] = 0
            yield from self._take_back(train, block)
        elif not (death or train.dwelling) and (border := self._failed_border(train)):
            yield from self._see_out(train, border)
        elif not (death or train.dwelling) and self._is_held_by_a_fault(train, block, panel):
            halt_m = train.path.halts_m.get(signal, block[0].start_m) if signal else math.inf
            if halt_m - front_m < AT_SIGNAL_M:
                yield from self._talk_past(train, block)
            elif train.regime is AUTHORITY and self._lineside.obstacle_m(train, ROOM_M) > (
                front_m + ROOM_M
            ):
                yield from self._put_on_sight(train)

    def _routes(self, train: RunningTrain, panel: Beliefs) -> list[str]:
        """The signals from which the panel shows a route for it."""
        shown = self._simulation.cluster.interlocking.state.routes
        signals = [route.signal for route in shown if route.train == train.id]
        locked = (p for p in train.path.pieces if (panel.locks or {}).get(p.section) == train.id)
        return signals + [piece.guard.id for piece in locked if piece.guard]

    def _is_held_by_a_fault(self, train: RunningTrain, block: list[Piece], panel: Beliefs) -> bool:
        """Points ahead have failed, or track counts as occupied or foul with nothing on it."""
        lineside, front_m = self._lineside, train.body.front_m
        if train.regime is AUTHORITY:  # A no-stopping zone may keep it from the signal at stop.
            block = _block(train, train.driver.display.limited_by) or block
        to_m = _reach(train, block)[-1].end_m if block else train.path.length_m
        locking = self._simulation.cluster.interlocking.locking
        if movement := locking.movements.get(train.id):
            to_m = max(to_m, movement.reach_m)  # It may be taken to be anywhere in its routes.
        pieces = train.path.pieces_between(front_m, to_m - 1e-3)
        points = {name for piece in pieces for name, _ in piece.points}
        own = {piece.section for piece in pieces}
        sections = own.union(*map(self._clearances.sections.__getitem__, points))
        empty = (section for section in sections if not lineside.vehicles_in.get(section))
        return (
            not points.isdisjoint(lineside.undetected)
            or any(section in (panel.occupied or ()) for section in empty)
            or not locking.left_behind.isdisjoint(sections - own)
        )

    def _failed_border(self, train: RunningTrain) -> str:
        """The border signal that it stands at, if the section beyond is stuck."""
        border, lineside = train.path.border, self._lineside
        if border is None or train.path.length_m - train.body.front_m > AT_SIGNAL_M:
            return ""
        section = border.outside_section
        stuck = section in lineside.reading and not lineside.vehicles_in.get(section)
        return border.id if stuck else ""

    def _see_out(self, train: RunningTrain, border: str) -> Job:
        order = self._script.give("on-sight", signal=border, train=train.id)
        until_s = self._field.tick + RETRY_S
        while self._field.tick < until_s and train.id in self._field.trains:
            yield
            until_s = self._field.tick + RETRY_S if train.has_moved else until_s
        if train.id in self._field.trains:
            self._script.revoke(order)

    def _put_on_sight(self, train: RunningTrain) -> Job:
        order = self._script.give("emergency-stop", train=train.id)
        yield from self._wait(15)
        self._script.revoke(order)

    def _take_back(self, train: RunningTrain, block: list[Piece]) -> Job:
        """Releases the route of a train that is short of its signal, and later gives it leave."""
        order = self._script.give("emergency-stop", train=train.id)
        yield from self._wait(10)
        release = None
        if self._stands(train) and train.body.front_m <= min(p.foul_from_m for p in block):
            signal = block[0].controlled_signal
            release = self._script.give("release-route", signal=signal, passed=False)
            yield from self._wait(10)
        self._script.revoke(order)
        if release is not None:
            yield from self._wait(REMOVAL_S // 2 if self._death(train.id) else 10)
            self._script.revoke(release)

    def _talk_past(self, train: RunningTrain, block: list[Piece]) -> Job:
        """Moves the points if need be, and gives leave to pass the signal on sight."""
        lineside, script, signal = self._lineside, self._script, block[0].controlled_signal
        lie = {name: branch for piece in block for name, branch in piece.points}
        if not (self._cranked.isdisjoint(lie) and self._is_safe(train, block)):
            return
        self._cranked.update(lie)
        orders = []
        for name, branch in lie.items():
            if lineside.points.get(name) != branch and self._is_safe(train, block):
                track = self._network.points[name].branches[branch].track
                orders.append(script.give("move-points", points=name, track=track))
                yield from self._wait(self._field.scenario.equipment.points_throw_s + 3)
        if lie.items() <= lineside.lying.items() and self._is_safe(train, block):
            self._tries[train.id, signal] = self._tries.get((train.id, signal), 0) + 1
            orders.append(script.give("on-sight", signal=signal, train=train.id))
            yield from self._see_past(train, block[0])
        for order in reversed(orders):
            script.revoke(order)
            yield
        self._cranked.difference_update(lie)

    def _see_past(self, train: RunningTrain, first: Piece) -> Job:
        """Until it has passed the signal, or that has stayed at stop, or the train has failed."""
        until_s = self._field.tick + RETRY_S
        while self._field.tick < until_s and train.body.front_m <= first.start_m:
            yield
            aspects = self._lineside.aspects(self._field.tick)
            shown = aspects.get(first.controlled_signal, ASPECT_STOP) != ASPECT_STOP
            if train.has_moved or (shown and not self._death(train.id)):
                until_s = self._field.tick + RETRY_S
            if train.id not in self._field.trains:
                return

    def _is_safe(self, train: RunningTrain, block: list[Piece]) -> bool:
        """It is first at the signal, the points are free, and nothing faces it beyond them."""
        lineside, first = self._lineside, block[0]
        points = {name for piece in block for name, _ in piece.points}
        locks = beliefs_of(self._simulation.cluster).locks or {}
        if not self._stands(train) or lineside.obstacle_m(train, ROOM_M) < first.start_m:
            return False
        for piece in _reach(train, block):
            if piece in block and locks.get(piece.section, train.id) != train.id:
                return False
            for other in lineside.vehicles_in.get(piece.section, ()):
                theirs = other.path.pieces[other.path.index_of(piece.section) or 0]
                if piece.junction or theirs.heading != piece.heading:
                    return False
        zones = (zone for other in self._field.vehicles for zone in self._clearances.under(other))
        return not any(zone.points in points for zone in zones)

    def _wait(self, seconds: float) -> Job:
        until_s = self._field.tick + seconds
        while self._field.tick < until_s:
            yield


def _block(train: RunningTrain, signal: str) -> list[Piece]:
    return [piece for piece in train.path.pieces if piece.guard and piece.guard.id == signal]


def _reach(train: RunningTrain, block: list[Piece]) -> list[Piece]:
    """From the start of a block to the next controlled signal."""
    beyond = train.path.pieces[(train.path.index_of(block[0].section) or 0) + 1 :]
    return [block[0], *takewhile(lambda piece: not piece.controlled_signal, beyond)]


def _is_past(train: RunningTrain, signal: str) -> bool:
    """Whether all of it is past a signal, and clear of the points of its route."""
    block = _block(train, signal)
    ends_m = [block[0].start_m, *(piece.clear_m for piece in block if piece.junction)]
    return train.whole and train.body.rear_m > max(ends_m)
