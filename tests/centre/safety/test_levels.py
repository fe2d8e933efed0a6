"""Level 2, the way out of the radio levels, and the messages of a session."""

from math import inf

import pytest

from robb.centre.safety import levels
from robb.centre.safety.grant import Ending
from robb.railway.profile import Profile
from robb.railway.rules import Rules
from robb.railway.track.levels import L1, L2, L3
from robb.railway.track.trackside import Trackside, Zone
from robb.v1.etcs_pb2 import CentreMessages, TrainMessages
from robb.v1.radio_pb2 import LIMIT_BORDER, LIMIT_SIGNAL, Answer
from tests.centre.safety.bench import Line, lead, network

OUT = Ending(8000, LIMIT_BORDER, "OUT")
NONE = Ending(-inf, LIMIT_SIGNAL)


def at_signal(name, at_m):
    return Ending(at_m, LIMIT_SIGNAL, name, permissive=True)


def zoned(occupied="", zones=(), **state):
    """`zones` are on the track from 1,000 to 4,500 m. The rest is level 3, or else 2."""
    on = network()
    west = tuple((a - 1000, b - 1000, Zone((level,))) for a, b, level in zones)
    on.trackside = Trackside(zones={"west": west})
    return Line(occupied, on=on, **state)


def cut(line, front_m=500, fitted=(), level=L3, ending=OUT, message="m132", leader_m=0, **more):
    train = line.open("F", levels=fitted)
    line.report(train, front_m, **more)
    if leader_m:
        lead(train, line.train("L", leader_m), 0)
    said = TrainMessages(**{message: {"p0": {"level": level}}})
    return levels.territory_of(train, line.rules).cut(train, said, ending, line.track, 0)


def test_level_3_takes_nothing_from_an_authority():
    assert cut(Line("AC", all_at_stop=True)) == OUT


def test_train_without_level_3_is_kept_out_of_occupied_sections():
    assert cut(Line("AC"), fitted=[L2]) == at_signal("SC", 2000)
    assert cut(Line("AR"), fitted=[L2], ending=Ending(7001, 0)) == at_signal("SR", 7000)
    assert cut(Line("AR"), fitted=[L2], ending=Ending(7000, 0)) == Ending(7000, 0)


@pytest.mark.parametrize(("from_m", "fixed"), [(2000, True), (2000.5, True), (2001, False)])
def test_section_is_fixed_block_if_level_2_starts_at_its_signal(from_m, fixed):
    ending = cut(zoned("AC", [(from_m, 3000, L2)]))
    assert ending == (at_signal("SC", 2000) if fixed else OUT)


@pytest.mark.parametrize(
    ("front_m", "held_m", "leader_m", "own"),
    [
        (988, 2000, 0, False),
        (989, 0, 0, True),
        (989, 1000, 1500, False),
        (989, 1001, 1500, True),
        (989, 0, 2500, True),
    ],
)
def test_occupied_section_in_reach_is_the_trains_own_unless_its_leader_is_there(
    front_m, held_m, leader_m, own
):
    ending = cut(Line("AB"), front_m, [L2], held_m=held_m, leader_m=leader_m)
    assert ending == (OUT if own else at_signal("SB", 1000))


def test_authority_goes_as_far_beyond_the_way_out_as_its_signal_can_show():
    line = zoned(zones=[(1000, 4500, L1)])
    assert cut(line) == at_signal("SJ", 4000)
    assert cut(line, ending=Ending(4000, 0)) == Ending(4000, 0)


def test_radio_levels_that_adjoin_are_one_run():
    line = zoned(zones=[(1000, 2000, L2), (2000, 4500, L1)])
    assert cut(line) == cut(line, 1500) == at_signal("SP", 5000)


@pytest.mark.parametrize(
    ("border_m", "front_m", "stops"),
    [(2000, 2009, True), (2000, 2010, False), (1999.5, 500, True), (1999, 500, False)],
)
def test_train_is_not_sent_out_past_a_signal_at_stop(border_m, front_m, stops):
    line = zoned(zones=[(border_m, 4500, L1)], all_at_stop=True)
    assert (cut(line, front_m) == at_signal("SC", 2000)) == stops


@pytest.mark.parametrize("message", ["m132", "m136"])
@pytest.mark.parametrize(
    ("level", "front_m", "first_run"),
    [(L3, 4489, True), (L3, 4490, False), (L1, 1999, True), (L1, 2000, False)],
)
def test_train_by_radio_is_in_the_last_run_it_entered_and_another_in_the_next(
    message, level, front_m, first_run
):
    ending = cut(zoned(zones=[(2000, 4500, L1)]), front_m, level=level, message=message)
    assert ending == (at_signal("SP", 5000) if first_run else OUT)


def test_train_that_has_yet_to_enter_a_run_is_given_the_first():
    line = zoned(zones=[(2000, 4500, L1)])
    line.network.trackside.zones["approach"] = ((0, 1000, Zone((L1,))),)
    assert cut(line) == at_signal("SP", 5000)


def test_train_that_is_fitted_for_no_radio_level_gets_no_authority():
    assert cut(Line(), fitted=[L1]) == NONE


def test_speed_is_capped_where_the_driver_reads_the_signals():
    line = zoned(zones=[(2000, 4500, L1)], rules={"lineside_max_kmh": 72})
    territory, speeds = levels.territory_of(line.open("F"), line.rules), Profile.constant(40)
    capped = territory.speeds(speeds)
    assert (capped.starts, capped.values) == ((0, 2000, 4500), pytest.approx((40, 20, 40)))
    assert territory.speeds(speeds) is capped
    assert territory.speeds(Profile.constant(10)).values == (10,)


@pytest.mark.parametrize(("message", "asks"), [("m132", True), ("m136", True), ("m129", False)])
def test_request_or_position_report_asks_for_an_authority(message, asks):
    assert levels.asks_for_authority(TrainMessages(**{message: {}})) == asks


@pytest.mark.parametrize(
    ("message", "known", "reply"),
    [
        ("m155", False, {"m32": {"major": 3}}),
        ("m129", True, {"m8": {}, "m24": {"p57": {"cycle_s": 2}, "p58": {"cycle_s": 2}}}),
        ("m129", False, {}),
        ("m156", False, {"m39": {}}),
        ("m156", True, {}),
    ],
)
def test_each_message_is_answered_once_it_has_had_its_effect(message, known, reply):
    answer = Answer()
    levels.reply(TrainMessages(**{message: {}}), answer, known, Rules(report_period_s=2))
    assert answer.etcs == CentreMessages(**reply)


def test_authority_goes_as_message_3():
    answer = Answer(authority={})
    levels.reply(TrainMessages(), answer, True, Rules())
    assert answer.etcs == CentreMessages(m3={})
