"""The failure table of docs/failures.md, a test for each row."""

import pytest

from robb.interlocking.core import Interlocking
from robb.v1.directive_pb2 import Command
from robb.v1.radio_pb2 import PositionReport
from tests.support import CLOSE_M, JUNCTION, LINE, LOOP, PUBLISHED, at, convoy, run_file, train

pytestmark = pytest.mark.slow

MAIN = ["west", "main", "east"]


@pytest.mark.parametrize("kind", ["onboard-failure", "gnss-loss"])
def test_critical_failure_stops_the_train_then_on_sight_then_signals(bench, kind):
    run = bench.run(convoy(), events=[at(300, kind, train="A")])
    run.assert_all_well()
    assert run.regimes("A") == ["authority", "stopping", "on-sight", "signals"]
    assert 300 < run.first("A", lambda row: row.regime == "stopping").t_s <= 311
    on_sight = [row for row in run.trace("A") if row.regime == "on-sight"]
    assert on_sight[0].speed_kmh == 0
    assert 18 < max(row.speed_kmh for row in on_sight) <= 20
    assert 5990 < on_sight[-1].front_m <= 6000


@pytest.mark.parametrize(("at_s", "for_s"), [(250, 25), (266, 10), (266, 60), (362, 60)])
def test_convoy_that_is_heard_again_after_a_silence_is_led_on_at_once(bench, at_s, for_s):
    """The blocks are short, so the trains come into sections where no report has followed them."""
    line = {"length_m": 12_000, "speed_kmh": 120, "block_m": 500}
    silences = [at(at_s, "radio-loss", train=name, for_s=for_s) for name in "ABC"]
    run = bench.start(convoy(), line=line, events=silences).run(at_s + for_s + 40)
    assert run.outcome.violations == run.times_of("withheld") == []
    assert min(run.trace(name)[-1].speed_kmh for name in "ABC") > 30


def test_followers_next_authority_ends_at_the_signal_that_protects_the_failed_train(bench):
    trains = convoy(B={"depart_s": 330}, C={"depart_s": 360})
    run = bench.run(trains, events=[at(400, "onboard-failure", train="A")])
    run.assert_all_well()
    assert run.rows["B"][400].eoa_m > 6200
    assert {row.eoa_m for row in run.trace("B", 410, 600)} == {6000}


def test_follower_past_that_signal_keeps_its_end_waits_and_goes_on_sight(bench):
    run = bench.run(convoy(), events=[at(300, "onboard-failure", train="A")])
    assert len({row.eoa_m for row in run.trace("B", 304, 400)}) == 1
    stopped = run.first("B", lambda row: row.t_s > 300 and row.speed_kmh == 0)
    going = run.first("B", lambda row: row.regime == "on-sight")
    assert 120 <= going.t_s - stopped.t_s <= 125
    assert run.regimes("B") == ["authority", "on-sight", "signals", "authority"]


def test_follower_that_cannot_brake_for_that_signal_refuses_and_is_safe(bench):
    trains = convoy(B={"class": "freight"})
    run = bench.run(trains, events=[at(222, "onboard-failure", train="A")])
    run.assert_all_well()
    assert run.times_of("cannot-brake", subject="B")
    assert run.rows["B"][240].eoa_m > 3000


def test_train_without_radio_uses_up_its_authority_then_goes_on_sight(bench):
    run = bench.run(convoy(), events=[at(300, "radio-loss", train="B")], rules=PUBLISHED)
    run.assert_all_well()
    assert run.regimes("B") == ["authority", "on-sight", "signals"]
    last = [row for row in run.trace("B") if row.regime == "authority"][-1]
    assert last.speed_kmh == 0
    assert 0 < last.eoa_m - last.front_m < 50
    assert 304 < run.times_of("train-silent", subject="B")[0] < 308


def test_train_without_radio_whose_authority_ends_at_a_signal_goes_on_by_the_signals(bench):
    run = bench.run(convoy(A={"equipped": False}), events=[at(300, "radio-loss", train="B")])
    run.assert_all_well()
    assert run.regimes("B") == ["authority", "signals"]


def test_every_train_falls_back_when_the_centre_is_down(bench):
    run = bench.run(convoy(), events=[at(300, "centre-down")])
    run.assert_all_well()
    assert run.regimes("A") == ["authority"]
    assert run.regimes("B") == run.regimes("C") == ["authority", "on-sight", "signals"]


def test_trains_enter_and_run_with_no_centre_at_all(bench):
    run = bench.run(convoy(), events=[at(0, "centre-down")])
    run.assert_all_well()
    assert [run.regimes(name) for name in "ABC"] == [["signals"]] * 3


@pytest.mark.parametrize(
    "event",
    [
        at(300, "radio-loss", train="B", for_s=12),
        at(300, "radio-loss", train="A", for_s=12),
        at(300, "centre-down", for_s=12),
        at(300, "centre-crash"),
        at(375, "centre-down", for_s=8),
        at(300, "store-down"),
        at(300, "fallback-down", for_s=300),
        at(300, "interlocking-down", for_s=12),
        at(300, "integrity-loss", train="A", for_s=12),
        at(300, "gnss-loss", train="B", for_s=6),
    ],
    ids=lambda event: event["kind"],
)
def test_trains_carry_on_without_stopping_through_a_short_or_harmless_failure(bench, event):
    run = bench.run(convoy(), events=[event])
    run.assert_all_well()
    for name in "ABC":
        assert run.regimes(name) == ["authority"]
        assert min(row.speed_kmh for row in run.trace(name, 200)) > 0


