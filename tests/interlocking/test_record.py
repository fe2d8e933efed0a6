"""What the interlocking still knows after a restart."""

from robb.interlocking.core import Interlocking
from robb.railway.directives import CANCEL_ROUTE, RELEASE_ROUTE
from tests.interlocking.frame import LAST_S, VIA_MAIN, train_in
from tests.interlocking.layouts import FORK, LADDER


def restart(frame):
    frame.restart()
    frame.repeat()
    frame.wait(LAST_S)


def test_section_that_reports_held_is_still_held_with_its_lock():
    frame = train_in("P1")
    frame.show("L")
    frame.hear(held={"P1": "A"})
    restart(frame)
    restart(frame)
    frame.wait(60)
    assert (frame.occupied, frame.locks["P1"]) == ({"P1", "L"}, "A")
    frame.hear(rear_m={"A": 6080})
    assert (frame.occupied, frame.locks) == ({"L"}, {"P2": "A"})


def test_section_that_nothing_held_is_clear_once_it_has_read_so_since_the_restart():
    frame = train_in("P1")
    frame.show("L")
    frame.wait(5)
    frame.restart()
    frame.repeat()
    frame.wait(5)
    assert "P1" in frame.locks
    frame.wait(LAST_S - 5)
    assert "P1" not in frame.locks


def test_hold_of_a_train_that_is_not_in_the_record_is_dropped():
    frame = train_in("W1")
    saved = frame.core.record()
    saved.distrusted["E1"].trains.append("gone")
    frame.core = Interlocking(frame.network, frame.rules, saved)
    frame.repeat()
    assert "E1" not in frame.occupied


def test_train_under_a_dropout_does_not_vanish():
    frame = train_in("P1")
    frame.show()
    restart(frame)
    frame.wait(60)
    assert ("P1" in frame.occupied, frame.locks["P1"]) == (True, "A")


def test_route_that_was_partly_released_comes_back_as_it_was():
    frame = train_in("X", LADDER, "west link b")
    restart(frame)
    assert (frame.locks, frame.opened) == ({"X": "A", "Q": "A"}, set())


def test_points_that_a_tail_may_foul_stay_locked():
    frame = train_in("S1", FORK, "west spur")
    directions = dict(frame.state.directions)
    restart(frame)
    assert (frame.locks, frame.state.directions) == ({"P": "A"}, directions)


def test_section_that_may_hold_a_part_of_a_train_must_read_clear_for_long_enough():
    frame = train_in("W3")
    saved = frame.core.record()
    saved.left_behind.append("W1")
    frame.core = Interlocking(frame.network, frame.rules, saved)
    frame.repeat()
    assert "W1" in frame.occupied
    frame.wait(LAST_S)
    assert "W1" not in frame.occupied


def test_order_of_trains_comes_back():
    frame = train_in("W3")
    frame.announce("B", VIA_MAIN)
    restart(frame)
    assert frame.order == {"W1": ["A", "B"], "L": ["A"], "E1": ["A"]}


def test_detained_train_is_still_detained():
    frame = train_in("W3")
    order = frame.give(RELEASE_ROUTE, signal="home")
    restart(frame)
    assert (frame.locks, frame.directives) == ({}, [f"{order}/A"])


def test_approach_locking_starts_again():
    frame = train_in("W3", unequipped=True)
    frame.give(CANCEL_ROUTE, signal="home")
    frame.wait(100)
    restart(frame)
    frame.wait(110)
    assert "P1" in frame.locks
    frame.wait(10)
    assert frame.locks == {}
