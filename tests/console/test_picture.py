"""The console's core, fed with views."""

import json
import math

import pytest

from robb.console import lanes
from robb.console.logbook import MAX_ALARMS, Alarms, Condition
from robb.console.picture import Picture
from robb.console.source import STALE_S, Source
from robb.formats.networks.reader import read_network
from robb.v1.console_pb2 import View
from tests.support import train

WORKINGS = [
    {"train": "A", "tracks": ["line"], "length_m": 50},
    {"train": "U", "tracks": ["line"], "length_m": 500, "unequipped": True},
]


def report(name, front_m, **more):
    mission = {"tracks": ["line"], "max_speed_mps": 40}
    known = {"mission": mission, "length_m": 50, "bound_m": 10, "tracked": True, "speed_mps": 20}
    return {"train": name, "front_m": front_m, **known, **more}


class Console:
    """With no simulated field."""

    def __init__(self, scenario):
        self.centres = [Source("centre", str(port)) for port in range(4)]
        self.interlocking = Source("interlocking", "5")
        sources = [*self.centres, self.interlocking]
        self.picture = Picture(scenario.network, scenario.rules, scenario, sources)

    def hear(self, number, now_s, area="", epoch=0, trains=()):
        centre = {"area": area, "epoch": epoch, "trains": trains, "directives": {"confirmed": True}}
        self.picture.hear(self.centres[number], View(centre=centre, speed=1), now_s)

    def frame(self, now_s, track=True):
        if track:
            state = {"track": {"known": True}, "field": {"workings": WORKINGS}}
            self.picture.hear(self.interlocking, View(interlocking=state, speed=1), now_s)
        self.picture.advance(now_s, 2e9 + now_s)
        frame = json.loads(json.dumps(self.picture.frame(), allow_nan=False))
        return frame, {row["id"]: row for row in frame["trains"]}


@pytest.fixture
def console(bench):
    return Console(bench.load([train("A"), train("B"), train("U", equipped=False)]))


def test_what_is_no_longer_heard_is_shown_as_stale_and_without_its_authority(console):
    console.hear(0, 0, epoch=1, trains=[report("A", 1000, eoa_m=3000)])
    frame, trains = console.frame(0)
    assert (trains["A"]["source"], trains["A"]["eoa_m"], frame["stale"]) == ("report", 3000, [])
    assert trains["U"]["source"] == "none"
    assert "front_m" not in trains["U"]

    frame, trains = console.frame(STALE_S + 1, track=False)
    assert (trains["A"]["source"], trains["A"]["front_m"]) == ("stale", 1000)
    assert "eoa_m" not in trains["A"]
    assert frame["track"] == {"known": False}
    assert len(frame["stale"]) == 2
    assert {"No centre is active", "Interlocking is down"} <= {a["text"] for a in frame["alarms"]}


def test_train_that_has_lost_its_position_is_stale_and_raises_an_alarm(console):
    console.hear(0, 0, epoch=1, trains=[report("A", 1000)])
    console.frame(0)
    console.hear(0, 9, epoch=1, trains=[report("A", 1000, age_s=math.inf, tracked=False)])
    frame, trains = console.frame(9)
    assert trains["A"]["source"] == "stale"
    assert "A has lost its position" in [alarm["text"] for alarm in frame["alarms"]]


def test_each_area_is_shown_as_its_newest_centre_has_it(console):
    console.hear(0, 0, "west", epoch=1, trains=[report("A", 100)])
    console.hear(1, 0, "west", epoch=2, trains=[report("A", 200)])
    console.hear(2, 0, "east", epoch=1, trains=[report("B", 9000)])
    console.hear(3, 0, "east")
    frame, trains = console.frame(0)
    assert [(trains[n]["area"], trains[n]["front_m"]) for n in "AB"] == [
        ("west", 200),
        ("east", 9000),
    ]
    active = [row["name"] for row in frame["services"] if row["state"] == "active"]
    assert active == ["Centre west B", "Centre east A"]

    console.centres[2].lose("Connection refused")
    assert "No centre is active in east" in console.frame(1)[0]["stale"][0]


def test_braking_distance_and_curves_agree_with_the_permitted_speed(console):
    console.hear(0, 0, epoch=1, trains=[report("A", 3100, eoa_m=9000)])
    braking_m = console.frame(0)[1]["A"]["braking_m"]
    limit = {"eoa_m": 3110 + braking_m, "limit": "LIMIT_TRAIN", "limited_by": "B"}
    console.hear(0, 1, epoch=1, trains=[report("A", 3100, **limit)])
    console.frame(1)
    detail = console.picture.detail("A")
    assert detail["cab"]["permitted_kmh"] == pytest.approx(72, abs=0.2)
    assert "85 m short of the rear of B" in detail["words"][0]
    assert "would still wait at signal S1" in detail["words"][1]
    (curves,) = detail["curves"]
    places_m = [
        curves[name][-1][0] for name in ("indication", "permitted", "warning", "sbi", "ebi")
    ]
    assert places_m == sorted(set(places_m))


def test_alarm_stays_until_it_has_both_cleared_and_been_acknowledged():
    alarms, cause = Alarms(), {"key": Condition("text")}
    alarms.update(cause, 0)
    alarms.update({}, 1)
    (first,) = alarms.listed()
    assert not first["active"]

    alarms.update(cause, 2)
    assert alarms.acknowledge([first["number"]], "anna") == []
    alarms.acknowledge([alarms.listed()[0]["number"]], "anna")
    alarms.update(cause, 3)
    assert [alarm["acknowledged_by"] for alarm in alarms.listed()] == ["anna"]
    alarms.update({}, 4)
    assert alarms.listed() == []

    for number in range(2 * MAX_ALARMS):
        alarms.update({str(number): Condition("text")}, number)
    assert alarms.unacknowledged == MAX_ALARMS


@pytest.mark.parametrize("side", [1, -1])
def test_diagram_keeps_the_main_line_straight_and_a_loop_on_its_own_side(bench, side):
    def track(name, *points):
        return {"id": name, "coordinates": [[10 + x / 100, 50 + y / 5000] for x, y in points]}

    tracks = [
        track("west", (0, 0), (2, 0)),
        track("main", (3, 0), (2, 0)),
        track("loop", (2, 0), (2.2, side), (2.8, side), (3, 0)),
        track("east", (3, 0), (5, 0)),
    ]
    points = [
        {"id": "1", "toe": "west.end", "branches": ["loop.start", "main.end"]},
        {"id": "2", "toe": "east.start", "branches": ["loop.end", "main.start"]},
    ]
    file = bench.write("network.yaml", speed_kmh=100, block_m=1000, tracks=tracks, points=points)
    lines = lanes.lay_out(read_network(file)[0].topology)
    assert lines["west"][-1] == lines["main"][-1] == lines["loop"][0]
    assert lines["east"][0] == lines["main"][0] == lines["loop"][-1]
    (lane,) = {lane for name in ("west", "main", "east") for _, lane in lines[name]}
    assert {lane for _, lane in lines["loop"][1:-1]} == {lane + side}
    assert lines["east"][-1][0] - lines["west"][0][0] == pytest.approx(3585, abs=10)
