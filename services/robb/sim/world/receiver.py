"""GNSS receivers: one that adds noise to the truth, and one that plays a recording."""

from __future__ import annotations

import math
from random import Random

from robb.formats.gnss import nmea
from robb.railway.fix import Fix
from robb.railway.track.path import Path
from robb.railway.trains.recording import Recording

CORRELATION = 0.9
"""Of the error from one second to the next: GNSS errors wander, they do not flicker."""
SPEED_NOISE_MPS = 0.05
GST_EVERY = 4
"""The receiver states its error with every fourth fix."""
_FRESH = math.sqrt(1 - CORRELATION**2)


class NoisyReceiver:
    def __init__(self, path: Path, sigma_m: float, random: Random) -> None:
        self._alignment = path.alignment
        self._sigma_m = sigma_m
        self._random = random.random
        self._east_m, self._north_m = random.gauss(0, sigma_m), random.gauss(0, sigma_m)
        self._fixes = 0

    def output(self, front_m: float, speed_mps: float, now_s: float) -> bytes:
        random = self._random
        # Box-Muller: a round normal step on the plane.
        step_m = self._sigma_m * _FRESH * math.sqrt(-2 * math.log(1 - random()))
        angle = math.tau * random()
        self._east_m = CORRELATION * self._east_m + step_m * math.cos(angle)
        self._north_m = CORRELATION * self._north_m + step_m * math.sin(angle)
        lon, lat, east, north = self._alignment.point_at(front_m)
        lon, lat = lon + self._east_m / east, lat + self._north_m / north
        speed_mps = abs(speed_mps + SPEED_NOISE_MPS * (2 * random() - 1))
        sigma_m = None if self._fixes % GST_EVERY else self._sigma_m or 0.01
        self._fixes += 1
        return nmea.encode(Fix(now_s, lon, lat, True, speed_mps, sigma_m))

    def skip(self, now_s: float) -> None:
        self._fixes = 0


class RecordedReceiver:
    """Gives the log's own fixes, good and bad, each once its time has come."""

    def __init__(self, recording: Recording, start_s: float) -> None:
        self._fixes = recording.fixes
        self._start_s = start_s
        self._played = 0

    def output(self, front_m: float, speed_mps: float, now_s: float) -> bytes:
        first = self._played
        self.skip(now_s)
        return b"".join(map(nmea.encode, self._fixes[first : self._played]))

    def skip(self, now_s: float) -> None:
        fixes = self._fixes
        while self._played < len(fixes) and fixes[self._played].time_s <= now_s - self._start_s:
            self._played += 1
