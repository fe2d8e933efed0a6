"""Draws faults: their kinds, sizes and durations, and the times of those that are not aimed."""

from __future__ import annotations

import math
from collections.abc import Iterable
from random import Random

from robb.railway.rules import Rules
from robb.railway.scenario import FaultKind
from robb.railway.track.network import Network
from robb.sim.campaign.case import Data

K = FaultKind
OF_TRAINS = (
    K.GNSS_LOSS,
    K.GNSS_DRIFT,
    K.ONBOARD_FAILURE,
    K.RADIO_LOSS,
    K.SUDDEN_STOP,
    K.TRAIN_PARTS,
    K.INTEGRITY_LOSS,
)
OF_SECTIONS = (K.SECTION_STUCK, K.SECTION_DROPOUT)
OF_POINTS = (K.POINTS_STUCK, K.POINTS_UNDETECTED)
OF_SERVICES = (
    K.CENTRE_DOWN,
    K.CENTRE_CRASH,
    K.INTERLOCKING_DOWN,
    K.FALLBACK_DOWN,
    K.BROKER_DOWN,
    K.STORE_DOWN,
)
FOR_GOOD = {
    K.GNSS_DRIFT: 0.5,
    K.SUDDEN_STOP: 0.2,
    K.ONBOARD_FAILURE: 0.15,
    K.RADIO_LOSS: 0.15,
    K.GNSS_LOSS: 0.15,
    K.SECTION_STUCK: 0.08,
    K.POINTS_UNDETECTED: 0.12,
}
"""The share of each kind that is permanent."""
_DURATIONS_S = (1, 2, 4, 8, 20, 60, 200, 600)


class Dice:
    """Draws faults that are inside the fault model, unless they are to go `outside` it."""

    def __init__(self, random: Random, rules: Rules, outside: bool, events: list[Data]) -> None:
        """`events` are the scenario's, as they grow."""
        self._random = random
        self._rules = rules
        self._outside = outside
        self._events = events

    def draw(self, kind: FaultKind, at_s: int, subject: str, length_m: float = 0) -> list[Data]:
        """The events of one fault, if it can be had. `length_m` is that of the train."""
        random = self._random
        if kind is K.SECTION_DROPOUT:
            return self._dropouts(subject, at_s)
        event: Data = {"at_s": at_s, "kind": kind.value}
        if subject:
            key = "train" if kind in OF_TRAINS else "points" if kind in OF_POINTS else "section"
            event["area" if kind in OF_SERVICES else key] = subject
        if random.random() >= FOR_GOOD.get(kind, 0):
            event["for_s"] = random.choice(_DURATIONS_S[5 if kind is K.GNSS_DRIFT else 0 :])
        if kind is K.TRAIN_PARTS:
            if length_m < 2:
                return []
            most_m = int(length_m) - 1
            event["rear_m"] = random.choice([1, most_m, *random.choices(range(1, most_m + 1), k=3)])
        if kind is K.GNSS_DRIFT:
            # A second drift would make the fixes jump.
            if any(self._like(kind, "train", subject)):
                return []
            event["drift_mps"] = random.choice([-1, 1]) * self._drift_mps()
        return [event]

    def _drift_mps(self) -> float:
        random, most_mps = self._random, self._rules.max_drift_mps
        if self._outside:
            return random.choice([0.5, 1, 2, 5])
        return random.choice([most_mps, math.floor(100 * most_mps * random.random()) / 100])

    def _dropouts(self, section: str, at_s: int) -> list[Data]:
        random, longest_s = self._random, int(self._rules.loss_of_shunt_s)
        events = []
        for _ in range(random.choice([1, 1, 2, 3, 8])):
            for_s = random.choice([longest_s, random.randint(1, longest_s)])
            if self._outside:
                for_s = random.choice([for_s, 8, 20, 120])
            if self.is_steady(section, at_s, at_s + for_s):
                kind = K.SECTION_DROPOUT.value
                events.append({"at_s": at_s, "kind": kind, "section": section, "for_s": for_s})
            at_s += for_s + random.choice([1, 1, 3, 10, 30])
        return events

    def is_steady(self, section: str, from_s: float, to_s: float) -> bool:
        """Whether a dropout between these times would merge with no other."""
        return not any(
            event["at_s"] <= to_s and from_s <= event["at_s"] + event.get("for_s", math.inf)
            for event in self._like(K.SECTION_DROPOUT, "section", section)
        )

    def _like(self, kind: FaultKind, key: str, subject: str) -> Iterable[Data]:
        return (e for e in self._events if e["kind"] == kind and e[key] == subject)


def scattered(
    random: Random, network: Network, lengths_m: dict[str, float], keys: Data, outside: bool
) -> list[Data]:
    """Each run draws from its own few kinds, so that rare pairs of them meet."""
    trains, events = keys["trains"], list[Data]()
    dice = Dice(random, Rules(), outside, events)
    wrong_side = [K.GNSS_DRIFT, K.SECTION_DROPOUT]
    every = [*OF_TRAINS, *OF_SECTIONS, *OF_SERVICES, *(OF_POINTS if network.points else ())]
    kinds = random.sample([*every, *wrong_side, K.SECTION_STUCK], random.randint(1, 6))
    kinds += wrong_side * 2 * outside
    for _ in range(random.choice([0, 2, 4, 8, 12]) + 2 * outside):
        kind, train = random.choice(kinds), random.choice(trains)
        at_s, subject = random.randrange(trains[-1]["depart_s"] + 900), ""
        if kind in OF_TRAINS:
            early_s = 300 if kind is K.GNSS_DRIFT else 0
            at_s = max(train["depart_s"] + random.randrange(-early_s, 900 - early_s), 0)
            subject = train["id"]
        elif kind not in OF_SERVICES:
            subject = random.choice(_places(kind, network))
        events += dice.draw(kind, at_s, subject, lengths_m[train["id"]])
    return sorted(events, key=lambda event: event["at_s"])


def _places(kind: FaultKind, network: Network) -> list[str]:
    """No train draws up in a stuck section, so outside the network only the ways out stick."""
    if kind is not K.SECTION_STUCK:
        return sorted(network.points if kind in OF_POINTS else network.sections)
    ways_in = {signal.outside_section for signal in network.entries.values()}
    ways_out = {signal.outside_section for signal in network.borders.values()} - ways_in
    return sorted({*network.sections, *ways_out})
