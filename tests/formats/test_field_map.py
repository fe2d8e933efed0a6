"""The field map, the railway's JSON and the shadow report."""

import csv
import json
from datetime import UTC, datetime
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from robb.errors import InputError
from robb.formats.field_inputs.field_json import values_in, wildcard_levels
from robb.formats.field_inputs.field_map import Kind, read_field_map
from robb.formats.networks.reader import read_network
from robb.formats.reports.shadow_report import ShadowRow, shadow_report
from robb.railway.rules import Rules
from robb.v1.field_pb2 import Readings
from tests.real_railway import MAP
from tests.support import LOOP

NETWORK = read_network(Path(LOOP))[0]


def test_example_maps_the_whole_of_its_network():
    field_map = read_field_map(MAP, NETWORK, Rules())
    assert [field_map.unmapped(kind) for kind in Kind] == [[], [], []]


@pytest.mark.parametrize(
    ("good", "bad", "cause"),
    [
        ("format: 1", "format: 2", "format: this release reads format 1"),
        ("  W2: {", "  W22: {", "sections.W22: is not in the network; the nearest is W2"),
        ("M: {source: plc", "M: {source: pcl", "no source pcl; the nearest is plc"),
        ("M: {source: plc,", "M: {", "needs a source"),
        ("discrete_input: 1,", "discrete_input: 0,", "is the input of P1 already"),
        ("discrete_input: 1,", "discrete_input: 65536,", "less than or equal to 65535"),
        ("discrete_input: 1,", "discrete_input: 1, bit: 2,", "takes no bit"),
        ("discrete_input: 1,", "key: M,", "plc speaks Modbus"),
        ("1, invert", "1, invret", "unknown key; the nearest is invert"),
        ("key: W2.state", "coil: 1", "counters sends JSON"),
        ("key: W2.state", "key: W2.state, invert: true", "invert cannot go with values"),
        ("OCC: occupied", "free: occupied", "the value free is given two meanings"),
        ("2: loop}", "2: reverse}", "reverse is not one of undetected, main, loop"),
        (", values: {0: undetected, 1: main, 2: loop}", "", "needs values or contacts"),
        ("plc, contacts", "plc, coil: 9, contacts", "coil cannot go with contacts"),
        ("debounce_s: 0.5", "debounce_s: 3.4", "release_delay_s allows 3.5 s in all"),
        ("poll_s: 0.2", "poll_s: 2", "must be under 2 s"),
        ("host: 127.0.0.1", 'host: "127.0.0.1:502"', "the port goes in port"),
        ("signals/+}", "signals+}", "is not a topic"),
        ("  lamps: {topic", "  plc: {topic", "a Modbus source has the same name"),
        ("signals:", "describer: {home: {}}\nsignals:", "is not an entry signal"),
    ],
)
def test_fault_in_a_map_is_named_with_its_line(tmp_path, good, bad, cause):
    text = MAP.read_text()
    file = tmp_path / "map.yaml"
    file.write_text(text.replace(good, bad, 1))
    with pytest.raises(InputError) as raised:
        read_field_map(file, NETWORK, Rules())
    line = text[: text.index(good)].count("\n") + 1
    assert str(raised.value).startswith(f"{file}: line {line}: ")
    assert cause in str(raised.value)


@pytest.mark.parametrize(
    ("payload", "prefix", "values"),
    [
        (b'{"a": {"b": true, "c": [1.0, null]}}', [], {"a.b": "True", "a.c.0": "1", "a.c.1": ""}),
        (b'{"id": 7, "s": "OCC"}', [], {"7.id": "7", "7.s": "OCC"}),
        (b'{"tc": [{"id": "W1", "s": 0}]}', ["x"], {"x.tc.W1.id": "W1", "x.tc.W1.s": "0"}),
        (b"1", ["west", "W1"], {"west.W1": "1"}),
        (b'{"W1": 1, "W1": 0, "W1": 0}', [], {"W1": ""}),
        ('{"Łódź": 1}'.encode("utf-16"), [], {"Łódź": "1"}),
    ],
)
def test_json_values_are_named_by_the_way_to_them(payload, prefix, values):
    assert values_in(payload, prefix, "id") == values


@pytest.mark.parametrize(
    ("payload", "reason"),
    [
        (b"", "malformed"),
        (b"\xff{", "malformed"),
        (b"9" * 5000, "malformed"),
        (b"[" * 20 + b"]" * 20, "nested-too-deep"),
        (b"[" * 200_000, "nested-too-deep"),
        (b" " * 2**20 + b"1", "oversized"),
        (b'{"%s": 1}' % (b"k" * 500), "oversized"),
    ],
    ids=range(7),
)
def test_bad_json_is_refused_with_a_short_reason(payload, reason):
    with pytest.raises(InputError, match=f"^{reason}$"):
        values_in(payload, [], None)


TEXT = st.text(st.characters() | st.just("\ud800"), max_size=5)
JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | TEXT,
    lambda inner: st.lists(inner) | st.dictionaries(TEXT | st.just("id"), inner),
    max_leaves=10,
)


@given(JSON)
def test_any_json_can_be_carried_to_the_core(value):
    values = values_in(json.dumps(value).encode(), [], "id")
    assert Readings(values=values).values == values


def test_wildcards_give_the_levels_that_they_stand_for():
    assert wildcard_levels("a/+/c/#", "a/b/c/d/e") == ["b", "d", "e"]
    assert wildcard_levels("a/b", "a/b") == []
    assert wildcard_levels("a/+", "a/b/c") is wildcard_levels("a/#", "b/c") is None


def test_report_keeps_ids_as_text_and_earlier_rows(tmp_path):
    file = tmp_path / "shadow.csv"
    for ids in ["=1+1", "007", "1E5", "MAR1"], ["true", "Łódź, 1", "R1"]:
        with shadow_report(file) as write:
            for name in ids:
                write(datetime(2030, 1, 2, tzinfo=UTC), ShadowRow(name, gain_m=-1.26))
    rows = list(csv.DictReader(file.read_text("utf-8-sig").splitlines()))
    trains = ["'=1+1", "'007", "'1E5", "'MAR1", "'true", "Łódź, 1", "R1"]
    assert [row["train"] for row in rows] == trains
    assert {(row["time"], row["eoa_m"], row["gain_m"]) for row in rows} == {
        ("2030-01-02T00:00:00.000+00:00", "", "-1.3")
    }


def test_report_is_not_added_to_another_file(tmp_path):
    file = tmp_path / "keys.yaml"
    file.write_text("format: 1\n")
    with pytest.raises(InputError, match="is not a shadow report"), shadow_report(file):
        pass
    assert file.read_text() == "format: 1\n"
