"""Levels, modes and the changes between them, on the simulated railway."""

from itertools import groupby, permutations

import pytest

from robb.railway.etcs import modes
from robb.railway.track import levels
from robb.v1.cab_pb2 import BRAKE_EMERGENCY, BRAKE_SERVICE
from robb.v1.radio_pb2 import LIMIT_SIGNAL, LIMIT_TRAIN, Answer, PositionReport
from tests.levels import (
    BORDER_M,
    asked,
    braked_s,
    details,
    displays,
    line,
    planned,
    run_to,
    states,
    whole_line,
)
from tests.support import EXAMPLES, ROOT, at, run_file, train

MODE_IN = {"0": "UN", "NTC": "SN", "1": "FS", "2": "FS", "3": "FS"}
PAIRS = list(permutations(MODE_IN, 2))


def is_acknowledged(old, new):
    return "NTC" in (old, new) or new == "0"


def changed_s(run):
    return run.times_of("level-changed")[-1]


@pytest.mark.parametrize(("old", "new"), PAIRS)
def test_transition_is_acknowledged_where_it_must_be_and_causes_no_braking(bench, old, new):
    run = run_to(bench.start([train("A")], line=line(old, new)), "A", BORDER_M + 200)
    assert states(run)[-2:] == [f"{old}/{MODE_IN[old]}", f"{new}/{MODE_IN[new]}"]
    assert 0 < run.rows["A"][changed_s(run)].front_m - BORDER_M < 20
    assert details(run, "level-announced") == [new]
    assert asked(run) == [f"Level {new}"] * is_acknowledged(old, new)
    assert braked_s(run) == []
    assert min(row.speed_kmh for row in run.trace("A") if row.front_m > 800) > 59.5
    assert run.outcome.violations == []


@pytest.mark.parametrize(("old", "new"), PAIRS)
def test_service_brake_applies_five_seconds_after_an_unacknowledged_border(bench, old, new):
    asleep = at(20, "no-acknowledgement", train="A")
    run = bench.start([train("A")], line=line(old, new), events=[asleep])
    run_to(run, "A", BORDER_M + 110)
    if is_acknowledged(old, new):
        assert braked_s(run)[0] - changed_s(run) == 5
        assert displays(run)[-1][1].brake == BRAKE_SERVICE
    else:
        assert braked_s(run) == []


def test_late_acknowledgement_releases_the_brake(bench):
    asleep = at(20, "no-acknowledgement", train="A", for_s=150)
    run = bench.start([train("A")], line=line(1, 0), events=[asleep]).run(200)
    assert run.rows["A"][169].speed_kmh == 0
    assert braked_s(run)[-1] <= 171
    assert run.trace("A")[-1].speed_kmh > 30


def test_country_may_ask_for_level_0_to_1_to_be_acknowledged(bench):
    keys = line(0, 1, countries={7: {"acknowledge_level_1": True}})
    keys["levels"][0]["country"] = 7
    assert asked(run_to(bench.start([train("A")], line=keys), "A", BORDER_M)) == ["Level 1"]


@pytest.mark.parametrize(
    ("table", "fitted", "level"),
    [
        ("3 2 1", "0 1 2 3", "3"),
        ("3 2 1", "1 2", "2"),
        ("2 NTC 1", "NTC 1", "NTC"),
        ("2 NTC 1", "1", "1"),
        ("2 0 1", "1", "0"),
        ("NTC", "1 2", "0"),
        ("3 2", "1", "2"),
    ],
)
def test_train_takes_the_first_level_in_the_table_that_it_is_fitted_for(table, fitted, level):
    named = {name: level for level, name in levels.NAMES.items()}
    table, fitted = ([named[name] for name in names.split()] for names in (table, fitted))
    assert levels.choose(table, fitted) == named[level]


def test_session_opens_with_the_whole_sequence_and_ends_once_the_rear_is_out(bench):
    keys = line(0, 2)
    keys["levels"][1]["to_m"] = 2400
    keys["levels"].append({"from_m": 2400, "levels": 0})
    run = run_to(bench.start([train("A")], line=keys), "A", 2700)
    said = [
        (at_s, " ".join(field.name for field, _ in message.etcs.ListFields()))
        for at_s, message in run.messages
        if type(message) in (PositionReport, Answer)
    ]
    assert list(dict.fromkeys(names for _, names in said if names)) == [
        *("m155", "m32", "m159 m129", "m8 m24", "m146 m132", "m132"),
        *("m3", "m136", "m156", "m39"),
    ]
    assert run.rows["A"][int(said[0][0])].front_m > 400
    assert run.rows["A"][int(said[-1][0])].rear_m > 2400
    assert run.cluster.centre.fleet.sessions == {}


def test_track_ahead_free_gives_the_proof_where_the_session_opens_too_late_for_timing(bench):
    silent = at(1, "radio-loss", train="A", for_s=95)
    with_p90 = bench.start([train("A")], line=line(1, 2), events=[silent])
    assert run_to(with_p90, "A", BORDER_M - 20).times_of("train-joined")
    without = bench.start([train("A")], line=line(0, 2), events=[silent])
    assert not run_to(without, "A", BORDER_M - 100).times_of("train-joined")


def test_train_with_no_authority_trips_at_a_radio_border_and_goes_on_by_the_signals(bench):
    run = bench.run([train("A")], line=line(0, 3, 2400), events=[at(0, "centre-down")])
    run.assert_all_well()
    assert states(run) == ["0/UN", "3/TR", "3/PT", "3/SR"]
    assert asked(run) == ["Trip: no authority", "Staff responsible"]
    assert displays(run, from_s=braked_s(run)[0])[0][1].brake == BRAKE_EMERGENCY


