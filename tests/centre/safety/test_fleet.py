"""Sessions, who follows whom, and rule 9: what lets a train join moving block."""

from math import inf

import pytest

from robb.centre.safety import fleet
from robb.v1.centre_pb2 import SessionRecord
from robb.v1.handover_pb2 import LeaderRecord
from tests.centre.safety.bench import (
    BRANCH,
    FROM_B,
    FROM_POINTS,
    INDEX,
    MAIN,
    OPPOSITE,
    PIECES,
    Line,
    last_out,
    lead,
)

BEHIND_L = {"train": "L", "session": 1, "shift_m": 1000, "until_m": 4000}


@pytest.mark.parametrize(
    ("speed_mps", "opens"), [(0, False), (0.5, True), (199.5, True), (200, False)]
)
def test_mission_needs_a_sensible_top_speed(speed_mps, opens):
    line = Line()
    assert (line.open("F", max_speed_mps=speed_mps) is not None) == opens
    assert list(line.fleet.sessions) == ["F"] * opens


def test_mission_over_unknown_track_leaves_the_old_session_alone():
    line = Line()
    old = line.open("F")
    assert line.open("F", ("nowhere",), 2) is None
    assert line.fleet.sessions == {"F": old}


def test_full_centre_takes_only_the_trains_that_it_has():
    line = Line()
    line.fleet.sessions.update(dict.fromkeys(range(fleet.MAX_SESSIONS - 1)))
    assert line.open("F")
    assert line.open("L") is None
    assert line.open("F", number=2)


def test_new_session_replaces_the_old_one_and_all_that_was_proved_for_it():
    line = Line()
    old = line.train("F", 500, proved_m=1000)
    line.fleet.expect_leader(old, LeaderRecord(**BEHIND_L))
    new = line.open("F", number=2)
    assert (line.fleet.sessions, line.fleet.in_section, old.proof.to_m) == ({"F": new}, {}, -inf)
    assert line.fleet.leader_of(new) is None


def test_train_that_has_left_whole_leaves_its_proof_to_be_inherited():
    line = Line()
    train = line.train("F", 500, proved_m=1000)
    train.where.leave(0)
    line.fleet.remove(train)
    assert (line.fleet.sessions, train.proof.to_m) == ({}, 1000)


def test_restored_session_is_recorded_as_it_was_until_it_joins():
    line, mission = Line(), {"tracks": MAIN, "max_speed_mps": 50}
    record = SessionRecord(
        train="F", session=3, mission=mission, leader=BEHIND_L, area="north", guest=True
    )
    line.fleet.restore(record, 0)
    line.fleet.restore(SessionRecord(train="nonsense"), 0)
    assert [line.fleet.record(train) for train in line.fleet.sessions.values()] == [record]


@pytest.mark.parametrize("contradicted", [False, True])
def test_contradiction_outlives_the_centre_and_voids_the_followers_authority(contradicted):
    old, line = Line(), Line(order={"A": "LF"})
    leader = old.open("L", FROM_B)
    if contradicted:
        leader.where.contradict()
    line.fleet.restore(old.fleet.record(leader), 0)
    train = line.train("F", 500, held_m=2000)
    line.fleet.expect_leader(train, LeaderRecord(**BEHIND_L))
    assert joined(line, train) == (-inf if contradicted else 2000)


@pytest.mark.parametrize(
    ("order", "section", "to_m"), [("UF", "C", 2000), ("FU", "C", 8000), ("UF", "X", 8000)]
)
def test_train_that_is_put_on_the_line_ends_the_proof_of_the_next(order, section, to_m):
    line = Line(order={"A": order, "P": ""})
    train = line.train("F", 500, proved_m=8000)
    line.fleet.make_way_for("U", section)
    assert train.proof.to_m == to_m


def test_only_a_different_leader_is_news():
    line = Line()
    train = line.open("F")
    for keys in BEHIND_L, {"withdrawn": True}, {}:
        record = LeaderRecord(**keys)
        assert line.fleet.expect_leader(train, record)
        assert not line.fleet.expect_leader(train, record)
        assert line.fleet.leader_of(train) == (record if keys else None)


