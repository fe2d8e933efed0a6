"""A route is set only if every train can then still leave, from where it will really stop."""

import pytest

from robb.interlocking.safety import deadlock
from tests.interlocking.frame import VIA_MAIN, Frame
from tests.interlocking.layouts import FORK, PASSING, passing_loop

WESTWARD = "east loop west"
NO_STOPPING = passing_loop(no_stopping=[{"from_m": 380, "to_m": 420}])


def meet(network, east_m, west_m, drift_mps=0.3, tracks=WESTWARD, **more):
    frame = Frame(network, max_drift_mps=drift_mps)
    frame.announce("E", VIA_MAIN, length_m=east_m, **more)
    frame.announce("W", tracks, length_m=west_m, **more)
    return frame


def both_come_in(frame):
    assert frame.routes["west-in"] == "E"
    return "east-in" in frame.routes


@pytest.mark.parametrize(
    ("network", "keys", "longest_m"),
    [
        (PASSING, {"unequipped": True}, 640),
        (PASSING, {"drift_mps": 0}, 640),
        (PASSING, {}, 540),
        (NO_STOPPING, {}, 270),
        (NO_STOPPING, {"drift_mps": 0}, 270),
        (NO_STOPPING, {"unequipped": True}, 640),
    ],
)
def test_trains_meet_at_a_loop_only_if_one_fits_where_it_will_stop(network, keys, longest_m):
    """There are 700 m in all, or 330 m beyond the zone. The margin is 60 m, and the doubt 100 m."""
    assert both_come_in(meet(network, longest_m, 1000, **keys))
    assert both_come_in(meet(network, 1000, longest_m, **keys))
    assert not both_come_in(meet(network, longest_m + 1, longest_m + 1, **keys))


@pytest.mark.parametrize(("drift_mps", "longest_m"), [(0, 540), (0.3, 340)])
def test_train_that_is_held_short_of_a_zone_needs_room_for_twice_its_doubt(drift_mps, longest_m):
    """Each has 600 m before a zone that is too near to its signal."""
    network = passing_loop(no_stopping=[{"from_m": 650, "to_m": 740}])
    assert both_come_in(meet(network, longest_m, 1000, drift_mps))
    assert not both_come_in(meet(network, longest_m + 1, 1000, drift_mps))


def test_trains_do_not_meet_if_both_want_the_same_track_of_the_loop():
    assert not both_come_in(meet(PASSING, 50, 50, tracks="east main west"))


def test_train_that_was_kept_out_comes_in_once_the_other_has_left():
    frame = meet(PASSING, 1000, 1000)
    frame.drive("E", "E2")
    assert frame.routes == {}
    frame.leave("E")
    frame.settle("east-in:outside")
    assert frame.routes == {"east-in": "W"}


def test_train_is_kept_off_a_branch_that_an_opposing_train_needs():
    frame = Frame(FORK)
    frame.announce("A", "west spur", hold_m=1000)
    frame.announce("B", "spur west")
    frame.announce("C", "main west")
    assert frame.routes == {"west-in": "A", "main-in": "C"}


def test_deadlock_that_is_already_there_does_not_stop_every_route():
    frame = Frame(FORK)
    frame.put("A", "west spur", 500, "W1")
    frame.put("B", "spur west", 500, "S3")
    frame.announce("C", "main west")
    assert frame.routes == {"main-in": "C"}


def test_trains_are_opposed_only_while_one_still_needs_a_stretch_against_the_other():
    frame = meet(PASSING, 50, 50)
    locking = frame.core.locking
    assert deadlock.opposed(locking.movements.values())
    assert deadlock.is_opposed(frame["W"], locking.queues)
    frame.drive("E", "M")
    frame.drive("W", "L")
    assert not deadlock.opposed(locking.movements.values())
    assert not deadlock.is_opposed(frame["W"], locking.queues)


def test_train_in_a_section_that_may_be_foul_goes_before_one_that_it_would_lock_in():
    """S1 cannot clear while B is in it, and C cannot pass P until it has."""
    frame = Frame(FORK)
    frame.announce("A", "spur west")
    frame.drive("A", "S1")
    frame.announce("B", "spur west", hold_m=3900)
    frame.drive("B", "S2")
    frame.drive("B", "S1")
    frame.drive("A", "W1")
    frame.leave("A")
    frame.settle("S1")
    assert frame.core.record().left_behind == ["S1"]
    frame.announce("C", "west main")
    frame.wait(2 * frame.rules.longest_wait_s)
    assert frame.routes == {}
    frame.workings["B"].ClearField("hold_m")
    frame.repeat()
    assert frame.routes == {"spur-home": "B"}
