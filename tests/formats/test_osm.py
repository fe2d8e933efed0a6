"""OpenStreetMap, and GeoJSON with its tags."""

import pytest

from robb import InputError
from robb.formats.networks.osm import files as osm
from robb.formats.networks.osm import tags as osm_tags
from robb.formats.networks.reader import open_network
from robb.railway.track.elements import End, SignalKind
from robb.railway.units import KMH
from tests.maps import Map, cross, fork

STRAIGHT = {("w1", "w2"), ("w3", "w4")}


@pytest.fixture
def read(tmp_path):
    def call(drawn, form="xml", **options):
        (file := tmp_path / "map").write_text(getattr(drawn, form)(), encoding="utf-8")
        return open_network(file, **options)

    return call


def real_signals(opened):
    return {
        s.id: (s.track, round(s.at_m), s.forward)
        for s in opened.network.signals.values()
        if s.id not in opened.provenance.generated_signals
    }


def ways_through(opened):
    return {tuple(sorted((a.track, b.track))) for a, b, _ in opened.network.topology.links}


def kmh(profile):
    return [round(mps / KMH) for mps in profile.values]


@pytest.mark.parametrize("form", ["xml", "geojson"])
def test_main_signals_detectors_speeds_and_gradients_are_kept(read, form):
    opened = read(fork(), form)
    network, tracks = opened.network, opened.network.tracks
    assert real_signals(opened) == {
        "Süd": ("w1", 1000, True),
        "A": ("w1", 2700, True),
        "B": ("w2", 800, True),
    }
    assert network.signals["Süd"].kind is SignalKind.AUTOMATIC
    assert network.signals["A"].kind is SignalKind.CONTROLLED
    assert ("w1", 2900, 3000) in network.sections["7"].spans
    assert [kmh(tracks["w1"].speeds_towards(way)) for way in (True, False)] == [[160], [100]]
    assert (kmh(tracks["w2"].speeds_mps), kmh(tracks["w3"].speeds_mps)) == ([80], [30, 40])
    assert list(tracks["w1"].gradients_permille) == [(0, 12)]
    assert ways_through(opened) == {("w1", "w2"), ("w1", "w3")}
    assert opened.provenance.assumed == {"w2": ["gradient"], "w3": ["gradient", "speed"]}
    assert opened.warnings == []


def test_way_that_is_one_way_backwards_turns_all_its_tags_round(read):
    drawn = Map().node(1, 0).signal(2, 500, "backward", ref="A").node(3, 2000)
    drawn.way(1, 1, 2, 3, oneway=-1, incline="5 ‰", maxspeed__backward=60, maxspeed__forward=90)
    opened = read(drawn)
    track = opened.network.tracks["w1"]
    assert real_signals(opened) == {"A": ("w1", 1500, True)}
    assert (track.one_way, kmh(track.speeds_mps)) == (True, [60])
    assert list(track.gradients_permille) == [(0, -5)]


def test_signal_with_no_direction_is_left_out_with_its_place(read):
    opened = read(fork().signal(4, 2700, "", ref="A"))
    assert "A" not in opened.network.signals
    assert opened.warnings == [
        "node n4 at 51.00000°N 11.03846°E: "
        "the signal is left out: it has no railway:signal:direction"
    ]


def test_signals_that_share_a_name_are_told_apart_by_their_node(read):
    assert {"A@n4", "A@n7"} < real_signals(read(fork().signal(7, 3200, "forward", ref="A"))).keys()


def test_section_between_two_detectors_is_not_marked_generated(read):
    drawn = Map().node(1, 0).node(3, 1000).node(2, 400, railway="vacancy_detection").way(1, 1, 2, 3)
    opened = read(drawn)
    assert len(opened.network.sections) == 2
    assert not opened.provenance.generated_sections
    assert read(drawn, block_m=200).provenance.generated_sections


@pytest.mark.parametrize(
    ("tags", "turns", "warning"),
    [
        ({"railway": "railway_crossing"}, set(), ""),
        ({}, set(), "taken to cross"),
        ({"railway": "switch", "railway__switch": "single_slip"}, set(), "it gets neither"),
        ({"railway": "switch", "railway__switch": "double_slip"}, {("w1", "w4"), ("w2", "w3")}, ""),
    ],
)
def test_only_a_slip_lets_trains_turn_where_lines_cross(read, tags, turns, warning):
    opened = read(cross(**tags))
    assert ways_through(opened) == STRAIGHT | turns
    (junction,) = opened.network.junctions
    assert len(opened.network.sections[junction].spans) == 4
    assert [warning in text for text in opened.warnings] == [True] * bool(warning)
    assert not opened.provenance.assumed_points


def test_turn_restriction_tells_which_turn_a_single_slip_has(read):
    drawn = cross(railway="switch", railway__switch="single_slip")
    drawn.bans.append((1, 5, 4))
    assert ways_through(read(drawn)) == STRAIGHT | {("w2", "w3")}


def test_points_that_the_map_does_not_state_are_marked_assumed(read):
    opened = read(fork().node(6, 3000))
    assert opened.provenance.assumed_points == {"n6"}
    assert opened.network.topology.points[End("w1", far=True)].id == "n6"


def test_way_is_cut_where_another_meets_it_and_where_the_extract_ends(read):
    drawn = Map().node(1, 0).node(2, 1000).node(3, 2000).node(4, 2000, 90)
    opened = read(drawn.way(1, 1, 2, 3, 99).way(2, 2, 4).way(3, 1, 4, railway="abandoned"))
    assert list(opened.network.tracks) == ["w1-1", "w1-2", "w2"]
    assert opened.warnings == ["way w1: 1 of its nodes are not in the file"]


@pytest.mark.parametrize(
    ("text", "speed_kmh"),
    [("100", 100), ("80 km/h", 80), ("50\xa0mph", 80.467), ("120;60", 60), ("signals", None)],
)
def test_speed_tag_is_read_in_its_unit_and_the_lowest_holds(text, speed_kmh):
    assert osm_tags.speed_kmh(text) == speed_kmh


def test_speed_that_is_not_understood_is_told_and_assumed(read):
    opened = read(Map().node(1, 0).node(2, 900).way(1, 1, 2, maxspeed="fast"), speed_kmh=60)
    assert kmh(opened.network.tracks["w1"].speeds_mps) == [60]
    assert "speed" in opened.provenance.assumed["w1"]
    assert opened.warnings == ["way w1: maxspeed='fast' is not understood, and is ignored"]


@pytest.mark.parametrize("form", ["xml", "geojson"])
@pytest.mark.parametrize(
    ("place", "cause"),
    [((51.0, 11.0), "way w1: it leaps from 11.00000°N"), ((35.7, 139.7), "is not a WGS 84")],
)
def test_swapped_latitude_and_longitude_are_named(read, form, place, cause):
    drawn = fork()
    drawn.nodes[1] = place, {}
    with pytest.raises(InputError, match=f"{cause}.*latitude and longitude seem to be swapped"):
        read(drawn, form)


def test_pbf_that_is_cut_short_or_too_large_is_refused(data, tmp_path):
    file = tmp_path / "rail.osm.pbf"
    file.write_bytes((data / "osm" / "vde8.2-rail.osm.pbf").read_bytes()[:5000])
    with pytest.raises(InputError, match=r"rail\.osm\.pbf: is damaged or cut short"):
        open_network(file)
    with file.open("ab") as stream:
        stream.truncate(osm.MAX_PBF_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 512 MB"):
        open_network(file)
