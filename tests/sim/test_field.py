import math

import pytest

from robb.railway import directives as d
from robb.sim.field import Field
from robb.v1.cab_pb2 import TrainInputs
from robb.v1.directive_pb2 import Directive
from robb.v1.field_pb2 import FieldCommand
from tests.sim.stage import Stage, fork
from tests.support import at, train


def steps(field, until_s, command):
    """The last state, and all the train inputs, of a field that is sent the same command."""
    sent = []
    while field.tick < until_s and not field.finished:
        sent += field.wake(field.deadline_s)
        sent += field.receive(command, field.tick)
    states = [message for message in sent if hasattr(message, "occupied")]
    return states[-1], [message for message in sent if type(message) is TrainInputs]


@pytest.mark.parametrize(
    ("kind", "detected", "lying"), [("points-stuck", {"P": 0}, 0), ("points-undetected", {}, 1)]
)
def test_failed_points_obey_again_once_mended(bench, kind, detected, lying):
    field = Field(bench.load(**fork(bench), events=[at(0, kind, points="P", for_s=20)]), 0)
    command = FieldCommand(points={"P": 1})
    assert dict(steps(field, 15, command)[0].points) == detected
    assert field.lineside.lying == {"P": lying}
    assert dict(steps(field, 30, command)[0].points) == {"P": 1}


@pytest.mark.parametrize("seed", range(12))
def test_uneven_circuits_show_a_short_fast_train_within_their_delays(bench, seed):
    line = {"length_m": 3000, "speed_kmh": 300, "block_m": 100}
    delays = {"circuit_occupy_s": 2, "circuit_release_s": 3.5, "circuit_spread": 1}
    stage = Stage(bench, [train("A", length_m=10)], seed, line=line, field=delays)
    vehicle, lineside, changes_s = stage.put("A", 1), stage.lineside, {}
    for now_s in range(1, 25):
        vehicle.was_at_m, vehicle.body.front_m = vehicle.body.front_m, 1 + 130 * min(now_s, 20)
        lineside.place(vehicle, now_s)
        while (at_s := max(lineside.deadline_s, now_s)) < now_s + 1:
            before = lineside.reading
            lineside.settle_circuits(at_s)
            for section in before ^ lineside.reading:
                changes_s.setdefault(section, []).append(at_s)
    for number in range(1, 25):
        occupied_s, cleared_s = changes_s[f"B{number}"]
        assert 0 <= occupied_s - (100 * number - 1) / 130 <= 2 + 1e-9
        assert -1e-9 <= cleared_s - (100 * number + 109) / 130 <= 3.5 + 1e-9
    assert (lineside.reading, lineside.deadline_s) == ({"B25", "B26"}, math.inf)


def test_removed_train_leaves_the_line_with_its_portion_and_has_not_arrived(bench):
    field = Field(bench.load([train("A")], events=[at(2, "train-parts", train="A", rear_m=9)]), 0)
    steps(field, 5, FieldCommand())
    assert len(field.vehicles) == 2
    removal = Directive(id="r", kind=d.REMOVE_TRAIN, train="A")
    state, inputs = steps(field, 20, FieldCommand(notices=[removal]))
    outcome = field.outcome(0)
    assert (field.vehicles, field.finished, list(state.workings)) == ([], True, [])
    assert (list(outcome.removed), outcome.arrived) == (["A"], 0)
    assert inputs[-1].switched_off
    assert not inputs[-1].left_area


def test_detained_train_is_ordered_to_stop_and_claims_no_track(bench):
    field = Field(bench.load([train("A")]), 0)
    detention = Directive(id="r/A", kind=d.RELEASE_ROUTE, signal="S0", train="A")
    assert steps(field, 3, FieldCommand(notices=[detention]))[1][-1].stop_ordered
    vehicle = field.trains["A"]
    vehicle.eoa_m = 1000
    assert vehicle.claim_m == vehicle.body.front_m
    assert not steps(field, 6, FieldCommand())[1][-1].stop_ordered
