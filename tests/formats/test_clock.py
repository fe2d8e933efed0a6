"""The ways to type a time."""

import pytest

from robb.errors import InputError
from robb.formats.clock import night_start, read_times, short_clock


def read(*texts):
    return read_times({text: f"line {line}" for line, text in enumerate(texts, 1)})


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (
            "6:05 | 06:05:30 | 6:05:29,9 | 25:10 | 06:05½ | '6:05",
            "06:05 06:05:30 06:05:30 25:10 06:05:30 06:05",
        ),
        ("6:05 PM | 6.05pm | 6 p.m. | 12:10 am | 12:10:05 PM", "18:05 18:05 18:00 00:10 12:10:05"),
        (
            "6h05 | 6 h 05 | 6H | 6u05 | 6.05 Uhr | 06.05.30",
            "06:05 06:05 06:00 06:05 06:05 06:05:30",
        ),
        ("06.05 | 18,30 | 0.25 | 00:10+1", "06:05 18:30 00:25 24:10"),
        ("0605 | 2355 | 5 | 060530 | 0615 hrs", "06:05 23:55 00:05 06:05:30 06:15"),
        ("0.2534722 | 0.25 | 0,5 | 1.0069444 | 6.9444E-03", "06:05 06:00 12:00 24:10 00:10"),
        ("47620.9930556 | 47621 | 47621.0069444", "23:50 24:00 24:10"),
        ("2030-05-31 23:50 | 2030-06-01T00:10:00 | 1.6.2030 0.30 Uhr", "23:50 24:10 24:30"),
        ("5/6/2030 11:50 PM | 5/7/2030 12:10 AM", "23:50 24:10"),
        ("31 May 2030 23:50 | 1-Jun-30 0:10 | June 1, 2030 12:20 AM", "23:50 24:10 24:20"),
        ("6/5/30 23:50 | 7/5/30 00:10", "23:50 24:10"),
        ("2030-03-31T01:50+01:00 | 2030-03-31T03:10+02:00", "01:50 02:10"),
        ("23:50 | 1900-01-01 00:10:00", "23:50 00:10"),
        ("1900-01-00 23:50 | 1900-01-01 00:10", "23:50 24:10"),
    ],
)
def test_time_is_read_however_it_is_typed(typed, meant):
    texts = typed.split(" | ")
    assert [short_clock(read(*texts).seconds[text]) for text in texts] == meant.split()


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("0.25", "line 1: 0.25 is ambiguous, and may be 06:00 as .* or 00:25 as"),
        ("06.05 | 6.5", "line 2: 6.5 is ambiguous"),
        ("6.75", "ambiguous"),
        ("06:05 | 7", "line 2: 7 is ambiguous"),
        ("36000", "ambiguous"),
        ("2030-05-31 23:50 | 00:10", "line 2: 00:10 has no date"),
        ("2030-05-01 6:00 | 2030-06-01 6:00", "line 2: .* limit of 8 days"),
        ("300:00", "limit of 8 days"),
    ],
)
def test_ambiguous_time_is_refused(typed, cause):
    with pytest.raises(InputError, match=cause):
        read(*typed.split(" | "))


def test_text_that_is_no_time_is_set_apart():
    texts = "soon", "6:60", "13:00 PM", "6:5", "6:", "0675", "-6:05", "31.02.2030 6:05", "9" * 5000
    assert tuple(read("6:05", *texts).unread) == texts


@pytest.mark.parametrize(
    ("typed", "guess"),
    [
        ("6.50", "line 1: 6.50 is read as hours and minutes, 06:50"),
        ("1200", "line 1: 1200 is read as hours and minutes without a colon, 12:00"),
        ("0.3125", "line 1: 0.3125 is read as a spreadsheet's part of a day, 07:30"),
        (
            "6:05 PM | 6:30",
            "line 2: 6:30 lacks the AM or PM of others, and is on the 24-hour clock",
        ),
        ("06.50 | 12.00 | 0650 | 6:50", None),
    ],
)
def test_form_that_may_be_meant_otherwise_is_told(typed, guess):
    assert read(*typed.split(" | ")).guesses == ([guess] if guess else [])


@pytest.mark.parametrize(
    ("hours", "found"),
    [
        ([23, 23.5, 0.5], (23, True)),
        ([0.5, 23, 23.5], (23, True)),
        ([5, 9, 13, 17, 21, 23.5, 0.5], (5, True)),
        ([0.5, 5, 9, 13, 17, 21, 23.5], None),
        ([6, 19], (19, False)),
        ([6, 8, 16, 18], None),
        ([7, 31, 55], None),
        ([7], None),
    ],
)
def test_period_over_midnight_starts_after_the_longest_pause(hours, found):
    night = night_start([3600 * hour for hour in hours])
    assert (night and (night.from_s / 3600, night.sure)) == found
