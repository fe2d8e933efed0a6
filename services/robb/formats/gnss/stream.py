"""A receiver's own output: NMEA and UBX in any mix, with anything else in between."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod

from robb.formats.gnss import nmea, ubx
from robb.formats.gnss.epochs import Cycle, Epochs
from robb.formats.gnss.notes import Notes
from robb.formats.gnss.ubx_parts import Parts
from robb.railway.fix import Fix

ALLOW = "--allow-no-checksum, or allow_no_checksum: true in a file, reads such sentences"

# A sentence ends in its checksum, or ends without one, or has half of one.
_ENDING = rb"(?:\*([0-9A-Fa-f]{2})|(\*?)(?=[\r\n$])|(?=\*..))"
_TIMING_STATUS = rb"\$(?P<status>PERC,GPsts,(?P<mode>\d),[^$*\r\n]{0,100})\*(?P<sum>[0-9A-Fa-f]{2})"
"""Of Ericsson's timing receivers. Their other sentences pass a stored position for a fix."""
_MESSAGE = re.compile(
    b"|".join((nmea.BODY + _ENDING, ubx.FRAME.pattern, _TIMING_STATUS)), re.DOTALL
)
_WITHOUT_POSITION = frozenset({b"GST", b"GBS", b"ZDA"})


class StreamDecoder(ABC):
    """Turns bytes, cut anywhere, into one fix an epoch. Nothing that it is fed makes it raise."""

    def __init__(self, *, live: bool = False) -> None:
        """A `live` one gives an epoch out when it is complete, and not when the next begins."""
        self._epochs = Epochs()
        self._cycle = Cycle(self._epochs) if live else None
        self._tail = b""
        self.corrupt = 0
        """Messages skipped so far."""
        self.unchecked = 0
        """Sentences skipped so far only because they had no checksum."""
        self.notes = Notes()

    def feed(self, data: bytes) -> list[Fix]:
        self._tail = self._read(self._tail + data)
        return self._epochs.take()

    def finish(self) -> list[Fix]:
        """The last epoch of a stream that has ended."""
        self._read(self._tail + b"\n")
        self._close()
        return self._epochs.take()

    def _close(self) -> None:
        self._epochs.close()

    @abstractmethod
    def _read(self, data: bytes) -> bytes:
        """Reads the whole messages, and returns what may be the start of another."""

    def _heard(self, kind: object) -> None:
        if self._cycle:
            self._cycle.heard(kind)


class ReceiverDecoder(StreamDecoder):
    def __init__(self, *, live: bool = False, allow_no_checksum: bool = False) -> None:
        super().__init__(live=live)
        self._allow_no_checksum = allow_no_checksum
        self._parts = Parts(self._epochs, self.notes, live=live)
        self._is_fixed_site = False
        self._offset = 0
        self._line = 1
        self._counted = 0
        """How far into the data at hand `_line` has been counted."""
        self._epoch = self._epochs.current
        self._epoch_place = ""
        """Of its first message that should hold a position."""

    def _read(self, data: bytes) -> bytes:
        start = self._counted = 0
        while match := _MESSAGE.search(data, start):
            read = self._sentence if match[1] else self._status if match["status"] else self._frame
            is_read = read(match)
            # A bad one may be a cut message, with whole ones in what was taken for its end.
            start = match.end() if is_read else match.start() + 1
        start = max(start, len(data) - nmea.MAX_SENTENCE_BYTES - 2)
        self._line += data.count(b"\n", self._counted, start)
        self._offset += start
        return data[start:]

    def _close(self) -> None:
        self._parts.finish()
        super()._close()
        self._note_last_epoch()

    def _sentence(self, match: re.Match[bytes]) -> bool:
        body, checksum = match[1], match[2]
        if checksum is None:
            body = body.rstrip(b' \t"')
            if not (match[3] is not None and nmea.looks_whole(body)):
                self.corrupt += 1
                return self._skip(match, "sentence", "skipped as cut or garbled")
            if not self._allow_no_checksum:
                self.unchecked += 1
                return self._skip(match, "sentence", f"skipped for want of a checksum ({ALLOW})")
            checksum = b"%02X" % nmea.checksum(body)
        if not nmea.read(body, checksum, self._epochs):
            self.corrupt += 1
            return self._skip(match, "sentence", "skipped for a wrong checksum")
        self._parts.heard_nmea()
        if nmea.is_timed(body):
            self._took(match, body[2:5])
        elif body[2:5] not in _WITHOUT_POSITION:
            self._skip(match, "sentence", "skipped for want of a time")
        return True

    def _status(self, match: re.Match[bytes]) -> bool:
        if nmea.checksum(match["status"]) != int(match["sum"], 16):
            self.corrupt += 1
            return self._skip(match, "sentence", "skipped for a wrong checksum")
        self._is_fixed_site = match["mode"] != b"0"
        if self._is_fixed_site:
            self._epochs.current.usable = False
            self.notes.tell(
                "$PERC,GPsts says that the receiver keeps time at a fixed site, "
                "so its positions are not usable"
            )
        return True

    def _frame(self, match: re.Match[bytes]) -> bool:
        frame = match[0]
        if not ubx.is_sound(frame):
            self.corrupt += 1
            return self._skip(match, "UBX message", "skipped for a wrong checksum")
        if frame[3] == ubx.PVT:
            self._parts.heard_pvt()
            ubx.read_pvt(frame, self._epochs)
            self._took(match, "NAV-PVT")
        else:
            self._parts.read(frame)
        return True

    def _took(self, match: re.Match[bytes], kind: object) -> None:
        if self._epochs.current is not self._epoch:
            self._note_last_epoch()
            self._epoch, self._epoch_place = self._epochs.current, ""
        if self._is_fixed_site:
            self._epoch.usable = False
        if not self._epoch_place and kind not in _WITHOUT_POSITION:
            self._epoch_place = self._place(match)
        self._heard(kind)

    def _note_last_epoch(self) -> None:
        if self._epoch_place and not self._epoch.closed:
            self.notes.count("epoch", "skipped for want of a position", self._epoch_place)

    def _skip(self, match: re.Match[bytes], noun: str, fate: str) -> bool:
        self.notes.count(noun, fate, self._place(match))
        return False

    def _place(self, match: re.Match[bytes]) -> str:
        if not match[0].startswith(b"$"):
            return f"byte {self._offset + match.start()}"
        self._line += match.string.count(b"\n", self._counted, match.start())
        self._counted = match.start()
        return f"line {self._line}"
