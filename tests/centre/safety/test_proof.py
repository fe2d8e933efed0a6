"""Rules 9 and 10: empty track needs proof, and a proof falls with what it rests on."""

from math import inf

import pytest

from robb.centre.safety.proof import Leader
from tests.centre.safety.bench import FROM_B, PIECES, Line, lead


def pair(leader_m=2500, speed_mps=0, until_m=4000):
    """The circuits have shown F clear to 2,000 m. L's own distances are 1,000 m less."""
    line = Line().at(100)
    leader = line.train("L", leader_m - 1000, speed_mps, way=FROM_B)
    train = line.train("F", 500)
    lead(train, leader, 2000, 1000, until_m)
    return line, leader, train.proof


def test_nothing_is_proved_at_first():
    proof = Line().open("F").proof
    assert (proof.to_m, proof.leader) == (-inf, None)
    assert not proof.is_in_wake(PIECES["A"], 0)


def test_clear_section_only_ever_extends_a_proof():
    proof = Line().train("F", 500, proved_m=1500).proof
    proof.extend_over_clear(PIECES["A"])
    assert proof.to_m == 1500
    proof.extend_over_clear(PIECES["B"])
    assert proof.to_m == 2000


@pytest.mark.parametrize(("front_m", "to_m"), [(2000, 2890), (3200, 4000)])
def test_proof_follows_the_safe_rear_to_the_end_of_the_plain_track(front_m, to_m):
    line, leader, proof = pair()
    assert proof.to_m == 2390
    line.report(leader, front_m)
    proof.review(490)
    assert proof.to_m == to_m


def test_what_a_leader_swept_falls_at_once_and_for_good_when_it_is_contradicted():
    line, leader, proof = pair()
    leader.where.contradict()
    assert proof.to_m == 2000
    leader.where.vindicate()
    line.report(leader, 1600)
    proof.review(490)
    assert (proof.to_m, proof.leader) == (2000, None)


def test_leader_that_was_discredited_before_it_was_taken_on_still_proves():
    line = Line()
    leader, train = line.train("L", 2500, unconfirmed=True), line.train("F", 500, proved_m=2100)
    line.report(leader, 2500)
    lead(train, leader, 2000)
    assert train.proof.to_m == 2390
    leader.where.contradict()
    assert train.proof.to_m == 2100


def test_authority_from_an_earlier_centre_is_proof():
    proof = Line().open("F").proof
    proof.take_over(490, 2300, None)
    assert (proof.to_m, proof.leader) == (2300, None)


def test_authority_from_an_earlier_centre_still_rests_on_its_leader():
    line = Line()
    leader, proof = line.open("L"), line.open("F").proof
    proof.take_over(490, 2300, Leader(leader, 0, 4000))
    proof.review(490)
    assert proof.to_m == 2300
    leader.where.contradict()
    assert proof.to_m == 490


@pytest.mark.parametrize(
    ("at_m", "to_m", "until_m"), [(1500, 1500, 1500), (2200, 2200, 2200), (5000, 2390, 4000)]
)
def test_proof_that_is_cut_does_not_grow_back_behind_the_leader(at_m, to_m, until_m):
    _, _, proof = pair()
    proof.withdraw_beyond(at_m)
    assert proof.to_m == to_m
    proof.review(490)
    assert (proof.to_m, proof.leader.until_m) == (to_m, until_m)


@pytest.mark.parametrize(("least_m", "to_m"), [(2390, 2390), (2390.5, -inf)])
def test_train_that_has_run_past_its_proof_has_none(least_m, to_m):
    _, _, proof = pair()
    proof.review(least_m)
    assert (proof.to_m, proof.leader is None) == (to_m, to_m == -inf)


@pytest.mark.parametrize(("least_m", "follows"), [(4000, True), (4001, False)])
def test_leader_is_let_go_beyond_the_track_that_they_share(least_m, follows):
    _, _, proof = pair(6000)
    proof.extend_over_clear(PIECES["J"])
    proof.review(least_m)
    assert (proof.to_m, proof.leader is not None) == (5000, follows)