def test_record_names_the_leader_or_says_that_the_proof_was_withdrawn():
    line = Line()
    leader, train = line.train("L", 1500, way=FROM_B), line.train("F", 500, held_m=2200)
    train.is_new = False
    lead(train, leader, 2000, 1000)
    assert line.fleet.leader_of(train) == LeaderRecord(**BEHIND_L)
    leader.where.contradict()
    assert line.fleet.leader_of(train) == LeaderRecord(withdrawn=True)


def test_train_is_listed_from_its_safe_rear_to_its_furthest_front():
    line = Line()
    train, other = line.train("F", 989), line.train("M", 300)
    assert line.report(train, 989.5) is False
    assert line.report(train, 990) is True
    assert line.fleet.in_section == {"A": [other, train], "B": [train]}
    assert not line.report(train, 1109)
    assert line.report(train, 1110)
    assert line.fleet.in_section == {"A": [other], "B": [train]}


@pytest.mark.parametrize(("at_s", "sections"), [(10, "AB"), (11, "B")])
def test_parted_train_is_listed_back_to_its_safe_rear_while_it_is_tracked(at_s, sections):
    line = Line()
    train = line.train("F", 900)
    line.at(at_s).report(train, 1050, whole=False)
    assert sorted(line.fleet.in_section) == list(sections)


@pytest.mark.parametrize(
    ("order", "follower_m", "confirms"),
    [("L", None, 1), ("LF", None, 0), ("LF", 988, 1), ("LF", 989, 0), ("LF", 1500, 0)],
)
def test_cleared_section_confirms_a_train_unless_the_next_may_be_in_it(order, follower_m, confirms):
    line = Line("BC", order={"A": order})
    line.at(100).show("C", clearing="B")
    leader = line.train("L", 2110, 20)
    if follower_m:
        line.train("F", follower_m)
    assert len(line.fleet.time_borders(leader, 100)) == confirms
    assert line.fleet.last_out == {"B": (leader, INDEX["B"], 100)}


@pytest.mark.parametrize(
    ("at_s", "speed_mps", "confirms"), [(105.5, 20, 0), (106, 20, 1), (106, 11, 0)]
)
def test_clearing_must_last_and_be_at_speed_if_the_next_train_has_no_radio(
    at_s, speed_mps, confirms
):
    line = Line("BC", order={"A": "LF"})
    line.at(100).show("C", clearing="B")
    leader = line.at(at_s).train("L", 2100 + 6 * speed_mps, speed_mps)
    assert len(line.fleet.time_borders(leader, at_s)) == confirms


def test_reckoned_position_times_no_border():
    line = Line()
    assert line.fleet.time_borders(line.train("L", 500, bridged=True), 0) == []


def test_train_may_have_reached_what_is_in_reach_on_its_own_path():
    line = Line()
    reached, train = line.fleet.may_have_reached, line.train("F", 989, way=FROM_B)
    assert [reached(train, PIECES[name], 0) for name in "ABCD"] == [False, True, True, False]
    assert not reached(train, PIECES["B"], 5.5)


def leader_found(line, leader, before="B", section="C", way=MAIN, after_s=0):
    train = line.fleet.sessions.get("F") or line.train("F", 500, way=way)
    last_out(line, leader, before)
    return line.fleet.find_leader(train, train.path.index_of(section), line.now_s + after_s)


def test_train_that_was_last_out_of_the_section_before_leads_to_the_next_junction():
    line = Line(order={"A": "LF"})
    leader = line.train("L", 1500, way=FROM_B)
    assert leader_found(line, leader) == (leader, 1000, 4000)


def test_leader_leads_to_the_end_of_the_path():
    line = Line(order={"P": "LF"})
    leader = line.train("L", 2000, way=FROM_POINTS)
    assert leader_found(line, leader, "P", "Q") == (leader, 4500, 8000)


def test_leader_leads_no_further_than_its_own_path_goes():
    line = Line(order={"A": "LF"})
    leader = line.train("L", 2500, way=("west",))
    assert leader_found(line, leader).until_m == 4000
    leader = line.train("L", 500, way=("approach",))
    assert leader_found(line, leader, "SA:outside", "A") == (leader, 0, 1000)


def test_leader_is_found_from_the_first_section_of_a_path():
    line = Line(order={"A": "LF"})
    leader = line.train("L", 2500)
    assert leader_found(line, leader, way=FROM_B) == (leader, -1000, 3000)


