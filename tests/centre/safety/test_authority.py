"""Where an authority ends and why, and where there is danger in what a train holds."""

from math import inf

import pytest

from robb.centre.safety.authority import Authority
from robb.centre.safety.grant import Ending
from robb.railway.directives import Restrictions
from robb.railway.profile import Profile
from robb.v1.directive_pb2 import Directive
from robb.v1.radio_pb2 import (
    LIMIT_BORDER,
    LIMIT_HORIZON,
    LIMIT_RESTRICTION,
    LIMIT_ROUTE,
    LIMIT_SIGNAL,
    LIMIT_TRAIN,
)
from tests.centre.safety.bench import (
    BRANCH,
    FROM_B,
    INDEX,
    MAIN,
    OPPOSITE,
    Line,
    last_out,
    lead,
    network,
    route,
)

OUT = Ending(8000, LIMIT_BORDER, "OUT", 40)
AT_SB = Ending(1000, LIMIT_SIGNAL, "SB", permissive=True)
AT_SC = Ending(2000, LIMIT_SIGNAL, "SC", permissive=True)
NO_ROUTE = Ending(4000, LIMIT_ROUTE, "SJ")


class Case(Line):
    """At 100 s, F is in A, which is proved for it."""

    def __init__(self, occupied="A", front_m=500, proved_m=1000, held_m=0, way=MAIN, **more):
        super().__init__(occupied, **more)
        self.own = self.at(100).train("F", front_m, way=way, proved_m=proved_m, held_m=held_m)
        self.proof, self.restrictions = self.own.proof, Restrictions(self.network)
        self.authority = Authority(self.fleet, self.track, self.rules)

    def leader(self, front_m, speed_mps=0, cleared_m=None, **more):
        """L's own distances are 1,000 m less. With `cleared_m`, F follows it already."""
        leader = self.train("L", front_m - 1000, speed_mps, way=FROM_B, **more)
        if cleared_m:
            lead(self.own, leader, cleared_m, 1000)
        return leader

    def judge(self, reach=None):
        return self.authority.judge(self.own, self.restrictions, reach, self.now_s)

    def ending(self):
        return self.judge().ending


def behind_l(eoa_m):
    return Ending(eoa_m, LIMIT_TRAIN, "L")


def test_authority_runs_over_clear_track_and_out_at_line_speed():
    case = Case()
    assert (case.judge(), case.proof.to_m) == ((OUT, None), 8000)


@pytest.mark.parametrize(("last_mps", "target_mps"), [(30, 30), (60, 50)])
def test_speed_at_the_border_is_the_lower_of_the_lines_and_the_trains(last_mps, target_mps):
    speeds = Profile((0, 1000, 2000), (10, 20, last_mps))
    assert Case(on=network(speeds_mps=speeds)).ending().target_speed_mps == target_mps


@pytest.mark.parametrize("state", [{"all_at_stop": True}, {"occupied": ["A", "OUT:outside"]}])
def test_authority_ends_at_a_border_signal_at_stop(state):
    assert Case(**state).ending() == Ending(8000, LIMIT_BORDER, "OUT")


def test_path_without_a_border_signal_runs_out_regardless():
    assert Case(way=BRANCH, all_at_stop=True).ending() == Ending(6000, LIMIT_BORDER, "", 40)


@pytest.mark.parametrize(("horizon_m", "eoa_m"), [(1499, 2000), (1500, 3000)])
def test_authority_ends_with_the_section_that_the_horizon_is_in(horizon_m, eoa_m):
    assert Case(rules={"horizon_m": horizon_m}).ending() == Ending(eoa_m, LIMIT_HORIZON)


def test_authority_and_proof_end_where_the_track_is_not_this_centres():
    case, there = Case(routes=[]), Ending(4000, LIMIT_BORDER, "south")
    assert (case.judge((INDEX["J"], there)).ending, case.proof.to_m) == (there, 4000)


@pytest.mark.parametrize(
    "routes", [[], [route("SJ")], [route("", "J")], [route("SJ"), route("SJ", "J", "L")]]
)
def test_points_need_both_the_route_and_the_lock_for_this_train(routes):
    case = Case(routes=routes, proved_m=8000, held_m=4001)
    assert (case.judge(), case.proof.to_m) == ((NO_ROUTE, NO_ROUTE), 4000)


