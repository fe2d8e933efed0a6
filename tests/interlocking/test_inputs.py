"""From raw inputs to the state of the field."""

from pathlib import Path

import pytest

from robb.formats.field_inputs.field_map import Table, read_field_map
from robb.formats.networks.reader import read_network
from robb.interlocking.field_inputs.describer import Describer
from robb.interlocking.field_inputs.inputs import FieldInputs
from robb.interlocking.field_inputs.modbus import Batch, batches_of
from robb.railway.rules import Rules
from robb.v1.event_pb2 import Event
from robb.v1.field_pb2 import ASPECT_CAUTION, ASPECT_CLEAR, ASPECT_STOP, FieldState, Readings
from tests.real_railway import MAIN, THROUGH_LOOP
from tests.support import LOOP, train

NETWORK = read_network(Path(LOOP))[0]


class Wired:
    def __init__(self, bench, describer=None, berths=None, **keys):
        keys = {"mqtt": {"bus": {"topic": "t"}}, "sections": {"W1": {"key": "a"}}, **keys}
        file = bench.write("map.yaml", describer=berths or {}, **keys)
        self.core = FieldInputs(read_field_map(file, NETWORK, Rules()), Rules(), describer)
        self.out = []

    def until(self, at_s):
        while self.core.deadline_s <= at_s:
            self.out += self.core.wake(max(self.core.deadline_s, 0))
        return self.core.state

    def read(self, at_s, values, age_s=0):
        self.until(at_s)
        self.out += self.core.receive(Readings(source="bus", values=values, age_s=age_s), at_s)
        return self.core.state

    def events(self, kind):
        return [m.subject for m in self.out if isinstance(m, Event) and m.kind == kind]


def test_section_is_occupied_at_once_and_clear_only_after_that_has_held(bench):
    wired = Wired(bench)
    assert "W1" in wired.read(1, {"a": "0"}).occupied
    assert "W1" not in wired.until(1.5).occupied
    assert "W1" in wired.read(2, {"a": "1"}).occupied
    for at_s, value in (2.1, "0"), (2.5, "1"), (2.6, "0"), (3.0, "0"):
        assert "W1" in wired.read(at_s, {"a": value}).occupied
    assert "W1" not in wired.until(3.1).occupied


def test_each_input_goes_stale_by_itself_and_stale_is_restrictive(bench):
    wired = Wired(
        bench,
        sections={"W1": {"key": "a"}, "W2": {"key": "b"}},
        points={"1": {"key": "p", "values": {"N": "main"}}},
        signals={"home": {"key": "s"}},
    )
    wired.read(0, {"a": "clear", "b": "False", "p": "n", "s": "clear"})
    fresh = wired.read(3.9, {"b": "0"})
    assert (fresh.points, fresh.aspects) == ({"1": 0}, {"home": ASPECT_CLEAR})
    assert set(NETWORK.sections) - set(fresh.occupied) == {"W1", "W2"}
    stale = wired.until(4)
    assert (stale.points, stale.aspects) == ({}, {})
    assert set(NETWORK.sections) - set(stale.occupied) == {"W2"}
    assert wired.core.stale == {"bus": ["a", "p", "s"]}
    assert wired.events("inputs-stale") == ["bus"]


def test_change_that_was_not_seen_as_it_happened_breaks_the_count_of_revisions(bench):
    wired = Wired(bench)
    wired.read(0, {"a": "0"})
    first = wired.until(1).occupancy_revision
    assert wired.read(1, {"a": "1"}).occupancy_revision == first + 1
    assert wired.read(2, {"a": "0"}).occupancy_revision == first + 1
    assert wired.until(3).occupancy_revision == first + 2
    assert wired.until(6).occupancy_revision == first + 4


def test_slow_poll_counts_from_when_it_was_asked_and_times_nothing(bench):
    wired = Wired(bench, mqtt={}, modbus={"bus": {}}, sections={"W1": {"coil": 0}})
    wired.read(0, {"coil 0": "0"})
    first = wired.until(1).occupancy_revision
    assert wired.read(3, {"coil 0": "1"}, age_s=2.5).occupancy_revision == first + 2
    wired.until(4.5)
    assert wired.core.stale == {"bus": ["coil 0"]}


@pytest.mark.parametrize("value", ["2", "", "FAULT", "nan"])
def test_value_that_means_nothing_is_occupied_and_told_once(bench, value):
    wired = Wired(bench)
    wired.read(0, {"a": "0"})
    wired.read(1, {"a": value})
    assert "W1" in wired.read(3, {"a": value}).occupied
    assert (wired.events("input-invalid"), wired.core.invalid) == (["W1"], 1)


def test_bit_of_a_word_may_be_inverted(bench):
    sections = {"W1": {"key": "w", "bit": 2, "invert": True}, "W2": {"key": "w", "bit": 0}}
    wired = Wired(bench, sections=sections, debounce_s=0)
    for word, occupied in ("4", set()), ("5", {"W2"}), ("0", {"W1"}), ("-4", {"W1", "W2"}):
        assert {"W1", "W2"} & set(wired.read(0, {"w": word}).occupied) == occupied


