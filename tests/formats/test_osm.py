"""OpenStreetMap, and GeoJSON with its tags."""

import json

import osmium
import pytest

from robb import InputError
from robb.formats.networks.network_writer import fingerprint
from robb.formats.networks.osm import files as osm
from robb.formats.networks.osm import speeds
from robb.formats.networks.osm import tags as osm_tags
from robb.formats.networks.reader import open_network, route_over
from robb.railway.track.elements import End, SignalKind
from robb.railway.track.path import Path
from robb.railway.units import KMH
from tests.maps import Map, cross, fork, real_signals, ways_through

STRAIGHT = {("w1", "w2"), ("w3", "w4")}


@pytest.fixture
def read(tmp_path):
    def call(drawn, form="xml", **options):
        (file := tmp_path / "map").write_text(getattr(drawn, form)(), encoding="utf-8")
        return open_network(file, **options)

    return call


def kmh(profile):
    return [round(mps / KMH) for mps in profile.values]


@pytest.mark.parametrize("form", ["xml", "geojson", "overpass"])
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
    assert len(opened.provenance.left_out["signals at which no train must stop"]) == 1


def test_way_that_is_one_way_backwards_turns_all_its_tags_round(read):
    drawn = Map().node(1, 0).signal(2, 500, "backward", ref="A").node(3, 2000)
    drawn.way(1, 1, 2, 3, oneway=-1, incline="5 ‰", maxspeed__backward=60, maxspeed__forward=90)
    opened = read(drawn)
    track = opened.network.tracks["w1"]
    assert real_signals(opened) == {"A": ("w1", 1500, True)}
    assert (track.one_way, kmh(track.speeds_mps)) == (True, [60])
    assert list(track.gradients_permille) == [(0, -5)]


def test_signal_with_no_direction_is_imported_for_both_but_changes_no_loaded_site(read):
    drawn = fork().signal(4, 2700, "")
    imported, loaded = read(drawn, importing=True), read(drawn)
    assert [real_signals(imported)[name] for name in ("n4", "n4r")] == [
        ("w1", 2700, True),
        ("w1", 2700, False),
    ]
    assert "n4" not in loaded.network.signals
    place = "node n4 at 51.00000°N 11.03846°E: the signal is"
    assert imported.warnings[0].startswith(f"{place} kept for both directions")
    assert loaded.warnings[0].startswith(f"{place} left out")


