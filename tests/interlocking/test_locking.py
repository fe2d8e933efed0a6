"""Setting and releasing routes, clearance points, directions, and the order of trains."""

import math

import pytest

from robb.railway.directives import BLOCK, CANCEL_ROUTE, ON_SIGHT, SET_ROUTE
from robb.railway.track.path import Path
from tests.interlocking.frame import LAST_S, VIA_LOOP, VIA_MAIN, Frame, train_in
from tests.interlocking.layouts import FORK, LADDER, LOOP, PASSING, SINGLE, fork

ZONED = fork(no_stopping=[{"from_m": 3700, "to_m": 3900}])

# Setting


def test_route_is_set_when_its_train_comes_near():
    frame = train_in("W1")
    assert frame.locks == {}
    frame.occupy("W2")
    assert frame.locks == {"P1": "A", "P2": "A"}
    assert frame.told("route-set") == [("entry", "A"), ("home", "A"), ("loop-exit", "A")]


def test_occupancy_behind_a_train_does_not_call_its_route():
    frame = train_in("W3", hold_m=5000)
    frame.show("W2")
    frame.workings["A"].ClearField("hold_m")
    frame.repeat()
    assert frame.locks == {}


@pytest.mark.parametrize(("hold_m", "locks"), [(5900, {}), (5900.5, {"P1": "A"})])
def test_no_route_is_set_from_a_signal_at_or_beyond_a_stop(hold_m, locks):
    assert train_in("W3", hold_m=hold_m).locks == locks


@pytest.mark.parametrize(("unequipped", "locks"), [(False, {"P": "A"}), (True, {})])
def test_route_is_called_earlier_for_a_train_that_a_no_stopping_zone_would_hold(unequipped, locks):
    frame = Frame(ZONED)
    frame.announce("A", "west main", unequipped=unequipped)
    assert frame.locks == {}
    frame.drive("A", "W1")
    assert frame.locks == locks


@pytest.mark.parametrize(("hold_m", "locks"), [(3699.5, {}), (3700, {"P": "A"})])
def test_route_is_set_for_a_train_that_a_no_stopping_zone_keeps_from_its_stop(hold_m, locks):
    assert train_in("W3", ZONED, "west main", hold_m=hold_m).locks == locks


@pytest.mark.parametrize(("train", "locks"), [("A", {"P1": "A"}), ("", {"P1": "A"}), ("B", {})])
def test_dispatcher_may_call_a_route_early_and_the_call_ends_once_it_is_set(train, locks):
    frame = train_in("W1", hold_m=5000)
    order = frame.give(SET_ROUTE, signal="home", train=train)
    assert frame.locks == locks
    assert frame.directives == ([] if locks else [order])


def test_call_is_not_ended_by_another_route_or_by_that_of_another_train():
    frame = train_in("W3")
    orders = [
        frame.give(SET_ROUTE, signal="main-exit", train="A"),
        frame.give(SET_ROUTE, signal="home", train="B"),
    ]
    assert frame.directives == orders


@pytest.mark.parametrize("section", ["P", "X", "Q"])
def test_route_waits_until_every_section_up_to_its_last_junction_is_clear(section):
    frame = Frame(LADDER)
    frame.show(section, "B")
    frame.announce("A", "west link b")
    frame.vacate(section)
    assert frame.locks == {}
    frame.wait(LAST_S)
    assert frame.locks == dict.fromkeys("PXQ", "A")


def test_no_route_is_set_into_blocked_track():
    frame = train_in("W1")
    order = frame.give(BLOCK, spans=[{"track": "loop", "from_m": 400, "to_m": 500}])
    frame.drive("A", "W2")
    assert frame.locks == {}
    frame.revoke(order)
    assert frame.routes["home"] == "A"


def test_junction_is_locked_for_one_train_at_a_time():
    frame = Frame()
    frame.put("A", VIA_LOOP, 6500, "L")
    frame.put("B", VIA_MAIN, 6500, "M")
    assert frame.locks == {"P2": "A"}
    frame.drive("A", "E1")
    assert frame.locks == {"P2": "B"}