def test_no_danger_in_an_authority_that_ends_just_where_the_proof_does():
    assert Case(routes=[], held_m=4000).judge() == (NO_ROUTE, None)


@pytest.mark.parametrize(("front_m", "ending"), [(4010, NO_ROUTE), (4011, OUT)])
def test_train_that_has_passed_a_signal_needs_only_the_lock(front_m, ending):
    assert Case("J", front_m, 5000, routes=[route("", "J")]).ending() == ending


@pytest.mark.parametrize(
    ("directions", "ending"),
    [
        ({"A": 1, "P": -1}, Ending(5000, LIMIT_ROUTE, "SP")),
        ({"P": 1}, Ending(0, LIMIT_ROUTE, "SA")),
    ],
)
def test_authority_runs_only_in_the_locked_direction(directions, ending):
    assert Case(directions=directions).ending() == ending


@pytest.mark.parametrize(
    ("secure", "directions", "proved_m"),
    [(True, {"P": 1}, 8000), (True, {}, 5000), (False, {"P": 1}, 4000)],
)
def test_cancelled_route_keeps_its_proof_while_it_is_locked(secure, directions, proved_m):
    cancelled = {"train": "F", "at_m": 4000, "secure": secure}
    case = Case(
        proved_m=8000, routes=[], cancellations=[cancelled], directions={"A": 1, **directions}
    )
    assert (case.ending(), case.proof.to_m) == (NO_ROUTE, proved_m)


@pytest.mark.parametrize(("horizon_m", "found"), [(1754, None), (1755, INDEX["J"])])
def test_locks_are_watched_for_two_horizons(horizon_m, found):
    case = Case(routes=[], rules={"horizon_m": horizon_m})
    assert case.authority.first_unlocked(case.own, len(INDEX)) == found


def test_route_that_was_released_behind_the_train_is_not_lost():
    assert Case("P", 5005, 6000, routes=[], released_m={"F": 5000}).ending() == OUT


def test_train_waits_at_the_clearance_point_if_the_signal_is_foul():
    case = Case(routes=[])
    case.own.path.halts_m["SJ"] = 3960
    assert case.ending() == Ending(3960, LIMIT_ROUTE, "SJ")


def test_track_that_no_signal_protects_gives_no_place_to_stop():
    case = Case("R", way=OPPOSITE, routes=[], directions={"P": -1})
    assert case.ending() == Ending(-inf, LIMIT_ROUTE)


@pytest.mark.parametrize(
    ("occupied", "ending", "proved_m"),
    [("AC", AT_SC, 2000), ("AD", AT_SC, 3000), ("AJ", Ending(4000, LIMIT_SIGNAL, "SJ"), 4000)],
)
def test_authority_ends_at_the_signal_behind_an_unexplained_occupancy(occupied, ending, proved_m):
    case = Case(occupied, proved_m=8000, held_m=8000)
    assert case.judge() == (ending, Ending(proved_m, LIMIT_SIGNAL, ending.limited_by))


@pytest.mark.parametrize(("front_m", "ending"), [(988, AT_SB), (989, OUT)])
def test_train_explains_a_proved_section_that_it_may_have_reached(front_m, ending):
    assert Case("AB", front_m, 2000).ending() == ending


def test_train_does_not_explain_a_section_that_was_never_proved():
    case = Case("AB", 995)
    assert (case.ending(), case.proof.to_m) == (AT_SB, 1000)


def test_train_whose_own_section_is_proved_only_in_part_gets_no_further():
    case = Case("B", 1200, 1500)
    assert (case.ending(), case.proof.to_m) == (AT_SB, 1500)


@pytest.mark.parametrize(("proved_m", "ending", "to_m"), [(3000, OUT, 8000), (2999, AT_SC, 2999)])
def test_section_that_reads_clear_takes_nothing_from_a_proof_and_adds_nothing(
    proved_m, ending, to_m
):
    case = Case(proved_m=proved_m, clearing="C")
    assert (case.ending(), case.proof.to_m) == (ending, to_m)


@pytest.mark.parametrize(("at_s", "ending"), [(104.5, OUT), (105, AT_SC)])
def test_section_may_read_occupied_for_a_moment_after_the_leader_has_gone(at_s, ending):
    case = Case("AC")
    leader = case.leader(2500, cleared_m=2000)
    leader.proof.begin(2000)
    leader.where.leave(100)
    case.fleet.remove(leader)
    case.proof.review(490)
    assert case.at(at_s).ending() == ending


