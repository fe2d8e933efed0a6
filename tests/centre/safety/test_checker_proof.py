"""The checker's last two invariants: empty track, and explained occupancies."""

from math import inf

import pytest

from tests.centre.safety.bench import (
    FROM_POINTS,
    route,
)
from tests.centre.safety.desk import FALSE, OVERLAP, Desk, unexplained

# 4. Every metre has been seen clear, or been run over by the next train ahead.


def test_what_a_train_holds_is_believed_only_when_it_comes_from_another_centre():
    desk = Desk("A").own(held_m=700)
    assert desk.own(held_m=900).beyond(700) == unexplained("A")
    desk.own(area="south", held_m=700)
    assert desk.own(held_m=900).beyond(900) == unexplained("A")
    desk.own(area="south")
    assert desk.own(held_m=600).beyond(900) == unexplained("A")


def test_train_that_holds_nothing_has_no_proof():
    desk = Desk("A").tell("F", 500, held={"eoa_m": 900})
    assert desk.objection(600) == unexplained("A")


def test_nothing_is_proved_while_the_track_is_unknown():
    desk = Desk("A")
    desk.show(known=False)
    desk.own().show("A", clearing="B", known=True)
    assert desk.beyond(1000) == unexplained("B")


@pytest.mark.parametrize(("free_to_m", "proved_m"), [(900, 900), (600, 700), (0, 700)])
def test_signal_may_have_shown_the_block_clear(free_to_m, proved_m):
    desk = Desk("A").own(held_m=700, etcs={"m132": {"p9": {"to_m": free_to_m}}})
    assert desk.beyond(proved_m) == unexplained("A")


@pytest.mark.parametrize(("front_m", "joins"), [(0, True), (0.5, False)])
def test_entry_route_lets_a_train_follow_from_the_signal(front_m, joins):
    desk = Desk("A").tell("L", 500).tell("F", front_m, bound_m=0)
    assert desk.objection(390) == (None if joins else unexplained("A"))


def test_entry_route_proves_nothing_beyond_the_signal():
    assert Desk("A").tell("F", -5).beyond(0) == unexplained("A")
    assert Desk("A").own(-5, held_m=300).beyond(300) == unexplained("A")


def test_train_at_its_entry_has_no_proof_without_the_route():
    desk = Desk("A", routes=[]).tell("L", 500).tell("F", 0, bound_m=0)
    assert desk.objection(390) == unexplained("A")


@pytest.mark.parametrize(
    ("state", "at_s", "fix", "proved"),
    [
        ({"entrants": {"B": "F"}}, 120, {"front_m": 1500}, True),
        ({"entrants": {"B": "F"}}, 120.5, {"front_m": 1500}, False),
        ({"entrants": {"B": "L"}}, 100, {"front_m": 1500}, False),
        ({}, 100, {"front_m": 1500}, False),
        ({"entrants": {"B": "F"}}, 100, {"front_m": 910, "speed_mps": 9, "age_s": 2}, True),
        ({"entrants": {"B": "F"}}, 100, {"front_m": 909, "speed_mps": 9, "age_s": 2}, False),
        ({"shadow": True}, 100, {"front_m": 1000, "bound_m": 0}, True),
        ({"shadow": True}, 100, {"front_m": 999.5, "bound_m": 0}, False),
    ],
)
def test_section_that_has_just_turned_occupied_for_the_train_is_proved(state, at_s, fix, proved):
    desk = Desk(**state)
    desk.show("B")
    desk.at(at_s).tell("F", **fix)
    assert desk.objection(2000) == (None if proved else unexplained("B"))


def test_entering_a_section_proves_the_furthest_and_takes_nothing_back():
    desk = Desk(entrants={"B": "F", "C": "F"})
    desk.show("BC")
    assert desk.tell("F", 2050).objection(3000) is None
    desk.show("BC", clearing="D")
    assert desk.tell("F", 2060).objection(4000) is None


