import pytest

from robb import InputError
from robb.formats.networks.reader import open_network
from robb.railway.track.elements import SignalKind
from robb.railway.track.path import Path
from tests.maps import RAILML_2, RAILML_3, Map, speed_steps, ways_through

BOTH = pytest.mark.parametrize("text", [RAILML_2, RAILML_3], ids=["2.4", "3.2"])


@pytest.fixture
def read(tmp_path):
    def call(text, **options):
        (file := tmp_path / "plan.xml").write_text(text, encoding="utf-8")
        return open_network(file, **options)

    return call


def real_signals(opened, path):
    return [(m, s.id) for m, s in path.signals if s.id not in opened.provenance.generated_signals]


@BOTH
def test_main_signals_detectors_speeds_and_gradients_are_kept(read, text):
    opened = read(text)
    network = opened.network
    up, down = Path(network, ["main-1", "side"]), Path(network, ["main-2", "main-1"])
    assert real_signals(opened, up) == [(1000, "Süd"), (2700, "A")]
    assert real_signals(opened, down) == [(800, "B")]
    assert network.signals["Süd"].kind is SignalKind.AUTOMATIC
    assert "Va" not in network.signals
    assert ("main-1", 2900, 3000) in network.sections["7"].spans
    assert speed_steps(up.speeds_mps)[:2] == [(0, 160), (3000, 30)]
    assert speed_steps(down.speeds_mps)[-1][1] == 100
    assert list(network.tracks["main-1"].gradients_permille) == [(0, 0), (500, -12.5)]
    assert opened.provenance.assumed["main-1"] == ["coordinates", "gradient"]
    with pytest.raises(InputError, match="cannot go on"):
        Path(network, ["main-2", "side"])


@pytest.mark.parametrize(
    ("kind", "links"),
    [("simpleCrossing", 2), ("simpleSwitchCrossing", 2), ("doubleSwitchCrossing", 4)],
)
def test_railml_2_crossing_has_turns_only_if_it_is_a_double_slip(read, kind, links):
    leg = '<connection id="c3" ref="c4" orientation="incoming"/></crossing>'
    track = """<track id="in"><trackTopology><trackBegin id="b3" pos="0"/>
        <trackEnd id="e3" pos="900"><connection id="c4" ref="c3"/></trackEnd>
        </trackTopology></track></tracks>"""
    text = RAILML_2.replace("<switch ", f'<crossing type="{kind}" ').replace("</switch>", leg)
    opened = read(text.replace("</tracks>", track))
    assert len(opened.network.topology.links) == links
    assert len(opened.network.junctions) == 1
    assert Path(opened.network, ["in", "side"]).length_m == 1900
    assert bool(opened.warnings) == (kind == "simpleSwitchCrossing")


@pytest.mark.parametrize(
    ("text", "old", "new", "cause"),
    [
        (RAILML_2, 'ref="c2"', 'ref="c9"', "line 7: connection c1: there is no connection c9"),
        (RAILML_2, 'pos="2900"', 'pos="4900"', "trainDetector d: pos 4900 is off its track"),
        (RAILML_2, 'vMax="160"', 'vMax="fast"', "speedChange v1: vMax should be a number"),
        (RAILML_2, 'pos="4000.0"', 'pos="4,000"', "trackEnd e1: pos: 4,000 is ambiguous"),
        (RAILML_3, '<elementB ref="main-2"', '<elementB ref="x"', "r1: there is no netElement x"),
        (RAILML_3, ' length="3000.0"', "", "line 5: netElement main-1: it has no length"),
        (RAILML_3, 'pos="2900"', 'pos="4900"', "4900 m is off main-1"),
        (RAILML_3, 'navigability="None"', 'navigability="?"', "r3: navigability should be"),
        (RAILML_3, 'gradient="12.5"', 'gradient="up"', "the gradient is left out"),
    ],
    ids=lambda value: value[:20],
)
def test_faulty_element_is_named_and_the_rest_is_read(read, text, old, new, cause):
    opened = read(text.replace(old, new))
    assert cause in opened.warnings.faults[0]
    assert opened.network.tracks["side"].length_m == 1000


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('id="side"', 'id="main-2"', "line 7: netElement main-2: the id is used twice"),
        ("</topology>", "", "line 48: is not valid XML"),
        (" length=", " long=", "none of its track can be used: line 5: netElement main-1"),
    ],
)
def test_file_with_no_sound_reading_is_refused(read, old, new, cause):
    with pytest.raises(InputError, match=f"plan.xml: {cause}"):
        read(RAILML_3.replace(old, new))


