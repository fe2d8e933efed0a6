"""A journal and a state file that the last release wrote still open."""

from dataclasses import replace
from pathlib import Path

import pytest

from robb import InputError, load_scenario
from robb.centre.journal.recorder import Journalled
from robb.centre.journal.replay import Centre, replay
from robb.formats.site.journal import EDITION, header_for, journal_file, open_journal, read_header
from robb.interlocking.core import Interlocking
from robb.interlocking.state_file import StateFile
from robb.railway.rules import Rules
from tests.cli.conftest import robb  # noqa: F401

OLD = Path(__file__).with_name("edition-1")


def old_journal():
    """No rules would give its authorities, so every later edition differs from it."""
    with open_journal(OLD / "run.journal") as (header, stream):
        entries = list(stream)
    for entry in entries:
        if entry.answer.HasField("authority"):
            entry.answer.authority.eoa_m += 0.001
    return header, entries


def test_state_file_keeps_its_locked_route():
    scenario = load_scenario(OLD / "scenario.yaml")
    saved = StateFile(OLD / "interlocking.state", scenario.network).read()
    kept = Interlocking(scenario.network, scenario.rules, saved).record()
    assert {m.working.train: [r.number for r in m.routes] for m in kept.movements} == {
        "A": [1],
        "B": [],
    }
    assert kept.directives == saved.directives


def test_journal_opens_lists_its_commands_and_explains(robb):  # noqa: F811
    printed = robb("replay", OLD / "run.journal", "--train", "B", "--at", 90)
    assert "Different: 0.\nThe rules have changed since it was written." in printed
    assert "20.0 s: scenario gave scenario-1: speed-restriction of 40 km/h" in printed
    assert "train B reported its front at 476.8 ± 10.5 m" in printed
    assert "authority 49 to 750.7 m" in printed
    assert "safe rear of train A" in printed


def test_answers_under_older_rules_are_changed_and_explained_from_the_record(robb):  # noqa: F811
    header, entries = old_journal()
    with journal_file(Path("old.journal")) as write:
        for message in header, *entries:
            write(message)
    result = robb("replay", "old.journal", "--train", "B", "--at", 90, "--json")
    assert (result["different"], result["changed"] > 0) == (0, True)
    assert result["explanation"][-2].startswith(
        "The authority ended at 750.7 m, short of the safe rear of train A, "
        "which last reported its front at 871.7"
    )


def test_rules_that_an_old_header_lacks_take_their_defaults_but_allow_no_drift():
    assert read_header(old_journal()[0])[1] == replace(Rules(), max_drift_mps=0)


def test_each_epoch_under_a_rewritten_header_keeps_its_own_edition():
    old_header, entries = old_journal()
    network, _ = read_header(old_header)
    centre = Journalled(Centre(network, Rules(), 2, ""), entries.append)
    for entry in [entry for entry in entries if entry.HasField("report")][:5]:
        centre.receive(entry.report, entry.time_s)
    entries[-1].answer.train = "another"
    result = replay(header_for(network, Rules()), entries)
    assert (result.epochs, result.older_epochs, result.different) == (2, 1, 1)
    assert result.changed > 0


def test_journal_of_a_later_release_is_refused():
    header, entries = old_journal()
    header.edition = EDITION + 1
    with pytest.raises(InputError, match="a later release wrote it"):
        replay(header, entries)