def test_authority_ends_a_protection_distance_behind_a_proved_leader():
    case = Case("AC", order={"A": "LF"})
    leader = case.leader(2500)
    assert case.ending() == AT_SC
    last_out(case, leader, "B")
    assert (case.ending(), case.proof.to_m) == (behind_l(2390 - 105), 2390)


def test_leader_that_has_long_left_a_section_does_not_explain_it():
    case = Case("ACD", order={"A": "LF"})
    last_out(case, case.leader(3500), "B")
    assert (case.ending(), case.proof.leader) == (AT_SC, None)


@pytest.mark.parametrize("front_m", [3110, 3200])
def test_follower_is_led_through_a_section_in_the_leaders_wake(front_m):
    case = Case("ACD")
    case.leader(front_m, 20, cleared_m=2000)
    assert case.ending() == behind_l(front_m - 110 - 105)


def test_something_behind_the_leaders_wake_ends_the_proof():
    case = Case("ACD")
    case.leader(3200, 20, cleared_m=2000)
    case.show("ABCD")
    assert (case.ending(), case.proof.to_m) == (AT_SB, 1000)


@pytest.mark.parametrize(("occupied", "front_m"), [("AC", 2500), ("ACD", 3200)])
def test_authority_ends_at_the_signal_behind_a_silent_leader(occupied, front_m):
    case = Case(occupied)
    case.leader(front_m, 20, cleared_m=2000)
    assert (case.at(105.5).ending(), case.proof.to_m) == (AT_SC, front_m - 110)


def test_follower_in_its_leaders_section_is_led_no_further_than_the_proof():
    case = Case("C", 2100, 2000)
    case.leader(2900, cleared_m=2000)
    assert case.ending() == behind_l(2790 - 105)
    case.proof.withdraw_beyond(2400)
    assert case.ending() == behind_l(2400)


def test_leader_limits_its_follower_even_when_it_is_not_listed_ahead():
    case = Case("AC", order={"A": "F"}, released_m={"L": 0})
    case.leader(2500, cleared_m=2000)
    assert case.ending() == behind_l(2285)


@pytest.mark.parametrize(
    ("front_m", "at_s", "proved_m"),
    [
        (2500, 108, 2390),
        (2500, 108.5, 8000),
        (3500, 108, 3390),
        (3110, 108, 3000),
        (4110, 108, 8000),
    ],
)
def test_clear_section_may_hide_the_leader_for_a_dropout_and_a_second(front_m, at_s, proved_m):
    case = Case()
    case.leader(front_m, cleared_m=2000)
    case.at(at_s).judge()
    assert case.proof.to_m == proved_m


def test_leader_hides_only_in_the_track_that_they_share():
    case = Case()
    case.leader(4500, cleared_m=2000)
    assert case.at(106).ending() == OUT


@pytest.mark.parametrize(("whole", "rear_m"), [(True, 2390), (False, 2490)])
def test_reporting_train_ends_proof_and_authority_whatever_the_circuits_say(whole, rear_m):
    case = Case()
    case.leader(2500, whole=whole)
    assert (case.ending(), case.proof.to_m) == (behind_l(rear_m - 105), rear_m)


def test_tracked_train_ahead_is_followed_with_its_credit():
    case = Case()
    case.leader(2500, behind_m=50, credit_m=30)
    assert case.ending() == behind_l(2340 - 105 + 30)


def test_untracked_train_ahead_is_kept_clear_of_with_all_its_length():
    case = Case()
    case.leader(2500, bridged=True)
    assert case.ending() == behind_l(2390 - 105)


@pytest.mark.parametrize(
    ("front_m", "ending", "proved_m"),
    [
        (4089, behind_l(3874), 3979),
        (4090, behind_l(3875), 4000),
        (4214, behind_l(3999), 4000),
        (4215, NO_ROUTE, 4000),
    ],
)
def test_train_just_beyond_the_end_is_protected_but_cuts_no_proof(front_m, ending, proved_m):
    case = Case(routes=[])
    case.leader(front_m)
    assert (case.ending(), case.proof.to_m) == (ending, proved_m)


def test_protection_distance_reaches_back_over_a_section_border():
    case, there = Case(), Ending(2950, LIMIT_BORDER)
    case.leader(3150)
    assert case.judge((INDEX["D"], there)).ending == behind_l(3040 - 105)