def test_signal_beside_the_track_or_of_no_kind_is_told(read):
    opened = read(fork().signal(20, 300, "forward").node(5, 2900, railway="signal"))
    assert [text.split("°E: ")[1] for text in opened.warnings] == [
        "the signal is left out: the map does not say what kind it is",
        "the signal is left out: it is not a node of any track",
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


def line(**tags):
    return Map().node(1, 0).node(2, 900).way(1, 1, 2, **tags)


def test_speed_tag_is_read_in_its_unit_and_the_lowest_holds():
    spellings = {
        100: ["100", "100;none", "100 KM/H", "120|100"],
        80.467: ["50\xa0mph", "50mph"],
        60: ["120;60", "80/60", "60-80", "100,60", "80; 60 @ (Mo-Fr 06:00-09:00; Sa)"],
        32.187: ["20 mph/45 mph", "20/45 mph", "45 mph, 20 mph"],
        7.5: ["7,5", "7.5"],
        5: ["walk", "DE:walk", "30;walk"],
        None: ["signals", "fast", "60;slow", "9000", "-30"],
    }
    for speed_kmh, texts in spellings.items():
        assert {text: speeds.speed_kmh(text) for text in texts} == dict.fromkeys(texts, speed_kmh)


@pytest.mark.parametrize(
    ("tags", "speeds_kmh", "warning"),
    [
        ({"maxspeed": "slow"}, [20, 20], "maxspeed='slow' is not understood, and is taken as 20"),
        ({"maxspeed": "signals"}, [60, 60], "maxspeed='signals' gives no figure"),
        ({"maxspeed": 3}, [5, 5], "3 km/h is raised to 5"),
        ({"maxspeed": 10, "maxspeed__forward": "?"}, [10, 10], "is not understood"),
        ({"maxspeed": 90, "maxspeed__freight__backward": 50}, [90, 50], "taken for all trains"),
        ({"maxspeed__conditional": "120 @ dry"}, [60, 60], "taken for all trains"),
    ],
)
def test_odd_speed_is_told_and_taken_on_the_slow_side(read, tags, speeds_kmh, warning):
    opened = read(line(**tags), speed_kmh=60)
    track = opened.network.tracks["w1"]
    assert kmh(track.speeds_towards(True)) + kmh(track.speeds_towards(False)) == speeds_kmh
    (told,) = opened.warnings
    assert told.startswith("way w1: ")
    assert warning in told


@pytest.mark.parametrize("form", ["xml", "geojson", "overpass"])
@pytest.mark.parametrize(
    ("place", "cause"),
    [((51.0, 11.0), "way w1: it leaps from 11.00000°N"), ((35.7, 139.7), "is not a WGS 84")],
)
def test_swapped_position_is_named_and_spoils_only_its_own_way(read, form, place, cause):
    drawn = fork()
    drawn.nodes[1] = place, {}
    opened = read(drawn, form)
    assert {"w2", "w3"} <= opened.network.tracks.keys()
    assert cause in opened.warnings.faults[0]
    assert "latitude and longitude seem to be swapped" in opened.warnings.faults[0]


@pytest.mark.parametrize("form", ["xml", "geojson", "overpass"])
def test_tramway_is_kept_on_request_and_named_otherwise(read, form):
    drawn = line(railway="light_rail").node(3, 1200).way(2, 2, 3, railway="tram")
    assert ways_through(read(drawn, form, trams=True)) == {("w1", "w2")}
    (warning,) = read(drawn, form).warnings
    assert warning.startswith("way w2: it is left out: it is a tramway")
    with pytest.raises(InputError, match=r"none of its track can be used: way w1.*--trams"):
        read(line(railway="tram"), form)


def test_roads_in_geojson_are_not_track(read):
    drawn = line().node(3, 0, 50).node(4, 900, 50).way(2, 3, 4, railway="", highway="service")
    drawn.way(3, 3, 2, railway="", barrier="fence").way(4, 4, 3, railway="")
    opened = read(drawn, "geojson")
    assert list(opened.network.tracks) == ["w1", "w4"]
    assert opened.warnings == [
        "feature 2 (w2): it is left out: it has highway='service'",
        "feature 3 (w3): it is left out: it has barrier='fence'",
        "feature 4 (w4): it is taken for track, though it has no `railway`",
    ]


def test_tags_that_a_converter_has_packed_into_one_property_are_read(read):
    packed = line(railway="", other_tags='"railway"=>"rail","maxspeed"=>"30"')
    assert kmh(read(packed, "geojson").network.tracks["w1"].speeds_mps) == [30]


def test_overpass_geometry_is_read_and_its_remark_is_told(tmp_path):
    def way(number, *lons):
        shape = [lon and {"lat": 51, "lon": lon} for lon in lons]
        return {"type": "way", "id": number, "geometry": shape, "tags": {"railway": "rail"}}

    answer = {"elements": [way(1, 11, 11.01), way(2, 11.01, 11.02, None)], "remark": "timed out"}
    (file := tmp_path / "answer").write_text(json.dumps(answer))
    opened = open_network(file)
    assert ways_through(opened) == {("w1", "w2")}
    assert opened.warnings == [
        "remark: the server's answer may be incomplete: 'timed out'",
        "way w2: 1 of its nodes are not in the file",
    ]


@pytest.mark.parametrize("ways_first", [False, True])
def test_pbf_from_an_editor_reads_like_its_xml(read, tmp_path, ways_first):
    drawn = fork().signal(-1, 3500, "forward").way(2, 8, -1, 7, 6).node(-2, 5000).way(-5, 8, -2)
    things = [
        *(osmium.osm.mutable.Node(id=n, location=at, tags=t) for n, (at, t) in drawn.nodes.items()),
        *(osmium.osm.mutable.Way(id=n, nodes=on, tags=t) for n, (on, t) in drawn.ways.items()),
    ]
    with osmium.SimpleWriter(file := tmp_path / "edited.osm.pbf") as writer:
        for thing in sorted(things, key=lambda each: hasattr(each, "nodes") != ways_first):
            writer.add(thing)
    opened = open_network(file)
    assert fingerprint(opened.network) == fingerprint(read(drawn).network)
    assert (real_signals(opened)["n-1"], opened.warnings) == (("w2", 500, True), [])


def loop(ends, straight, curved, **tags):
    """From w1 to w4, over the straight w2 or the longer w3, with these gauges."""
    drawn = Map().node(1, 0).node(2, 500).node(3, 900, 30).node(4, 1300).node(5, 1800)
    drawn.way(1, 1, 2, gauge=ends).way(2, 2, 4, gauge=straight, **tags)
    return drawn.way(3, 2, 3, 4, gauge=curved).way(4, 4, 5, gauge=ends)


@pytest.mark.parametrize(
    ("drawn", "over"),
    [
        (loop(1435, 1000, 1435), "w3"),
        (loop(1435, "", 1435, railway="narrow_gauge"), "w3"),
        (loop(1435, "1000;1435", 1435), "w2"),
        (loop(1520, 1524, 1520), "w2"),
        (loop(1435, "", 1435), "w2"),
        (loop("1000;1435", 1000, 1435), "w2"),
    ],
)
def test_route_does_not_change_gauge(read, drawn, over):
    assert route_over(read(drawn).network, ["w1", "w4"])[0] == ("w1", over, "w4")


@pytest.mark.parametrize("between", ["1000;1435", ""])
def test_train_cannot_change_gauge_on_mixed_or_unknown_track(read, between):
    network = read(loop(1435, between, 760).way(4, 4, 5, gauge=1000)).network
    with pytest.raises(InputError, match="without reversing, changing gauge or"):
        route_over(network, ["w1", "w4"])
    with pytest.raises(InputError, match="changes gauge from 1435 mm to 1000 mm at track w4"):
        Path(network, ["w1", "w2", "w4"])


def test_gauge_is_read_as_mappers_spell_it_and_leaves_state_files_valid(read):
    for text in "1435", "1435 mm", "standard", "1.435", "1,435":
        assert osm_tags.gauges_mm(text) == (1435,)
    assert osm_tags.gauges_mm("1435, 760") == (760, 1435)
    assert "gauge='broad' is not understood" in read(line(gauge="broad")).warnings[0]
    assert fingerprint(read(line(gauge=1435)).network) == fingerprint(read(line()).network)


def test_pbf_that_is_cut_short_or_too_large_is_refused(data, tmp_path):
    file = tmp_path / "rail.osm.pbf"
    file.write_bytes((data / "osm" / "vde8.2-rail.osm.pbf").read_bytes()[:5000])
    with pytest.raises(InputError, match=r"rail\.osm\.pbf: is damaged or cut short"):
        open_network(file)
    with file.open("ab") as stream:
        stream.truncate(osm.MAX_PBF_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 512 MB"):
        open_network(file)


@pytest.mark.parametrize(
    ("way", "node", "told"),
    [
        ({"max_speed": 30}, {}, "max_speed='30' is not read"),
        ({"maxspeed": 90, "maxspeed__goods": 60}, {}, "maxspeed:goods='60' is not read"),
        ({"maxspeed": 90, "design_speed": 120, "source__maxspeed": "sign"}, {}, ""),
        ({"disused": "yes"}, {}, "the track is read as open"),
        ({}, {"railway": "buffer_stop"}, "the track beyond the buffer stop is read as open"),
        ({}, {"railway__signal__main": "DE-ESO:ks"}, "it has no railway=signal"),
        ({}, {"railway__signal__main": "DE-ESO:ks", "razed__railway": "signal"}, ""),
    ],
)
@pytest.mark.parametrize("form", ["xml", "geojson"])
def test_tag_that_bears_on_safety_and_is_not_used_is_told(read, form, way, node, told):
    drawn = Map().node(1, 0).node(2, 500, **node).node(3, 900, railway="buffer_stop")
    warnings = read(drawn.way(1, 1, 2, 3, **way), form).warnings
    assert [told in warning for warning in warnings] == [True] * bool(told)


@pytest.mark.parametrize(("own", "mapped"), [(120, 40), (40, 120)])
def test_lower_of_speed_kmh_and_maxspeed_holds(read, own, mapped):
    drawn = Map().node(1, 0).node(2, 900).way(1, 1, 2, speed_kmh=own, maxspeed=mapped)
    assert kmh(read(drawn, "geojson").network.tracks["w1"].speeds_mps) == [40]


def test_class_of_a_geofabrik_line_tells_whether_it_is_track(read):
    drawn = Map().node(1, 0).node(2, 900).node(3, 1800)
    for number, kind in enumerate(("rail", "funicular"), 1):
        drawn.way(number, number, number + 1, railway="", osm_id=number, fclass=kind)
    opened = read(drawn, "geojson")
    assert list(opened.network.tracks) == ["w1"]
    assert opened.warnings == ["way w2: it is left out: it has railway=funicular"]


def test_geojson_crs_is_read_from_its_code_and_told_if_it_has_none(saved):
    def opened(**stated):
        root = json.loads(fork().geojson()) | {"crs": {"properties": stated}}
        return open_network(saved(json.dumps(root)))

    assert opened(name="Bessel").warnings == [
        "crs: 'Bessel' names no EPSG code, and is taken for WGS 84"
    ]
    with pytest.raises(InputError, match="EPSG:999999"):
        opened(code=999999)
