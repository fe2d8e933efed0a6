"""One short run for each kind of fault that once ended in harm, or in a train that waited for ever.

None of them may need the checker to withhold an MA.
"""

import pytest

from robb.formats.gnss import nmea
from robb.formats.networks.reader import open_network
from robb.railway.fix import Fix
from robb.railway.layout import inspection
from robb.v1.directive_pb2 import CommandResult
from robb.v1.interlocking_pb2 import TrackState
from tests.support import at, train

NORTH, SOUTH = ["north", "trunk"], ["south", "trunk"]
HOME_M = 940
"""Of both home signals of `merge`. Its junction section J ends at 1,060 m."""


def line(length_m, speed_kmh, block_m):
    return {"length_m": length_m, "speed_kmh": speed_kmh, "block_m": block_m}


def span(track, **ends):
    return {"track": track, **ends}


def signal(name, track, at_m, kind="controlled"):
    return {"id": name, "track": track, "at_m": at_m, "kind": kind}


def one_way(**lengths_m):
    return [{"id": name, "length_m": m, "one_way": True} for name, m in lengths_m.items()]


def merge(bench, branch_m=1000):
    home_m = branch_m - 60
    junction = [span("north", from_m=home_m), span("south", from_m=home_m), span("trunk", to_m=60)]
    file = bench.write(
        "merge.yaml",
        speed_kmh=80,
        tracks=one_way(north=branch_m, south=branch_m, trunk=1000),
        points=[{"id": "J", "toe": "trunk.start", "branches": ["north.end", "south.end"]}],
        sections=[
            {"id": "N", "spans": [span("north", to_m=home_m)]},
            {"id": "S", "spans": [span("south", to_m=home_m)]},
            {"id": "J", "spans": junction},
            {"id": "T", "spans": [span("trunk", from_m=60)]},
        ],
        signals=[
            *(signal(f"{track}-in", track, 0) for track in ("north", "south")),
            *(signal(f"{track}-home", track, home_m) for track in ("north", "south")),
            signal("on", "trunk", 60, "automatic"),
            signal("out", "trunk", 1000, "border"),
        ],
    )
    return str(file)


def assert_safe(run):
    assert run.outcome.violations == []
    assert run.times_of("withheld") == []


def assert_safe_and_arrived(run):
    assert_safe(run)
    run.assert_all_well()


def test_follower_gets_no_authority_through_the_portion_that_a_short_leader_loses(bench):
    """A is so short that its rear is over a border before the next circuit shows it."""
    trains = [train("A", kind="regional-express", length_m=22), train("B", 20, "regional-express")]
    run = bench.run(
        trains,
        line=line(5000, 130, 1100),
        field={"circuit_occupy_s": 1.8, "circuit_release_s": 1.8},
        events=[at(110, "train-parts", train="A", rear_m=8)],
        duration_s=220,
    )
    assert_safe(run)
    portion_m = run.trace("A-rear")[-1].rear_m
    assert all((row.eoa_m or 0) <= portion_m for row in run.trace("B"))
    assert 0 < run.gaps_m("A-rear", "B")[-1] < 1100


def test_proof_by_the_reports_of_a_leader_falls_when_it_is_contradicted(bench):
    """This drift is outside the fault model: beliefs may be wrong, but only until it is found."""
    run = bench.run(
        [train("A", max_speed_kmh=70), train("B", 25)],
        line=line(5000, 100, 1250),
        events=[at(30, "gnss-drift", train="A", drift_mps=2.5)],
        duration_s=300,
    )
    assert_safe(run)
    found_s = run.first("A", lambda row: row.t_s > 30 and row.regime != "authority").t_s
    for row in run.trace("B", found_s + 3):
        if row.eoa_m and row.t_s in run.rows["A"]:
            assert row.eoa_m <= run.rows["A"][row.t_s].rear_m


def assert_junction_is_kept_for_a(run, from_s, to_s):
    assert all(HOME_M < row.rear_m < 1060 < row.front_m for row in run.trace("A", from_s, to_s))
    for _, state in run.sent(TrackState, from_s, to_s):
        assert "J" in state.occupied
        assert [route.train for route in state.routes if "J" in route.locked] == ["A"]


def test_dropout_under_the_tail_of_a_tracked_train_does_not_release_the_points(bench):
    trains = [
        train("A", kind="regional-express", route=NORTH, max_speed_kmh=30),
        train("B", 20, route=SOUTH),
    ]
    dropout = at(148, "section-dropout", section="J", for_s=4)
    run = bench.run(trains, network=merge(bench), events=[dropout])
    assert_safe_and_arrived(run)
    assert_junction_is_kept_for_a(run, 148, 159)