@pytest.mark.parametrize(
    ("text", "old", "new", "kmh"),
    [
        (RAILML_2, 'vMax="160"', 'vMax="fast"', 20),
        (RAILML_2, 'pos="0" dir="up" vMax="160"', 'pos="?" dir="up" vMax="30"', 30),
        (RAILML_3, 'maxSpeed="160"', 'maxSpeed=""', 20),
        (RAILML_3, 'maxSpeed="160"', 'maxSpeed="3"', 5),
    ],
    ids=lambda value: str(value)[:20],
)
def test_speed_that_cannot_be_read_or_placed_is_taken_on_the_slow_side(read, text, old, new, kmh):
    opened = read(text.replace(old, new))
    assert speed_steps(opened.network.tracks["main-1"].speeds_mps) == [(0, kmh)]
    assert " v1: " in opened.warnings[0]


def with_groups(text, **groups):
    stated = (
        f'<infraAttributes id="{name}">{xml}</infraAttributes>' for name, xml in groups.items()
    )
    return text.replace("<tracks>", f"<infraAttrGroups>{''.join(stated)}</infraAttrGroups><tracks>")


def test_table_of_speeds_that_a_change_refers_to_holds_until_the_next_change(read):
    changes = """profileRef="slow" vMax="350"/>
        <speedChange id="v3" pos="900" dir="up" profileRef="fast"/>"""
    slow = '<speeds><speed vMax="90"/><speed vMax="70"/></speeds>'
    text = RAILML_2.replace('vMax="160"/>', changes)
    opened = read(with_groups(text, slow=slow, fast='<speeds><speed vMax="130"/></speeds>'))
    assert speed_steps(opened.network.tracks["main-1"].speeds_mps) == [(0, 70), (900, 130)]
    assert opened.warnings == [
        "line 12: speedChange v1: the 70 km/h of its profile is taken for all trains"
    ]


def test_track_gets_the_speed_and_the_gauge_of_its_group(read):
    text = RAILML_2.replace('<track id="side">', '<track id="side"><infraAttrGroupRef ref="g"/>')
    assert "there is no infraAttributes g" in read(text).warnings.faults[0]
    group = '<gauge value="1000"/><speeds><speed vMax="25"/></speeds>'
    side = read(with_groups(text, g=group)).network.tracks["side"]
    assert [speed_steps(side.speeds_towards(way)) for way in (True, False)] == [[(0, 25)]] * 2
    assert side.gauges_mm == (1000,)


def test_speed_for_one_category_of_train_does_not_end_that_of_another(read):
    changes = """<speedChanges><speedChange pos="200" dir="up" vMax="60" trainCategory="G"/>
        <speedChange pos="900" dir="up" vMax="140" trainCategory="P"/>
        <speedChange pos="2000" dir="up" vMax="120"/>"""
    track = read(RAILML_2.replace("<speedChanges>", changes)).network.tracks["main-1"]
    assert speed_steps(track.speeds_mps) == [(0, 160), (200, 60), (2000, 120)]
    many = (f'<speedChange pos="0" vMax="60" trainCategory="{i}"/>' for i in range(101))
    with pytest.raises(InputError, match="has over 100 train categories"):
        read(RAILML_2.replace("<speedChanges>", f"<speedChanges>{''.join(many)}"))


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        (
            "</gradientChanges>",
            '<gradientChange pos="500" dir="down" slope="12.5"/></gradientChanges>',
            "it is left out",
        ),
        ('slope="-12.5"', 'slope="-12.5" dir="down"', "check the sign"),
        ('"e2" pos="1000"/>', '"e2" pos="1000"><macroscopicNode/></trackEnd>', "to no other track"),
    ],
)
def test_doubtful_railml_2_element_is_told_and_turns_no_slope_round(read, old, new, told):
    opened = read(RAILML_2.replace(old, new))
    assert list(opened.network.tracks["main-1"].gradients_permille) == [(0, 0), (500, -12.5)]
    assert [told in warning for warning in opened.warnings] == [True]


def test_location_whose_ends_contradict_its_direction_is_told_and_limits_both_ways(read):
    text = RAILML_3.replace('"main-1"/><ass', '"main-1" posBegin="3000" posEnd="0"/><ass')
    opened = read(text.replace('"160"', '"45"').replace('keepsOrientation="false"', ""))
    assert speed_steps(opened.network.tracks["main-1"].speeds_towards(False)) == [(0, 45)]
    assert [warning.rpartition("; ")[2] for warning in opened.warnings] == [
        "it holds for both directions",
        "check the sign of its gradient",
    ]


