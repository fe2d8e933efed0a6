"""Clear must last, reports can hold a section, and a train does not vanish."""

import math

import pytest

from robb.railway.directives import REMOVE_TRAIN
from tests.interlocking.frame import LAST_S, TICK_S, UNSEEN_S, VIA_MAIN, Frame, train_in
from tests.interlocking.layouts import LADDER

OUT_OF_TURN = "section-cleared-out-of-turn"


def assert_clears_after(frame, section, seconds):
    frame.wait(seconds - TICK_S)
    assert section in frame.occupied
    assert section in frame.state.clearing
    frame.wait(TICK_S)
    assert section not in frame.occupied
    assert section not in frame.state.clearing


def just_out_of_w1():
    frame = train_in("W1")
    frame.occupy("W2")
    frame.vacate("W1")
    return frame


# Clear must last


@pytest.mark.parametrize("loss_of_shunt_s", [5, 9])
def test_section_is_clear_once_it_has_read_so_for_the_loss_of_shunt_time(loss_of_shunt_s):
    frame = Frame(loss_of_shunt_s=loss_of_shunt_s)
    frame.show("E1")
    assert (frame.state.occupied, frame.state.clearing) == (["E1"], [])
    frame.show()
    assert_clears_after(frame, "E1", loss_of_shunt_s + 0.25)
    assert frame.core.deadline_s == frame.now_s + frame.rules.stale_s


def test_each_section_has_its_own_time():
    frame = Frame()
    frame.show("E1", "E2", "W1")
    for section in "E2", "E1", "W1":
        frame.vacate(section)
        frame.wait(1)
    assert_clears_after(frame, "E2", LAST_S - 3)
    assert_clears_after(frame, "E1", 1)
    assert_clears_after(frame, "W1", 1)


def test_flicker_starts_the_time_again():
    frame = Frame()
    frame.show("E1")
    frame.show()
    frame.wait(5)
    frame.show("E1")
    assert frame.state.clearing == []
    frame.wait(10)
    frame.show()
    assert_clears_after(frame, "E1", LAST_S)


def test_change_that_was_missed_starts_the_time_again_whatever_was_reported():
    frame = just_out_of_w1()
    frame.hear(held={"W1": "A"}, vacated=["W1"])
    frame.wait(3)
    frame.miss_a_change()
    frame.hear(rear_m={"A": 2100})
    assert_clears_after(frame, "W1", LAST_S)


def test_section_outside_an_entry_is_clear_at_once():
    frame = Frame()
    frame.show("entry:outside")
    frame.show()
    assert frame.occupied == set()


def test_rear_moves_on_only_when_clear_has_lasted():
    frame = just_out_of_w1()
    frame.wait(LAST_S - TICK_S)
    assert frame["A"].passed_m == 0
    frame.wait(TICK_S)
    assert frame["A"].passed_m == 2000
    assert frame.told(OUT_OF_TURN) == []


def test_sections_that_a_short_train_leaves_together_clear_together():
    frame = train_in("W3")
    frame.occupy("P1")
    frame.occupy("L")
    frame.settle("L")
    assert (frame.occupied, frame["A"].passed_m) == ({"L"}, 6080)
    assert frame.told(OUT_OF_TURN) == []


def test_clear_must_last_from_when_the_train_is_seen_to_move_on():
    frame = train_in("P1")
    frame.show()
    frame.wait(LAST_S + 1)
    frame.show("L")
    frame.wait(LAST_S - TICK_S)
    assert frame.occupied == {"P1", "L"}
    frame.wait(TICK_S)
    assert frame.occupied == {"L"}


# A train does not vanish