def test_long_dropout_under_a_tracked_train_holds_its_lock_through_a_centre_crash(bench):
    stop = [{"at_m": 1170, "dwell_s": 90}]
    run = bench.run(
        [train("A", kind="regional-express", route=NORTH, stops=stop), train("B", 20, route=SOUTH)],
        network=merge(bench),
        events=[at(120, "section-dropout", section="J", for_s=55), at(135, "centre-crash")],
    )
    assert_safe_and_arrived(run)
    assert all("J" in state.clearing for _, state in run.sent(TrackState, 125, 174))
    assert_junction_is_kept_for_a(run, 120, 175)


def test_second_dropout_is_no_more_believed_than_the_first(bench):
    stop = [{"at_m": 1500, "dwell_s": 110}]
    run = bench.run(
        [train("A", equipped=False, stops=stop), train("B", 70, "regional-express")],
        line=line(3600, 100, 1200),
        events=[
            at(125, "section-dropout", section="B1", for_s=3),
            at(140, "section-dropout", section="B1", for_s=25),
        ],
        duration_s=200,
    )
    assert_safe(run)
    assert all(row.speed_kmh == 0 for row in run.trace("A", 125, 170))
    assert all((row.eoa_m or 0) <= 1200 for row in run.trace("B"))


def test_train_stops_short_of_an_occupancy_ahead_and_then_goes_on_at_sight(bench):
    run = bench.run(
        [train("A", kind="regional-express")],
        line=line(3000, 120, 500),
        rules={"permissive_wait_s": 20},
        events=[at(72, "section-stuck", section="B5")],
    )
    assert_safe_and_arrived(run)
    told = run.rows["A"][72]
    assert told.speed_kmh > 100
    assert 1300 < told.front_m < 2500 < told.eoa_m
    assert run.first("A", lambda row: row.t_s > 72 and row.speed_kmh == 0).front_m < 2500
    inside = [row for row in run.trace("A") if 2500 < row.front_m < 3000]
    assert {row.regime for row in inside} == {"on-sight"}
    assert max(row.speed_kmh for row in inside) <= 20


def test_train_brakes_for_a_vehicle_that_is_put_on_the_line_inside_its_authority(bench):
    keys = {"line": line(4000, 120, 900), "duration_s": 150}
    alignment = bench.load([train("X")], **keys).trains[0].path.alignment
    fixes = (Fix(t, *alignment.point_at(2800 + 2 * t)[:2], True, 2) for t in range(90))
    (bench.folder / "log.nmea").write_bytes(b"".join(map(nmea.encode, fixes)))
    run = bench.run([train("A", kind="regional-express"), train("X", 75, feed="log.nmea")], **keys)
    # Nothing can undo the overlap of the moment when it appears.
    assert [(v.kind, v.t_s) for v in run.outcome.violations] == [("authority-overlap", 75)]
    assert run.times_of("withheld") == []
    assert run.rows["A"][74].eoa_m == 4000
    assert max(row.speed_kmh for row in run.trace("A", 80)) <= run.rows["A"][79].speed_kmh
    assert min(run.gaps_m("X", "A")) > 0


def test_train_whose_fixes_lag_draws_up_to_its_signal_at_the_release_speed(bench):
    stop = [{"at_m": 2520, "dwell_s": 120}]
    run = bench.run(
        [train("A", kind="regional-express", route=NORTH, stops=stop), train("B", 5, route=SOUTH)],
        network=merge(bench, 2400),
        events=[at(10, "gnss-drift", train="B", drift_mps=-0.28)],
        duration_s=250,
    )
    assert_safe(run)
    rows = run.trace("B")
    assert (rows[-1].speed_kmh, rows[-1].eoa_m) == (0, 2340)
    assert 2340 - 20 < rows[-1].front_m <= 2340
    assert max(row.speed_kmh for row in rows if row.front_m > 2340 - 30) <= 15


def test_follower_stops_behind_a_leader_whose_fixes_have_gained_before_its_stop(bench):
    stop = [{"at_m": 3700, "dwell_s": 100}]
    run = bench.run(
        [train("A", stops=stop), train("B", 25)],
        line=line(4000, 100, 4000),
        events=[at(10, "gnss-drift", train="A", drift_mps=0.28)],
        duration_s=270,
    )
    assert_safe(run)
    assert run.trace("B")[-1].speed_kmh == 0
    assert 0 < run.gaps_m("A", "B")[-1] < 300


