"""The collision warning, with the centre down throughout."""

import math

import pytest

from robb.onboard.supervision.proximity import Beacons
from robb.v1.cab_pb2 import Beacon
from tests.levels import displays
from tests.support import SINGLE_TRACK, at, train

DOWN = at(0, "centre-down")


def warnings(run, name):
    shown = displays(run, name)
    return [(at_s, d.collision_warning) for at_s, d in shown if d.HasField("collision_warning")]


def wrongly_let_in(bench, length_m, *events):
    track = {"id": "line", "length_m": length_m, "speed_kmh": 120}
    network = bench.write("network.yaml", tracks=[track], block_m=length_m / 2)
    trains = [train("A", kind="regional-express"), train("B", kind="freight", reverse=True)]
    wrong = [at(0, "false-clear", signal=f"line/R{number}") for number in (1, 2)]
    return bench.start(trains, network=str(network), events=[DOWN, *wrong, *events]).run(230.5)


def gap_m(run, length_m, at_s):
    return length_m - run.rows["A"][at_s].front_m - run.rows["B"][at_s].front_m


def test_trains_let_head_on_onto_single_track_are_warned_within_ten_km_and_stop_apart(bench):
    run = wrongly_let_in(bench, 14_000)
    for name, other in "AB", "BA":
        at_s, first = warnings(run, name)[0]
        assert (first.train, first.head_on, first.urgent) == (other, True, True)
        assert 9800 < gap_m(run, 14_000, at_s) < 10_030
        assert first.distance_m == pytest.approx(gap_m(run, 14_000, at_s), abs=30)
        assert run.trace(name)[-1].speed_kmh == 0
        last = warnings(run, name)[-1][1]
        assert (last.head_on, last.urgent) == (True, False)
    assert gap_m(run, 14_000, 230) > 8000
    assert run.outcome.violations == []


def test_warning_holds_when_the_other_train_falls_silent(bench):
    run = wrongly_let_in(bench, 14_000, at(150, "radio-loss", train="B"))
    assert warnings(run, "A")[0][0] < 150
    assert (warnings(run, "A")[-1][0], run.trace("A")[-1].speed_kmh) == (230, 0)


def test_trains_on_parallel_tracks_raise_no_warning(bench):
    def track(name, lat):
        return {"id": name, "speed_kmh": 100, "coordinates": [[19, lat], [19.03, lat]]}

    tracks = [track("up", 52), track("down", 52.00004)]
    network = str(bench.write("network.yaml", tracks=tracks, block_m=1000))
    trains = [train("A", route=["up"]), train("B", route=["down"], reverse=True)]
    run = bench.run(trains, network=network, events=[DOWN])
    run.assert_all_well()
    assert len(run.sent(Beacon)) > 50
    assert warnings(run, "A") == warnings(run, "B") == []


def test_trains_that_will_cross_in_a_loop_are_told_of_each_other_but_not_urgently(bench):
    trains = [
        train("A", route=["west", "a-main", "middle", "b-main", "east"]),
        train("B", route=["east", "b-loop", "middle", "a-loop", "west"]),
    ]
    run = bench.run(trains, network=SINGLE_TRACK, events=[DOWN])
    run.assert_all_well()
    seen = [warning for name in "AB" for _, warning in warnings(run, name)]
    assert min(warning.distance_m for warning in seen) < 0 < max(w.distance_m for w in seen)
    assert not any(warning.head_on or warning.urgent for warning in seen)


@pytest.mark.parametrize(
    "wrong", [{"offset_m": math.nan}, {"speed_mps": math.inf}, {"length_m": -1}, {"tracks": []}]
)
def test_malformed_beacon_is_not_heard(wrong):
    beacons, sound = Beacons(), {"train": "B", "tracks": ["a"], "offset_m": 5, "length_m": 50}
    beacons.hear(Beacon(**sound | wrong), 0)
    assert not beacons.has_heard("B", 0)
    beacons.hear(Beacon(**sound), 0)
    assert beacons.has_heard("B", 0)