@pytest.mark.parametrize("before", ["B", ""])
def test_section_that_is_not_occupied_is_no_way_in(before):
    desk = Desk(before + "C", entrants={"B": "F"})
    desk.show("C")
    assert desk.leader(2500).tell("F", 1500).beyond(2000) == unexplained("C")


def test_section_that_has_never_read_occupied_is_no_way_in():
    desk = Desk(clearing="B", entrants={"B": "F"})
    assert desk.tell("F", 1500).objection(2000) == unexplained("B")


def test_train_heard_again_after_a_silence_has_no_proof_for_where_it_now_is():
    desk = Desk("AB").own()
    assert desk.beyond(1000) == unexplained("B")
    desk.at(400).show("B")
    assert desk.own(1200).objection(1300) == unexplained("B")


@pytest.mark.parametrize(("front_m", "proved"), [(1000, True), (1000.5, False)])
def test_proof_grows_only_from_a_train_that_is_inside_it(front_m, proved):
    desk = Desk("C").leader(2500).own(front_m, bound_m=0)
    assert desk.objection(2390) == (None if proved else unexplained("C"))


@pytest.mark.parametrize(("horizon_m", "proved_m"), [(742, 2000), (742.5, 3000)])
def test_proof_grows_for_two_horizons_beyond_the_trains_reach_of_516_m(horizon_m, proved_m):
    desk = Desk("A", rules={"horizon_m": horizon_m}).own()
    desk.show("A", clearing="CD")
    assert desk.beyond(proved_m) == unexplained("C" if proved_m == 2000 else "D")


def test_proof_does_not_grow_over_track_that_is_not_locked():
    desk = Desk("A", routes=[]).own()
    desk.show("A", clearing="J", routes=[route("SJ", "J")])
    assert desk.beyond(4000) == unexplained("J")


def test_follower_may_run_up_to_the_safe_rear_of_the_next_train_ahead():
    desk = Desk("AC", order={"A": "MLF"}).tell("M", 2900).leader(2500, behind_m=30).own()
    assert desk.beyond(2360) == unexplained("C")
    assert desk.leader(2600).own().beyond(2490) == unexplained("C")
    assert desk.leader(2590).own().beyond(2490) == OVERLAP


@pytest.mark.parametrize("order", ["LUF", "FL", "L"])
def test_no_train_is_followed_but_the_next_ahead(order):
    desk = Desk("AC", order={"A": order}).leader(2500).own()
    assert desk.beyond(2000) == unexplained("C")


def test_new_order_of_the_trains_is_heeded():
    desk = Desk("AC", order={"A": "LUF"}).leader(2500).own()
    desk.show(order={"A": "LF"})
    assert desk.own().beyond(2390) == unexplained("C")


def test_leader_proves_nothing_of_track_that_is_not_on_its_path():
    assert Desk("AB").leader(1500).own(held_m=700).beyond(700) == unexplained("A")


def test_leader_that_has_left_the_stretch_when_it_is_first_heard_is_still_followed():
    desk = Desk("ADJ").own()
    desk.show(order={"A": "F"})
    assert desk.leader(4050).own().beyond(3940) == unexplained("D")


def test_leader_on_one_stretch_is_not_the_leader_on_the_next():
    desk = Desk("AP", order={"A": "LF"}).leader(5500).own()
    assert desk.beyond(5000) == unexplained("P")
    desk.show(order={"P": "LF"})
    assert desk.own().beyond(5390) == unexplained("P")


def test_leader_proves_nothing_of_points():
    desk = Desk("ADJ").leader(4500, 100).own()
    assert desk.beyond(4000) == unexplained("J")


def test_leader_does_not_explain_points():
    desk = Desk("AP", order={"A": "LF"}).leader(5050).own()
    desk.show("AJP")
    assert desk.beyond(4000) == unexplained("J")


def test_in_shadow_mode_the_nearest_reporting_train_is_followed():
    desk = Desk("B", shadow=True, order={}).own(1100, held_m=1200).leader(1500)
    assert desk.own(1100).beyond(1390) == unexplained("B")


