import json
from pathlib import Path

import pytest

from tests.support import ROOT
from verification import mutants
from verification.mutations import mutants_of, mutated, probed

GAP = """\
def gap(front, rear):
    return rear - front

def is_short(length, limit):
    return length < limit

def unused(flag):
    return not flag
"""
TESTS = """\
from robb.gap import gap, is_short

def test_gap():
    assert gap(1, 3) == 2

def test_short():
    assert is_short(1, 2)

def test_broken_anyway():
    assert is_short(2, 1)
"""


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("services/robb").mkdir(parents=True)
    Path("services/robb/__init__.py").touch()
    Path("services/robb/gap.py").write_text(GAP)
    Path("tests").mkdir()
    Path("tests/test_gap.py").write_text(TESTS)
    Path("pytest.ini").touch()


def verdicts(*options):
    mutants.main(["services/robb/gap.py", *options, "--tests", "tests"])
    results = json.loads(Path(".mutants/result.json").read_text())
    return {result["mutant"]["after"]: result["verdict"] for result in results}


def test_docstrings_and_annotations_are_not_mutated():
    source = 'def f(x: int | None) -> Literal[1]:\n    """Says."""\n    y: A | B = min(x)\n'
    assert [mutant.after for mutant in mutants_of("f.py", source)] == ["max(x)"]


def test_mutants_of_the_locking_compile_and_differ():
    source = (ROOT / "services/robb/interlocking/safety/locking.py").read_text()
    compile(probed("locking.py", source), "locking.py", "exec")
    versions = [mutated(mutant, source) for mutant in mutants_of("locking.py", source)[::10]]
    assert len(set(versions)) == len(versions) > 1
    for version in versions:
        compile(version, "locking.py", "exec")


def test_survivor_is_killed_by_a_new_test_and_never_by_one_that_fails_anyway(project):
    expected = {
        "rear + front": "killed",
        "length <= limit": "survived",
        "length >= limit": "killed",
        "flag": "unreached",
    }
    assert verdicts() == expected
    Path("tests/test_gap.py").write_text(f"{TESTS}\ndef test_edge(): assert not is_short(2, 2)\n")
    again = verdicts("--survivors", ".mutants/result.json")
    assert again == expected | {"length <= limit": "killed"}
    assert Path("services/robb/gap.py").read_text() == GAP


@pytest.mark.slow
def test_endless_loop_times_out_and_failed_import_kills(project):
    source = "assert True\ndef wait(done):\n    while not done:\n        pass\n"
    Path("services/robb/gap.py").write_text(source)
    Path("tests/test_gap.py").write_text("from robb.gap import wait\ndef test_it(): wait(True)\n")
    assert verdicts() == {"False": "killed", "done": "timeout"}


def test_missing_source_is_refused(project):
    with pytest.raises(SystemExit, match="does not exist"):
        mutants.main(["services/robb/none.py"])
