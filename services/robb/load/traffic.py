"""A railway that costs little to run: parallel lines, full of trains that follow one another.

The trains obey their authorities, and are judged on them, but have no GNSS and a plain braking
curve. A run starts as a takeover would: every train is on the track, with a short authority from
an earlier centre. As one leaves a line, a new one waits at its entry.
"""

from __future__ import annotations

import json
import math
from collections import Counter, deque
from pathlib import Path as FilePath
from random import Random

from robb.formats.files import replace_file
from robb.formats.networks.reader import read_network
from robb.formats.trains.stock import built_in_classes
from robb.load.profile import Profile
from robb.onboard.link import Link
from robb.onboard.positioning.locator import Estimate
from robb.railway.rules import Rules
from robb.railway.track.footprint import Footprint
from robb.railway.track.network import Network
from robb.railway.track.path import Path
from robb.railway.trains.stock import Train
from robb.v1 import radio_pb2 as radio
from robb.v1.field_pb2 import FieldState, Working

LENGTH_M, BOUND_M, STAND_OFF_M = 150.0, 10.0, 30.0
TRACTION_MPS2, BRAKING_MPS2, EMERGENCY_MPS2, REACTION_S = 0.6, 0.7, 1.2, 2.5
DRAW_UP_S = 3.0
ON_SIGHT_AFTER_S = 20.0


def write_network(file: FilePath, profile: Profile, trains: int) -> Network:
    per_line = profile.trains_per_line
    lengths_m = {
        f"L{first // per_line + 1}": (min(per_line, trains - first) + 1) * profile.spacing_m
        for first in range(0, trains, per_line)
    }
    areas = {
        f"area-{i + 1}": [
            {"track": line, "from_m": m * i / profile.areas, "to_m": m * (i + 1) / profile.areas}
            for line, m in lengths_m.items()
        ]
        for i in range(profile.areas)
    }
    data = {
        "format": 1,
        "speed_kmh": profile.speed_kmh,
        "block_m": profile.block_m,
        "tracks": [{"id": line, "length_m": m, "one_way": True} for line, m in lengths_m.items()],
        "areas": areas if profile.areas > 1 else 1,
    }
    replace_file(file, json.dumps(data).encode())
    return read_network(file)[0]


class Runner:
    """One train. It moves when it reports."""

    def __init__(self, train: Train, session: int, top_mps: float, rules: Rules) -> None:
        self.id, self.path = train.id, train.path
        self.link = Link(train, session, rules)
        self._top_mps, self._on_sight_mps = top_mps, rules.on_sight_mps
        self.front_m, self.speed_mps = -STAND_OFF_M, 0.0
        self.held = radio.HeldAuthority()
        self.limit: radio.Limit.ValueType = radio.LIMIT_UNSPECIFIED
        self._target_mps = 0.0
        self._unled_s = 0.0
        self.ahead: Runner | None = None
        self.footprint = Footprint(train.path)
        self.working = Working(
            train=train.id, tracks=train.path.tracks, length_m=LENGTH_M, max_speed_mps=top_mps
        )
        self.faults: set[str] = set()

    @property
    def rear_m(self) -> float:
        return self.front_m - LENGTH_M

    @property
    def violations(self) -> list[str]:
        return [f"{self.id}: {fault}" for fault in sorted(self.faults)]

    @property
    def has_left(self) -> bool:
        return self.rear_m - BOUND_M > self.path.length_m

    def move(self, step_s: float) -> None:
        speed_mps = self.speed_mps
        wanted_mps = min(self._permitted_mps(), self._top_mps, speed_mps + TRACTION_MPS2 * step_s)
        self.speed_mps = max(wanted_mps, speed_mps - EMERGENCY_MPS2 * step_s, 0.0)
        self.front_m += (speed_mps + self.speed_mps) / 2 * step_s
        self._unled_s = 0.0 if self.held.sequence else self._unled_s + step_s
        if self.held.sequence and not self._target_mps and self.front_m > self.held.eoa_m:
            self.faults.add("overrun")
        if self.ahead and self.front_m > self.ahead.rear_m:
            self.faults.add("collision")

    def _permitted_mps(self) -> float:
        if self.held.sequence:
            return _braking_mps(self.held.eoa_m - self.front_m, self._target_mps)
        if self.front_m < 0 or self._unled_s < ON_SIGHT_AFTER_S:
            return 0.0
        clear_m = self.ahead.rear_m - self.front_m if self.ahead else math.inf
        return min(_braking_mps(clear_m, 0.0), self._on_sight_mps)

    def report(self, now_s: float) -> radio.PositionReport:
        if self.link.follow(self.front_m):
            self.held.epoch = 0
        estimate = Estimate(self.front_m, BOUND_M, self.speed_mps, 0.0, 0.0)
        report = self.link.report(estimate, True, now_s)
        report.held.CopyFrom(self.held)
        report.left_area = self.has_left
        return report

    def read(self, answer: radio.Answer, now_s: float) -> None:
        if not self.link.accepts(answer, self.held.sequence > 0, now_s):
            return
        if answer.refusal == radio.REFUSAL_POSITION_CONTRADICTED:
            self.held, self.limit = radio.HeldAuthority(), radio.LIMIT_UNSPECIFIED
        elif answer.HasField("authority"):
            offered, held = answer.authority, self.held
            eoa_m, target_mps = offered.eoa_m, offered.target_speed_mps
            if self.ahead and eoa_m > self.ahead.rear_m:
                self.faults.add("authority-overlap")
            longer = held.sequence and (eoa_m, target_mps) >= (held.eoa_m, self._target_mps)
            room_m = eoa_m - self.front_m
            if longer or (room_m > BOUND_M and _braking_mps(room_m, target_mps) >= self.speed_mps):
                held.epoch, held.sequence = answer.epoch, offered.sequence
                held.eoa_m, held.refused = eoa_m, 0
                self._target_mps, self.limit = target_mps, offered.limit
            else:
                held.refused = offered.sequence