@pytest.mark.parametrize(
    ("front_m", "eoa_m"), [(1500, 2000), (2010, 2000), (2011, 3000), (3010, 3000)]
)
def test_blocked_track_ends_the_authority_at_its_signal_unless_that_is_passed(front_m, eoa_m):
    case = Case("", front_m, 3500, held_m=3500)
    case.restrictions.barred["D"] = "7"
    assert case.judge() == tuple(Ending(at_m, LIMIT_RESTRICTION, "7") for at_m in (eoa_m, 3000))


def test_train_on_blocked_track_may_leave_it():
    case = Case("D", 3011, 4000)
    case.restrictions.barred["D"] = "7"
    assert case.judge() == (OUT, None)


def test_blocked_track_beyond_the_end_changes_nothing():
    case = Case(routes=[])
    case.restrictions.barred["J"] = "7"
    assert case.judge() == (NO_ROUTE, None)


@pytest.mark.parametrize(
    ("at_m", "ending"), [(3999, Ending(3999, LIMIT_RESTRICTION, "7")), (4000, NO_ROUTE)]
)
def test_dispatchers_shortening_only_shortens_and_is_no_danger(at_m, ending):
    case = Case(routes=[], held_m=4000)
    case.restrictions.shortened["F"] = Directive(id="7", at_m=at_m)
    assert case.judge() == (ending, None)


@pytest.mark.parametrize(
    ("zone_end_m", "held_m", "all_at_stop", "ending"),
    [
        (7841, 7700, True, Ending(7700, LIMIT_RESTRICTION, "OUT")),
        (7840, 7700, True, Ending(8000, LIMIT_BORDER, "OUT")),
        (7841, 7701, True, Ending(8000, LIMIT_BORDER, "OUT")),
        (7841, 7700, False, OUT),
    ],
)
def test_train_is_not_left_to_stand_in_a_no_stopping_zone(zone_end_m, held_m, all_at_stop, ending):
    """It needs its length and the stopping margin, 160 m, unless it is granted the zone already."""
    zoned = network(no_stopping=((7700 - 4500, zone_end_m - 4500),))
    assert Case(on=zoned, held_m=held_m, all_at_stop=all_at_stop).ending() == ending


def test_leader_with_no_safe_rear_yet_does_not_stop_a_proof_over_clear_track():
    case = Case()
    lead(case.own, case.open("L"), 1000)
    assert case.ending() == OUT


def test_section_at_the_end_of_the_proof_is_not_the_trains_own_but_may_be_its_leaders():
    case = Case("AB", 995, order={"A": "LF"})
    last_out(case, case.train("L", 1500), "A")
    assert case.ending() == behind_l(1390 - 105)


def test_leader_that_has_become_shorter_is_not_followed_on_the_word_of_its_earlier_passage():
    case = Case("AC", order={"A": "LF"})
    leader = case.leader(2500)
    last_out(case, leader, "B")
    assert case.ending().limited_by == "L"
    case.at(103).report(leader, 2900, length_m=50)
    case.proof.review(490)
    assert case.ending().eoa_m == 2000


@pytest.mark.parametrize(
    ("clear_s", "tracked", "stopped"), [(6, False, True), (5, False, False), (6, True, False)]
)
def test_only_a_tracked_leader_explains_a_section_that_comes_back_after_long(
    clear_s, tracked, stopped
):
    case = Case("AB", held_m=1600)
    leader = case.leader(1900, cleared_m=1000)
    case.at(110).show("A", clearing="B")
    case.at(110 + clear_s).show("AB")
    case.report(case.own, 500, held_m=1600)
    if tracked:
        case.report(leader, 900)
    danger = case.judge().danger
    assert (danger and danger.eoa_m) == (1000 if stopped else None)


@pytest.mark.parametrize(("known", "ending"), [({}, AT_SC), ({"L": 0}, OUT)])
def test_authority_ends_before_an_opposing_train_that_the_interlocking_does_not_know(known, ending):
    case = Case(released_m=known)
    case.train("L", 5500, way=OPPOSITE)
    assert case.ending() == ending


def test_opposing_train_that_only_may_have_left_its_loop_ends_no_authority():
    case = Case()
    case.train("L", 2995, way=OPPOSITE, ahead_m=1100)
    assert case.ending().eoa_m >= 4000
