"""The parts that a network is made of."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from robb.railway.profile import Profile
from robb.railway.track.gauge import Gauges
from robb.railway.track.geometry import Coordinate

TOLERANCE_M = 0.01
"""Two places on a track that are nearer than this are the same place."""


@dataclass(frozen=True, slots=True)
class Track:
    """Plain rail between two ends. Offsets, gradients and "forward" run from start to end."""

    id: str
    length_m: float
    coordinates: tuple[Coordinate, ...]
    speeds_mps: Profile
    gradients_permille: Profile = field(default_factory=lambda: Profile.constant(0.0))
    no_stopping: tuple[tuple[float, float], ...] = ()
    one_way: bool = False
    reverse_speeds_mps: Profile | None = None
    """For trains from end to start, where they differ. Offsets still run from the start."""
    preferred_forward: bool | None = None
    """The usual direction of travel, if it has one. Only the search for a route heeds it."""
    gauges_mm: Gauges = ()

    def speeds_towards(self, forward: bool) -> Profile:
        return self.speeds_mps if forward else self.reverse_speeds_mps or self.speeds_mps


class End(NamedTuple):
    track: str
    far: bool
    """False for the track's start, true for its end."""

    def __str__(self) -> str:
        return f"{self.track}.{'end' if self.far else 'start'}"

    @property
    def opposite(self) -> End:
        return End(self.track, not self.far)


class Link(NamedTuple):
    """Trains can pass between two track ends; if one-way, only from `a` to `b`."""

    a: End
    b: End
    one_way: bool = False


class Points(NamedTuple):
    """A track end with a choice of links. A slip is several of these in one section."""

    id: str
    toe: End
    branches: tuple[End, ...]
    clearances_m: tuple[float, ...]
    """How far along each branch its clearance point is. Short of it, a vehicle fouls the others."""


class Span(NamedTuple):
    track: str
    from_m: float
    to_m: float


class Section(NamedTuple):
    """The track that one track circuit or axle counter watches."""

    id: str
    spans: tuple[Span, ...]


class SignalKind(StrEnum):
    AUTOMATIC = "automatic"
    """Worked by occupancy alone. At stop, it may be passed at sight after a wait."""
    CONTROLLED = "controlled"
    """An entry or station signal. It needs a locked route."""
    BORDER = "border"
    """The way out of the area."""


class Signal(NamedTuple):
    id: str
    track: str
    at_m: float
    forward: bool
    kind: SignalKind

    @property
    def outside_section(self) -> str:
        """The section outside the area: before an entry signal, or beyond a border signal."""
        return f"{self.id}:outside"
