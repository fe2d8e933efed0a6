from copy import deepcopy

import pytest

from robb import load_scenario, simulate
from robb.interlocking.safety.locking import Locking
from robb.sim.campaign.case import Case
from robb.sim.campaign.coverage import never_reached
from robb.sim.campaign.generator import generate
from robb.sim.campaign.outside import Knowledge
from robb.sim.campaign.play import Play
from robb.sim.campaign.shrink import shrink
from robb.sim.engine import Simulation
from robb.sim.referee.separation import Separation
from robb.v1 import radio_pb2 as radio
from robb.v1.event_pb2 import Event
from tests.support import at, train

MERGE = {
    "speed_kmh": 100,
    "block_m": 1000,
    "tracks": [{"id": n, "length_m": 2000, "one_way": True} for n in ("north", "south", "trunk")],
    "points": [{"id": "J", "toe": "trunk.start", "branches": ["north.end", "south.end"]}],
}
NORTH, SOUTH = ["north", "trunk"], ["south", "trunk"]


def case(*events, seed=0, trains=None, **keys):
    trains = trains or [train("A", route=NORTH), train("B", 60, route=SOUTH)]
    keys = {"field": {}, "commands": [], "duration_s": 9000, **keys}
    return Case(seed, MERGE, {"trains": trains, "events": list(events), **keys})


def test_seeds_cover_the_whole_fault_model():
    cases = [generate(seed, levels=False) for seed in range(150)]
    events = [event for each in cases for event in each.keys["events"]]
    drifts = {event["drift_mps"] for event in events if "drift_mps" in event}
    assert (min(drifts), max(drifts)) == (-0.3, 0.3)
    assert {e["for_s"] for e in events if e["kind"] == "section-dropout"} == {1, 2, 3, 4, 5}
    permanent = {event["kind"] for event in events if "for_s" not in event}
    assert permanent >= {"sudden-stop", "onboard-failure", "section-stuck", "gnss-drift"}
    assert {t.get("length_m") for each in cases for t in each.keys["trains"]} >= {10, 1500}


@pytest.mark.parametrize("seed", range(6))
def test_what_was_played_replays_from_its_file_and_stays_inside_the_model(tmp_path, seed):
    play = Play(case(at(0, "section-stuck", section="trunk/2"), seed=seed))
    run = play.run()
    assert run.left_model == ""
    replayed = simulate(load_scenario(play.case.write(tmp_path)), seed)
    assert replayed == play.simulation.run()


def test_hunter_adds_faults_of_its_own():
    assert any(Play(case(seed=seed)).run(150).faults for seed in range(6))


@pytest.mark.parametrize(
    ("event", "commands", "removed"),
    [
        (at(70, "sudden-stop", train="A"), {"release-route", "remove-train"}, ["A"]),
        (at(0, "section-stuck", section="J"), {"move-points", "on-sight"}, []),
        (at(0, "points-undetected", points="J"), {"move-points", "on-sight"}, []),
        (at(0, "section-stuck", section="south/1"), {"on-sight"}, []),
    ],
)
def test_dispatcher_gives_the_way_out_of_a_permanent_failure(tmp_path, event, commands, removed):
    play = Play(case(event), hunt=False)
    assert play.run().failure is None
    assert commands <= {command["kind"] for command in play.case.keys["commands"]}
    outcome = play.simulation.run()
    assert (list(outcome.removed), outcome.arrived) == (removed, 2 - len(removed))
    assert simulate(load_scenario(play.case.write(tmp_path))) == outcome


def test_dispatcher_leaves_a_deadlock_without_a_fault_to_be_reported(monkeypatch):
    monkeypatch.setattr(Locking, "_may_set", lambda *_: False)
    play = Play(case(), hunt=False)
    run = play.run()
    assert (run.failure.kind, run.stuck, play.case.keys["commands"]) == ("stuck", 2, [])


