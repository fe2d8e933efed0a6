"""The referee can fail. Each test breaks the logic in one way."""

from copy import copy

import pytest

from robb.centre.safety.authority import Authority
from robb.centre.safety.checker import Checker
from robb.centre.safety.decision import Decider
from robb.centre.safety.session import Session
from robb.centre.safety.whereabouts import Whereabouts
from robb.centre.safety.witness import Witness
from robb.fallback.core import Fallback
from robb.interlocking.safety import deadlock
from robb.interlocking.safety.locking import Locking
from robb.interlocking.safety.movement import Movement
from robb.onboard.supervision.supervisor import Supervisor
from robb.railway.directives import Restrictions
from robb.railway.profile import Profile
from robb.v1.field_pb2 import ASPECT_CLEAR
from robb.v1.interlocking_pb2 import Aspects
from tests.support import JUNCTION, LINE, SINGLE_TRACK, at, convoy, train

DEAD_STOP = [at(400, "sudden-stop", train="A", for_s=300)]
MERGING = {
    "network": JUNCTION,
    "trains": [
        train("N", route=["north", "trunk"]),
        train("S", route=["south", "trunk"]),
        train("N2", 60, route=["north", "trunk"]),
    ],
}


def after(patch, owner, name, change):
    """Lets a method run, then spoils what it did."""
    original = getattr(owner, name)

    def spoilt(*arguments):
        result = original(*arguments)
        changed = change(*arguments)
        return result if changed is None else changed

    patch.setattr(owner, name, spoilt)


def no_protection_distance(patch):
    """With the interval taken the wrong way too, or the margins would cover for each other."""
    patch.setattr(Whereabouts, "follow_to_m", lambda where, _: where.rear_m)
    original = Whereabouts._move_safe_rear

    def move(where, _, sent_s):
        original(where, where.greatest_m - where.length_m, sent_s)

    patch.setattr(Whereabouts, "_move_safe_rear", move)
    return {"trains": convoy(), "events": DEAD_STOP}


def train_length_ignored(patch):
    original = Whereabouts._move_safe_rear

    def move(where, rear_m, sent_s):
        original(where, rear_m + where.length_m, sent_s)

    patch.setattr(Whereabouts, "_move_safe_rear", move)
    patch.setattr(Authority, "_behind_trains", lambda _, __, ending, ___: ending)
    return {"trains": convoy(A={"class": "freight"}), "events": DEAD_STOP}


def stale_report_believed(patch):
    def reckon_on(authority, *rest):
        for other in authority._fleet.sessions.values():
            if rest[-1] - other.heard_s > 2:
                other.where.rear_m += other.where.speed_mps / 2
                other.where._credited_m = other.where.rear_m

    patch.setattr(Session, "is_tracked", lambda *_: True)
    after(patch, Authority, "judge", reckon_on)
    return {"trains": convoy(), "events": [at(400, "onboard-failure", train="A")]}


def integrity_ignored(patch):
    original = Session.take_in

    def take_in(session, report, sent):
        whole = copy(report)
        whole.integrity_confirmed = True
        original(session, whole, sent)

    patch.setattr(Session, "take_in", take_in)
    return {"trains": convoy(), "events": [at(300, "train-parts", train="A", rear_m=20, for_s=99)]}


def occupancy_ignored(patch):
    def enter(_, train, index, now_s):
        train.proof.extend_over_clear(train.path.pieces[index])

    patch.setattr(Authority, "_enter_occupied", enter)
    return {"trains": convoy(A={"equipped": False})}


def locks_ignored(patch):
    patch.setattr(Authority, "_is_locked", lambda *_: True)
    return MERGING


def proof_not_needed(patch):
    patch.setattr(Witness, "_fix_fits", lambda *_: True)
    trains = convoy(A={"length_m": 50})
    return {"trains": trains, "events": DEAD_STOP, "shadow_m": 300}


def route_released_early(patch):
    def pass_at_once(movement, *_):
        if movement.routes_set == 2:
            movement.pass_to(movement.plans[1].release_m)

    after(patch, Movement, "note_entries", pass_at_once)
    patch.setattr(Decider, "_stop", lambda *_: None)
    return MERGING


def direction_not_locked(patch):
    patch.setattr(Locking, "_may_set", lambda *_: True)
    patch.setattr(deadlock, "opposed", lambda _: False)
    route = ["west", "a-main", "middle", "b-main", "east"]
    trains = [train("E", route=route), train("W", route=route[::-1], equipped=False)]
    return {"network": SINGLE_TRACK, "trains": trains}


def signals_always_clear(patch):
    clear = Aspects(aspects={f"S{i}": ASPECT_CLEAR for i in range(6)})
    patch.setattr(Fallback, "_aspects", lambda *_: clear)
    return {"trains": convoy(B={"equipped": False})}


def curves_not_supervised(patch):
    after(patch, Supervisor, "judge", lambda *_: (27.0, float("inf"), 1))
    return {"trains": convoy(A={"equipped": False})}


def speed_limits_not_sent(patch):
    patch.setattr(Restrictions, "speeds_mps", lambda *_: Profile.constant(50))
    return {"trains": convoy(), "line": LINE | {"speeds": [{"from_m": 5000, "kmh": 40}]}}


def every_train_stopped(patch):
    patch.setattr(Locking, "_may_set", lambda *_: False)
    return {"trains": convoy()}


BREAKS = {
    no_protection_distance: "authority-overlap",
    train_length_ignored: "collision",
    stale_report_believed: "authority-overlap",
    integrity_ignored: "authority-overlap",
    occupancy_ignored: "collision",
    locks_ignored: "authority-overlap",
    proof_not_needed: "collision",
    route_released_early: "points-moved",
    direction_not_locked: "conflict",
    signals_always_clear: "collision",
    curves_not_supervised: "overrun",
    speed_limits_not_sent: "overspeed",
    every_train_stopped: "stuck",
}
FOR_THE_CHECKER = (
    no_protection_distance,
    train_length_ignored,
    stale_report_believed,
    integrity_ignored,
    occupancy_ignored,
    locks_ignored,
)


def run_broken(bench, monkeypatch, spoil):
    keys = dict(spoil(monkeypatch))
    shadow_m = keys.pop("shadow_m", 0)
    run = bench.start(**keys).run(2)
    next(iter(run.field.trains.values())).body.length_m += shadow_m
    return run.run(1200)


@pytest.mark.parametrize("spoil", BREAKS, ids=lambda spoil: spoil.__name__)
@pytest.mark.slow
def test_referee_catches_broken_logic(bench, monkeypatch, spoil):
    monkeypatch.setattr(Checker, "objection", lambda *_: None)
    assert BREAKS[spoil] in run_broken(bench, monkeypatch, spoil).violation_kinds()


@pytest.mark.parametrize("spoil", FOR_THE_CHECKER, ids=lambda spoil: spoil.__name__)
def test_checker_withholds_the_bad_authorities(bench, monkeypatch, spoil):
    run = run_broken(bench, monkeypatch, spoil)
    assert run.times_of("withheld", warning=True)
    assert run.violation_kinds() <= {"wrong-belief"}


@pytest.mark.parametrize("spoil", BREAKS, ids=lambda spoil: spoil.__name__)
@pytest.mark.slow
def test_referee_finds_nothing_in_the_same_scenario_unbroken(bench, spoil):
    with pytest.MonkeyPatch.context() as patch:
        keys = spoil(patch)
    run = run_broken(bench, None, lambda _: keys)
    assert run.violation_kinds() == set()
    assert run.times_of("withheld") == []