@pytest.mark.parametrize(("at_s", "proved_m"), [(105, 2390), (105.5, 2590)])
def test_leader_with_a_new_session_is_followed_once_the_old_one_is_silent(at_s, proved_m):
    desk = Desk("AC").leader(2500).own()
    desk.checker.forget("L")
    assert desk.at(at_s).leader(2700).own().beyond(proved_m) == unexplained("C")


@pytest.mark.parametrize("flaw", [{"whole": False}, {"bridged": True}])
def test_no_authority_through_the_portion_that_a_parted_leader_may_have_lost(flaw):
    desk = Desk("AC").leader(2500).own()
    assert desk.at(110).leader(2900, **flaw).own().beyond(2390) == unexplained("C")
    desk.at(130).show("ACD")
    assert desk.leader(3500, **flaw).own().beyond(2390) == unexplained("C")


def test_no_authority_up_to_the_rear_of_a_leader_whose_section_never_shows_it():
    """The section has 10 s: the occupy delay, a dropout, and 3 s."""
    desk = Desk("B").leader(2050).own(1100, held_m=1200)
    assert desk.at(110).leader(2050).own(1100).beyond(1940) == unexplained("B")
    assert desk.at(110.5).leader(2050).own(1100).objection(1940) == FALSE
    assert desk.at(200).leader(2050).own(1100).objection(1940) == FALSE


def test_false_leader_no_longer_explains_its_wake():
    desk = Desk("AB").leader(2200, 20).own()
    assert desk.objection(1500) is None
    assert desk.at(111).leader(2200, 20).own().objection(1500) is not None


def test_track_that_was_seen_clear_does_not_rest_on_a_false_leader():
    desk = Desk("AC").leader(3050).own(995)
    desk.at(111).show("ABC")
    assert desk.leader(3050).own(1005).beyond(2000) == FALSE


def test_unconfirmed_leader_explains_nothing():
    desk = Desk("AC").leader(2500).own()
    assert desk.leader(2500, unconfirmed=True, whole=False).own().beyond(2000) is not None


class Claims(Desk):
    """F follows L in B, to 1,390 m. L then only says where its front is."""

    def __init__(self, occupied="B", **more):
        super().__init__(occupied, **more)
        self.tell("L", 1500).own(1100, held_m=1200)

    def believes(self, front_m, at_s):
        self.at(at_s).tell("L", front_m, bound_m=0, whole=False).own(1100)
        return {None: True, FALSE: False}[self.objection(1390)]

    def believes_for_long(self, front_m, at_s=100):
        assert self.believes(front_m, at_s)
        return self.believes(front_m, at_s + 11)


@pytest.mark.parametrize(
    ("front_m", "believed"), [(0, True), (0.5, False), (7999, False), (8000, True)]
)
def test_claim_is_tested_only_on_the_path(front_m, believed):
    assert Claims().believes_for_long(front_m) == believed


@pytest.mark.parametrize(("view", "believed"), [("B", True), ("BC", False)])
def test_claim_is_tested_only_in_view(view, believed):
    assert Claims(view=set(view)).believes_for_long(2500) == believed


def test_claiming_the_next_section_does_not_start_the_time_again():
    claims = Claims()
    assert claims.believes(2500, 100)
    assert claims.believes(3500, 105)
    assert not claims.believes(3500, 110.5)


@pytest.mark.parametrize(("cleared_s", "believed"), [(70, True), (69.5, False)])
def test_section_that_cleared_within_four_lags_may_have_shown_the_train(cleared_s, believed):
    claims = Claims("BC", start_s=cleared_s)
    claims.show("B")
    assert claims.believes_for_long(2500) == believed


@pytest.mark.parametrize(("before", "believed"), [("BC", True), ("B", False)])
def test_section_that_is_held_shows_the_train_only_if_it_has_read_occupied(before, believed):
    claims = Claims(before, start_s=10)
    claims.show("B", clearing="C")
    assert claims.believes_for_long(2500) == believed


