import pytest

from robb import InputError
from robb.formats.networks.reader import read_network
from robb.interlocking.core import Interlocking
from robb.interlocking.state_file import StateFile
from tests.interlocking.frame import Frame, train_in, working
from tests.interlocking.layouts import LOOP
from tests.support import EXAMPLES


def test_route_is_secured_only_once_its_points_are_detected():
    frame = Frame()
    frame.obedient = False
    frame.announce()
    frame.drive("A", "W3")
    assert frame.routes == {}
    assert frame.command().points == {"1": 1, "2": 1}
    assert "home" not in frame.command().aspects
    frame.points = {"1": 1}
    frame.repeat()
    assert frame.routes == {"home": "A"}
    assert "home" in frame.command().aspects
    frame.points = {}
    frame.repeat()
    assert frame.routes == {}


def test_route_is_released_behind_the_train_and_its_signal_does_not_clear_again():
    frame = train_in("W3")
    frame.show("W3", "P1")
    assert "home" not in frame.command().aspects
    frame.settle("P1", "L")
    frame.show("L")
    assert frame.locks == {"P1": "A", "P2": "A"}
    frame.settle("L")
    assert frame.locks == {"P2": "A"}
    assert "home" not in frame.command().aspects


def test_route_over_two_junctions_is_released_section_by_section(bench, data):
    route = ["88_L_3842", "88_L_5900", "88_L_11648", "88_L_127", "88_L_9748"]
    network = str(data / "infrabel" / "network_airport.geojson")
    trains = [{"id": "A", "class": "regional", "route": route}]
    run = bench.run(trains, network=network, block_m=1500, speed_kmh=60)
    states = (state for _, state in run.messages if hasattr(state, "routes"))
    locked = [
        tuple(r.locked) for state in states for r in state.routes if r.signal == "88_L_11648/R2"
    ]
    assert list(dict.fromkeys(locked)) == [("88_L_127.end", "88_L_127.start"), ("88_L_127.start",)]


def test_points_are_not_thrown_under_an_occupancy_or_until_clear_has_lasted():
    frame = train_in("W3")
    frame.occupy("P2")
    assert "2" not in frame.command().points
    frame.vacate("P2")
    assert "2" not in frame.command().points
    frame.settle("W3")
    assert frame.command().points["2"] == 1


def test_silent_field_makes_the_track_unknown_and_the_signals_stop():
    frame = train_in("W3")
    frame.fall_silent(4)
    assert not frame.state.known
    assert frame.command().aspects == {}


def test_interlocking_without_its_state_sets_no_route_among_trains_that_it_does_not_know():
    frame = Frame()
    frame.workings["X"] = working("X", underway=True)
    frame.show("W3")
    frame.announce()
    assert frame.routes == {}
    assert [event.kind for event in frame.events] == ["unknown-train"]


def test_state_file_brings_back_the_locks(tmp_path):
    frame = train_in("W3")
    StateFile(tmp_path / "state", LOOP).write(frame.core.record())

    frame.core = Interlocking(LOOP, frame.rules, StateFile(tmp_path / "state", LOOP).read())
    frame.repeat()
    assert frame.locks == {"P1": "A", "P2": "A"}
    assert "home" not in frame.command().aspects
    frame.settle("W3")
    assert "home" in frame.command().aspects

    other, _ = read_network(EXAMPLES / "networks" / "junction.yaml")
    with pytest.raises(InputError, match="holds trains on another network"):
        StateFile(tmp_path / "state", other).read()
    (tmp_path / "state").write_text("notes")
    with pytest.raises(InputError, match="is not an interlocking's state file"):
        StateFile(tmp_path / "state", LOOP).read()
