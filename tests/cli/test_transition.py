import pytest
import yaml

from robb.formats.networks.reader import read_network
from robb.railway.etcs.borders import Timing
from robb.railway.etcs.checking import inspect
from robb.sim.campaign.generator import generate
from tests.levels import BORDER, junction, network_of


def before_m(result):
    return {group["group"]: group["before_border_m"] for group in result["borders"][0]["groups"]}


def test_fixed_variant_keeps_the_distance_rules_and_needs_no_encoder(robb):
    result = robb("transition", BORDER, "--json")
    # At 160 km/h: 6.5 s is 288.9 m; home is 200 m before the border; 20 s is 889 m, 40 s 1778 m.
    assert (result["borders"][0]["d1_m"], result["borders"][0]["l_ack_m"]) == (288.9, 222.2)
    assert before_m(result) == {"NR1": 2960, "SE1": 1180, "LTA1": 290, "LTC1": 130, "LTO1": 0}
    assert (result["encoders"], result["errors"], result["warnings"]) == (0, [], [])
    missed = {(h["group"], h["role"]): h for h in result["borders"][0]["if_missed"]}
    assert "the train trips" in missed["LTC1", "LTC"]["effect"]
    assert "switchable" in missed["LTC1", "LTC"]["remedy"]


def test_switchable_variant_trades_the_ltc_for_encoders(robb):
    result = robb("transition", BORDER, "--variant", "switchable", "--json")
    assert list(before_m(result)) == ["NR1", "SE1", "LTA1", "LTA2", "ST1", "LTO1"]
    assert (result["encoders"], result["errors"]) == (2, [])


def test_longer_time_to_acknowledge_moves_the_lta_back(robb):
    assert before_m(robb("transition", BORDER, "--acknowledge-s", 10, "--json"))["LTA1"] == 520


def test_repetition_leaves_no_order_whose_loss_matters(robb):
    hazards = robb("transition", BORDER, "--repeat", "--json")["borders"][0]["if_missed"]
    assert {h["role"] for h in hazards if not h["effect"].startswith("None")} == {"ST"}


def test_written_layout_reads_back_and_passes_its_check(robb):
    placed = robb("transition", BORDER, "--repeat", "--duplicate", "-o", "out.yaml", "--json")
    checked = robb("transition", "out.yaml", "--json")
    assert (placed.pop("planned"), checked.pop("planned")) == (True, False)
    assert checked == placed


@pytest.mark.parametrize(
    ("group", "change", "error"),
    [
        ("LTA1", {"at_m": 5900, "border_m": 250}, "LTA1 is 250 m before the border, but D1 is 289"),
        ("LTA1", {"border_m": 400}, "LTA1 puts the border 400 m on, not 290 m"),
        ("LTA1", {"acknowledge_m": 100}, "but L_ack is 222 m"),
        ("LTA1", {"levels": [1]}, "LTA1 gives the levels 1, but the track beyond has 2"),
        ("LTA1", None, "no LTA announces it"),
        ("LTC1", None, "needs an LTC within 150 m of the points"),
        ("LTC1", {"at_m": 160}, "needs an LTC within 150 m of the points"),
        ("LTO1", None, "no LTO lies at the border"),
        ("SE1", {"at_m": 5500}, "SE in SE1 is 528 m too near the border"),
        ("NR1", None, "no NR lies before it"),
    ],
)
def test_check_finds_the_mistake_in_a_layout(robb, bench, group, change, error):
    groups = robb("transition", BORDER, "--json")["balise_groups"]
    groups = [g | change if g["id"] == group else g for g in groups if change or g["id"] != group]
    file = bench.write("n.yaml", **junction(), balise_groups=groups)
    (found,) = robb("transition", file, "--json", status=1)["errors"]
    assert error in found


def test_check_wants_national_values_and_an_ma_into_level_1(robb, bench):
    keys = network_of(0, 1) | {"countries": {5: {"release_kmh": 20}}}
    keys["levels"][1]["country"] = 5
    groups = robb("transition", bench.write("n.yaml", **keys), "--json")["balise_groups"]
    assert [group.pop("country") for group in groups[:2]] == [5, 5]
    groups[1]["roles"] = "LTO"
    file = bench.write("n.yaml", **keys, balise_groups=groups)
    errors = " ".join(robb("transition", file, "--json", status=1)["errors"])
    assert "LTA1 lacks the national values (P3) of country 5" in errors
    assert "line/F3 leads into level 1, but gives no MA" in errors


@pytest.mark.parametrize("seed", range(1, 30, 3))
def test_planned_layout_of_a_random_network_passes_its_check(tmp_path, seed):
    generate(seed).write(tmp_path)
    network, _ = read_network(tmp_path / f"seed-{seed}-network.yaml")
    assert [
        f.text for f in inspect(network, Timing())[1] if f.error and "no room" not in f.text
    ] == []


def test_plan_and_sequence_are_drawn(robb, tmp_path):
    robb("transition", BORDER, "--report", "r.html")
    page = (tmp_path / "r.html").read_text()
    assert page.count("<svg") == 2
    assert all(text in page for text in ("LTC1 + ST", "M155 open a session", "M3 MA (P15)"))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("levels: [{to_m: 1500, levels: 0}]", "the nearest is at 1600 m on line"),
        ("levels: [{levels: 4}]", "a level is one of 0, NTC, 1, 2, 3, not '4'"),
        ("levels: [{levels: 0}, {from_m: 800, levels: 1}]", "overlaps another entry"),
        ("levels: [{levels: 0, country: 3}]", "there is no country 3"),
        ("levels: []", "has no `levels`"),
        ("countries: {1: {release_kmh: 0}}", "release_kmh must be from 5 to 600"),
        ("balise_groups: [{id: G, at_m: 5, roles: LTA, levels: 1}]", "LTA needs border_m"),
        ("balise_groups: [{id: G, at_m: 5, balises: 9}]", "less than or equal to 8"),
        ("balise_groups: [{id: G, at_m: 5, roles: MA, signal: line/F2}]", "is at 800 m on line"),
        ("balise_groups: [{id: G, at_m: 0, virtual: true, signal: line/F1}]", "cannot be switched"),
    ],
)
def test_mistake_in_the_file_is_named(robb, bench, change, cause):
    file = bench.write("n.yaml", **network_of(0, 1) | yaml.safe_load(change))
    error = robb("transition", file, status=2)
    assert ("n.yaml" in error, cause in error) == (True, True), error
