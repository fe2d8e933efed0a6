"""Each judgement fires on a wrong run, and not on the right one beside it."""

import pytest

from robb.railway import directives as d
from robb.sim.referee import Beliefs, TrainBeliefs
from robb.sim.world.regimes import DETACHED, SIGNALS
from robb.v1.directive_pb2 import Directive
from robb.v1.field_pb2 import ASPECT_CAUTION, ASPECT_SUBSTITUTE
from tests.sim.stage import BRAKE, HOLD, Stage, fork
from tests.support import train

WRONG = {("wrong-belief", "A")}


def only_if(wrong, *finding):
    return {finding} if wrong else set()


def notice(kind, from_m, to_m, **keys):
    spans = [{"track": "line", "from_m": from_m, "to_m": to_m}]
    return [Directive(id="n", kind=kind, spans=spans, **keys)]


@pytest.mark.parametrize(("rear_m", "wrong"), [(3095, True), (3105, False)])
def test_passing_a_tail_short_of_the_clearance_point_is_fouling(bench, rear_m, wrong):
    stage = Stage(bench, **fork(bench))
    stage.put("B", rear_m + 50)
    stage.put("A", 2800, 25)
    assert stage.run(20).found() == only_if(wrong, "fouling", "A", "B")


@pytest.mark.parametrize(
    ("front_m", "wanted", "wrong"), [(5900, BRAKE, False), (5900, HOLD, True), (5000, HOLD, True)]
)
@pytest.mark.parametrize("kind", ["overspeed", "blocked-track", "overrun"])
def test_train_told_too_late_is_blamed_only_if_it_does_not_brake(
    bench, kind, front_m, wanted, wrong
):
    stage = Stage(bench)
    train = stage.put("A", front_m, 27, eoa_m=14_000)
    stage.run(1)
    if kind == "overrun":
        train.eoa_m = 6000
    elif kind == "overspeed":
        stage.tell(notices=notice(d.SPEED_RESTRICTION, 6000, 6500, speed_mps=5))
    else:
        stage.tell(notices=notice(d.BLOCK, 6000, 6500))
        wrong &= front_m == 5000  # It is in before the driver can react.
    assert stage.run(60, wanted).found() == only_if(wrong, kind, "A")


def test_late_eoa_does_not_excuse_passing_one_that_came_in_time(bench):
    stage = Stage(bench)
    train = stage.put("A", 5000, 27, eoa_m=6000)
    stage.run(33)
    train.eoa_m = 5990
    assert stage.run(60, BRAKE).found() == {("overrun", "A")}


def approaching_a_stuck_section(bench, front_m=4500):
    stage = Stage(bench)
    stage.put("A", front_m, 27, eoa_m=14_000)
    stage.run(1).fail("section-stuck", "B2")
    return stage


@pytest.mark.parametrize(("late_s", "wrong"), [(5, False), (30, False), (50, True)])
def test_train_must_brake_for_an_occupancy_inside_its_authority(bench, late_s, wrong):
    stage = approaching_a_stuck_section(bench).run(late_s).run(60, BRAKE)
    assert stage.found() == only_if(wrong, "brakes-late", "A")


@pytest.mark.parametrize(
    ("kind", "subject", "wrong"),
    [("radio-loss", "A", False), ("centre-down", "", False), ("radio-loss", "B", True)],
)
def test_danger_is_not_known_to_a_train_that_cannot_be_told(bench, kind, subject, wrong):
    stage = approaching_a_stuck_section(bench)
    stage.fail(kind, subject)
    assert stage.run(80).found() == only_if(wrong, "brakes-late", "A")


def test_danger_that_ends_or_may_be_the_train_itself_demands_nothing(bench):
    stage = approaching_a_stuck_section(bench).run(3)
    stage.mend()
    assert stage.run(80).found() == set()
    assert approaching_a_stuck_section(bench, 5900).run(80).found() == set()


@pytest.mark.parametrize(
    ("believed", "wrong"),
    [
        (TrainBeliefs(safe_rear_m=8990), False),
        (TrainBeliefs(safe_rear_m=9000), True),
        (TrainBeliefs(safe_rear_m=8990, tracked=False), True),
    ],
)
def test_section_that_a_tracked_train_may_still_be_in_is_no_danger(bench, believed, wrong):
    stage = Stage(bench)
    stage.put("A", 4500, 27, eoa_m=8900)
    stage.put("B", 9500)
    stage.beliefs = Beliefs({"B": believed}, locks={})
    stage.run(1).fail("section-stuck", "B2")
    assert stage.run(80).found() == only_if(wrong, "brakes-late", "A")


