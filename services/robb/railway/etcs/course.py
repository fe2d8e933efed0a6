"""The levels and balise groups along one path."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Collection
from functools import lru_cache
from itertools import pairwise

from robb.railway.profile import Profile
from robb.railway.track.levels import BY_RADIO, L0, L1, Level, choose
from robb.railway.track.path import Path
from robb.railway.track.trackside import Group, Zone
from robb.railway.units import KMH

AT_M = 0.5
"""A group or a border this near to a signal is at it."""


class Course:
    """The first zone also holds before the path, and the last beyond it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.trackside = trackside = path.network.trackside
        self.starts_m: list[float] = []
        self.zones: list[Zone] = []
        for track, forward, start_m, end_m in path.legs:
            edges = (edge for extent in trackside.zones.get(track.id, ()) for edge in extent[:2])
            cuts = sorted({0.0, track.length_m, *edges}, reverse=not forward)
            for a, b in pairwise(cuts):
                zone = trackside.zone_at(track.id, (a + b) / 2)
                if not self.zones or zone != self.zones[-1]:
                    self.starts_m.append(start_m + a if forward else end_m - a)
                    self.zones.append(zone)
        forward_on = {leg.track.id: leg.forward for leg in path.legs}
        facing = (g for g in trackside.groups if forward_on.get(g.track) == g.forward)
        self.groups: list[tuple[float, Group]] = sorted(
            ((path.distance_of(g.track, g.at_m) or 0.0, g) for g in facing), key=lambda p: p[0]
        )
        self.group_named = {group.id: (at_m, group) for at_m, group in self.groups}
        self._signals_m = [at_m for at_m, _ in path.signals]

    def zone_at(self, at_m: float) -> Zone:
        return self.zones[bisect_right(self.starts_m, at_m, 1) - 1]

    def extents(self) -> list[tuple[float, float, Zone]]:
        edges = (-math.inf, *self.starts_m[1:], math.inf)
        return [(a, b, zone) for (a, b), zone in zip(pairwise(edges), self.zones, strict=True)]

    def signal_after(self, at_m: float, blocks: int = 1) -> tuple[float, str]:
        """The place and id of a signal ahead. One at this very place is not counted."""
        index = bisect_right(self._signals_m, at_m + AT_M) + blocks - 1
        if index >= len(self._signals_m):
            return math.inf, ""
        return self._signals_m[index], self.path.signals[index][1].id

    def is_near_radio(self, at_m: float) -> bool:
        """Whether an authority by radio can be in force here. One in reserve does not count."""
        blocks = self.path.network.aspects - 1
        return any(
            zone.has_radio and from_m - AT_M <= at_m < self.signal_after(to_m, blocks)[0]
            for from_m, to_m, zone in self.extents()
        )

    def capped(self, speeds: Profile, fitted: Collection[Level], lineside_mps: float) -> Profile:
        """With the top speed of each level ahead, so that a train arrives there at no more."""
        for from_m, to_m, zone in self.extents():
            level, country = choose(zone.levels, fitted), self.trackside.country(zone.country)
            if level in BY_RADIO:
                continue
            top_mps = lineside_mps
            if level == L0:
                top_mps = min(top_mps, country.unfitted_kmh * KMH)
            elif level == L1 and zone.limited:
                top_mps = min(top_mps, country.limited_supervision_kmh * KMH)
            beyond_m = self.path.length_m + 1e6
            speeds = speeds.capped(max(from_m, 0.0), min(to_m, beyond_m), top_mps)
        return speeds


@lru_cache(1024)
def course_of(path: Path) -> Course:
    return Course(path)
