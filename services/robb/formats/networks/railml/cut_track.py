"""A track of railML 2, and the tracks that it is cut into at its switches and crossings."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import pairwise

from robb.formats.networks import crs
from robb.formats.networks.railml.axes import Pairs
from robb.formats.text import plain_number
from robb.formats.xml_tree import Element
from robb.railway.layout.survey import LONGEST_TRACK_M, OVERHANG_M, SHORTEST_TRACK_M, TrackDraft
from robb.railway.layout.warnings import Warnings
from robb.railway.track.elements import End

_ON_THE_RAILS = "trackBegin", "trackEnd", "switch", "crossing", "geoMapping"
"""Their coordinates are those of the track. A signal's are beside it."""


class CutTrack:
    def __init__(self, element: Element, warnings: Warnings) -> None:
        self.element, self._warnings = element, warnings
        begin, end = element.first("trackBegin"), element.first("trackEnd")
        if begin is None or end is None:
            raise element.fault("it needs a trackBegin and a trackEnd")
        self._edges = begin, end
        self.connections = begin.first("connection"), end.first("connection")
        self._begin_m = begin_m = begin.number("pos") if begin.get("pos") else 0.0
        self._end_m = end_m = end.number("pos", begin_m, begin_m + LONGEST_TRACK_M)
        name = element.id("id" if element.get("id") or not element.get("name") else "name")
        self.switches = []
        self._cuts = [begin_m]
        for switch in element.all("switch", "crossing"):
            with warnings.or_else(switch, f"the {switch.tag} is left out"):
                self.position_m(switch)
                self.switches.append(switch)
        for at_m in sorted(map(self.position_m, self.switches)):
            if min(at_m - self._cuts[-1], end_m - at_m) >= SHORTEST_TRACK_M:
                self._cuts.append(at_m)
        if end_m - begin_m < SHORTEST_TRACK_M:
            warnings.add(element, f"its length is 0, and is taken as {SHORTEST_TRACK_M:g} m")
        self.drafts = [
            TrackDraft(
                name if len(self._cuts) == 1 else f"{name}-{number}",
                max(round(b - a, 3), SHORTEST_TRACK_M),
            )
            for number, (a, b) in enumerate(pairwise([*self._cuts, end_m]), 1)
        ]

    def position_m(self, element: Element) -> float:
        low_m, high_m = self._begin_m, self._end_m
        if element in self._edges:
            return low_m if element is self._edges[0] else high_m
        if element.get("absPos") and not element.get("pos"):
            at_m = self._by_mileage_m(element)
        else:
            at_m = element.number("pos")
        if not low_m - OVERHANG_M <= at_m <= high_m + OVERHANG_M:
            raise element.fault(f"pos {at_m:g} is off its track, which is {low_m:g} to {high_m:g}")
        return min(max(at_m, low_m), high_m)

    def _by_mileage_m(self, element: Element) -> float:
        if all(edge.get("absPos") for edge in self._edges):
            first_m, last_m = (edge.number("absPos") for edge in self._edges)
            if abs(abs(last_m - first_m) - (self._end_m - self._begin_m)) <= OVERHANG_M:
                way = 1 if last_m > first_m else -1
                return self._begin_m + way * (element.number("absPos") - first_m)
        raise element.fault("pos is missing, and the mileage of its track does not give it")

    def place(self, element: Element, forward: bool = True) -> tuple[TrackDraft, float]:
        """At a cut, it is on the track that a train in this direction enters."""
        at_m = self.position_m(element)
        i = bisect_right(self._cuts, at_m if forward else at_m - 1e-6, 1) - 1
        return self.drafts[i], min(at_m - self._cuts[i], self.drafts[i].length_m)

    def sides(self, switch: Element) -> tuple[End | None, End | None]:
        """The ends before and after a switch. None stands for the next railML track."""
        at_m = self.position_m(switch)
        edges = [*self._cuts, self._end_m]
        i = min(range(len(edges)), key=lambda i: abs(edges[i] - at_m))
        return (
            End(self.drafts[i - 1].id, far=True) if i else None,
            End(self.drafts[i].id, far=False) if i < len(self.drafts) else None,
        )

    def drawings(self) -> Iterator[tuple[int, str, Pairs]]:
        """The EPSG code, the id and the coordinates of each part, if both ends have some."""
        points: dict[float, tuple[float, float]] = {}
        codes = set()
        for element in self.element.all(*_ON_THE_RAILS):
            for given in (child for child in element.children if child.tag == "geoCoord"):
                with self._warnings.or_else(given, "the coordinate is left out"):
                    points[self.position_m(element)] = _pair(given)
                    codes.add(crs.epsg_code(given.get("epsgCode")))
        if not points:
            return
        if len(stated := codes - {None}) > 1 or not {self._begin_m, self._end_m} <= points.keys():
            cause = "they are in several systems" if len(stated) > 1 else "an end has none"
            self._warnings.add(self.element, f"its coordinates are not used: {cause}")
            return
        places_m = sorted(points)
        code = next(iter(stated), None) or crs.WGS_84

        def point_at(at_m: float) -> tuple[float, float]:
            if at_m in points:
                return points[at_m]
            i = bisect_right(places_m, at_m)
            share = (at_m - places_m[i - 1]) / (places_m[i] - places_m[i - 1])
            (x, y), (next_x, next_y) = points[places_m[i - 1]], points[places_m[i]]
            return x + share * (next_x - x), y + share * (next_y - y)

        for draft, (a, b) in zip(self.drafts, pairwise([*self._cuts, self._end_m]), strict=True):
            inner_m = places_m[bisect_right(places_m, a) : bisect_left(places_m, b)]
            yield code, draft.id, [point_at(at_m) for at_m in (a, *inner_m, b)]


def _pair(given: Element) -> tuple[float, float]:
    text = given.get("coord")
    try:
        first, second, *_ = (float(plain_number(word.rstrip(",;"))) for word in text.split())
    except ValueError:
        first = second = float("nan")
    if not (abs(first) < 1e9 and abs(second) < 1e9):
        raise given.fault(f"coord should be two or three numbers, not {text[:40]!r}")
    return first, second
