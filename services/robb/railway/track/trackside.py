"""A network's levels and balise groups."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from robb.railway.track.levels import BY_RADIO, L0, L1, L2, L3, Country, Level, table_name


class Medium(StrEnum):
    BALISE = "balise"
    LOOP = "loop"
    RADIO = "radio"


class Zone(NamedTuple):
    """What holds on a piece of track."""

    levels: tuple[Level, ...] = (L3, L2, L0)
    """The highest priority first."""
    country: int = 0
    limited: bool = False
    """Level 1 is run in limited supervision."""
    infill_m: float = 0.0
    """For the planner: how far before each level 1 signal its infill begins."""
    infill_by: Medium = Medium.BALISE

    @property
    def has_radio(self) -> bool:
        return not BY_RADIO.isdisjoint(self.levels)

    @property
    def name(self) -> str:
        return table_name(self.levels) + (" (LS)" if self.limited and L1 in self.levels else "")


MOVING_BLOCK = Zone()
"""Of all track that is in no other."""


class Role(StrEnum):
    NR = "NR"
    """Registers with the radio network."""
    SE = "SE"
    """Establishes a session."""
    ST = "ST"
    """Terminates it."""
    TAF = "TAF"
    """Says that the track is free up to the border."""
    LTA = "LTA"
    """Announces a transition."""
    LTC = "LTC"
    """Cancels it."""
    LTO = "LTO"
    """Orders it."""
    MA = "MA"
    """Gives the level 1 authority of the signal at which it lies."""
    INFILL = "INFILL"
    """Gives that of the signal ahead."""
    REF = "REF"
    """Only says where the train is, as every real group does."""


TRANSITION_ROLES = frozenset({Role.LTA, Role.LTC, Role.LTO})
SIGNAL_ROLES = frozenset({Role.MA, Role.INFILL, Role.TAF})


@dataclass(frozen=True, slots=True)
class Group:
    """It speaks to trains that pass it in one direction."""

    id: str
    track: str
    at_m: float
    forward: bool
    roles: tuple[Role, ...]
    balises: int = 2
    duplicated: bool = False
    """Balises 1 and 2 say the same, and so do 3 and 4, and so on."""
    virtual: bool = False
    signal: str = ""
    """The one that feeds its encoder."""
    towards: str = ""
    """Its LTA and text are given only while the points lead here and its signal is clear."""
    medium: Medium = Medium.BALISE
    levels: tuple[Level, ...] = ()
    border_m: float = 0.0
    acknowledge_m: float = 0.0
    country: int | None = None
    text: str = ""
    acknowledge_text: bool = False
    reversing_m: float = 0.0

    @property
    def switchable(self) -> bool:
        return bool(self.signal or self.towards)

    @property
    def kind(self) -> str:
        return "virtual" if self.virtual else "switchable" if self.switchable else "fixed"

    def is_complete(self, read: frozenset[int]) -> bool:
        """Whether the balises with these numbers hold the whole of its message."""
        step = 2 if self.duplicated else 1
        return all(
            not read.isdisjoint(range(n, n + step)) for n in range(1, self.balises + 1, step)
        )


class Extent(NamedTuple):
    from_m: float
    to_m: float
    zone: Zone


@dataclass(frozen=True, slots=True, eq=False)
class Trackside:
    """False if the network is moving block throughout, with no balises."""

    zones: Mapping[str, tuple[Extent, ...]] = field(default_factory=dict)
    """By track, in order."""
    countries: Mapping[int, Country] = field(default_factory=dict)
    groups: tuple[Group, ...] = ()
    planned: bool = False
    """The groups were placed by the planner, as the file had none."""

    def __bool__(self) -> bool:
        return bool(self.zones or self.groups)

    def zone_at(self, track: str, at_m: float) -> Zone:
        extents = self.zones.get(track, ())
        return next((zone for from_m, to_m, zone in extents if from_m <= at_m < to_m), MOVING_BLOCK)

    def country(self, number: int) -> Country:
        return self.countries.get(number) or Country()
