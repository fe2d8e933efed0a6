"""OSRD's RailJSON."""

import json

import pytest

from robb import InputError
from robb.formats.networks.reader import open_network
from robb.railway.track.elements import SignalKind
from tests.maps import railjson, railjson_switch, real_signals, speed_steps, ways_through

STRAIGHT = {("A1", "B1"), ("A2", "B2")}


@pytest.fixture
def read(tmp_path):
    def call(root):
        (file := tmp_path / "infra.json").write_text(json.dumps(root))
        return open_network(file)

    return call


def test_signals_detectors_speeds_slopes_and_coordinates_are_kept(read):
    opened = read(railjson())
    network, main = opened.network, opened.network.tracks["main-1"]
    assert real_signals(opened) == {
        "Süd": ("main-1", 1000, True),
        "A": ("main-1", 2700, True),
        "B": ("main-2", 200, False),
    }
    assert network.signals["Süd"].kind is SignalKind.AUTOMATIC
    assert ("main-1", 2900, 3000) in network.sections["7"].spans
    assert [speed_steps(main.speeds_towards(way)) for way in (True, False)] == [
        [(0, 160)],
        [(0, 100)],
    ]
    assert list(main.gradients_permille) == [(0, 0), (500, -12.5)]
    assert opened.provenance.assumed == {"main-2": ["speed"], "side": ["speed"]}
    assert opened.provenance.left_out == {"signals at which no train must stop": ["Va"]}
    assert opened.warnings == []


@pytest.mark.parametrize(
    ("kind", "ways"),
    [
        ("crossing", STRAIGHT),
        ("single_slip_switch", STRAIGHT | {("A1", "B2")}),
        ("double_slip_switch", STRAIGHT | {("A1", "B2"), ("A2", "B1")}),
        ("three_way", {("A1", "A2"), ("A1", "B1"), ("A1", "B2")}),
        ("unheard_of", set()),
    ],
)
def test_type_of_a_switch_tells_its_ways(read, kind, ways):
    ports = {port: (port, "BEGIN") for port in ("A1", "A2", "B1", "B2")}
    groups = {port: [{"src": "A1", "dst": port}] for port in ("A2", "B1", "B2")}
    opened = read(
        {
            "track_sections": [{"id": port, "length": 500} for port in ports],
            "extended_switch_types": [{"id": "three_way", "groups": groups}],
            "switches": [railjson_switch("X", kind, ports)],
        }
    )
    assert ways_through(opened) == ways
    assert [name[0] for name in opened.network.junctions] == ["X"]
    assert len(opened.warnings) == (not ways)


@pytest.mark.parametrize(
    ("change", "kmh", "warning"),
    [
        ({"speed_limit_by_tag": {"MA80": 80 / 3.6}}, 80, "80 km/h for 'MA80' is taken for all"),
        ({"speed_limit": None, "speed_limit_by_tag": {"X": 50}}, 80, "is taken for all trains"),
        ({"speed_limit": 10, "on_routes": ["r"]}, 36, "for some routes is taken for all"),
        ({"speed_limit": "slow"}, 20, "speed_limit should be a number"),
        ({"speed_limit": 10, "track_ranges": [{"track": "main-1"}]}, 36, "for the whole track"),
    ],
)
def test_doubtful_speed_is_taken_on_the_slow_side(read, change, kmh, warning):
    root = railjson()
    root["speed_sections"][0] |= change
    opened = read(root)
    assert speed_steps(opened.network.tracks["main-1"].speeds_mps) == [(0, kmh)]
    (told,) = opened.warnings
    assert told.startswith("speed section v1: ")
    assert warning in told


def test_faulty_elements_are_named_and_the_rest_is_read(read):
    root = railjson()
    root["detectors"] += [{"id": "far", "track": "side", "position": 5000}, None]
    root["switches"][0]["ports"]["B2"]["track"] = "gone"
    opened = read(root)
    assert ways_through(opened) == {("main-1", "main-2")}
    assert opened.warnings.faults == [
        "switch 7: there is no track section gone; the port is left out",
        "detector far: position must be from 0 to 1006, not 5000; the detector is left out",
        "detectors[2]: track is missing; the detector is left out",
    ]
    root["track_sections"] *= 2
    with pytest.raises(InputError, match="track section main-1: the id is used twice"):
        read(root)


def test_coordinates_of_a_diagram_are_not_used(read):
    root = railjson()
    for track in root["track_sections"]:
        track["length"] *= 2
    opened = read(root)
    assert all("coordinates" in marks for marks in opened.provenance.assumed.values())
    assert "they are taken for a diagram" in opened.warnings[0]


def test_list_of_an_unknown_kind_is_named(read):
    opened = read(railjson() | {"derailers": [{"id": "x"}], "zones": []})
    assert opened.warnings == ["the list 'derailers': it is left out: its kind is not known"]