def test_section_stays_occupied_while_its_train_has_not_been_seen_further_on():
    frame = train_in("P1")
    frame.show()
    frame.wait(LAST_S + UNSEEN_S - TICK_S)
    assert frame.told(OUT_OF_TURN) == []
    frame.wait(TICK_S)
    assert [(e.subject, e.warning) for e in frame.events if e.kind == OUT_OF_TURN] == [("P1", True)]
    frame.wait(60)
    assert (frame.occupied, frame.locks["P1"]) == ({"P1"}, "A")
    frame.show("L")
    frame.wait(60)
    assert (frame.occupied, frame.locks["P1"]) == ({"P1", "L"}, "A"), "its tail may be there"
    frame.show("L", "P2")
    assert (frame.occupied, frame.locks) == ({"L", "P2"}, {"P2": "A"})


def test_dispatcher_is_told_once_of_each_dropout():
    frame = train_in("W2")
    for count in 1, 2:
        frame.show()
        frame.wait(15)
        frame.occupy("E2")
        assert len(frame.told(OUT_OF_TURN)) == count
        frame.show("W2")


def test_occupancy_beyond_the_next_section_is_not_taken_for_the_train():
    frame = train_in("W1")
    frame.show("W3")
    frame.wait(30)
    assert (frame.occupied, frame["A"].passed_m) == ({"W1", "W3"}, 0)


def test_occupancy_beyond_a_signal_at_stop_is_not_taken_for_the_train():
    frame = train_in("W3", hold_m=5000)
    frame.show("P1")
    frame.wait(30)
    assert (frame.occupied, frame["A"].passed_m) == ({"W3", "P1"}, 4000)


def test_train_that_has_passed_its_entry_signal_holds_the_first_section_unseen():
    frame = Frame()
    frame.announce()
    frame.workings["A"].underway = True
    frame.repeat()
    assert (frame.occupied, frame["A"].passed_m) == ({"entry:outside"}, -math.inf)
    frame.show()
    assert (frame.occupied, frame["A"].passed_m) == ({"W1"}, 0)
    frame.wait(30)
    assert frame.occupied == {"W1"}


def test_dropout_outside_does_not_move_a_waiting_train_in():
    frame = Frame()
    frame.announce()
    frame.show()
    assert (frame.occupied, frame["A"].passed_m) == (set(), -math.inf)


def test_section_that_the_front_has_left_waits_for_the_next_to_show_it():
    frame = train_in("W1")
    frame.occupy("W2")
    frame.vacate("W2")
    assert_clears_after(frame, "W2", LAST_S + UNSEEN_S)
    assert frame["A"].entered == {1}


def test_last_section_is_clear_once_its_train_has_left_the_area():
    frame = train_in("E2")
    frame.leave("A")
    assert_clears_after(frame, "E2", LAST_S)
    assert frame.occupied == set()


def test_section_is_clear_only_when_every_train_in_it_has_somewhere_else_to_be():
    frame = train_in("W3")
    frame.announce("B", VIA_MAIN)
    frame.drive("B", "W3")
    frame.settle("P1")
    assert "W3" in frame.occupied
    assert frame["B"].passed_m == 4000


def test_train_does_not_vanish_while_the_next_keeps_its_entry_occupied():
    frame = Frame()
    frame.announce("A")
    frame.workings["A"].underway = True
    frame.announce("B")
    frame.occupy("W1")
    frame.vacate("W1")
    frame.wait(60)
    assert (frame["A"].passed_m, "W1" in frame.occupied) == (-math.inf, True)


def test_flicker_of_the_last_section_moves_no_train_on():
    frame = train_in("Q", LADDER, "west link b")
    frame.occupy("B")
    frame.settle("Q")
    assert (frame.occupied, frame["A"].passed_m) == ({"Q"}, 1150)


def test_train_has_not_gone_into_a_section_that_had_long_read_clear():
    frame = train_in("W2")
    frame.announce("B")
    frame.drive("B", "W1")
    frame.hear(held={"W2": "A"})
    frame.vacate("W2")
    frame.wait(30)
    frame.vacate("W1")
    frame.wait(60)
    assert ({"W1", "W2"} <= frame.occupied, frame["B"].passed_m) == (True, 0)


