import json

import pytest

from robb import InputError
from robb.formats.networks.network_writer import network_text
from robb.formats.networks.reader import open_network, read_network
from robb.railway.track.elements import End
from robb.railway.track.path import Path
from tests.support import EXAMPLES, train


def element(name, *positions):
    shape = {"type": "LineString", "coordinates": positions}
    return {"type": "Feature", "properties": {"id": name}, "geometry": shape}


def relation(a, on_a, b, on_b, navigability):
    keys = "netelementA", "positionOnA", "netelementB", "positionOnB", "navigability"
    properties = dict(zip(keys, (a, on_a, b, on_b, navigability), strict=True))
    return {"type": "Feature", "properties": properties, "geometry": None}


DIAMOND = [
    element("w", [3.98, 50], [4, 50]),
    element("e", [4.02, 50], [4, 50]),
    element("s", [4, 49.99], [4, 50]),
    element("n", [4, 50], [4, 50.01]),
    relation("w", 1, "e", 1, "both"),
    relation("s", 1, "n", 0, "AB"),
    relation("w", 1, "n", 0, "none"),
]


def read(tmp_path, features, name="net.geojson"):
    file = tmp_path / name
    file.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return read_network(file, block_m=1000, speed_kmh=80)[0]


def test_crossing_is_one_junction_and_navigability_is_kept(tmp_path):
    network = read(tmp_path, DIAMOND)
    (crossing,) = network.junctions
    assert {span.track for span in network.sections[crossing].spans} == set("wesn")
    assert Path(network, ["e", "w"]).length_m == pytest.approx(2868, abs=1)
    assert Path(network, ["s", "n"]).length_m == pytest.approx(2225, abs=1)
    for tracks in ["n", "s"], ["w", "n"]:
        with pytest.raises(InputError, match="cannot go on"):
            Path(network, tracks)


@pytest.mark.parametrize(
    ("feature", "cause"),
    [
        (relation("w", 1, "x", 0, "both"), "feature 8: there is no netelement x"),
        (relation("w", 0, "n", 0, "both"), "joins w.start and n.start, which are 1434 m apart"),
        (relation("w", 2, "n", 0, "both"), "positionOnA should be 0 or 1"),
        (relation("w", 1, "n", 0, "maybe"), "navigability should be"),
        (element("x", [162004, 175808], [162104, 175808]), "is not a WGS 84 longitude"),
        (element("x", [4, 50]), "it has no length"),
        (element("x", 4, 50), "coordinates should be a list"),
        (element(None, [4, 50], [5, 50]), "id is missing"),
    ],
)
def test_broken_feature_is_named_and_the_rest_is_read(tmp_path, feature, cause):
    network = read(tmp_path, [*DIAMOND, feature])
    assert network_text(network) == network_text(read(tmp_path, DIAMOND, "whole.geojson"))
    (fault,) = open_network(tmp_path / "net.geojson").warnings.faults
    assert fault.startswith("feature 8")
    assert cause in fault


def test_two_netelements_with_one_id_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"net.geojson: feature 8 \(w\): the id is used twice"):
        read(tmp_path, [*DIAMOND, element("w", [4, 50], [5, 50])])


def test_geojson_in_a_named_projection_is_brought_to_wgs_84(tmp_path):
    pytest.importorskip("pyproj")
    root = {"features": [element("a", [500_000, 0], [501_000, 0])]}
    root["crs"] = {"properties": {"name": "urn:ogc:def:crs:EPSG::32632"}}
    (file := tmp_path / "net.json").write_text(json.dumps(root))
    track = open_network(file).network.tracks["a"]
    assert (track.coordinates[0], round(track.length_m)) == ((9, 0), 1000)


def test_deeply_nested_json_is_refused(tmp_path):
    (tmp_path / "net.geojson").write_text("[" * 200_000)
    with pytest.raises(InputError, match="nested too deeply"):
        read_network(tmp_path / "net.geojson")


def test_real_network_is_read_and_signalled(data):
    network, warnings = read_network(data / "infrabel" / "network_airport.geojson", 1500, 120)
    assert sum(track.length_m for track in network.tracks.values()) == pytest.approx(
        56_000, rel=0.01
    )
    assert len(warnings) == 1
    assert not network.topology.passable(End("88_L_11886", True), End("88_L_262", True))
    for tracks in json.loads((data / "infrabel" / "routes.json").read_text()).values():
        pieces = Path(network, tracks).pieces[1:]
        assert all(p.junction or p.end_m - p.start_m <= 1500 for p in pieces)


def test_written_network_reads_back_the_same(tmp_path, bench):
    networks = [read_network(file)[0] for file in (EXAMPLES / "networks").iterdir()]
    for network in *networks, read(tmp_path, DIAMOND), bench.load([train("A")]).network:
        (file := tmp_path / "again.yaml").write_text(network_text(network))
        again, _ = read_network(file)
        for part in "tracks", "sections", "signals", "blocks", "stretches", "junctions", "aspects":
            assert getattr(again, part) == getattr(network, part)
        assert again.topology._passable == network.topology._passable