def test_withheld_authority_fails_the_run_at_once():
    play = Play(case(), hunt=False)
    play.simulation.run(20)
    play.simulation.send([Event(kind="withheld", subject="A")])
    assert play.run().failure.kind == "withheld"
    assert play.case.keys["duration_s"] <= 21


def test_exception_in_a_service_fails_the_seed_and_not_the_campaign(monkeypatch):
    monkeypatch.setattr(Locking, "_may_set", lambda *_: 1 / 0)
    failure = Play(case(), hunt=False).run().failure
    assert (failure.kind, "ZeroDivisionError" in failure.detail) == ("crash", True)


def test_shrinking_keeps_only_what_the_failure_needs(monkeypatch):
    def no_portions(self, vehicles):
        for vehicle in vehicles:
            if vehicle.id == "B-rear":
                self._flag("collision", "", vehicle)

    monkeypatch.setattr(Separation, "judge", no_portions)
    parting = at(40, "train-parts", train="B", rear_m=9, for_s=60)
    large = case(
        at(5, "radio-loss", train="A", for_s=4),
        parting,
        at(9, "centre-crash", for_s=2),
        trains=[train("A", route=NORTH), train("B", 10, route=SOUTH, odometry=True)],
        commands=[at(3, "cancel-route", signal="north/F1", for_s=9)],
        field={"radio_loss_share": 0.02},
    )
    play = Play(deepcopy(large), hunt=False)
    small, run = shrink(large, play.case, play.run().failure)
    assert run.failure.kind == "collision"
    assert small.keys["trains"] == [train("B", 10, route=SOUTH)]
    assert [small.keys[key] for key in ("events", "commands", "field")] == [[parting], [], {}]


def test_never_reached_names_what_did_not_occur():
    missing = never_reached(Play(case(), hunt=False).run(100).reached)
    assert "route-set" not in missing["events"]
    assert "authority-accepted" not in missing["causes"]
    assert "REFUSAL_BAD_MISSION" in missing["refusals"]
    assert "LIMIT_RESTRICTION" in missing["limits"]


def watched(bench):
    simulation = Simulation(bench.load([train("L"), train("F", 150)]))
    simulation.run(250)
    knowledge = Knowledge(simulation.field)
    knowledge.observe(250, radio.Answer(train="L", refusal=radio.REFUSAL_POSITION_CONTRADICTED))
    return simulation.field, knowledge


@pytest.mark.parametrize(
    ("rejoined", "into_m", "false"), [(False, 1, True), (True, 1, False), (False, -1, False)]
)
def test_new_authority_may_not_rest_on_a_contradicted_leader(bench, rejoined, into_m, false):
    field, knowledge = watched(bench)
    if rejoined:
        knowledge.observe(251, Event(kind="train-joined", subject="L"))
    eoa_m = field.trains["L"].footprint.pieces[0].start_m + into_m
    authority = {"eoa_m": eoa_m, "limit": radio.LIMIT_TRAIN, "limited_by": "L"}
    knowledge.observe(252, radio.Answer(train="F", authority=authority))
    assert [v.kind for v in field.violations] == (["false-evidence"] if false else [])


@pytest.mark.parametrize(("after_m", "avoidable"), [(100, False), (2000, True)])
def test_collision_counts_outside_the_model_if_the_train_could_have_stopped(
    bench, after_m, avoidable
):
    field, knowledge = watched(bench)
    field.tick = field.referee.findings.now_s = 260
    knowledge.step()
    follower = field.trains["F"]
    follower.was_at_m += after_m
    follower.body.front_m += after_m
    field.referee.findings.flag("collision", "", follower, field.trains["L"])
    knowledge.step()
    assert ("avoidable-collision" in {v.kind for v in field.violations}) == avoidable


def test_outside_mode_puts_vehicles_on_the_line_and_drifts_faster():
    cases = [generate(seed, levels=False, outside=True) for seed in range(12)]
    assert any(abs(e.get("drift_mps", 0)) > 0.3 for each in cases for e in each.keys["events"])
    assert any(t.recording for each in cases for t in each.load().trains)
