"""Lays out track that has no coordinates as a diagram: to scale along, and in lanes across."""

from __future__ import annotations

from collections import deque
from itertools import count

from robb.railway.track.elements import End
from robb.railway.track.topology import Topology

Point = tuple[float, float]
"""Metres along, and lanes across."""

_SLOPE_M = 60.0


def lay_out(topology: Topology) -> dict[str, list[Point]]:
    """A line for each track, from its start to its end."""
    along_m: dict[End, float] = {}
    lane_of: dict[str, int] = {}
    lanes: dict[int, list[tuple[float, float]]] = {}
    for first in topology.tracks:
        base = 0 if not lanes else min(lanes) - 2
        waiting = deque([(End(first, far=False), 0.0, 1, base)])
        while waiting:
            end, at_m, way, near = waiting.popleft()
            if end.track in lane_of:
                continue
            to_m = at_m + way * topology.tracks[end.track].length_m
            along_m[end], along_m[end.opposite] = at_m, to_m
            lane = lane_of[end.track] = _free_lane(lanes, near, *sorted((at_m, to_m)))
            for out, out_m, out_way in (end.opposite, to_m, way), (end, at_m, -way):
                waiting += ((e, out_m, out_way, lane) for e in topology.joined(out))
    return {track: _line(topology, track, along_m, lane_of) for track in topology.tracks}


def _free_lane(
    lanes: dict[int, list[tuple[float, float]]], near: int, from_m: float, to_m: float
) -> int:
    nearby = (near + side * step for step in count() for side in (1, -1))
    lane = next(
        lane
        for lane in nearby
        if all(to_m <= a + 1 or b <= from_m + 1 for a, b in lanes.get(lane, ()))
    )
    lanes.setdefault(lane, []).append((from_m, to_m))
    return lane


def _line(
    topology: Topology, track: str, along_m: dict[End, float], lane_of: dict[str, int]
) -> list[Point]:
    def meeting(end: End) -> Point:
        """All ends of a junction meet where the one nearest to the middle lane lies."""
        near = topology.joined(end)
        ends = {end, *near, *(e for other in near for e in topology.joined(other))}
        best = min(ends, key=lambda e: (abs(lane_of[e.track]), e))
        return along_m[best], lane_of[best.track]

    start, end = meeting(End(track, far=False)), meeting(End(track, far=True))
    run_m = end[0] - start[0]
    slope_m = min(max(run_m / 3, -_SLOPE_M), _SLOPE_M)
    return [start, (start[0] + slope_m, lane_of[track]), (end[0] - slope_m, lane_of[track]), end]
