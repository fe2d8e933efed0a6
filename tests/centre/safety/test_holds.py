"""Rule 12: what the reports tell the interlocking."""

import pytest

from robb.centre.safety import holds
from robb.v1.interlocking_pb2 import CentreState
from tests.centre.safety.bench import FROM_B, Line, last_out, route


def said(line, *moved):
    state = CentreState()
    holds.testify(state, line.fleet, line.track, moved, line.now_s)
    return state


def test_safe_rear_is_told_of_tracked_trains_that_have_moved_or_are_in_a_route():
    line = Line(routes=[route("SJ", train="L"), route("SA", open=True)])
    for name, front_m in ("L", 4200), ("M", 2500), ("F", 500):
        line.train(name, front_m)
    assert said(line, "M", "unknown") == CentreState(rear_m={"L": 4090, "M": 2390})
    assert said(line.at(5.5), "M") == CentreState()


def test_section_that_should_have_shown_a_train_is_held_for_it():
    line = Line()
    line.train("L", 2500).witness.missing_from = "C"
    assert said(line, "L").held == {"C": "L"}


@pytest.mark.parametrize(
    ("front_m", "held"), [(1010, False), (1011, True), (2109, True), (2110, False)]
)
def test_dropout_is_held_from_the_least_front_coming_in_to_the_safe_rear_leaving(front_m, held):
    line = Line("AC", clearing="B")
    line.train("L", front_m)
    assert said(line).held == ({"B": "L"} if held else {})
    assert said(line.at(5.5)).held == {}


def test_safe_rear_beyond_a_section_holds_nothing_though_the_interval_reaches_back():
    line = Line("C", clearing="B")
    line.report(line.train("L", 2110), 2105)
    assert said(line).held == {}


@pytest.mark.parametrize(
    ("entrant", "held_m", "at_s", "suspected"),
    [("L", 1001, 15, "B"), ("L", 1000, 15, ""), ("L", 1001, 15.5, ""), ("M", 1001, 15, "B")],
)
def test_section_is_suspected_if_a_train_at_its_door_may_have_come_in(
    entrant, held_m, at_s, suspected
):
    line = Line("A", entrants={"B": entrant})
    line.at(10).show("AB")
    line.fleet.time_borders(line.train("L", 1010, held_m=held_m), 10)
    line.train("F", 995)
    line.show("A", clearing="B")
    assert said(line.at(at_s)) == CentreState(suspected=list(suspected))


def test_section_that_one_train_holds_is_suspected_of_the_next_as_well():
    line = Line("A", clearing="B")
    line.train("L", 1900)
    line.train("F", 1005, held_m=1500)
    assert said(line) == CentreState(held={"B": "L"}, suspected=["B"])


@pytest.mark.parametrize(
    ("ahead_m", "speed_mps", "held_m", "reading", "suspected"),
    [
        (91, 5, 2000, "A", "B"),
        (90, 5, 2000, "A", "B"),
        (89, 5, 2000, "A", ""),
        (131, 20, 2000, "A", "B"),
        (129, 20, 2000, "A", ""),
        (91, 5, 1000, "A", ""),
        (91, 5, 2000, "AB", ""),
    ],
)
def test_clear_section_is_suspected_once_all_of_a_train_may_have_been_in_it_for_a_while(
    ahead_m, speed_mps, held_m, reading, suspected
):
    line = Line(reading)
    train = line.train("L", 1000, speed_mps, behind_m=200, ahead_m=ahead_m, held_m=held_m)
    train.witness.look_for_front(line.track)
    assert said(line, "L").suspected == list(suspected)


@pytest.mark.parametrize(
    ("front_m", "routes", "suspected"),
    [(1995, [], "C"), (3995, [], ""), (3995, [route("SJ", train="L")], "J")],
)
def test_train_on_the_signals_may_have_gone_on_unless_it_has_no_route(front_m, routes, suspected):
    line = Line(clearing="B" if front_m < 2000 else "D", routes=routes)
    line.train("L", front_m)
    assert said(line).suspected == list(suspected)


