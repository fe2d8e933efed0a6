"""Holds what the services believe, and what the signals show, against the truth."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

from robb.railway.scenario import Scenario
from robb.railway.track.elements import TOLERANCE_M, SignalKind
from robb.railway.track.path import Path
from robb.sim.referee.findings import WRONG_BELIEF, Findings
from robb.sim.world.clearance import Clearances
from robb.sim.world.lineside import Lineside
from robb.sim.world.regimes import DETACHED
from robb.sim.world.vehicle import Vehicle
from robb.v1.field_pb2 import ASPECT_CAUTION, ASPECT_CLEAR, ASPECT_PRELIMINARY_CAUTION

PROCEED = ASPECT_CAUTION, ASPECT_PRELIMINARY_CAUTION, ASPECT_CLEAR
_Lie = tuple[tuple[str, int], ...]


class TrainBeliefs(NamedTuple):
    """On the train's own path. None where nothing is believed."""

    proved_to_m: float | None = None
    safe_rear_m: float | None = None
    furthest_front_m: float | None = None
    tracked: bool = True
    """The safe rear is kept up by fresh reports. Only then may a dropout under it be long."""


class Beliefs(NamedTuple):
    trains: Mapping[str, TrainBeliefs]
    locks: Mapping[str, str] | None = None
    """The train for which each section is locked. None while the interlocking is down or blind."""
    occupied: Collection[str] | None = None
    """The sections that the interlocking counts as occupied."""


class BeliefJudge:
    def __init__(
        self, scenario: Scenario, lineside: Lineside, clearances: Clearances, findings: Findings
    ) -> None:
        rules = scenario.rules
        self._unseen_s = rules.unseen_s + rules.stale_s + 1
        self._lineside = lineside
        self._clearances = clearances
        self._flag = findings.flag
        self._paths: set[Path] = set()
        self._guards: dict[str, dict[tuple[str, _Lie], None]] = {}
        """The signals that lead into each section, each with how points must lie for that."""
        for signal, block in scenario.network.blocks.items():
            for section in block.sections:
                self._guards.setdefault(section, {})[signal, ()] = None

    def judge_signals(self, vehicles: Collection[Vehicle], now_s: float) -> None:
        lineside = self._lineside
        aspects = lineside.aspects(now_s)
        for vehicle in vehicles:
            if vehicle.path not in self._paths:
                self._learn_routes(vehicle.path)
            for section in vehicle.footprint.sections:
                for signal, lie in self._guards.get(section, ()):
                    if (
                        aspects.get(signal) in PROCEED
                        and now_s - lineside.taken_s[section] > self._unseen_s
                        and all(lineside.lying.get(name) == branch for name, branch in lie)
                        and not self._is_coming_in_unseen(vehicle, section)
                    ):
                        detail = f"signal {signal} shows proceed into section {section}"
                        self._flag(WRONG_BELIEF, detail, vehicle)

    def _is_coming_in_unseen(self, vehicle: Vehicle, section: str) -> bool:
        """Its own tail is still before the section, which has not shown it at all.

        Nothing can know of that until its least front is in, and no other train can pass it.
        """
        lineside = self._lineside
        shown = lineside.changed_s.get(section, -math.inf) >= lineside.taken_s[section]
        return not (
            shown or section in lineside.reading or vehicle.footprint.sections[0] == section
        )

    def _learn_routes(self, path: Path) -> None:
        self._paths.add(path)
        lie: _Lie = ()
        for piece in path.pieces:
            lie = piece.points if piece.signal else lie + piece.points
            if piece.guard and piece.guard.kind is SignalKind.CONTROLLED:
                self._guards.setdefault(piece.section, {})[piece.guard.id, lie] = None

    def judge(self, vehicles: Collection[Vehicle], beliefs: Beliefs) -> None:
        for vehicle in vehicles:
            if vehicle.recorded:
                continue
            if believed := beliefs.trains.get(vehicle.id):
                self._judge_train(vehicle, believed)
            # A portion is a part of its train until it is taken away.
            elif vehicle.regime is DETACHED and (believed := beliefs.trains.get(vehicle.unit)):
                self._judge_rear(vehicle, believed.safe_rear_m)
            if beliefs.locks is not None and self._clearances.sections:
                self._judge_locks(vehicle, beliefs.locks, beliefs.occupied or ())

    def _judge_train(self, vehicle: Vehicle, believed: TrainBeliefs) -> None:
        proved_m, rear_m, furthest_m, _ = believed
        front_m = vehicle.body.front_m
        if proved_m is not None and proved_m > front_m:
            at_m = self._lineside.obstacle_m(vehicle, proved_m - front_m)
            if at_m < proved_m - TOLERANCE_M:
                detail = f"proved empty to {proved_m:.0f} m, with a vehicle at {at_m:.0f} m"
                self._flag(WRONG_BELIEF, detail, vehicle)
        self._judge_rear(vehicle, rear_m)
        if furthest_m is not None and furthest_m < front_m - TOLERANCE_M:
            detail = f"furthest front at {furthest_m:.1f} m, true front at {front_m:.1f} m"
            self._flag(WRONG_BELIEF, detail, vehicle)

    def _judge_rear(self, vehicle: Vehicle, rear_m: float | None) -> None:
        if rear_m is not None and rear_m > vehicle.body.rear_m + TOLERANCE_M:
            detail = f"safe rear at {rear_m:.1f} m, true rear at {vehicle.body.rear_m:.1f} m"
            self._flag(WRONG_BELIEF, detail, vehicle)

    def _judge_locks(
        self, vehicle: Vehicle, locks: Mapping[str, str], occupied: Collection[str]
    ) -> None:
        for zone in self._clearances.under(vehicle):
            if locks.get(zone.section) == vehicle.unit:
                continue
            path, own = vehicle.path, vehicle.footprint.sections
            index = path.index_of(zone.section)
            unrouted = index is None or not path.pieces[index].guard
            holding = (zone.section,) if zone.section in own else own
            if not (
                (unrouted or vehicle.regime is DETACHED) and any(s in occupied for s in holding)
            ):
                detail = f"on or foul of points {zone.points}, which are not locked for it"
                self._flag(WRONG_BELIEF, detail, vehicle)
