"""Trains on networks that other people drew, with routes given as from, via and to."""

import json

import pytest

import robb
from robb.formats.networks.network_writer import verified_data
from robb.formats.networks.reader import open_network
from robb.railway.layout import inspection
from tests.maps import Map
from tests.support import LOOP, train

ERFURT, HALLE = ("w361612786-1", "w307340261"), ("w110198991", "w23150081")
RAILML_ENDS = {
    "Simplest_Example-2.4": ("tr1", "tr32"),
    "Simplest_Example-3.2": ("ne_3", "ne_34"),
    "Simple_Example+RTC-2.4": ("tr1", "tr32"),
    "Simple_Example+RTC-3.2": ("ne_3", "ne_34"),
}
OSRD_ROUTES = {
    "tiny_infra": [
        ("ne.micro.foo_a", "ne.micro.bar_a"),
        ("ne.micro.foo_b", "ne.micro.bar_a"),
        ("ne.micro.bar_a", "ne.micro.foo_a"),
    ],
    "small_infra": [("TA0", "TG4"), ("TH1", "TB0"), ("TA1", "TH1")],
}


def between(start, end, *via):
    return {"from": start, "via": list(via), "to": end}


def assert_all_arrive(bench, trains, network):
    outcome = robb.simulate(bench.load(trains, network=str(network)))
    assert (outcome.violations, outcome.arrived) == ([], len(trains))


def test_route_is_the_quickest_way_over_its_waypoints(bench):
    routes = between("west", "east"), between("west", "east", "loop")
    trains = bench.load(
        [train(f"T{i}", route=r) for i, r in enumerate(routes)], network=LOOP
    ).trains
    assert [t.path.tracks[1] for t in trains] == ["main", "loop"]


def test_route_keeps_to_the_preferred_line_of_a_double_track(bench, tmp_path):
    drawn = Map().node(1, 0).node(2, 500).node(3, 900, 30).node(4, 1300).node(5, 1800)
    drawn.way(1, 1, 2).way(4, 4, 5)
    drawn.way(2, 2, 4, railway__preferred_direction="forward")
    drawn.way(3, 2, 3, 4, railway__preferred_direction="backward")
    (tmp_path / "map.osm").write_text(drawn.xml())
    trains = [train("up", route=between("w1", "w4")), train("down", route=between("w4", "w1"))]
    assert [t.path.tracks[1] for t in bench.load(trains, network="map.osm").trains] == ["w2", "w3"]


@pytest.mark.parametrize(
    ("route", "cause"),
    [
        (between("west", "EAST"), "there is no track EAST; the nearest is east"),
        (between("west", "east", "main", "loop"), "cannot go on from track main to loop"),
        (between("main", "east"), "the nearest that leads there is on track west"),
        ({"from": "west"}, "to: is missing"),
        ({"from": "west", "too": "east"}, "too: unknown key; the nearest is to"),
    ],
)
def test_route_that_cannot_be_driven_is_refused_with_the_cause(bench, route, cause):
    with pytest.raises(robb.InputError, match=rf"trains\[0\].route.*{cause}"):
        bench.load([train("A", route=route)], network=LOOP)


@pytest.mark.parametrize("name", RAILML_ENDS)
def test_railml_layout_passes_its_check_and_carries_trains_both_ways(bench, data, name):
    file, (a, b) = data / "railml" / f"{name}.xml", RAILML_ENDS[name]
    network = open_network(file).network
    assert inspection.errors(network) + inspection.warnings(network) == []
    trains = [train("up", route=between(a, b)), train("down", route=between(b, a), equipped=False)]
    assert_all_arrive(bench, trains, file)


@pytest.mark.parametrize("name", OSRD_ROUTES)
def test_osrd_network_is_imported_whole_and_carries_three_trains(bench, data, name):
    source = json.loads((file := data / "osrd" / f"{name}.json").read_text())
    imported, _, marks, _ = open_network(file, importing=True)
    (written := bench.folder / "net.yaml").write_bytes(verified_data(imported, marks))
    network = open_network(written).network
    assert inspection.errors(network) == []
    assert network.junctions == {
        f"{s['id']}:a" if "slip" in s["switch_type"] else s["id"]
        for s in source["switches"]
        if s["switch_type"] != "link"
    }
    for detector in source["detectors"]:
        assert detector["position"] in [span.to_m for span, _ in network.spans[detector["track"]]]
    assert {signal["id"] for signal in source["signals"]} <= network.signals.keys()
    routes = (between(*ends) for ends in OSRD_ROUTES[name])
    trains = [train(f"T{i}", 60 * i, route=r, equipped=i != 1) for i, r in enumerate(routes)]
    assert_all_arrive(bench, trains, written)


@pytest.mark.slow
def test_erfurt_to_halle_passes_its_check_and_carries_20_mixed_trains(bench, data):
    network, _, marks, _ = open_network(file := data / "osm" / "vde8.2-rail.osm.pbf")
    assert sum(t.length_m for t in network.tracks.values()) == pytest.approx(697_000, abs=500)
    assert len(network.signals) - len(marks.generated_signals) == 552
    assert inspection.errors(network) == []
    # The slow and the unequipped go last, since the test costs as long as trains are about.
    kinds = [*["high-speed"] * 7, "eurocity", "regional-express", "eurocity"]
    trains = []
    for i, kind in enumerate(kinds):
        a, b, equipped = ERFURT[i % 2], HALLE[i % 2], i != 8
        trains.append(train(f"N{i}", 60 * i, kind, route=between(a, b), equipped=equipped))
        trains.append(train(f"S{i}", 60 * i, kind, route=between(b, a), equipped=equipped))
    assert_all_arrive(bench, trains, file)
