"""The five levels, how a train picks one, and which changes the driver acknowledges."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields
from typing import TypeAlias

from robb.v1 import etcs_pb2 as pb

Level: TypeAlias = "pb.Level.ValueType"
L0, NTC, L1, L2, L3 = pb.LEVEL_0, pb.LEVEL_NTC, pb.LEVEL_1, pb.LEVEL_2, pb.LEVEL_3

NAMES = {L0: "0", NTC: "NTC", L1: "1", L2: "2", L3: "3"}
ALL = tuple(NAMES)
BY_RADIO = frozenset({L2, L3})
UNSUPERVISED = frozenset({L0, NTC})
"""ETCS gives no authority in these."""

SYSTEM_VERSION = 3
"""The X of M_VERSION in Subset-026 4.0.0."""
ACKNOWLEDGE_S = 5.0
"""From a change that needs acknowledgement to the service brake."""

_YES, _NO, _OPTION = "yes", "no", "option"
# fmt: off
ACKNOWLEDGED: dict[Level, dict[Level, str]] = {
    # from  to
    L0:  {           NTC: _YES, L1: _OPTION, L2: _NO,  L3: _NO},
    NTC: {L0: _YES,             L1: _YES,    L2: _YES, L3: _YES},
    L1:  {L0: _YES,  NTC: _YES,              L2: _NO,  L3: _NO},
    L2:  {L0: _YES,  NTC: _YES, L1: _NO,               L3: _NO},
    L3:  {L0: _YES,  NTC: _YES, L1: _NO,     L2: _NO},
}
# fmt: on


@dataclass(frozen=True, slots=True)
class Country:
    """The national values of one NID_C. The defaults are those of Subset-026 A.3.2."""

    shunting_kmh: float = 30
    staff_responsible_kmh: float = 40
    on_sight_kmh: float = 30
    limited_supervision_kmh: float = 100
    unfitted_kmh: float = 100
    release_kmh: float = 40
    override_kmh: float = 30
    override_below_kmh: float = 0
    """The highest speed at which the driver may select override."""
    override_m: float = 200
    override_s: float = 60
    acknowledge_level_1: bool = False
    """The option in `ACKNOWLEDGED`."""

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self)):
            low = 0 if name in ("override_below_kmh", "acknowledge_level_1") else 5
            high = 600 if name.endswith("_kmh") else 10_000
            if not low <= getattr(self, name) <= high:
                raise ValueError(f"{name} must be from {low} to {high}")


def choose(table: Sequence[Level], fitted: Collection[Level]) -> Level:
    """The first level in the table that the train is fitted for. Every train can run in level 0.

    If there is none, a national system's line counts as level 0, and any other is entered in its
    last level all the same (Subset-026 5.10.2.7).
    """
    last_resort = L0 if NTC in table else table[-1]
    return next((level for level in table if level in fitted or level == L0), last_resort)


def needs_acknowledgement(old: Level, new: Level, country: Country) -> bool:
    rule = ACKNOWLEDGED[old].get(new)
    return rule == _YES or (rule == _OPTION and country.acknowledge_level_1)


def table_name(table: Sequence[Level]) -> str:
    return ", ".join(NAMES[level] for level in table)
