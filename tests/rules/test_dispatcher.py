"""What each of a dispatcher's commands does to the trains."""

import pytest

from robb.v1.field_pb2 import ASPECT_SUBSTITUTE, FieldCommand
from tests.support import JUNCTION, LOOP, at, convoy, train

BOTH_KINDS = pytest.mark.parametrize("equipped", [True, False], ids=["equipped", "unequipped"])
MAIN = ["west", "main", "east"]


def merging(equipped):
    return [
        train("N", route=["north", "trunk"], max_speed_kmh=30, equipped=equipped),
        train("S", 120, route=["south", "trunk"]),
        train("N2", 300, route=["north", "trunk"]),
    ]


@BOTH_KINDS
def test_emergency_stop_holds_a_train_until_it_is_revoked(bench, equipped):
    commands = [at(300, "emergency-stop", train="A", for_s=300)]
    run = bench.run(convoy(A={"equipped": equipped}), commands=commands)
    run.assert_all_well()
    assert {row.speed_kmh for row in run.trace("A", 330, 600)} == {0}
    assert run.rows["A"][640].speed_kmh > 50


def test_emergency_stop_of_an_area_stops_those_inside_and_keeps_the_others_out(bench):
    trains = convoy(B={"depart_s": 380}, C={"depart_s": 410, "equipped": False})
    commands = [at(400, "emergency-stop", from_m=6000, to_m=9000, for_s=600)]
    run = bench.run(trains, commands=commands)
    run.assert_all_well()
    assert run.rows["A"][430].speed_kmh == 0
    assert run.rows["B"][450].speed_kmh > 50
    assert all(run.rows[name][999].front_m < 6000 for name in "BC")


def test_emergency_stop_of_everything_needs_no_interlocking(bench):
    run = bench.run(
        convoy(),
        events=[at(295, "interlocking-down", for_s=60)],
        commands=[at(300, "emergency-stop", for_s=100)],
    )
    run.assert_all_well()
    assert [run.rows[name][325].speed_kmh for name in "ABC"] == [0, 0, 0]


@BOTH_KINDS
def test_speed_restriction_holds_for_the_whole_train_and_ends_when_revoked(bench, equipped):
    trains = [train("A", 0, "freight", equipped=equipped), train("B", 900, equipped=equipped)]
    commands = [at(50, "speed-restriction", from_m=5000, to_m=5500, speed_kmh=40, for_s=800)]
    run = bench.run(trains, commands=commands)
    run.assert_all_well()
    assert (
        30 < max(r.speed_kmh for r in run.trace("A") if r.front_m > 5000 and r.rear_m < 5500) < 41
    )
    assert min(r.speed_kmh for r in run.trace("B") if 5000 < r.front_m < 5500) > 95


@BOTH_KINDS
def test_blocked_track_is_not_entered_even_on_sight(bench, equipped):
    commands = [at(50, "block", from_m=7000, to_m=7100, for_s=1200)]
    run = bench.run(convoy(A={"equipped": equipped}), commands=commands)
    run.assert_all_well()
    assert 5900 < run.rows["A"][1240].front_m < 6000


@BOTH_KINDS
def test_cancelled_route_is_released_after_approach_locking_and_goes_to_another(bench, equipped):
    commands = [at(100, "cancel-route", signal="north/F3"), at(600, "set-route", signal="north/F3")]
    run = bench.run(merging(equipped), network=JUNCTION, commands=commands)
    run.assert_all_well()
    assert run.times_of("route-cancelled", detail="N") == [220]
    assert run.rows["N"][599].front_m < 2950
    assert run.outcome.arrivals_s["S"] < 600
    assert list(run.cluster.centre.directives.active) == []


def test_route_that_a_train_cannot_stop_for_stays_locked(bench):
    trains = [train("N", route=["north", "trunk"]), *merging(True)[1:]]
    commands = [at(125, "cancel-route", signal="north/F3", for_s=200)]
    run = bench.run(trains, network=JUNCTION, commands=commands)
    run.assert_all_well()
    assert run.times_of("cannot-brake", subject="N")
    assert run.times_of("route-cancelled", detail="N") == []


