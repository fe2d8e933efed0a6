"""What a driver is running on, and every way that it can change."""

from __future__ import annotations

from enum import Enum, StrEnum, auto


class Regime(StrEnum):
    AUTHORITY = "authority"
    STOPPING = "stopping"
    ON_SIGHT = "on-sight"
    SIGNALS = "signals"
    DETACHED = "detached"


# Reaching a member through its class is slow, and these are compared every tick.
AUTHORITY, STOPPING, ON_SIGHT, SIGNALS, DETACHED = Regime


class Cue(Enum):
    CAB_SHOWS_AUTHORITY = auto()
    CAB_FAILS = auto()
    CAB_RELEASES_AT_SIGNAL = auto()
    CAB_RELEASES_ELSEWHERE = auto()
    STOPPED = auto()
    PASSED_PROCEED = auto()
    PASSED_STOP_UNBIDDEN = auto()
    MAY_PASS_AT_STOP = auto()


TRANSITIONS: dict[tuple[Regime, Cue], Regime] = {
    (SIGNALS, Cue.CAB_SHOWS_AUTHORITY): AUTHORITY,
    (SIGNALS, Cue.MAY_PASS_AT_STOP): ON_SIGHT,
    (SIGNALS, Cue.PASSED_STOP_UNBIDDEN): STOPPING,
    (SIGNALS, Cue.CAB_FAILS): STOPPING,
    (AUTHORITY, Cue.CAB_FAILS): STOPPING,
    (AUTHORITY, Cue.CAB_RELEASES_AT_SIGNAL): SIGNALS,
    (AUTHORITY, Cue.CAB_RELEASES_ELSEWHERE): ON_SIGHT,
    (STOPPING, Cue.STOPPED): ON_SIGHT,
    (ON_SIGHT, Cue.CAB_SHOWS_AUTHORITY): AUTHORITY,
    (ON_SIGHT, Cue.PASSED_PROCEED): SIGNALS,
    (ON_SIGHT, Cue.PASSED_STOP_UNBIDDEN): STOPPING,
}
"""A cue that is not listed for a regime changes nothing."""
