"""How live fixes are judged. A fix's longitude here is when it was truly taken."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from robb import InputError
from robb.formats.gnss import nmea
from robb.onboard.feeds.feeder import Intake
from robb.onboard.feeds.freshness import MAX_AGE_S, Freshness, Refusal
from robb.onboard.feeds.sources import source_at
from robb.railway.fix import Fix
from robb.wire.service import Service
from robb.wire.settings import Settings


def offer(freshness, taken, clock_s=5000, late_s=lambda _: 0.0):
    verdicts = (freshness.admit(Fix(t + clock_s, t, 50), t + late_s(t)) for t in taken)
    return [verdict for verdict in verdicts if isinstance(verdict, Fix)]


def taken_at(fixes):
    return [fix.lon for fix in fixes]


@pytest.fixture
def settled():
    freshness = Freshness()
    assert taken_at(offer(freshness, range(10))) == list(range(1, 10))
    return freshness


def test_backlog_at_the_start_is_dropped():
    fixes = offer(Freshness(), range(64), late_s=lambda t: max(60 - t, 0) * 0.9)
    assert taken_at(fixes) == [61, 62, 63]


def test_backlog_after_an_outage_is_dropped(settled):
    assert taken_at(offer(settled, range(10, 42), late_s=lambda t: max(40.5 - t, 0))) == [
        39,
        40,
        41,
    ]


def test_steady_delay_is_never_taken_for_a_clock_step_even_after_a_straggler(settled):
    assert settled.admit(Fix(5002, 2, 50), 9.5) == Refusal.UNSTEADY
    assert offer(settled, range(10, 600), late_s=lambda _: 5) == []


@pytest.mark.parametrize("step_s", [-3600, -18, -2, 3, 86_400])
def test_clock_step_costs_three_seconds_and_the_core_does_not_see_it(settled, step_s):
    fixes = offer(settled, range(10, 20), 5000 + step_s)
    assert taken_at(fixes) == list(range(13, 20))
    assert [fix.time_s - 5000 for fix in fixes] == pytest.approx(taken_at(fixes), abs=0.01)


@pytest.mark.parametrize("wild_s", [-3600, 3600])
def test_one_wild_stamp_costs_only_its_own_fix(settled, wild_s):
    assert offer(settled, [10], 5000 + wild_s) == []
    assert taken_at(offer(settled, [11, 12])) == [11, 12]


def test_frozen_receiver_gives_nothing(settled):
    assert {settled.admit(Fix(5009, 9, 50), t) for t in range(10, 100)} == {Refusal.REPEATED}


def test_clock_of_a_receiver_without_a_fix_is_ignored(settled):
    assert {settled.admit(Fix(t, 0, 50, False), t) for t in range(10, 20)} == {Refusal.UNUSABLE}
    assert taken_at(offer(settled, [20])) == [20]


@given(st.lists(st.floats(0, 20), min_size=1, max_size=60))
def test_no_delay_on_a_stream_gets_an_old_fix_through(delays):
    freshness, now_s = Freshness(), 9.0
    offer(freshness, range(10))
    for taken_s, delay_s in enumerate(delays, 10):
        now_s = max(now_s, taken_s + delay_s)
        admitted = isinstance(freshness.admit(Fix(5000 + taken_s, 4, 50), now_s), Fix)
        # The gauge allows for a clock that is slow by a thousandth.
        assert now_s - taken_s <= MAX_AGE_S + 0.1 if admitted else now_s - taken_s > MAX_AGE_S


async def test_core_s_time_runs_on_after_a_night_s_silence():
    service, decoder, fixes = Service("onboard", Settings()), nmea.Decoder(), []
    intake = Intake(service, "A", 4, lambda _, f: fixes.extend(decoder.feed(nmea.encode(f))))
    for now_s in 0, 1, 14 * 3600:
        service.clock.now_s = lambda now_s=now_s: now_s
        intake.offer("A", [Fix(70_000 + now_s, 4, 50)])
    assert [f.time_s - 70_000 for f in fixes if f.usable] == [1, 14 * 3600]


@pytest.mark.parametrize(
    ("url", "name"),
    [
        ("gpsd://", "gpsd://127.0.0.1:2947"),
        ("gpsd://[::1]/dev/ttyACM0", "gpsd://[::1]:2947"),
        ("TCP://10110", "tcp://127.0.0.1:10110"),
        ("serial:///dev/ttyUSB0?baud=115200", "serial:///dev/ttyUSB0"),
    ],
)
def test_url_has_defaults(url, name):
    assert source_at(url).name == name


@pytest.mark.parametrize(
    ("url", "message"),
    [
        ("http://localhost", "should be a file, tcp://"),
        ("serial:///dev/ttyS0?speed=9600", r"\?baud=N"),
        ("tcp://localhost", "is not an address"),
        ("tcp://me:secret@localhost:1", "the feed tcp://localhost:1 takes no user"),
    ],
)
def test_bad_url_is_refused(url, message):
    with pytest.raises(InputError, match=message):
        source_at(url)


def test_dead_reckoned_fix_reaches_positioning_only_with_a_believable_stamp(settled):
    reckoned = Fix(5010, 10, 50, usable=False)
    assert settled.admit(reckoned, 10) is Refusal.UNUSABLE
    assert settled.restamped(reckoned, 10) == reckoned
    assert settled.restamped(reckoned._replace(time_s=0), 10) is None
