"""Rules 1 and 13: the interval of the front, and the safe rear."""

from math import inf

import pytest

from robb.centre.safety.whereabouts import Sent, Whereabouts
from robb.railway.rules import Rules
from tests.centre.safety.bench import report


def tell(where, at_s, *fix, lag_s=0, in_doubt=False, **more):
    where.report(report(*fix, **more), Sent(at_s - lag_s, at_s), in_doubt)
    return where


def heard(*fix, at_s=100, **more):
    return tell(Whereabouts(Rules(), 50), at_s, *fix, **more)


def test_train_that_has_not_reported_is_nowhere_and_proves_nothing():
    where = Whereabouts(Rules(), 50)
    assert where.located_s == where.rear_m == where.rear_confirmed_s == -inf
    assert (where.follow_to_m(105), where.wake_m, where.gone_s) == (-inf, inf, inf)
    assert not (where.measured)
    assert not (where.confirmed)
    assert not (where.whole)
    assert not (where.contradicted)
    assert where.least_m == where.greatest_m == where.credit_m == where.lag_s == 0
    assert where.length_m == where.discredited == 0


def test_front_is_within_the_bound_and_the_doubt_on_each_side():
    where = heard(1000, 20, behind_m=30, ahead_m=7, age_s=0.5, lag_s=2)
    assert (where.least_m, where.front_m, where.greatest_m) == (960, 1000, 1017)
    assert (where.located_s, where.lag_s) == (99.5, 2)
    assert (where.rear_m, where.rear_confirmed_s, where.attached_m) == (860, 100, 100)


def test_lost_position_leaves_the_safe_rear_but_no_longer_confirms_it():
    where = tell(heard(1000), 101, None)
    assert (where.located_s, where.rear_confirmed_s, where.rear_m) == (-inf, -inf, 890)


@pytest.mark.parametrize("flaw", [{"whole": False}, {"bridged": True}, {"in_doubt": True}])
def test_safe_rear_moves_only_on_a_measured_report_of_a_whole_train(flaw):
    where = tell(heard(1000), 101, 1020, **flaw)
    assert (where.rear_m, where.rear_confirmed_s, where.discredited) == (890, 100, 0)


def test_parted_train_has_nothing_attached_to_its_front():
    assert heard(1000, whole=False).attached_m == 0


@pytest.mark.parametrize(("behind_m", "rear_m"), [(5, 890), (20, 890), (20.5, 869.5)])
def test_noise_of_two_bounds_does_not_take_the_safe_rear_back_but_more_does(behind_m, rear_m):
    where = tell(heard(1000), 101, 1000, behind_m=behind_m)
    assert (where.rear_m, where.follow_to_m(105)) == (rear_m, rear_m - 105)


def test_unconfirmed_position_discredits_the_earlier_reports():
    where = tell(heard(1000), 101, 1020, unconfirmed=True)
    assert (where.discredited, where.rear_m, where.rear_confirmed_s) == (1, -inf, -inf)
    assert where.wake_m == inf


@pytest.mark.parametrize(("length_m", "discredited"), [(99, 1), (100, 0), (101, 0)])
def test_train_that_has_become_shorter_has_left_something_behind(length_m, discredited):
    assert tell(heard(1000), 101, 1000, length_m=length_m).discredited == discredited


def test_contradicted_train_has_no_safe_rear_until_it_is_vindicated():
    where = heard(1000)
    where.contradict()
    tell(where, 101, 1000)
    assert (where.contradicted, where.discredited, where.rear_m) == (True, 1, -inf)
    where.vindicate()
    tell(where, 102, 500)
    assert (where.discredited, where.rear_m, where.follow_to_m(105)) == (1, 390, 285)


def test_leaving_is_timed():
    where = heard(1000)
    where.leave(101)
    assert where.gone_s == 101


@pytest.mark.parametrize(("credit_m", "short_m"), [(0, 105), (30, 75), (100, 5), (200, 5)])
def test_credit_shortens_the_protection_distance_down_to_that_for_rollback(credit_m, short_m):
    assert heard(1200, behind_m=200, credit_m=credit_m).follow_to_m(105) == 890 - short_m


@pytest.mark.parametrize(
    ("at_m", "least_m", "credit_m"),
    [(959, 960, 20), (960, 960.01, 19.99), (990, 990.01, 0), (2000, 1010, 0)],
)
def test_released_track_raises_the_least_position_and_uses_up_the_credit(at_m, least_m, credit_m):
    where = heard(1000, behind_m=30, credit_m=20)
    where.know_rear_beyond(at_m)
    assert (where.least_m, where.credit_m) == pytest.approx((least_m, credit_m))


def test_train_that_is_first_heard_at_speed_has_a_wake_of_five_seconds():
    where = heard(1000, 20)
    assert where.wake_m == 890 - 5 * 20
    assert tell(where, 103.5, 1070, 20).wake_m == 890 - 1 * 20


@pytest.mark.parametrize(("at_s", "wake_m"), [(105.4, 890), (105.5, 910)])
def test_wake_is_where_the_rear_was_a_second_more_than_the_release_delay_ago(at_s, wake_m):
    where = tell(heard(1000), 101, 1020)
    assert tell(where, at_s, 1100).wake_m == wake_m


def test_wake_is_never_ahead_of_the_safe_rear():
    assert tell(heard(1000), 101, 1000, behind_m=50).wake_m == 840


def test_reach_allows_a_second_and_a_metre_a_second_more_than_is_known():
    assert heard(1000, 20, lag_s=2).reach_m(103) == 1010 + 21 * (3 + 2 + 1)


@pytest.mark.parametrize(
    ("speed_mps", "since_s", "run_m"),
    [
        (13.5, 98, 0),
        (13.5, 97.5, 13 * 0.5 - 1.3 * 0.5**2 / 2),
        (13.5, 94, 13 * 4 - 1.3 * 4**2 / 2),
        (13.5, 0, 13**2 / (2 * 1.3)),
        (0.2, 0, 0),
        (13.5, 102, -(14 * 4 + 1.3 * 4**2 / 2)),
    ],
)
def test_least_run_is_that_of_a_train_that_has_only_just_got_up_to_speed(speed_mps, since_s, run_m):
    assert heard(1000, speed_mps, lag_s=2).least_run_m(since_s) == pytest.approx(run_m)


@pytest.mark.parametrize(
    ("since_s", "top_mps"), [(104, 0), (103, 10), (102, 10), (101, 30), (100, 30), (99, 50)]
)
def test_most_run_is_at_the_highest_speed_since_or_else_at_the_trains_top(since_s, top_mps):
    where = tell(tell(heard(1000, 30), 102, 1040, 10), 104, 1050, 0)
    assert where.most_run_m(since_s) == (top_mps + 0.5) * (104 - since_s)
    assert where.most_run_m(105) == 0


def test_standing_train_has_run_no_more_than_its_speed_error():
    assert tell(heard(1000), 104, 1000).most_run_m(100) == 0.5 * 4


@pytest.mark.parametrize(("at_s", "top_mps"), [(121.5, 10), (122, 50)])
def test_speeds_are_kept_for_four_silences(at_s, top_mps):
    where = tell(tell(heard(1000, 10), 102, 1020, 10), at_s, 1200, 10)
    assert where.most_run_m(101) == (top_mps + 0.5) * (at_s - 101)


def test_position_older_than_all_that_is_kept_is_still_taken():
    assert tell(heard(1000, 10), 200, 2000, 10).most_run_m(199) == 10.5
