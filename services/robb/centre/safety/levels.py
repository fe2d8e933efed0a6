"""The centre's part in the levels: sessions, level 2, and the way out of the radio levels."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

from robb.centre.safety.authority import at_guard
from robb.centre.safety.grant import Ending
from robb.centre.safety.session import Session
from robb.centre.safety.track import TrackView
from robb.railway.etcs.course import AT_M, course_of
from robb.railway.profile import Profile
from robb.railway.rules import Rules
from robb.railway.track.levels import ALL, BY_RADIO, L3, SYSTEM_VERSION, Level, choose
from robb.railway.track.path import Path
from robb.v1 import radio_pb2 as radio
from robb.v1.etcs_pb2 import TrainMessages


class _Run(NamedTuple):
    """A part of a path that is run in the radio levels."""

    from_m: float
    to_m: float
    last: Ending
    """As far as the signal at `to_m` can show the line to be clear."""


class Territory:
    """One path, for trains that are fitted for the same levels. It only ever shortens an MA."""

    def __init__(self, path: Path, fitted: tuple[Level, ...], rules: Rules) -> None:
        self._course = course = course_of(path)
        self._fitted = fitted
        self._lineside_mps = rules.lineside_max_mps
        self._capped: tuple[Profile, Profile] | None = None
        self._runs: list[_Run] = []
        for from_m, to_m, zone in course.extents():
            if choose(zone.levels, fitted) in BY_RADIO:
                joined = self._runs and self._runs[-1].to_m == from_m
                eoa_m, signal = course.signal_after(to_m, path.network.aspects - 1)
                last = Ending(eoa_m, radio.LIMIT_SIGNAL, signal, permissive=True)
                self._runs.append(_Run(self._runs.pop().from_m if joined else from_m, to_m, last))
        self._fixed_block = [
            L3 not in fitted or choose(course.zone_at(piece.start_m + AT_M).levels, fitted) != L3
            for piece in path.pieces
        ]

    def speeds(self, speeds: Profile) -> Profile:
        if self._capped is None or self._capped[0] is not speeds:
            self._capped = speeds, self._course.capped(speeds, self._fitted, self._lineside_mps)
        return self._capped[1]

    def cut(
        self, train: Session, said: TrainMessages, ending: Ending, track: TrackView, now_s: float
    ) -> Ending:
        nearest_front_m, path = train.where.least_m, train.path
        run = self._run_for(train, (said.m132 if said.HasField("m132") else said.m136).p0.level)
        if run is None:
            return Ending(-math.inf, radio.LIMIT_SIGNAL)
        if run.last.eoa_m < ending.eoa_m:
            ending = run.last
        reach_m, leader = train.where.reach_m(now_s), train.proof.leader
        for index in range(path.piece_index(nearest_front_m), path.piece_index(ending.eoa_m) + 1):
            piece = path.pieces[index]
            if not (self._fixed_block[index] and piece.start_m < ending.eoa_m):
                continue
            shared = leader is not None and leader.may_occupy(piece)
            own = piece.start_m <= reach_m and (piece.start_m < train.grant.to_m or not shared)
            # Beyond the way out the driver reads the signals, and must not find that one at stop.
            way_out = abs(piece.start_m - run.to_m) <= AT_M and piece.start_m > nearest_front_m
            if (piece.section in track.occupied and not own) or (way_out and track.all_at_stop):
                return at_guard(train, piece, radio.LIMIT_SIGNAL)
        return ending

    def _run_for(self, train: Session, level: Level) -> _Run | None:
        """The one that the train is in, or has missed the way out of, or else is coming to."""
        if level in BY_RADIO:
            entered = [run for run in self._runs if run.from_m <= train.where.greatest_m]
            if entered:
                return entered[-1]
        return next((run for run in self._runs if run.to_m > train.where.front_m), None)


@lru_cache(1024)
def _territory(path: Path, fitted: tuple[Level, ...], rules: Rules) -> Territory:
    return Territory(path, fitted, rules)


def territory_of(train: Session, rules: Rules) -> Territory:
    return _territory(train.path, tuple(train.mission.levels) or ALL, rules)


def asks_for_authority(said: TrainMessages) -> bool:
    return said.HasField("m132") or said.HasField("m136")


def reply(said: TrainMessages, answer: radio.Answer, known: bool, rules: Rules) -> None:
    """The train repeats each message until it is answered, so the centre need remember none."""
    if said.HasField("m155"):
        answer.etcs.m32.major = SYSTEM_VERSION
    if said.HasField("m129") and known:
        answer.etcs.m8.SetInParent()
        answer.etcs.m24.p57.cycle_s = answer.etcs.m24.p58.cycle_s = rules.report_period_s
    if said.HasField("m156") and not known:
        answer.etcs.m39.SetInParent()
    if answer.HasField("authority"):
        answer.etcs.m3.SetInParent()
