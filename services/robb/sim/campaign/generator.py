"""Makes a scenario from a seed: the network, the traffic, and faults and commands at random."""

from __future__ import annotations

from random import Random

from robb.formats.trains.stock import built_in_classes
from robb.railway.rules import Rules
from robb.railway.scenario import FaultKind
from robb.railway.track.elements import SignalKind
from robb.railway.track.network import Network
from robb.railway.track.path import Path
from robb.sim.campaign import faults, level_generator
from robb.sim.campaign.case import Case, Data
from robb.sim.campaign.layouts import Layout, draw_layout

DURATION_S = 12 * 3600
LONGEST_PASSENGER_M = 900
LEVELS_EVERY = 3
"""One seed in this many has level borders."""


def generate(seed: int, levels: bool = True, outside: bool = False) -> Case:
    random = Random(f"{seed} scenario")
    layout = draw_layout(random)
    track: Data = {
        "block_m": random.choice([600, 1000, 1500, 2000, 3000]),
        "aspects": random.choice([3, 4]),
        "tracks": layout.tracks,
        "points": layout.points,
    }
    case = Case(seed, track, outside=outside)
    network, keys = case.load_network(), case.keys
    trains = _traffic(random, layout)
    crossing = _make_crossing_hard(Random(f"{seed} crossing"), layout, trains)
    span_s = trains[-1]["depart_s"] + 900
    classes = built_in_classes()
    lengths_m = {t["id"]: classes[t["class"]].stock(t.get("length_m")).length_m for t in trains}
    keys |= {"field": _equipment(random), "trains": trains}
    keys["events"] = faults.scattered(random, network, lengths_m, keys, outside)
    count = random.randint(-2, 3)
    keys["commands"] = [_command(random, network, trains, span_s) for _ in range(count)]
    keys["duration_s"] = DURATION_S
    if crossing and not outside:
        # Falling back to the signals, or a fault's excuse, would hide a wait that never ends.
        keys |= {"events": [], "commands": []}
        keys["field"] |= {"radio_loss_share": 0, "radio_delay_s": 0.1, "radio_jitter_s": 0.05}
        return case
    _split(Random(f"{seed} areas"), network, keys)
    if levels and seed % LEVELS_EVERY == 1:
        _add_levels(Random(f"{seed} levels"), network, case)
    for number in range(random.choice([0, 1, 3]) if outside else 0):
        _put_on_the_line(random, network, case, f"X{number + 1}")
    return case


def _add_levels(random: Random, network: Network, case: Case) -> None:
    case.network |= level_generator.zones(random, network) | {"balise_groups": []}
    groups = case.network["balise_groups"] = level_generator.groups(random, case.load_network())
    level_generator.trouble(random, groups, case.keys)


def _put_on_the_line(random: Random, network: Network, case: Case, name: str) -> None:
    """A vehicle stands for a while on a train's path, from a time when it may be ahead of it."""
    train = random.choice([train for train in case.keys["trains"] if train["id"] not in case.logs])
    path = Path(network, train["route"])
    at_m = random.uniform(500, path.length_m - 200)
    lon, lat, _, _ = path.alignment.point_at(at_m)
    rows = (f"{t_s},{lat:.7f},{lon:.7f}\n" for t_s in range(random.choice([60, 300])))
    case.logs[name] = "time,lat,lon\n" + "".join(rows)
    depart_s = train["depart_s"] + int(at_m / random.uniform(20, 60))
    keys = {"depart_s": depart_s, "equipped": random.random() < 0.3, "route": train["route"]}
    case.keys["trains"].append({"id": name, "class": "regional", **keys})


def _split(random: Random, network: Network, keys: Data) -> None:
    """Two runs in five have several areas, whose centres fail together or alone."""
    count = min(random.choice([1, 1, 1, 1, 1, 1, 2, 3, 3, 4]), len(network.sections))
    if count == 1:
        return
    keys["areas"] = count
    keys["rules"] = {"handover_m": random.choice([2000, 5000, 12_000])}
    span_s = keys["trains"][-1]["depart_s"] + 900
    for _ in range(random.choice([0, 2, 6])):
        kind = random.choice([FaultKind.CENTRE_CRASH, FaultKind.CENTRE_DOWN]).value
        for_s = random.choice([2, 8, 20, 200])
        keys["events"].append({"at_s": random.randrange(span_s), "kind": kind, "for_s": for_s})
    for event in keys["events"]:
        if event["kind"].startswith("centre") and random.random() < 0.8:
            event["area"] = f"area-{random.randint(1, count)}"


