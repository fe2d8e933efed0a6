"""What the user has chosen for the reading of a map or an exchange file."""

from __future__ import annotations

from typing import NamedTuple

from robb.railway.layout.warnings import Warnings


class Choices(NamedTuple):
    speed_kmh: float
    """For track that has no speed."""
    trams: bool = False
    importing: bool = False
    """A new network file is being made, so no state file names its sections yet."""

    def unknown_directions(self, signal: object, cause: str, told: Warnings) -> tuple[bool, ...]:
        """The directions in which a signal counts, if the source does not say which it faces."""
        if self.importing:
            told.add(signal, f"the signal is kept for both directions: {cause}")
            return True, False
        told.add(signal, f"the signal is left out: {cause}; `robb network import` would keep it")
        return ()
