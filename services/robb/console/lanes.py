"""Straightens surveyed track into a diagram: to scale along, and in lanes across.

The diagram is cut into panels wherever it has nothing but plain line. Within a panel, track that
runs straight through its junctions makes a strand, which keeps to one lane. Strands lie left and
right of each other as they do on the ground, so that few of them cross.

      ╭─────╮           /──────────
    ──┴─────┴──────────/   ╭────╮
    ───────────────────────┴────┴──
        a panel       cut    the next
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise
from statistics import median_low

from robb.console.unrolling import Node, on_the_ground, place_nodes, straight_runs
from robb.railway.layout.schematic import Point
from robb.railway.track.elements import End
from robb.railway.track.topology import Topology

CROSSOVER_M = 250.0
"""A shorter link between two strands is a diagonal, and needs no lane."""
CLEARANCE_M = 30.0
"""Between two strands in one lane."""
LEAST_CUT_M, WIDEST_CUT_M = 150.0, 1000.0
OTHER_LINE_M, OTHER_LINE_LANES = 300.0, 14
"""Through lines this far apart on the ground leave room for small stations between them."""

Samples = list[tuple[float, complex]]
"""Places along the diagram, and where they are on the ground."""


@dataclass(eq=False)
class _Part:
    """What a track has in one panel."""

    ends: tuple[Node, Node]
    samples: Samples
    panel: int
    strand: _Strand | None = None


@dataclass(eq=False)
class _Strand:
    samples: Samples
    panel: int
    parent: _Strand | None
    """The longer strand that it branches from."""
    rank: Fraction = Fraction(0)
    """Rises from the right to the left."""
    lane: int = 0
    beside: list[_Strand] = field(default_factory=list)

    @property
    def extent(self) -> tuple[float, float]:
        return self.samples[0][0], self.samples[-1][0]

    def offset_of(self, other: _Strand) -> float:
        """How far the other lies to its left, in the middle of where they run side by side."""
        along_m = (max(self.extent[0], other.extent[0]) + min(self.extent[1], other.extent[1])) / 2
        theirs, (ours, heading) = _at(other.samples, along_m)[0], _at(self.samples, along_m)
        ours, heading = _at(self.samples, along_m + ((theirs - ours) * heading.conjugate()).real)
        return ((theirs - ours) * heading.conjugate()).imag


def _at(samples: Samples, along_m: float) -> tuple[complex, complex]:
    """The place on the ground, and the heading there. The samples rise."""
    i = bisect_left(samples, along_m, 1, len(samples) - 1, key=lambda sample: sample[0])
    (from_m, start), (to_m, end) = samples[i - 1], samples[i]
    step = end - start
    return start + step * (along_m - from_m) / (to_m - from_m or 1), step / (abs(step) or 1)


def lay_out(topology: Topology) -> dict[str, list[Point]]:
    """A line for each track, from its start to its end. A diagonal has no bends."""
    lines = on_the_ground(topology)
    nodes = place_nodes(topology, lines)
    cuts = list(_cuts(sorted(node.along_m for node in nodes.values())))
    parts = {
        track: _parts(nodes[End(track, False)], nodes[End(track, True)], line, cuts)
        for track, line in lines.items()
    }
    owners: dict[Node, _Strand] = {}
    strands = [s for run in straight_runs(topology) for s in _strands(run, parts, owners)]
    _rank(strands)
    panels: dict[int, list[_Strand]] = defaultdict(list)
    for strand in strands:
        panels[strand.panel].append(strand)
    for panel in panels.values():
        _choose_lanes(panel)
    _align(panels, parts)

    def line(own: list[_Part]) -> list[Point]:
        start, end = ((n.along_m, owners[n].lane) for n in (own[0].ends[0], own[-1].ends[1]))
        bends = [(n.along_m, part.strand.lane) for part in own if part.strand for n in part.ends]
        return [start, *bends, end]

    return {track: line(own) for track, own in parts.items()}


def _cuts(places_m: list[float]) -> Iterator[tuple[float, float]]:
    for from_m, to_m in pairwise(places_m):
        if (width_m := min((to_m - from_m) / 2, WIDEST_CUT_M)) >= LEAST_CUT_M:
            yield (from_m + to_m - width_m) / 2, (from_m + to_m + width_m) / 2


def _parts(start: Node, end: Node, line: Samples, cuts: list[tuple[float, float]]) -> list[_Part]:
    if end.along_m < start.along_m:
        parts = _parts(end, start, [(1 - share, place) for share, place in line[::-1]], cuts)
        return [_Part(part.ends[::-1], part.samples, part.panel) for part in reversed(parts)]
    samples = [(start.along_m + (end.along_m - start.along_m) * s, place) for s, place in line]
    first, last = (bisect_left(cuts, (node.along_m,)) for node in (start, end))
    stops = [start, *(Node(m, _at(samples, m)[0]) for cut in cuts[first:last] for m in cut), end]
    parts = []
    for panel, (a, b) in enumerate(zip(stops[::2], stops[1::2], strict=True), first):
        within = (sample for sample in samples if a.along_m < sample[0] < b.along_m)
        parts.append(_Part((a, b), [(a.along_m, a.ground), *within, (b.along_m, b.ground)], panel))
    return parts


def _strands(
    run: list[End], parts: dict[str, list[_Part]], owners: dict[Node, _Strand]
) -> Iterator[_Strand]:
    """A run is cut where it meets a longer one, leaves a panel, or turns back."""
    pieces: list[list[_Part]] = []
    last: tuple[Node | None, bool] = None, True
    for track, far in run:
        for part in parts[track][:: -1 if far else 1]:
            a, b = part.ends[:: -1 if far else 1]
            if (a, rises := a.along_m < b.along_m) != last or a in owners:
                pieces.append([])
            pieces[-1].append(part)
            last = b, rises
    for piece in pieces:
        met = [node for part in piece for node in part.ends]
        parents = list(dict.fromkeys(owners[node] for node in met if node in owners))
        if len(met) == len(parents) == 2 and abs(met[0].along_m - met[1].along_m) < CROSSOVER_M:
            continue
        samples = sorted((s for part in piece for s in part.samples), key=lambda s: s[0])
        samples = [samples[0], *(b for a, b in pairwise(samples[:-1]) if b != a), samples[-1]]
        strand = _Strand(samples, piece[0].panel, parents[0] if parents else None)
        for part in piece:
            part.strand = strand
        for node in met:
            owners.setdefault(node, strand)
        yield strand


def _rank(strands: list[_Strand]) -> None:
    """Puts each between its neighbours. Where they disagree, the nearer one is believed."""
    order = {strand: number for number, strand in enumerate(strands)}
    open_: list[_Strand] = []
    for strand in sorted(strands, key=lambda strand: strand.extent):
        open_ = [other for other in open_ if other.extent[1] + CLEARANCE_M > strand.extent[0]]
        for other in open_:
            other.beside.append(strand)
        strand.beside += open_
        open_.append(strand)
    for strand in strands:
        placed = [other for other in strand.beside if order[other] < order[strand]]
        low: Fraction | float = -math.inf
        high: Fraction | float = math.inf
        for offset_m, other in sorted(
            ((other.offset_of(strand), other) for other in placed), key=lambda o: abs(o[0])
        ):
            if low < other.rank < high:
                low, high = (other.rank, high) if offset_m >= 0 else (low, other.rank)
        if placed:
            low, high = (
                high - 2 if low == -math.inf else low,
                low + 2 if high == math.inf else high,
            )
            strand.rank = Fraction(low + high) / 2
        elif strand.parent:
            strand.rank = strand.parent.rank


def _choose_lanes(strands: list[_Strand]) -> None:
    """First as far right as each can be, and then each as near to its parent as there is room."""
    whole = min(s.extent[0] for s in strands), max(s.extent[1] for s in strands)

    def apart(a: _Strand, b: _Strand) -> int:
        through = a.extent == b.extent == whole
        return OTHER_LINE_LANES if through and abs(a.offset_of(b)) > OTHER_LINE_M else 1

    ranked = sorted(strands, key=lambda strand: strand.rank)
    place = {strand: number for number, strand in enumerate(ranked)}
    rights = {s: [(o, apart(o, s)) for o in s.beside if place[o] < place[s]] for s in strands}
    lefts = {s: [(o, apart(s, o)) for o in s.beside if place[o] > place[s]] for s in strands}
    for strand in ranked:
        strand.lane = max((other.lane + lanes for other, lanes in rights[strand]), default=0)
    for strand in [*reversed(ranked), *ranked] * 4:
        wanted = (strand.parent or strands[0]).lane
        wanted = max([wanted, *(other.lane + lanes for other, lanes in rights[strand])])
        strand.lane = min([wanted, *(other.lane - lanes for other, lanes in lefts[strand])])


def _align(panels: dict[int, list[_Strand]], parts: dict[str, list[_Part]]) -> None:
    """Moves each panel so that most lines come into it straight."""
    joins = defaultdict(list)
    for own in parts.values():
        for a, b in pairwise(sorted((p.strand for p in own if p.strand), key=lambda s: s.panel)):
            joins[b.panel].append((a, b))
    for number in sorted(joins):
        shift = median_low(a.lane - b.lane for a, b in joins[number])
        for strand in panels[number]:
            strand.lane += shift
