import csv
from xml.etree import ElementTree

import pytest

from robb.onboard.etcs.cab import Cab
from robb.onboard.etcs.controls import Controls
from robb.onboard.etcs.orders import Orders
from robb.railway.etcs import modes
from robb.railway.track import levels


@pytest.fixture
def edited(robb, tmp_path):
    """Copies the bundled scenarios, and changes one."""

    def edit(number, old, new):
        robb("esc", "--save", "mine")
        (file,) = (tmp_path / "mine").glob(f"{number}-*.yaml")
        assert old in file.read_text()
        file.write_text(file.read_text().replace(old, new, 1))
        return file

    return edit


def failed_steps(result):
    return {
        (variant["name"], step["number"])
        for scenario in result["scenarios"]
        for variant in scenario["variants"]
        for step in variant["steps"]
        if step["result"] == "failed"
    }


def test_nine_scenarios_pass_in_every_variant(robb, tmp_path):
    result = robb("esc", "--json", "--junit", "j.xml", "--report", "r.html", "--csv", "c.csv")
    assert (result["passed"], result["failed"], result["runs"]) == (9, 0, 15)
    suites = ElementTree.parse(tmp_path / "j.xml").getroot()
    assert (suites.get("tests"), suites.get("failures"), len(suites)) == ("15", "0", 9)
    assert "The rear passes the group" in (tmp_path / "r.html").read_text()
    with (tmp_path / "c.csv").open(encoding="utf-8-sig") as stream:
        assert {row["result"] for row in csv.DictReader(stream)} == {"passed"}


def test_wrong_expectation_fails_its_step_and_no_later_one_is_run(robb, edited, tmp_path):
    file = edited(7, "permitted_kmh: 20", "permitted_kmh: 25")
    out = robb("esc", file, "--junit", "j.xml", status=1)
    assert "2 FAILED: Passes the signal at stop [permitted_kmh 25, but it is 20]" in out
    assert "1 passed" in out
    assert "3 not run" in out
    failure = ElementTree.parse(tmp_path / "j.xml").find("*/testcase/failure")
    assert failure.get("message").startswith("step 2 (Passes the signal at stop)")


def nothing(*_, **__):
    pass


BREAKS = {
    "P3 is not loaded": (lambda m: m.setattr(Orders, "_load", nothing), "1", 2, "UN SN"),
    "leaving NTC needs no acknowledgement": (
        lambda m: m.setitem(levels.ACKNOWLEDGED[levels.NTC], levels.L1, "no"), "2", 2, "SN",
    ),
    "an acknowledgement is ignored": (lambda m: m.setattr(Cab, "acknowledge", nothing), "4", 0, ""),
    "Sz gives full supervision": (
        lambda m: m.setitem(modes.BY_PROFILE, modes.OS, modes.Change.FULL_AUTHORITY), "5", 2, "",
    ),
    "override does nothing": (lambda m: m.setattr(Controls, "_override", nothing), "7", 1, ""),
    "a signal at stop does not trip": (lambda m: m.setattr(Orders, "_stop", nothing), "8", 1, ""),
}  # fmt: skip


@pytest.mark.parametrize("name", BREAKS)
def test_broken_on_board_rule_fails_the_step_that_tests_it(robb, monkeypatch, name):
    spoil, scenario, step, variants = BREAKS[name]
    spoil(monkeypatch)
    if scenario == "8":
        # The EoA at the same place would still trip the train, a second later.
        monkeypatch.setattr(modes.Change.END_OVERRUN, "origins", ())
    result = robb("esc", scenario, "--json", status=1)
    assert failed_steps(result) == {(variant, step) for variant in variants.split(" ")}


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("past: home,", "past: hme,", "line 10: steps[1]: the train passes no signal or group hme"),
        ("mode: SR", "mode: XY", "line 9: steps[0].expect.mode: should be one of FS, LS"),
        ("override: true", "overide: true", "unknown key; the nearest is override"),
        ("press: override", "only: UN", "there is no variant UN"),
        ("{home: stop}", "{inner: stop}", "the train passes no controlled signal inner"),
        ("level: 1, mode: LS, before", "before", "start: needs level, mode and before"),
    ],
)
def test_mistake_in_a_scenario_is_named_with_its_place(robb, edited, old, new, cause):
    file = edited(7, old, new)
    error = robb("esc", file, status=2)
    assert (str(file) in error, cause in error) == (True, True), error


def test_step_that_cannot_be_carried_out_fails(robb, edited):
    result = robb("esc", edited(8, "within_s: 30", "drive: {past: inner}"), "--json", status=1)
    assert "the train stopped short of inner" in result["scenarios"][0]["variants"][0]["failure"]


def test_unknown_number_is_told_which_scenarios_there_are(robb):
    assert "the bundled scenarios are 1 to 9" in robb("esc", 10, status=2)