def plan(*parts, **systems):
    """A file of railML 3.1, with a mileage `km` and a system of coordinates `xy`."""
    return f"""<railML version="3.1"><common>
        <linearPositioningSystem id="km" units="{systems.get("units", "m")}"/>
        <geometricPositioningSystem id="xy" crsDefinition="{systems.get("crs", "")}"/>
        </common><infrastructure>{"".join(parts)}</infrastructure></railML>"""


def mileage(measure, suffix=""):
    return f'<linearCoordinate{suffix} positioningSystemRef="km" measure="{measure}"/>'


def xy(x, y):
    return f'<geometricCoordinate positioningSystemRef="xy" x="{x}" y="{y}"/>'


def net_element(name, *anchors, length=""):
    points = (
        f'<intrinsicCoordinate intrinsicCoord="{i / (len(anchors) - 1)}">{anchor}'
        "</intrinsicCoordinate>"
        for i, anchor in enumerate(anchors)
    )
    return f'<netElement id="{name}" length="{length}">{"".join(points)}</netElement>'


def detector(inside, attributes=""):
    spot = f'<spotLocation netElementRef="a" {attributes}>{inside}</spotLocation>'
    return f"<trainDetectionElement>{spot}</trainDetectionElement>"


def limit(begin, end):
    extent = mileage(begin, "Begin") + mileage(end, "End")
    return f"""<speedSection id="v" maxSpeed="40"><linearLocation><associatedNetElement
        netElementRef="a">{extent}</associatedNetElement></linearLocation></speedSection>"""


def signal(name, at_m, inside="", direction="normal"):
    spot = f'<spotLocation netElementRef="a" pos="{at_m}" applicationDirection="{direction}"/>'
    return f'<signalIS id="{name}">{spot}{inside}</signalIS>'


def borders_m(opened):
    return [span.to_m for span, _ in opened.network.spans["a"][:-1]]


@pytest.mark.parametrize(("units", "metres"), [("m", 1), ("Km", 1000)])
def test_length_detector_and_speed_are_found_by_a_falling_mileage(read, units, metres):
    first, last, spot, begin, end = (m / metres for m in (7200, 6000, 6900, 7000, 6500))
    parts = net_element("a", mileage(first), mileage(last)), detector(mileage(spot))
    opened = read(plan(*parts, limit(begin, end), units=units))
    track = opened.network.tracks["a"]
    assert (track.length_m, borders_m(opened), opened.warnings) == (1200, [300], [])
    assert speed_steps(track.speeds_mps) == [(0, 80), (200, 40), (700, 80)]


def test_mileage_of_an_element_without_anchors_follows_from_the_things_on_it(read):
    known = detector(mileage(5100), 'pos="100"') + detector(mileage(5400), 'pos="400"')
    opened = read(plan(net_element("a", length=1200), known, detector(mileage(5900))))
    assert borders_m(opened) == [100, 400, 900]


def test_speed_on_an_unknown_mileage_holds_for_the_whole_element(read):
    opened = read(plan(net_element("a", length=1200), limit(100, 200)))
    assert speed_steps(opened.network.tracks["a"].speeds_mps) == [(0, 40)]
    assert opened.warnings.faults[0].endswith("the limit is taken for the whole netElement")


def test_missing_length_comes_from_the_track_or_else_the_drawing_and_is_marked(read):
    parts = (
        net_element("a", xy(0, 0), xy(300, 400), xy(500, 400)),
        net_element("b", xy(0, 9), xy(100, 9)),
    )
    track = """<track id="t"><associatedNetElement netElementRef="a"/>
        <associatedNetElement netElementRef="b"/><length value="1600"/></track>"""
    for text, lengths_m in (plan(*parts), [700, 100]), (plan(*parts, track), [1400, 200]):
        opened = read(text)
        assert [track.length_m for track in opened.network.tracks.values()] == lengths_m
        assert {"length", "coordinates"} <= set(opened.provenance.assumed["a"])


def test_signal_without_a_function_is_kept_unless_the_file_marks_it_as_something_else(read):
    parts = [net_element("a", length=1400), signal("bare", 300)]
    parts += (
        signal("lit", 500, '<signalConstruction type="light"/>'),
        signal("board", 700, "<isSpeedSignal/>"),
    )
    opened = read(plan(*parts))
    assert {"bare", "lit", "board"} & opened.network.signals.keys() == {"bare", "lit"}
    assert "signalIS bare: it is taken for a main signal" in opened.warnings[0]
    opened = read(plan(*parts, signal("main", 900, "<isTrainMovementSignal/>")))
    assert {"bare", "lit", "main"} & opened.network.signals.keys() == {"lit", "main"}
    assert "signalIS bare: it is left out" in opened.warnings[0]


