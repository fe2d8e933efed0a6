"""A scenario: a network, its trains, and what goes wrong."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

from robb.railway.rules import Rules
from robb.railway.track.network import Network
from robb.railway.trains.curves import NationalValues
from robb.railway.trains.stock import Train
from robb.v1.directive_pb2 import Command


class FaultKind(StrEnum):
    GNSS_LOSS = "gnss-loss"
    ONBOARD_FAILURE = "onboard-failure"
    RADIO_LOSS = "radio-loss"
    SUDDEN_STOP = "sudden-stop"
    TRAIN_PARTS = "train-parts"
    CENTRE_DOWN = "centre-down"
    SECTION_STUCK = "section-stuck"
    SECTION_DROPOUT = "section-dropout"
    INTEGRITY_LOSS = "integrity-loss"
    GNSS_DRIFT = "gnss-drift"
    CENTRE_CRASH = "centre-crash"
    INTERLOCKING_DOWN = "interlocking-down"
    FALLBACK_DOWN = "fallback-down"
    BROKER_DOWN = "broker-down"
    STORE_DOWN = "store-down"
    BALISE_MISSED = "balise-missed"
    STM_FAILURE = "stm-failure"
    NO_ACKNOWLEDGEMENT = "no-acknowledgement"
    FALSE_CLEAR = "false-clear"
    POINTS_STUCK = "points-stuck"
    POINTS_UNDETECTED = "points-undetected"


@dataclass(frozen=True, slots=True, eq=False)
class Fault:
    kind: FaultKind
    at_s: float
    until_s: float = math.inf
    subject: str = ""
    """The id of the train, section, points, signal, balise group or area."""
    rear_m: float = 0.0
    drift_mps: float = 0.0
    balise: int = 0
    """Its number in the group. 0 is all of them."""


class TimedCommand(NamedTuple):
    at_s: float
    command: Command


@dataclass(frozen=True, slots=True)
class FieldSettings:
    """How the simulated equipment behaves."""

    gnss_sigma_m: float = 1.5
    radio_delay_s: float = 0.1
    radio_jitter_s: float = 0.05
    radio_loss_share: float = 0.0
    radio_repeat_share: float = 0.0
    clock_drift_ppm: float = 0.0
    circuit_occupy_s: float = 1.0
    circuit_release_s: float = 2.5
    circuit_spread: float = 0.0
    """Each section's own delays are less than those two, by up to this share."""
    points_throw_s: float = 4.0
    signal_sighting_m: float = 400.0
    balise_miss_share: float = 0.0
    driver_reaction_s: float = 2.0

    def __post_init__(self) -> None:
        for name in self.__dataclass_fields__:
            if not 0 <= getattr(self, name) < math.inf:
                raise ValueError(f"{name} must be a number, 0 or more")
        shares = self.radio_loss_share, self.radio_repeat_share, self.balise_miss_share
        if max(*shares, self.circuit_spread) > 1:
            raise ValueError("a share is at most 1")
        if self.clock_drift_ppm > 10_000:
            raise ValueError("clock_drift_ppm must be at most 10000")
        if self.signal_sighting_m < 100:
            raise ValueError("signal_sighting_m must be at least 100")
        if self.circuit_release_s < self.circuit_occupy_s:
            raise ValueError("circuit_release_s must be at least circuit_occupy_s")


@dataclass(frozen=True, slots=True)
class Scenario:
    network: Network
    trains: tuple[Train, ...]
    duration_s: float
    faults: tuple[Fault, ...] = ()
    commands: tuple[TimedCommand, ...] = ()
    rules: Rules = field(default_factory=Rules)
    national: NationalValues = field(default_factory=NationalValues)
    equipment: FieldSettings = field(default_factory=FieldSettings)
    warnings: tuple[str, ...] = ()
    """What the reader had to assume or pass over."""
    files: tuple[Path, ...] = ()
    """Those that it was read from."""
