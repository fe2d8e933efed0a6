"""What the shadow interlocking takes as locked."""

from pathlib import Path

import pytest

from robb.formats.networks.reader import read_network
from robb.interlocking.observer import Observer
from robb.railway.rules import Rules
from robb.v1.field_pb2 import ASPECT_CAUTION, ASPECT_STOP, ASPECT_SUBSTITUTE, FieldState
from tests.support import LOOP, SINGLE_TRACK


@pytest.fixture
def observer():
    return Observer(read_network(Path(LOOP))[0], Rules())


def see(observer, now_s, aspects, points, *occupied):
    observer.receive(FieldState(aspects=aspects, points=points, occupied=occupied), now_s)
    return [(r.signal, r.open, r.next_signal, *r.locked) for r in observer.state.routes]


@pytest.mark.parametrize(
    ("aspects", "points", "routes"),
    [
        ({"home": ASPECT_CAUTION}, {"1": 0}, [("home", True, "main-exit", "P1")]),
        ({"home": ASPECT_CAUTION}, {"1": 1}, [("home", True, "loop-exit", "P1")]),
        ({"home": ASPECT_CAUTION}, {}, []),
        ({"home": ASPECT_STOP}, {"1": 0}, []),
        ({"home": ASPECT_SUBSTITUTE}, {"1": 0}, []),
        ({}, {"1": 0}, []),
        ({"loop-exit": ASPECT_CAUTION}, {"2": 1}, [("loop-exit", True, "95", "P2")]),
        ({"loop-exit": ASPECT_CAUTION}, {"2": 0}, []),
    ],
)
def test_route_needs_a_proceed_aspect_and_its_points_detected(observer, aspects, points, routes):
    assert see(observer, 0, aspects, points) == routes


def test_route_stays_locked_until_the_train_has_passed(observer):
    see(observer, 0, {"home": ASPECT_CAUTION}, {"1": 0}, "W3")
    entered = [("home", False, "main-exit", "P1")]
    assert see(observer, 1, {}, {"1": 0}, "W3") == entered
    assert see(observer, 2, {}, {"1": 0}, "W3", "P1") == entered
    assert see(observer, 60, {}, {"1": 0}, "P1", "M") == entered
    assert see(observer, 61, {}, {"1": 0}, "M") == []


def test_route_lapses_when_its_signal_is_put_back_and_no_train_comes(observer):
    see(observer, 0, {"home": ASPECT_CAUTION}, {"1": 0})
    assert see(observer, 1, {}, {"1": 0}) == [("home", False, "main-exit", "P1")]
    assert see(observer, 3, {}, {"1": 0}) == []


def test_route_goes_when_its_points_lose_detection(observer):
    see(observer, 0, {"home": ASPECT_CAUTION}, {"1": 0})
    assert see(observer, 1, {}, {"1": 0}, "P1")
    assert see(observer, 2, {}, {}, "P1") == []


def test_nothing_is_known_once_the_field_is_silent(observer):
    assert see(observer, 0, {"home": ASPECT_CAUTION}, {"1": 0})
    observer.wake(observer.deadline_s)
    assert not observer.state.known
    assert see(observer, 5, {}, {"1": 0}, "P1") == []


def test_signals_at_proceed_both_ways_lock_no_direction():
    observer = Observer(read_network(Path(SINGLE_TRACK))[0], Rules())
    see(observer, 0, {"middle/F1": ASPECT_CAUTION}, {})
    assert len(observer.state.directions) == 1
    see(observer, 1, {"middle/F1": ASPECT_CAUTION, "middle/R1": ASPECT_CAUTION}, {}, "middle/1")
    assert not observer.state.directions
