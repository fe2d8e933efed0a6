"""The commands that start no service."""

import csv
import json
import stat

import pytest

from robb.formats.site.journal import journal_file, open_journal
from robb.formats.site.keyring import Keyring
from robb.interlocking.safety.locking import Locking
from tests.support import EXAMPLES, at, convoy, train


def test_braking_gives_the_era_tools_distances(robb, reference_scenarios):
    limits = robb("braking", reference_scenarios / "braking-case.yaml", "--json")
    assert (limits["ebi_m"], limits["permitted_m"]) == pytest.approx((2062.19, 2239.97), abs=0.5)
    assert "Permitted" in robb("braking", EXAMPLES / "braking-case.yaml")


def test_sim_writes_counts_and_a_trace_in_which_ids_stay_text(robb, bench, tmp_path):
    file = bench.file([train("=1+1"), train("[red]a/#", 60)])
    result = robb("sim", file, "--trace", "trace.csv", "--json")
    assert (result["trains"], result["arrived"], result["violations"]) == (2, 2, 0)
    assert result["reports"] > 1000
    header, *rows = csv.reader((tmp_path / "trace.csv").read_text().splitlines())
    assert header == ["t_s", "train", "front_m", "rear_m", "speed_kmh", "regime", "eoa_m"]
    assert {row[1] for row in rows} == {"'=1+1", "[red]a/#"}
    assert "[red]a/#" in robb("sim", file)


def test_violation_gives_exit_status_1(robb, bench, monkeypatch):
    monkeypatch.setattr(Locking, "_may_set", lambda *_: False)
    assert "stuck (A)" in robb("sim", bench.file([train("A")], duration_s=1000), status=1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["sim", "gone.yaml"], "gone.yaml: cannot be read: No such file or directory"),
        (["run", "."], ".: cannot be read: Is a directory"),
        (["sim", "scenario.yaml", "--trace", "no/trace.csv"], "no/trace.csv: cannot be written"),
        (["sim", "scenario.yaml", "--trace", "scenario.yaml"], "would be overwritten"),
        (["run", "scenario.yaml", "--speed", "0"], "--speed: should be greater than 0"),
        (["braking", "scenario.yaml"], "scenario.yaml: line 2: line: unknown key"),
        (["replay", "scenario.yaml"], "scenario.yaml: is not a ROBB journal"),
        (["keys", "issue", "scenario.yaml", "A"], "unknown key"),
        (["dispatch", "status"], "a dispatcher needs a token"),
        (["dispatch", "stop"], "give one of --train, --track and --all"),
    ],
)
def test_bad_input_gets_one_line_and_loses_nothing(robb, bench, arguments, cause):
    before = bench.file([train("A")]).read_bytes()
    (line,) = robb(*arguments, status=2).splitlines()
    assert cause in line
    assert (bench.folder / "scenario.yaml").read_bytes() == before


@pytest.fixture
def journal(robb, bench, tmp_path):
    events = [at(200, "centre-down", for_s=5), at(400, "onboard-failure", train="A", for_s=60)]
    commands = [at(50, "block", from_m=9000, to_m=9100, for_s=60)]
    file = bench.file(
        convoy(), events=events, commands=commands, field={"clock_drift_ppm": 100}, duration_s=600
    )
    robb("sim", file, "--journal", "run.journal")
    return tmp_path / "run.journal"


def test_replay_gives_the_same_authorities_and_explains_them(robb, journal):
    result = robb("replay", journal, "--json")
    assert (result["epochs"], result["different"], result["unchecked"]) == (2, 0, 0)
    assert result["answers"] > 1500
    assert result["commands"][0].startswith("50.0 s: scenario gave scenario-1: block on line")
    for name, at_s, words in (
        ("B", 300, "Rule 1: the safe rear of train A"),
        ("A", 300, "Rule 6: the track was clear to the border"),
        ("A", 80, "Directive scenario-1 from scenario"),
        ("B", 450, "Rules 4 and 9"),
    ):
        assert words in robb("replay", journal, "--train", name, "--at", at_s)
    assert robb("replay", journal, "--train", "Z", status=2).endswith("no report from train Z\n")


def rewrite(file, change):
    with open_journal(file) as (header, entries):
        kept = change(list(entries))
    with journal_file(file) as write:
        for message in header, *kept:
            write(message)


def test_replay_finds_an_answer_that_the_core_would_not_give(robb, journal):
    def tamper(entries):
        next(e for e in entries if e.answer.HasField("authority")).answer.authority.eoa_m += 1
        return entries

    rewrite(journal, tamper)
    assert robb("replay", journal, "--json", status=1)["different"] == 1


def test_replay_says_what_it_could_not_check_in_a_cut_journal(robb, journal):
    rewrite(journal, lambda entries: entries[100:])
    journal.write_bytes(journal.read_bytes()[:-7])
    result = robb("replay", journal, "--json")
    assert result["different"] == 0
    assert min(result["unchecked"], result["answers"]) > 300


def test_keys_are_issued_rotated_exported_retired_and_revoked(robb, bench, tmp_path):
    file, own = tmp_path / "keys.yaml", tmp_path / "a.yaml"
    robb("keys", "issue", file, "007", "--scenario", bench.file(convoy(C={"equipped": False})))
    first = Keyring.read(file).trains
    assert list(first) == ["007", "A", "B"]
    assert stat.S_IMODE(file.stat().st_mode) == 0o600

    robb("keys", "issue", file, "A")
    robb("keys", "rotate", file, "A")
    robb("keys", "export", file, "A", "-o", own)
    assert Keyring.read(own).trains == {
        "A": {1: first["A"][1], 2: Keyring.read(file).trains["A"][2]}
    }
    assert "would be overwritten" in robb("keys", "export", file, "B", "-o", own, status=2)

    token = robb("keys", "dispatcher", file, "anna").strip()
    assert token not in file.read_text()
    assert Keyring.read(file).dispatcher_with(token) == "anna"
    robb("keys", "retire", file)
    robb("keys", "revoke", file, "B", "anna")
    assert robb("keys", "list", file) == "train 007: key 1\ntrain A: key 2\n"


def test_locate_prints_a_line_for_each_fix_and_draws(robb, data, tmp_path):
    network, log = (
        data / "infrabel" / "network_airport.geojson",
        next(data.glob("infrabel/logs/*28876*")),
    )
    route = "88_L_3842,88_L_5900,88_L_11648,88_L_127,88_L_9748"
    out = robb("gnss", "locate", network, log, "--route", route, "--plot", "p.png")
    lines = list(map(json.loads, out.splitlines()))
    assert len(lines) == 1132
    assert lines[500].items() >= {"status": "good", "tracks": ["88_L_5900"], "bound_m": 13}.items()
    assert lines[-1]["route_m"] == pytest.approx(5613, abs=2)
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")

    assert "--route: there is no track x" in robb(
        "gnss", "locate", network, log, "--route", "x", status=2
    )
    swapped = log.read_text().replace(",latitude,longitude,", ",longitude,latitude,", 1)
    (tmp_path / "swapped.csv").write_text(swapped)
    assert "are swapped" in robb("gnss", "locate", network, "swapped.csv", status=2)