def _braking_mps(room_m: float, target_mps: float) -> float:
    lost_mps = BRAKING_MPS2 * REACTION_S
    square = lost_mps**2 + target_mps**2 + 2 * BRAKING_MPS2 * max(room_m - STAND_OFF_M, 0.0)
    return max(math.sqrt(square) - lost_mps, target_mps)


class Traffic:
    def __init__(self, network: Network, profile: Profile, trains: int, seconds: float) -> None:
        """It has ids for as many trains as can pass through in `seconds`."""
        self.rules, self._random = Rules(), Random(0)
        self._stock = built_in_classes()["regional"].stock(LENGTH_M, profile.speed_kmh)
        self._paths = [Path(network, [track]) for track in network.tracks]
        turnover = len(self._paths) * (1 + seconds * self._stock.max_speed_mps / profile.spacing_m)
        numbers = range(1, trains + math.ceil(turnover) + 1)
        self.trains = tuple(Train(f"T{number}", self._stock, self._paths[0]) for number in numbers)
        """Every one that needs a key. It is given its line when it starts."""
        self._unused = deque(train.id for train in self.trains)
        self._sessions = 0
        self._last: dict[Path, Runner] = {}
        self._on_track: dict[str, Runner] = {}
        self._cleared_s: dict[Path, float] = {}
        self._occupied: Counter[str] = Counter()
        self._state = FieldState()
        self.passed_through = 0
        self._past_faults: list[str] = []
        self.runners = [
            self._placed(path, number * profile.spacing_m, profile)
            for path in self._paths
            for number in range(round(path.length_m / profile.spacing_m) - 1, 0, -1)
        ]

    def _new(self, path: Path) -> Runner:
        """Top speeds differ, so that followers close up."""
        self._sessions += 1
        train = Train(self._unused.popleft(), self._stock, path)
        top_mps = self._stock.max_speed_mps * self._random.uniform(0.85, 1)
        runner = Runner(train, self._sessions, top_mps, self.rules)
        runner.ahead, self._last[path] = self._last.get(path), runner
        return runner

    def _placed(self, path: Path, at_m: float, profile: Profile) -> Runner:
        runner, pieces = self._new(path), path.pieces
        runner.front_m = runner.working.start_m = at_m + self._random.uniform(0, profile.block_m)
        end_m = pieces[path.piece_index(runner.ahead.rear_m)].start_m if runner.ahead else None
        runner.held = radio.HeldAuthority(sequence=1, eoa_m=end_m or path.length_m)
        runner.speed_mps = min(
            _braking_mps(runner.held.eoa_m - runner.front_m, 0.0), runner.working.max_speed_mps
        )
        runner.working.underway = True
        self._on_track[runner.id] = runner
        self._occupy(runner, 0.0)
        return runner

    def step(self, runner: Runner, step_s: float, now_s: float) -> None:
        if runner.id not in self._on_track:
            entry_taken = runner.ahead and runner.ahead.rear_m <= 0
            if entry_taken or now_s < self._cleared_s.get(runner.path, 0.0) + DRAW_UP_S:
                return
            self._on_track[runner.id] = runner
        if runner.ahead and runner.ahead.rear_m > runner.path.length_m:
            runner.ahead = None
        runner.move(step_s)
        if runner.front_m > 0 and not runner.working.underway:
            runner.working.underway = True
        self._occupy(runner, now_s)

    def _occupy(self, runner: Runner, now_s: float) -> None:
        before = runner.footprint.sections
        if runner.footprint.move(runner.rear_m, runner.front_m):
            self._occupied.update(runner.footprint.sections)
            for section in before:
                self._occupied[section] -= 1
                if not self._occupied[section]:
                    del self._occupied[section]
                    if section == runner.path.pieces[0].section:
                        self._cleared_s[runner.path] = now_s

    def replace(self, slot: int) -> Runner:
        """The train in this slot has left. Returns the one that waits to enter in its place."""
        gone = self.runners[slot]
        del self._on_track[gone.id]
        self._unused.append(gone.id)
        self._past_faults += gone.violations
        self.passed_through += 1
        self.runners[slot] = self._new(gone.path)
        return self.runners[slot]

    def violations(self) -> list[str]:
        return [*self._past_faults, *(v for runner in self.runners for v in runner.violations)]

    def share_following(self) -> float:
        """Of the trains with another ahead, those whose authority it limits."""
        limits = [r.limit for r in self._on_track.values() if r.ahead and r.front_m > 0]
        return limits.count(radio.LIMIT_TRAIN) / len(limits) if limits else 1.0

    def field_state(self) -> FieldState:
        occupied, before = sorted(self._occupied), self._state
        self._state = FieldState(
            occupancy_revision=before.occupancy_revision + (occupied != before.occupied),
            occupied=occupied,
            workings=[
                runner.working
                for runner in self._on_track.values()
                if runner.rear_m < runner.path.length_m
            ],
        )
        return self._state
