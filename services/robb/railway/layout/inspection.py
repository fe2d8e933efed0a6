"""Looks for what is wrong or doubtful in a network that is sound enough to be built."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise, product

from robb.railway.layout.chains import groups
from robb.railway.track import geometry
from robb.railway.track.elements import TOLERANCE_M, End, Points, Signal
from robb.railway.track.network import Network, Step
from robb.railway.track.topology import MAX_GAP_M, SHARPEST_TURN_DEG, Topology

NEAR_MISS_M = 1.5
"""Two open ends this close are on one track."""


def errors(network: Network) -> list[str]:
    return list(_gaps(network.topology))


def warnings(network: Network) -> list[str]:
    topology = network.topology
    return [
        *_separate_parts(topology),
        *_sharp_turns(topology),
        *_near_misses(topology),
        *_unsignalled_edges(network),
        *_unusable_track(network),
        *_doubtful_signals(network),
        *_short_of_clearance(network),
    ]


def _line(topology: Topology, end: End) -> tuple[geometry.Coordinate, ...]:
    """Into the track from this end. Empty if it has no real coordinates."""
    line = topology.tracks[end.track].coordinates
    return () if geometry.is_schematic(line) else line[:: -1 if end.far else 1]


def _place(topology: Topology, end: End) -> str:
    line = _line(topology, end)
    return f"{end} at {geometry.describe(line[0])}" if line else str(end)


def _ends(topology: Topology) -> Iterator[End]:
    return (End(track, far) for track in topology.tracks for far in (False, True))


def _drawn_links(topology: Topology) -> Iterator[tuple[End, End]]:
    pairs = dict.fromkeys((min(a, b), max(a, b)) for a, b, _ in topology.links)
    return ((a, b) for a, b in pairs if _line(topology, a) and _line(topology, b))


def _gaps(topology: Topology) -> Iterator[str]:
    for a, b in _drawn_links(topology):
        here, there = _line(topology, a)[0], _line(topology, b)[0]
        if (gap_m := geometry.distance_m(here, there)) > MAX_GAP_M:
            swapped = geometry.distance_m(here, *geometry.swapped([there])) <= MAX_GAP_M
            hint = f"; in one of them, {geometry.SWAPPED}" if swapped else ""
            yield f"{_place(topology, a)}: is joined to {b}, which is {gap_m:.0f} m away{hint}"


def _sharp_turns(topology: Topology) -> Iterator[str]:
    for a, b in _drawn_links(topology):
        turn = geometry.turn_deg(*(geometry.bearing_rad(_line(topology, end)) for end in (a, b)))
        if turn > SHARPEST_TURN_DEG:
            yield f"{_place(topology, a)}: a train would turn by {turn:.0f}° into {b}"


def _near_misses(topology: Topology) -> Iterator[str]:
    cells: dict[tuple[int, int], list[End]] = defaultdict(list)
    for end in _ends(topology):
        if topology.joined(end) or not (line := _line(topology, end)):
            continue
        x, y = (math.floor(degrees * 10_000) for degrees in line[0])
        for other in (
            e for cell in product(range(x - 1, x + 2), range(y - 1, y + 2)) for e in cells[cell]
        ):
            theirs = _line(topology, other)
            turn = geometry.turn_deg(geometry.bearing_rad(line), geometry.bearing_rad(theirs))
            near = geometry.distance_m(line[0], theirs[0]) <= NEAR_MISS_M
            if near and turn <= SHARPEST_TURN_DEG and other.track != end.track:
                yield f"{_place(topology, end)}: it meets {other}, but they are not joined"
                break
        cells[x, y].append(end)


def _parts(topology: Topology, tracks: Iterable[str]) -> list[list[str]]:
    """These tracks, grouped by what is joined, the longest group first."""
    chosen = dict.fromkeys(tracks)
    pairs = ((a.track, b.track) for a, b, _ in topology.links)
    root = groups((a, b) for a, b in pairs if a in chosen and b in chosen)
    parts = defaultdict(list)
    for track in chosen:
        parts[root.get(track, track)].append(track)
    return sorted(parts.values(), key=lambda part: -_length_m(topology, part))


def _length_m(topology: Topology, tracks: list[str]) -> float:
    return sum(topology.tracks[track].length_m for track in tracks)


def _describe(topology: Topology, part: list[str]) -> str:
    line = _line(topology, End(part[0], far=False))
    where = f" at {geometry.describe(line[0])}" if line else ""
    more = f", and {len(part) - 1} more" if len(part) > 1 else ""
    return f"track {part[0]}{where}{more} ({_length_m(topology, part):,.0f} m)"


def _separate_parts(topology: Topology) -> Iterator[str]:
    largest, *others = _parts(topology, topology.tracks)
    home = _line(topology, End(largest[0], far=False))
    for part in others:
        line, hint = _line(topology, End(part[0], far=False)), ""
        if home and line:
            off_m = geometry.distance_m(home[0], line[0])
            if geometry.distance_m(home[0], *geometry.swapped(line[:1])) < off_m / 10:
                hint = f"; in one of them, {geometry.SWAPPED}"
        yield f"{_describe(topology, part)}: is not joined to the rest of the network{hint}"


def _unsignalled_edges(network: Network) -> Iterator[str]:
    topology = network.topology
    for end in _ends(topology):
        if not topology.joined(end) and end not in network.entries and end not in network.borders:
            yield f"{_place(topology, end)}: is a dead end with no entry or border signal"


def _reached(starts: Iterable[End], following: Callable[[End], Iterable[End]]) -> set[End]:
    reached = set(starts)
    frontier = list(reached)
    while frontier:
        new = [end for end in following(frontier.pop()) if end not in reached]
        reached.update(new)
        frontier += new
    return reached


def _unusable_track(network: Network) -> Iterator[str]:
    topology = network.topology
    entered = _reached(
        filter(topology.may_enter, network.entries), lambda end: topology.onward(end.opposite)
    )
    left = _reached(
        (end.opposite for end in network.borders),
        lambda end: (e.opposite for e in topology.joined(end) if end in topology.onward(e)),
    )
    usable = {end.track for end in entered & left}
    for part in _parts(topology, (track for track in topology.tracks if track not in usable)):
        yield f"{_describe(topology, part)}: is on no way from an entry signal to a border signal"


def _doubtful_signals(network: Network) -> Iterator[str]:
    for signal in network.signals.values():
        if network.tracks[signal.track].one_way and not signal.forward:
            yield f"{_signal_place(signal)}: it faces against one-way track"


def _signal_place(signal: Signal) -> str:
    return f"signal {signal.id} on track {signal.track} at {signal.at_m:.0f} m"


def _short_of_clearance(network: Network) -> Iterator[str]:
    found: dict[tuple[str, End], str] = {}  # The sets of a slip share their branches.
    for points in network.points.values():
        for branch, clearance_m in zip(points.branches, points.clearances_m, strict=True):
            for subject, finding in _on_branch(network, points, branch, clearance_m):
                found.setdefault((subject, branch), f"{subject}: {finding}")
    return iter(found.values())


def _on_branch(
    network: Network, points: Points, branch: End, clearance_m: float
) -> Iterator[tuple[str, str]]:
    """Two junctions that share a short track, as in a crossover, must meet somewhere on it."""
    left = False
    for from_m, behind, step in _borders(network, branch, clearance_m):
        short = (
            f"{from_m:.0f} m from the toe of points {points.id}, "
            f"short of their clearance point at {clearance_m:.0f} m"
        )
        if not left and network.section_of(step) not in network.junctions:
            left = True
            yield (
                f"section {network.section_of(behind)}",
                f"it ends on track {behind.track}, {short}; "
                "the points stay locked until a train is known to be clear of them",
            )
        if signal := network.signal_before(behind.reversed()):
            yield (
                _signal_place(signal),
                f"it stands {short}; trains wait short of the clearance point, not at the signal",
            )


def _borders(network: Network, branch: End, within_m: float) -> Iterator[tuple[float, Step, Step]]:
    """Where one span meets the next along a branch: how far from the toe, and the two steps."""
    steps, end = [], branch
    for _ in network.topology.spans_from(branch, within_m):
        steps += network.steps_from(end)
        end = next(iter(network.topology.joined(end.opposite)), end)
    from_m = 0.0
    for behind, step in pairwise(steps):
        span, _ = network.spans[behind.track][behind.number]
        from_m += span.to_m - span.from_m
        if from_m >= within_m - TOLERANCE_M:
            return
        yield from_m, behind, step