def test_section_need_show_the_train_only_once_but_the_next_must_too():
    claims = Claims("BC")
    assert claims.believes_for_long(2500)
    claims.show("B")
    assert claims.believes_for_long(2500, 200)
    assert not claims.believes_for_long(3500, 300)


@pytest.mark.parametrize(
    ("late_s", "changes", "believed"),
    [
        (3.9, [{"reading": "BR"}], False),
        (4, [{}], True),
        (0, [{"reading": "BR", "lost": 1}], True),
        (0, [{"known": False}, {"known": True}], True),
    ],
)
def test_gap_in_the_track_state_may_have_hidden_the_train(late_s, changes, believed):
    claims = Claims(start_s=90)
    claims.now_s += late_s
    for change in changes:
        claims.show(**change)
    assert claims.believes_for_long(2500) == believed


def test_false_train_is_believed_again_once_a_section_turns_occupied_for_it():
    claims = Claims(entrants={"D": "L"})
    assert not claims.believes_for_long(2500)
    claims.show("BJ")
    assert not claims.believes(4500, 120)
    assert not claims.believes(2999, 121)
    claims.at(140).show("BDJ")
    # What it ran over before has fallen, and has to be proved anew.
    claims.tell("L", 2999, bound_m=0, whole=False).own(1100)
    assert claims.objection(1390) == "section B is occupied, and no report explains it"


# 5. Every section that reads occupied has this train in it, or has just had the next one ahead.


@pytest.mark.parametrize(("front_m", "own"), [(984, True), (983.5, False)])
def test_train_explains_a_section_within_its_reach(front_m, own):
    """Its bound, and 1 m/s for a silence and a second."""
    desk = Desk("A").own(front_m)
    desk.show("AB")
    assert desk.objection(2000) == (None if own else unexplained("B"))


@pytest.mark.parametrize(("front_m", "explained"), [(2259, True), (2260, False)])
def test_leader_that_is_first_heard_at_speed_has_a_wake(front_m, explained):
    desk = Desk("ABC").leader(front_m, 20).own()
    assert desk.objection(2100) == (None if explained else unexplained("B"))


@pytest.mark.parametrize(("at_s", "explained"), [(108.4, True), (108.5, False)])
def test_leader_explains_a_section_for_a_lag_after_its_rear_has_left(at_s, explained):
    desk = Desk("ABC").leader(2100).at(101).leader(2120).at(at_s).leader(2300).own()
    assert desk.objection(2100) == (None if explained else unexplained("B"))


def running_out(front_m, gone_s, occupied="PR", **more):
    """L is last heard at `front_m`. Its own distances are 4,500 m less."""
    desk = Desk(occupied).tell("L", front_m - 4500, way=FROM_POINTS, **more).own(5500, held_m=6000)
    desk.checker.forget("L", gone_s)
    return desk.own(5500)


def test_last_section_is_explained_for_a_lag_after_a_whole_train_has_left_it():
    desk = running_out(7984, 100)
    assert desk.at(107.5).own(5500).objection(8000) is None
    assert desk.at(108).own(5500).beyond(7000) == unexplained("R")


@pytest.mark.parametrize(("front_m", "gone_s"), [(7984, inf), (7983, 100)])
def test_no_authority_over_a_last_section_that_no_whole_train_has_just_left(front_m, gone_s):
    assert running_out(front_m, gone_s).beyond(front_m - 110) == unexplained("R")


def test_last_section_is_not_explained_by_a_train_that_was_never_whole_or_never_there():
    assert running_out(7990, 100, whole=False).beyond(7000) == unexplained("R")
    assert Desk("PR").own(5500, held_m=6000).beyond(7000) == unexplained("R")


def test_train_that_has_left_explains_only_its_wake():
    assert running_out(7984, 100, "PQR").beyond(6000) == unexplained("Q")


