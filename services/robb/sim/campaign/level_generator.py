"""Gives a generated scenario levels, balise groups, and the faults that go with them."""

from __future__ import annotations

from itertools import pairwise
from random import Random

from robb.formats.networks.trackside import group_data
from robb.railway.etcs.planning import Design, plan
from robb.railway.scenario import FaultKind
from robb.railway.track.network import Network
from robb.sim.campaign.case import Data

_TABLES: list[list[int | str]] = [[0], ["NTC"], [1], [1, "NTC"], [2], [2, 1], [3], [3, 2, 0]]
_FITTED: list[list[int | str]] = [[0, 1], [0, 1, 2], [0, 1, 2, 3], ["NTC", 1, 2]]
_COUNTRIES = {
    1: {
        "unfitted_kmh": 160,
        "limited_supervision_kmh": 160,
        "shunting_kmh": 25,
        "override_kmh": 20,
    },
    2: {"unfitted_kmh": 120, "release_kmh": 20, "acknowledge_level_1": True},
}


def zones(random: Random, network: Network) -> Data:
    """Cuts the network where signals face both ways, and gives each part its levels."""
    share = random.choice([0.15, 0.3, 0.6])
    facing = {(s.track, round(s.at_m, 2), s.forward) for s in network.signals.values()}
    edges: dict[str, list[float]] = {}
    for name, track in network.tracks.items():
        inner = (span.from_m for span, _ in network.spans[name][1:])
        signalled = [m for m in inner if all((name, round(m, 2), way) in facing for way in (0, 1))]
        edges[name] = [0.0, *(m for m in signalled if random.random() < share), track.length_m]

    part_of = {(name, i): (name, i) for name in edges for i in range(len(edges[name]) - 1)}
    for link in network.topology.links:
        ends = (
            (end.track, len(edges[end.track]) - 2 if end.far else 0) for end in (link.a, link.b)
        )
        old, new = (part_of[end] for end in ends)
        part_of = {piece: new if part == old else part for piece, part in part_of.items()}
    zone_of = {part: _zone(random) for part in sorted(set(part_of.values()))}
    levels = [
        {"track": name, "from_m": from_m, "to_m": to_m, **zone_of[part_of[name, i]]}
        for name in edges
        for i, (from_m, to_m) in enumerate(pairwise(edges[name]))
    ]
    return {"countries": _COUNTRIES, "levels": levels}


def _zone(random: Random) -> Data:
    zone: Data = {"levels": list(random.choice(_TABLES)), "country": random.choice([0, 1, 1, 2])}
    if 1 in zone["levels"]:
        zone["supervision"] = random.choice(["full", "limited"])
        zone["infill_m"] = random.choice([0, 400])
        zone["infill_by"] = random.choice(["balise", "loop", "radio"])
    return zone


def groups(random: Random, network: Network) -> list[Data]:
    switchable, repeat, duplicate, virtual = (random.random() < 0.35 for _ in range(4))
    design = Design(switchable, repeat, duplicate, virtual)
    return [group_data(group) for group in plan(network, design)]


def trouble(random: Random, placed: list[Data], keys: Data) -> None:
    """Adds to the scenario's keys."""
    trains = keys["trains"]
    for train in trains:
        train["equipped"] |= random.random() < 0.5
        if random.random() < 0.3:
            train["levels"] = list(random.choice(_FITTED))
    keys["field"]["balise_miss_share"] = random.choice([0, 0, 0.005, 0.05])
    real = [group["id"] for group in placed if not group.get("virtual")]
    for _ in range(random.choice([0, 2, 5])):
        train = random.choice(trains)
        event = {
            "at_s": train["depart_s"] + random.randrange(900),
            "for_s": random.choice([8, 200]),
        }
        if real and random.random() < 0.5:
            event |= {"kind": FaultKind.BALISE_MISSED.value, "group": random.choice(real)}
        else:
            kind = random.choice([FaultKind.STM_FAILURE, FaultKind.NO_ACKNOWLEDGEMENT])
            event |= {"kind": kind.value, "train": train["id"]}
        keys["events"].append(event)
