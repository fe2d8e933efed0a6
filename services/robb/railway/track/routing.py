"""Finds a train's way from one track to another, over legal moves only."""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Sequence
from itertools import pairwise

from robb.errors import InputError
from robb.railway.track import gauge
from robb.railway.track.elements import End
from robb.railway.track.network import Network
from robb.railway.track.topology import Topology

WRONG_LINE_FACTOR = 3.0
"""Time against a track's preferred direction counts this many times."""

_State = tuple[End, int, gauge.Gauges]
"""The end at which a track is entered, how many of the waypoints have then been reached, and the
gauges that have suited all the way."""


def find_route(network: Network, waypoints: Sequence[str]) -> tuple[tuple[str, ...], bool]:
    """The quickest way over these tracks in order, as the `tracks` and `reverse` of a `Path`.

    It never reverses or changes gauge. It starts at an entry signal if the first track has one
    that leads there.
    """
    stops = [waypoints[0], *(b for a, b in pairwise(waypoints) if a != b)]
    ends = [End(stops[0], far) for far in (False, True)]
    ends = [end for end in ends if network.topology.may_enter(end)]
    entries = [end for end in ends if end in network.entries]
    way, reached = _search(network.topology, entries, stops)
    if not way:
        way, reached = _search(network.topology, ends, stops)
    if not way:
        mixed = len({track.gauges_mm for track in network.tracks.values()} - {()}) > 1
        raise InputError(
            f"a train cannot go on from track {stops[reached - 1]} to {stops[reached]} "
            f"without reversing{', changing gauge' * mixed} or breaking a one-way rule"
        )
    return tuple(end.track for end in way), way[0].far


def nearest_entry(network: Network, entered: End) -> str | None:
    """The track with an entry signal from which a train gets to this end soonest."""
    topology = network.topology
    frontier, seen = [(0.0, entered)], {entered}
    while frontier:
        cost_s, end = heapq.heappop(frontier)
        if end in network.entries:
            return end.track
        for left in topology.joined(end):
            if end in topology.onward(left) and (before := left.opposite) not in seen:
                seen.add(before)
                heapq.heappush(frontier, (cost_s + _cost_s(topology, before), before))
    return None


def _search(topology: Topology, starts: Iterable[End], stops: list[str]) -> tuple[list[End], int]:
    """The ends entered, if there is a way; and how many of the stops can be reached."""
    came_from: dict[_State, _State | None] = {
        (end, 1, topology.tracks[end.track].gauges_mm): None for end in starts
    }
    frontier = [(0.0, state) for state in came_from]
    most = 1
    while frontier:
        cost_s, state = heapq.heappop(frontier)
        end, reached, gauges = state
        most = max(most, reached)
        if reached == len(stops):
            way = [state]
            while before := came_from[way[-1]]:
                way.append(before)
            return [end for end, _, _ in reversed(way)], reached
        for onward in topology.onward(end.opposite):
            if (suiting := gauge.shared(gauges, topology.tracks[onward.track].gauges_mm)) is None:
                continue
            following = onward, reached + (onward.track == stops[reached]), suiting
            # The cost lies in the track and not in the link, so the first way in is the best.
            if following not in came_from:
                came_from[following] = state
                heapq.heappush(frontier, (cost_s + _cost_s(topology, onward), following))
    return [], most


def _cost_s(topology: Topology, entered: End) -> float:
    track = topology.tracks[entered.track]
    time_s = track.length_m / track.speeds_towards(not entered.far).mean(0.0, track.length_m)
    return time_s * (WRONG_LINE_FACTOR if track.preferred_forward is entered.far else 1.0)