def test_level_1_authority_holds_in_a_radio_level_until_it_is_used_up(bench):
    run = bench.run([train("A")], line=line(1, 2), events=[at(0, "centre-down")])
    run.assert_all_well()
    assert states(run) == ["1/SR", "1/FS", "2/FS", "2/SR"]
    assert 3100 < run.first("A", lambda row: row.front_m > 100 and not row.speed_kmh).front_m < 3200


@pytest.mark.parametrize(
    ("table", "fitted", "limit"),
    [(3, [2, 3], LIMIT_TRAIN), (2, [2, 3], LIMIT_SIGNAL), ([3, 2], [2], LIMIT_SIGNAL)],
)
def test_follower_shares_a_block_only_in_level_3(bench, table, fitted, limit):
    trains = [train("A", stops=[{"at_m": 1500, "dwell_s": 900}]), train("B", levels=fitted)]
    run = bench.start(trains, line=whole_line(table)).run(260)
    display = displays(run, "B")[-1][1]
    assert display.limit == limit
    assert display.eoa_m == 800 if limit == LIMIT_SIGNAL else 1300 < display.eoa_m < 1450
    assert run.outcome.violations == []


def test_follower_leaves_level_3_only_past_a_signal_at_proceed(bench):
    trains = [train("A", stops=[{"at_m": 2300, "dwell_s": 900}]), train("B")]
    run = bench.start(trains, line=line(3, 0)).run(300)
    assert (run.trace("B")[-1].eoa_m, states(run, "B")[-1]) == (BORDER_M, "3/FS")
    assert run.outcome.violations == []


def test_train_slows_for_the_national_top_speed_before_it_enters_level_0(bench):
    keys = line(3, 0, countries={7: {"unfitted_kmh": 30}})
    keys["levels"][1]["country"] = 7
    run = run_to(bench.start([train("A")], line=keys), "A", BORDER_M + 200)
    assert max(row.speed_kmh for row in run.trace("A")) > 59
    assert max(row.speed_kmh for row in run.trace("A") if row.front_m > BORDER_M) < 33
    assert (braked_s(run), displays(run)[-1][1].country) == ([], 7)


def test_failed_stm_brings_the_emergency_brake_and_the_driver_goes_on_in_level_0(bench):
    failure = at(60, "stm-failure", train="A")
    run = bench.start([train("A")], line=whole_line("NTC"), events=[failure]).run(130)
    assert displays(run, from_s=60)[0][1].brake == BRAKE_EMERGENCY
    assert states(run) == ["NTC/SN", "0/UN"]
    assert run.trace("A")[-1].speed_kmh > 30


def test_driver_overrides_an_automatic_signal_at_stop_in_level_1(bench):
    stuck = at(0, "section-stuck", at_m=1000)
    run = bench.run([train("A")], line=whole_line(1, 2400), events=[stuck])
    run.assert_all_well()
    assert states(run) == ["1/SR", "1/FS", "1/SR", "1/FS"]
    assert (len(run.times_of("override")), braked_s(run)) == (1, [])


@pytest.mark.parametrize(
    ("command", "seen"),
    [("on-sight", ["1/SR", "1/OS", "1/FS"]), ("shunt", ["1/SR", "1/SH", "1/SR", "1/FS"])],
)
def test_dispatchers_signal_sets_the_mode_as_far_as_the_next_signal(bench, command, seen):
    run = bench.run(
        [train("A")],
        line=whole_line(1, 1600),
        events=[at(0, "section-stuck", at_m=100, for_s=60)],
        commands=[at(5, command, train="A", signal="S0")],
    )
    run.assert_all_well()
    assert (states(run), braked_s(run)) == (seen, [])


@pytest.mark.parametrize("fault", ["gnss-loss", "onboard-failure"])
def test_critical_failure_in_level_1_stops_the_train_then_on_sight_then_signals(bench, fault):
    run = bench.run([train("A")], line=whole_line(1), events=[at(80, fault, train="A", for_s=40)])
    run.assert_all_well()
    assert run.regimes("A") == ["signals", "stopping", "on-sight", "signals"]
    assert states(run)[-2:] == ["1/SR", "1/FS"]


def test_route_is_cancelled_in_front_of_a_train_that_has_no_session(bench):
    keys = {"tracks": [{"id": "a", "length_m": 800, "speed_kmh": 60}], "block_m": 800}
    network = planned(bench, {**keys, "levels": [{"levels": 0}]})
    run = bench.start(
        [train("A")], network=network, commands=[at(3, "cancel-route", signal="a/F1")]
    )
    assert run.run(130).times_of("route-cancelled")


def test_example_runs_through_every_etcs_level_and_out_again():
    run = run_file(EXAMPLES / "levels.yaml")
    run.assert_all_well()
    assert states(run, "R1") == states(run, "RE2") == ["0/UN", "1/FS", "2/FS", "3/FS", "0/UN"]
    assert states(run, "RE3") == ["0/UN", "1/FS", "0/UN"]
    limits = (display.limit for _, display in displays(run, "RE2") if display.level == levels.L3)
    assert LIMIT_TRAIN in [limit for limit, _ in groupby(limits)]
    assert not any(braked_s(run, name) for name in run.rows)


def test_manual_has_every_change_of_mode():
    rows = (ROOT / "docs" / "levels.md").read_text().splitlines()
    for change in modes.Change:
        origins = ", ".join(modes.NAMES[mode] for mode in change.origins)
        origins = "any" if change is modes.Change.ISOLATED else origins
        cells = change.words.capitalize(), origins, modes.NAMES[change.result], change.conditions
        assert f"| {' | '.join(cell or '†' for cell in cells)} |".lower() in map(str.lower, rows)