# Release


def test_route_is_released_section_by_section():
    frame = train_in("P", LADDER, "west link b")
    assert frame.state.released_m == [0]
    for section, locked, released_m in ("X", "XQ", 1050), ("Q", "Q", 1150), ("B", "", 1250):
        assert frame.told("route-released") == [("in", "A")]
        frame.drive("A", section)
        assert frame.locks == dict.fromkeys(locked, "A")
        assert frame.state.released_m == [released_m]
    assert frame.told("route-released") == [("in", "A"), ("home", "A")]
    assert frame.routes == {}


def test_entry_route_is_released_only_when_the_rear_is_inside():
    frame = Frame()
    frame.announce()
    frame.workings["A"].underway = True
    frame.occupy("W1")
    assert (frame.routes, frame.state.released_m) == ({"entry": "A"}, [-math.inf])
    frame.show("W1")
    assert frame.routes == {}


def test_train_that_leaves_the_area_frees_all_that_it_held():
    frame = train_in("W3")
    frame.leave("A")
    assert (frame.locks, frame.order, frame.state.trains) == ({}, {}, [])


# Clearance points


def tail_past_the_junction_section():
    frame = train_in("S1", FORK, "west spur")
    frame.announce("B", "west main")
    frame.drive("B", "W3")
    return frame


def test_points_stay_locked_until_the_reported_rear_is_at_the_clearance_point():
    frame = tail_past_the_junction_section()
    frame.hear(rear_m={"A": 4039.5})
    assert "P" not in frame.occupied
    assert frame.locks == {"P": "A"}
    frame.hear(rear_m={"A": 4040})
    assert frame.locks == {"P": "B"}


def test_without_reports_points_stay_locked_until_the_section_that_fouls_them_is_clear():
    frame = tail_past_the_junction_section()
    frame.wait(60)
    assert frame.locks == {"P": "A"}
    frame.drive("A", "S2")
    assert frame.locks == {"P": "B"}


@pytest.mark.parametrize(("section", "free"), [("S1", False), ("S2", True), ("M1", True)])
def test_no_route_is_set_while_an_unknown_vehicle_may_be_foul_on_the_other_branch(section, free):
    frame = Frame(FORK)
    frame.put("A", "west main", 5000, "M1")
    frame.leave("A")
    frame.wait(LAST_S)
    frame.occupy(section)
    frame.announce("B", "west main")
    frame.drive("B", "W3")
    assert ("P" in frame.locks) is free


def test_known_train_that_waits_short_of_the_clearance_point_does_not_foul():
    frame = train_in("S1", FORK, "spur west", hold_m=3000)
    frame.announce("B", "main west")
    frame.drive("B", "M1")
    assert frame.locks == {"P": "B"}


def test_known_train_that_is_drawing_into_the_section_before_the_points_does_not_foul():
    frame = train_in("S2", FORK, "spur west", hold_m=3000)
    frame.occupy("S1")
    frame.put("B", "main west", 3000, "M1")
    assert frame.locks == {"P": "B"}


def test_train_that_is_still_far_off_does_not_explain_an_occupancy_that_fouls():
    frame = train_in("S3", FORK, "spur west", hold_m=3000)
    frame.occupy("S1")
    frame.announce("B", "main west")
    frame.drive("B", "M1")
    assert frame.locks == {}


def test_part_that_a_train_may_have_left_behind_fouls_until_its_section_has_been_clear():
    frame = train_in("S1", FORK, "spur west", unequipped=True)
    for sections in "S1 P", "S1 P W3", "S1 W3", "S1 W3 W2", "S1 W2":
        frame.settle(*sections.split())
    frame.wait(frame.rules.approach_release_s)
    frame.put("B", "spur west", 1500, "S2", hold_m=3000)
    frame.put("C", "main west", 3000, "M1")
    assert frame.locks == {}
    frame.restart()
    frame.vacate("S1")
    frame.occupy("S1")
    frame.wait(30)
    assert frame.locks == {}
    frame.vacate("S1")
    frame.wait(30)
    assert (frame.locks, frame.core.record().left_behind) == ({"P": "C"}, [])


