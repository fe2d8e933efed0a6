"""A cancelled route's signal goes to stop at once, but its locks go only when that is safe."""

import pytest

from robb.railway.directives import CANCEL_ROUTE, SET_ROUTE
from tests.interlocking.frame import TICK_S, VIA_MAIN, Frame, train_in
from tests.interlocking.layouts import FORK

BOTH = {"P1": "A", "P2": "A"}


def give_up(frame):
    frame.hear(given_up=[cancellation.id for cancellation in frame.state.cancellations])


def called_from_afar(**more):
    frame = train_in("W1", **more)
    frame.give(SET_ROUTE, signal="home", train="A")
    return frame


def test_no_route_is_set_from_a_signal_that_is_held():
    frame = train_in("W1")
    order = frame.give(CANCEL_ROUTE, signal="home")
    frame.drive("A", "W3")
    assert frame.locks == {}
    frame.revoke(order)
    assert frame.locks == BOTH


def test_route_of_an_unequipped_train_that_is_far_off_is_cancelled_at_once():
    frame = called_from_afar(unequipped=True)
    frame.give(CANCEL_ROUTE, signal="home")
    assert (frame.locks, frame.told("route-cancelled")) == ({}, [("home", "A")])


def test_route_of_an_equipped_train_stays_locked_until_the_train_has_given_it_up():
    frame = called_from_afar()
    frame.give(CANCEL_ROUTE, signal="home")
    frame.wait(130)
    frame.hear(given_up=["another"])
    assert frame.locks == {"P1": "A"}
    assert [(c.train, c.at_m, c.secure) for c in frame.state.cancellations] == [("A", 5900, True)]
    give_up(frame)
    assert frame.locks == {}


@pytest.mark.parametrize("unequipped", [False, True])
def test_route_with_a_train_near_is_approach_locked(unequipped):
    frame = train_in("W2", unequipped=unequipped)
    frame.give(CANCEL_ROUTE, signal="home")
    assert "home" not in frame.command().aspects
    give_up(frame)
    frame.wait(120 - TICK_S)
    assert frame.locks == BOTH
    frame.wait(TICK_S)
    assert (frame.locks, frame.order) == ({}, {"W1": ["A"]})
    assert frame.told("route-cancelled") == [("home", "A")]


def test_dropout_under_the_approaching_train_does_not_lift_the_approach_locking():
    frame = train_in("W3", unequipped=True)
    frame.show()
    frame.give(CANCEL_ROUTE, signal="home")
    assert frame.locks == BOTH


def test_each_cancellation_has_its_own_time():
    frame = train_in("W3", unequipped=True)
    frame.give(CANCEL_ROUTE, signal="loop-exit")
    frame.wait(10)
    frame.give(CANCEL_ROUTE, signal="home")
    frame.wait(110)
    assert (frame.locks, frame.order) == ({"P1": "A"}, {"W1": ["A"], "L": ["A"]})
    frame.wait(10)
    assert frame.locks == {}


def test_two_routes_that_are_due_together_are_taken_back_as_one():
    frame = train_in("W3", unequipped=True)
    for signal in "home", "loop-exit":
        frame.give(CANCEL_ROUTE, signal=signal)
    frame.wait(120)
    assert (frame.locks, frame.told("route-cancelled")) == ({}, [("home", "A")])


def test_giving_up_is_news_only_once():
    frame = train_in("W2")
    frame.give(CANCEL_ROUTE, signal="home")
    before = frame.state
    give_up(frame)
    after = frame.state
    give_up(frame)
    assert before is not after
    assert after is frame.state


def test_giving_up_an_earlier_cancellation_does_not_serve_for_a_later():
    frame = called_from_afar()
    order = frame.give(CANCEL_ROUTE, signal="home")
    [earlier] = frame.state.cancellations
    frame.revoke(order)
    assert (frame.opened, list(frame.state.cancellations)) == ({"home"}, [])
    frame.give(CANCEL_ROUTE, signal="home")
    frame.hear(given_up=[earlier.id])
    assert frame.locks == {"P1": "A"}


def test_route_that_its_train_has_entered_is_not_cancelled():
    frame = train_in("W3", unequipped=True)
    frame.give(CANCEL_ROUTE, signal="home")
    frame.occupy("P1")
    frame.wait(130)
    assert (frame.locks, list(frame.state.cancellations)) == (BOTH, [])


def test_train_that_has_drawn_up_to_a_signal_that_is_foul_keeps_the_points():
    frame = train_in("S1", FORK, "spur west", unequipped=True)
    frame.give(CANCEL_ROUTE, signal="spur-home")
    frame.wait(300)
    assert frame.locks == {"P": "A"}


def test_no_route_is_set_beyond_one_that_is_being_cancelled():
    frame = called_from_afar()
    frame.give(CANCEL_ROUTE, signal="home")
    frame.drive("A", "W2")
    assert frame.locks == {"P1": "A"}


def test_call_is_not_ended_by_a_route_that_is_being_cancelled():
    frame = called_from_afar()
    orders = [frame.give(CANCEL_ROUTE, signal="home"), frame.give(SET_ROUTE, signal="home")]
    assert frame.directives == orders


def test_cancelled_route_goes_to_another_train_or_is_set_again():
    frame = train_in("W3", unequipped=True)
    frame.put("B", VIA_MAIN, 6500, "M")
    order = frame.give(CANCEL_ROUTE, signal="home")
    frame.wait(120)
    assert frame.locks == {"P2": "B"}
    frame.revoke(order)
    assert frame.routes == {"home": "A", "main-exit": "B"}


def test_cancelled_entry_route_takes_its_train_out_of_the_order():
    frame = Frame()
    frame.announce(unequipped=True)
    frame.give(CANCEL_ROUTE, signal="entry")
    frame.wait(120)
    assert (frame.order, frame["A"].reach_m) == ({}, 0)
