"""The interlocking's state on disk."""

from __future__ import annotations

from pathlib import Path

from google.protobuf.message import DecodeError

from robb.errors import InputError
from robb.formats.files import replace_file
from robb.formats.networks.network_writer import fingerprint
from robb.formats.text import read_bytes
from robb.railway.track.network import Network
from robb.v1.interlocking_pb2 import InterlockingRecord

FORMAT = 1


class StateFile:
    def __init__(self, file: Path, network: Network) -> None:
        self._file = file
        self._fingerprint = fingerprint(network)
        self._written = InterlockingRecord()

    def read(self) -> InterlockingRecord | None:
        file = self._file
        if not file.exists():
            return None
        try:
            record = InterlockingRecord.FromString(read_bytes(file))
        except DecodeError:
            record = InterlockingRecord()
        if not record.format:
            raise InputError(f"{file}: is not an interlocking's state file")
        if record.format != FORMAT:
            raise InputError(f"{file}: this release reads format {FORMAT}, not {record.format}")
        if record.fingerprint == self._fingerprint:
            return record
        if record.movements:
            raise InputError(
                f"{file}: holds trains on another network; once the area is empty, remove the file"
            )
        return InterlockingRecord(
            epochs=record.epochs, directives=record.directives, holding=record.holding
        )

    def write(self, record: InterlockingRecord) -> None:
        record.format, record.fingerprint = FORMAT, self._fingerprint
        if record != self._written:
            replace_file(self._file, record.SerializeToString())
            self._written = record
