import pytest

from robb.onboard.positioning.locator import Locator
from robb.railway.fix import Fix
from robb.railway.rules import Rules
from robb.v1.radio_pb2 import PositionReport
from tests.support import at, convoy, train


@pytest.fixture
def running(bench):
    """A locator that has followed a train to 1,200 m at 20 m/s, and a way to give it fixes."""
    path = bench.load([train("A")]).trains[0].path
    locator = Locator(path, Rules())

    def fix(time_s, at_m, late_s=0.0, **more):
        locator.update(Fix(time_s, *path.alignment.point_at(at_m)[:2], **more), time_s + late_s)
        return locator.estimate(time_s + late_s)

    assert fix(0, 1000) is None
    for second in range(1, 11):
        fix(second, 1000 + 20 * second)
    return locator, fix


def test_speed_comes_from_the_fixes_and_the_bound_from_their_error(running):
    _, fix = running
    assert fix(11, 1220)[:3] == pytest.approx((1220, 3 + 5 * 2, 20))
    assert fix(12, 1240, sigma_m=0.2).bound_m == pytest.approx(3 + 5 * 0.2)


@pytest.mark.parametrize("jump_m", [20, 100, -20, -100])
def test_jump_widens_the_bound_to_cover_both_sides_until_it_is_undone(running, jump_m):
    _, fix = running
    for second in range(11, 100):
        true_m = 1000 + 20 * second
        estimate = fix(second, true_m + jump_m)
        assert estimate.front_m == pytest.approx(true_m + jump_m / 2)
        assert estimate.bound_m == pytest.approx(13 + abs(jump_m) / 2)
    assert fix(100, 3000)[:3] == pytest.approx((3000, 13, 20))


def test_position_is_lost_after_a_jump_too_large_to_cover(running):
    _, fix = running
    estimates = [fix(second, 1500 + 20 * second) for second in range(11, 200)]
    assert all(
        abs(e.front_m - 1000 - 20 * (11 + i)) < e.bound_m
        for i, e in enumerate(estimates[:9])
        if e and e.bridged
    )
    assert not any(estimates[10:])


def test_dead_stop_is_covered_at_once_and_then_believed(running):
    _, fix = running
    first = fix(11, 1200)
    assert first.front_m - first.bound_m == pytest.approx(1200 - 13)
    assert fix(12, 1200)[:3] == pytest.approx((1200, 13, 0))


@pytest.mark.parametrize("drift_mps", [3, -3, -20], ids=["ahead", "behind", "frozen"])
def test_odometer_shows_a_drift_along_the_track(bench, drift_mps):
    path = bench.load([train("A")]).trains[0].path
    locator, believed = Locator(path, Rules()), []
    for second in range(75):
        true_m = 1000 + 20 * second
        locator.read_odometer(true_m, second)
        seen_m = true_m + drift_mps * max(second - 50, 0)
        believed.append(locator.update(Fix(second, *path.alignment.point_at(seen_m)[:2]), second))
    assert all(believed[1:51])
    assert not any(believed[70:])
    estimate = locator.estimate(74)
    assert abs(estimate.front_m - true_m) < estimate.bound_m


def test_antenna_behind_the_front_is_allowed_for(bench):
    run = bench.start([train("A", kind="eurocity", antenna_m=300), train("B", 60)]).run()
    run.assert_all_well()
    now_s, report = run.sent(PositionReport, 200, 200.5, train="A")[0]
    assert report.position.front_m == pytest.approx(run.rows["A"][now_s].front_m, abs=10)


def test_late_fix_is_taken_for_what_it_is(running):
    _, fix = running
    assert fix(11, 1220, late_s=1).furthest_fix_m == pytest.approx(1220 + 13 + 20, abs=0.1)


def test_position_is_lost_after_ten_seconds_and_needs_two_fixes_to_return(running):
    locator, fix = running
    assert locator.estimate(19).bound_m < 100
    assert locator.estimate(20.1) is None
    assert fix(30, 1500) is None
    assert fix(31, 1510).front_m == pytest.approx(1510)


def test_stray_measured_fixes_among_dead_reckoned_ones_do_not_keep_the_position(running):
    _, fix = running
    estimates = {t: fix(t, 1000 + 20 * t, usable=t % 4 == 0 or t > 60) for t in range(11, 70)}
    assert [t for t, estimate in estimates.items() if estimate is None] == list(range(20, 65))


@pytest.mark.parametrize("odometry", [True, False])
def test_true_front_lies_within_every_reported_bound(bench, odometry):
    events = [at(at_s, "gnss-loss", train="B", for_s=8) for at_s in range(40, 900, 37)]
    run = bench.run(convoy(B={"odometry": odometry}), events=events, field={"gnss_sigma_m": 3})
    checked = 0
    for now_s, report in run.sent(PositionReport, 80, 800, train="B"):
        if report.HasField("position"):
            fixed_s = now_s - report.position.age_s
            before, after = (run.rows["B"][int(fixed_s) + i].front_m for i in (0, 1))
            true_m = before + (after - before) * (fixed_s % 1)
            assert abs(report.position.front_m - true_m) <= report.position.bound_m
            checked += 1
    assert checked > 600


def test_balises_in_a_gap_do_not_vouch_for_fixes_that_have_drifted(running):
    """The fixes gain 0.3 m/s, and are away from 410 to 470 s."""
    locator, fix = running
    locator.doubt.vouch(15, 15)
    for second in range(11, 411):
        fix(second, 1000 + 20 * second + 0.3 * (second - 10))
    for second in range(411, 470):
        locator.read_odometer(20 * second, second)
        if second in (420, 421):
            locator.read_balise(1000 + 20 * second, second)
    assert locator.estimate(470 + 60) is None
    for second in range(531, 545):
        estimate = fix(second, 1000 + 20 * second + 0.3 * (second - 10))
    assert estimate.least_front_m <= 1000 + 20 * second <= estimate.furthest_front_m
