"""Which tracks a train can be on, when its route is not known.

Parallel tracks lie closer together than a fix's bound, so the nearest track is often the wrong one.
Every track that fits is kept, and a track is a candidate only if a legal move leads onto it.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from robb.railway.fix import Fix
from robb.railway.track.elements import End
from robb.railway.track.geometry import Alignment, metres_per_degree
from robb.railway.track.topology import Topology

DORMANT_S = 10.0
"""A track that has stopped fitting is still watched for this long, in case the fixes were off."""


@dataclass(slots=True)
class _Reach:
    """Where on one track the train may be, from the end at which it entered."""

    from_m: float
    to_m: float
    fitted_s: float


class Fit(NamedTuple):
    off_m: float
    entered: End
    at_m: float
    lon: float
    lat: float


class Candidates:
    def __init__(self, topology: Topology) -> None:
        self._topology = topology
        self._reaches, self._anywhere = self._everywhere(), self._everywhere()
        self._alignment = cache(self._align)
        self._boxes = {}
        for track in topology.tracks.values():
            lons, lats = zip(*track.coordinates, strict=True)
            self._boxes[track.id] = min(lons), max(lons), min(lats), max(lats)

    def _align(self, entered: End) -> Alignment:
        track = self._topology.tracks[entered.track]
        return Alignment([(track.coordinates[:: -1 if entered.far else 1], track.length_m)])

    def _everywhere(self) -> dict[End, _Reach]:
        return {
            End(track.id, far): _Reach(0.0, track.length_m, -math.inf)
            for track in self._topology.tracks.values()
            for far in (False, True)
        }

    def advance(self, run_m: float, may_reverse: bool) -> None:
        """The train may have run this much further."""
        topology, reaches = self._topology, self._reaches
        if may_reverse:
            for entered, reach in list(reaches.items()):
                length_m = topology.tracks[entered.track].length_m
                back = _Reach(length_m - reach.to_m, length_m - reach.from_m, reach.fitted_s)
                self._include(entered.opposite, back)
        for reach in reaches.values():
            reach.to_m += run_m
        spilling = list(reaches)
        while spilling:
            entered = spilling.pop()
            reach, length_m = reaches[entered], topology.tracks[entered.track].length_m
            over_m, reach.to_m = reach.to_m - length_m, min(reach.to_m, length_m)
            if over_m > 0:
                for onward in topology.joined(entered.opposite):
                    if topology.passable(entered.opposite, onward):
                        self._include(onward, _Reach(0.0, over_m, reach.fitted_s))
                        spilling.append(onward)

    def _include(self, entered: End, more: _Reach) -> None:
        reach = self._reaches.setdefault(entered, more)
        reach.from_m, reach.to_m = min(reach.from_m, more.from_m), max(reach.to_m, more.to_m)
        reach.fitted_s = max(reach.fitted_s, more.fitted_s)

    def fits(self, fix: Fix, within_m: float) -> list[Fit]:
        """The candidates that pass this near to a fix, the nearest first."""
        return self._fits(fix, within_m, self._reaches)

    def is_on_any_track(self, fix: Fix, within_m: float) -> bool:
        return bool(self._fits(fix, within_m, self._anywhere))

    def _fits(self, fix: Fix, within_m: float, reaches: dict[End, _Reach]) -> list[Fit]:
        east, north = metres_per_degree(fix.lat)
        lon_margin, lat_margin = within_m / east, within_m / north
        found = []
        for entered, reach in reaches.items():
            west, far_east, south, far_north = self._boxes[entered.track]
            if not (
                west - lon_margin <= fix.lon <= far_east + lon_margin
                and south - lat_margin <= fix.lat <= far_north + lat_margin
            ):
                continue
            alignment = self._alignment(entered)
            at_m, _ = alignment.project(fix.lon, fix.lat, reach.from_m, reach.to_m)
            at_m = min(max(at_m, reach.from_m), reach.to_m)
            lon, lat, _, _ = alignment.point_at(at_m)
            off_m = math.hypot((lon - fix.lon) * east, (lat - fix.lat) * north)
            if off_m <= within_m:
                found.append(Fit(off_m, entered, at_m, lon, lat))
        return sorted(found)

    def narrow(self, fits: Iterable[Fit], bound_m: float, time_s: float) -> None:
        for fit in fits:
            reach = self._reaches[fit.entered]
            reach.from_m = max(fit.at_m - bound_m, reach.from_m)
            reach.to_m, reach.fitted_s = fit.at_m + bound_m, time_s
        self._reaches = {e: r for e, r in self._reaches.items() if time_s - r.fitted_s <= DORMANT_S}
        self.advance(0.0, may_reverse=False)

    def tracks(self, fitted_since_s: float) -> list[str]:
        """Those that fitted then, and those that the train may have run onto since."""
        return sorted({e.track for e, r in self._reaches.items() if r.fitted_s >= fitted_since_s})
