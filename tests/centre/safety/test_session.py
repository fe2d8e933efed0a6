"""When a train counts as located, tracked, awaited or in danger."""

from math import inf

import pytest

from tests.centre.safety.bench import PIECES, Line


def test_new_session_is_this_centres_own_and_not_silent():
    train = Line().at(100).open("F")
    assert (train.guest, train.silent, train.is_new) == (False, False, True)
    assert (train.heard_s, train.taken_s, train.protection_m) == (100, 100, 105)
    assert not (train.is_located(100))
    assert not (train.is_tracked(100))


def test_report_was_sent_within_its_round_trip():
    train = Line().open("F")
    train.silent = True
    assert train.hear(7, 2, 100) == (98, 100)
    assert (train.stamp_s, train.heard_s, train.silent) == (7, 100, False)
    assert train.hear(8, -0.5, 101) == (101, 101)


@pytest.mark.parametrize(("round_trip_s", "latest_s"), [(4, 101), (2, 102)])
def test_report_that_is_late_by_its_stamp_was_sent_that_much_earlier(round_trip_s, latest_s):
    train = Line().open("F")
    train.hear(7, 0, 100)
    assert train.hear(8, round_trip_s, 104).latest_s == pytest.approx(latest_s, abs=0.01)
    assert train.heard_s == pytest.approx(latest_s, abs=0.01)


@pytest.mark.parametrize(("now_s", "heard"), [(105, True), (105.1, False)])
def test_train_is_located_and_tracked_until_it_is_silent(now_s, heard):
    train = Line().at(100).train("F", 500)
    assert train.is_located(now_s) == train.is_tracked(now_s) == heard


@pytest.mark.parametrize(("now_s", "tracked"), [(110, True), (110.1, False)])
def test_train_is_tracked_until_its_integrity_times_out(now_s, tracked):
    line = Line().at(100)
    train = line.train("F", 500)
    line.at(now_s).report(train, 500, whole=False)
    assert (train.is_located(now_s), train.is_tracked(now_s)) == (True, tracked)


def test_safe_rear_stays_while_a_section_fails_to_show_the_train():
    line = Line()
    train = line.train("F", 500)
    train.witness.missing_from = "A"
    line.report(train, 600, held_m=900)
    assert (train.where.rear_m, train.where.front_m, train.grant.to_m) == (390, 600, 900)


def test_restored_train_is_awaited_until_it_reports_or_is_overdue():
    train = Line().at(100).open("F")
    assert train.is_awaited(105)
    assert not train.is_awaited(105.1)
    train.hear(7, 0, 101)
    assert not train.is_awaited(101)


@pytest.mark.parametrize(
    ("proved_m", "is_new", "guest", "danger"),
    [
        (1999, False, False, True),
        (2000, False, False, False),
        (1999, True, False, False),
        (1999, False, True, False),
    ],
)
def test_own_train_is_in_danger_when_granted_more_than_is_proved(proved_m, is_new, guest, danger):
    train = Line().train("F", 500, held_m=2000, proved_m=proved_m)
    train.is_new, train.guest = is_new, guest
    assert train.is_in_danger == danger


def test_train_that_changes_hands_keeps_only_its_whereabouts():
    train = Line().train("F", 500, held_m=2000, proved_m=2000)
    train.is_new, train.witness.first_into = False, PIECES["A"]
    train.change_hands(True, 50)
    assert (train.guest, train.taken_s, train.is_new) == (True, 50, True)
    assert (train.grant.to_m, train.proof.to_m, train.witness.first_into) == (inf, -inf, None)
    assert train.where.rear_m == 390


def test_contradiction_is_worth_keeping_for_the_next_centre():
    train = Line().train("F", 500)
    before = train.worth_keeping
    train.where.contradict()
    assert train.worth_keeping != before
