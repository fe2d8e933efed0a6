"""What holds for every network reader: files as people save them, and limits."""

import gzip
import json
import re

import pytest

from robb import InputError
from robb.errors import InputWarning
from robb.formats import xml_tree
from robb.formats.networks import json_tree
from robb.formats.networks.network_writer import network_text
from robb.formats.networks.reader import open_network
from robb.formats.text import MAX_FILE_BYTES
from tests.maps import RAILML_2, RAILML_3, fork, railjson

SAMPLES = {"osm": fork().xml(), "geojson": fork().geojson(), "2.4": RAILML_2, "3.2": RAILML_3}
SAMPLES |= {"overpass": fork().overpass(), "railjson": json.dumps(railjson(), ensure_ascii=False)}
SAVED = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "declared code page": lambda text: text.replace("UTF-8", "cp1250").encode("cp1250"),
    "no-break spaces": lambda text: (
        text.replace("UTF-8", "cp1250").replace('" ', '"\xa0').encode("cp1250")
    ),
    "declared as ANSI": lambda text: text.replace("UTF-8", "ANSI").encode("cp1252"),
    "blank lines": lambda text: f"\n\n{text}\n\n".encode(),
    "decimal commas": lambda text: re.sub(r'(?<!n=)"(-?\d+)\.(\d+%?)"', r'"\1,\2"', text).encode(),
}
LAUGHS = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(9))


@pytest.fixture
def read(tmp_path):
    def call(data):
        (file := tmp_path / "network").write_bytes(data)
        opened = open_network(file)
        return network_text(opened.network, opened.provenance)

    return call


@pytest.mark.parametrize("sample", SAMPLES)
def test_file_as_people_save_it_reads_like_a_clean_one(read, sample):
    clean = read(SAMPLES[sample].encode())
    assert "Süd" in clean
    for way, save in SAVED.items():
        assert read(save(SAMPLES[sample])) == clean, way


@pytest.mark.parametrize("sample", SAMPLES)
def test_imported_network_reads_back_with_its_marks(read, sample):
    written = read(SAMPLES[sample].encode())
    assert "generated: true" in written
    assert "assumed: [" in written
    assert read(written.encode()) == written


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f'<!DOCTYPE osm [<!ENTITY e0 "ha">{LAUGHS}]><osm>&e9;</osm>', "line 1: XML entities"),
        ('<!DOCTYPE railML [<!ENTITY e SYSTEM "network">]><railML>&e;</railML>', "XML entities"),
        ("<osm>" + "<a>" * 100_000, "nested more than 100 deep"),
        ("<osm>" + "<a/>" * xml_tree.MAX_ELEMENTS, "more than 2,000,000 elements"),
        ('["FeatureCollection"' + ",[]" * json_tree.MAX_CONTAINERS, "more than 4,000,000 lists"),
        ('{"features": [], "features": [1]}', "the key 'features' is given twice"),
        ("<osm/>", "no way with railway=rail"),
        ("<railML/>", "no infrastructure with tracks"),
        ("", "is empty"),
    ],
    ids=lambda value: value[:20],
)
def test_input_past_a_limit_or_of_another_kind_is_refused_with_the_cause(read, text, cause):
    with pytest.raises(InputError, match=f"network: .*{cause}"):
        read(text.encode())


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (b"<gpx/>", "GPX"),
        (b"<kml/>", "KML"),
        (b"<!DOCTYPE html>\n<html lang=en><br></html>", "a web page"),
        (b'{"type": "Feature"}\n{"type": "Feature"}\n', "a sequence of JSON texts"),
        (b'\x1e{"type": "Feature"}\n', "a sequence of JSON texts"),
        (b'<railml version="1.0"><trackTopology><trackEnd/></trackTopology></railml>', "railML 1"),
        (b"<plan/>", "XML with the root <plan>"),
        (b"\x00\x00\x27\x0a" + bytes(96), "an Esri shapefile"),
        (b"SQLite format 3\x00", "a GeoPackage"),
        (b'{"type": "Topology", "arcs": []}', "TopoJSON"),
        (b'{"geometryType": "esriGeometryPolyline", "features": []}', "Esri JSON"),
        (b'{"nodes": [], "edges": []}', "JSON of an unknown kind"),
        (b"from;to;km\nA;B;3\n", "a table"),
        (b"Dear colleague", "in no format that ROBB knows"),
    ],
)
def test_format_that_is_not_read_is_named_with_those_that_are(read, data, name):
    with pytest.raises(InputError, match=f"network: is {name}.*it reads OpenStreetMap.*RailJSON"):
        read(data)


def test_windows_dash_in_a_file_that_declares_latin_1_keeps_a_name(read):
    text = RAILML_2.replace("UTF-8", "ISO-8859-1").replace("Süd", "Süd\N{EN DASH}1")
    assert "Süd\N{EN DASH}1" in read(text.encode("cp1252"))


def test_key_that_is_given_twice_keeps_the_lower_speed_and_is_named(read):
    text = fork().geojson().replace('"maxspeed": "160"', '"maxspeed": 45, "maxspeed": 160')
    with pytest.warns(InputWarning, match="network: an object gives 'maxspeed' twice"):
        written = read(text.encode())
    assert "kmh: 45.0" in written
    assert "kmh: 160.0" not in written


def test_geojson_may_be_a_list_of_features_or_a_bare_line(read):
    features = json.loads(SAMPLES["geojson"])["features"]
    assert read(json.dumps(features).encode()) == read(SAMPLES["geojson"].encode())
    assert "length_m: 3000.0" in read(json.dumps(features[-3]["geometry"]).encode())


def test_own_file_may_be_written_as_json(read):
    track = {"id": "elements", "length_m": 900, "gauge_mm": [1435, 1000]}
    own = {"format": 1, "speed_kmh": 80, "block_m": 500, "tracks": [track]}
    assert "gauge_mm: [1000, 1435]" in read(json.dumps(own).encode())


def test_oversized_and_compressed_files_are_refused(read, tmp_path):
    with pytest.raises(InputError, match="is compressed; unpack it first"):
        read(gzip.compress(RAILML_2.encode()))
    with (file := tmp_path / "large.osm").open("wb") as stream:
        stream.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 64 MB"):
        open_network(file)
