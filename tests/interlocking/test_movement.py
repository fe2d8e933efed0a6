"""One train: what it must be to be admitted, how far it has come, and when it is in a route."""

import math

import pytest

from robb import InputError
from robb.interlocking.safety.movement import Movement, Route
from robb.railway.rules import Rules
from tests.interlocking.frame import LAST_S, UNSEEN_S, VIA_LOOP, VIA_MAIN, Frame, train_in, working
from tests.interlocking.layouts import FORK, LADDER, LOOP, fork

W1, W2, W3, P1, L = range(1, 6)
"""The indexes of the pieces of a path through the loop."""


def movement(routes_set=3, passed_m=-math.inf, **more):
    train = Movement(working(**more), LOOP)
    train.routes_set = routes_set
    train.pass_to(passed_m)
    return train


def starts_m(elements):
    return [element.start_m for element in elements]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"tracks": "loop east"}, "does not start at an entry signal"),
        *(
            ({key: value}, "must be above 0")
            for key in ("length_m", "max_speed_mps")
            for value in (0, -1, math.inf, math.nan)
        ),
        *(({"start_m": at_m}, "starts outside its route") for at_m in (-0.5, 12_000.5, math.nan)),
    ],
)
def test_working_that_makes_no_sense_is_refused(fields, cause):
    with pytest.raises(InputError, match=cause):
        Movement(working(**fields), LOOP)


@pytest.mark.parametrize(
    "fields",
    [
        {"length_m": 0.5, "max_speed_mps": 0.5},
        {"start_m": 0},
        {"start_m": 12_000},
        {"tracks": "loop east", "start_m": 500},
    ],
)
def test_working_at_the_limits_is_admitted(fields):
    assert Movement(working(**fields), LOOP).train == "A"


@pytest.mark.parametrize(
    ("fields", "waiting"), [({}, True), ({"underway": True}, False), ({"start_m": 0}, False)]
)
def test_train_waits_until_it_is_underway_unless_it_started_inside(fields, waiting):
    assert movement(**fields).is_waiting is waiting


@pytest.mark.parametrize(
    ("routes_set", "reach_m", "signal"),
    [(0, 0, "entry"), (1, 5900, "home"), (2, 6920, "loop-exit"), (3, 12_000, None)],
)
def test_routes_lead_as_far_as_the_next_controlled_signal(routes_set, reach_m, signal):
    train = movement(routes_set)
    assert (train.reach_m, train.next_plan and train.next_plan.signal) == (reach_m, signal)


def test_elements_that_only_touch_a_range_are_not_in_it():
    assert starts_m(movement().elements_between(5900, 6920)) == [5900, 6080]
    assert starts_m(movement().elements_between(5899, 6921)) == [0, 5900, 6080, 6920]


def test_each_element_is_passed_once_when_the_rear_reaches_its_end():
    train = movement(passed_m=5899)
    assert train.newly_passed() == []
    train.pass_to(6080)
    assert starts_m(train.newly_passed()) == [0, 5900]
    assert train.newly_passed() == []


def test_train_waits_at_the_clearance_point_if_its_signal_is_foul():
    assert Movement(working(tracks="spur west"), FORK).halt_m(3990) == 3960
    assert [movement().halt_m(at_m) for at_m in (5900, 6080)] == [5900, 6080]


@pytest.mark.parametrize(("length_m", "zone_m"), [(290, None), (290.5, 3500)])
def test_train_is_held_before_a_zone_that_it_would_not_clear_by_the_margin(length_m, zone_m):
    network = fork(no_stopping=[{"from_m": 3500, "to_m": 3600}])
    train = Movement(working(tracks="west main", length_m=length_m), network)
    assert train.zone_before(3950, Rules()) == zone_m


def test_train_has_had_only_the_routes_that_were_set_for_it():
    signals = "entry", "home", "loop-exit", "main-exit"
    assert [movement(2).has_had_route(name) for name in signals] == [True, True, False, False]


@pytest.mark.parametrize(
    ("routes_set", "passed_m", "passed"), [(2, 5899.5, False), (2, 5900, True), (1, 5900, False)]
)
def test_signal_is_passed_when_the_rear_is_in_its_route(routes_set, passed_m, passed):
    assert movement(routes_set, passed_m).has_passed("home") is passed
    assert not movement(routes_set, passed_m).has_passed("main-exit")


@pytest.mark.parametrize(
    ("before", "after", "same"),
    [
        ({}, {}, True),
        ({}, {"underway": True}, True),
        ({"underway": True}, {"underway": True, "hold_m": 5}, True),
        ({"underway": True}, {}, False),
        ({}, {"tracks": VIA_MAIN}, False),
    ],
)
def test_train_with_the_same_id_is_another_if_it_waits_again_or_goes_elsewhere(before, after, same):
    assert movement(**before).continues_as(working(**after)) is same
    assert not movement(**before).continues_as(None)


@pytest.mark.parametrize(
    ("from_m", "to_m", "clear"),
    [(0, 2000, True), (0, 2000.5, False), (3999.5, 5000, False), (4000, 5000, True)],
)
def test_range_is_clear_of_a_section_that_it_only_touches(from_m, to_m, clear):
    assert movement().is_clear(from_m, to_m, {"W2", "M"}) is clear


