"""Carries out what the balise groups say."""

from __future__ import annotations

import math
from typing import NamedTuple

from robb.errors import InputError
from robb.onboard.etcs.balises import Passed
from robb.onboard.etcs.cab import SHOWN_S
from robb.onboard.etcs.controls import Controls
from robb.onboard.etcs.session import Session
from robb.onboard.etcs.status import Status
from robb.onboard.positioning.locator import Estimate
from robb.onboard.supervision.supervisor import Supervisor
from robb.railway.etcs.modes import BY_PROFILE, FS, IS, LS, SF, SH, WITH_AUTHORITY, Change
from robb.railway.track.levels import ALL, BY_RADIO, L1, Country, Level, choose
from robb.railway.trains.curves import NationalValues
from robb.railway.trains.stock import Stock
from robb.railway.units import KMH
from robb.v1.balise_pb2 import P3NationalValues, Telegram
from robb.v1.radio_pb2 import LIMIT_SIGNAL, MovementAuthority

SAME_PLACE_M = 5.0


class _Values(NamedTuple):
    from_m: float
    number: int
    country: Country


class Orders:
    def __init__(
        self,
        status: Status,
        session: Session,
        controls: Controls,
        stock: Stock,
        national: NationalValues,
    ) -> None:
        self._status = status
        self._session = session
        self._controls = controls
        self._stock = stock
        self._national = national
        self._number: int | None = None
        """Of the country whose values are in force."""
        self._coming: _Values | None = None
        self._kept: tuple[float, Telegram] | None = None
        """An authority for level 1, while that is only announced."""
        self.by_radio: MovementAuthority | None = None
        """The one in force, which the unit keeps."""
        self.left_radio_m = math.inf
        """Where the train left the radio levels, until the session has ended."""

    @property
    def country(self) -> int:
        return self._coming.number if self._coming else self._number or 0

    def recall(self, number: int, country: Country) -> None:
        """The map stands in for the memory that a real unit keeps without power."""
        if self._number is None:
            self._number, self._status.country = number, country

    def obey(self, passed: Passed, located: bool) -> None:
        status, (at_m, group, telegram) = self._status, passed
        if status.mode in (SF, IS):
            return
        if telegram is None:
            status.cab.show("balise", "Balise read error", status.now_s + SHOWN_S)
            status.tell("balise-read-error", group, warning=True)
            return
        level = self._level_ordered(telegram, at_m)
        if telegram.HasField("p3"):
            self._load(telegram.p3, at_m)
        if telegram.HasField("p12") and status.level == L1:
            self._authorise(telegram, at_m, located)
        elif telegram.HasField("p12") and L1 in (level, status.order and status.order.level):
            self._kept = at_m, telegram
        if level:
            self._enter(level, at_m, located)
        self._note(telegram, at_m)

    def _level_ordered(self, telegram: Telegram, at_m: float) -> Level | None:
        """The one to change to now. A later change is announced."""
        status, p41, available = self._status, telegram.p41, self._controls.available
        if table := [level for level in p41.levels if level in ALL]:
            if p41.in_m <= 0:
                return choose(table, available)
            status.announce(choose(table, available), at_m + p41.in_m, p41.acknowledge_m)
        elif table := [level for level in telegram.p46.levels if level in ALL]:
            level = choose(table, available)
            return None if status.level in (level, *table) else level
        return None

    def _note(self, telegram: Telegram, at_m: float) -> None:
        status, session = self._status, self._session
        session.registered |= telegram.HasField("p45")
        has_radio = not BY_RADIO.isdisjoint(self._controls.available)
        if telegram.HasField("p42") and has_radio and not status.by_radio:
            session.wanted, self.left_radio_m = telegram.p42.establish, math.inf
        if telegram.HasField("p90"):
            session.free_to_m = at_m + telegram.p90.to_m
        if telegram.HasField("p138"):
            self._controls.reversing_to_m = at_m + telegram.p138.length_m
        if text := telegram.p72.text:
            if telegram.p72.acknowledge:
                status.cab.ask(f"text {text}", text)
            else:
                status.cab.show(f"text {text}", text, status.now_s + SHOWN_S)

    def _load(self, p3: P3NationalValues, at_m: float) -> None:
        try:
            country = Country(**p3.values)  # type: ignore[arg-type]
        except (TypeError, ValueError) as error:
            self._status.tell("bad-national-values", str(error), warning=True)
            return
        if p3.country != self.country:
            self._status.tell("national-values", f"country {p3.country}")
        self._coming = _Values(at_m + p3.from_m, p3.country, country)
        self._reach(at_m)

    def _reach(self, at_m: float) -> None:
        if self._coming and self._coming.from_m <= at_m:
            (_, self._number, self._status.country), self._coming = self._coming, None

    def follow(self, estimate: Estimate) -> None:
        """An announced border counts once the front is surely past it.

        Subset-026 takes the estimated front. With GNSS, that may wander over a border at which the
        train is standing.
        """
        status, nearest_front_m = self._status, estimate.front_m - estimate.bound_m
        self._reach(nearest_front_m)
        status.approach(estimate.furthest_fix_m)
        if status.order and status.order.at_m < nearest_front_m:
            self._enter(status.order.level, status.order.at_m, located=True)

    def _enter(self, level: Level, at_m: float, located: bool) -> None:
        status, kept = self._status, self._kept
        self._reach(at_m + SAME_PLACE_M)
        self._coming = self._kept = None
        before, was_by_radio = status.level, status.by_radio
        status.enter(level)
        if was_by_radio and not status.by_radio:
            self.left_radio_m = at_m
        if level == before:
            return
        # The old level's authority holds until the new one gives its own (5.10.3.1.4, 5.10.3.3.2).
        old = status.authority.authority if status.authority else self.by_radio
        if old and status.mode in WITH_AUTHORITY and not (was_by_radio and status.by_radio):
            status.authority = self._supervisor(old)
        if level == L1 and kept:
            self._authorise(kept[1], kept[0], located, entering=True)

    def _authorise(
        self, telegram: Telegram, at_m: float, located: bool, entering: bool = False
    ) -> None:
        status, p12, profile = self._status, telegram.p12, telegram.p80.mode
        infill = telegram.HasField("p136") and not entering
        if infill and status.mode not in (FS, LS):
            return
        if p12.stop or (status.mode == SH and profile != SH):
            self._stop()
            return
        change = BY_PROFILE.get(profile)
        if change is None or status.mode not in Change.SHUNTING_ORDERED.origins:
            return
        supervisor = self._supervisor(_absolute(telegram, at_m))
        if supervisor and (located or profile == SH):
            status.authority = supervisor
            if not infill:
                status.change(change)

    def _stop(self) -> None:
        status = self._status
        if status.override and not status.override.spent:
            status.override.spent, status.former_eoa_m = True, math.inf
        else:
            status.change(Change.SHUNTING_LIMIT if status.mode == SH else Change.SIGNAL_AT_STOP)

    def _supervisor(self, given: MovementAuthority) -> Supervisor | None:
        """In level 1 a train must reach the group at its EoA, so it has a release speed."""
        status, authority = self._status, MovementAuthority()
        authority.CopyFrom(given)
        authority.target_speed_mps = status.country.release_kmh * KMH if status.level == L1 else 0
        try:
            return Supervisor(authority, self._stock, self._national, status.authority)
        except InputError as error:
            status.tell("bad-authority", str(error), warning=True)
            return None


def _absolute(telegram: Telegram, at_m: float) -> MovementAuthority:
    p12 = telegram.p12
    authority = MovementAuthority(eoa_m=at_m + p12.eoa_m, limit=LIMIT_SIGNAL, limited_by=p12.signal)
    for theirs, ours in (
        (p12.speeds_mps, authority.speeds_mps),
        (p12.gradients_permille, authority.gradients_permille),
    ):
        ours.from_m.extend(round(at_m + from_m, 6) for from_m in theirs.from_m)
        ours.values.extend(theirs.values)
    return authority
