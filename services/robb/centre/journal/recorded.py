"""Explains an answer from the journal alone, for where a replay does not reproduce it."""

from __future__ import annotations

from collections.abc import Iterator

from robb.centre.journal.explain import summary
from robb.railway.directives import describe
from robb.railway.units import KMH
from robb.v1 import radio_pb2 as radio
from robb.v1.centre_pb2 import JournalEntry
from robb.v1.directive_pb2 import Directive


class Recorded:
    """The latest that one epoch's entries say of each train and directive."""

    def __init__(self) -> None:
        self._authorities: dict[str, radio.MovementAuthority] = {}
        self._positions: dict[str, radio.Position] = {}
        self._directives: dict[str, Directive] = {}

    def note(self, entry: JournalEntry) -> None:
        if entry.answer.HasField("authority"):
            self._authorities[entry.report.train] = entry.answer.authority
        if entry.report.HasField("position"):
            self._positions[entry.report.train] = entry.report.position
        for directive in *entry.directives.active, *entry.track.directives.active:
            self._directives[directive.id] = directive
        if entry.command.HasField("give"):
            given = Directive(given_by=entry.command.given_by)
            given.MergeFrom(entry.command.give)
            self._directives.setdefault(given.id, given)

    def explain(self, entry: JournalEntry, time_s: float) -> Iterator[str]:
        """The entry has just been noted."""
        report, answer = entry.report, entry.answer
        where = _place(report.position) if report.HasField("position") else "no position"
        yield f"At {time_s:.1f} s train {report.train} reported {where}."
        yield f"The centre, in epoch {entry.epoch}, answered: {summary(answer)}."
        if report.held.sequence:
            yield f"The train held authority {report.held.sequence}, to {report.held.eoa_m:.1f} m."
        authority = self._authorities.get(report.train)
        if authority and authority.sequence in (answer.authority.sequence, answer.unchanged):
            yield f"The authority ended at {authority.eoa_m:.1f} m, {self._limit(authority)}."
        yield "This is from the record alone, as the replay does not reproduce the centre's state."

    def _limit(self, authority: radio.MovementAuthority) -> str:
        name = authority.limited_by
        match authority.limit:
            case radio.LIMIT_TRAIN:
                position = self._positions.get(name)
                last = f", which last reported {_place(position)}" if position else ""
                return f"short of the safe rear of train {name}{last}"
            case radio.LIMIT_SIGNAL:
                return f"because the track beyond signal {name} was not proved empty"
            case radio.LIMIT_ROUTE:
                return f"because no route from signal {name} was locked for this train"
            case radio.LIMIT_RESTRICTION if directive := self._directives.get(name):
                return f"by directive {name} from {directive.given_by}: {describe(directive)}"
            case radio.LIMIT_RESTRICTION:
                return f"short of a restriction or a no-stopping zone {name}".strip()
            case radio.LIMIT_BORDER:
                return "at the border"
            case radio.LIMIT_HORIZON:
                return "as far ahead as the centre looked"
        return "for a reason not known here"


def _place(position: radio.Position) -> str:
    return (
        f"its front at {position.front_m:.1f} ± {position.bound_m:.1f} m "
        f"and {position.speed_mps / KMH:.0f} km/h"
    )