def test_rear_never_goes_back_and_forgets_the_entries_behind_it():
    train = movement()
    train.entered = {W1, W2, W3}
    train.pass_to(2000)
    train.pass_to(1999)
    assert (train.passed_m, train.rear, train.entered) == (2000, W2, {W2, W3})


@pytest.mark.parametrize(
    ("passed_m", "rear_m", "frees"),
    [
        (3950, 4009.5, False),
        (3950, 4010, True),
        (4010, 4039.5, False),
        (4010, 4040, True),
        (4010, 4100, True),
        (4040, 4100, False),
    ],
)
def test_report_matters_if_it_leaves_a_section_or_a_clearance_point(passed_m, rear_m, frees):
    train = Movement(working(tracks="west spur"), FORK)
    train.routes = [Route(plan) for plan in train.plans]
    train.pass_to(passed_m)
    assert train.would_free(rear_m) is frees


def test_report_within_a_section_does_not_matter_without_a_route():
    assert not movement(passed_m=100).would_free(200)


@pytest.mark.parametrize(("max_speed_mps", "may"), [(30, False), (30.25, True)])
def test_train_may_cross_unseen_only_what_it_can_run_in_the_time(max_speed_mps, may):
    """P1 is 180 m long."""
    train = movement(passed_m=4000, max_speed_mps=max_speed_mps)
    assert train.may_have_entered(L, {"W3"}, 6) is may


def test_train_enters_neither_beyond_its_routes_nor_from_behind_its_rear():
    assert movement(2, 4000).may_have_entered(P1, {"W3"}, UNSEEN_S)
    assert not movement(1, 4000).may_have_entered(P1, {"W3"}, UNSEEN_S)
    assert not movement(2, 5900).may_have_entered(L, {"W3"}, 60)
    assert movement(2, 5900).may_have_entered(P1, set(), UNSEEN_S)


@pytest.mark.parametrize(
    ("occupied", "entered", "lost", "onward_m"),
    [
        ({"W1"}, set(), False, None),
        ({"W2", "W3"}, set(), False, 2000),
        ({"W3"}, set(), False, None),
        ({"W3"}, {W1, W2}, False, 4000),
        ({"P1"}, {W1, W2}, False, None),
        ({"L", "P2"}, set(), True, 6080),
        ({"P2"}, set(), True, None),
    ],
)
def test_rear_goes_on_to_the_first_occupancy_it_can_have_reached(occupied, entered, lost, onward_m):
    train = movement(2, passed_m=0)
    train.entered = entered
    assert train.onward_m(train.rear, occupied.__contains__, lost) == onward_m


def test_route_locks_the_points_of_the_sections_that_it_has_not_released():
    route = Route(Movement(working(tracks="west link c"), LADDER).plans[1])
    assert (route.locked, list(route.points())) == (["P", "X", "Q"], [("P", 0, "P"), ("Q", 1, "Q")])
    assert not route.entered
    route.released = 1
    assert (route.locked, list(route.points())) == (["X", "Q"], [("Q", 1, "Q")])


def test_entry_route_is_entered_once_the_train_is_underway():
    frame = Frame()
    frame.announce(hold_m=5000)
    frame.occupy("W3")
    assert frame.opened == {"entry"}
    frame.workings["A"].underway = True
    frame.show("entry:outside")
    assert (frame.routes, frame.opened) == ({"entry": "A"}, set())


def test_entry_route_is_entered_when_its_first_section_shows_the_train():
    frame = Frame()
    frame.announce()
    frame.occupy("W1")
    assert frame.opened == set()


def test_route_is_entered_by_an_occupancy_of_its_first_section_and_opens_if_that_was_false():
    frame = train_in("W2")
    frame.occupy("P1")
    assert frame.opened == {"loop-exit"}
    frame.vacate("P1")
    assert frame.opened == {"loop-exit"}
    frame.wait(LAST_S)
    assert frame.opened == {"home", "loop-exit"}


def test_route_is_entered_by_a_train_that_is_seen_only_beyond_its_first_section():
    frame = train_in("W3", max_speed_mps=30)
    frame.occupy("L")
    assert frame.opened == {"loop-exit"}


@pytest.mark.parametrize("section", ["X", "Q"])
def test_occupancy_far_into_a_route_enters_it_only_if_a_change_was_missed(section):
    """The train is too slow to have crossed P unseen."""
    frame = train_in("W", LADDER, "west link b", max_speed_mps=10)
    frame.occupy(section)
    assert frame.opened == {"home"}
    frame.miss_a_change()
    assert frame.opened == set()
    frame.occupy("A")
    assert frame.opened == set()


def test_route_is_entered_once_the_reported_rear_is_at_its_signal():
    train = movement(passed_m=5900)
    train.routes = [Route(plan) for plan in train.plans[1:]]
    train.note_entries(set(), missed=False)
    assert [route.entered for route in train.routes] == [True, False]


def test_bad_working_is_named_once_and_holds_up_no_other_train():
    frame = Frame()
    frame.workings["X"] = working("X", length_m=0)
    frame.announce("A", VIA_LOOP)
    assert frame.told("bad-working") == [("X", "its length and speed must be above 0")]
    assert frame.routes == {"entry": "A"}
