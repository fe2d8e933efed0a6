"""The dispatcher's way out: `release-route`, `move-points` and `remove-train`."""

import pytest

from robb.railway.directives import (
    MOVE_POINTS,
    ON_SIGHT,
    RELEASE_ROUTE,
    REMOVE_TRAIN,
    SET_ROUTE,
    SHUNT,
)
from robb.v1.field_pb2 import ASPECT_SHUNT, ASPECT_SUBSTITUTE
from tests.interlocking.frame import LAST_S, VIA_MAIN, Frame, train_in, working
from tests.interlocking.layouts import FORK, LADDER

BOTH = {"P1": "A", "P2": "A"}
NOT_SEEN = "train A has not been seen beyond the route's points"
SAY_WHICH = "train A may be in the route; say if it is short of the signal or past the points"
SAY_IF_PAST = "train A has passed the signal; say if it has passed the points too"

# release-route


def standing(section, *also_occupied):
    frame = train_in(section)
    for other in also_occupied:
        frame.occupy(other)
    return frame


@pytest.mark.parametrize(
    ("sections", "order", "cause"),
    [
        ("W3", {"signal": "main-exit"}, "no route is set from it"),
        ("W3", {"passed": True}, NOT_SEEN),
        ("W2 L", {"passed": True}, NOT_SEEN),
        ("W3 P1", {"passed": True}, NOT_SEEN),
        ("P1", {}, SAY_IF_PAST),
        ("P1 L", {}, SAY_IF_PAST),
        ("W3 P1", {}, SAY_WHICH),
        ("P1", {"passed": False}, "train A has passed the signal"),
        ("P1 L", {"passed": False}, "train A has passed the signal"),
        ("W3 P1 L", {}, SAY_WHICH),
    ],
)
def test_release_is_refused_if_the_circuits_say_otherwise_or_cannot_say(sections, order, cause):
    frame, order = standing(*sections.split()), {"signal": "home", **order}
    frame.give(RELEASE_ROUTE, **order)
    assert frame.told("release-refused") == [(order["signal"], cause)]
    assert (frame.locks, frame.directives) == (BOTH, [])


def test_entry_route_is_not_taken_back_from_a_train_that_is_underway():
    frame = Frame()
    frame.announce()
    frame.workings["A"].underway = True
    frame.repeat()
    frame.give(RELEASE_ROUTE, signal="entry", passed=False)
    assert frame.told("release-refused") == [("entry", "train A has passed the signal")]


@pytest.mark.parametrize(
    ("sections", "order"),
    [("W3", {}), ("W2 L", {}), ("W3 P1", {"passed": False}), ("W3 P1 L", {"passed": False})],
)
def test_release_short_of_the_signal_frees_the_routes_and_detains_the_train(sections, order):
    frame = standing(*sections.split())
    order_id = frame.give(RELEASE_ROUTE, signal="home", **order)
    assert frame.told("route-released-by-order") == [("home", "A")]
    [detention] = frame.state.directives.active
    assert (detention.id, detention.kind, detention.train) == (f"{order_id}/A", RELEASE_ROUTE, "A")
    frame.settle(sections.split()[0])
    frame.wait(30)
    assert (frame.locks, frame.order) == ({}, {"W1": ["A"]})


def test_occupancy_in_a_released_route_is_no_longer_taken_for_its_train():
    frame = standing("W3", "P1")
    frame.give(RELEASE_ROUTE, signal="home", passed=False)
    assert frame["A"].entered == {frame["A"].path.index_of("W3")}


@pytest.mark.parametrize("sections", ["W3 P1 L", "P1 L"])
def test_release_past_the_points_frees_them_and_does_not_detain_the_train(sections):
    frame = standing(*sections.split())
    frame.give(RELEASE_ROUTE, signal="home", passed=True)
    assert (frame.locks, frame.directives, frame["A"].passed_m) == ({"P2": "A"}, [], 6080)
    assert frame.told("route-released-by-order") == [("home", "A")]