def test_train_waits_while_the_tail_of_another_is_foul_of_the_points(bench):
    junction = [span("west", from_m=950), span("main", to_m=5), span("spur", to_m=5)]
    network = bench.write(
        "fork.yaml",
        speed_kmh=80,
        tracks=one_way(west=1000, main=600, spur=600),
        points=[{"id": "P", "toe": "west.end", "branches": ["main.start", "spur.start"]}],
        sections=[
            {"id": "W", "spans": [span("west", to_m=950)]},
            {"id": "P", "spans": junction},
            {"id": "M", "spans": [span("main", from_m=5)]},
            {"id": "S", "spans": [span("spur", from_m=5)]},
        ],
        signals=[
            signal("in", "west", 0),
            signal("home", "west", 950),
            *(signal(f"{track}-out", track, 600, "border") for track in ("main", "spur")),
        ],
    )
    assert any("clearance point" in w for w in inspection.warnings(open_network(network).network))
    stop = [{"track": "spur", "at_m": 75, "dwell_s": 90}]
    trains = [
        train("A", route=["west", "spur"], stops=stop),
        train("B", 30, route=["west", "main"]),
    ]
    run = bench.run(trains, network=str(network))
    assert_safe_and_arrived(run)
    foul = [row.t_s for row in run.trace("A") if 1005 < row.rear_m < 1040]
    assert len(foul) >= 90
    waiting = run.rows["B"][foul[-1]]
    assert waiting.speed_kmh == 0
    assert 850 < waiting.front_m <= 950


def test_dispatcher_is_told_which_train_cannot_comply_with_a_restriction(bench):
    restriction = at(75, "speed-restriction", from_m=1700, to_m=1800, speed_kmh=30)
    trains = [train("near", kind="regional-express"), train("far", 55)]
    run = bench.run(trains, line=line(2400, 120, 800), commands=[restriction])
    assert_safe_and_arrived(run)
    [(_, result)] = run.sent(CommandResult)
    [warning] = result.warnings
    assert "train near" in warning
    top_kmh = {
        name: max(row.speed_kmh for row in run.trace(name) if 1700 < row.front_m < 1800)
        for name in ("near", "far")
    }
    assert top_kmh["far"] <= 30 < top_kmh["near"] < run.rows["near"][75].speed_kmh


def test_trains_do_not_meet_at_a_loop_where_no_stopping_zones_would_hold_them_on_the_points(bench):
    zone = [{"from_m": 230, "to_m": 270}]
    network = bench.write(
        "loop.yaml",
        speed_kmh=80,
        block_m=1000,
        tracks=[
            *({"id": name, "length_m": 1000} for name in ("west", "east")),
            *({"id": name, "length_m": 500, "no_stopping": zone} for name in ("main", "loop")),
        ],
        points=[
            {"id": "1", "toe": "west.end", "branches": ["main.start", "loop.start"]},
            {"id": "2", "toe": "east.start", "branches": ["main.end", "loop.end"]},
        ],
    )
    trains = [
        train("E", kind="regional-express", length_m=220, route=["west", "main", "east"]),
        train("W", kind="regional-express", length_m=220, route=["east", "loop", "west"]),
    ]
    assert_safe_and_arrived(bench.run(trains, network=str(network), duration_s=600))


def test_opposing_train_gets_through_a_stream_once_it_has_waited_long_enough(bench):
    network = bench.write(
        "single.yaml", speed_kmh=80, block_m=700, tracks=[{"id": "single", "length_m": 2100}]
    )
    stream = [train(f"E{i}", 70 * i) for i in range(5)]
    run = bench.run(
        [*stream, train("W", 5, reverse=True)], network=str(network), rules={"longest_wait_s": 100}
    )
    assert_safe_and_arrived(run)
    arrivals_s = run.outcome.arrivals_s
    assert sorted(arrivals_s, key=arrivals_s.get) == ["E0", "E1", "W", "E2", "E3", "E4"]


def test_release_route_frees_the_junction_that_a_dead_train_holds(bench):
    run = bench.run(
        [train("A", route=NORTH), train("B", 40, route=SOUTH)],
        network=merge(bench),
        events=[at(35, "sudden-stop", train="A"), at(35, "onboard-failure", train="A")],
        commands=[at(170, "release-route", signal="north-home")],
        duration_s=290,
    )
    assert_safe(run)
    assert run.rows["B"][169].speed_kmh == 0
    assert list(run.outcome.arrivals_s) == ["B"]


def test_move_points_and_leave_on_sight_take_a_train_over_a_stuck_junction(bench):
    run = bench.run(
        [train("B", 5, route=SOUTH)],
        network=merge(bench),
        events=[at(1, "section-stuck", section="J")],
        commands=[
            at(100, "move-points", points="J", track="south"),
            at(110, "on-sight", signal="south-home", train="B"),
        ],
        duration_s=500,
    )
    assert_safe_and_arrived(run)
    assert run.refusals() == []
    assert run.rows["B"][109].front_m <= HOME_M
    assert max(row.speed_kmh for row in run.trace("B") if HOME_M < row.front_m < 1060) <= 20


