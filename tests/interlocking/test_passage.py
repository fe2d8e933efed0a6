"""A train runs through a section while the one behind it stays occupied."""

import math

import pytest

from tests.interlocking.frame import LAST_S, TICK_S, Frame, train_in
from tests.interlocking.layouts import FORK


def run_through(frame, section, into):
    frame.occupy(section)
    frame.occupy(into)
    frame.vacate(section)
    frame.wait(LAST_S)


def test_train_has_left_a_stuck_section_once_it_has_run_through_two_beyond():
    frame = train_in("W2", unequipped=True)
    run_through(frame, "W3", "P1")
    assert frame["A"].passed_m == 2000
    run_through(frame, "P1", "L")
    frame.wait(frame.rules.approach_release_s - TICK_S)
    assert "P1" in frame.locks, "it may only have been mimicked, and still be braking"
    frame.wait(TICK_S)
    assert (frame["A"].passed_m, frame.locks) == (6080, {"P2": "A"})
    assert frame.core.record().left_behind == ["W2"]


def mimicked(unequipped=True):
    """A is at the signal, with B behind it, and two circuits fail as if it had gone on."""
    frame = train_in("W3", unequipped=unequipped)
    frame.announce("B")
    frame.drive("B", "W2")
    run_through(frame, "P1", "L")
    return frame


@pytest.mark.parametrize(("unequipped", "passed_m"), [(True, 6080), (False, 4000)])
def test_passage_frees_a_lock_after_the_approach_time_unless_there_may_be_an_authority(
    unequipped, passed_m
):
    frame = mimicked(unequipped)
    frame.wait(frame.rules.approach_release_s)
    assert frame["A"].passed_m == passed_m


def test_train_that_may_hold_an_authority_must_run_through_two_sections_from_the_lock_on():
    frame = mimicked(unequipped=False)
    run_through(frame, "L", "P2")
    frame.wait(frame.rules.approach_release_s)
    assert (frame["A"].passed_m, frame.locks) == (6920, {"P1": "B", "P2": "A"})


def test_train_whose_locks_lag_behind_it_does_not_vanish():
    frame = mimicked(unequipped=False)
    frame.vacate("L")
    frame.wait(60)
    assert ("L" in frame.occupied, frame["A"].passed_m) == (True, 4000)
    frame.occupy("P2")
    frame.wait(60)
    assert "L" not in frame.occupied


def test_occupancy_of_another_train_beyond_does_not_bear_out_a_passage():
    frame = train_in("E1", unequipped=True)
    frame.announce("B", unequipped=True)
    frame.drive("B", "W3")
    frame.announce("C")
    frame.drive("C", "W2")
    run_through(frame, "P1", "L")
    frame.vacate("L")
    frame.wait(2 * frame.rules.approach_release_s)
    assert frame.locks["P1"] == "B"


def test_passage_waits_for_a_lock_that_is_held_only_for_its_clearance_point():
    frame = train_in("S1", FORK, "west spur", unequipped=True)
    run_through(frame, "S2", "S3")
    frame.announce("B", "west spur")
    assert frame["A"].first_lock_m == 3950
    assert frame.locks == {"P": "A"}


@pytest.mark.parametrize(
    "then",
    [
        lambda frame: frame.vacate("L"),
        lambda frame: frame.occupy("P1"),
        lambda frame: frame.hear(rear_m={"A": 5000}),
    ],
    ids=["nothing is beyond", "the train comes in", "the train reports"],
)
def test_passage_frees_no_lock_if_it_proves_false_within_the_approach_time(then):
    frame = mimicked()
    frame.wait(frame.rules.approach_release_s - 30)
    for _ in range(20):
        then(frame)
        frame.wait(3)
    assert (frame["A"].passed_m, frame.locks["P1"]) == (4000, "A")


def test_one_passage_is_enough_where_a_follower_can_be_what_is_behind():
    frame = train_in("W1")
    frame.announce("B")
    frame.drive("B", "W1")
    run_through(frame, "W2", "W3")
    assert (frame["A"].passed_m, frame["B"].passed_m) == (4000, 0)


@pytest.mark.parametrize(("tracks", "passed_m"), [("west main", 1000), ("main west", -math.inf)])
def test_one_passage_is_enough_where_a_train_waits_at_the_same_entry(tracks, passed_m):
    frame = Frame(FORK)
    frame.announce("A", "west spur")
    frame.workings["A"].underway = True
    frame.announce("B", tracks)
    run_through(frame, "W1", "W2")
    assert frame["A"].passed_m == passed_m
    assert frame.core.record().left_behind == []


def test_one_passage_is_not_enough_where_no_train_waits_at_the_entry():
    frame = Frame()
    frame.announce()
    frame.workings["A"].underway = True
    run_through(frame, "W1", "W2")
    assert frame["A"].passed_m == -math.inf


def test_passage_counts_only_if_both_sections_turned_occupied_for_the_train():
    frame = train_in("W1")
    frame.announce("B")
    frame.drive("B", "W1")
    frame.occupy("W3")
    run_through(frame, "W2", "W3")
    assert frame["A"].passed_m == 0


@pytest.mark.parametrize("report", [{"rear_m": {"A": 100}}, {"held": {"W1": "A"}}])
@pytest.mark.parametrize(("age_s", "passed_m"), [(4, 0), (4 + TICK_S, 4000)])
def test_fresh_reports_have_the_last_word_over_a_passage(report, age_s, passed_m):
    frame = train_in("W1")
    frame.announce("B")
    frame.drive("B", "W1")
    frame.occupy("W2")
    frame.occupy("W3")
    frame.vacate("W2")
    frame.wait(LAST_S - age_s)
    frame.hear(**report)
    frame.wait(age_s)
    assert frame["A"].passed_m == passed_m
