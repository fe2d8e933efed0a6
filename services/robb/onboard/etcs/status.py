"""A train's level and mode, and what goes with a change of either."""

from __future__ import annotations

import math
from dataclasses import dataclass

from robb.onboard.etcs.cab import SHOWN_S, Cab
from robb.onboard.supervision.supervisor import Supervisor
from robb.railway.etcs import modes
from robb.railway.etcs.modes import FS, LS, NP, OS, SH, SR, TR, WITH_AUTHORITY, Change, Mode
from robb.railway.track import levels
from robb.railway.track.levels import BY_RADIO, L0, NTC, UNSUPERVISED, Country, Level
from robb.v1.etcs_pb2 import LEVEL_UNSPECIFIED
from robb.v1.event_pb2 import Event

ANNOUNCEMENT, EARLY_LEVEL, LEVEL, MODE, ENTRY, TRIP = (
    "announcement",
    "level ahead",
    "level",
    "mode",
    "entry",
    "trip",
)
"""The subjects of the cab's own messages."""


@dataclass(slots=True)
class Order:
    """A transition that has been announced."""

    level: Level
    at_m: float
    acknowledge_from_m: float
    acknowledged: bool = False


@dataclass(slots=True)
class Override:
    until_s: float
    until_m: float
    spent: bool = False
    """It has been used to pass a signal at stop, and serves for no other."""


class Status:
    def __init__(self, train: str) -> None:
        self._train = train
        self.cab = Cab()
        self.events: list[Event] = []
        self.now_s = 0.0
        self.level: Level = LEVEL_UNSPECIFIED
        self.mode: Mode = NP
        self.country = Country()
        self.order: Order | None = None
        self.authority: Supervisor | None = None
        """From a balise. The unit keeps one that comes by radio."""
        self.override: Override | None = None
        self.former_eoa_m = math.inf
        self.trip_cause = ""
        self.change(Change.POWER_ON)

    def tell(self, kind: str, detail: str, *, warning: bool = False) -> None:
        self.events.append(Event(kind=kind, subject=self._train, detail=detail, warning=warning))

    def change(self, change: Change) -> bool:
        """False if the table has no such change from the present mode."""
        if self.mode not in change.origins:
            return False
        before, mode = self.mode, change.result
        self.mode, self.former_eoa_m = mode, math.inf
        if mode not in WITH_AUTHORITY:
            self.authority = None
        if mode != SR:
            self.override = None
        for subject in MODE, ENTRY, TRIP:
            self.cab.withdraw(subject)
        if mode == TR:
            self.trip_cause = f"Trip: {change.words}"
            self.cab.show(TRIP, self.trip_cause)
        elif mode in (OS, SH) and change is not Change.SHUNTING_SELECTED:
            self.cab.ask(MODE, modes.MODES[mode].title, self.now_s)
        elif mode in (FS, LS) and before not in (FS, LS):
            self.cab.show(ENTRY, f"Entering {modes.NAMES[mode]}", self.now_s + SHOWN_S)
        if before != NP:
            detail = f"{modes.NAMES[before]} to {modes.NAMES[mode]}: {change.words}"
            self.tell("mode-changed", detail, warning=mode == TR)
        return True

    def announce(self, level: Level, at_m: float, acknowledge_m: float) -> None:
        """A new order replaces the old, but one that repeats it needs no new acknowledgement."""
        if self.order and self.order.level == level:
            self.order.at_m, self.order.acknowledge_from_m = at_m, at_m - acknowledge_m
            return
        self.cancel()
        if level != self.level:
            self.order = Order(level, at_m, at_m - acknowledge_m)
            self.cab.show(ANNOUNCEMENT, f"Level {levels.NAMES[level]} announced")
            self.tell("level-announced", levels.NAMES[level])

    def cancel(self) -> None:
        self.order = None
        self.cab.withdraw(ANNOUNCEMENT)
        self.cab.withdraw(EARLY_LEVEL)

    def _needs_acknowledgement(self, level: Level) -> bool:
        driven = self.mode in Change.SHUNTING_ORDERED.origins
        return driven and levels.needs_acknowledgement(self.level, level, self.country)

    def approach(self, furthest_front_m: float) -> None:
        order = self.order
        due = order and not order.acknowledged and furthest_front_m >= order.acknowledge_from_m
        if order and due and self._needs_acknowledgement(order.level):
            self.cab.ask(EARLY_LEVEL, f"Level {levels.NAMES[order.level]}")

    def enter(self, level: Level, *, chosen: bool = False) -> None:
        """The mode in a level with authorities is settled once these have been looked at."""
        order, before = self.order, self.level
        if level == before:
            self.cancel()
            return
        acknowledged = chosen or (order and order.level == level and order.acknowledged)
        if not acknowledged and self._needs_acknowledgement(level):
            self.cab.rename(EARLY_LEVEL, LEVEL)
            self.cab.ask(LEVEL, f"Level {levels.NAMES[level]}", self.now_s)
        self.cancel()
        self.level = level
        self.cab.sounds += 1
        self.tell(
            "level-changed", " to ".join(filter(None, map(levels.NAMES.get, (before, level))))
        )
        if level in UNSUPERVISED:
            self.change({L0: Change.INTO_LEVEL_0, NTC: Change.INTO_LEVEL_NTC}[level])

    def acknowledge(self, number: int) -> str | None:
        subject = self.cab.acknowledge(number)
        if subject == EARLY_LEVEL and self.order:
            self.order.acknowledged = True
        return subject

    @property
    def by_radio(self) -> bool:
        return self.level in BY_RADIO
