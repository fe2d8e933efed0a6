"""Decides whether to believe a stream of fixes. A fix's own label proves nothing.

A place is a distance along a path, or a point of a plane as a complex number.

A jump that no train could make says that the fixes were wrong either before it or after it, and
not which. So jumps are added up in `offset_m`, and whoever uses a fix must allow for both: the
train is between the fix and `offset_m` behind it. Only a jump back, or a fresh start after the
receiver has had no fix for a long time, removes the doubt.
"""

from __future__ import annotations

import math
from collections import deque
from typing import Generic, TypeVar

from robb.railway.fix import Fix

MAX_ACCELERATION_MPS2 = 1.3
MAX_DECELERATION_MPS2 = 2.0
MAX_SPEED_MPS = 120.0
SPEED_ERROR_MPS = 0.5
STEP_SIGMAS = 4.0
"""How much the error of a fix may change from one to the next."""
BASELINE_S = 1.0
"""Fixes must agree for this long to give a speed, to be taken up, or to end a doubt."""
RECOVERY_S, RECOVERY_M = 5.0, 100.0
"""After a position was lost among bad fixes, new ones must follow the track this long and far."""

Place = TypeVar("Place", float, complex)


class Screen(Generic[Place]):
    def __init__(self, zero: Place, max_gap_s: float) -> None:
        self._zero: Place = zero
        self._max_gap_s = max_gap_s
        self.offset_m = 0.0
        self.velocity: Place | None = None
        self.lost = True
        self._ever_found = False
        self._recent: deque[tuple[float, Place]] = deque(maxlen=200)
        """Times and places since the last jump, going back one baseline."""
        self._before_jump: float | None = None
        """The offset before the last fix, if that one jumped."""
        self._usable_s = -math.inf
        self._spoilt = False
        """A bad fix has come since the last that was believed."""
        self._run: tuple[float, Place] | None = None
        """Where the present run of sound fixes began."""

    def lose(self) -> None:
        self.lost, self._run = True, None

    def spoil(self, fix: Fix) -> None:
        """For a fix that is off the track, or wrong in some other way."""
        self._note_label(fix)
        self._spoilt, self._run = self._ever_found, None

    def believes(self, fix: Fix, place: Place, sigma_m: float) -> bool:
        """For a fix that lies on the track. One that is not usable still shows a jump."""
        jumped = self.watch(fix, place, sigma_m)
        if not fix.usable:
            self.spoil(fix)
            return False
        self._note_label(fix)
        if not (self.lost or self._spoilt):
            return True
        if self._run is None or jumped:
            self._run = fix.time_s, place
        run_s, run_m = fix.time_s - self._run[0], abs(place - self._run[1])
        if run_s < BASELINE_S - 1e-3 or self.velocity is None:
            return False
        if self.lost and self._spoilt and (run_s < RECOVERY_S or run_m < RECOVERY_M):
            return False
        self.lost = self._spoilt = False
        self._ever_found = True
        return True

    def _note_label(self, fix: Fix) -> None:
        if fix.usable:
            if fix.time_s - self._usable_s > self._max_gap_s:
                self.offset_m = 0.0
            self._usable_s = fix.time_s

    def watch(self, fix: Fix, place: Place, sigma_m: float) -> bool:
        """Whether the fix has jumped. It need not be one that could be believed."""
        recent, time_s, jumped = self._recent, fix.time_s, False
        if recent:
            last_s, last = recent[-1]
            elapsed_s = time_s - last_s
            if not 0 < elapsed_s <= self._max_gap_s:
                recent.clear()
                self.velocity, self._run = None, None
            elif self.velocity is not None:
                noise_m = STEP_SIGMAS * sigma_m
                # The velocity is that of half a baseline before the last fix.
                change_mps = SPEED_ERROR_MPS + MAX_DECELERATION_MPS2 * (elapsed_s + BASELINE_S) / 2
                surprise = place - last - self.velocity * elapsed_s
                jumped = abs(surprise) > noise_m + change_mps * elapsed_s
                if jumped:
                    jumped = self._jump(fix, surprise, abs(place - last), noise_m, elapsed_s)
                    recent.clear()
        if not jumped:
            self._before_jump = None
        self._note_place(fix, place)
        return jumped

    def _note_place(self, fix: Fix, place: Place) -> None:
        recent, time_s = self._recent, fix.time_s
        recent.append((time_s, place))
        while len(recent) > 2 and time_s - recent[1][0] >= BASELINE_S - 1e-3:
            recent.popleft()
        first_s, first = recent[0]
        if time_s - first_s < BASELINE_S - 1e-3:
            return
        velocity = (place - first) / (time_s - first_s)
        if fix.speed_mps is not None:
            velocity *= fix.speed_mps / (abs(velocity) or 1.0)
        elif self.velocity is not None:
            # A step too small to count as a jump must not pass for a change of speed.
            change, most = (
                velocity - self.velocity,
                MAX_DECELERATION_MPS2 * (time_s - recent[-2][0]),
            )
            if abs(change) > most:
                velocity = self.velocity + change * most / abs(change)
        self.velocity = velocity

    def _jump(
        self, fix: Fix, surprise: Place, moved_m: float, noise_m: float, elapsed_s: float
    ) -> bool:
        """False if it was no jump after all, but a dead stop."""
        before = self._before_jump
        short = moved_m <= abs(self.velocity or 0) * elapsed_s + noise_m
        if before is not None and moved_m <= noise_m:
            self.offset_m, self.velocity = before, self._zero
            return False
        if short and fix.speed_mps is not None and fix.speed_mps < SPEED_ERROR_MPS:
            self.velocity = self._zero
            return False
        # A jump across the track is for the map to judge.
        velocity = self.velocity or 1.0
        offset_m = self.offset_m + (surprise / velocity * abs(velocity)).real
        # While nothing is believed, a jump may be the receiver putting itself right.
        if not self.lost or abs(offset_m) < abs(self.offset_m):
            self._before_jump = self.offset_m
            self.offset_m = offset_m if abs(offset_m) > noise_m else 0.0
        if before is not None or self.lost:
            self.velocity = None  # It may be the velocity that is wrong.
        return True
