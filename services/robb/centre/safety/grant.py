"""Rule 8: granted track stays granted, until the train says that it has given it up."""

from __future__ import annotations

import math
from typing import NamedTuple

from robb.railway.profile import Profile
from robb.v1.radio_pb2 import HeldAuthority, Limit, MovementAuthority, PositionReport


class Ending(NamedTuple):
    """Where an authority ends, and why."""

    eoa_m: float
    limit: Limit.ValueType
    limited_by: str = ""
    target_speed_mps: float = 0.0
    permissive: bool = False


class Offer(NamedTuple):
    """An authority that has been sent, and what it was made from."""

    authority: MovementAuthority
    ending: Ending
    speeds: Profile


class Grant:
    """What one centre has granted to one train. Until the train reports, that may be anything."""

    def __init__(self, now_s: float) -> None:
        self.held = HeldAuthority()
        self.last: Offer | None = None
        self._in_flight_m = math.inf
        self._sent_s = now_s

    @property
    def to_m(self) -> float:
        """The furthest EoA that the train holds, or may yet receive."""
        return max(self._in_flight_m, self.held.eoa_m if self.held.sequence else -math.inf)

    @property
    def authority(self) -> MovementAuthority | None:
        """The last that was sent."""
        return self.last.authority if self.last else None

    @property
    def sequence(self) -> int:
        return self.last.authority.sequence if self.last else 0

    def offer(self, offer: Offer, now_s: float) -> None:
        self.last, self._sent_s = offer, now_s
        self._in_flight_m = max(self._in_flight_m, offer.ending.eoa_m)

    def acknowledge(self, report: PositionReport) -> None:
        """A train takes no answer older than the one that it echoes."""
        self.held = report.held
        if report.echo.stamp_s >= self._sent_s or self._in_flight_m == math.inf:
            self._in_flight_m = -math.inf

    def hear_from_neighbour(self, granted_m: float) -> None:
        """For a guest, whose authorities are its own centre's."""
        self._in_flight_m = granted_m
