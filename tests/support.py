"""Builds scenarios, simulates them, and keeps what happened."""

import math
from collections import defaultdict
from itertools import groupby
from pathlib import Path

import yaml

from robb import load_scenario
from robb.sim.engine import Simulation
from robb.v1.directive_pb2 import CommandResult
from robb.v1.event_pb2 import Event

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
LINE = {"length_m": 15_000, "speed_kmh": 160, "block_m": 3000}
CLOSE_M = 900
"""A regional train at 60 km/h follows at about 550 m, plus the doubts of both trains."""
PUBLISHED = {"max_drift_mps": 0}
"""The rules of the method as published, which trusts the bound of a fix."""
JUNCTION = str(EXAMPLES / "networks" / "junction.yaml")
LOOP = str(EXAMPLES / "networks" / "loop.yaml")
SINGLE_TRACK = str(EXAMPLES / "networks" / "single-track.yaml")


def train(name, depart_s=0, kind="regional", **more):
    return {"id": name, "class": kind, "depart_s": depart_s, **more}


def at(at_s, kind, **more):
    """An event or a command."""
    return {"at_s": at_s, "kind": kind, **more}


def convoy(**changes):
    """From about 200 s on, B and C run close behind A at 60 km/h. A is at 16.7 t - 230 m."""
    trains = [train("A", max_speed_kmh=60), train("B", 30), train("C", 60)]
    return [{**entry, **changes.get(entry["id"], {})} for entry in trains]


class Bench:
    def __init__(self, folder):
        self.folder = folder

    def write(self, name, **keys):
        file = self.folder / name
        file.write_text(yaml.safe_dump({"format": 1, **keys}, sort_keys=False), encoding="utf-8")
        return file

    def file(self, trains, **keys):
        place = {} if "network" in keys else {"line": LINE}
        return self.write(
            "scenario.yaml", **{**place, "trains": trains, "duration_s": 5000, **keys}
        )

    def load(self, trains, **keys):
        return load_scenario(self.file(trains, **keys))

    def start(self, trains, **keys):
        return Observed(self.load(trains, **keys))

    def run(self, trains, **keys):
        return self.start(trains, **keys).run()


def run_file(file, seed=0):
    return Observed(load_scenario(file), seed).run()


class Observed:
    def __init__(self, scenario, seed=0):
        self.scenario = scenario
        self.rows = defaultdict(dict)
        self.messages = []
        self.simulation = Simulation(scenario, seed, self._trace, self._observe)
        self.cluster = self.simulation.cluster
        self.field = self.simulation.field

    def _trace(self, row):
        self.rows[row.train][row.t_s] = row

    def _observe(self, now_s, message):
        self.messages.append((now_s, message))

    def run(self, until_s=math.inf):
        self.outcome = self.simulation.run(until_s)
        return self

    def assert_all_well(self):
        assert self.outcome.violations == [], self.outcome.violations
        assert self.outcome.arrived == self.outcome.trains

    def trace(self, name, from_s=0, to_s=math.inf):
        rows = [row for t_s, row in self.rows[name].items() if from_s <= t_s <= to_s]
        assert rows, f"{name} has no trace from {from_s} to {to_s} s"
        return rows

    def regimes(self, name):
        """In order, without the moment at the border, where the authority runs out."""
        length_m = next(t.path.length_m for t in self.scenario.trains if t.id == name)
        inside = (row for row in self.trace(name) if row.front_m < length_m - 200)
        return [regime for regime, _ in groupby(row.regime for row in inside)]

    def first(self, name, condition):
        return next(row for row in self.trace(name) if condition(row))

    def gaps_m(self, leader, follower, from_s=0, to_s=math.inf):
        ahead = self.rows[leader]
        rows = self.trace(follower, from_s, to_s)
        return [ahead[row.t_s].rear_m - row.front_m for row in rows if row.t_s in ahead]

    def sent(self, kind, /, from_s=0, to_s=math.inf, **fields):
        return [
            (at_s, message)
            for at_s, message in self.messages
            if type(message) is kind
            and from_s <= at_s <= to_s
            and all(getattr(message, key) == value for key, value in fields.items())
        ]

    def times_of(self, kind, **fields):
        return [at_s for at_s, _ in self.sent(Event, kind=kind, **fields)]

    def refusals(self):
        return [result.refusal for _, result in self.sent(CommandResult) if result.refusal]

    def violation_kinds(self):
        return {violation.kind for violation in self.outcome.violations}