def test_part_that_is_left_behind_by_a_train_that_leaves_the_area_still_fouls():
    frame = train_in("S1", FORK, "spur west")
    frame.occupy("P", "W3")
    frame.vacate("P")
    del frame.workings["A"]
    frame.settle("S1")
    frame.put("B", "spur west", 1500, "S2", hold_m=3000)
    frame.put("C", "main west", 3000, "M1")
    frame.wait(30)
    assert (frame.locks, frame.core.record().left_behind) == ({}, ["S1"])
    frame.vacate("S1")
    frame.wait(30)
    assert frame.locks == {"P": "C"}


# Direction


def test_one_way_track_is_locked_in_its_direction_from_the_start():
    frame = Frame()
    frame.show("W1")
    assert frame.state.directions == dict.fromkeys(LOOP.stretches, 1)
    frame.announce()
    assert frame.routes == {"entry": "A"}


def test_stretch_turns_only_when_it_is_empty_and_clear_has_lasted():
    frame = Frame(SINGLE)
    frame.announce("E", "single")
    frame.announce("W", "single", reverse=True)
    assert (frame.routes, frame.state.directions) == ({"west-in": "E"}, {"S1": 1})
    frame.drive("E", "S3")
    frame.leave("E")
    assert (frame.routes, frame.state.directions) == ({}, {"S1": 1})
    frame.wait(LAST_S)
    assert (frame.routes, frame.state.directions) == ({"east-in": "W"}, {"S1": -1})


def test_leave_on_sight_turns_a_stretch_over_an_occupancy_but_not_against_a_train():
    frame = Frame(SINGLE)
    frame.show("S2")
    frame.announce("E", "single")
    frame.announce("W", "single", reverse=True)
    assert frame.routes == {}
    frame.give(ON_SIGHT, signal="west-in", train="E")
    frame.give(ON_SIGHT, signal="east-in", train="W")
    assert frame.routes == {"west-in": "E"}


def test_junction_has_no_direction():
    frame = train_in("W3", FORK, "west main")
    assert frame.state.directions == {"W1": 1, "M1": 1}
    frame = Frame(FORK)
    frame.put("A", "west main", 4005, "P")
    assert frame.state.directions == {"M1": 1}


# The order of trains


def test_trains_enter_in_the_order_in_which_they_came():
    frame = Frame()
    for name in "CAB":
        frame.announce(name)
    frame.give(SET_ROUTE, signal="entry", train="B")
    assert [route.train for route in frame.state.routes] == ["C"]
    frame.workings["C"].underway = True
    frame.occupy("W1")
    assert [route.train for route in frame.state.routes] == ["C"]
    frame.hear(rear_m={"C": 0})
    assert [route.train for route in frame.state.routes] == ["A"]
    assert frame.order == {"W1": ["C", "A"]}


def test_train_at_another_entry_is_not_ahead():
    frame = Frame(FORK)
    frame.announce("A", "main west")
    frame.announce("B", "spur west")
    assert frame.routes == {"main-in": "A", "spur-in": "B"}


def test_only_the_first_train_at_a_signal_gets_its_route():
    frame = train_in("W3", hold_m=5000)
    frame.announce("B", VIA_MAIN)
    frame.drive("B", "W2")
    frame.give(SET_ROUTE, signal="home", train="B")
    assert frame.locks == {}


def test_train_leaves_the_order_of_a_stretch_with_its_rear():
    frame = train_in("W3")
    frame.announce("B", VIA_MAIN)
    assert frame.order == {"W1": ["A", "B"], "L": ["A"], "E1": ["A"]}
    frame.drive("A", "P2")
    assert frame.order == {"W1": ["B"], "E1": ["A"]}


def three_in_w1():
    frame = Frame()
    for name, front_m in ("A", 1550), ("B", 1050), ("C", 550):
        frame.put(name, VIA_LOOP, front_m, "W1")
    return frame