def test_signal_without_a_direction_is_imported_for_both(read):
    text = plan(net_element("a", length=900), signal("s", 300, direction=""))
    signals = read(text, importing=True).network.signals
    assert (signals["s"].forward, signals["sr"].forward) == (True, False)


def places(*points_m):
    return tuple(Map().node(1, *point).nodes[1][0] for point in points_m)


@pytest.mark.parametrize("order", [1, -1])
def test_railml_3_coordinates_are_read_with_their_axes_in_either_order(read, order):
    line = places([0], [600], [1200, 50])
    element = net_element("a", *(xy(*place[::order]) for place in line), length=1202)
    opened = read(plan(element, crs="urn:ogc:def:crs:EPSG::4326"))
    assert opened.network.tracks["a"].coordinates == line
    assert len(opened.warnings) == (order < 0)


def test_railml_3_projected_coordinates_are_brought_to_wgs_84(read):
    pytest.importorskip("pyproj")
    element = net_element("a", xy(500_000, 5_538_630.7), xy(501_000, 5_538_630.7))
    track = read(plan(element, crs="epsg:25832")).network.tracks["a"]
    assert track.coordinates[0] == pytest.approx((9, 50), abs=1e-5)
    assert track.length_m == pytest.approx(1000.4, abs=0.1)


def test_coordinates_in_a_system_that_cannot_be_used_still_give_a_length(read):
    opened = read(plan(net_element("a", xy(0, 0), xy(800, 0)), crs="EPSG:999999"))
    assert opened.network.tracks["a"].length_m == 800
    assert "EPSG:999999" in opened.warnings[0]


@pytest.mark.parametrize(("side_m", "drawn"), [(4000, 3), (9000, 2)])
def test_railml_2_coordinates_are_cut_with_their_track_unless_they_do_not_fit(read, side_m, drawn):
    text = RAILML_2.replace(
        '"0"><connection id="c2" ref="c1"/>', '"0"><connection id="c2" ref="c1"/>@'
    )
    line = places([0], [4000], [3000], [side_m, 40])
    start, end, toe, side = (f'<geoCoord coord="{lat} {lon}"/>' for lon, lat in line)
    text = text.replace('pos="0"/><trackEnd', f'pos="0">{start}</trackBegin><trackEnd')
    text = text.replace('pos="4000.0"/>', f'pos="4000">{end}</trackEnd>').replace("@", toe)
    opened = read(text.replace('"e2" pos="1000"/>', f'"e2" pos="1000">{side}</trackEnd>'))
    tracks = opened.network.tracks
    assert tracks["main-2"].coordinates[0] == pytest.approx(line[2], abs=1e-6)
    assert (
        sum("coordinates" not in opened.provenance.assumed.get(name, ()) for name in tracks)
        == drawn
    )
    assert ["track side: its coordinates are not used" in w for w in opened.warnings] == [True] * (
        3 - drawn
    )


def test_gauge_is_read_in_both_versions(read):
    change = '<trackElements><gaugeChange id="w" pos="0" value="1000"/>'
    assert read(RAILML_2.replace("<trackElements>", change)).network.tracks["side"].gauges_mm == (
        1000,
    )
    stated = """<trackGauge id="w" value="0.76"><linearLocation>
        <associatedNetElement netElementRef="a"/></linearLocation></trackGauge>"""
    assert read(plan(net_element("a", length=900), stated)).network.tracks["a"].gauges_mm == (760,)


def test_ring_with_no_way_in_is_left_out(read):
    ring = """<netElement id="o" length="900"/><netRelation positionOnA="0" positionOnB="1"
        navigability="Both"><elementA ref="o"/><elementB ref="o"/></netRelation></topology>"""
    opened = read(RAILML_3.replace("</topology>", ring))
    assert ways_through(opened) == {("main-1", "main-2"), ("main-1", "side")}
    assert opened.warnings == ["track o: it is left out: its ring has no way in"]


@pytest.mark.parametrize(("layout", "count"), [("Simplest_Example", 2), ("Simple_Example+RTC", 14)])
def test_both_versions_of_a_real_layout_give_the_same_signalling(data, layout, count):
    def outline(version):
        network, _, marks, _ = open_network(data / "railml" / f"{layout}-{version}.xml")
        real = [s for s in network.signals.values() if s.id not in marks.generated_signals]
        assert len(real) == count
        lengths_m = (sum(b - a for _, a, b in s.spans) for s in network.sections.values())
        return sorted((s.kind, s.forward) for s in real), sorted(lengths_m)

    assert outline("2.4") == outline("3.2")