def test_release_does_not_open_a_route_past_a_tail_that_nobody_has_said_is_clear():
    frame = train_in("S1", FORK, "west spur")
    frame.announce("B", "west main")
    frame.drive("B", "W3")
    frame.give(RELEASE_ROUTE, signal="west-home")
    assert (frame.told("release-refused"), frame.locks) == (
        [("west-home", SAY_IF_PAST)],
        {"P": "A"},
    )
    frame.give(RELEASE_ROUTE, signal="west-home", passed=True)
    assert frame.locks == {"P": "B"}


def test_release_does_not_open_a_route_past_a_train_that_has_drawn_up_to_a_foul_signal():
    frame = train_in("S1", FORK, "spur west")
    frame.announce("B", "main west")
    frame.drive("B", "M1")
    frame.give(RELEASE_ROUTE, signal="spur-home")
    assert frame.locks.get("P") != "B"


def two_on_a_ladder():
    """A is on the second points, and B has its route over the first."""
    frame = train_in("Q", LADDER, "west link b")
    frame.announce("B", "west a")
    frame.drive("B", "W")
    assert frame.locks == {"P": "B", "Q": "A"}
    return frame


@pytest.mark.parametrize(
    ("order", "locks"),
    [({}, {"Q": "A"}), ({"passed": False}, {"Q": "A"}), ({"passed": True}, {"P": "B"})],
)
def test_release_is_for_the_train_that_fits_what_the_dispatcher_says(order, locks):
    frame = two_on_a_ladder()
    frame.occupy("B")
    frame.give(RELEASE_ROUTE, signal="home", **order)
    assert frame.locks == locks


def test_release_is_refused_if_two_trains_fit():
    frame = two_on_a_ladder()
    frame.occupy("B", "P", "A")
    frame.give(RELEASE_ROUTE, signal="home", passed=True)
    assert frame.told("release-refused") == [("home", "it may be meant for A or B")]
    assert frame.locks == {"P": "B", "Q": "A"}


def detained():
    frame = train_in("W3")
    return frame, frame.give(RELEASE_ROUTE, signal="home") + "/A"


def test_detained_train_has_leave_when_the_detention_is_revoked():
    frame, detention = detained()
    frame.revoke(detention)
    assert (frame.locks, frame.directives) == (BOTH, [])


@pytest.mark.parametrize("kind", [SET_ROUTE, ON_SIGHT, SHUNT])
def test_detained_train_has_leave_when_an_order_names_it_and_its_route_is_set(kind):
    frame, detention = detained()
    frame.give(kind, signal="home", train="A")
    assert frame.routes["home"] == "A"
    assert detention not in frame.directives


@pytest.mark.parametrize(("signal", "train"), [("home", ""), ("home", "B"), ("loop-exit", "A")])
def test_order_for_another_train_or_signal_is_no_leave(signal, train):
    frame, detention = detained()
    frame.give(SET_ROUTE, signal=signal, train=train)
    assert frame.locks == {}
    assert detention in frame.directives


def test_detention_lasts_until_the_route_can_be_set():
    frame, detention = detained()
    frame.occupy("P1")
    frame.give(SET_ROUTE, signal="home", train="A")
    assert detention in frame.directives
    frame.settle("W3")
    assert frame.directives == []


# move-points, and leave on sight


def stuck_junction():
    """Points 1 lie for the main line, and A wants the loop."""
    frame = train_in("W1", hold_m=6500)
    frame.occupy("P1")
    frame.drive("A", "W3")
    return frame


def aspect_at_home(frame):
    return frame.command(aspect=None).aspects.get("home")


def test_points_in_an_occupied_section_move_by_order_until_they_are_detected():
    frame = stuck_junction()
    frame.obedient = False
    order = frame.give(MOVE_POINTS, points="1", track="loop")
    assert (frame.command().points, frame.directives) == ({"1": 1}, [order])
    frame.points["1"] = 1
    frame.repeat()
    assert (frame.command().points, frame.directives, frame.locks) == ({}, [], {})


@pytest.mark.parametrize("sections", ["W3", "P1"])
def test_points_are_not_moved_out_of_a_route(sections):
    frame = standing(sections)
    order = frame.give(MOVE_POINTS, points="1", track="main")
    assert frame.told("move-refused") == [("1", "they are locked the other way for train A")]
    assert list(frame.state.directives.ended) == [order, f"{order}/refused"]
    frame.leave("A")
    assert (frame.points["1"], frame.directives) == (1, [])