@pytest.mark.parametrize(
    ("front_m", "section", "explained"),
    [(3109, "C", True), (3110, "C", False), (2500, "D", True), (2500, "J", False)],
)
def test_leader_explains_the_plain_track_from_its_wake_on(front_m, section, explained):
    _, _, proof = pair(front_m)
    assert proof.leader_explains(PIECES[section], proof.leader) == explained
    assert not proof.leader_explains(PIECES[section], None)


def test_leader_is_not_in_a_section_that_has_cleared_behind_it():
    _, _, proof = pair(2050)
    assert proof.leader.may_occupy(PIECES["B"])
    assert not proof.leader_explains(PIECES["B"], proof.leader)


@pytest.mark.parametrize(("front_m", "to_m"), [(8050, 8000), (8049, 7939)])
def test_leader_that_can_have_run_off_the_end_has_swept_all_of_the_path(front_m, to_m):
    """Its rear is out if the bound, and 2 s at 20 m/s, bring its front to 8,100 m."""
    _, leader, proof = pair(front_m, 20, until_m=8000)
    leader.where.leave(101)
    proof.review(490)
    assert (proof.to_m, proof.leader) == (to_m, None)


@pytest.mark.parametrize(("proved_m", "to_m"), [(2000, 3000), (5000, 4000), (-inf, 2390)])
def test_follower_inherits_the_proof_of_a_leader_that_is_taken_off_whole(proved_m, to_m):
    _, leader, proof = pair()
    leader.proof.begin(proved_m)
    leader.where.leave(101)
    proof.review(490)
    assert proof.to_m == to_m


def test_nothing_is_inherited_from_a_contradicted_leader():
    _, leader, proof = pair()
    leader.proof.begin(2000)
    leader.where.contradict()
    leader.where.leave(101)
    proof.review(490)
    assert (proof.to_m, proof.leader) == (2000, None)


@pytest.mark.parametrize(("theirs_m", "until_m"), [(2800, 3800), (3500, 4000)])
def test_follower_inherits_its_leaders_leader(theirs_m, until_m):
    line, leader, proof = pair()
    first = line.train("M", 3500)
    lead(leader, first, 1500, -1000, theirs_m)
    leader.where.leave(101)
    proof.review(490)
    assert (proof.leader, proof.to_m) == ((first, 0, until_m), 3390)
    first.where.contradict()
    assert proof.to_m == 2000


@pytest.mark.parametrize(("front_m", "inherited"), [(3110, True), (3109, False)])
def test_train_that_the_leader_has_run_past_is_not_inherited(front_m, inherited):
    line, leader, proof = pair()
    lead(leader, line.train("M", front_m), 2000, -1000, 3000)
    leader.where.leave(101)
    proof.review(490)
    assert (proof.leader is not None, proof.to_m) == (inherited, 3000)


def test_contradicted_train_is_not_inherited_as_a_leader():
    line, leader, proof = pair()
    first = line.train("M", 3500)
    lead(leader, first, 1500, -1000, 3000)
    first.where.contradict()
    leader.where.leave(101)
    proof.review(490)
    assert (proof.leader, proof.to_m) == (None, 2500)


@pytest.mark.parametrize(
    ("section", "now_s", "in_wake"),
    [("D", 105.5, True), ("D", 105.6, False), ("C", 101, False), ("J", 101, False)],
)
def test_leader_that_has_gone_explains_its_wake_for_the_release_delay(section, now_s, in_wake):
    _, leader, proof = pair(3110)
    leader.proof.begin(3000)
    leader.where.leave(101)
    proof.review(490)
    assert proof.is_in_wake(PIECES[section], now_s) == in_wake


def test_two_trains_that_have_gone_and_each_had_the_other_ahead_are_inherited_once():
    line, leader, proof = pair()
    other = line.train("M", 3500)
    lead(leader, other, 2000, -1000, 3000)
    lead(other, leader, 2000, 3000, 3000)
    for train in leader, other:
        train.where.leave(101)
    proof.review(490)
    assert proof.leader is None