def test_follower_inherits_the_proof_of_a_leader_that_is_taken_off_as_far_as_the_points():
    desk = Desk("ACJ").leader(2500, held_m=3500).own()
    desk.checker.forget("L", 100)
    assert desk.own().beyond(4000) == unexplained("J")


def test_follower_inherits_its_leaders_leader():
    desk = Desk("ACD", order={"A": "MLF"}).tell("M", 3500).leader(2500, held_m=2000).own()
    desk.checker.forget("L", 100)
    assert desk.tell("M", 3700).own().beyond(3590) == unexplained("D")
    desk.show("ACDJ")
    assert desk.tell("M", 4500).own().beyond(4000) == unexplained("J")


def test_wake_of_a_leader_is_not_replaced_by_that_of_one_that_left_before_it():
    desk = Desk("PQR", order={"P": "MLF"}).tell("M", 7990).tell("L", 6500, held_m=7000)
    desk.checker.forget("M", 100)
    desk.at(150).show("PR")
    desk.tell("L", 7990, area="next").own(5500, held_m=7880)
    desk.checker.forget("L", 150)
    assert desk.own(5500).objection(8000) is None


def test_two_leaders_that_have_gone_and_each_had_the_other_ahead_are_followed_once():
    desk = Desk("ABC", order={"A": "LM"}).tell("L", 2500).tell("M", 1500, held_m=2000)
    desk.show("ACD", order={"A": "MLF"})
    desk.tell("M", 3500, area="next").tell("L", 2500, held_m=3000).own()
    desk.tell("L", 2500, area="next").tell("L", 2500, held_m=3000)
    for name in "LM":
        desk.checker.forget(name, 100)
    assert desk.own().objection(2000) is None


def test_no_authority_through_what_a_leader_that_has_become_shorter_left_behind():
    desk = Desk("AC").leader(2500).own()
    assert desk.at(103).leader(2900, length_m=50).own().objection(2735)


def test_no_authority_up_to_a_false_rear_beyond_the_section_that_the_two_share():
    desk = Desk("B").leader(2200).own(1100, held_m=1200)
    assert desk.at(111).leader(2200).own(1100).objection(2090) == FALSE


def test_track_that_a_leader_has_run_over_falls_with_its_confirmation():
    desk = Desk("B").leader(2050).own(1100, held_m=1200)
    assert desk.objection(1940) is None
    assert desk.leader(2050, unconfirmed=True).own(1100).objection(1940)


def test_train_that_is_heard_again_in_a_section_that_was_unexplained_has_no_authority_over_it():
    desk = Desk("A").own()
    desk.show("AC")
    desk.own()
    desk.at(300).show("C")
    assert desk.own(2100).objection(3000) == "section C is occupied, and no report explains it"


def test_readings_that_have_gone_stale_take_nothing_from_what_a_leader_has_run_over():
    desk = Desk("PQ", order={"P": "LF"}).tell("L", 6200, held_m=8000).own(5100, held_m=5200)
    desk.now_s = 120
    desk.tell("L", 7990).own(5100)
    desk.checker.forget("L", 120)
    desk.now_s = 140
    desk.own(5100).show("P", clearing="QR", lost=1)
    assert desk.own(5100).objection(8000) is None


@pytest.mark.parametrize(
    ("reading", "ahead_m", "false"), [("BD", 1100, False), ("BD", 1000, True), ("B", 1100, True)]
)
def test_section_need_not_show_a_leader_that_may_be_wholly_in_a_later_one(reading, ahead_m, false):
    desk = Desk(reading).leader(2050, ahead_m=ahead_m).own(1100, held_m=1200)
    desk.at(111).leader(2050, ahead_m=ahead_m).own(1100)
    assert (desk.objection(1940) == FALSE) == false


def test_clear_track_that_was_doubted_does_not_come_back_when_the_leader_lapses():
    desk = Desk("A").own()
    desk.show("AC")
    desk.own().leader(2500).own()
    desk.at(101).show("A", clearing="C")
    desk.leader(2500, unconfirmed=True).own()
    assert desk.objection(2300) == unexplained("C")
