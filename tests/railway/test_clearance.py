"""Where the clearance points are, and what import and check make of them."""

import pytest

from robb.errors import InputError
from robb.formats.networks.network_writer import network_text
from robb.formats.networks.reader import open_network
from robb.railway.layout import inspection
from robb.railway.track import geometry

EAST_M, NORTH_M = geometry.metres_per_degree(51)


def drawn(name, *places_m):
    return {"id": name, "coordinates": [[11 + x / EAST_M, 51 + y / NORTH_M] for x, y in places_m]}


def fork(bench, slope=None, tracks=None, more_points=(), joints=(), **keys):
    if slope:
        tracks = [drawn("main", (0, 0), (2000, 0)), drawn("branch", (0, 0), (2000, 2000 * slope))]
    tracks = tracks or [{"id": name, "length_m": 2000} for name in ("main", "branch")]
    points = {"id": "P", "toe": "west.end", "branches": ["main.start", "branch.start"], **keys}
    return bench.write(
        "net.yaml",
        speed_kmh=80,
        block_m=1000,
        tracks=[drawn("west", (-2000, 0), (0, 0)), *tracks],
        points=[points, *more_points],
        joints=list(joints),
    )


def clearances_m(file):
    return open_network(file).network.points["P"].clearances_m


@pytest.mark.parametrize(
    ("keys", "expected_m"),
    [
        ({}, (40, 40)),
        ({"clearance_m": 62.5}, (62.5, 62.5)),
        ({"clearance_m": [45, 62]}, (45, 62)),
        ({"slope": 1 / 9}, (32, 32)),
        ({"slope": 1 / 25}, (88, 88)),
        ({"slope": 1 / 25, "clearance_m": 30}, (30, 30)),
        ({"slope": 1 / 2}, (40, 40)),
        ({"slope": 1 / 100}, (40, 40)),
    ],
)
def test_clearance_is_from_the_file_or_a_sensible_drawing_or_else_40_m(bench, keys, expected_m):
    assert clearances_m(fork(bench, **keys)) == expected_m


def test_clearance_stops_at_the_next_points_but_heeds_the_track_beyond_them(bench):
    tracks = [
        drawn("main", (0, 0), (30, 0)),
        drawn("on", (30, 0), (2000, 0)),
        drawn("off", (30, 0), (2000, -200)),
        drawn("branch", (0, 0), (50, 2)),
        drawn("further", (2000, 80), (50, 2)),
    ]
    more = {
        "tracks": tracks,
        "more_points": [{"id": "Q", "toe": "main.end", "branches": ["on.start", "off.start"]}],
        "joints": [["branch.end", "further.end"]],
    }
    assert clearances_m(fork(bench, **more)) == pytest.approx((30, 88), abs=0.01)
    assert clearances_m(fork(bench, **more, clearance_m=70)) == pytest.approx((30, 70), abs=0.01)


@pytest.mark.parametrize(
    ("given", "cause"),
    [([40, 50, 60], "one for each of the 2 branches"), ([], "has 0 numbers"), (0, "clearance_m")],
)
def test_bad_clearance_is_named_with_its_place(bench, given, cause):
    with pytest.raises(InputError, match=rf"net\.yaml.*points.*{cause}"):
        open_network(fork(bench, clearance_m=given))


def test_only_a_given_clearance_is_written(bench):
    assert "clearance_m" not in network_text(open_network(fork(bench, slope=1 / 25)).network)
    file = fork(bench, clearance_m=[45, 62])
    file.write_text(network_text(open_network(file).network))
    assert clearances_m(file) == (45, 62)


def test_junction_section_reaches_past_the_clearance_point_only_in_a_new_file(bench):
    file = fork(bench, clearance_m=[30, 88])
    loaded, imported = (open_network(file, importing=new).network for new in (False, True))
    assert [n.spans["branch"][0][0].to_m for n in (loaded, imported)] == [50, 98]
    assert [n.spans["main"][0][0].to_m for n in (loaded, imported)] == [50, 50]
    assert inspection.warnings(imported) == []
    short = "50 m from the toe of points P, short of their clearance point at 88 m"
    assert inspection.warnings(loaded) == [
        f"section P: it ends on track branch, {short}; "
        "the points stay locked until a train is known to be clear of them",
        f"signal branch/R3 on track branch at 50 m: it stands {short}; "
        "trains wait short of the clearance point, not at the signal",
    ]