@pytest.mark.parametrize(
    ("order", "way", "before", "section", "after_s"),
    [
        pytest.param("LUF", MAIN, "B", "C", 0, id="another train is between"),
        pytest.param("LF", MAIN, "A", "C", 0, id="it was not seen to leave"),
        pytest.param("LF", MAIN, "B", "C", 5.5, id="it is silent"),
        pytest.param("LF", MAIN, "D", "J", 0, id="points take one train"),
        pytest.param("LF", BRANCH, "J", "P", 0, id="it went another way"),
        pytest.param("LF", OPPOSITE, "B", "C", 0, id="it went the other way"),
    ],
)
def test_no_leader_without_every_part_of_the_proof(order, way, before, section, after_s):
    line = Line(order={"A": order, "P": order})
    leader = line.train("L", 2500, way=way)
    assert leader_found(line, leader, before, section, after_s=after_s) is None


def test_train_does_not_lead_itself():
    line = Line(shadow=True)
    assert leader_found(line, line.train("F", 2500)) is None


@pytest.mark.parametrize("since", [{"reading": "C"}, {"lost": 2}])
def test_leader_is_not_rearmost_if_something_may_have_come_through_since(since):
    line = Line("BC", order={"A": "LF"})
    leader = line.train("L", 2500)
    assert leader_found(line, leader)
    line.at(1).show(**since)
    assert line.fleet.find_leader(line.fleet.sessions["F"], INDEX["C"], 1) is None


def joined(line, train, free_to_m=0):
    """How far its proof then goes."""
    assert line.fleet.join(train, free_to_m, line.now_s) == (train.proof.to_m > -inf)
    return train.proof.to_m


@pytest.mark.parametrize(("held_m", "to_m"), [(490, -inf), (491, 491)])
def test_authority_from_an_earlier_centre_is_proof_once(held_m, to_m):
    line = Line()
    train = line.train("F", 500, held_m=held_m)
    assert joined(line, train) == to_m
    train.proof.withdraw()
    assert joined(line, train) == -inf


def test_train_that_holds_nothing_inherits_nothing():
    line = Line()
    assert joined(line, line.train("F", -50)) == -inf


def test_withdrawal_outlives_the_centre():
    line = Line()
    train = line.train("F", 500, held_m=2000)
    line.fleet.expect_leader(train, LeaderRecord(withdrawn=True))
    assert joined(line, train) == -inf


def test_train_whose_position_is_not_believed_cannot_join():
    line = Line()
    assert joined(line, line.train("F", 500, held_m=2000, unconfirmed=True)) == -inf
    train = line.train("F", 500, held_m=2000)
    train.where.contradict()
    assert joined(line, train) == -inf


@pytest.mark.parametrize(
    ("order", "change", "follows"),
    [
        ("LF", {}, True),
        ("LF", {"until_m": 4000.5}, True),
        ("LF", {"until_m": 1}, True),
        ("LF", {"until_m": 4500}, False),
        ("LUF", {}, False),
        ("LF", {"session": 2}, False),
        ("LF", {"train": "M"}, False),
    ],
)
def test_leader_outlives_the_centre_if_it_is_the_same_and_still_next(order, change, follows):
    line, record = Line(order={"A": order}), LeaderRecord(**BEHIND_L | change)
    leader, train = line.open("L", FROM_B), line.train("F", 500, held_m=2000)
    line.fleet.expect_leader(train, record)
    joined(line, train)
    assert train.proof.leader == ((leader, 1000, record.until_m) if follows else None)


@pytest.mark.parametrize(
    ("front_m", "to_m"), [(1009, -inf), (1010, 2000), (2009, 2000), (2010, -inf)]
)
def test_section_that_turned_occupied_for_the_train_is_proof_while_it_is_in_it(front_m, to_m):
    line = Line()
    train = line.train("F", front_m)
    train.witness.first_into = PIECES["B"]
    assert joined(line, train) == to_m
    assert (train.witness.first_into is None) == (to_m == 2000)