def test_train_that_has_gone_on_from_a_failed_section_does_not_vanish_from_the_next():
    frame = train_in("W1")
    frame.vacate("W1")
    frame.wait(60)
    frame.occupy("W2")
    frame.wait(60)
    frame.vacate("W2")
    frame.wait(60)
    assert frame.occupied == {"W1", "W2"}


# Whose occupancy it is


def test_new_occupancy_is_put_down_to_the_next_train_for_three_silences():
    frame = train_in("W1")
    frame.wait(20)
    frame.occupy("W2")
    frame.wait(15)
    frame.occupy("E2")
    assert frame.state.entrants == {"W2": "A"}
    frame.wait(TICK_S)
    frame.occupy("M")
    assert frame.state.entrants == {}


def test_occupancy_that_the_train_cannot_have_reached_is_not_put_down_to_it():
    frame = train_in("W1")
    frame.occupy("W3")
    assert "W3" not in frame.state.entrants


def test_end_of_a_dropout_is_no_new_occupancy():
    frame = train_in("W2")
    frame.wait(20)
    frame.show()
    frame.show("W2")
    assert frame.state.entrants == {}


def test_section_that_only_reports_held_is_put_down_to_the_train_once_it_shows_it():
    frame = train_in("W1")
    frame.hear(held={"W2": "A"})
    assert "W2" not in frame.state.entrants
    frame.occupy("W2")
    assert frame.state.entrants["W2"] == "A"
    frame.wait(20)
    frame.vacate("W2")
    frame.occupy("W2")
    assert frame.state.entrants == {}


def test_occupancy_is_not_put_down_to_a_train_that_has_been_seen_beyond_it():
    frame = train_in("W1")
    frame.announce("B")
    frame.drive("B", "W1")
    frame.hear(rear_m={"A": 100})
    frame["A"].entered = {1, 3}
    frame.occupy("W3")
    frame.occupy("W2")
    assert "W2" not in frame.state.entrants


# Reports


def test_section_is_clear_at_once_when_a_tracked_train_was_the_last_out():
    frame = just_out_of_w1()
    frame.hear(vacated=["W1"])
    assert (frame.occupied, frame["A"].passed_m) == ({"W2"}, 2000)


def test_report_of_the_last_out_serves_for_one_clearing_only():
    frame = Frame()
    frame.show("E1")
    frame.hear(vacated=["E1"])
    frame.show()
    assert frame.occupied == {"E1"}
    frame.hear(vacated=["E1"])
    assert frame.occupied == set()
    frame.show("E1")
    frame.show()
    assert_clears_after(frame, "E1", LAST_S)


def test_reports_hold_a_section_and_its_lock_until_the_rear_is_beyond_it():
    frame = train_in("P1")
    frame.show("L")
    frame.hear(held={"P1": "A"})
    frame.wait(60)
    frame.hear(rear_m={"A": 6079.5})
    assert (frame.occupied, frame.locks["P1"]) == ({"P1", "L"}, "A")
    assert frame.told(OUT_OF_TURN) == []
    frame.hear(rear_m={"A": 6080})
    assert (frame.occupied, frame.locks) == ({"L"}, {"P2": "A"})


@pytest.mark.parametrize(("length_m", "held"), [(50, "W3 P1"), (180, "W3 P1"), (181, "W3 P1 L")])
def test_sections_that_a_held_train_can_reach_are_held_once_it_has_fallen_silent(length_m, held):
    """P1 is 180 m long."""
    frame = train_in("W3", length_m=length_m)
    frame.show()
    frame.hear(held={"W3": "A"})
    frame.wait(30)
    frame.show("P1", "L")
    frame.show()
    frame.wait(60)
    assert frame.occupied == set(held.split())


def test_hold_ends_when_the_section_reads_occupied_again():
    frame = just_out_of_w1()
    frame.hear(held={"W1": "A"})
    frame.occupy("W1")
    frame.hear(held={"W1": "A"})
    frame.vacate("W1")
    assert_clears_after(frame, "W1", LAST_S)


