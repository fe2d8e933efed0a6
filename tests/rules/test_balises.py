"""What balise groups do, what follows when one is missed, and that each remedy removes it."""

import pytest

from robb.railway.etcs import modes
from robb.v1.radio_pb2 import PositionReport
from tests.levels import (
    BORDER_M,
    braked_s,
    details,
    displays,
    junction,
    line,
    network_of,
    planned,
    run_to,
    states,
    whole_line,
)
from tests.support import at, train


def missing(*groups, **more):
    return [at(0, "balise-missed", group=group, **more) for group in groups]


def into_level_1(bench, events, to_m=BORDER_M + 100, **design):
    network = planned(bench, network_of(0, 1), **design)
    return run_to(bench.start([train("A")], network=network, events=events), "A", to_m)


def onto(track, bench, events, **design):
    keys, trains = junction(), [train("A", kind="eurocity", route=["approach", track])]
    run = bench.start(trains, network=planned(bench, keys, **design), events=events)
    return run_to(run, "A", 6250)


def place_of_change_m(run):
    return run.rows["A"][run.times_of("level-changed")[-1]].front_m


def test_missed_lta_leaves_the_driver_with_no_announcement(bench):
    run = into_level_1(bench, missing("LTA1"))
    assert (details(run, "level-announced"), states(run)) == ([], ["0/UN", "1/FS"])


def test_repeated_lta_announces_all_the_same(bench):
    run = into_level_1(bench, missing("LTA1", "LTO1"), repeat=True)
    assert details(run, "level-announced") == ["1"]


def test_ltc_cancels_the_transition_and_st_ends_the_session(bench):
    run = onto("branch", bench, [])
    assert (details(run, "level-announced"), states(run), braked_s(run)) == (["2"], ["0/UN"], [])
    assert run.times_of("session-opened") < run.times_of("session-closed")


def test_missed_ltc_changes_the_level_after_the_announced_distance_and_trips(bench):
    run = onto("branch", bench, missing("LTC1"))
    assert states(run)[:2] == ["0/UN", "2/TR"]
    assert 6150 < run.rows["A"][run.times_of("level-changed")[1]].front_m < 6190


def test_repeated_ltc_cancels_all_the_same(bench):
    assert states(onto("branch", bench, missing("LTC1"), repeat=True)) == ["0/UN"]


@pytest.mark.parametrize(("track", "announced"), [("branch", []), ("main", ["2"])])
def test_switchable_lta_announces_only_on_the_route_to_the_border(bench, track, announced):
    run = onto(track, bench, missing("ST1"), switchable=True)
    assert (details(run, "level-announced"), braked_s(run)) == (announced, [])
    assert states(run) == ["0/UN", "2/FS"][: 1 + len(announced)]


def test_missed_lto_unannounced_leaves_the_train_unsupervised_until_a_group_gives_an_ma(bench):
    run = into_level_1(bench, missing("LTA1", "LTO1"), 2500)
    assert states(run) == ["0/UN", "1/FS"]
    assert 2400 < place_of_change_m(run) < 2420


def test_missed_lto_of_an_announced_level_1_border_trips_the_train(bench):
    run = into_level_1(bench, missing("LTO1"), BORDER_M + 60)
    assert states(run)[:2] == ["0/UN", "1/TR"]


@pytest.mark.parametrize(
    ("design", "events"),
    [
        ({"repeat": True}, missing("LTA1", "LTA2", "LTO2")),
        ({"duplicate": True}, missing("LTA1") + missing("LTO1", balise=1)),
    ],
    ids=["repeated", "duplicated"],
)
def test_remedy_for_a_missed_lto_changes_the_level_at_the_border(bench, design, events):
    run = into_level_1(bench, events, **design)
    assert (states(run), braked_s(run)) == (["0/UN", "1/FS"], [])
    assert BORDER_M < place_of_change_m(run) < BORDER_M + 30


def test_one_missed_balise_spoils_a_group_that_is_not_duplicated(bench):
    run = into_level_1(bench, missing("LTA1") + missing("LTO1", balise=1))
    assert (states(run), details(run, "balise-read-error")) == (["0/UN"], ["LTO1"])


