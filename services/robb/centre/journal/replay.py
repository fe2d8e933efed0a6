"""Feeds a journal to the centre's core again, and says why it answered as it did."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from robb.centre.core import Centre
from robb.centre.dispatch import describe
from robb.centre.journal.explain import explain, summary
from robb.centre.journal.recorded import Recorded
from robb.errors import InputError
from robb.formats.site.journal import EDITION, edition_of, read_header, rules_in
from robb.railway.track.areas import names_of
from robb.v1.centre_pb2 import JournalEntry, JournalHeader
from robb.v1.interlocking_pb2 import TrackState
from robb.v1.radio_pb2 import Answer

MAX_DIFFERENCES_KEPT = 20


@dataclass
class Replay:
    entries: int = 0
    epochs: int = 0
    answers: int = 0
    """Those that could be checked: all of their epoch's journal before them is there."""
    different: int = 0
    older_epochs: int = 0
    """Those written under an earlier edition of the rules."""
    changed: int = 0
    """The answers in them that the present rules give differently."""
    unchecked: int = 0
    """Answers after a gap, or after a start that the bounded journal has dropped."""
    differences: list[str] = field(default_factory=list)
    commands: list[str] = field(default_factory=list)
    explanation: list[str] = field(default_factory=list)


@dataclass
class _Epoch:
    core: Centre
    older: bool
    recorded: Recorded = field(default_factory=Recorded)
    next_number: int = 0
    whole: bool = True
    agrees: bool = True
    """No answer has differed yet, so the core holds the authorities that the recorded one did."""
    track: TrackState | None = None


def replay(
    header: JournalHeader,
    entries: Iterable[JournalEntry],
    train: str | None = None,
    at_s: float = 0.0,
) -> Replay:
    """With a train, also explains its last answer at or before this scenario time."""
    network, rules = read_header(header)
    result, explained_s = Replay(), -math.inf
    epochs: dict[tuple[str, int], _Epoch] = {}
    for entry in entries:
        epoch = epochs.get(key := (entry.area, entry.epoch))
        if epoch is None:
            if entry.area not in names_of(network):
                raise InputError(f"an entry is of area {entry.area}, which its network lacks")
            edition = edition_of(header if entry.number else entry)
            core = Centre(network, rules_in(edition, rules), entry.epoch, entry.area)
            epoch = epochs[key] = _Epoch(core, older=edition < EDITION)
        if entry.number < epoch.next_number:
            continue  # A write was repeated after a timeout.
        result.entries += 1
        answer = _feed(epoch, entry)
        if train:
            epoch.recorded.note(entry)
        time_s = (entry.unix_s - header.origin_unix_s) * header.speed
        if entry.HasField("command"):
            result.commands.append(
                f"{time_s:.1f} s: {entry.command.given_by} {describe(entry.command)}"
            )
        if not entry.HasField("answer"):
            continue
        _compare(result, epoch, entry, answer, time_s)
        if entry.report.train == train and explained_s <= time_s <= at_s:
            explained_s = time_s
            result.explanation = list(
                explain(epoch.core, entry, time_s)
                if epoch.whole and epoch.agrees
                else epoch.recorded.explain(entry, time_s)
            )
    result.epochs = len(epochs)
    result.older_epochs = sum(epoch.older for epoch in epochs.values())
    if train and not result.explanation:
        when = f" at or before {at_s:g} s" if math.isfinite(at_s) else ""
        raise InputError(f"it holds no report from train {train}{when}")
    return result


def _feed(epoch: _Epoch, entry: JournalEntry) -> Answer | None:
    epoch.whole &= entry.number == epoch.next_number
    epoch.next_number = entry.number + 1
    kind = entry.WhichOneof("input")
    if kind is None:
        epoch.core.wake(entry.time_s)
        return None
    if kind == "track":
        epoch.track = entry.track
    message = epoch.track if kind == "track_again" else getattr(entry, kind)
    out = epoch.core.receive(message, entry.time_s) if message is not None else ()
    return next((m for m in out if isinstance(m, Answer)), None)


def _compare(
    result: Replay, epoch: _Epoch, entry: JournalEntry, answer: Answer | None, time_s: float
) -> None:
    if not epoch.whole:
        result.unchecked += 1
        return
    result.answers += 1
    if answer == entry.answer:
        return
    epoch.agrees = False
    if epoch.older:
        result.changed += 1
        return
    result.different += 1
    if len(result.differences) < MAX_DIFFERENCES_KEPT:
        replayed = summary(answer) if answer else "nothing"
        result.differences.append(
            f"{time_s:.1f} s, train {entry.report.train}: "
            f"recorded {summary(entry.answer)}, replayed {replayed}"
        )