def test_short_gnss_gap_is_bridged_with_a_growing_bound(bench):
    run = bench.start(convoy(), events=[at(300, "gnss-loss", train="A", for_s=8)]).run(320)
    reports = [r.position for _, r in run.sent(PositionReport, 301, 307.5, train="A")]
    assert all(position.bridged for position in reports)
    assert [p.bound_m for p in reports] == sorted({p.bound_m for p in reports})
    assert run.rows["B"][307].eoa_m == run.rows["B"][303].eoa_m


def test_odometry_bridges_a_gap_until_the_bound_passes_100_m(bench):
    run = bench.run(convoy(A={"odometry": True}), events=[at(300, "gnss-loss", train="A")])
    run.assert_all_well()
    lost = run.first("A", lambda row: row.regime == "stopping")
    assert lost.front_m - run.rows["A"][300].front_m == pytest.approx((100 - 15.5) / 0.05, rel=0.04)


@pytest.mark.parametrize("kind", ["onboard-failure", "gnss-loss"])
@pytest.mark.parametrize(("rules", "within_m"), [(PUBLISHED, 50), ({}, 250)])
def test_train_rejoins_only_where_a_section_border_gives_proof(bench, kind, rules, within_m):
    run = bench.run(convoy(), events=[at(300, kind, train="A", for_s=40)], rules=rules)
    run.assert_all_well()
    assert run.regimes("A") == ["authority", "stopping", "on-sight", "signals", "authority"]
    back = run.first("A", lambda row: row.t_s > 320 and row.regime == "authority")
    assert 6000 < back.front_m < 6000 + within_m


def test_train_brakes_to_a_stop_when_the_validity_ends(bench):
    trains = [
        train("A", stops=[{"at_m": 1000, "dwell_s": 1300}]),
        train("B", 2000),
        train("C", 2100),
    ]
    run = bench.run(trains, events=[at(30, "radio-loss", train="A")])
    run.assert_all_well()
    assert run.times_of("authority-expired", subject="A")
    assert run.regimes("A")[-2:] == ["on-sight", "signals"]


def test_train_waits_two_minutes_at_an_automatic_signal_then_goes_on_sight(bench):
    trains = [train(name, 200 * i, equipped=i == 1) for i, name in enumerate("ABC")]
    run = bench.run(trains, events=[at(0, "section-stuck", at_m=7000)])
    run.assert_all_well()
    for name in "AB":
        stopped = run.first(name, lambda row: row.front_m > 5900 and row.speed_kmh == 0)
        assert 120 <= run.first(name, lambda row: row.regime == "on-sight").t_s - stopped.t_s <= 125
        assert all(row.speed_kmh <= 20 for row in run.trace(name) if 6000 < row.front_m < 9000)


@pytest.mark.parametrize("equipped", [True, False])
def test_station_signal_at_stop_is_not_passed_after_a_wait(bench, equipped):
    trains = [train("A", route=MAIN, equipped=equipped)]
    run = bench.run(trains, network=LOOP, events=[at(0, "section-stuck", section="M", for_s=1200)])
    run.assert_all_well()
    assert 5800 < run.rows["A"][1190].front_m < 5900


@pytest.mark.parametrize("kind", ["interlocking-down", "fallback-down", "broker-down"])
@pytest.mark.parametrize("at_s", [95, 120, 150])
def test_long_outage_of_a_service_heals_by_itself(bench, kind, at_s):
    trains = [
        train("N", route=["north", "trunk"]),
        train("S", route=["south", "trunk"], equipped=False),
        train("N2", 40, route=["north", "trunk"]),
    ]
    bench.run(trains, network=JUNCTION, events=[at(at_s, kind, for_s=200)]).assert_all_well()


def test_centre_holds_traffic_when_every_copy_of_the_directives_is_lost(bench):
    events = [at(1, kind, for_s=5) for kind in ("centre-down", "store-down", "interlocking-down")]
    run = bench.start(
        [train("A", 20), train("B", 50, equipped=False), train("C", 80)], events=events
    )
    run.run(3)
    run.cluster.interlocking = Interlocking(run.scenario.network, run.scenario.rules)
    assert not run.run(600).rows
    assert run.cluster.interlocking.state.routes == []
    run.simulation.send([Command(confirm=True)])
    run.run().assert_all_well()


def test_mixed_failures_end_with_all_four_trains_arrived(reference_scenarios):
    run = run_file(reference_scenarios / "mixed-failures.yaml")
    run.assert_all_well()
    assert run.regimes("RE2") == ["authority", "stopping", "on-sight", "signals"]
    assert run.regimes("R4")[-1] == "signals"


def test_trains_keep_to_moving_block_on_a_bad_radio_and_drifting_clocks(bench):
    field = {"radio_loss_share": 0.1, "radio_repeat_share": 0.2, "clock_drift_ppm": 500}
    run = bench.run(convoy(), field=field | {"radio_jitter_s": 1.2}, line=LINE | {"block_m": 5000})
    run.assert_all_well()
    assert min(run.gaps_m("A", "B", 500)) < CLOSE_M


@pytest.mark.parametrize("kind", ["interlocking-down", "centre-down"])
def test_leave_to_pass_the_border_at_speed_lapses_without_the_centres_word(bench, kind):
    line = {"length_m": 6000, "speed_kmh": 60, "block_m": 2000}
    run = bench.run([train("A")], line=line, events=[at(100, kind, for_s=600)])
    run.assert_all_well()
    assert 5900 < run.first("A", lambda row: row.t_s > 100 and row.speed_kmh == 0).front_m < 6000


def test_leave_to_pass_the_border_at_speed_returns_with_the_centre(bench):
    line = {"length_m": 6000, "speed_kmh": 60, "block_m": 2000}
    run = bench.run([train("A")], line=line, events=[at(100, "radio-loss", train="A", for_s=60)])
    assert run.times_of("target-speed-lapsed")
    assert min(row.speed_kmh for row in run.trace("A", 60)) > 55
