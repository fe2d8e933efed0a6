"""Records everything that the centre's core is given, so that it can be replayed."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from google.protobuf.message import Message

from robb.centre.core import Centre
from robb.formats.site.journal import EDITION
from robb.v1.centre_pb2 import JournalEntry, SessionRecord
from robb.v1.directive_pb2 import Command, Directives
from robb.v1.handover_pb2 import Greeting, Sighting
from robb.v1.interlocking_pb2 import TrackState
from robb.v1.radio_pb2 import Answer, PositionReport

INPUTS: dict[type[Message], str] = {
    PositionReport: "report",
    TrackState: "track",
    SessionRecord: "session",
    Directives: "directives",
    Command: "command",
    Sighting: "sighting",
    Greeting: "greeting",
}
WHOLE_STATE_EVERY = 30
"""A repeated track state is written in full this often, for a reader who starts in the middle."""


class Journalled:
    """A core that wraps the centre, and hands an entry to `write` for every call."""

    def __init__(self, centre: Centre, write: Callable[[JournalEntry], None]) -> None:
        self.centre = centre
        self._write = write
        self._number = 0
        self._track = TrackState()
        self._repeats = WHOLE_STATE_EVERY

    @property
    def deadline_s(self) -> float:
        return self.centre.deadline_s

    def receive(self, message: Message, now_s: float) -> Sequence[Message]:
        entry = self._entry(now_s)
        if (
            type(message) is TrackState
            and message == self._track
            and self._repeats < WHOLE_STATE_EVERY
        ):
            self._repeats += 1
            entry.track_again = True
        else:
            getattr(entry, INPUTS[type(message)]).CopyFrom(message)
            if isinstance(message, TrackState):
                self._track, self._repeats = message, 0
        out = self.centre.receive(message, now_s)
        if out and isinstance(answer := out[-1], Answer):
            entry.answer.CopyFrom(answer)
        self._write(entry)
        return out

    def wake(self, now_s: float) -> Sequence[Message]:
        self._write(self._entry(now_s))
        return self.centre.wake(now_s)

    def _entry(self, now_s: float) -> JournalEntry:
        centre = self.centre
        entry = JournalEntry(
            epoch=centre.epoch, time_s=now_s, number=self._number, area=centre.area
        )
        if not self._number:
            entry.edition = EDITION
        self._number += 1
        return entry
