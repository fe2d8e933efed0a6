"""Shadow mode in virtual time, beside trains that run on their own railway's signals."""

from collections import deque

import pytest

from robb.centre.core import Centre
from robb.centre.shadow.core import Comparison, assign_routes, withheld
from robb.formats.field_inputs.field_json import values_in, wildcard_levels
from robb.formats.field_inputs.field_map import read_field_map
from robb.interlocking.field_inputs.inputs import FieldInputs
from robb.interlocking.observer import Observer
from robb.onboard.core import Onboard
from robb.v1.cab_pb2 import BRAKE_RELEASED, SUPERVISION_NONE, CabDisplay, GnssData
from robb.v1.event_pb2 import Event
from robb.v1.field_pb2 import FieldCommand, FieldState, Readings
from robb.v1.interlocking_pb2 import CentreState, TrackState
from robb.v1.radio_pb2 import Answer, PositionReport
from tests import real_railway as real
from tests.real_railway import MAIN, THROUGH_LOOP
from tests.support import LOOP, SINGLE_TRACK, train


class Shadow:
    """The cores of a shadow run, joined as their shells join them."""

    def __init__(self, scenario, silent=()):
        network, self.rules = scenario.network, scenario.rules
        trains = [t for t in scenario.trains if t.id not in silent]
        self.scenario = scenario
        self.centre = Centre(network, self.rules, epoch=1)
        observer = Observer(network, self.rules)
        onboard = Onboard(trains, self.rules, scenario.national, 0, assume_integrity=True)
        self.cores = {FieldState: observer, CentreState: observer, GnssData: onboard}
        self.cores |= {Answer: onboard, PositionReport: self.centre, TrackState: self.centre}
        self.comparison = Comparison()
        self.rows, self.sent = [], []

    def through_the_map(self, railway, heard=lambda source, at_s: True):
        field_map = read_field_map(real.MAP, self.scenario.network, self.rules)
        self.cores[Readings] = FieldInputs(field_map, self.rules, None)
        for at_s, message in real.outputs(railway):
            if isinstance(message, GnssData):
                self.give(at_s, message)
                continue
            for readings in self._readings(field_map, message):
                if heard(readings.source, at_s):
                    self.give(at_s, readings)
        return self

    @staticmethod
    def _readings(field_map, message):
        if isinstance(message, FieldState):
            inputs, register = real.relays(message)
            values = {f"discrete_input {i}": str(int(on)) for i, on in enumerate(inputs)}
            yield Readings(source="plc", values=values | {"holding_register 0": str(register)})
        sent = [real.counters(message)] if isinstance(message, FieldState) else real.lamps(message)
        for topic, payload in sent:
            for name, source in field_map.mqtt.items():
                if (levels := wildcard_levels(source.topic, topic)) is not None:
                    yield Readings(source=name, values=values_in(payload, levels, source.id_key))

    def as_field_states(self, railway):
        state, aspects = FieldState(), {}
        for at_s, message in real.outputs(railway):
            if isinstance(message, FieldCommand):
                aspects = dict.fromkeys(self.scenario.network.signals, 1) | dict(message.aspects)
            elif isinstance(message, FieldState):
                state = message
            shown = FieldState(aspects=aspects)
            shown.MergeFrom(state)
            self.give(at_s, message if isinstance(message, GnssData) else shown)
        return self

    def give(self, at_s, message):
        while (core := min(self.cores.values(), key=lambda c: c.deadline_s)).deadline_s < at_s:
            now_s = max(core.deadline_s, 0)
            self._send(core.wake(now_s), now_s)
        self._send([message], at_s)

    def _send(self, messages, now_s):
        queue = deque(messages)
        while queue:
            message = queue.popleft()
            if isinstance(message, TrackState):
                message = assign_routes(message, self.centre, self.rules, now_s)
            elif isinstance(message, PositionReport):
                message = self.comparison.admit(message)
            elif isinstance(message, Answer):
                row, events = self.comparison.see(message, self.centre)
                self.rows += [(now_s, row)] if row else []
                queue += events
                message = withheld(message)
            self.sent.append(message)
            if core := self.cores.get(type(message)):
                queue += core.receive(message, now_s)

    def of(self, name, from_m=100, to_m=11_500):
        rows = [r for _, r in self.rows if r.train == name and from_m < (r.front_m or 0) < to_m]
        assert rows
        return rows

    def events(self, kind):
        return [m for m in self.sent if isinstance(m, Event) and m.kind == kind]

    def assert_no_authority_covers_a_train(self, railway):
        paths = {t.id: t.path for t in self.scenario.trains}
        for at_s, row in self.rows:
            for name, trace in railway.rows.items():
                if row.eoa_m and name != row.train and (true := trace.get(int(at_s))):
                    spans = paths[name].spans_between(true.rear_m, true.front_m)
                    for from_m, to_m in paths[row.train].places_of(spans):
                        assert to_m < row.front_m or from_m > row.eoa_m, (at_s, row, true)


def share_with_authority(rows):
    return sum(row.eoa_m is not None for row in rows) / len(rows)


