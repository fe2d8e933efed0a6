"""Rules 1 to 9 of docs/rules.md."""

from dataclasses import replace
from statistics import mean

import pytest
import yaml

from robb import load_scenario
from robb.railway.rules import Rules
from robb.v1.cab_pb2 import BRAKE_RELEASED, CabDisplay
from robb.v1.radio_pb2 import LIMIT_BORDER, LIMIT_HORIZON, LIMIT_SIGNAL, LIMIT_TRAIN, Answer
from tests.support import CLOSE_M, EXAMPLES, LINE, PUBLISHED, Observed, at, convoy, run_file, train

SLOW = train("R1", max_speed_kmh=60)
FAST = train("EC2", 200, "eurocity")
LONG_LINE = LINE | {"length_m": 30_000}


def test_authority_ends_a_protection_distance_behind_the_leaders_safe_rear(bench):
    run = bench.run([SLOW, FAST], rules=PUBLISHED)
    run.assert_all_well()
    protection_m = 200 / 3.6 * 2 + 5
    for row in run.trace("EC2", 300, 800):
        margin_m = run.rows["R1"][row.t_s].rear_m - row.eoa_m - protection_m
        assert 0 < margin_m < 2 * 10.5 + 3 * 60 / 3.6
    _, answer = run.sent(Answer, 500, 502, train="EC2")[0]
    assert (answer.authority.limit, answer.authority.limited_by) == (LIMIT_TRAIN, "R1")


@pytest.mark.parametrize(("kind", "top_kmh"), [("regional", 100), ("high-speed", 300)])
def test_protection_distance_comes_from_the_type_and_not_from_the_booking(bench, kind, top_kmh):
    trains = [SLOW, train("B", 60, kind, max_speed_kmh=80)]
    run = bench.start(trains, events=[at(200, "sudden-stop", train="R1")], rules=PUBLISHED).run(600)
    leader = run.cluster.centre.fleet.sessions["R1"].where
    assert leader.rear_m - run.rows["B"][599].eoa_m == pytest.approx(top_kmh / 3.6 * 2 + 5, abs=1)


def test_steady_gap_is_as_the_docs_derive_it(reference_scenarios):
    scenario = load_scenario(reference_scenarios / "following.yaml")
    run = Observed(replace(scenario, rules=Rules(**PUBLISHED))).run()
    run.assert_all_well()
    speed, fast = 60 / 3.6, 60 / 3.6 + (2 + 10 * 30 / 470) / 3.6
    braking_m = fast**2 / (2 * 0.7 * 0.9 * (0.0075 * 220 + 0.076)) + fast * 1.1 * (2.3 + 0.17 * 16)
    braking_m += speed * (3 + 1.5 * 3.2 + 0.1 * 3.2**2 + 4)
    derived_m = braking_m + (200 / 3.6 * 2 + 5) + 2 * 10.5 + speed * 1.5
    assert derived_m == pytest.approx(612, abs=1)
    assert all(abs(gap_m / derived_m - 1) < 0.1 for gap_m in run.gaps_m("R1", "EC2", 600, 1700))

    one_block = [
        row.rear_m // 3000 == run.rows["R1"][row.t_s].front_m // 3000
        for row in run.trace("EC2", 600, 1700)
    ]
    assert mean(one_block) > 0.6
    assert {display.brake for _, display in run.sent(CabDisplay)} == {BRAKE_RELEASED}


def test_allowing_for_drift_lengthens_the_gap_of_two_trains_by_less_than_a_quarter(
    reference_scenarios,
):
    run = run_file(reference_scenarios / "following.yaml")
    run.assert_all_well()
    assert all(612 * 1.1 < gap_m < 612 * 1.25 for gap_m in run.gaps_m("R1", "EC2", 600, 1700))
    assert {display.brake for _, display in run.sent(CabDisplay)} == {BRAKE_RELEASED}
    protection_m = 200 / 3.6 * 2 + 5
    assert all(
        run.rows["R1"][r.t_s].rear_m - r.eoa_m > protection_m for r in run.trace("EC2", 600, 1700)
    )