def test_rear_of_a_train_takes_those_ahead_with_it_but_not_those_behind():
    frame = three_in_w1()
    frame.hear(rear_m={"B": 2100})
    assert [frame[name].passed_m for name in "ABC"] == [2000, 2100, 500]
    frame.hear(rear_m={"C": 4100})
    assert [frame[name].passed_m for name in "ABC"] == [4000, 4000, 4100]


def test_next_train_into_a_section_is_the_foremost_that_has_not_left_it():
    frame = three_in_w1()
    frame.hear(rear_m={"A": 4100, "B": 2100})
    frame.occupy("W3")
    next_into = frame.core.locking.next_into
    assert [next_into(section).train for section in ("W1", "W2", "W3", "P1")] == list("CBAA")
    assert next_into("M") is None


@pytest.mark.parametrize(
    ("rears_m", "followed"),
    [
        ({"A": 4100, "B": 2100}, [True, True, False]),
        ({"A": 4100}, [False, True, False]),
        ({"A": 5950, "B": 4100}, [False, False, False]),
    ],
)
def test_train_is_followed_by_one_in_its_section_or_the_one_behind(rears_m, followed):
    frame = three_in_w1()
    frame.hear(rear_m={"A": 4100})
    frame.occupy("W3")
    frame.hear(rear_m=rears_m)
    assert [frame.core.locking.is_followed(frame[name]) for name in "ABC"] == followed


def contest_for_p2():
    """B has called for P2 since before A, although the interlocking has known A for longer."""
    frame = Frame()
    frame.show("P2")
    frame.put("A", VIA_LOOP, 6500, "L", hold_m=6600)
    frame.put("B", VIA_MAIN, 6500, "M")
    frame.wait(1)
    frame.workings["A"].ClearField("hold_m")
    frame.repeat()
    return frame


def test_longest_wait_is_served_first():
    frame = contest_for_p2()
    frame.settle("L", "M")
    assert frame.locks == {"P2": "B"}


def test_dispatchers_call_is_served_before_the_longest_wait():
    frame = contest_for_p2()
    frame.give(SET_ROUTE, signal="loop-exit", train="A")
    frame.settle("L", "M")
    assert frame.locks == {"P2": "A"}


def test_wait_starts_anew_at_each_signal():
    frame = train_in("W1")
    frame.occupy("P2")
    frame.put("B", VIA_MAIN, 6500, "M")
    frame.wait(1)
    frame.drive("A", "W2")
    frame.settle("W2", "M")
    assert frame.locks == {"P1": "A", "P2": "B"}


# Trains that start inside the area


@pytest.mark.parametrize(
    ("front_m", "locked"),
    [(950, ""), (951, "PXQ"), (1099.5, "PXQ"), (1100, "XQ"), (1299.5, "Q"), (1300, "")],
)
def test_placed_train_locks_what_is_left_of_the_route_that_it_stands_in(front_m, locked):
    frame = Frame(LADDER)
    under = Path(LADDER, ["west", "link", "b"]).pieces_between(front_m - 50, front_m - 0.25)
    frame.put("A", "west link b", front_m, *(piece.section for piece in under), hold_m=0)
    assert frame.locks == dict.fromkeys(locked, "A")
    assert (frame.opened, frame["A"].passed_m) == (set(), front_m - 50)
    assert frame.told("route-released") == []


def test_train_placed_at_the_very_start_has_its_first_route():
    frame = Frame()
    frame.put("A", VIA_LOOP, 0, "entry:outside", hold_m=0)
    assert (frame["A"].reach_m, frame.order) == (5900, {"W1": ["A"]})


def test_route_that_a_placed_train_stands_in_is_not_open_under_a_dropout():
    frame = Frame(LADDER)
    frame.show("X")
    frame.put("A", "west link b", 1100, "W", length_m=200)
    assert (frame.routes, frame.opened) == ({"home": "A"}, set())


