"""Splits a track graph into junctions, and the chains of plain track between them."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import accumulate
from typing import TypeVar

from robb.railway.track.elements import TOLERANCE_M, End, Span
from robb.railway.track.topology import Topology

T = TypeVar("T")


class Chain:
    """Tracks joined end to end with no junction between, measured along the whole."""

    def __init__(self, topology: Topology, ends: list[End], ring: bool = False) -> None:
        self.ends = ends
        """The end at which each track is entered."""
        self.ring = ring
        self.name = ends[0].track
        self._tracks = [topology.tracks[end.track] for end in ends]
        self._edges = [0.0, *accumulate(track.length_m for track in self._tracks)]
        self.length_m = self._edges[-1]

    def way_in(self, along: bool) -> End:
        return self.ends[0] if along else self.ends[-1].opposite

    def is_open(self, along: bool) -> bool:
        pairs = zip(self._tracks, self.ends, strict=True)
        return not any(track.one_way and end.far == along for track, end in pairs)

    def distance_m(self, i: int, offset_m: float) -> float:
        """Of a place on the chain's `i`th track."""
        return self._edges[i + 1] - offset_m if self.ends[i].far else self._edges[i] + offset_m

    def _offset_m(self, i: int, at_m: float) -> float:
        offset_m = self._edges[i + 1] - at_m if self.ends[i].far else at_m - self._edges[i]
        return min(max(0.0, round(offset_m, 4)), self._tracks[i].length_m)

    def place(self, at_m: float, along: bool) -> tuple[str, float, bool]:
        """The track, the offset on it, and whether this direction is forward there."""
        i = bisect_left(self._edges, at_m - TOLERANCE_M, 1) - 1
        return self.ends[i].track, self._offset_m(i, at_m), self.ends[i].far != along

    def snapped(self, at_m: float) -> float:
        """A place next to a joint is at the joint, so that no sliver of a track is cut off."""
        i = bisect_left(self._edges, at_m - 3 * TOLERANCE_M)
        return self._edges[i] if self._edges[i] <= at_m + 3 * TOLERANCE_M else at_m

    def spans(self, from_m: float, to_m: float) -> Iterator[Span]:
        edges = self._edges
        for i in range(bisect_right(edges, from_m, 1) - 1, bisect_left(edges, to_m)):
            low_m, high_m = max(from_m, edges[i]), min(to_m, edges[i + 1])
            if high_m - low_m > TOLERANCE_M:
                offsets = sorted(self._offset_m(i, at_m) for at_m in (low_m, high_m))
                yield Span(self.ends[i].track, *offsets)


def groups(pairs: Iterable[tuple[T, T]]) -> dict[T, T]:
    """Each thing in these pairs, with one that stands for all that the pairs connect it to."""
    parent: dict[T, T] = {}

    def root(thing: T) -> T:
        while (above := parent.setdefault(thing, thing)) != thing:
            parent[thing] = parent[above]
            thing = above
        return thing

    for a, b in pairs:
        parent[root(a)] = root(b)
    return {thing: root(thing) for thing in list(parent)}


def junctions_of(topology: Topology, crossings: Mapping[End, str] | None = None) -> dict[End, str]:
    """The name of the junction at each track end that has one. `crossings` may offer names."""
    root = groups([*((link.a, link.b) for link in topology.links), *topology.touching])
    sizes = Counter(root.values())
    names = {root[end]: name for end, name in (crossings or {}).items() if end in root}
    names |= {root[toe]: points.id for toe, points in reversed(topology.points.items())}
    return {end: names.get(top, str(top)) for end, top in root.items() if sizes[top] > 2}


def chains_of(topology: Topology, junction_at: dict[End, str]) -> Iterator[Chain]:
    def run_from(end: End) -> tuple[list[End], bool]:
        run = [end]
        while (out := run[-1].opposite) not in junction_at and (joined := topology.joined(out)):
            if joined[0] == end:
                return run, True
            run.append(joined[0])
        return run, False

    done: set[str] = set()
    for track in topology.tracks:
        if track not in done:
            back, _ = run_from(End(track, far=True))
            ends, ring = run_from(back[-1].opposite)
            done.update(end.track for end in ends)
            yield Chain(topology, ends, ring)