def test_authority_ends_at_signal_behind_unequipped_train(bench):
    run = bench.run([SLOW | {"equipped": False}, FAST], line=LONG_LINE)
    run.assert_all_well()
    for row in run.trace("EC2", 0, 1700):
        rear_m = run.rows["R1"][row.t_s].rear_m
        assert row.regime == "authority"
        assert row.eoa_m in (rear_m // 3000 * 3000, (rear_m - 180) // 3000 * 3000)
    limits = {answer.authority.limit for _, answer in run.sent(Answer, 0, 1700)}
    assert limits - {0} == {LIMIT_SIGNAL}


def test_equipped_train_exceeds_160_behind_unequipped_train():
    run = run_file(EXAMPLES / "high-speed.yaml")
    run.assert_all_well()
    assert max(row.speed_kmh for row in run.trace("EC1") if row.front_m < 60_000) < 160.5
    fastest = max(run.trace("HS2", 0, max(run.rows["EC1"])), key=lambda row: row.speed_kmh)
    assert fastest.speed_kmh > 240
    assert fastest.eoa_m % 2500 == 0
    assert 0 <= run.rows["EC1"][fastest.t_s].rear_m - fastest.eoa_m < 2700


@pytest.mark.parametrize("leader_equipped", [True, False])
@pytest.mark.parametrize("aspects", [3, 4])
def test_unequipped_follower_obeys_the_signals(bench, leader_equipped, aspects):
    trains = [SLOW | {"equipped": leader_equipped}, FAST | {"equipped": False}]
    run = bench.run(trains, line=LINE | {"aspects": aspects})
    run.assert_all_well()
    assert run.regimes("EC2") == ["signals"]
    for row in run.trace("EC2", 0, max(run.rows["R1"])):
        assert row.front_m // 3000 < run.rows["R1"][row.t_s].rear_m // 3000


@pytest.mark.parametrize("kind", ["high-speed", "eurocity", "regional", "freight"])
@pytest.mark.parametrize("permille", [0, -20])
@pytest.mark.slow
def test_leader_that_stops_dead_is_never_hit(bench, kind, permille):
    line = LINE | {"gradients": [{"from_m": 0, "permille": permille}]}
    trains = convoy(B={"class": kind}, C={"class": kind})
    run = bench.run(trains, line=line, events=[at(600, "sudden-stop", train="A")], duration_s=1500)
    assert run.outcome.violations == []
    assert run.rows["B"][599].speed_kmh > 50
    assert run.rows["B"][1500].speed_kmh == 0
    assert run.regimes("B") == ["authority"]
    assert 55 < min(run.gaps_m("A", "B")) < 450


def test_train_does_not_brake_for_a_border_at_proceed(bench):
    run = bench.run([train("A")])
    assert all(row.speed_kmh > 99 for row in run.trace("A", 120))
    _, answer = next(a for a in run.sent(Answer) if a[1].HasField("authority"))
    assert (answer.authority.limit, answer.authority.eoa_m) == (LIMIT_BORDER, 15_000)
    assert answer.authority.target_speed_mps == pytest.approx(100 / 3.6)


@pytest.mark.parametrize(
    "cause", [at(0, "section-stuck", section="S5:outside"), at(10, "fallback-down")]
)
def test_train_stops_at_a_border_at_stop(bench, cause):
    run = bench.run([train("A")], events=[cause | {"for_s": 900}])
    run.assert_all_well()
    assert (run.rows["A"][890].speed_kmh, run.rows["A"][890].eoa_m) == (0, 15_000)


def test_authority_ends_at_the_horizon(bench):
    run = bench.start([train("A")], rules={"horizon_m": 5000}).run(30)
    _, answer = next(a for a in run.sent(Answer) if a[1].HasField("authority"))
    assert (answer.authority.limit, answer.authority.eoa_m) == (LIMIT_HORIZON, 6000)


def test_no_train_stands_in_a_no_stopping_zone(bench):
    line = LINE | {"no_stopping": [{"from_m": 4500, "to_m": 4650}]}
    run = bench.run(convoy(), line=line, events=[at(300, "sudden-stop", train="A", for_s=200)])
    run.assert_all_well()
    assert 4500 < run.rows["A"][400].rear_m - 60 < 4750
    assert (run.rows["B"][490].speed_kmh, run.rows["B"][490].eoa_m) == (0, 4500)


def test_follower_enters_an_occupied_block_only_with_proof(bench):
    """A's integrity is unconfirmed as it enters, so nothing shows that it left nothing behind."""
    run = bench.run(convoy(), events=[at(0, "integrity-loss", train="A", for_s=100)])
    run.assert_all_well()
    assert run.rows["A"][min(run.rows["B"])].rear_m > 3000
    assert min(run.gaps_m("A", "B", 600)) < CLOSE_M


def test_every_report_is_answered(bench):
    run = bench.run(convoy())
    assert 0 <= run.outcome.reports - len(run.sent(Answer)) <= 3
    assert len(run.sent(Answer, 100, 200, train="A")) == 100
    assert all(answer.unchanged for _, answer in run.sent(Answer, 100, 200, train="A"))


def test_recorded_train_is_tracked_and_followed(reference_scenarios):
    run = run_file(reference_scenarios / "brussels.yaml")
    run.assert_all_well()
    assert run.regimes("follower") == ["authority"]
    assert run.regimes("recorded") == ["signals", "authority"]
    assert 200 < min(run.gaps_m("recorded", "follower")) < 450


def test_speed_limits_and_a_class_from_the_file_are_supervised(bench):
    line = LINE | {"speeds": [{"from_m": 6000, "kmh": 50}, {"from_m": 7000, "kmh": 160}]}
    unit = yaml.safe_load("""
        {length_m: 200, max_speed_kmh: 160, mass_t: 400, power_kw: 5000, tractive_effort_kn: 300,
         emergency_decelerations: [{from_kmh: 0, mps2: 1.1}], emergency_build_up_s: 3,
         service_decelerations: [{from_kmh: 0, mps2: 0.7}], service_build_up_s: 4}
    """)
    trains = [train("A", kind="unit"), train("B", 300, "unit", equipped=False)]
    run = bench.run(trains, line=line, classes={"unit": unit})
    run.assert_all_well()
    for name in "AB":
        inside = [r.speed_kmh for r in run.trace(name) if r.front_m > 6000 and r.rear_m < 7000]
        assert 45 < max(inside) < 51
        assert max(row.speed_kmh for row in run.trace(name)) > 150


@pytest.mark.parametrize("equipped", [True, False])
@pytest.mark.parametrize(("permille", "block_m"), [(-25, 2000), (-30, 400)])
def test_longest_freight_train_is_held_on_a_steep_fall(bench, equipped, permille, block_m):
    line = LINE | {
        "length_m": 8000,
        "block_m": block_m,
        "gradients": [{"from_m": 0, "permille": permille}],
    }
    trains = [
        train("A", stops=[{"at_m": 5000, "dwell_s": 900}]),
        train("B", 0, "freight", length_m=1500, equipped=equipped),
    ]
    run = bench.run(trains, line=line, duration_s=9000)
    run.assert_all_well()
    assert max(row.speed_kmh for row in run.trace("B")) < 93


def test_follower_closes_up_with_a_second_of_radio_delay_each_way(bench):
    run = bench.run(convoy(), field={"radio_delay_s": 1})
    run.assert_all_well()
    assert run.rows["A"][min(run.rows["B"])].front_m < 1000


@pytest.mark.parametrize(("period_s", "swept"), [(1, False), (3, True)])
def test_leader_that_leaves_has_swept_the_line_if_one_period_could_take_it_out(
    bench, period_s, swept
):
    rules = PUBLISHED | {"report_period_s": period_s, "silence_s": 10}
    sessions = bench.start(convoy(), rules=rules).run(220).cluster.centre.fleet.sessions
    gone, follower = sessions["A"].where, sessions["B"]
    gone.greatest_m = follower.path.length_m + gone.length_m - 3 * gone.speed_mps
    sessions["A"].proof.withdraw()
    gone.leave(220)
    follower.proof.review(follower.where.least_m)
    assert (follower.proof.to_m == follower.path.length_m) == swept


def test_train_that_draws_up_before_the_entry_circuit_sees_it_is_not_contradicted(bench):
    trains = [train("A"), train("B", 1), train("C", 2)]
    run = bench.start(trains, field={"circuit_occupy_s": 1.9}).run(150)
    assert run.times_of("position-contradicted") == []
    assert run.regimes("C") == ["authority"]


def test_short_train_keeps_its_proof_as_its_entry_route_is_released(bench):
    run = bench.start([train("A", length_m=10)], field={"gnss_sigma_m": 4}).run(60)
    assert run.times_of("route-released", subject="S0")
    assert run.times_of("danger") == []
