"""Rule 13: GNSS is trusted only as far as something else confirms it.

Unless a test says otherwise the fix is at 1,000 m, with a bound of 10 m.
"""

from math import inf
from random import Random

import pytest

from robb.onboard.positioning.doubt import Doubt, Doubts
from robb.railway.rules import Rules
from robb.v1.radio_pb2 import Confirmation

RULES = Rules(max_drift_mps=0.25)


def vouched(behind_m, ahead_m):
    doubt = Doubt(RULES)
    doubt.vouch(behind_m, ahead_m)
    return doubt


def told(doubt, witness, behind_m, ahead_m, **more):
    """Of a witness that leaves these doubts, once the bound of the fix is added to what it says."""
    doubt.note_report(7, 1000, 10)
    least_m, greatest_m = 1010 - behind_m, 990 + ahead_m
    doubt.confirm(Confirmation(witness=witness, least_m=least_m, greatest_m=greatest_m, **more), 7)
    return doubt.at_fix(1000, 10)


def followed(doubt, front_m, at_s, standing=False):
    doubt.follow(front_m, 10, at_s, standing)
    return doubt.at_fix(front_m, 10)


def started(behind_m=80, ahead_m=90):
    """It has had a fix, which has not yet narrowed anything."""
    doubt = Doubt(RULES)
    doubt.follow(1000, 10, 0, False)
    doubt.vouch(behind_m, ahead_m)
    return doubt


def test_train_without_doubts_vouches_for_its_bound():
    assert Doubts() == (0, 0, 0, 0, True)


def test_position_that_nothing_has_confirmed_may_be_out_by_the_greatest_bound():
    doubt = Doubt(RULES)
    assert followed(doubt, 1000, 50) == (100, 100, 0, 0, False)
    assert followed(doubt, 1000, 450, standing=True) == (200, 200, 0, 0, False)


def test_doubt_grows_by_the_drift_from_fix_to_fix():
    doubt = vouched(5, 7)
    assert followed(doubt, 1000, 100) == (5, 7, 0, 0, True)
    assert followed(doubt, 1800, 140) == (15, 17, 0, 0, True)
    assert followed(doubt, 1800, 139) == (15, 17, 0, 0, True)


def test_interval_of_a_standing_train_does_not_move_or_grow():
    doubt = vouched(5, 7)
    followed(doubt, 1000, 0, standing=True)
    assert followed(doubt, 1003, 400, standing=True) == (8, 4, 0, 0, True)


def test_standing_limits_how_far_the_fixes_can_have_drifted():
    """The fix is 3 m further on, and it may be a bound out, as the first may have been."""
    doubt = vouched(5, 7)
    followed(doubt, 1000, 0)
    followed(doubt, 1003, 400, standing=True)
    assert followed(doubt, 2000, 400) == (5 + 3 + 20, 7 - 3 + 20, 0, 0, True)


def test_train_that_may_be_moving_does_not_reverse():
    doubt = vouched(5, 7)
    followed(doubt, 1000, 0)
    assert followed(doubt, 1000, 400) == (5, 107, 0, 0, True)


@pytest.mark.parametrize(("doubt_m", "counted_m"), [(0.5, 0.5), (-1, 0), (-50, 0), (-60, -10)])
def test_interval_takes_in_the_fix_unless_it_is_over_50_m_out(doubt_m, counted_m):
    assert followed(vouched(doubt_m, 80), 1000, 0) == (counted_m, 80, 0, 0, True)
    assert followed(vouched(80, doubt_m), 1000, 0) == (80, counted_m, 0, 0, True)


def test_after_a_jump_the_fixes_may_be_right_again():
    for doubt, after in (vouched(-70, 90), (0, 90)), (vouched(90, -70), (90, 0)):
        doubt.allow_for_a_jump()
        assert doubt.at_fix(1000, 10) == (*after, 0, 0, True)


def test_contradicted_position_is_as_good_as_unknown():
    doubt = vouched(5, 120)
    followed(doubt, 1000, 0)
    doubt.disown()
    assert doubt.at_fix(1000, 10) == (100, 120, 0, 0, False)
    doubt = vouched(5, 7)
    doubt.disown()
    assert doubt.at_fix(1000, 10) == (100, 100, 0, 0, False)


def test_balise_overrules_all_that_was_known():
    doubt = vouched(1, 2)
    followed(doubt, 1000, 0)
    doubt.vouch(30, 40)
    assert doubt.at_fix(1000, 10) == (30, 40, 0, 0, True)


def test_one_circuit_gives_a_credit_however_often_it_speaks():
    doubt = started()
    assert told(doubt, "A", 20, 25) == (80, 90, 60, 65, True)
    assert told(doubt, "A", 15, 30) == (80, 90, 65, 65, True)
    doubt.widen(4)
    assert doubt.at_fix(1000, 10) == (84, 94, 65, 65, True)


def test_interval_is_what_two_circuits_agree_on():
    doubt = started()
    told(doubt, "A", 20, 25)
    assert told(doubt, "B", 30, 15) == (30, 25, 10, 10, True)
    assert told(doubt, "C", 70, 70) == (30, 25, 10, 10, True)


def test_circuit_that_only_equals_the_best_does_not_take_its_place():
    doubt = started()
    told(doubt, "A", 20, 20)
    told(doubt, "B", 20, 20)
    assert told(doubt, "A", 12, 12) == (20, 20, 8, 8, True)


def test_describer_is_trusted_alone_but_never_widens():
    doubt = started()
    told(doubt, "A", 20, 60)
    assert told(doubt, "", 30, 40) == (30, 40, 10, 0, True)
    assert told(doubt, "", 70, 70) == (30, 40, 10, 0, True)