def test_train_rejoins_moving_block_over_a_round_trip_just_below_the_silence(bench):
    run = bench.run(
        [train("A", max_speed_kmh=60)],
        line=line(3000, 100, 1000),
        field={"radio_delay_s": 2.25, "radio_jitter_s": 0},
        events=[at(60, "gnss-loss", train="A", for_s=30)],
    )
    assert_safe_and_arrived(run)
    assert run.regimes("A") == ["authority", "stopping", "on-sight", "signals", "authority"]


def test_very_short_train_is_not_stopped_for_its_own_occupancy_as_it_enters(bench):
    trains = [train("A", kind="regional-express", length_m=12)]
    run = bench.run(trains, line=line(1100, 130, 1100), duration_s=40)
    assert_safe(run)
    assert run.times_of("conditional-emergency-stop") == []


def test_train_that_may_have_run_past_a_danger_is_not_held_by_its_own_occupancy(bench):
    """It stops so little beyond the signal that its interval still reaches back to it."""
    run = bench.run(
        [train("A", route=NORTH)],
        network=merge(bench, 2000),
        events=[at(95, "section-stuck", section="J", for_s=30)],
        duration_s=600,
    )
    assert run.rows["A"][125].front_m > 1940
    assert len(run.times_of("waited-at-end-of-authority")) == 1
    assert_safe_and_arrived(run)


def test_follower_on_sight_does_not_foul_points_on_the_signal_of_the_train_ahead(bench):
    """The clearance point is 130 m from the toe, and so 80 m before the signal."""
    points = {"id": "P", "toe": "trunk.start", "branches": ["north.end", "south.end"]}
    tracks = [
        {"id": name, "length_m": 2000, "one_way": True} for name in ("north", "south", "trunk")
    ]
    keys = {"tracks": tracks, "points": [points | {"clearance_m": 130}]}
    bench.write("merge.yaml", speed_kmh=100, block_m=1000, **keys)
    more = {"route": ["south", "trunk"], "equipped": False}
    run = bench.run(
        [train("A", length_m=10, **more), train("B", 10, **more)],
        network="merge.yaml",
        events=[
            at(0, "points-undetected", points="P", for_s=700),
            at(720, "sudden-stop", train="A", for_s=60),
        ],
    )
    assert run.gaps_m("A", "B", 700, 700)[0] < 20
    assert_safe_and_arrived(run)


def test_route_of_a_train_that_reports_itself_moving_is_not_released(bench):
    run = bench.run(
        [train("A", route=NORTH)],
        network=merge(bench),
        commands=[at(45, "release-route", signal="north-home")],
    )
    [refusal] = run.refusals()
    assert refusal.startswith("train A is moving, at ")
    assert_safe_and_arrived(run)


def test_two_circuits_that_mimic_an_unequipped_train_do_not_throw_the_points_before_it(bench):
    trains = [train("U", equipped=False, route=NORTH), train("S", 20, route=SOUTH)]
    trains.append(train("N", 10, route=NORTH))
    run = bench.run(
        trains,
        network=merge(bench),
        events=[
            at(52, "section-stuck", section="J", for_s=2),
            at(53, "section-stuck", section="T", for_s=15),
        ],
    )
    assert_safe_and_arrived(run)


@pytest.mark.parametrize("equipped", [True, False])
def test_leave_on_sight_takes_a_train_past_a_border_signal_that_has_failed(bench, equipped):
    run = bench.run(
        [train("A", equipped=equipped)],
        line=line(1000, 100, 1000),
        events=[at(1, "section-stuck", section="S1:outside")],
        commands=[at(200, "on-sight", signal="S1", train="A")],
    )
    assert_safe_and_arrived(run)
    assert run.outcome.arrivals_s["A"] > 200


def test_portion_can_be_removed_after_its_train_has_left(bench):
    run = bench.run(
        [train("A"), train("B", 100)],
        line=line(2000, 100, 1000),
        events=[at(40, "train-parts", train="A", rear_m=20)],
        commands=[at(300, "remove-train", train="A")],
    )
    assert run.outcome.arrivals_s["A"] < 300 < run.outcome.arrivals_s["B"]
    assert_safe(run)


def test_route_is_not_released_as_passed_for_a_train_that_reports_its_tail_in_the_junction(bench):
    run = bench.run(
        [train("A", route=NORTH, length_m=400, stops=[{"at_m": 1300, "dwell_s": 200}])],
        network=merge(bench),
        commands=[at(200, "release-route", signal="north-home", passed=True)],
    )
    assert run.refusals() == ["train A reports that it has not left the points' section"]
    assert_safe_and_arrived(run)
