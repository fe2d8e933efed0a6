"""What a capacity study has found, and the questions that can be put to it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from robb.errors import InputError
from robb.formats.document import suggestion
from robb.studies.capacity.blocking import Blocking
from robb.studies.capacity.compression import Compression, Order
from robb.studies.capacity.configurations import CONFIGURATIONS, REFERENCE
from robb.studies.capacity.corridor import Zone
from robb.studies.capacity.headway import Headways
from robb.studies.capacity.infill import Infill
from robb.studies.capacity.runs import ServiceRun
from robb.studies.capacity.study import Study


class Outcome(NamedTuple):
    """One configuration, with the trains in one order."""

    stretches: Sequence[Compression]
    critical: Compression
    """The stretch that limits the line."""
    occupancy: float
    infill_s: float
    capacity_trains: float
    """In the period, in this mix, at the recommended occupancy."""


class PairHeadway(NamedTuple):
    leader: str
    follower: str
    stretch: str
    headway_s: float
    critical_block_m: Zone


@dataclass(frozen=True, slots=True, repr=False)
class Results:
    study: Study
    runs: Sequence[ServiceRun]
    headways: Mapping[str, Sequence[Headways]]
    """By configuration and stretch."""
    outcomes: Mapping[Order, Mapping[str, Outcome]]
    infill: Mapping[Order, Infill]
    tolerance_s: float
    """What the optimiser kept to."""
    warnings: Sequence[str]
    impossible_times: Sequence[str]
    """Every booked time that cannot be kept. The first few are among the warnings."""

    @property
    def order(self) -> Order:
        """That of the timetable, or else random."""
        return next(iter(self.outcomes))

    @property
    def capacity_percent(self) -> dict[str, float]:
        return self.percent(self.order)

    def percent(self, order: str) -> dict[str, float]:
        outcomes = self.outcomes[Order(order)]
        reference = outcomes[REFERENCE].capacity_trains
        return {key: outcome.capacity_trains / reference * 100 for key, outcome in outcomes.items()}

    def pairs(self, configuration: str) -> list[PairHeadway]:
        """Every pair of services, on every stretch that both run over."""
        return [
            PairHeadway(
                leader.service.id,
                follower.service.id,
                stretch.name,
                float(stretch.seconds[i, j]),
                stretch.critical_block(i, j),
            )
            for stretch in self._stretches(configuration)
            for i, leader in enumerate(stretch.runs)
            for j, follower in enumerate(stretch.runs)
        ]

    def longest_headways(self, configuration: str) -> dict[tuple[str, str], PairHeadway]:
        """By leader and follower: the headway on the stretch where it is longest."""
        longest: dict[tuple[str, str], PairHeadway] = {}
        for pair in self.pairs(configuration):
            if pair.headway_s > longest.setdefault(pair[:2], pair).headway_s + 1e-6:
                longest[pair[:2]] = pair
        return longest

    def blocks_m(self, configuration: str, reverse: bool = False) -> list[Zone]:
        """The discrete blocks of one direction, in distances of the forward one."""
        blocks = set()
        for blocking in self.blockings(configuration, reverse):
            for part in (blocking.to_m > blocking.from_m).nonzero()[0].tolist():
                from_m, to_m = sorted(map(blocking.runs[0].forward_m, blocking.block_of(part)))
                blocks.add((from_m, to_m))
        return sorted(blocks)

    def blockings(self, configuration: str, reverse: bool = False) -> list[Blocking]:
        return [
            blocking
            for stretch in self._stretches(configuration)
            for blocking in stretch.blockings
            if blocking.runs[0].service.reverse == reverse
        ]

    def _stretches(self, configuration: str) -> Sequence[Headways]:
        check_configuration(configuration)
        return self.headways[configuration]


def check_configuration(key: str) -> None:
    if key not in CONFIGURATIONS:
        raise InputError(f"there is no configuration {key}" + suggestion(key, CONFIGURATIONS))
