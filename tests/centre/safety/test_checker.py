"""The checker's first three invariants: what is known, what is locked, and other trains."""

from math import nan

import pytest

from robb.centre.safety.checker import Checker
from robb.railway.rules import Rules
from tests.centre.safety.bench import (
    BRANCH,
    OPPOSITE,
    route,
)
from tests.centre.safety.desk import NO_POSITION, NO_ROUTE, NO_STATE, OVERLAP, Desk

# 1. The state of the track, and the train's position, are known.


def test_nothing_passes_without_a_fresh_state_of_the_track():
    assert Checker(Rules()).objection("F", 0, 0) == NO_STATE
    desk = Desk().own()
    assert [desk.objection(1000, after_s) for after_s in (4, 4.1)] == [None, NO_STATE]
    desk.show(known=False)
    assert desk.objection(1000) == NO_STATE


def test_nothing_passes_without_a_fresh_position():
    desk = Desk().tell("F", None)
    assert desk.objection(1000) == NO_POSITION
    assert desk.own().at(105).objection(1000) is None
    assert desk.at(105.1).objection(1000) == NO_POSITION
    assert desk.own().tell("F", None).objection(1000) == NO_POSITION
    desk.own().checker.forget("F")
    assert desk.objection(1000) == NO_POSITION


def test_authority_stays_on_the_path():
    desk = Desk().own()
    assert desk.beyond(8000) == desk.objection(nan) == "it runs past the end of the path"


def test_authority_stays_on_track_that_the_centre_watches():
    assert "does not watch" in Desk(view={"A", "B"}).own().beyond(2000)


# 2. Every route, junction and direction is locked for the train.


@pytest.mark.parametrize(
    ("state", "eoa_m", "objection"),
    [
        ({"routes": [route("SJ", "J", "L")]}, 4000, NO_ROUTE),
        ({"routes": [route("SJ")]}, 4000, "section J is not locked for it"),
        (
            {"directions": {"A": 1, "P": -1}},
            5000,
            "the direction of section P is not locked for it",
        ),
        ({"directions": {}}, 0, "the direction of section A is not locked for it"),
    ],
)
def test_authority_runs_only_over_what_is_locked_for_the_train(state, eoa_m, objection):
    assert Desk(**state).own(500 if eoa_m else -50).beyond(eoa_m) == objection


def test_points_that_a_train_stands_on_must_be_locked_for_it():
    assert Desk(routes=[]).own(4300).objection(4400) == "section J is not locked for it"


@pytest.mark.parametrize(
    ("fix", "released_m", "passed"),
    [
        ({"front_m": 4000, "bound_m": 0}, None, True),
        ({"front_m": 3999.9, "bound_m": 0}, None, False),
        ({"front_m": 4030, "behind_m": 20}, None, True),
        ({"front_m": 4030, "behind_m": 20.5}, None, False),
        ({"front_m": 4000}, 4000, True),
        ({"front_m": 4000}, 3999.5, False),
        ({"front_m": 3985, "ahead_m": 5}, 4000, True),
        ({"front_m": 3985, "ahead_m": 4}, 4000, False),
    ],
)
def test_route_is_needed_until_the_train_has_surely_passed_the_signal(fix, released_m, passed):
    desk = Desk(routes=[route("", "J")], released_m={"F": released_m} if released_m else {})
    assert desk.own(**fix).objection(5000) == (None if passed else NO_ROUTE)


# 3. No other reporting train is in it. Here the circuits show nothing.


@pytest.mark.parametrize(
    ("more", "tail_m"), [({}, 2400), ({"behind_m": 30}, 2370), ({"whole": False}, 2500)]
)
def test_authority_ends_short_of_what_is_surely_part_of_a_train(more, tail_m):
    assert Desk().leader(2500, **more).own().beyond(tail_m) == OVERLAP


def test_doubt_does_not_push_a_train_back_over_what_it_has_swept():
    assert Desk().leader(2500).leader(2500, behind_m=50).own().beyond(2390) == OVERLAP


def test_train_across_a_joint_is_in_the_way_from_its_tail():
    assert Desk().leader(4550).own().beyond(4450) == OVERLAP


def test_opposing_train_is_in_the_way():
    assert Desk().tell("L", 5500, way=OPPOSITE, bound_m=0).own().beyond(2500) == OVERLAP


def test_train_is_in_the_way_where_it_last_was_until_it_is_silent_or_forgotten():
    desk = Desk().leader(1500).leader(2500).own()
    assert desk.at(105).beyond(2400) == OVERLAP
    assert desk.at(105.5).own().objection(8000) is None
    desk.leader(2500).checker.forget("L")
    assert desk.objection(8000) is None


def test_train_with_a_new_path_is_a_new_train():
    desk = Desk().leader(2500).tell("L", 3500).own()
    assert desk.beyond(3400) == OVERLAP


def test_silent_train_does_not_hide_the_next():
    desk = Desk().tell("M", 2800).at(110).leader(2500).own()
    assert desk.beyond(2400) == OVERLAP


@pytest.mark.parametrize(
    ("front_m", "whole", "overlaps"),
    [(515, True, False), (515.5, True, True), (514, False, False), (514.5, False, True)],
)
def test_train_is_in_the_way_only_if_it_is_surely_beyond_the_front(front_m, whole, overlaps):
    desk = Desk().own(ahead_m=5).tell("L", front_m, bound_m=0, whole=whole)
    assert desk.objection(1000) == (OVERLAP if overlaps else None)


@pytest.mark.parametrize(
    ("order", "state", "front_m", "overlaps"),
    [
        ("LF", {}, 2500, True),
        ("L", {}, 2500, True),
        ("FL", {}, 2500, False),
        ("F", {}, 2500, False),
        ("FL", {"shadow": True}, 2500, True),
        ("FL", {"released_m": {}}, 2500, True),
        ("FL", {}, 4300, True),
    ],
)
def test_train_that_the_interlocking_has_behind_is_not_in_the_way(order, state, front_m, overlaps):
    desk = Desk(order={"A": order}, **{"released_m": {"L": 0}, **state}).leader(front_m).own()
    assert desk.objection(8000) == (OVERLAP if overlaps else None)


def test_train_behind_does_not_hide_the_train_ahead():
    desk = Desk(order={"A": "LFM"}, released_m={"M": 0}).tell("M", 2800).leader(2500).own()
    assert desk.beyond(2400) == OVERLAP


@pytest.mark.parametrize(("front_m", "objection"), [(4500.5, OVERLAP), (4501, None)])
def test_train_that_leaves_the_points_another_way_is_left_to_the_locks(front_m, objection):
    desk = Desk().tell("L", front_m, way=BRANCH, bound_m=0).own()
    assert desk.objection(8000) == objection
    assert desk.tell("M", 4300).objection(8000) == (objection or "it overlaps train M")
