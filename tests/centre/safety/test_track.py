"""What the centre keeps of the interlocking's state, and of when it changed."""

from math import inf

import pytest

from robb.centre.safety.track import TrackView
from robb.railway.rules import Rules
from robb.v1.interlocking_pb2 import TrackState
from tests.centre.safety.bench import Line, route


def test_nothing_is_known_or_permitted_before_the_first_state():
    track = TrackView(Rules())
    assert not track.is_known(0)
    assert (track.all_at_stop, track.epoch, track.state) == (True, 0, TrackState())
    assert (track.heard_s, track.last_change_s, track.unbroken_since_s) == (-inf, -inf, inf)
    assert not (track.occupied)
    assert not (track.reading)
    assert not (track.waiting)
    assert not (track.routes)
    assert not (track.locks)
    assert not (track.directions)
    assert not (track.entered)
    assert not (track.cancellations)
    assert not (track.released_m)
    assert not (track.was_first_into("A", "F"))
    assert not (track.next_behind("A", "F"))


def test_state_is_known_until_it_is_stale():
    track = Line().at(10).track
    assert track.heard_s == 10
    assert track.is_known(13.99)
    assert not track.is_known(14)


def test_silent_field_makes_the_state_unknown_and_takes_no_route_away():
    line = Line()
    assert line.show(known=False, routes=[], epoch=3, all_at_stop=True) == set()
    assert not line.track.is_known(0)
    assert (line.track.epoch, line.track.all_at_stop) == (3, True)
    assert line.show(known=True) == {"F"}


def test_routes_locks_and_directions_are_the_interlockings():
    routes = [route("SA", "A", open=True), route("SJ", "J", "L")]
    track = Line(routes=routes, directions={"A": -1}, released_m={"L": 7}).track
    assert track.routes == {("SA", "F"), ("SJ", "L")}
    assert track.locks == {"A": "F", "J": "L"}
    assert (track.entered, track.directions, track.released_m) == (["L"], {"A": -1}, {"L": 7})


def test_train_without_a_released_place_has_none():
    assert Line(trains=["L"]).track.released_m == {}


def test_only_the_train_whose_route_has_gone_has_lost_one():
    line = Line(routes=[route("SA"), route("SJ", train="L")])
    assert line.show() == set()
    assert line.show(routes=[route("SA"), route("SJ", train="M")]) == {"L"}


def test_cancelled_route_is_safe_until_it_is_no_longer_secure():
    first = {"id": "1", "train": "L", "at_m": 4000, "secure": True}
    line = Line()
    line.at(5).show(cancellations=[first])
    line.at(9).show(cancellations=[first, {"id": "2", "train": "M"}])
    assert line.track.cancelled_s == {"1": 5, "2": 9}
    assert line.track.still_locked == {(4000, "L")}
    assert line.show(cancellations=[{**first, "secure": False}]) == {"L"}
    assert line.track.cancelled_s == {"1": 5}


def test_section_is_timed_as_it_turns_occupied_reads_clear_and_is_believed_clear():
    line = Line("A")
    track = line.track
    line.at(10).show("AB")
    assert (track.changed_s, track.risen_s, track.last_change_s) == ({"B": 10}, {"B": 10}, 10)
    line.at(20).show("A", clearing="B")
    assert (track.occupied, track.reading) == ({"A", "B"}, {"A"})
    assert (track.changed_s, track.risen_s, track.cleared_s) == ({"B": 20}, {"B": 10}, {})
    line.at(25).show("A")
    assert (track.risen_s, track.cleared_s, track.last_change_s) == ({}, {"B": 20}, 20)
    assert track.unbroken_since_s == 0


def test_end_of_a_dropout_is_not_a_train_coming_in():
    line = Line()
    line.at(10).show("B")
    line.at(20).show("", clearing="B")
    line.at(22).show("B")
    assert (line.track.changed_s, line.track.risen_s) == ({"B": 22}, {"B": 10})


def test_section_that_is_held_before_it_shows_a_train_rises_once_when_it_does():
    line = Line()
    line.at(10).show("", clearing="B")
    line.at(11).show("A", clearing="B")
    assert "B" not in line.track.risen_s
    line.at(12).show("AB")
    line.at(13).show("A", clearing="B")
    line.at(14).show("AB")
    assert line.track.risen_s["B"] == 12


def test_section_that_never_showed_a_train_clears_when_it_is_let_go():
    line = Line()
    line.at(10).show("", clearing="B")
    line.at(12).show("")
    assert line.track.cleared_s == {"B": 12}


@pytest.mark.parametrize(("lost", "late_s"), [(1, 0), (0, 4)])
def test_times_are_forgotten_when_a_change_may_have_been_missed(lost, late_s):
    line = Line()
    line.at(10).show("A", clearing="B")
    line.now_s += late_s
    line.show(lost=lost)
    track = line.track
    assert (track.changed_s, track.risen_s, track.unbroken_since_s) == ({}, {}, 10 + late_s)
    line.show("AB")
    assert track.risen_s == {}


def test_change_of_something_else_is_no_gap():
    line = Line()
    line.at(10).show("A")
    line.at(11).show(epoch=2)
    assert (line.track.risen_s, line.track.epoch) == ({"A": 10}, 2)


@pytest.mark.parametrize(("at_s", "kept"), [(69.5, {"L": 10}), (70, {})])
def test_setting_off_is_remembered_for_a_minute(at_s, kept):
    line = Line(waiting=["L", "F", "M"])
    line.at(10).show(waiting=["F", "M"])
    line.at(at_s).show(waiting=["M"])
    assert line.track.set_off_s == {**kept, "F": at_s}


def test_order_of_the_trains_is_the_interlockings_latest():
    line = Line(order={"A": "LFM"}, entrants={"C": "L"}, released_m={"L": 0})
    track = line.track
    assert [track.rank("A", name) for name in "LFMZ"] == [0, 1, 2, None]
    assert [track.next_behind("A", name) for name in "LFMZ"] == ["F", "M", None, None]
    assert [track.follows("A", name, "L") for name in "FM"] == [True, False]
    assert [track.was_first_into("C", name) for name in "LF"] == [True, False]
    assert [track.knows_order_of(name) for name in "LF"] == [True, False]
    assert track.rank("P", "L") is None
    line.show(order={"A": "FM"})
    assert track.rank("A", "F") == 0


def test_in_shadow_mode_timing_alone_serves():
    track = Line(shadow=True, released_m={"L": 0}).track
    assert track.was_first_into("C", "F")
    assert track.follows("A", "F", "L")
    assert not track.knows_order_of("L")


def test_train_that_is_put_on_the_line_is_an_intruder_once():
    line = Line(released_m={"L": 0})
    line.show(placed={"L": "B", "U": "C"}, released_m={"L": 0, "U": 0})
    assert line.track.intruders == {"U": "C"}
    assert line.at(1).track.intruders == TrackView(Rules()).intruders == {}
