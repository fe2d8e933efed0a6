"""A receiver's own output: NMEA and UBX in any mix, with anything else in between."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod

from robb.formats.gnss import nmea, ubx
from robb.formats.gnss.epochs import Cycle, Epochs
from robb.railway.fix import Fix

_MESSAGE = re.compile(nmea.SENTENCE.pattern + b"|" + ubx.FRAME.pattern, re.DOTALL)


class StreamDecoder(ABC):
    """Turns bytes, cut anywhere, into one fix an epoch. Nothing that it is fed makes it raise."""

    def __init__(self, *, live: bool = False) -> None:
        """A `live` one gives an epoch out when it is complete, and not when the next begins."""
        self._epochs = Epochs()
        self._cycle = Cycle(self._epochs) if live else None
        self._tail = b""
        self.corrupt = 0
        """Messages skipped so far."""

    def feed(self, data: bytes) -> list[Fix]:
        self._tail = self._read(self._tail + data)
        return self._epochs.take()

    def finish(self) -> list[Fix]:
        """The last epoch of a stream that has ended."""
        self._read(self._tail + b"\n")
        self._epochs.close()
        return self._epochs.take()

    @abstractmethod
    def _read(self, data: bytes) -> bytes:
        """Reads the whole messages, and returns what may be the start of another."""

    def _heard(self, kind: object) -> None:
        if self._cycle:
            self._cycle.heard(kind)


class ReceiverDecoder(StreamDecoder):
    def _read(self, data: bytes) -> bytes:
        epochs, start = self._epochs, 0
        while match := _MESSAGE.search(data, start):
            body = match[1]
            if nmea.read(body, match[2], epochs) if body else ubx.read(match[0], epochs):
                self._heard(body[2:5] if body else "NAV-PVT")
                start = match.end()
            else:
                # It may be a cut message, with whole ones in what was taken for its end.
                self.corrupt += 1
                start = match.start() + 1
        return data[max(start, len(data) - nmea.MAX_SENTENCE_BYTES) :]