@pytest.mark.parametrize(
    ("front_m", "way", "state", "to_m"),
    [
        (10, MAIN, {}, 0),
        (10.5, MAIN, {}, -inf),
        (10, FROM_B, {}, -inf),
        (10, MAIN, {"routes": []}, -inf),
        (10, MAIN, {"waiting": []}, -inf),
    ],
)
def test_entry_route_is_proof_up_to_the_signal_for_the_train_that_waits(front_m, way, state, to_m):
    line = Line(**{"waiting": ["F"], **state})
    assert joined(line, line.train("F", front_m, way=way)) == to_m


def test_train_at_its_entry_keeps_the_leader_that_an_earlier_centre_had_proved():
    line = Line(waiting=["F"], order={"A": "LF"})
    leader, train = line.open("L", FROM_B), line.train("F", -50)
    line.fleet.expect_leader(train, LeaderRecord(**BEHIND_L))
    assert (joined(line, train), train.proof.leader.session) == (0, leader)
    leader.where.contradict()
    assert train.proof.to_m == 0


@pytest.mark.parametrize(
    ("front_m", "free_to_m", "joins"),
    [
        (990, 2000, True),
        (989, 2000, False),
        (990, 2001, False),
        (2009, 2000, True),
        (2010, 2000, False),
        (7500, 8000, True),
        (7500, 8001, False),
        (-5, 1, True),
    ],
)
def test_signal_that_the_train_has_reached_proves_its_own_block(front_m, free_to_m, joins):
    line = Line()
    assert joined(line, line.train("F", front_m), free_to_m) == (free_to_m if joins else -inf)


@pytest.mark.parametrize(
    ("other_m", "granted_m", "joins"),
    [(1500, 2510, True), (1500, 2511, False), (2479, 3000, False), (2480, 3000, True)],
)
def test_train_that_turns_up_in_anothers_authority_gets_no_proof(other_m, granted_m, joins):
    line = Line()
    line.train("M", other_m - 1000, way=FROM_B, held_m=granted_m - 1000)
    assert joined(line, line.train("F", 2500, held_m=3000)) == (3000 if joins else -inf)


def ahead(line, to_m=8000, way=MAIN, after_s=0):
    train = line.train("F", 1500, way=way)
    return {(o.train, shift_m) for o, shift_m in line.fleet.ahead_of(train, to_m, after_s)}


@pytest.mark.parametrize(
    ("order", "front_m", "whole", "is_ahead"),
    [
        (None, 1520, True, False),
        (None, 1521, True, True),
        ("LF", 1520, True, True),
        ("LF", 1509, False, False),
        ("LF", 1510, False, True),
        ("L", 1521, True, True),
        ("FL", 1800, True, False),
        ("F", 1800, True, False),
        ("F", 4300, True, True),
    ],
)
def test_train_is_ahead_by_the_interlockings_order_or_by_position(order, front_m, whole, is_ahead):
    line = Line(order={"A": order}, released_m={"L": 0}) if order else Line()
    line.train("L", front_m - 1000, way=FROM_B, whole=whole)
    assert ahead(line) == ({("L", 1000)} if is_ahead else set())


def test_only_a_located_train_that_heads_the_same_way_within_range_is_ahead():
    line = Line(order={"A": "F"}, released_m={"F": 0})
    line.train("L", 3500)
    line.train("M", 5500, way=OPPOSITE)
    assert ahead(line, 3000) == {("L", 0)}
    assert ahead(line, 2999) == ahead(line, after_s=5.5) == set()


@pytest.mark.parametrize(("front_m", "found"), [(-20, []), (500, ["L"])])
def test_trains_outside_the_entry_signal_are_not_compared(front_m, found):
    line = Line()
    line.train("L", front_m)
    train = line.train("F", -500)
    assert [other.train for other, _ in line.fleet.ahead_of(train, 8000, 0)] == found


def test_untracked_train_is_listed_with_all_its_length():
    line = Line()
    line.train("F", 1109, bridged=True)
    assert sorted(line.fleet.in_section) == ["A", "B"]


def test_train_ahead_is_placed_by_the_track_that_it_is_on():
    line = Line()
    line.train("L", 2500)
    assert ahead(line, way=FROM_POINTS) == set()
    train = line.train("F", 500, way=FROM_B)
    assert [(o.train, m) for o, m in line.fleet.ahead_of(train, 7000, 0)] == [("L", -1000)]