@pytest.mark.parametrize(
    ("witness", "doubts", "after"),
    [
        ("", (130, 20), (130, 20, 0, 0, True)),
        ("", (inf, 20), (100, 100, 0, 0, False)),
        ("A", (30, 20), (100, 100, 70, 80, True)),
        ("A", (inf, 20), (100, 100, 0, 80, False)),
    ],
)
def test_only_a_witness_of_both_ends_confirms_a_position(witness, doubts, after):
    doubt = Doubt(RULES)
    followed(doubt, 1000, 0)
    assert told(doubt, witness, *doubts) == after


def test_confirmed_position_stays_so():
    assert told(started(), "A", inf, 20).confirmed


@pytest.mark.parametrize(
    ("doubts", "after"), [((60, inf), (60, 7)), ((inf, 60), (5, 60)), ((2, inf), (5, 7))]
)
def test_dispute_widens_the_interval_on_the_side_that_it_speaks_of(doubts, after):
    doubt = vouched(5, 7)
    followed(doubt, 1000, 0)
    assert told(doubt, "A", *doubts, disputed=True) == (*after, 0, 0, True)


@pytest.mark.parametrize(("ahead_m", "heard"), [(10, True), (9, False)])
def test_witness_whose_ends_are_crossed_is_not_heard(ahead_m, heard):
    assert told(started(), "", 10, ahead_m)[:2] == ((10, 10) if heard else (80, 90))


@pytest.mark.parametrize(("fixed_s", "drift_m"), [(108, 2), (100, 0), (99, 0)])
def test_confirmation_is_of_the_report_that_it_echoes_and_has_aged_since(fixed_s, drift_m):
    doubt = vouched(80, 90)
    followed(doubt, 1000, 100)
    doubt.note_report(1, 1000, 4)
    followed(doubt, 2000, fixed_s)
    doubt.note_report(2, 2000, 10)
    doubt.confirm(Confirmation(least_m=980, greatest_m=1030), 1)
    assert doubt.at_fix(2000, 10)[:2] == (20 + 4 + drift_m, 30 + 4 + drift_m)


@pytest.mark.parametrize(("later", "heard"), [(21, True), (22, False)])
def test_reports_are_remembered_for_two_silences_and_two_more(later, heard):
    doubt = Doubt(Rules(report_period_s=0.5))
    followed(doubt, 1000, 0)
    for stamp_s in range(later + 1):
        doubt.note_report(stamp_s, 1000, 10)
    doubt.confirm(Confirmation(least_m=990, greatest_m=1010), 0)
    assert doubt.at_fix(1000, 10).confirmed == heard


@pytest.mark.parametrize(
    ("doubts", "in_gap"), [((5, 7), (5, 7)), ((-70, 90), (0, 90)), ((90, -70), (90, 0))]
)
def test_reckoning_keeps_the_doubts_and_corrects_nothing(doubts, in_gap):
    assert vouched(*doubts).in_gap(1000, 10) == (*in_gap, 0, 0, True)


def test_reckoning_does_not_take_the_train_back():
    doubt = vouched(5, 7)
    followed(doubt, 1000, 0)
    assert doubt.in_gap(1010, 40).behind_m == 1010 - 40 - 985


@pytest.mark.parametrize(("best_m", "credit_m"), [(25, 65), (-5, 90)])
def test_reckoning_keeps_only_the_credit_ahead(best_m, credit_m):
    doubt = started()
    told(doubt, "A", 40, best_m)
    assert doubt.in_gap(1000, 10) == (80, 90, 0, credit_m, True)


@pytest.mark.parametrize("seed", range(12))
def test_interval_holds_the_truth_under_the_worst_drift_and_one_false_circuit(seed):
    random, doubt = Random(seed), Doubt(Rules())
    true_m, speed_mps, drift_m, rate_mps = 0.0, 0.0, random.uniform(-99, 99), 0.0
    truths_m, widths_m = [], []
    for now_s in range(300):
        if now_s % 30 == 0:
            speed_mps = random.choice([0, 0.5, 20, 40])
            rate_mps = random.choice([-0.3, 0.3, random.uniform(-0.3, 0.3)])
        true_m, drift_m = true_m + speed_mps, drift_m + rate_mps
        front_m = true_m + drift_m + random.choice([-10, 10, random.uniform(-10, 10)])
        doubt.follow(front_m, 10, now_s, standing=not speed_mps)
        doubt.note_report(now_s, front_m, 10)
        truths_m.append(true_m)
        if random.random() < 0.2:
            echo_s, witness = max(now_s - random.randrange(5), 0), random.choice([*"ABC", "false"])
            at_m = truths_m[echo_s] + (random.uniform(-300, 300) if witness == "false" else 0)
            least_m, greatest_m = at_m - random.choice([0, 30, inf]), at_m + random.choice([0, 30])
            said = Confirmation(witness=witness, least_m=least_m, greatest_m=greatest_m)
            doubt.confirm(said, echo_s)
        behind_m, ahead_m, *_ = doubt.at_fix(front_m, 10)
        assert front_m - 10 - behind_m - 1e-6 <= true_m <= front_m + 10 + ahead_m + 1e-6, now_s
        widths_m.append(behind_m + ahead_m)
    assert min(widths_m) < 100, "the witnesses must have narrowed it"


def test_first_witness_widens_the_doubt_that_a_train_started_with():
    doubt = Doubt(Rules())
    doubt.follow(1000, 10, 0, standing=False)
    doubt.note_report(0, 1000, 10)
    doubt.confirm(Confirmation(witness="B", least_m=870, greatest_m=1000), 0)
    assert doubt.at_fix(1000, 10) == (140, 100, 0, 90, True)
