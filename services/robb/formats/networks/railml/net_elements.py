"""The netElements of railML 3: how long each is, where it lies, and the places on it.

Each has anchors, which tie a share of its length to a mileage or to coordinates. Editors often
write these alone, and no length.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import pairwise

from robb.errors import InputError
from robb.formats.networks import crs
from robb.formats.networks.railml import axes
from robb.formats.networks.shapes import Line
from robb.formats.xml_tree import Element
from robb.railway.layout.survey import LONGEST_TRACK_M, OVERHANG_M, SHORTEST_TRACK_M, TrackDraft
from robb.railway.layout.warnings import Warnings
from robb.railway.track import geometry
from robb.railway.track.faults import Faults

_METRES_PER_UNIT = {
    **dict.fromkeys(("", "m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("km", "kilometre", "kilometres", "kilometer", "kilometers"), 1000.0),
    **dict.fromkeys(("mi", "mile", "miles"), 1609.344),
    **dict.fromkeys(("ch", "chain", "chains"), 20.1168),
    **dict.fromkeys(("yd", "yard", "yards"), 0.9144),
    **dict.fromkeys(("ft", "foot", "feet"), 0.3048),
}
_SUSPECT_SCALE = 30
"""A mileage this many times as long as the drawing is probably in another unit than it says."""


class NetElements:
    def __init__(self, root: Element, warnings: Warnings) -> None:
        self._warnings = warnings
        self._units = {s.get("id"): s.get("units") for s in root.all("linearPositioningSystem")}
        self.coarse: set[str] = set()
        """The elements of other levels, such as whole stations."""
        self._elements = self._micro_level(root)
        self._mileages: dict[str, dict[str, dict[float, float]]] = {}
        """By element and system, the metres at each share of its length."""
        self._drawings: dict[str, dict[str, axes.Pairs]] = defaultdict(dict)
        """By system and element."""
        self._lengths_m: dict[str, float] = {}
        for name, element in self._elements.items():
            self._read_anchors(name, element)
            with warnings.or_else(element, "that length is not used"):
                if element.get("length") and (
                    given := element.number("length", 0, LONGEST_TRACK_M)
                ):
                    self._lengths_m[name] = given
            if name not in self._lengths_m and (measured_m := self._measured_m(name)):
                self._lengths_m[name] = measured_m
        self.lines = self._lines(root)
        self.drafts = self._drafts(root)
        self._borrow_anchors(root)

    @staticmethod
    def _ids(elements: Iterable[Element]) -> set[str]:
        return {resource.get("ref") for e in elements for resource in e.all("networkResource")}

    def _micro_level(self, root: Element) -> dict[str, Element]:
        micro = self._ids(
            e for e in root.all("level") if e.get("descriptionLevel").lower() == "micro"
        )
        faults = Faults()
        elements: dict[str, Element] = {}
        for element in root.all("netElement"):
            with self._warnings.or_else(element, "the track is left out"):
                name = element.id()
                if element.first("elementPart") or (micro and name not in micro):
                    self.coarse.add(name)
                elif elements.setdefault(name, element) is not element:
                    faults.add(f"{element}: the id is used twice")
        faults.raise_any()
        if not elements and not self._warnings:
            raise root.fault("it has no netElement at the micro level")
        return elements

    def _measure_m(self, coordinate: Element) -> float:
        unit = self._units.get(coordinate.get("positioningSystemRef"), "")
        if unit.lower() not in _METRES_PER_UNIT:
            raise coordinate.fault(f"the unit {unit[:40]!r} of its mileage is not known")
        metres = _METRES_PER_UNIT[unit.lower()]
        most = 10 * LONGEST_TRACK_M / metres
        return coordinate.number("measure", -most, most) * metres

    def _read_anchors(self, name: str, element: Element) -> None:
        mileages: dict[str, dict[float, float]] = defaultdict(dict)
        drawings: dict[str, dict[float, tuple[float, float]]] = defaultdict(dict)
        for anchor in element.all("intrinsicCoordinate"):
            for given in anchor.all("linearCoordinate", "geometricCoordinate"):
                with self._warnings.or_else(given, "the coordinate is left out"):
                    share, system = (
                        anchor.number("intrinsicCoord", 0, 1),
                        given.get("positioningSystemRef"),
                    )
                    if given.tag == "linearCoordinate":
                        mileages[system][share] = self._measure_m(given)
                    else:
                        drawings[system][share] = (
                            given.number("x", -1e9, 1e9),
                            given.number("y", -1e9, 1e9),
                        )
        self._mileages[name] = {key: dict(sorted(m.items())) for key, m in mileages.items()}
        for system, points in drawings.items():
            if 0 in points and 1 in points:
                self._drawings[system][name] = [points[share] for share in sorted(points)]

    def _measured_m(self, name: str) -> float | None:
        """From the mileage of its two ends."""
        for measures in self._mileages[name].values():
            if 0 in measures and 1 in measures:
                length_m = round(abs(measures[1] - measures[0]), 3)
                if SHORTEST_TRACK_M <= length_m <= LONGEST_TRACK_M:
                    return length_m
        return None

    def _lines(self, root: Element) -> dict[str, Line]:
        """From the system that has the most elements, of those that are tied to the Earth."""
        stated = {
            s.get("id"): s.get("crsDefinition") for s in root.all("geometricPositioningSystem")
        }
        codes = {}
        for system, drawing in self._drawings.items():
            if code := crs.epsg_code(stated.get(system, "")):
                codes[system] = code
            elif all(0 < _plane_length(pairs) < 1 for pairs in drawing.values()):
                codes[system] = crs.WGS_84
                self._warnings.add("coordinates", "they name no system, and are taken as WGS 84")
        if not codes:
            if self._drawings:
                self._warnings.add(
                    "coordinates", "they name no EPSG system, so GNSS cannot use them"
                )
            return {}
        best = max(codes, key=lambda key: (len(self._drawings[key]), codes[key] in crs.IN_DEGREES))
        lines = axes.lines_of(
            self._drawings[best], codes[best], True, self._lengths_m, self._warnings
        )
        for system, code in codes.items():
            if code in crs.IN_DEGREES:  # It must not be measured as if it were in metres.
                del self._drawings[system]
        return lines

    def _drawn_m(self, name: str) -> float:
        """0 if it is not drawn."""
        if name in self.lines:
            return geometry.length_m(self.lines[name])
        return next((_plane_length(d[name]) for d in self._drawings.values() if name in d), 0.0)

    def _drafts(self, root: Element) -> dict[str, TrackDraft]:
        drawn_m = {name: self._drawn_m(name) for name in self._elements}
        shares_m = self._shares_of_tracks_m(root, drawn_m)
        drafts = {}
        for name, element in self._elements.items():
            if length_m := self._lengths_m.get(name):
                drafts[name] = TrackDraft(name, max(length_m, SHORTEST_TRACK_M))
                if 0 < _SUSPECT_SCALE * drawn_m[name] < length_m and not element.get("length"):
                    cause = (
                        f"its mileage makes it {length_m:,.0f} m long; check the mileage's units"
                    )
                    self._warnings.add(element, cause)
                continue
            length_m = round(shares_m.get(name) or drawn_m[name], 3)
            if SHORTEST_TRACK_M <= length_m <= LONGEST_TRACK_M:
                source = "the length of its track" if name in shares_m else "its coordinates"
                self._warnings.add(
                    element, f"it has no length; {length_m:g} m follows from {source}"
                )
            elif self._lengths_m and element.get("length") in ("0", "0.0"):
                length_m = SHORTEST_TRACK_M
                self._warnings.add(element, f"its length is 0, and is taken as {length_m:g} m")
            else:
                cause = "it has no length, and neither mileage nor coordinates give one"
                self._warnings.add_fault(element, cause, "the track is left out")
                continue
            drafts[name] = TrackDraft(name, length_m, assumed={"length"})
        return drafts

    def _shares_of_tracks_m(self, root: Element, drawn_m: Mapping[str, float]) -> dict[str, float]:
        """What a track's length leaves for its elements with none, shared as they are drawn."""
        shares_m: dict[str, float] = {}
        for track in root.all("track"):
            parts, length = list(track.all("associatedNetElement")), track.first("length")
            names = {part.get("netElementRef") for part in parts}
            unknown = names - self._lengths_m.keys() - self.lines.keys()
            if not (length and unknown and names <= drawn_m.keys() and all(map(_is_whole, parts))):
                continue
            weights = {name: drawn_m[name] if len(unknown) > 1 else 1.0 for name in sorted(unknown)}
            with self._warnings.or_else(track, "that length is not used"):
                left_m = length.number("value", 0, LONGEST_TRACK_M)
                left_m -= sum(self._lengths_m.get(n, drawn_m[n]) for n in sorted(names - unknown))
                if left_m > 0 and all(weights.values()):
                    scale = left_m / sum(weights.values())
                    shares_m = {name: w * scale for name, w in weights.items()} | shares_m
        return shares_m

    def _borrow_anchors(self, root: Element) -> None:
        """Where an element lacks anchors, things on it with a place and a mileage stand in."""
        borrowed: dict[tuple[str, str], dict[float, float]] = defaultdict(dict)
        for spot in root.all("spotLocation"):
            draft = self.drafts.get(spot.get("netElementRef"))
            if draft and (spot.get("pos") or spot.get("intrinsicCoord")):
                for coordinate in spot.all("linearCoordinate"):
                    with suppress(InputError):  # It is told if the thing itself is read.
                        share = self.spot_m(spot, draft) / draft.length_m
                        key = draft.id, coordinate.get("positioningSystemRef")
                        borrowed[key][share] = self._measure_m(coordinate)
        for (name, system), measures in borrowed.items():
            if len(own := self._mileages[name].get(system, {})) < 2:
                self._mileages[name][system] = dict(sorted((measures | own).items()))

    def draft(self, user: Element, name: str) -> TrackDraft:
        if name not in self.drafts:
            known = name in self._elements
            raise user.fault(
                f"netElement {name} is left out" if known else f"there is no netElement {name}"
            )
        return self.drafts[name]

    def spot_m(self, spot: Element, draft: TrackDraft) -> float:
        at_m = self._stated_m(spot, draft, "")
        if at_m is None:
            raise spot.fault("it has no pos, no intrinsicCoord and no mileage of its netElement")
        if not -OVERHANG_M <= at_m <= draft.length_m + OVERHANG_M:
            raise spot.fault(f"{at_m:g} m is off {draft.id}, which is {draft.length_m:g} m long")
        return min(max(at_m, 0.0), draft.length_m)

    def extent_m(self, part: Element, draft: TrackDraft) -> tuple[float, float]:
        """It is the whole element unless it says otherwise. What overhangs is cut off."""
        begin_m, end_m = (self._stated_m(part, draft, suffix) for suffix in ("Begin", "End"))
        edges_m = (0.0, draft.length_m) if keeps_orientation(part) else (draft.length_m, 0.0)
        from_m, to_m = sorted(
            (edges_m[0] if begin_m is None else begin_m, edges_m[1] if end_m is None else end_m)
        )
        if from_m > draft.length_m + OVERHANG_M or to_m < -OVERHANG_M:
            raise part.fault(f"it is off {draft.id}, which is {draft.length_m:g} m long")
        return min(max(from_m, 0.0), draft.length_m), min(max(to_m, 0.0), draft.length_m)

    def runs_backwards(self, part: Element, draft: TrackDraft) -> bool:
        """Whether its ends are against the element, though it does not say that it is."""
        begin_m, end_m = (self._stated_m(part, draft, suffix) for suffix in ("Begin", "End"))
        stated = begin_m is not None and end_m is not None and begin_m > end_m
        return stated and keeps_orientation(part)

    def _stated_m(self, location: Element, draft: TrackDraft, suffix: str) -> float | None:
        if location.get(key := f"pos{suffix}"):
            return location.number(key)
        if location.get(key := f"intrinsicCoord{suffix}"):
            return location.number(key, 0, 1) * draft.length_m
        coordinates = list(location.all(f"linearCoordinate{suffix}"))
        for coordinate in coordinates:
            measures = self._mileages[draft.id].get(coordinate.get("positioningSystemRef"), {})
            if (share := _share_at(measures, self._measure_m(coordinate))) is not None:
                return round(share * draft.length_m, 3)
        if coordinates:
            raise InputError(f"{location}: {draft.id} has no such mileage at two places")
        return None


def keeps_orientation(part: Element) -> bool:
    return part.get("keepsOrientation").lower() not in ("false", "0")


def _is_whole(part: Element) -> bool:
    shares = {part.get("intrinsicCoordBegin", "0"), part.get("intrinsicCoordEnd", "1")}
    return not (part.get("posBegin") or part.get("posEnd")) and shares <= {"0", "1", "0.0", "1.0"}


def _plane_length(pairs: axes.Pairs) -> float:
    return sum(math.dist(a, b) for a, b in pairwise(pairs))


def _share_at(measures: Mapping[float, float], measure_m: float) -> float | None:
    """Between the anchors on either side, or else beyond the nearest two."""
    steps = [(a, b) for a, b in pairwise(measures.items()) if a[1] != b[1]]
    if not steps:
        return None
    (a, a_m), (b, b_m) = min(
        steps,
        key=lambda s: max(min(s[0][1], s[1][1]) - measure_m, measure_m - max(s[0][1], s[1][1])),
    )
    return a + (b - a) * (measure_m - a_m) / (b_m - a_m)
