"""robb network"""

import pytest

from robb.formats.text import read_text
from tests.maps import RAILML_3, fork
from tests.support import LOOP

WEST = {"id": "west", "coordinates": [[11, 51], [11.02, 51]]}


@pytest.fixture
def extract(tmp_path):
    (file := tmp_path / "fork.osm").write_text(fork().xml(), encoding="utf-8")
    return file


def test_import_sums_up_what_it_generated_and_assumed(robb, extract):
    summary = robb("network", "import", extract, "-o", "net.yaml", "--json")
    counts = [summary[key] for key in ("track_km", "signals", "points", "sections")]
    assert counts == [5.005, 11, 1, 8]
    assert summary["generated"] == {"signals": 8, "sections": 8}
    assert (summary["assumed"]["speed_km"], summary["assumed"]["gradient_km"]) == (1.005, 2.005)
    assert summary["entry_tracks"] == ["w1", "w2", "w3"]
    printed = robb("network", "import", "net.yaml", "-o", "again.yaml")
    for line in "11, of which 8 generated", "the speed on 1.0 km", "near 51.0", "OpenStreetMap":
        assert line in printed
    assert robb("network", "check", "net.yaml", "--json") == {"errors": [], "warnings": []}


def test_import_that_fails_loses_no_file(robb, extract, tmp_path):
    assert "is the input" in robb("network", "import", extract, "-o", extract, status=2)
    (tmp_path / "bad.osm").write_text("<osm>")
    assert "bad.osm: line 1" in robb("network", "import", "bad.osm", "-o", extract, status=2)
    assert read_text(extract) == fork().xml()


def test_many_warnings_of_a_kind_are_one_line_and_json_has_them_all(robb, extract):
    drawn = fork()
    for i in range(10, 40):
        drawn.node(i, 10 * i, 500).node(-i, 10 * i, 900).way(i, i, -i, railway="tram")
    extract.write_text(drawn.xml(), encoding="utf-8")
    printed = robb("network", "check", extract)
    assert "(and 29 more like it: way w11; way w12; way w13; …)" in printed
    assert "0 errors, 1 warning" in printed
    assert len(robb("network", "import", extract, "-o", "n", "--json")["warnings"]) == 30
    assert robb("network", "import", extract, "-o", "n", "--json", "--trams")["tracks"] == 33


def test_faulty_element_does_not_stop_an_import_but_fails_the_check_of_its_source(robb, tmp_path):
    (tmp_path / "plan.xml").write_text(RAILML_3.replace('"2900"', '"4900"'), encoding="utf-8")
    (warning,) = robb("network", "import", "plan.xml", "-o", "net.yaml", "--json")["warnings"]
    found = robb("network", "check", "plan.xml", "--json", status=1)
    assert found == {"errors": [f"plan.xml: {warning}"], "warnings": []}


def test_import_writes_nothing_that_cannot_be_loaded(robb, tmp_path):
    """The ids of the generated sections would be too long."""
    (tmp_path / "plan.xml").write_text(
        RAILML_3.replace('"side"', f'"{"s" * 80}"'), encoding="utf-8"
    )
    assert "nothing is written" in robb("network", "import", "plan.xml", "-o", "net.yaml", status=2)
    assert not (tmp_path / "net.yaml").exists()


def test_check_names_every_fault_with_its_place(robb, bench):
    file = bench.write(
        "net.yaml",
        speed_kmh=80,
        tracks=[{"id": "a", "length_m": 1000}],
        sections=[{"id": "A", "spans": [{"track": "a", "to_m": 900}]}],
        signals=[{"id": "S", "track": "a", "at_m": 300}, {"id": "T", "track": "b", "at_m": 0}],
    )
    assert robb("network", "check", file, "--json", status=1)["errors"] == [
        f"{file}: track a: no section covers 900 to 1000 m",
        f"{file}: signal S: 300 m is not a section border",
        f"{file}: signal T: there is no track b",
    ]


@pytest.mark.parametrize(
    ("line", "joined", "kind", "finding"),
    [
        ([[11.021, 51], [11.04, 51]], True, "errors", "11.02100°E: is joined to west.end, which"),
        ([[51, 11.02], [51, 11.04]], True, "errors", "latitude and longitude seem to be swapped"),
        ([[51, 11.02], [51, 11.03]], False, "warnings", "longitude seem to be swapped"),
        ([[11.02, 51], [11.02, 51.01]], True, "warnings", "°E: a train would turn by 90°"),
        ([[11.02, 51], [11.04, 51]], False, "warnings", "it meets west.end, but they are not"),
    ],
)
def test_check_holds_the_graph_against_the_map(robb, bench, line, joined, kind, finding):
    tracks = [WEST, {"id": "east", "coordinates": line}]
    joints = [["west.end", "east.start"]] * joined
    file = bench.write("net.yaml", speed_kmh=80, block_m=1000, tracks=tracks, joints=joints)
    found = robb("network", "check", file, "--json", status=int(kind == "errors"))
    assert any(finding in text and "east" in text for text in found[kind]), found


def test_check_warns_of_track_that_no_train_can_use(robb, bench):
    tracks = [{"id": name, "length_m": 900, "one_way": True} for name in "ab"]
    file = bench.write("n", speed_kmh=80, block_m=900, tracks=tracks, joints=[["a.end", "b.end"]])
    assert "track a, and 1 more (1,800 m): is on no way" in robb("network", "check", file)


def test_route_lists_what_a_train_meets_in_order(robb, extract):
    assert robb("network", "route", LOOP, "west", "loop", "east") == "west,loop,east\n"
    route = robb("network", "route", extract, "w1", "w3", "--json")
    assert route["sections"] == ["w1/1", "w1/2", "w1/3", "w1/4", "7", "w3/1"]
    assert route["points"] == {"7": "w3"}
    assert route["signals"] == ["w1/F1", "Süd", "A", "w3/F1"]
    assert route["generated_signals"] == ["w1/F1", "w3/F1"]
    assert "without reversing" in robb("network", "route", extract, "w2", "w3", status=2)
    assert "the nearest is w3" in robb("network", "route", extract, "w1", "W3", status=2)


def test_plot_labels_a_map_a_close_view_and_a_diagram(robb, extract, tmp_path):
    def texts(*arguments):
        robb("network", "plot", *arguments, "-o", "plot.svg")
        return read_text(tmp_path / "plot.svg")

    (tmp_path / "plan.xml").write_text(RAILML_3, encoding="utf-8")
    for drawn, track in (texts(extract), "w3"), (texts("plan.xml"), "side"):
        assert all(f"<!-- {text} -->" in drawn for text in (track, "Süd", "generated signal"))
    close = texts(extract, "--around", "w3", "--radius-m", 100)
    assert "<!-- w3 -->" in close
    assert "Süd" not in close