def test_set_route_goes_before_automatic_route_setting(bench):
    trains = [
        train("N", 20, route=["north", "trunk"]),
        train("S", 0, route=["south", "trunk"], stops=[{"at_m": 500, "dwell_s": 100}]),
        train("N2", 60, route=["north", "trunk"]),
    ]
    first = min(bench.run(trains, network=JUNCTION).outcome.arrivals_s.items(), key=lambda a: a[1])
    assert first[0] == "N"
    run = bench.run(trains, network=JUNCTION, commands=[at(10, "set-route", signal="south/F3")])
    run.assert_all_well()
    assert next(iter(run.outcome.arrivals_s)) == "S"


def test_train_accepts_a_shortening_that_it_can_brake_for(bench):
    run = bench.run(convoy(), commands=[at(100, "shorten", train="A", at_m=2500, for_s=400)])
    run.assert_all_well()
    assert {row.eoa_m for row in run.trace("A", 103, 499)} == {2500}


def test_train_refuses_a_shortening_that_it_cannot_brake_for(bench):
    run = bench.run(convoy(), commands=[at(100, "shorten", train="A", at_m=1600)])
    run.assert_all_well()
    assert run.times_of("shortening-refused", subject="A")
    assert {row.eoa_m for row in run.trace("A", 90, 200)} == {15_000}


@BOTH_KINDS
@pytest.mark.parametrize("section", ["P1", "M"])
def test_on_sight_authority_takes_one_train_past_a_station_signal(bench, equipped, section):
    trains = [train("A", route=MAIN, equipped=equipped), train("B", 60, route=MAIN, equipped=False)]
    run = bench.run(
        trains,
        network=LOOP,
        events=[at(0, "section-stuck", section=section)],
        commands=[at(330, "on-sight", train="A", signal="home")],
        duration_s=2000,
    )
    assert run.outcome.violations == []
    assert list(run.outcome.arrivals_s) == ["A"]
    assert run.sent(FieldCommand, 335, 336)[0][1].aspects["home"] == ASPECT_SUBSTITUTE
    assert run.first("A", lambda row: row.front_m > 5950).regime == "on-sight"
    assert run.rows["B"][2000].front_m < 5900


def test_driver_who_has_yet_to_use_a_leave_gives_it_up_when_it_is_revoked(bench):
    events = [at(0, "section-stuck", section="P1"), at(332, "sudden-stop", train="A", for_s=60)]
    run = bench.run(
        [train("A", route=MAIN, equipped=False)],
        network=LOOP,
        events=events,
        commands=[at(330, "on-sight", train="A", signal="home", for_s=30)],
        duration_s=500,
    )
    assert run.outcome.violations == []
    assert run.rows["A"][331].regime == "on-sight"
    assert run.rows["A"][500].front_m < 5900


def test_command_that_makes_no_sense_now_is_refused_with_the_reason(bench):
    commands = [at(5, "emergency-stop", train="C"), at(100, "shorten", train="A", at_m=200)]
    run = bench.start(convoy(), commands=commands).run(110)
    early, behind = run.refusals()
    assert early == "there is no train C in the area"
    assert behind.startswith("200 m is not between the train, at 14")


@pytest.mark.parametrize(
    "order", [{"kind": "block"}, {"kind": "speed-restriction", "speed_kmh": 30}]
)
def test_driver_without_radio_obeys_a_notice_that_the_authority_lacks(bench, order):
    run = bench.run(
        [train("A", kind="eurocity")],
        events=[at(90, "radio-loss", train="A")],
        commands=[{"at_s": 100, "from_m": 7000, "to_m": 8000, "for_s": 400, **order}],
    )
    run.assert_all_well()
    assert all(r.speed_kmh < 31 for r in run.trace("A", 0, 500) if 7000 < r.front_m < 8000)
