import pytest
from hypothesis import given
from hypothesis import strategies as st

from robb import InputError
from robb.formats.networks.reader import read_network
from robb.railway.profile import Profile
from robb.railway.track import geometry
from robb.railway.track.path import Path
from tests.support import EXAMPLES, train

NETWORKS = EXAMPLES / "networks"


def test_line_has_a_signal_and_a_border_at_every_multiple_of_the_block(bench):
    line = {"length_m": 7000, "speed_kmh": 100, "block_m": 3000}
    path = bench.load([train("A")], line=line).trains[0].path
    assert [(at_m, signal.kind) for at_m, signal in path.signals] == [
        (0, "controlled"),
        (3000, "automatic"),
        (6000, "automatic"),
        (7000, "border"),
    ]
    assert [piece.end_m for piece in path.pieces] == [0, 3000, 6000, 7000]


def test_path_against_the_drawing_direction_mirrors_speeds_gradients_and_zones(bench):
    track = {
        "id": "b",
        "length_m": 1000,
        "speeds": [{"from_m": 700, "kmh": 36}],
        "gradients": [{"from_m": 200, "permille": 5}],
        "no_stopping": [{"from_m": 100, "to_m": 150}],
    }
    file = bench.write(
        "net.yaml",
        speed_kmh=72,
        block_m=800,
        tracks=[{"id": "a", "length_m": 500}, track],
        joints=[["a.end", "b.end"]],
    )
    path = Path(read_network(file)[0], ["a", "b"])
    assert list(path.speeds_mps) == [(0, 20), (500, 10), (800, 20)]
    assert list(path.gradients_permille) == [(0, 0), (500, -5), (1300, 0)]
    assert path.no_stopping == [(1350, 1400)]
    assert path.spans_between(400, 600) == [("a", 400, 500), ("b", 900, 1000)]
    assert [piece.end_m for piece in path.pieces] == [0, 750, 1500]


def test_path_says_how_each_set_of_points_must_lie():
    network, _ = read_network(NETWORKS / "loop.yaml")
    for track, branch in ("main", 0), ("loop", 1):
        pieces = Path(network, ["west", track, "east"]).pieces
        assert [piece.points for piece in pieces if piece.junction] == [
            (("1", branch),),
            (("2", branch),),
        ]


@pytest.mark.parametrize(
    ("tracks", "cause"),
    [
        (["main", "loop"], "cannot go on from track main to loop"),
        (["west", "nowhere"], "no track nowhere"),
        (["east", "main", "west"], "against the one-way track east"),
        (["west", "main", "west"], "track west twice"),
    ],
)
def test_impossible_path_is_refused(tracks, cause):
    with pytest.raises(InputError, match=cause):
        Path(read_network(NETWORKS / "loop.yaml")[0], tracks)


def test_crossover_does_not_tie_parallel_lines_into_one_section(bench):
    tracks = [{"id": name, "length_m": 2000} for name in ("a1", "a2", "b1", "b2")]
    file = bench.write(
        "net.yaml",
        speed_kmh=100,
        block_m=1000,
        tracks=[*tracks, {"id": "x", "length_m": 80}],
        points=[
            {"id": "A", "toe": "a1.end", "branches": ["a2.start", "x.start"]},
            {"id": "B", "toe": "b2.start", "branches": ["b1.end", "x.end"]},
        ],
    )
    network, _ = read_network(file)
    assert [(span.to_m, section) for span, section in network.spans["x"]] == [(40, "A"), (80, "B")]
    assert [p.section for p in Path(network, ["a1", "x", "b2"]).pieces if p.junction] == ["A", "B"]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("west, to_m: 2000", "west, to_m: 1900", "track west: no section covers 1900 to 2000 m"),
        ("west, to_m: 2000", "west, to_m: 2100", "section W2 overlaps another at 2000 m"),
        ("east, from_m: 2500}", "east, from_m: 2500, to_m: 5100}", "runs past its end at 5000 m"),
        ("west, at_m: 2000", "west, at_m: 2100", "signal 20: 2100 m is not a section border"),
        ("5900, kind: controlled", "5900", "signal home: it leads into the junction in section P1"),
        ("0, kind: controlled}", "0}", "signal entry: an entry signal must be of kind controlled"),
        ("5000, kind: border", "5000", "signal border: a signal is of kind border if"),
        ("id: W2", "id: W1", "section W1: the id is used twice"),
        ("toe: west.end", "toe: west.top", r"line 14: points\[0\]: write a track end as"),
        ("main.start, loop", "mian.start, loop", "there is no track mian"),
        ("id: loop, length_m: 1000,", "id: loop,", r"line 11: tracks\[2\]: give length_m or"),
        ("speed_kmh: 140\n", "", "it has no speed"),
        (
            ", {track: loop, to_m: 80}]}",
            "]}\n  - {id: X, spans: [{track: loop, to_m: 80}]}",
            "points 1: the toe and the branches",
        ),
    ],
)
def test_broken_network_is_refused_with_the_place(tmp_path, old, new, cause):
    text = (NETWORKS / "loop.yaml").read_text()
    assert old in text
    (file := tmp_path / "net.yaml").write_text(text.replace(old, new, 1))
    with pytest.raises(InputError, match=f"net.yaml: .*{cause}"):
        read_network(file)


def test_distances_agree_with_the_wgs84_ellipsoid():
    # Lengths of a degree at 45° N: 78,847 m of longitude and 111,132 m of latitude.
    assert geometry.metres_per_degree(45) == pytest.approx((78_847, 111_132), abs=1)


@given(at_m=st.floats(-500, 2400), lat=st.floats(-70, 70), aside_m=st.floats(0, 5))
def test_place_on_a_bent_line_projects_back_to_itself(at_m, lat, aside_m):
    east, north = geometry.metres_per_degree(lat)
    line = [(10, lat), (10 + 1000 / east, lat), (10 + 1900 / east, lat + 300 / north)]
    alignment = geometry.Alignment([(line, geometry.length_m(line))])
    lon, lat, _, north = alignment.point_at(at_m)
    found_m, off_m = alignment.project(lon, lat + aside_m / north)
    assert found_m == pytest.approx(at_m, abs=aside_m / 2 + 0.01)
    assert off_m <= aside_m + 0.01


@given(values=st.lists(st.integers(-9, 9), min_size=1, max_size=6), front=st.integers(0, 900))
def test_profile_under_a_train_is_the_lowest_anywhere_beneath_it(values, front):
    profile = Profile.of((100 * i, value) for i, value in enumerate(values))
    beneath = [profile.at(front + 0.5 - back) for back in range(251)]
    assert profile.under_train(250).at(front + 0.5) == min(beneath)