@pytest.mark.parametrize(("track", "locks"), [("main", {}), ("loop", {"P1": "A"})])
def test_no_route_is_set_against_points_that_are_being_moved(track, locks):
    frame = train_in("W1", hold_m=6500)
    frame.obedient, frame.points = False, {}
    frame.repeat()
    frame.give(MOVE_POINTS, points="1", track=track)
    frame.drive("A", "W2")
    assert frame.locks == locks


@pytest.mark.parametrize(("kind", "aspect"), [(ON_SIGHT, ASPECT_SUBSTITUTE), (SHUNT, ASPECT_SHUNT)])
def test_leave_sets_a_route_over_an_occupied_junction_only_as_its_points_lie(kind, aspect):
    frame = stuck_junction()
    frame.give(kind, signal="home", train="A")
    assert (frame.locks, aspect_at_home(frame)) == ({}, None)
    frame.give(MOVE_POINTS, points="1", track="loop")
    assert (frame.locks, aspect_at_home(frame)) == ({"P1": "A"}, aspect)


def test_leave_on_sight_sets_a_route_over_occupied_track_between_two_junctions():
    frame = Frame(LADDER)
    frame.show("X")
    frame.announce("A", "west link b")
    frame.give(ON_SIGHT, signal="home", train="A")
    assert frame.locks == dict.fromkeys("PXQ", "A")


def test_leave_on_sight_ends_when_the_rear_has_passed_the_signal():
    frame = train_in("W3")
    orders = [frame.give(ON_SIGHT, signal="home", train=name) for name in "AB"]
    frame.occupy("P1")
    assert frame.directives == orders
    frame.settle("P1")
    assert frame.directives == orders[1:]


def test_sz_leads_over_undetected_points_only_while_they_are_clamped_the_right_way():
    frame = stuck_junction()
    frame.obedient, frame.points = False, {}
    frame.repeat()
    frame.give(ON_SIGHT, signal="home", train="A")
    wrong = frame.give(MOVE_POINTS, points="1", track="main")
    assert (frame.locks, aspect_at_home(frame)) == ({}, None)
    frame.revoke(wrong)
    right = frame.give(MOVE_POINTS, points="1", track="loop")
    assert (frame.locks, aspect_at_home(frame)) == ({"P1": "A"}, ASPECT_SUBSTITUTE)
    assert frame.routes == {}
    frame.revoke(right)
    assert aspect_at_home(frame) is None


def test_detection_counts_for_more_than_the_dispatchers_word():
    frame = stuck_junction()
    frame.obedient = False
    frame.give(MOVE_POINTS, points="1", track="loop")
    frame.give(ON_SIGHT, signal="home", train="A")
    assert (frame.locks, aspect_at_home(frame)) == ({}, None)


def test_leave_on_sight_takes_no_junction_from_another_train():
    frame = train_in("W3")
    frame.put("B", VIA_MAIN, 6500, "M")
    frame.give(ON_SIGHT, signal="main-exit", train="B")
    assert frame.locks == BOTH
    assert "main-exit" not in frame.command(aspect=None).aspects


# remove-train


def test_removed_train_frees_its_locks_but_its_section_must_still_clear():
    frame = train_in("P1")
    frame.give(REMOVE_TRAIN, train="A")
    assert (frame.locks, frame.order, frame.occupied) == ({}, {}, {"P1"})
    assert frame.told("train-removed") == [("A", "")]
    frame.show()
    frame.wait(3 * LAST_S)
    assert frame.occupied == set()


def test_removal_ends_the_trains_orders_and_lasts_until_the_describer_has_dropped_it():
    frame, _ = detained()
    order = frame.give(REMOVE_TRAIN, train="A")
    frame.show()
    assert (frame.directives, frame.state.trains) == ([order], [])
    del frame.workings["A"]
    frame.repeat()
    assert frame.directives == []


def test_removing_an_unknown_train_lets_routes_be_set_again():
    frame = Frame()
    frame.workings["X"] = working("X", underway=True)
    frame.announce()
    assert frame.routes == {}
    frame.give(REMOVE_TRAIN, train="X")
    assert frame.routes == {"entry": "A"}