@pytest.mark.parametrize("wanted", [HOLD, BRAKE])
def test_driver_brakes_on_sight_of_a_signal_that_has_fallen_since_the_one_before(bench, wanted):
    stage = Stage(bench, [train("A", kind="freight", length_m=1500)])
    vehicle = stage.put("A", 2950, 22, regime=SIGNALS)
    stage.tell(aspects=dict.fromkeys(stage.scenario.network.signals, ASPECT_CAUTION))
    stage.run(5).tell()
    while vehicle.body.front_m < 6000 - stage.scenario.equipment.signal_sighting_m:
        stage.run(1)
    stage.run(25, wanted)
    assert vehicle.body.front_m > 6000
    assert stage.found() == only_if(wanted == HOLD, "signal-passed-at-stop", "A")


@pytest.mark.parametrize("wanted", [HOLD, BRAKE])
def test_train_must_brake_for_points_that_lose_detection(bench, wanted):
    stage = Stage(bench, **fork(bench))
    stage.put("A", 1800, 27, eoa_m=5900)
    stage.run(1).fail("points-undetected", "P")
    assert stage.run(70, wanted).found() == only_if(wanted == HOLD, "brakes-late", "A")


@pytest.mark.parametrize(
    ("believed", "wrong"),
    [
        (TrainBeliefs(4950, 3950, 4000), False),
        (TrainBeliefs(proved_to_m=4951), True),
        (TrainBeliefs(safe_rear_m=3951), True),
        (TrainBeliefs(furthest_front_m=3999), True),
    ],
)
@pytest.mark.parametrize("drift_mps", [0.3, 0.31])
def test_belief_is_held_against_the_truth_inside_the_model(bench, believed, wrong, drift_mps):
    stage = Stage(bench)
    stage.put("A", 4000)
    stage.put("B", 5000)
    stage.fail("gnss-drift", "A", drift_mps=-drift_mps)
    stage.beliefs = Beliefs({"A": believed})
    assert stage.run(1).found() == (WRONG if wrong and drift_mps == 0.3 else set())


@pytest.mark.parametrize(("rear_m", "wrong"), [(3450, False), (3900, True)])
def test_safe_rear_of_a_parted_train_is_behind_its_portion(bench, rear_m, wrong):
    stage = Stage(bench)
    stage.put("A", 4000)
    stage.put("A-rear", 3500, regime=DETACHED)
    stage.beliefs = Beliefs({"A": TrainBeliefs(safe_rear_m=rear_m)})
    assert stage.run(1).found() == only_if(wrong, "wrong-belief", "A-rear")


@pytest.mark.parametrize(
    ("locks", "wrong"),
    [({"P": "A"}, False), ({"P": "B"}, True), ({}, True), (None, False)],
)
def test_points_are_locked_for_a_train_that_is_foul_of_them(bench, locks, wrong):
    stage = Stage(bench, **fork(bench))
    train = stage.put("A", 3130)
    stage.beliefs = Beliefs({}, locks, train.footprint.sections)
    assert stage.run(1).found() == (WRONG if wrong else set())


@pytest.mark.parametrize(
    ("aspects", "wrong"),
    [
        ({"S1": ASPECT_CAUTION}, True),
        ({"S1": ASPECT_SUBSTITUTE}, False),
        ({"S0": ASPECT_CAUTION}, False),
    ],
)
def test_no_signal_shows_proceed_into_an_occupied_block(bench, aspects, wrong):
    stage = Stage(bench)
    stage.put("A", 4000)
    stage.tell(aspects=aspects)
    assert stage.run(12).found() == set()
    assert stage.run(1).found() == (WRONG if wrong else set())


@pytest.mark.parametrize(
    ("front_m", "tracked", "for_s", "left"),
    [
        (6020, False, 5, False),
        (6020, False, 6, True),
        (6020, True, 60, False),
        (7000, False, 60, False),
    ],
)
def test_long_dropout_is_inside_the_model_only_under_a_train_that_is_known(
    bench, front_m, tracked, for_s, left
):
    stage = Stage(bench)
    stage.put("A", front_m)
    stage.beliefs = Beliefs({"A": TrainBeliefs(safe_rear_m=0, tracked=tracked)}, {}, ())
    stage.run(20).fail("section-dropout", "B2")
    stage.run(for_s).mend()
    assert bool(stage.run(2).referee.model.left) == left


def test_slow_circuits_are_outside_the_model(bench):
    assert Stage(bench, field={"circuit_release_s": 4}).referee.model.left


@pytest.mark.parametrize(
    ("kind", "subject", "stuck"),
    [
        ("sudden-stop", "B", ""),
        ("sudden-stop", "A", "B"),
        ("section-stuck", "B4", ""),
        ("section-stuck", "B1", "B"),
        ("section-stuck", "B0", "AB"),
        ("interlocking-down", "", ""),
        ("centre-down", "", "AB"),
        ("radio-loss", "B", "AB"),
    ],
)
def test_fault_excuses_only_the_trains_that_it_can_hold_up(bench, kind, subject, stuck):
    stage = Stage(bench)
    stage.put("A", 4000)
    stage.put("B", 7000)
    stage.fail(kind, subject)
    assert stage.run(890).found() == set()
    assert stage.run(60).found() == {("stuck", name) for name in stuck}
