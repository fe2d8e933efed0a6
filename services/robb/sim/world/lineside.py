"""Track circuits, points and signal lamps. They do as they are told, safe or not."""

from __future__ import annotations

import heapq
import math
from collections import Counter
from collections.abc import Sequence
from random import Random

from robb.railway.directives import Restrictions
from robb.railway.scenario import Fault, FaultKind, Scenario
from robb.sim.world.vehicle import Vehicle
from robb.v1.directive_pb2 import Directive
from robb.v1.field_pb2 import ASPECT_CLEAR, Aspect, FieldCommand

BLIP_S = 0.1
"""The least time for which a passing train shows."""


class Lineside:
    def __init__(self, scenario: Scenario, seed: int = 0) -> None:
        self._seed = seed
        self._settings = scenario.equipment
        self._stale_s = scenario.rules.stale_s
        self.vehicles_in: dict[str, list[Vehicle]] = {}
        """The truth, with no delay."""
        self.taken_s: dict[str, float] = {}
        """Since when each section has had a vehicle in it."""
        self.left_s: dict[str, float] = {}
        """When a vehicle last left each."""
        self.shared: set[str] = set()
        """Those that have had a second vehicle in them since they were empty."""
        self._delays_s: dict[str, tuple[float, float]] = {}
        self._shown_s: dict[str, float] = {}
        self._causes: Counter[str] = Counter()
        self._dropped_out: set[str] = set()
        """The sections that read clear whatever is in them."""
        self.reading: set[str] = set()
        """The sections that read occupied."""
        self.changed_s: dict[str, float] = {}
        """When each reading last changed."""
        self._network = scenario.network
        self.directives: Sequence[Directive] = ()
        self.notices = Restrictions(scenario.network)
        """What the drivers have been told."""
        self.cleared_s: dict[str, float] = {}
        self._pending: list[tuple[float, int, str]] = []
        self.lying = dict.fromkeys(scenario.network.points, 0)
        """The branch that each set of points truly lies in. Absent while moving."""
        self.undetected: set[str] = set()
        self._stuck: set[str] = set()
        self._freed = False
        self._moving: dict[str, tuple[float, int]] = {}
        self.thrown: list[str] = []
        """Points that have started to move since the referee last looked."""
        self._aspects: dict[str, Aspect.ValueType] = {}
        self._false_clear: dict[str, Aspect.ValueType] = {}
        self.missed: set[tuple[str, int]] = set()
        """The balises that no train reads, by group and number. Number 0 is all of them."""
        self._command: FieldCommand | None = None
        self._command_s = -math.inf

    @property
    def deadline_s(self) -> float:
        return self._pending[0][0] if self._pending else math.inf

    @property
    def points(self) -> dict[str, int]:
        """As they are detected."""
        return {name: lie for name, lie in self.lying.items() if name not in self.undetected}

    def aspects(self, now_s: float) -> dict[str, Aspect.ValueType]:
        """A lamp that is not refreshed falls to stop."""
        return self._aspects if now_s - self._command_s <= self._stale_s else {}

    def obey(self, command: FieldCommand, now_s: float) -> bool:
        """Whether any points have started to move."""
        self._command_s = now_s
        if command is self._command and not self._freed:
            return False
        self._freed = False
        if self._command is None or command.notices != self._command.notices:
            self.notices = Restrictions(self._network, command.notices)
            self.directives = list(command.notices)
        self._command = command
        self._aspects = dict(command.aspects) | self._false_clear
        before = len(self.thrown)
        for name, branch in sorted(command.points.items()):
            aim = self._moving[name][1] if name in self._moving else self.lying.get(name, branch)
            if aim != branch and name not in self._stuck:
                self.lying.pop(name, None)
                self._moving[name] = now_s + self._settings.points_throw_s, branch
                self.thrown.append(name)
        return len(self.thrown) > before

    def settle_points(self, now_s: float) -> bool:
        """Whether any have come to rest."""
        if not self._moving:
            return False
        done = [name for name, (until_s, _) in self._moving.items() if until_s <= now_s]
        for name in done:
            self.lying[name] = self._moving.pop(name)[1]
        return bool(done)

    def place(self, vehicle: Vehicle, now_s: float, *, gone: bool = False) -> None:
        """Follows a vehicle over section borders, timing each crossing within the last second."""
        body, path, footprint = vehicle.body, vehicle.path, vehicle.footprint
        before = footprint.sections
        if not footprint.move(math.inf if gone else body.front_m - body.length_m, body.front_m):
            return
        run_m = body.front_m - vehicle.was_at_m

        def crossed_s(past_m: float) -> float:
            return now_s - min(max(past_m / run_m, 0.0), 1.0) if run_m > 0 else now_s

        swept = path.pieces_between(vehicle.was_at_m, body.front_m) if run_m > 0 else []
        entered = {p.section: p for p in (*swept, *footprint.pieces) if p.section not in before}
        for section, piece in entered.items():
            self._enter(vehicle, section, crossed_s(body.front_m - piece.start_m), now_s)
        ends_m = {p.section: p.end_m for p in path.pieces_between(body.rear_m - run_m, body.rear_m)}
        for section in *before, *entered:
            if section not in footprint.sections:
                left_s = crossed_s(body.rear_m - ends_m.get(section, body.rear_m))
                self._leave(vehicle, section, left_s)

    def _enter(self, vehicle: Vehicle, section: str, at_s: float, now_s: float) -> None:
        present = self.vehicles_in.setdefault(section, [])
        if present:
            self.shared.add(section)
            shown_s = max(self._shown_s[section], now_s)
        else:
            self.shared.discard(section)
            self.taken_s[section] = now_s
            shown_s = self._shown_s[section] = max(at_s + self._delays(section)[0], now_s)
        present.append(vehicle)
        self.change(section, 1, shown_s)

    def _leave(self, vehicle: Vehicle, section: str, at_s: float) -> None:
        self.vehicles_in[section].remove(vehicle)
        self.left_s[section] = at_s
        shown_s = self._shown_s[section]
        self.change(section, -1, max(at_s + self._delays(section)[1], shown_s + BLIP_S))

    def _delays(self, section: str) -> tuple[float, float]:
        """To occupy and to release. With a spread, each is as often at a limit as between."""
        settings = self._settings
        if not settings.circuit_spread:
            return settings.circuit_occupy_s, settings.circuit_release_s
        if section not in self._delays_s:
            random = Random(f"{self._seed} circuit {section}")
            occupy, release = (
                1 - settings.circuit_spread * random.choice([0, 1, random.random()])
                for _ in range(2)
            )
            delays_s = settings.circuit_occupy_s * occupy, settings.circuit_release_s * release
            self._delays_s[section] = delays_s
        return self._delays_s[section]

    def change(self, section: str, causes: int, at_s: float) -> None:
        heapq.heappush(self._pending, (at_s, -causes, section))

    def suffer(self, faults: Sequence[Fault]) -> None:
        self.missed = {(f.subject, f.balise) for f in faults if f.kind is FaultKind.BALISE_MISSED}
        stuck = {f.subject for f in faults if f.kind is FaultKind.POINTS_STUCK}
        self._freed |= not self._stuck <= stuck
        self._stuck = stuck
        self.undetected = {f.subject for f in faults if f.kind is FaultKind.POINTS_UNDETECTED}
        lamps = {f.subject: ASPECT_CLEAR for f in faults if f.kind is FaultKind.FALSE_CLEAR}
        if lamps != self._false_clear:
            self._false_clear = lamps
            self._aspects = dict(self._command.aspects if self._command else {}) | lamps

    def drop_out(self, sections: set[str], now_s: float) -> None:
        for section in sections ^ self._dropped_out:
            self.change(section, 0, now_s)
        self._dropped_out = sections

    def settle_circuits(self, now_s: float) -> bool:
        """Whether any reading has changed."""
        if not self._pending or self._pending[0][0] > now_s:
            return False
        while self._pending and self._pending[0][0] <= now_s:
            _, fewer, section = heapq.heappop(self._pending)
            self._causes[section] -= fewer
            if not self._causes[section]:
                del self._causes[section]
                self.cleared_s[section] = now_s
        before, self.reading = self.reading, self._causes.keys() - self._dropped_out
        self.changed_s.update(dict.fromkeys(before ^ self.reading, now_s))
        return before != self.reading

    def obstacle_m(self, vehicle: Vehicle, within_m: float) -> float:
        """Where the nearest thing ahead begins, on the vehicle's own path."""
        path, front_m = vehicle.path, vehicle.body.front_m
        nearest_m = math.inf
        for piece in path.pieces_between(front_m, front_m + within_m):
            for other in self.vehicles_in.get(piece.section, ()):
                if other is vehicle:
                    continue
                if piece.junction and piece.start_m > front_m:
                    nearest_m = min(nearest_m, piece.start_m)
                spans = other.path.spans_between(other.body.rear_m, other.body.front_m)
                for from_m, to_m in path.places_of(spans):
                    if to_m > front_m:
                        nearest_m = min(nearest_m, from_m)
        return nearest_m
