"""Puts fixes together from the UBX messages that each hold a part, where there is no NAV-PVT.

They are stamped with GPS time, and NMEA and NAV-PVT with UTC. So they are gathered on a clock of
their own, and a fix joins the others only when it is whole, and nothing else is giving positions.
"""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Any

from robb.formats.gnss import ubx
from robb.formats.gnss.epochs import DAY_S, Cycle, Epoch, Epochs, date_s
from robb.formats.gnss.notes import Notes
from robb.formats.gnss.values import MAX_SIGMA_M

LEAP_S = 18
"""How far GPS time has been ahead of UTC since 2017."""
WEEK_S = 7 * DAY_S
OTHERS_LEAD_S = 2.5
"""Another source of positions is taken to go on for this long."""
FRAMES_AFTER_PVT = 50
"""This many are not even parsed."""

_FIRST_WEEK_S = date_s(1980, 1, 6)
_PRECISION = {ubx.SOL: 1, ubx.POSLLH: 2, ubx.HPPOSLLH: 3}


class Parts:
    def __init__(self, epochs: Epochs, notes: Notes, *, live: bool) -> None:
        self._out = epochs
        self._notes = notes
        self._epochs = Epochs()
        self._cycle = Cycle(self._epochs) if live else None
        self._precision = 0
        self._sigma_m = 0.0
        self._measured: bool | None = None
        """The receiver's last word, as it may give one less often than a position."""
        self._leap_s: int | None = None
        self._origin_s: float | None = None
        """Time 0 of our clock, in GPS seconds since 1970."""
        self._others_s = -math.inf
        """When another source last gave a position. Infinity if that was before our first epoch."""
        self._idle_frames = 0

    def heard_pvt(self) -> None:
        self._idle_frames, self._sigma_m = FRAMES_AFTER_PVT, 0.0
        self._note_others()

    def heard_nmea(self) -> None:
        if self._out.current.position:
            self._note_others()
        self._lend_accuracy()

    def read(self, frame: bytes) -> None:
        """A sound match of `ubx.FRAME`."""
        if self._idle_frames:
            self._idle_frames -= 1
            self._others_s = math.inf
            return
        kind, message = frame[3], ubx.parse(frame)
        if (of_week_s := message.iTOW / 1000) >= WEEK_S:
            return
        before = self._epochs.current
        epoch = self._epochs.at(of_week_s % DAY_S)
        self._pass_on()
        if epoch is not before:
            self._precision = 0
        if self._others_s == math.inf:
            self._others_s = epoch.time_s
        if kind in (ubx.STATUS, ubx.SOL):
            is_ok = message.gpsFixOk if kind == ubx.STATUS else message.gpsfixOK
            self._measured = bool(is_ok) and message.gpsFix in ubx.MEASURED
            epoch.usable &= self._measured
        if kind == ubx.VELNED:
            epoch.speed_mps = message.gSpeed / 100
        if _PRECISION.get(kind, 0) > self._precision:
            self._read_position(kind, message, epoch)
        self._read_clock(kind, message, epoch.time_s - of_week_s)
        if self._cycle:
            self._cycle.heard(kind)
            self._pass_on()

    def finish(self) -> None:
        self._epochs.close()
        self._pass_on()

    def _read_position(self, kind: int, message: Any, epoch: Epoch) -> None:
        if kind == ubx.SOL:
            from pyubx2 import ecef2llh

            place_m = message.ecefX / 100, message.ecefY / 100, message.ecefZ / 100
            if not 6e6 < math.hypot(*place_m) < 7e6:
                return
            lat, lon, _ = ecef2llh(*place_m)
            sigma_m = message.pAcc / 100
            if epoch.speed_mps is None:
                epoch.speed_mps = math.hypot(message.ecefVX, message.ecefVY, message.ecefVZ) / 100
        else:
            lat, lon, sigma_m = message.lat, message.lon, message.hAcc / 1000
        if (kind == ubx.HPPOSLLH and message.invalidLlh) or abs(lon) > 180 or abs(lat) > 90:
            epoch.usable = False
            return
        epoch.usable &= bool(lon or lat) and sigma_m <= MAX_SIGMA_M
        epoch.position, self._sigma_m, self._precision = (lon, lat), sigma_m, _PRECISION[kind]
        self._lend_accuracy()

    def _read_clock(self, kind: int, message: Any, week_began_s: float) -> None:
        """`week_began_s` is on our clock."""
        if kind == ubx.TIMEGPS and message.leapSValid:
            self._leap_s = message.leapS
        if (kind == ubx.SOL and message.wknSet) or (kind == ubx.TIMEGPS and message.weekValid):
            if 0 <= message.week < 10_000:
                self._origin_s = round(_FIRST_WEEK_S + message.week * WEEK_S - week_began_s)
        elif kind == ubx.TIMEUTC and message.validUTC:
            with suppress(ValueError):
                utc_s = date_s(message.year, message.month, message.day) + message.nano / 1e9
                utc_s += message.hour * 3600 + message.min * 60 + message.sec
                time_s = self._epochs.current.time_s
                if (leap_s := round(time_s - utc_s) % int(DAY_S)) < 60:
                    self._leap_s, self._origin_s = leap_s, round(utc_s + leap_s - time_s)

    def _note_others(self) -> None:
        time_s = self._epochs.current.time_s
        self._others_s = time_s if math.isfinite(time_s) else math.inf

    def _lend_accuracy(self) -> None:
        """To NMEA, which often states none. An epoch gets the worse of two neighbours."""
        if self._sigma_m and self._others_s >= self._epochs.current.time_s - OTHERS_LEAD_S:
            ahead_s = (self._epochs.current.time_s - self._out.current.time_s) % DAY_S
            if ahead_s < LEAP_S + OTHERS_LEAD_S:
                self._out.state_error(self._sigma_m)

    def _pass_on(self) -> None:
        for fix in self._epochs.take():
            if fix.time_s <= self._others_s + OTHERS_LEAD_S:
                continue
            if self._measured is None:
                self._notes.tell(
                    "no NAV-STATUS or NAV-SOL says what its first positions are, so they are "
                    "taken as measured, and may be dead reckoning"
                )
            if self._leap_s is None:
                self._notes.tell(f"its first times are GPS time, taken as {LEAP_S} s ahead of UTC")
            leap_s = LEAP_S if self._leap_s is None else self._leap_s
            day_s, time_s = divmod(round(fix.time_s - leap_s, 3), DAY_S)
            epoch = self._out.at(round(time_s, 3))
            epoch.position, epoch.speed_mps = (fix.lon, fix.lat), fix.speed_mps
            epoch.usable &= fix.usable and self._measured is not False
            if self._origin_s is not None:
                epoch.date_s = self._origin_s + day_s * DAY_S
            self._out.state_error(self._sigma_m)
            self._out.close()
