"""Mixed traffic where tracks meet."""

from itertools import pairwise, product

import pytest

from robb import load_scenario
from robb.interlocking.safety import deadlock
from tests.support import EXAMPLES, JUNCTION, SINGLE_TRACK, Observed, run_file, train

pytestmark = pytest.mark.slow

EAST = ["west", "a-main", "middle", "b-main", "east"]
WEST = ["east", "b-loop", "middle", "a-loop", "west"]


def while_in(run, name, from_m, to_m):
    times = [row.t_s for row in run.trace(name) if row.front_m > from_m and row.rear_m < to_m]
    return times[0], times[-1]


@pytest.mark.parametrize("file", sorted(EXAMPLES.glob("*.yaml")), ids=lambda file: file.stem)
def test_example_ends_well(file):
    if file.stem != "braking-case":
        run_file(file).assert_all_well()


def test_trains_merge_one_at_a_time_and_close_up_beyond():
    run = run_file(EXAMPLES / "junction.yaml")
    turns = sorted(while_in(run, name, 2950, 3050) for name in run.rows)
    assert len(turns) == 5
    assert all(earlier[1] < later[0] for earlier, later in pairwise(turns))
    first, second = sorted(["N1", "S2"], key=run.outcome.arrivals_s.get)
    assert min(run.gaps_m(first, second, while_in(run, second, 2950, 3050)[0])) < 1000


@pytest.mark.parametrize("equipped", list(product([True, False], repeat=2)))
def test_two_trains_that_converge_in_the_same_cycle_are_not_both_granted(bench, equipped):
    trains = [
        train("N", route=["north", "trunk"], equipped=equipped[0]),
        train("S", route=["south", "trunk"], equipped=equipped[1]),
        train("N2", 40, route=["north", "trunk"]),
    ]
    run = bench.run(trains, network=JUNCTION)
    run.assert_all_well()
    assert run.times_of("route-set", detail="N")[0] == run.times_of("route-set", detail="S")[0]
    assert run.times_of("route-set", detail="S")[1] >= run.times_of("route-released", detail="N")[1]


def test_fast_trains_overtake_one_in_the_loop():
    run = run_file(EXAMPLES / "overtaking.yaml")
    arrivals = run.outcome.arrivals_s
    assert sorted(arrivals, key=arrivals.get) == ["express", "local", "freight"]
    passing = run.first("express", lambda row: row.front_m > 6500)
    assert run.rows["freight"][passing.t_s].speed_kmh < 10
    assert 6080 < run.rows["freight"][passing.t_s].rear_m < 6920 - 500


def test_opposing_trains_cross_only_in_loops_and_followers_share_the_line():
    run = run_file(EXAMPLES / "single-track.yaml")
    length_m = 14_600
    for from_m, to_m in (0, 4000), (4800, 9800), (10_600, length_m):
        for east, west in product(["E1", "E3"], ["W2", "W4"]):
            a = while_in(run, east, from_m, to_m)
            b = while_in(run, west, length_m - to_m, length_m - from_m)
            assert a[1] < b[0] or b[1] < a[0]
    assert while_in(run, "W4", 0, 4000)[0] < while_in(run, "W2", 0, 4000)[1]


def test_four_trains_and_two_loops_do_not_end_in_deadlock(monkeypatch):
    scenario = load_scenario(EXAMPLES / "single-track.yaml")
    Observed(scenario).run().assert_all_well()
    monkeypatch.setattr(deadlock, "opposed", lambda movements: False)
    assert Observed(scenario).run(4000).violation_kinds() == {"stuck"}


def test_opposing_trains_with_no_loop_between_them_go_one_after_the_other(bench):
    trains = [train("E", route=EAST), train("W", route=EAST[::-1]), train("E2", 30, route=EAST)]
    run = bench.run(trains, network=SINGLE_TRACK)
    run.assert_all_well()
    assert min(run.rows["W"]) > max(run.rows["E"])


def test_train_too_long_for_the_loop_is_not_sent_to_cross_there(bench):
    trains = [
        train("E", kind="freight", length_m=900, route=EAST),
        train("W", kind="freight", length_m=900, route=WEST),
        train("E2", 60, route=EAST),
    ]
    bench.run(trains, network=SINGLE_TRACK).assert_all_well()


def test_trains_run_both_ways_on_the_real_network(bench, data):
    out = ["88_L_3842", "88_L_5900", "88_L_11648", "88_L_127", "88_L_9748"]
    branch = [*out[:4], "88_L_126", "88_L_9749"]
    station = ["88_L_5916", "88_L_2026", "88_L_7855", "88_L_7818", "88_L_9754", "88_L_5831"]
    trains = [
        train("A", route=out),
        train("B", 30, "freight", route=branch, equipped=False),
        train("C", 0, "eurocity", route=out[::-1]),
        train("D", 0, route=[*station, "88_L_2013"]),
        train("E", 30, route=[*station, "88_L_2013"]),
    ]
    network = str(data / "infrabel" / "network_airport.geojson")
    bench.run(trains, network=network, block_m=1000, speed_kmh=100).assert_all_well()
