"""railML 3: netElements joined by netRelations, with everything else located on them."""

from __future__ import annotations

from collections.abc import Iterator

from robb.formats.networks.railml import common
from robb.formats.networks.relations import Relations
from robb.formats.text import place
from robb.formats.xml_tree import Element
from robb.railway.layout.survey import (
    LONGEST_TRACK_M,
    SHORTEST_TRACK_M,
    STEEPEST_PERMILLE,
    Detector,
    Extent,
    MappedSignal,
    Survey,
    TrackDraft,
)
from robb.railway.track.elements import End
from robb.railway.track.faults import Faults

_MAIN_FUNCTIONS = frozenset(
    {"main", "entry", "exit", "intermediate", "intermediateStop", "block", "junction", "group"}
)
_DIRECTIONS = {"normal": (True,), "reverse": (False,), "both": (True, False)}
_BRANCHES = "leftBranch", "rightBranch", "straightBranch", "turningBranch"


def survey(root: Element, speed_kmh: float) -> Survey:
    return _Reader(root).survey(speed_kmh)


def _name(element: Element) -> str:
    return next((child.get("name") for child in element.children if child.tag == "name"), "")


def _ref(element: Element, tag: str) -> str:
    child = element.first(tag)
    if child is None:
        raise element.fault(f"{tag} is missing")
    return child.id("ref")


def _length_m(element: Element) -> float:
    """As stated, or else from the mileage of its two ends."""
    system = element.first("associatedPositioningSystem")
    if system and not element.get("length"):
        measures = {
            point.number("intrinsicCoord"): linear.number("measure")
            for point in system.all("intrinsicCoordinate")
            for linear in point.all("linearCoordinate")
        }
        if 0 in measures and 1 in measures:
            length_m = round(abs(measures[1] - measures[0]), 3)
            if SHORTEST_TRACK_M <= length_m <= LONGEST_TRACK_M:
                return length_m
    return element.number("length", SHORTEST_TRACK_M, LONGEST_TRACK_M)


