import pytest

from robb import InputError, load_scenario
from robb.errors import InputWarning
from robb.formats import text

CLEAN = """\
format: 1
line: {length_m: 9000, speed_kmh: 120, block_m: 1500}
trains:
  - id: Zürich 1
    class: regional
    depart_s: 1.5
  - {id: 007, class: freight, equipped: no}
events:
  - {at_s: 5, kind: radio-loss, train: 007}
"""


def load(tmp_path, content):
    file = tmp_path / "s.yaml"
    file.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_scenario(file)


@pytest.mark.parametrize(
    "saved",
    [
        *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        CLEAN.encode("utf-32"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("1.5", "1,5"),
        CLEAN.replace(" ", "\xa0"),
        CLEAN.replace(": ", "\u200b:\u202f"),
        f"```yaml\n{CLEAN}```\n",
        f"%YAML 1.2\n---\n{CLEAN}...\n",
    ],
    ids=lambda saved: repr(saved[:12]),
)
def test_file_reads_the_same_however_it_was_saved(tmp_path, saved):
    trains = load(tmp_path, saved).trains
    assert [(t.id, t.depart_s, t.equipped) for t in trains] == [
        ("Zürich 1", 1.5, True),
        ("007", 0, False),
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("depart_s", "depart", "line 6: trains[0].depart: unknown key; the nearest is depart_s"),
        ("block_m", "blok_m", "line 2: line.blok_m: unknown key; the nearest is block_m"),
        (
            "events:",
            "rules: {silense_s: 3}\nevents:",
            "line 8: rules.silense_s: unknown key; the nearest is silence_s",
        ),
        (
            "events:",
            "rules: {sigmas: 0}\nevents:",
            "line 8: rules: sigmas must be a number above 0",
        ),
        ("format: 1", "format: 2\nnew: 1", "line 1: format: this release reads format 1, not 2"),
        ("format: 1\n", "", "format: is missing"),
        ("1.5", "soon", "line 6: trains[0].depart_s: should be a valid number, not 'soon'"),
        ("1.5", "nan", "line 6: trains[0].depart_s: should be a finite number, not 'nan'"),
        ("1.5", "-1", "line 6: trains[0].depart_s: should be greater than or equal to 0"),
        ("1500}", "1500,5}", "line 2: between { and } a comma ends a value, so write 1500.5"),
        ("1500}", "1,500}", "a comma ends a value, so write 1.500 or 1500"),
        ("1.5", "", "trains[0].depart_s: has no value, and should be a valid number"),
        ("1.5", "1.500,5", "should be a valid number"),
        ("train: 007", "train: Zu\u0308rich 1", "whose accents are stored in another way"),
        ("1.5", "1,500", "1,500 is ambiguous: write 1500 or 1.500"),
        (
            "regional",
            "regionl",
            "line 5: trains[0].class: there is no class regionl; the nearest is regional",
        ),
        ("regional", "REGIONAL", "there is no class REGIONAL; the nearest is regional"),
        ("depart_s", "DEPART_S", "unknown key; the nearest is depart_s"),
        ("Zürich 1", "007", "line 7: trains[1].id: there is already a train 007"),
        ("train: 007", "train: 7", "line 9: events[0]: there is no train 7; the nearest is 007"),
        (", train: 007", "", "line 9: events[0]: radio-loss needs train"),
        ("radio-loss", "centre-down", "events[0]: centre-down takes no train"),
        ("radio-loss", "train-parts, rear_m: 500", "rear_m must be less than the train's 500 m"),
        ("radio-loss, train: 007", "section-stuck, at_m: 9001", "9001 m is past the end of track"),
        (
            "events:",
            "commands: [{at_s: 1, kind: block}]\nevents:",
            "commands[0]: block needs a track",
        ),
        ("depart_s: 1.5", "max_speed_kmh: 250", "a brake percentage holds up to 200 km/h"),
        ("depart_s: 1.5", "stops: [{at_m: 9500, dwell_s: 1}]", "9500 m is not inside the route"),
        ("depart_s: 1.5", "feed: gone.csv", "gone.csv: cannot be read: No such file"),
        ("depart_s: 1.5", "class: freight", "line 6: class is given twice, first on line 5"),
        ("    class: r", "\tclass: r", "line 5: is not valid YAML"),
        ("line: {", "network: x\nline: {", "give either line or network"),
        (
            "1500}",
            "1500, gradients: [{from_m: 5, permille: 1}, {from_m: 2, permille: 1}]}",
            "gradients: from_m must rise",
        ),
    ],
)
def test_mistake_is_told_with_the_file_the_place_and_the_cause(tmp_path, old, new, message):
    with pytest.raises(InputError) as error:
        load(tmp_path, CLEAN.replace(old, new, 1))
    assert str(error.value).startswith(str(tmp_path / "s.yaml"))
    assert message in str(error.value)


@pytest.mark.parametrize("typed", ["1 234,5", "1\xa0234.5", "1,234.5", "1'234.5"])
def test_number_may_have_marks_between_its_thousands(tmp_path, typed):
    assert load(tmp_path, CLEAN.replace("1.5", typed)).trains[0].depart_s == 1234.5


def test_point_that_may_mark_thousands_is_told_once(tmp_path):
    content = CLEAN.replace("1.5", "1.500").replace("at_s: 5", "at_s: 5.000")
    with pytest.warns(InputWarning, match="s.yaml: line 6: depart_s: 1.500 is read as 1.5") as told:
        assert load(tmp_path, content).trains[0].depart_s == 1.5
    assert len(told) == 1


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{i}: &a{i} [*a{i - 1}, *a{i - 1}]\n" for i in range(1, 40))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("- 1", "should hold one YAML mapping"),
        (bytes(range(256)), "is not a text file"),
        ("a: " + "[" * 100_000, "nest"),
        ("a: " + "[" * 21 + "]" * 21, "nested more than 20 deep"),
        (BOMB, "holds more than 2,000,000 values"),
        ("a: &a [*a]", "there is no anchor &a"),
    ],
    ids=lambda value: repr(value[:12]),
)
def test_file_that_is_no_scenario_is_refused(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        load(tmp_path, content)


def test_file_over_the_size_limit_is_refused(tmp_path):
    with (tmp_path / "big.yaml").open("wb") as stream:
        stream.truncate(text.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 64 MB"):
        load_scenario(tmp_path / "big.yaml")


def test_anchors_and_merges_share_settings_between_trains(tmp_path):
    content = CLEAN.replace("- {id: 007", "- &f {id: 007").replace(
        "events:", "  - {<<: *f, id: F2}\nevents:"
    )
    last = load(tmp_path, content).trains[-1]
    assert (last.id, last.equipped, last.stock.length_m) == ("F2", False, 500)