def test_points_are_detected_by_just_one_contact_and_never_jump(bench):
    wired = Wired(bench, points={"1": {"contacts": {"main": {"key": "n"}, "loop": {"key": "r"}}}})
    wired.read(0, {"n": "1", "r": "0"})
    assert wired.until(1).points == {"1": 0}
    assert wired.read(1, {"n": "0", "r": "1"}).points == {}
    assert wired.until(2).points == {"1": 1}
    wired.read(2, {"n": "1", "r": "1"})
    assert wired.until(3).points == {}


def test_aspect_falls_at_once_and_rises_after_it_has_held(bench):
    wired = Wired(bench, signals={"border": {"key": "s"}})
    wired.read(0, {"s": "clear"})
    assert "border:outside" not in wired.until(1).occupied
    assert wired.read(1, {"s": "caution"}).aspects == {"border": ASPECT_CAUTION}
    assert "border:outside" in wired.read(2, {"s": "stop"}).occupied
    assert wired.read(3, {"s": "clear"}).aspects == {"border": ASPECT_STOP}
    assert wired.until(3.5).aspects == {"border": ASPECT_CLEAR}


def test_requests_are_as_few_as_the_protocol_and_the_gaps_allow():
    coils = [(Table.COIL, address) for address in (*range(2001), 2003)]
    registers = [(Table.INPUT_REGISTER, address) for address in range(126)]
    assert batches_of([*registers, *coils], max_gap=0) == [
        Batch(Table.COIL, 0, 2000),
        Batch(Table.COIL, 2000, 1),
        Batch(Table.COIL, 2003, 1),
        Batch(Table.INPUT_REGISTER, 0, 125),
        Batch(Table.INPUT_REGISTER, 125, 1),
    ]
    assert batches_of(coils, max_gap=2)[1:] == [Batch(Table.COIL, 2000, 4)]


def described(bench, trains, saved=()):
    return Wired(
        bench,
        Describer(NETWORK, trains, saved),
        {"entry": {"key": "berth"}},
        sections={name: {"key": name} for name in NETWORK.sections},
        points={name: {"key": name, "values": {0: "main", 1: "loop"}} for name in "12"},
        signals={"border": {"key": "border"}},
    )


class Between:
    """Stands between the simulated field and the interlocking, and lets only raw inputs by."""

    def __init__(self, wired, interlocking):
        self.wired, self.interlocking = wired, interlocking

    @property
    def deadline_s(self):
        return min(self.wired.core.deadline_s, self.interlocking.deadline_s)

    def wake(self, now_s):
        if now_s >= self.interlocking.deadline_s:
            return self.interlocking.wake(now_s)
        return self._pass_on(self.wired.core.wake(now_s), now_s)

    def receive(self, message, now_s):
        if not isinstance(message, FieldState):
            return self.interlocking.receive(message, now_s)
        values = {name: str(name in message.occupied) for name in NETWORK.sections}
        values |= {name: str(message.points.get(name)) for name in "12"}
        waiting = (working.train for working in message.workings if not working.underway)
        values |= {"berth": next(waiting, ""), "border": "clear"}
        out = self.wired.core.receive(Readings(source="bus", values=values), now_s)
        return self._pass_on(out, now_s)

    def _pass_on(self, out, now_s):
        self.wired.out += out
        states = (message for message in out if isinstance(message, FieldState))
        return [sent for state in states for sent in self.interlocking.receive(state, now_s)]


def test_trains_run_under_command_with_workings_from_a_berth_and_occupancy(bench):
    trains = [
        train("A", route=THROUGH_LOOP, max_speed_kmh=60),
        train("B", 30, route=MAIN),
        train("C", 60, route=MAIN, equipped=False),
    ]
    run = bench.start(trains, network=LOOP)
    wired = described(bench, run.scenario.trains)
    run.cluster.cores["interlocking"] = Between(wired, run.cluster.interlocking)
    run.run().assert_all_well()
    assert wired.events("train-described") == ["A", "B", "C"]
    assert run.regimes("B")[-1] == "authority"
    wired.read(run.simulation.now_s + 1, dict.fromkeys(NETWORK.sections, "0"))
    assert not wired.until(run.simulation.now_s + 2).workings
    assert sorted(wired.events("train-left")) == ["A", "B", "C"]


def test_workings_outlive_a_restart_and_a_circuit_that_drops_out(bench):
    run = bench.start([train("A", route=MAIN)], network=LOOP).run(120)
    wired = described(bench, run.scenario.trains, run.cluster.interlocking.record().movements)
    clear = dict.fromkeys(NETWORK.sections, "0")
    wired.read(0, clear | {"W2": "1", "berth": "A"})
    wired.read(1, clear | {"berth": "X"})
    assert [(w.train, w.underway) for w in wired.until(3).workings] == [("A", True)]
    assert wired.events("unknown-train") == ["X"]