class _Reader:
    def __init__(self, root: Element) -> None:
        self._root = root
        self._faults = Faults()
        self._warnings: list[str] = []
        self._states = {s.get("refersToElement"): s.get("value") for s in root.all("elementState")}
        self._drafts: dict[str, TrackDraft] = {}
        self._coarse: set[str] = set()
        """The elements of other levels, such as whole stations."""
        micro = {
            resource.get("ref")
            for level in root.all("level")
            if level.get("descriptionLevel").lower() == "micro"
            for resource in level.all("networkResource")
        }
        for element in root.all("netElement"):
            with self._faults:
                name = element.id()
                if name in self._drafts:
                    raise element.fault("the id is used twice")
                if element.first("elementPart") or (micro and name not in micro):
                    self._coarse.add(name)
                else:
                    self._drafts[name] = TrackDraft(name, _length_m(element))
        self._faults.raise_any()
        if not self._drafts:
            raise root.fault("it has no netElement at the micro level")

    def survey(self, speed_kmh: float) -> Survey:
        relations = Relations()
        pairs: dict[str, tuple[End, End]] = {}
        for relation in self._root.all("netRelation"):
            with self._faults:
                if not {_ref(relation, "elementA"), _ref(relation, "elementB")} & self._coarse:
                    a, b = self._end(relation, "A"), self._end(relation, "B")
                    pairs[relation.get("id")] = a, b
                    with place(relation):
                        relations.add(a, b, relation.get("navigability"))
        self._faults.raise_any()
        switches = self._switches(pairs)
        self._read_speeds()
        self._read_gradients()
        signals, detectors = self._signals(), self._detectors()
        self._faults.raise_any()
        for track in self._root.all("track"):
            if (state := self._states.get(track.get("id"))) in common.OUT_OF_USE:
                self._warnings.append(f"{track} is read as open, though it is {state}")
        names = common.points_names(switches, relations.links)
        found = common.finished(self._drafts, relations.links, names, relations.touching, speed_kmh)
        found.signals, found.detectors = signals, detectors
        found.warnings = relations.warnings + self._warnings
        return found

    def _draft(self, element: Element, name: str) -> TrackDraft:
        if name not in self._drafts:
            raise element.fault(f"there is no netElement {name}")
        return self._drafts[name]

    def _end(self, relation: Element, side: str) -> End:
        draft = self._draft(relation, _ref(relation, f"element{side}"))
        position = relation.number(f"positionOn{side}")
        if position not in (0, 1):
            raise relation.fault(f"positionOn{side} should be 0 or 1, not {position:g}")
        return End(draft.id, position == 1)

    def _located(self, element: Element, tag: str) -> Iterator[tuple[Element, TrackDraft]]:
        for location in element.all(tag):
            if (name := location.id("netElementRef")) not in self._coarse:
                yield location, self._draft(location, name)

    @staticmethod
    def _offset_m(location: Element, draft: TrackDraft, suffix: str = "") -> float:
        """`suffix` is Begin or End for an extent, which is the whole element unless it says."""
        if not location.get(f"pos{suffix}"):
            if location.get(key := f"intrinsicCoord{suffix}"):
                return location.number(key, 0, 1) * draft.length_m
            if suffix:
                backwards = location.get("keepsOrientation") in ("false", "0")
                return draft.length_m if (suffix == "End") != backwards else 0.0
        at_m = location.number(f"pos{suffix}", 0, draft.length_m + common.OVERHANG_M)
        return min(at_m, draft.length_m)

    def _extents(
        self, element: Element, value: float
    ) -> Iterator[tuple[TrackDraft, Extent, list[bool]]]:
        """With the directions on the track for which it holds; both, unless it says."""
        for linear in element.all("linearLocation"):
            directions = _DIRECTIONS.get(linear.get("applicationDirection"), (True, False))
            for part, draft in self._located(linear, "associatedNetElement"):
                from_m, to_m = sorted(self._offset_m(part, draft, s) for s in ("Begin", "End"))
                keeps = part.get("keepsOrientation") not in ("false", "0")
                yield draft, Extent(from_m, to_m, value), [way == keeps for way in directions]

    def _switches(self, pairs: dict[str, tuple[End, End]]) -> list[tuple[str, str, list[End]]]:
        switches = []
        for switch in self._root.all("switchIS"):
            with self._faults:
                branches = [(b, pairs.get(b.get("netRelationRef"))) for b in switch.all(*_BRANCHES)]
                ends = [end for _, pair in branches for end in pair or ()]
                for branch, pair in branches:
                    if pair is None:
                        raise branch.fault(
                            f"there is no netRelation {branch.get('netRelationRef')}"
                        )
                    # The toe is on every branch, so a limit there would hold for them all.
                    legs = [end for end in pair if ends.count(end) < len(branches)]
                    self._limit_branch(branch, legs)
                if switch.get("type") != "switchCrossingPart" or not switch.get("belongsToParent"):
                    switches.append((_name(switch), switch.id(), ends))
        return switches

    def _limit_branch(self, branch: Element, legs: list[End]) -> None:
        for key in "branchingSpeed", "joiningSpeed":
            if branch.get(key) and branch.number(key):
                for leg in legs:
                    self._drafts[leg.track].limit_turnout(leg.far, common.speed_kmh(branch, key))

    def _read_speeds(self) -> None:
        for section in self._root.all("speedSection"):
            if self._states.get(section.get("id")) in common.OUT_OF_USE:
                continue
            with self._faults:
                kmh = common.speed_kmh(section, "maxSpeed")
                for draft, extent, directions in self._extents(section, kmh):
                    for forward in directions:
                        (draft.forward_kmh if forward else draft.reverse_kmh).append(extent)

    def _read_gradients(self) -> None:
        for curve in self._root.all("gradientCurve"):
            if not curve.get("gradient"):  # a vertical curve between two gradients
                continue
            with self._faults:
                slope = curve.number("gradient", -STEEPEST_PERMILLE, STEEPEST_PERMILLE)
                for draft, extent, (forward, *_) in self._extents(curve, slope):
                    draft.gradients_permille.append(
                        extent if forward else extent._replace(value=-slope)
                    )

    def _is_kept(self, element: Element) -> bool:
        return common.is_kept(element, self._states.get(element.get("id"), ""), self._warnings)

    def _signals(self) -> list[MappedSignal]:
        functions = {
            target.get("ref"): signal.get("function")
            for signal in self._root.all("signalIL")
            for target in signal.all("refersTo")
        }
        signals = []
        for signal in self._root.all("signalIS"):
            function = functions.get(signal.get("id"))
            if function is None and (movement := signal.first("isTrainMovementSignal")):
                function = movement.get("type", "main")
            if function in _MAIN_FUNCTIONS and self._is_kept(signal):
                with self._faults:
                    signals += [
                        (_name(signal), s) for s in self._facing(signal, function == "block")
                    ]
        return common.named_signals(signals)

    def _facing(self, signal: Element, block: bool) -> list[MappedSignal]:
        for spot, draft in self._located(signal, "spotLocation"):
            if directions := _DIRECTIONS.get(spot.get("applicationDirection")):
                at_m = self._offset_m(spot, draft)
                return [
                    MappedSignal(signal.id() + "r" * i, draft.id, at_m, forward, block)
                    for i, forward in enumerate(directions)
                ]
        self._warnings.append(f"{signal} is left out: it has no place with a direction")
        return []

    def _detectors(self) -> list[Detector]:
        detectors = []
        for detector in self._root.all("trainDetectionElement"):
            if "clearancepoint" not in detector.get("type").lower() and self._is_kept(detector):
                with self._faults:
                    for spot, draft in self._located(detector, "spotLocation"):
                        detectors.append(Detector(draft.id, self._offset_m(spot, draft)))
        return detectors
