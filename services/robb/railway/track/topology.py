"""The track graph: which end leads to which, before any signalling."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence

from robb.errors import InputError
from robb.railway.track.clearance import FURTHEST_M, DrawnPoints
from robb.railway.track.elements import End, Link, Points, Span, Track
from robb.railway.track.faults import Faults

SHARPEST_TURN_DEG = 45.0
"""No train turns more than this at one place, however roughly the track is drawn."""
CLEARANCE_M = 40.0
"""From the toe of points to the clearance point, where nothing better is known."""
MAX_GAP_M = 10.0
"""How far apart two joined ends may be drawn."""


class Topology:
    def __init__(
        self,
        tracks: Iterable[Track],
        links: Iterable[Link] = (),
        points_names: Mapping[End, str] | None = None,
        touching: Iterable[tuple[End, End]] = (),
        given_clearances_m: Mapping[tuple[End, End], float] | None = None,
    ) -> None:
        """`touching` are ends that meet with no way between them, as at a diamond crossing.

        `given_clearances_m` are those that the source states, by toe and branch.
        """
        self.tracks: dict[str, Track] = {}
        faults = Faults()
        for track in tracks:
            if self.tracks.setdefault(track.id, track) is not track:
                faults.add(f"track {track.id}: the id is used twice")
        self.links = tuple(links)
        self.touching = tuple(touching)
        self.given_clearances_m = dict(given_clearances_m or {})
        self._joined: dict[End, list[End]] = {}
        self._passable: set[tuple[End, End]] = set()
        for link in self.links:
            with faults:
                self._add(link)
        faults.raise_any()
        names = points_names or {}
        self.points = {
            toe: Points(
                names.get(toe, str(toe)),
                toe,
                tuple(branches),
                tuple(self._clearances_m(toe, branches)),
            )
            for toe, branches in self._joined.items()
            if len(branches) > 1
        }

    def _clearances_m(self, toe: End, branches: Sequence[End]) -> Iterator[float]:
        """None lies further than the next points, which have clearance points of their own."""
        drawn = DrawnPoints(self.tracks, self.joined, branches)
        for branch in branches:
            yield self._room_m(
                branch,
                self.given_clearances_m.get((toe, branch))
                or drawn.clearance_m(branch, self._room_m(branch, FURTHEST_M))
                or CLEARANCE_M,
            )

    def _room_m(self, branch: End, most_m: float) -> float:
        return round(sum(to_m - from_m for _, from_m, to_m in self.spans_from(branch, most_m)), 6)

    def spans_from(self, end: End, length_m: float) -> list[Span]:
        """This much track from an end, over plain joints, as far as the next points or the edge."""
        spans = []
        while True:
            whole_m = self.tracks[end.track].length_m
            part_m = min(length_m, whole_m)
            from_m = whole_m - part_m if end.far else 0.0
            spans.append(Span(end.track, from_m, from_m + part_m))
            length_m -= part_m
            beyond = self.joined(end.opposite)
            if length_m <= 0 or len(beyond) != 1 or len(self.joined(beyond[0])) != 1:
                return spans
            end = beyond[0]

    def _add(self, link: Link) -> None:
        a, b, one_way = link
        if a == b:
            raise InputError(f"{a} is linked to itself")
        for here, there in (a, b), (b, a):
            if here.track not in self.tracks:
                raise InputError(f"the link from {a} to {b}: there is no track {here.track}")
            joined = self._joined.setdefault(here, [])
            if there not in joined:
                joined.append(there)
        self._passable.add((a, b))
        if not one_way:
            self._passable.add((b, a))

    def joined(self, end: End) -> list[End]:
        """The ends linked to this one. There are none at the edge of the network."""
        return self._joined.get(end, [])

    def passable(self, leaving: End, entering: End) -> bool:
        return (leaving, entering) in self._passable

    def may_enter(self, end: End) -> bool:
        return not (end.far and self.tracks[end.track].one_way)

    def onward(self, leaving: End) -> list[End]:
        """The ends that a train may enter from this one."""
        return [e for e in self.joined(leaving) if self.passable(leaving, e) and self.may_enter(e)]

    def offset_m(self, end: End) -> float:
        return self.tracks[end.track].length_m if end.far else 0.0
