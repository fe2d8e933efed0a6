"""The messages on the cab display, and the driver's acknowledgements."""

from __future__ import annotations

import math
from dataclasses import dataclass

from robb.railway.track.levels import ACKNOWLEDGE_S
from robb.v1.cab_pb2 import CabDisplay

SHOWN_S = 30.0
"""For how long a message stays, unless it is to be acknowledged or says otherwise."""
MAX_MESSAGES = 20


@dataclass(slots=True)
class _Message:
    id: int
    text: str
    to_acknowledge: bool
    until_s: float
    brake_s: float = math.inf


class Cab:
    """It holds one message on each subject."""

    def __init__(self) -> None:
        self._messages: dict[str, _Message] = {}
        self._count = 0
        self.sounds = 0

    def show(self, subject: str, text: str, until_s: float = math.inf) -> None:
        self._add(subject, text, False, until_s)

    def ask(self, subject: str, text: str, changed_s: float = math.inf) -> None:
        """The time to acknowledge runs from `changed_s`."""
        message = self._add(subject, text, True, math.inf)
        message.brake_s = min(message.brake_s, changed_s + ACKNOWLEDGE_S)

    def _add(self, subject: str, text: str, to_acknowledge: bool, until_s: float) -> _Message:
        message = self._messages.get(subject)
        if message and (message.text, message.to_acknowledge) == (text, to_acknowledge):
            message.until_s = until_s
            return message
        self._count += 1
        self.sounds += 1
        self._messages.pop(subject, None)
        if len(self._messages) >= MAX_MESSAGES:
            del self._messages[next(s for s, m in self._messages.items() if m.brake_s == math.inf)]
        brake_s = message.brake_s if message else math.inf
        message = _Message(self._count, text, to_acknowledge, until_s, brake_s)
        self._messages[subject] = message
        return message

    def rename(self, subject: str, to: str) -> None:
        """Unless there is a message on that subject already, whose time may be running."""
        if subject in self._messages:
            self._messages.setdefault(to, self._messages.pop(subject))

    def shows(self, subject: str) -> bool:
        return subject in self._messages

    def withdraw(self, subject: str) -> None:
        self._messages.pop(subject, None)

    def acknowledge(self, number: int) -> str | None:
        """The subject of that message, if it was waiting. Number 0 is the oldest that is."""
        for subject, message in self._messages.items():
            if message.to_acknowledge and number in (0, message.id):
                del self._messages[subject]
                return subject
        return None

    def is_overdue(self, now_s: float) -> bool:
        return any(now_s >= message.brake_s for message in self._messages.values())

    def fill(self, display: CabDisplay, now_s: float) -> None:
        display.sounds = self.sounds
        for subject, message in list(self._messages.items()):
            if now_s >= message.until_s:
                del self._messages[subject]
            else:
                display.messages.add(
                    id=message.id, text=message.text, to_acknowledge=message.to_acknowledge
                )