def _traffic(random: Random, layout: Layout) -> list[Data]:
    share_equipped = random.choice([0.0, 0.3, 0.6, 0.8, 1.0, 1.0])
    headway_s = random.choice([20, 60, 180, 400])
    trains = []
    depart_s = 0
    for number in range(1, random.randint(3, 10) + 1):
        route = list(random.choice(layout.routes))
        train: Data = {
            "id": f"T{number}",
            "class": random.choice(sorted(built_in_classes())),
            "depart_s": depart_s,
            "equipped": random.random() < share_equipped,
            "odometry": random.random() < 0.3,
            "route": route,
        }
        if random.random() < 0.4:
            train["length_m"] = random.choice([10, 10, 20, 750, 1500, random.randint(10, 1500)])
            if train["length_m"] > LONGEST_PASSENGER_M:
                train["class"] = random.choice(["freight", "interregional-freight"])
        if random.random() < 0.2:
            train["max_speed_kmh"] = random.choice([40, 60, 80])
        if random.random() < 0.3:
            track = random.choice([t for t in layout.tracks if t["id"] in route])
            at_m = random.randrange(100, track["length_m"] - 100)
            train["stops"] = [
                {"track": track["id"], "at_m": at_m, "dwell_s": random.randint(10, 240)}
            ]
        trains.append(train)
        depart_s += random.randrange(2 * headway_s)
    return trains


def _make_crossing_hard(random: Random, layout: Layout, trains: list[Data]) -> bool:
    """One train must get through a stream, or trains fit the loops but for no-stopping zones."""
    first, luck = trains[0]["route"], random.random()
    if not any(train["route"][0] == first[-1] != first[0] for train in trains):
        return False
    if luck < 0.35:
        for number, train in enumerate(trains):
            train["route"] = first[:: -1 if number == 1 else 1]
            train["depart_s"] = 10 if number == 1 else 300 * max(number - 1, 0)
            train.pop("stops", None)
    elif luck < 0.65:
        for track in layout.tracks:
            if track["id"].startswith(("main", "loop")):
                track["no_stopping"] = [{"from_m": 350, "to_m": track["length_m"] - 350}]
        for number, train in enumerate(trains):
            train |= {"class": "freight", "length_m": 500, "equipped": True}
            if number < 2:
                train |= {"route": list(layout.routes[number]), "depart_s": 0}
                train.pop("stops", None)
    return luck < 0.65


def _equipment(random: Random) -> Data:
    rules = Rules()
    delay_s, jitter_s = random.choice([0.02, 0.1, 0.1, 0.6]), random.choice([0.05, 0.05, 0.5, 2.5])
    if random.random() < 0.15:
        jitter_s = 0.05
        delay_s = round(random.choice([0.6, 0.8, 0.98]) * rules.silence_s / 2 - jitter_s, 2)
    field: Data = {
        "gnss_sigma_m": random.choice([0.5, 1.5, 1.5, 4]),
        "radio_delay_s": delay_s,
        "radio_jitter_s": jitter_s,
        "radio_loss_share": random.choice([0, 0, 0.02, 0.3]),
        "radio_repeat_share": random.choice([0, 0, 0.1]),
        "clock_drift_ppm": random.choice([0, 50, 400]),
    }
    if random.random() < 0.7:
        field["circuit_occupy_s"] = rules.occupy_delay_s
        field["circuit_release_s"] = rules.release_delay_s
        field["circuit_spread"] = random.choice([0, 1, 1, 1])
    return field


def _command(random: Random, network: Network, trains: list[Data], span_s: int) -> Data:
    track = random.choice(list(network.tracks.values()))
    from_m = random.randrange(int(track.length_m) - 100)
    place = {"track": track.id, "from_m": from_m, "to_m": min(from_m + 1000, int(track.length_m))}
    controlled = [s.id for s in network.signals.values() if s.kind is SignalKind.CONTROLLED]
    train = random.choice(trains)["id"]
    choices: list[Data] = [
        {"kind": "emergency-stop", "train": train},
        {"kind": "emergency-stop", **place},
        {"kind": "speed-restriction", "speed_kmh": random.choice([20, 40, 80]), **place},
        {"kind": "block", **place},
        {"kind": "cancel-route", "signal": random.choice(controlled)},
        {"kind": "cancel-route", "signal": random.choice(controlled)},
        {"kind": "shorten", "train": train, "at_m": random.randrange(1000, 12_000)},
    ]
    timing = {"at_s": random.randrange(span_s), "for_s": random.choice([20, 150, 400])}
    return timing | random.choice(choices)
