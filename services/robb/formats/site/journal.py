"""The journal file: a marker, a header, then entries, each after its length in four bytes."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TypeVar

from google.protobuf.message import DecodeError, Message

from robb.errors import InputError
from robb.formats.document import Document
from robb.formats.files import writing
from robb.formats.networks.network_file import read_network_file
from robb.formats.networks.network_writer import network_text
from robb.formats.text import MAX_FILE_BYTES
from robb.railway.rules import Rules
from robb.railway.track.network import Network
from robb.v1.centre_pb2 import JournalEntry, JournalHeader

FORMAT = 1
EDITION = 2
"""Of the rules. Raise it whenever the centre would answer the same journal differently."""
MARKER = b"ROBB journal\n"
M = TypeVar("M", bound=Message)


def header_for(network: Network, rules: Rules) -> JournalHeader:
    return JournalHeader(
        format=FORMAT,
        edition=EDITION,
        network=network_text(network),
        rules=dataclasses.asdict(rules),
        speed=1,
    )


def edition_of(first: JournalHeader | JournalEntry) -> int:
    """Of a journal by its header, or of an epoch by its first entry."""
    if first.edition > EDITION:
        raise InputError(
            f"a later release wrote it, under edition {first.edition} of the rules; "
            f"this one has edition {EDITION}"
        )
    return first.edition or 1


def rules_in(edition: int, rules: Rules) -> Rules:
    """The first edition trusted the bound of a fix."""
    return dataclasses.replace(rules, max_drift_mps=0.0) if edition == 1 else rules


def read_header(header: JournalHeader) -> tuple[Network, Rules]:
    if header.format != FORMAT:
        raise InputError(f"this release reads journal format {FORMAT}, not {header.format}")
    edition = edition_of(header)
    try:
        rules = rules_in(edition, Rules(**header.rules))
    except (TypeError, ValueError) as error:
        raise InputError(f"its rules cannot be used: {error}") from None
    return read_network_file(Document(Path("its network"), header.network)), rules


@contextmanager
def journal_file(file: Path) -> Iterator[Callable[[Message], None]]:
    """Gives a function that writes a message: first the header, then the entries."""
    with writing(file):
        stream = file.open("wb")
        stream.write(MARKER)

    def write(message: Message) -> None:
        data = message.SerializeToString()
        with writing(file):
            stream.write(len(data).to_bytes(4) + data)

    try:
        yield write
    finally:
        with writing(file):
            stream.close()


@contextmanager
def open_journal(file: Path) -> Iterator[tuple[JournalHeader, Iterator[JournalEntry]]]:
    """A file that was cut short gives the entries before the cut. Errors do not name the file."""
    try:
        stream = file.open("rb")
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    with stream:
        header = _read(stream, JournalHeader) if stream.read(len(MARKER)) == MARKER else None
        if header is None:
            raise InputError("is not a ROBB journal")
        yield header, iter(lambda: _read(stream, JournalEntry), None)


def _read(stream: BinaryIO, kind: type[M]) -> M | None:
    start = stream.tell()
    prefix = stream.read(4)
    size = int.from_bytes(prefix)
    try:
        if size > MAX_FILE_BYTES:
            raise DecodeError
        data = stream.read(size)
        return kind.FromString(data) if len(prefix) == 4 and len(data) == size else None
    except DecodeError:
        raise InputError(f"byte {start}: the entry is damaged") from None