def test_hold_ends_when_its_train_is_removed():
    frame = just_out_of_w1()
    frame.hear(held={"W1": "A"})
    frame.hear(held={"W1": "A"})
    frame.give(REMOVE_TRAIN, train="A")
    assert all(not held.trains for held in frame.core.record().distrusted.values())
    frame.wait(LAST_S)
    assert frame.occupied == {"W2"}


def test_late_report_holds_nothing_behind_the_rear_or_off_the_path():
    frame = train_in("W1")
    frame.hear(held={"M": "A"})
    frame.drive("A", "W2")
    frame.hear(held={"W1": "A", "E1": "stranger"}, rear_m={"stranger": 100})
    assert frame.occupied == {"W2"}
    frame.hear(held={"W1": "A", "W3": "A"})
    assert frame.occupied == {"W2", "W3"}


def test_reports_hold_a_section_that_has_never_shown_its_train():
    frame = train_in("W1")
    frame.hear(held={"W2": "A"})
    frame.wait(60)
    assert frame.occupied == {"W1", "W2"}


def test_suspicion_counts_only_for_a_section_of_ours_that_reads_clear():
    frame = just_out_of_w1()
    frame.hear()
    state = frame.state
    frame.hear(suspected=["W1", "W2", "nowhere", "entry:outside"])
    assert frame.state is state
    frame.hear(suspected=["W3"])
    assert frame.occupied == {"W1", "W2", "W3"}


def test_suspicion_ends_when_the_section_reads_occupied():
    frame = Frame()
    frame.hear(suspected=["E1"])
    frame.show("E1")
    frame.hear(suspected=["E1"])
    frame.show()
    frame.hear(vacated=["E1"])
    assert frame.occupied == set()


def test_section_that_a_train_may_be_in_is_held_only_while_the_reports_last():
    frame = train_in("W1")
    for _ in range(4):
        frame.hear(suspected=["W2"])
        frame.wait(3)
    assert_clears_after(frame, "W2", frame.rules.stale_s - 3)


def test_report_that_changes_nothing_is_not_answered():
    frame = just_out_of_w1()
    frame.hear(held={"W1": "A"}, vacated=["W1"])
    state = frame.state
    frame.hear(rear_m={"A": 1999}, held={"W1": "A"}, vacated=["W1", "E1"])
    assert frame.state is state


def test_reported_rear_is_not_believed_beyond_the_routes():
    frame = train_in("W1", hold_m=5000)
    frame.hear(rear_m={"A": 9000})
    assert frame["A"].passed_m <= 5900


def test_section_that_holds_the_reported_rear_counts_as_occupied():
    frame = train_in("W1")
    frame.hear(rear_m={"A": 2010})
    frame.wait(30)
    assert frame.occupied == {"W1", "W2"}


# A silence of the field


def test_after_a_silence_a_train_may_be_anywhere_that_its_routes_lead():
    frame = train_in("W2", hold_m=6500)
    frame.fall_silent(10)
    frame.repeat()
    assert frame.occupied == {"W2", "W3", "P1", "L"}
    assert_clears_after(frame, "L", LAST_S)
    assert frame.occupied == {"W2"}


def test_after_a_silence_a_waiting_train_is_still_outside():
    frame = Frame()
    frame.announce()
    frame.fall_silent(10)
    frame.repeat()
    assert frame.occupied == {"entry:outside"}


def test_rear_follows_over_all_the_sections_that_were_left_during_a_restart():
    frame = train_in("W1")
    frame.restart()
    frame.settle("W3")
    assert (frame.occupied, frame["A"].passed_m) == ({"W3"}, 4000)


