"""Unrolls surveyed track along one axis, to scale, and finds what runs straight through."""

from __future__ import annotations

import heapq
from dataclasses import dataclass
from itertools import accumulate, pairwise

from robb.railway.track import geometry
from robb.railway.track.elements import End, Link
from robb.railway.track.topology import Topology

BEARING_OVER_M = 25.0

Lines = dict[str, list[tuple[float, complex]]]


@dataclass(eq=False)
class Node:
    """Where track ends meet."""

    along_m: float
    ground: complex


def on_the_ground(topology: Topology) -> Lines:
    """Each track's vertices: the share of its length, and metres east and north of an origin."""
    lon0, lat0 = next(iter(topology.tracks.values())).coordinates[0]
    east, north = geometry.metres_per_degree(lat0)
    lines = {}
    for track in topology.tracks.values():
        places = [
            complex((lon - lon0) * east, (lat - lat0) * north) for lon, lat in track.coordinates
        ]
        along_m = [0.0, *accumulate(abs(b - a) for a, b in pairwise(places))]
        lines[track.id] = [
            (m / (along_m[-1] or 1), p) for m, p in zip(along_m, places, strict=True)
        ]
    return lines


def place_nodes(topology: Topology, lines: Lines) -> dict[End, Node]:
    """Each connected part runs from west to east, beside whatever is nearest to it."""
    nodes: dict[End, Node] = {}
    for track in sorted(topology.tracks.values(), key=lambda track: -track.length_m):
        if End(track.id, far=False) in nodes:
            continue
        part = _unroll(topology, End(track.id, far=False), lines)
        own = sorted(dict.fromkeys(part.values()), key=lambda node: node.along_m)
        first = own[0]
        sign = 1 if first.ground.real <= own[-1].ground.real else -1
        near = min(nodes.values(), key=lambda n: abs(n.ground - first.ground), default=first)
        shift_m = near.along_m + (first.ground - near.ground).real - sign * first.along_m
        for node in own:
            node.along_m = sign * node.along_m + shift_m
        nodes |= part
    return nodes


def _unroll(topology: Topology, first: End, lines: Lines) -> dict[End, Node]:
    """Short tracks go first and keep their length, so a long one takes up any misfit of a loop."""
    nodes: dict[End, Node] = {}
    waiting = [(0.0, first, 0.0, 1)]
    while waiting:
        _, reached, along_m, way = heapq.heappop(waiting)
        if reached in nodes:
            continue
        node = Node(along_m, lines[reached.track][-reached.far][1])
        meeting = [(reached, way)]
        for end, out in meeting:
            if nodes.get(end) is None:
                nodes[end], length_m = node, topology.tracks[end.track].length_m
                heapq.heappush(waiting, (length_m, end.opposite, along_m + out * length_m, -out))
                meeting += ((other, -out) for other in topology.joined(end))
    return nodes


def straight_runs(topology: Topology) -> list[list[End]]:
    """Tracks chained by the fastest, then straightest, links: the end at which each is entered."""

    def awkwardness(link: Link) -> tuple[float, float]:
        ends = link.a, link.b
        tracks = [topology.tracks[end.track] for end in ends]
        a, b = (
            geometry.bearing_rad(track.coordinates[:: -1 if end.far else 1], BEARING_OVER_M)
            for track, end in zip(tracks, ends, strict=True)
        )
        return -min(max(track.speeds_mps.values) for track in tracks), geometry.turn_deg(a, b)

    onward: dict[End, End] = {}
    for a, b, _ in sorted(topology.links, key=awkwardness):
        if a not in onward and b not in onward:
            onward[a], onward[b] = b, a
    runs, left = [], set(topology.tracks)
    ends = [End(track, far) for track in topology.tracks for far in (False, True)]
    for first in sorted(ends, key=lambda end: end in onward):  # Rings come last.
        run: list[End] = []
        end: End | None = first
        while end and end.track in left:
            left.remove(end.track)
            run.append(end)
            end = onward.get(end.opposite)
        runs += [run] if run else []
    return sorted(runs, key=lambda run: -sum(topology.tracks[end.track].length_m for end in run))
