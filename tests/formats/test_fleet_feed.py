import json
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from robb import InputError
from robb.formats.gnss.fleet_feed import FleetMapping
from robb.formats.gnss.notes import Notes
from tests.support import EXAMPLES

EXAMPLE = EXAMPLES / "feeds" / "fleet.yaml"
TRAINS = {"slow", "second", "third"}
TOPIC = "fleet/0427/position"
MAPPING = FleetMapping(EXAMPLE, TRAINS)


def record(ts="2022-02-25T09:32:54Z", **changes):
    return {"ts": ts, "gps": {"lat": 50.5, "lon": 4.25, "kmh": 36, "fix": "3D"} | changes}


def read(message):
    return MAPPING.read(TOPIC, json.dumps(message).encode())


def test_example_reads_its_message():
    (fix,) = read(record())["slow"]
    assert fix == pytest.approx((1_645_781_574, 4.25, 50.5, True, 10, None, 1_645_781_574))


@pytest.mark.parametrize("quality", ["dr", None, 3])
def test_quality_that_is_not_listed_is_not_usable(quality):
    assert not read(record(fix=quality))["slow"][0].usable


def test_odd_speed_costs_only_the_speed_and_is_told():
    notes = Notes()
    (fix,) = MAPPING.read(TOPIC, json.dumps(record(kmh=-1)).encode(), notes)["slow"]
    assert (fix.usable, fix.speed_mps) == (True, None)
    assert "speed_kmh should be a number from 0 to 720" in notes.lines()[0]


def test_fix_without_an_accuracy_keeps_the_train_s_last(bench):
    fields = {"time": "t", "longitude": "x", "latitude": "y", "sigma_m": "acc"}
    mapping = FleetMapping(bench.write("f.yaml", topic="at/{train}", fields=fields), TRAINS)
    messages = b'{"t": 1, "x": 4, "y": 50, "acc": 80}', b'{"t": 2, "x": 4, "y": 50}'
    assert [mapping.read("at/slow", said)["slow"][0].sigma_m for said in messages] == [80, 80]


def test_one_message_may_hold_many_trains_and_a_bad_record_costs_only_itself(bench):
    fields = {"train": "unit.no", "time": "t", "longitude": "at.0", "latitude": "at.1"}
    mapping = FleetMapping(bench.write("f.yaml", topic="all/#", fields=fields), TRAINS)
    records = [
        {"unit": {"no": 7}, "t": 2, "at": [4, 50]},
        {"unit": {"no": 7}, "t": 3},
        {"unit.no": "B", "t": "1,5", "at": ["5,5", "51"]},
        {"unit": {"no": 7}, "t": 1, "at": [4, 49]},
    ]
    trains = mapping.read("all", json.dumps(records).encode())
    assert {train: [fix[:3] for fix in fixes] for train, fixes in trains.items()} == {
        "7": [(1, 4, 49), (2, 4, 50)],
        "B": [(1.5, 5.5, 51)],
    }


@pytest.mark.parametrize(
    ("payload", "message"),
    [
        (b"\xff{", "not JSON"),
        (b"[" * 60_000, "not JSON"),
        (b" " * 70_000, "limit of 64 kB"),
        (json.dumps(record(lat=None)).encode(), "no latitude at gps.lat"),
        (json.dumps(record(lon=181)).encode(), "longitude should be a number from -180 to 180"),
    ],
    ids=range(5),
)
def test_bad_message_is_refused_with_its_cause(payload, message):
    with pytest.raises(InputError, match=message):
        MAPPING.read(TOPIC, payload)


VALUES = st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=8) | st.just([])


@given(VALUES | st.builds(record, VALUES, lat=VALUES) | st.builds(record, lon=VALUES, kmh=VALUES))
def test_any_message_gives_a_fix_on_the_earth_or_a_cause(message):
    with suppress(InputError):
        for fix in read(message).get("slow", ()):
            assert abs(fix.lat) <= 90
            assert abs(fix.lon) <= 180


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format: 1", "format: 2", "line 3: format: this release reads format 1"),
        ("latitude:", "lat:", "line 7: fields.lat: unknown key; the nearest is latitude"),
        ("{train}/", "+/", "line 5: fields: name the train once"),
        ("{train}/", "unit-{train}/", "line 4: topic: .* a whole level"),
        ("topic: fleet", "topic: robb", "line 4: topic: .* not with robb/"),
        ("  quality: gps.fix", "  speed_mps: v", "line 5: fields: give the speed in one unit"),
        ("  quality: gps.fix", "", "line 11: usable: .* both or neither"),
        (": third", ": thrid", "line 15: trains.0513: .* train thrid; the nearest is third"),
        (": third", ": slow", "line 15: trains.0513: 0427 is slow already"),
    ],
)
def test_bad_mapping_is_refused_with_its_line(tmp_path, old, new, message):
    (tmp_path / "f.yaml").write_text(EXAMPLE.read_text().replace(old, new))
    with pytest.raises(InputError, match=f"f.yaml: {message}"):
        FleetMapping(tmp_path / "f.yaml", TRAINS)