@pytest.fixture
def following(bench):
    trains = [train("slow", max_speed_kmh=60, route=MAIN), train("fast", 30, route=MAIN)]
    scenario = bench.load(trains, network=LOOP)
    return scenario, real.record(scenario)


def test_follower_on_the_signals_is_shown_the_authority_up_to_its_leader(following):
    scenario, railway = following
    shadow = Shadow(scenario).through_the_map(railway)
    shadow.assert_no_authority_covers_a_train(railway)
    assert railway.regimes("fast") == ["signals"]
    assert share_with_authority(shadow.of("slow")) == share_with_authority(shadow.of("fast")) == 1
    led = [row for row in shadow.of("fast") if (row.limit, row.limited_by) == ("train", "slow")]
    assert len(led) > 200
    assert max(row.gain_m for row in led) > 1500
    assert any(row.aspect == "stop" and row.gain_m > 500 for row in led)
    assert not shadow.events("shadow-overrun")


def test_nothing_is_commanded_and_no_train_is_given_anything_to_drive_by(following):
    shadow = Shadow(following[0]).through_the_map(following[1])
    answers = [m for m in shadow.sent if isinstance(m, Answer)]
    displays = {(m.supervision, m.brake) for m in shadow.sent if isinstance(m, CabDisplay)}
    assert len(answers) > 1000
    assert all(answer.refusal for answer in answers)
    assert displays == {(SUPERVISION_NONE, BRAKE_RELEASED)}
    assert not any(isinstance(m, FieldCommand) for m in shadow.sent)


def test_authority_passes_a_controlled_signal_only_on_a_route_seen_for_its_own_path(bench):
    stop = [{"track": "loop", "at_m": 850, "dwell_s": 300}]
    trains = [
        train("freight", kind="freight", route=THROUGH_LOOP, stops=stop),
        train("express", 180, "eurocity", route=MAIN),
    ]
    scenario = bench.load(trains, network=LOOP)
    railway = real.record(scenario)
    shadow = Shadow(scenario).through_the_map(railway)
    shadow.assert_no_authority_covers_a_train(railway)
    for name, exit_signal in ("freight", "loop-exit"), ("express", "main-exit"):
        needed = {exit_signal, "home"} if name == "express" else {exit_signal}
        cleared_s = next(s for s, m in railway.sent(FieldCommand) if needed <= set(m.aspects))
        beyond_s = next(s for s, r in shadow.rows if r.train == name and (r.eoa_m or 0) > 6920)
        assert cleared_s < beyond_s < cleared_s + 3
        assert share_with_authority(shadow.of(name)) == 1
    standing = [row for row in shadow.of("freight", 6800, 6900) if row.aspect == "stop"]
    assert {(row.eoa_m, row.limit, row.limited_by) for row in standing} == {
        (6920, "route", "loop-exit")
    }


def test_route_that_lies_for_another_path_is_not_the_trains(bench):
    railway = real.record(bench.load([train("A", route=THROUGH_LOOP)], network=LOOP))
    shadow = Shadow(bench.load([train("A", route=MAIN)], network=LOOP)).through_the_map(railway)
    assert "loop-exit" in [event.detail for event in shadow.events("route-observed")]
    assert {(row.eoa_m, row.limited_by) for row in shadow.of("A", to_m=5880)} == {(5900, "home")}


def test_train_that_nobody_described_is_protected_by_its_occupancy(following):
    scenario, railway = following
    shadow = Shadow(scenario, silent=["slow"]).through_the_map(railway)
    shadow.assert_no_authority_covers_a_train(railway)
    assert {row.limit for row in shadow.of("fast")} == {"signal", "route", "border"}


def test_train_that_overruns_where_the_inputs_are_stale_is_taken_up_again(bench):
    scenario = bench.load([train("A", route=MAIN)], network=LOOP)
    shadow = Shadow(scenario).through_the_map(
        real.record(scenario), lambda source, at_s: source != "plc" or at_s < 60
    )
    assert {(row.eoa_m, row.limited_by) for row in shadow.of("A", 3000, 5800)} == {(5900, "home")}
    assert [event.detail for event in shadow.events("shadow-overrun")] == [
        "it ran on at 5900 m, where route home would have stopped it"
    ]
    assert share_with_authority(shadow.of("A", 6000, 7000)) == 0
    assert share_with_authority(shadow.of("A", 7300)) == 1


def test_directions_of_single_track_are_taken_from_the_signals(bench):
    east = ["west", "a-main", "middle", "b-main", "east"]
    west = ["east", "b-loop", "middle", "a-loop", "west"]
    trains = [train("up", route=east), train("down", route=west), train("next", 200, route=east)]
    scenario = bench.load(trains, network=SINGLE_TRACK)
    railway = real.record(scenario)
    shadow = Shadow(scenario).as_field_states(railway)
    shadow.assert_no_authority_covers_a_train(railway)
    for name in "up", "down", "next":
        assert share_with_authority(shadow.of(name, to_m=14_000)) == 1
    middle = next(s for s, sections in scenario.network.stretches.items() if "middle/1" in sections)
    states = (m for m in shadow.sent if isinstance(m, TrackState))
    assert {state.directions.get(middle) for state in states} == {None, 1, -1}
