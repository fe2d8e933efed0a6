"""The checker alone, where the simulator seldom brings it."""

import pytest

from robb.centre.safety.checker import Checker
from robb.v1.interlocking_pb2 import TrackState
from robb.v1.radio_pb2 import PositionReport
from tests.support import train


@pytest.mark.parametrize(
    ("leader_rear_m", "silent_s", "objection"),
    [
        (14_990, 0, "it overlaps train A"),
        (15_004, 0, None),
        (15_030, 0, None),
        (15_004, 20, "section B4 is occupied, and no report explains it"),
    ],
)
def test_train_that_runs_off_the_network_explains_its_last_section_for_a_moment(
    bench, leader_rear_m, silent_s, objection
):
    scenario = bench.load([train("A")])
    path, checker = scenario.trains[0].path, Checker(scenario.rules)
    state = TrackState(known=True, occupied=[piece.section for piece in path.pieces[-2:]])
    state.directions.update(piece.heading for piece in path.pieces if piece.heading)

    def report(name, rear_m, now_s):
        position = {"front_m": rear_m + 100, "bound_m": 10, "speed_mps": 20}
        said = PositionReport(train=name, length_m=100, position=position, held={"eoa_m": 12_000})
        checker.see_track(state, now_s)
        checker.see_report(said, path, now_s)

    report("A", leader_rear_m - 100, 100)
    report("A", leader_rear_m, 101)
    report("B", 11_000, 101 + silent_s)
    assert checker.objection("B", 15_000, 101 + silent_s) == objection
