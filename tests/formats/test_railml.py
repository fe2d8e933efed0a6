import pytest

from robb import InputError
from robb.formats.networks.reader import open_network
from robb.railway.track.elements import SignalKind
from robb.railway.track.path import Path
from robb.railway.units import KMH
from tests.maps import RAILML_2, RAILML_3

BOTH = pytest.mark.parametrize("text", [RAILML_2, RAILML_3], ids=["2.4", "3.2"])


@pytest.fixture
def read(tmp_path):
    def call(text):
        (file := tmp_path / "plan.xml").write_text(text, encoding="utf-8")
        return open_network(file)

    return call


def kmh(profile):
    return [(at_m, round(mps / KMH)) for at_m, mps in profile]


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
    assert kmh(up.speeds_mps)[:2] == [(0, 160), (3000, 30)]
    assert kmh(down.speeds_mps)[-1][1] == 100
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
        (RAILML_3, 'id="side"', 'id="main-2"', "line 7: netElement main-2: the id is used twice"),
        (RAILML_3, ' length="3000.0"', "", "line 5: netElement main-1: length is missing"),
        (RAILML_3, "</topology>", "", "line 48: is not valid XML"),
    ],
    ids=lambda value: value[:20],
)
def test_fault_is_named_with_its_element(read, text, old, new, cause):
    with pytest.raises(InputError, match=f"plan.xml: .*{cause}"):
        read(text.replace(old, new))


@pytest.mark.parametrize(("layout", "count"), [("Simplest_Example", 2), ("Simple_Example+RTC", 14)])
def test_both_versions_of_a_real_layout_give_the_same_signalling(data, layout, count):
    def outline(version):
        network, _, marks, _ = open_network(data / "railml" / f"{layout}-{version}.xml")
        real = [s for s in network.signals.values() if s.id not in marks.generated_signals]
        assert len(real) == count
        lengths_m = (sum(b - a for _, a, b in s.spans) for s in network.sections.values())
        return sorted((s.kind, s.forward) for s in real), sorted(lengths_m)

    assert outline("2.4") == outline("3.2")
