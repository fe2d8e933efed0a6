"""Watches the truth, and strikes at the worst moments."""

from __future__ import annotations

import math
from collections.abc import Callable
from random import Random

from robb.railway.scenario import Fault
from robb.railway.track.path import Piece
from robb.sim.campaign.case import Case, Data
from robb.sim.campaign.faults import OF_POINTS, OF_SECTIONS, OF_SERVICES, OF_TRAINS, Dice, K
from robb.sim.campaign.script import Script
from robb.sim.engine import Simulation
from robb.sim.world.train import RunningTrain

_KINDS = (
    *OF_TRAINS,
    *OF_POINTS,
    *OF_SECTIONS,
    *[K.SECTION_DROPOUT] * 4,
    K.SECTION_STUCK,
    K.TRAIN_PARTS,
    K.CENTRE_CRASH,
    K.INTERLOCKING_DOWN,
    K.BROKER_DOWN,
)
LONG_DROPOUT_SHARE = 0.3
HIDING_CHANCE = 0.001
"""A step, of a long dropout under a train that is wholly in one section, moving or not."""
OBSTRUCTION_CHANCE, OBSTRUCTION_AHEAD_S = 0.05, (12, 25)
AFTER_TAKEOVER_S = 4
CLOSE_M = 2500.0
"""A train with another this near behind it is the better prey."""


class Hunter:
    def __init__(self, simulation: Simulation, script: Script, case: Case) -> None:
        self._field, self._cluster = simulation.field, simulation.cluster
        self._script = script
        self._random = random = Random(f"{case.seed} hunter")
        self._dice = Dice(random, self._field.scenario.rules, case.outside, script.events)
        self._kinds = random.sample(_KINDS, random.randint(2, 6))
        self._strikes = random.choice([0, 3, 6, 12, 20])
        self._hides = K.SECTION_DROPOUT in self._kinds
        self._obstructs = K.SECTION_STUCK in self._kinds
        self._rests_until_s = 0
        self._epochs = len(self._cluster.centres)
        self._takeover_s = -math.inf
        self._long: list[tuple[Data, Fault, int]] = []
        """The dropouts that go on while the fault model allows, each with its latest end."""
        self._moments: tuple[tuple[Callable[[RunningTrain], Piece | None], float], ...] = (
            (self._after_takeover, 0.2),
            (self._at_area_border, 0.2),
            (self._tail_on_points, 0.06),
            (self._rear_at_border, 0.04),
            (self._front_at_border, 0.04),
        )
        """Each with its chance a step."""

    def step(self) -> None:
        now_s, model = self._field.tick, self._field.referee.model
        for entry in list(self._long):
            event, fault, until_s = entry
            if now_s >= until_s or not model.may_go_on(fault.subject, now_s):
                self._script.repair(event, fault)
                self._long.remove(entry)
        if (epochs := sum(c.epoch for c in self._cluster.centres.values())) != self._epochs:
            self._epochs, self._takeover_s = epochs, now_s
        if self._strikes <= 0 or now_s < self._rests_until_s:
            return
        for train in self._field.trains.values():
            luck, sections = self._random.random(), train.footprint.sections
            if luck > 1 - HIDING_CHANCE and self._hides and len(sections) == 1:
                self._hide(sections[0])
                return
            if not (train.body.speed_mps and sections):
                continue
            if self._obstructs and luck < OBSTRUCTION_CHANCE and self._obstruct(train):
                return
            for moment, chance in self._moments:
                piece = moment(train) if luck < 3 * chance else None
                if piece and (luck < chance or self._is_followed(train)):
                    self._strike(train, piece)
                    return

    def _is_followed(self, train: RunningTrain) -> bool:
        rear_m, vehicles_in = train.body.rear_m, self._field.lineside.vehicles_in
        pieces = train.path.pieces_between(rear_m - CLOSE_M, rear_m)
        return any(v is not train for p in pieces for v in vehicles_in.get(p.section, ()))

    def _after_takeover(self, train: RunningTrain) -> Piece | None:
        recent = self._field.tick - self._takeover_s <= AFTER_TAKEOVER_S
        return train.footprint.pieces[0] if recent else None

    @staticmethod
    def _at_area_border(train: RunningTrain) -> Piece | None:
        body = train.body
        near = any(abs(at_m - body.front_m) < 3 * body.speed_mps for at_m, _, _ in train.path.areas)
        return train.footprint.pieces[-1] if near else None

    @staticmethod
    def _tail_on_points(train: RunningTrain) -> Piece | None:
        rear_m = train.body.rear_m + train.body.speed_mps
        pieces = train.path.pieces_between(rear_m - 200, rear_m)
        return next((p for p in pieces if p.points and rear_m < p.clear_m), None)

    @staticmethod
    def _rear_at_border(train: RunningTrain) -> Piece | None:
        piece = train.footprint.pieces[0]
        return piece if piece.end_m - train.body.rear_m < 2 * train.body.speed_mps else None

    @staticmethod
    def _front_at_border(train: RunningTrain) -> Piece | None:
        body = train.body
        ahead = train.path.pieces_between(body.front_m, body.front_m + 3 * body.speed_mps)
        return ahead[1] if len(ahead) > 1 else None

    def _strike(self, train: RunningTrain, piece: Piece) -> None:
        random, script = self._random, self._script
        kind, path = random.choice(self._kinds), train.path
        index = path.index_of(piece.section) or 0
        if kind in OF_POINTS:
            subjects = [name for later in path.pieces[index:] for name, _ in later.points][:2]
        elif kind in OF_SECTIONS:
            around = piece, piece, *path.pieces[max(index - 1, 0) : index + 2]
            subjects = [p.section for p in around if p.section in path.network.sections]
        elif kind is K.CENTRE_CRASH:
            subjects = [area for _, _, area in path.areas]
        else:
            subjects = ["" if kind in OF_SERVICES else train.id]
        if not subjects or (train.recorded and kind in OF_TRAINS):
            return
        subject, at_s = random.choice(subjects), script.next_s
        self._strikes -= 1
        self._rests_until_s = at_s + random.choice([0, 0, 5, 60, 200])
        if kind is K.SECTION_DROPOUT and random.random() < LONG_DROPOUT_SHARE:
            self._hide(subject)
        else:
            for event in self._dice.draw(kind, at_s, subject, train.body.length_m):
                script.strike(event)

    def _hide(self, section: str) -> None:
        """Starts a long dropout."""
        script, at_s = self._script, self._script.next_s
        inside = section in self._field.scenario.network.sections
        if inside and self._dice.is_steady(section, at_s, math.inf):
            event = {"at_s": at_s, "kind": K.SECTION_DROPOUT.value, "section": section}
            until_s = at_s + self._random.choice([10, 40, 300])
            self._long.append((event, script.strike(event), until_s))

    def _obstruct(self, train: RunningTrain) -> bool:
        """A section turns occupied in a train's MA, too near for it to accept a shorter one."""
        body, script = train.body, self._script
        from_m, to_m = (body.front_m + body.speed_mps * s for s in OBSTRUCTION_AHEAD_S)
        ahead = train.path.pieces_between(from_m, min(to_m, (train.eoa_m or 0.0) - 1))[1:]
        if not ahead:
            return False
        self._strikes -= 1
        self._rests_until_s = script.next_s + 200
        event = {"at_s": script.next_s, "kind": K.SECTION_STUCK.value, "for_s": 60}
        script.strike(event | {"section": ahead[0].section})
        return True
