"""What a capacity study is given: a line, its traffic, and the values of the method."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from enum import StrEnum
from pathlib import Path
from typing import Literal, NamedTuple

from robb.railway.rules import Rules
from robb.railway.scenario import FieldSettings
from robb.railway.trains.curves import NationalValues
from robb.railway.trains.stock import Stock
from robb.studies.capacity.corridor import Corridor

LONGEST_PEAK_S = 4 * 3600


class LineType(StrEnum):
    SUBURBAN = "suburban"
    HIGH_SPEED = "high-speed"
    MIXED = "mixed"

    def limit(self, period_s: float) -> float:
        """The highest occupancy that UIC 406 recommends, at the peak or over the day."""
        peak, daily = (0.85, 0.70) if self is LineType.SUBURBAN else (0.75, 0.60)
        return peak if period_s <= LONGEST_PEAK_S else daily


def _check_numbers(settings: Signalling | Optimiser | Delays) -> None:
    for name in (f.name for f in fields(settings)):
        value = getattr(settings, name)
        if isinstance(value, int | float) and not 0 <= value <= 100_000:
            raise ValueError(f"{name} must be a number from 0 to 100000")


@dataclass(frozen=True, slots=True)
class Signalling:
    route_setting_s: float = 6.0
    points_s: float = 6.0
    """More route setting, for a block with points in it."""
    release_s: float = 3.0
    reaction_s: float = 12.0
    distant_m: float = 1000.0
    distant_blocks: int = 0
    """Above 0, the main signal this many blocks back serves as the distant."""
    infill_balise_m: float = 400.0
    infill_loop_m: float = 1000.0
    release_kmh: float = 40.0
    approach_from: Literal["indication", "permitted"] = "indication"

    def __post_init__(self) -> None:
        _check_numbers(self)
        if self.release_kmh < 5 or self.distant_m > 10_000:
            raise ValueError("release_kmh must be at least 5, and distant_m at most 10000")


@dataclass(frozen=True, slots=True)
class Optimiser:
    shortest_block_m: float = 200.0
    tolerance_s: float = 10.0
    """How much of each headway may be given away to save blocks."""
    most_blocks: int | None = None

    def __post_init__(self) -> None:
        _check_numbers(self)
        if self.shortest_block_m < 25:
            raise ValueError("shortest_block_m must be at least 25")


@dataclass(frozen=True, slots=True)
class Delays:
    """How late a leading train is."""

    late_share: float = 0.3
    mean_s: float = 180.0
    """Of the late trains, whose delays are exponential."""
    observed_s: tuple[float, ...] = ()
    """Delays to draw from instead, with those of the punctual trains among them."""

    def __post_init__(self) -> None:
        _check_numbers(self)
        if self.late_share > 1 or not all(map(math.isfinite, self.observed_s)):
            raise ValueError("late_share is at most 1, and observed_s holds numbers")


class Call(NamedTuple):
    station: str
    dwell_s: float


@dataclass(frozen=True, slots=True)
class Service:
    """Trains of one class that run the same way, with the same stops."""

    id: str
    stock: Stock = field(repr=False)
    calls: tuple[Call, ...]
    origin: str
    destination: str
    reverse: bool = False
    trains: float = 0.0
    """In the period."""


class Booking(NamedTuple):
    """One train of a timetable."""

    train: str
    service: int
    """An index into the study's services."""
    times_s: Mapping[str, float]
    """When it leaves or passes its origin, and any later station."""
    arrivals_s: Mapping[str, float]
    """When it reaches those later stations, where the timetable says."""


@dataclass(frozen=True, slots=True)
class Study:
    title: str
    forward: Corridor
    reverse: Corridor | None
    """Only on single track."""
    services: tuple[Service, ...]
    period_s: float = 86_400.0
    timetable: tuple[Booking, ...] = ()
    line_type: LineType = LineType.MIXED
    occupancy_limit: float | None = None
    signalling: Signalling = field(default_factory=Signalling)
    optimiser: Optimiser = field(default_factory=Optimiser)
    delays: Delays = field(default_factory=Delays)
    rules: Rules = field(default_factory=Rules)
    national: NationalValues = field(default_factory=NationalValues)
    equipment: FieldSettings = field(default_factory=FieldSettings)
    warnings: tuple[str, ...] = ()
    files: tuple[Path, ...] = ()
    left_out: tuple[str, ...] = ()
    """What of the timetable is not used, and why."""

    def corridor(self, reverse: bool) -> Corridor:
        return self.reverse if reverse and self.reverse else self.forward

    @property
    def limit(self) -> float:
        return self.occupancy_limit or self.line_type.limit(self.period_s)

    @property
    def radio_s(self) -> float:
        """From a change on the track to the follower's supervision of it, as in docs/rules.md."""
        return 1.5 * self.rules.report_period_s + 2 * self.equipment.radio_delay_s

    def margin_m(self, follower: Stock) -> float:
        """What moving block keeps free beyond the braking distance: protection and both bounds."""
        rules = self.rules
        bound_m = rules.map_error_m + rules.sigmas * self.equipment.gnss_sigma_m
        return rules.protection_m(follower.type_max_speed_mps) + 2 * bound_m