def test_hindmost_train_holds_the_section_whatever_its_path():
    line = Line(clearing="B")
    line.train("F", 800, way=FROM_B)
    line.train("M", 1300)
    assert said(line).held == {"B": "M"}


@pytest.mark.parametrize(
    ("front_m", "held_m", "reading", "suspected"),
    [(1991, 2001, "", "C"), (1990, 3000, "", ""), (1991, 2000, "", ""), (1991, 3000, "C", "")],
)
def test_next_section_is_suspected_if_the_train_may_have_gone_on(
    front_m, held_m, reading, suspected
):
    line = Line(reading, clearing="B")
    line.train("L", front_m - 1000, way=FROM_B, held_m=held_m - 1000)
    assert said(line) == CentreState(held={"B": "L"}, suspected=list(suspected))


def test_only_the_next_section_is_suspected():
    line = Line("C", clearing="B")
    line.train("L", 1900, ahead_m=1200, held_m=4000)
    assert said(line) == CentreState(held={"B": "L"})


def left(section="B", front_m=2110, order="L"):
    line = Line(section, order={"A": order})
    line.at(100).show("", clearing=section)
    last_out(line, line.train("L", front_m), section)
    return line


@pytest.mark.parametrize(("section", "front_m"), [("B", 2110), ("J", 5110)])
def test_section_is_vacated_at_once_when_the_last_train_out_is_beyond_it(section, front_m):
    line = left(section, front_m)
    assert said(line) == CentreState(vacated=[section], rear_m={"L": front_m - 110})
    assert said(line.at(105.5)) == CentreState()


def test_section_is_not_vacated_before_the_safe_rear_is_beyond_it():
    assert said(left(front_m=900)).vacated == []


def test_section_is_not_vacated_by_a_train_whose_follower_is_not_known():
    assert said(left(order="M")).vacated == []


def test_section_that_has_changed_since_is_not_vacated():
    line = left()
    line.at(101).show("B")
    line.at(102).show("", clearing="B")
    assert said(line).vacated == []


@pytest.mark.parametrize(
    ("front_m", "whole", "vacated"),
    [(988, True, "B"), (989, True, ""), (500, False, ""), (0, True, "")],
)
def test_section_is_vacated_only_if_the_next_train_is_tracked_short_of_it(front_m, whole, vacated):
    line = left(order="LF")
    if front_m:
        line.train("F", front_m, whole=whole)
    assert said(line).vacated == list(vacated)


def test_vacated_sections_are_told_in_order_so_that_a_run_repeats():
    line = Line("ABCDJ", order={"A": "L"})
    line.show("P", clearing="ABCDJ")
    leader = line.train("L", 5500)
    for section in "ABCDJ":
        last_out(line, leader, section)
    assert said(line).vacated == list("ABCDJ")


@pytest.mark.parametrize(("entrant", "suspected"), [("L", ["B"]), ("M", [])])
def test_section_that_has_shown_a_train_on_the_signals_is_suspected(entrant, suspected):
    line = Line("A", entrants={"B": entrant})
    line.at(10).show("AB")
    line.fleet.time_borders(line.train("L", 1010), 10)
    line.show("A", clearing="B")
    assert said(line.at(15)).suspected == suspected


def test_next_section_is_suspected_of_any_train_that_holds_one():
    line = Line(clearing="B")
    line.train("L", 1995)
    line.train("F", 1300)
    assert said(line) == CentreState(held={"B": "F"}, suspected=["C"])


@pytest.mark.parametrize(("front_m", "suspected"), [(2111, ["C"]), (2110, [])])
def test_train_on_the_signals_is_suspected_ahead_only_if_its_fix_is_wholly_there(
    front_m, suspected
):
    line = Line("AB")
    train = line.train("L", front_m, 5, behind_m=200, ahead_m=200)
    train.witness.look_for_front(line.track)
    assert said(line, "L").suspected == suspected