def test_placed_train_takes_no_lock_from_another():
    frame = train_in("Q", LADDER, "west link b")
    frame.put("B", "west link c", 1000, "P")
    assert frame.locks["Q"] == "A"


@pytest.mark.parametrize(("front_m", "order"), [(900, "AB"), (1000, "AB"), (1200, "BA")])
def test_placed_train_takes_its_place_in_the_order(front_m, order):
    frame = Frame()
    frame.put("A", VIA_LOOP, 1050, "W1")
    frame.put("B", VIA_MAIN, front_m, "W1")
    assert frame.order["W1"] == list(order)


def test_placed_train_is_ordered_against_one_whose_path_starts_elsewhere():
    frame = Frame()
    frame.put("A", "east", 1050, "E1")
    frame.put("B", VIA_LOOP, 7500, "E1")
    frame.put("C", "east", 800, "E1")
    assert frame.order["E1"] == ["A", "C", "B"]


def test_placed_train_is_ahead_of_one_that_is_only_routed_into_its_stretch():
    frame = train_in("W3")
    frame.put("B", "east", 500, "E1")
    assert frame.order["E1"] == ["B", "A"]


def test_placed_train_is_behind_any_that_may_be_the_occupancy_ahead_of_it():
    frame = train_in("W1")
    frame.occupy("W3")
    frame.put("B", VIA_LOOP, 3000, "W2")
    assert frame.order["W1"] == ["A", "B"]


def test_placed_train_is_between_two_known_trains_whatever_is_occupied_ahead():
    frame = Frame()
    frame.put("A", VIA_LOOP, 5000, "W3")
    frame.put("C", VIA_LOOP, 500, "W1")
    frame.put("B", VIA_LOOP, 3000, "W2")
    assert frame.order["W1"] == ["A", "B", "C"]


def test_placed_train_sets_the_direction_only_of_an_empty_stretch():
    frame = Frame(SINGLE)
    frame.put("W", "single", 500, "S3", reverse=True)
    frame.put("E", "single", 500, "S1")
    assert frame.state.directions == {"S1": -1}


# Nobody waits for ever


def stream(waited_s):
    """W has waited this long for E1 when E2 comes to follow it."""
    frame = Frame(SINGLE, longest_wait_s=30)
    frame.announce("E1", "single")
    frame.drive("E1", "S2")
    frame.announce("W", "single", reverse=True)
    frame.wait(waited_s)
    return frame


@pytest.mark.parametrize(("waited_s", "routes"), [(29.875, {"west-in": "E2"}), (30, {})])
def test_stream_yields_to_an_opposing_train_that_has_waited_the_longest_wait(waited_s, routes):
    frame = stream(waited_s)
    frame.announce("E2", "single")
    assert frame.routes == routes


def test_stream_yields_at_once_to_a_train_that_the_dispatcher_has_called():
    frame = stream(0)
    frame.give(SET_ROUTE, signal="east-in", train="W")
    frame.announce("E2", "single")
    assert frame.routes == {}


def test_stream_still_yields_while_the_last_section_behind_it_is_clearing():
    frame = stream(30)
    frame.announce("E2", "single")
    frame.drive("E1", "S3")
    frame.leave("E1")
    frame.wait(LAST_S)
    assert frame.routes == {"east-in": "W"}


def test_stream_does_not_yield_to_a_train_that_is_held_at_its_signal():
    frame = stream(30)
    frame.give(CANCEL_ROUTE, signal="east-in")
    frame.announce("E2", "single")
    assert frame.routes == {"west-in": "E2"}


def test_train_that_is_in_the_way_of_an_overdue_one_does_not_yield():
    frame = Frame(PASSING, longest_wait_s=30)
    frame.announce("E", VIA_MAIN, length_m=1000, hold_m=2000)
    frame.drive("E", "W2")
    frame.announce("W", "east loop west", length_m=1000)
    frame.wait(30)
    frame.workings["E"].ClearField("hold_m")
    frame.repeat()
    assert frame.routes == {"west-home": "E", "main-east": "E"}