def test_train_is_found_where_it_has_gone_during_a_silence():
    frame = train_in("W2")
    frame.fall_silent(10)
    frame.settle("E1")
    frame.wait(UNSEEN_S)
    assert (frame.occupied, frame.locks, frame["A"].passed_m) == ({"E1"}, {}, 7100)


@pytest.mark.parametrize(("late_s", "passed_m"), [(-TICK_S, 7100), (0, 4000)])
def test_train_is_looked_for_far_ahead_only_until_it_must_have_shown(late_s, passed_m):
    frame = train_in("W3")
    frame.restart()
    frame.show()
    frame.wait(LAST_S + UNSEEN_S + late_s)
    frame.show("M")
    frame.show("E1")
    assert frame["A"].passed_m == passed_m


def test_occupancy_long_after_a_restart_is_not_taken_for_a_train_far_behind_it():
    frame = train_in("W3")
    frame.restart()
    frame.repeat()
    frame.wait(300)
    frame.occupy("E1")
    assert frame["A"].path.index_of("E1") not in frame["A"].entered


def test_train_is_found_after_a_silence_although_its_section_is_slow_to_show_it():
    frame = train_in("W3")
    frame.fall_silent(10)
    frame.show()
    frame.wait(6)
    frame.show("E1")
    frame.wait(30)
    assert frame.locks == {}


@pytest.mark.parametrize(
    ("read", "entered"),
    [("P1", {"P1"}), ("W3 L", {"W3", "L"}), ("P2", set()), ("M", set())],
)
def test_after_a_silence_an_occupancy_in_its_routes_may_be_the_train(read, entered):
    frame = train_in("W2", hold_m=6500)
    frame.restart()
    frame.show("W2", *read.split())
    frame.wait(LAST_S + UNSEEN_S)
    frame.occupy("E2")
    pieces = frame["A"].path.pieces
    found = {pieces[index].section for index in frame["A"].entered}
    assert found == entered


def test_after_a_silence_an_occupancy_that_can_be_the_leader_is_not_the_follower():
    frame = train_in("W3", hold_m=5000)
    frame.announce("B")
    frame.drive("B", "W1")
    frame.restart()
    frame.repeat()
    frame.wait(LAST_S + UNSEEN_S)
    frame.occupy("E2")
    assert frame["B"].entered == set()


def test_train_that_was_put_on_the_line_is_named_until_its_rear_has_left_its_section():
    frame = train_in("W1")
    frame.put("B", "west main east", 3000, "W2")
    assert frame.state.placed == {"B": "W2"}
    frame.drive("B", "W3")
    assert frame.state.placed == {}


def test_occupancy_that_was_found_after_a_silence_does_not_vanish_either():
    frame = train_in("W1")
    frame.restart()
    frame.show("W1", "W3")
    frame.wait(60)
    frame.show("W1")
    frame.wait(60)
    assert frame.occupied == {"W1", "W3"}


def test_train_that_waited_outside_during_the_silence_is_not_what_was_found():
    frame = train_in("W1")
    frame.restart()
    frame.show("W1", "W2")
    frame.announce("B")
    frame.wait(60)
    assert frame.order["W1"] == ["A", "B"]
    del frame.workings["A"]
    frame.vacate("W1", "W2")
    frame.wait(60)
    assert frame.occupied == frame.read


@pytest.mark.parametrize(
    ("silent_s", "followed", "entrant"),
    [(200, True, None), (200, False, "A"), (10, True, "A"), (None, True, None)],
)
def test_occupancy_is_not_put_down_to_a_train_that_may_have_passed_there_in_a_silence(
    silent_s, followed, entrant
):
    frame = Frame()
    for name, to in [("L", "W3"), ("A", "W1"), ("F", "W1")][: 2 + followed]:
        frame.announce(name)
        frame.drive(name, to)
    if silent_s:
        frame.fall_silent(silent_s)
    else:
        frame.restart()
    frame.repeat()
    frame.wait(60)
    frame.occupy("W2")
    assert frame.state.entrants.get("W2") == entrant
