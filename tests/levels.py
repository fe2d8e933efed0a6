"""Short lines with a level border, and what the cab showed on them."""

from itertools import groupby

import yaml

from robb.formats.networks.reader import read_network
from robb.formats.networks.trackside import group_data
from robb.railway.etcs import modes
from robb.railway.etcs.planning import Design, plan
from robb.railway.track import levels
from robb.v1.cab_pb2 import BRAKE_RELEASED, CabDisplay
from robb.v1.event_pb2 import Event
from tests.support import EXAMPLES

BORDER_M = 1600
"""A regional train has been at its 60 km/h for some time when it comes here, at about 120 s."""
BORDER = EXAMPLES / "networks" / "border.yaml"


def line(before, after, length_m=4000, **more):
    zones = [{"to_m": BORDER_M, "levels": before}, {"from_m": BORDER_M, "levels": after}]
    return {"length_m": length_m, "speed_kmh": 60, "block_m": 800, "levels": zones, **more}


def whole_line(table, length_m=3200, **zone):
    zones = [{"levels": table, **zone}]
    return {"length_m": length_m, "speed_kmh": 60, "block_m": 800, "levels": zones}


def network_of(before, after):
    """As `line`, for a network file."""
    track = {"id": "line", "length_m": 4000, "speed_kmh": 60, "one_way": True}
    return {"tracks": [track], "block_m": 800, "levels": line(before, after)["levels"]}


def planned(bench, keys, **design):
    """Writes a network file with the groups of this design."""
    groups = plan(read_network(bench.write("network.yaml", **keys))[0], Design(**design))
    return str(bench.write("network.yaml", **keys, balise_groups=[*map(group_data, groups)]))


def junction():
    keys = yaml.safe_load(BORDER.read_text())
    del keys["format"]
    return keys


def run_to(run, name, front_m):
    while not run.rows[name] or run.trace(name)[-1].front_m < front_m:
        assert run.simulation.now_s < 1500, run.outcome.whereabouts
        run.run(run.simulation.now_s + 5)
    return run


def displays(run, name="A", from_s=0):
    return run.sent(CabDisplay, from_s, train=name)


def states(run, name="A"):
    """Such as `1/FS`, in order, from the start of the mission."""
    shown = (d for _, d in displays(run, name) if d.mode != modes.SB)
    return [s for s, _ in groupby(f"{levels.NAMES[d.level]}/{modes.NAMES[d.mode]}" for d in shown)]


def braked_s(run, name="A"):
    return [at_s for at_s, display in displays(run, name) if display.brake != BRAKE_RELEASED]


def asked(run, name="A", from_s=10):
    """The texts that the driver had to acknowledge, after the start of the mission."""
    shown = (m for _, d in displays(run, name, from_s) for m in d.messages)
    return list(dict.fromkeys(m.text for m in shown if m.to_acknowledge))


def details(run, kind):
    return [event.detail for _, event in run.sent(Event, kind=kind)]
