"""What a map or an exchange file says of a railway, before the gaps are filled."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal, NamedTuple

from robb.railway.layout.warnings import Warnings
from robb.railway.profile import Profile
from robb.railway.track import geometry
from robb.railway.track.elements import TOLERANCE_M, End, Track
from robb.railway.track.gauge import Gauges
from robb.railway.track.topology import Topology
from robb.railway.units import KMH

DEFAULT_BLOCK_M = 1500.0
DEFAULT_SPEED_KMH = 80.0
SHORTEST_TRACK_M = 0.1
LONGEST_TRACK_M = 5_000_000.0
SLOWEST_KMH, FASTEST_KMH = 5.0, 600.0
STEEPEST_PERMILLE = 100.0
TURNOUT_M = 50.0
"""How far into a branch the speed over its points holds."""
OVERHANG_M = 1.0
"""How far past the end of its track a rounded position may lie."""
LONGEST_NAME = 76
"""It leaves room in an id for what tells two of a name apart."""

Assumption = Literal["speed", "gradient", "coordinates", "length"]


class MappedSignal(NamedTuple):
    id: str
    track: str
    at_m: float
    forward: bool
    block: bool = False
    """The source calls it a block signal, so it may be automatic."""


class Detector(NamedTuple):
    """An axle counter or an insulated joint."""

    track: str
    at_m: float


class Extent(NamedTuple):
    """A value that holds over a part of a track."""

    from_m: float
    to_m: float
    value: float


@dataclass(slots=True)
class Provenance:
    """Whose data a network is, and which parts of it are not from that data."""

    credit: str = ""
    assumed: dict[str, list[Assumption]] = field(default_factory=dict)
    """By track."""
    assumed_points: set[str] = field(default_factory=set)
    generated_signals: set[str] = field(default_factory=set)
    generated_sections: set[str] = field(default_factory=set)
    """Those with a border where the source has no detector."""
    left_out: dict[str, list[str]] = field(default_factory=dict)
    """The ids of what the source holds and ROBB has no use for, by kind."""

    def leave_out(self, kind: str, name: str) -> None:
        self.left_out.setdefault(kind, []).append(name)


@dataclass(slots=True)
class Survey:
    topology: Topology
    signals: list[MappedSignal] = field(default_factory=list)
    detectors: list[Detector] = field(default_factory=list)
    provenance: Provenance = field(default_factory=Provenance)
    warnings: Warnings = field(default_factory=Warnings)
    crossings: dict[End, str] = field(default_factory=dict)
    """Names for the junctions that have no points, by an end that meets there."""


@dataclass(slots=True)
class TrackDraft:
    """A track as far as the source describes it. Where extents overlap, the worse holds."""

    id: str
    length_m: float
    coordinates: tuple[geometry.Coordinate, ...] = ()
    one_way: bool = False
    preferred_forward: bool | None = None
    forward_kmh: list[Extent] = field(default_factory=list)
    reverse_kmh: list[Extent] = field(default_factory=list)
    caps_kmh: list[Extent] = field(default_factory=list)
    """These lower the speed, and never stand in for it."""
    gradients_permille: list[Extent] = field(default_factory=list)
    gauges_mm: Gauges = ()
    assumed: set[Assumption] = field(default_factory=set)
    """What the reader has guessed. `finish` finds what is missing."""

    def limit_turnout(self, far: bool, kmh: float) -> None:
        from_m = self.length_m - TURNOUT_M if far else 0.0
        self.caps_kmh.append(Extent(from_m, from_m + TURNOUT_M, kmh))

    def finish(self, row: int, default_kmh: float, provenance: Provenance) -> Track:
        """Where a direction has no speed, it gets the default or, if lower, the other's."""
        assumed = set(self.assumed)
        if not self.coordinates:
            assumed.add("coordinates")
        lists = self.forward_kmh, self.reverse_kmh, self.caps_kmh, self.gradients_permille
        edges = {round(at_m, 2) for extents in lists for e in extents for at_m in e[:2]}
        inner = sorted(at_m for at_m in edges if TOLERANCE_M < at_m < self.length_m - TOLERANCE_M)
        forward, reverse, gradients = [], [], []
        for from_m, to_m in pairwise([0.0, *inner, self.length_m]):
            up, down, caps, slopes = (_values_at(e, (from_m + to_m) / 2) for e in lists)
            forward.append((from_m, min((up or [default_kmh, *down]) + caps) * KMH))
            reverse.append((from_m, min((down or [default_kmh, *up]) + caps) * KMH))
            gradients.append((from_m, max(slopes, key=abs, default=0.0)))
            if not (up and (down or self.one_way)):
                assumed.add("speed")
            if not slopes:
                assumed.add("gradient")
        if assumed:
            provenance.assumed[self.id] = sorted(assumed)
        return Track(
            self.id,
            self.length_m,
            self.coordinates or geometry.schematic_line(row, self.length_m),
            Profile.of(forward),
            Profile.of(gradients),
            one_way=self.one_way,
            reverse_speeds_mps=None if self.one_way or reverse == forward else Profile.of(reverse),
            preferred_forward=self.preferred_forward,
            gauges_mm=self.gauges_mm,
        )


def _values_at(extents: Iterable[Extent], at_m: float) -> list[float]:
    return [value for from_m, to_m, value in extents if from_m <= at_m <= to_m]


def unique_names(candidates: Sequence[tuple[str, str]]) -> list[str]:
    """From each thing's name and its id in the source. A name that is shared gets the id too."""
    names = [" ".join(name.split())[:30] if name.isprintable() else "" for name, _ in candidates]
    uses = Counter([*names, *(key for name, key in candidates if name != key)])
    given: Counter[str] = Counter()
    found = []
    for name, (_, key) in zip(names, candidates, strict=True):
        chosen = key if not name else name if uses[name] == 1 else f"{name}@{key}"
        chosen = chosen if len(chosen) <= LONGEST_NAME else key[-LONGEST_NAME:]
        given[chosen] += 1
        found.append(chosen if given[chosen] == 1 else f"{chosen}#{given[chosen]}")
    return found


def named_signals(signals: Sequence[tuple[str, MappedSignal]]) -> list[MappedSignal]:
    """Each comes with its name on the railway, and has its id in the source."""
    names = unique_names([(name, signal.id) for name, signal in signals])
    return [signal._replace(id=name) for name, (_, signal) in zip(names, signals, strict=True)]