@pytest.mark.parametrize("role", ["NR", "SE"])
@pytest.mark.parametrize("repeat", [False, True])
def test_missed_nr_or_se_trips_the_train_unless_it_is_repeated(bench, role, repeat):
    run = onto("main", bench, missing(f"{role}1"), repeat=repeat)
    assert states(run)[1] == ("2/FS" if repeat else "2/TR")


def test_virtual_groups_lead_a_train_out_of_level_3_with_every_balise_missed(bench):
    network = planned(bench, network_of(3, 0), virtual=True)
    run = bench.start([train("A")], network=network, field={"balise_miss_share": 1})
    run_to(run, "A", BORDER_M + 100)
    assert (states(run)[-2:], details(run, "level-announced")) == (["3/FS", "0/UN"], ["0"])
    assert BORDER_M < place_of_change_m(run) < BORDER_M + 30


@pytest.mark.parametrize(("aspects", "eoa_m"), [(3, 1600), (4, 2400)])
def test_level_1_authority_covers_the_blocks_that_the_aspect_shows_clear(bench, aspects, eoa_m):
    run = run_to(bench.start([train("A")], line={**whole_line(1), "aspects": aspects}), "A", 50)
    assert displays(run)[-1][1].eoa_m == eoa_m


@pytest.mark.parametrize(
    ("infill", "clears_s", "from_m"),
    [
        ({}, 30, 800),
        ({"infill_m": 500}, 30, 300),
        ({"infill_m": 500}, 60, 800),
        ({"infill_m": 500, "infill_by": "loop"}, 60, 580),
        ({"infill_m": 500, "infill_by": "radio"}, 60, 580),
    ],
)
def test_infill_extends_the_authority_before_the_signal(bench, infill, clears_s, from_m):
    stuck = at(0, "section-stuck", at_m=1000, for_s=clears_s - 5)  # Clear must last for 5 s.
    run = run_to(bench.start([train("A")], line=whole_line(1, **infill), events=[stuck]), "A", 850)
    extended_s = next(at_s for at_s, display in displays(run) if display.eoa_m > 800)
    assert from_m < run.rows["A"][extended_s].front_m < from_m + 60


def errors_m(run, from_m, to_m):
    """How far ahead of the truth each report was, and its bound."""
    errors = []
    for at_s, report in run.sent(PositionReport):
        seen = report.position
        row = run.rows["A"].get(int(at_s))
        if row and from_m < row.front_m < to_m and report.HasField("position"):
            true_m = row.front_m + seen.speed_mps * (at_s - row.t_s - seen.age_s)
            errors.append((seen.front_m - true_m, seen.bound_m))
    return errors


def test_group_corrects_a_position_that_has_drifted(bench):
    keys = {**whole_line(3), "block_m": 3200, "balise_groups": [{"id": "G", "at_m": 1500}]}
    drift = at(30, "gnss-drift", train="A", drift_mps=0.5)
    run = run_to(bench.start([train("A")], line=keys, events=[drift]), "A", 1700)
    assert all(error_m > bound_m + 15 for error_m, bound_m in errors_m(run, 1400, 1500))
    after = errors_m(run, 1500, 1700)
    assert len(after) > 10
    assert all(abs(error_m) < bound_m < 20 for error_m, bound_m in after)
    assert run.times_of("position-corrected")


def test_groups_and_an_odometer_carry_a_train_through_a_long_loss_of_gnss(bench):
    loss = at(30, "gnss-loss", train="A")
    run = bench.run([train("A", odometry=True)], line=line(1, 2, 3200), events=[loss])
    run.assert_all_well()
    assert not [
        at_s for at_s in run.times_of("position-lost") if at_s < run.outcome.arrivals_s["A"]
    ]
    assert {d.mode for at_s, d in displays(run, from_s=30) if at_s < 180} == {modes.FS}
    errors = errors_m(run, 0, 3000)
    assert len(errors) > 100
    assert all(abs(error_m) < bound_m for error_m, bound_m in errors)
