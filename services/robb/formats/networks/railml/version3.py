"""railML 3: netElements joined by netRelations, with everything else located on them."""

from __future__ import annotations

from collections.abc import Iterator

from robb.formats.networks import shapes
from robb.formats.networks.choices import Choices
from robb.formats.networks.railml import common
from robb.formats.networks.railml.net_elements import NetElements, keeps_orientation
from robb.formats.networks.relations import Relations
from robb.formats.networks.switches import Switch
from robb.formats.xml_tree import Element
from robb.railway.layout.survey import (
    STEEPEST_PERMILLE,
    Detector,
    Extent,
    MappedSignal,
    Survey,
    TrackDraft,
    named_signals,
)
from robb.railway.track import gauge
from robb.railway.track.elements import End

_MUST_STOP = {
    **dict.fromkeys(("main", "combined", "entry", "exit", "block", "junction", "group"), True),
    **dict.fromkeys(("intermediate", "intermediatestop"), True),
    **dict.fromkeys(("distant", "repeater", "shunting", "barrage"), False),
}
_DIRECTIONS = {"normal": (True,), "reverse": (False,), "both": (True, False)}
_BACKWARDS = "it runs against its netElement, though keepsOrientation is not false"
_BRANCHES = "leftBranch", "rightBranch", "straightBranch", "turningBranch"


def survey(root: Element, choices: Choices) -> Survey:
    return _Reader(root, choices).survey()


def _name(element: Element) -> str:
    return next((child.get("name") for child in element.children if child.tag == "name"), "")


def _ref(element: Element, tag: str) -> str:
    child = element.first(tag)
    if child is None:
        raise element.fault(f"{tag} is missing")
    return child.id("ref")


def _roles(signal: Element) -> set[str]:
    """Such as `isSpeedSignal` and `isStopPost`."""
    return {c.tag for c in signal.children if c.tag.startswith("is") and c.tag != "isValid"}


class _Reader(common.Reader):
    def __init__(self, root: Element, choices: Choices) -> None:
        super().__init__(choices)
        self._root = root
        self._states = {s.get("refersToElement"): s.get("value") for s in root.all("elementState")}
        self._net = NetElements(root, self.warnings)
        self.drafts = self._net.drafts

    def survey(self) -> Survey:
        relations = Relations(self.warnings)
        pairs: dict[str, tuple[End, End]] = {}
        for relation in self._root.all("netRelation"):
            with self.warnings.or_else(relation, "no train may pass it"):
                if not {_ref(relation, "elementA"), _ref(relation, "elementB")} & self._net.coarse:
                    a, b = self._end(relation, "A"), self._end(relation, "B")
                    pairs[relation.get("id")] = a, b
                    relations.add(a, b, relation.get("navigability"))
        switches = self._switches(pairs)
        self._read_speeds()
        self._read_gradients()
        self._read_gauges()
        signals, detectors = self._signals(), self._detectors()
        for track in self._root.all("track"):
            self.tell_if_closed(track, self._state(track))
            if track.first("lineString"):
                self.warnings.add(track, "its GML line is not read")
        lines = {name: line for name, line in self._net.lines.items() if name in self.drafts}
        shapes.add_coordinates(self.drafts, lines, relations.links, self.warnings)
        topology = self.topology(relations.links, switches, relations.touching)
        return Survey(topology, signals, detectors, self.provenance, self.warnings)

    def _state(self, element: Element) -> str:
        return self._states.get(element.get("id"), "")

    def _end(self, relation: Element, side: str) -> End:
        draft = self._net.draft(relation, _ref(relation, f"element{side}"))
        position = relation.number(f"positionOn{side}")
        if position not in (0, 1):
            raise relation.fault(f"positionOn{side} should be 0 or 1, not {position:g}")
        return End(draft.id, position == 1)

    def _spots(self, element: Element) -> list[tuple[Element, TrackDraft]]:
        spots = [
            (spot, self._net.draft(spot, name))
            for spot in element.all("spotLocation")
            if (name := spot.id("netElementRef")) not in self._net.coarse
        ]
        if not spots:
            raise element.fault("it has no spotLocation at the micro level")
        return spots

    def _parts(self, element: Element) -> Iterator[tuple[Element, TrackDraft, list[bool]]]:
        """With the directions on the track for which each holds; both, unless it says."""
        found = False
        for location in element.all("linearLocation", "areaLocation"):
            ways = common.directions(location, "applicationDirection", _DIRECTIONS) or (True, False)
            for part in location.all("associatedNetElement"):
                draft = None
                with self.warnings.or_else(element, "that part is left out"):
                    if (name := part.id("netElementRef")) not in self._net.coarse:
                        draft = self._net.draft(part, name)
                if draft:
                    found = True
                    yield part, draft, [way == keeps_orientation(part) for way in ways]
        if not found:
            self.warnings.add(
                element, "it is left out: it lies on no netElement of the micro level"
            )

    def _switches(self, pairs: dict[str, tuple[End, End]]) -> list[Switch]:
        switches = []
        for switch in self._root.all("switchIS"):
            branches = [(b, pairs.get(b.get("netRelationRef"))) for b in switch.all(*_BRANCHES)]
            ends = [end for _, pair in branches for end in pair or ()]
            for branch, pair in branches:
                if pair is None:
                    cause = f"there is no netRelation {branch.get('netRelationRef')[:80]} to use"
                    self.warnings.add_fault(switch, cause, "the branch is left out")
                    continue
                # The toe is on every branch, so a limit there would hold for them all.
                legs = [end for end in pair if ends.count(end) < max(len(branches), 2)]
                self._limit_branch(branch, legs)
            if switch.get("type") != "switchCrossingPart" or not switch.get("belongsToParent"):
                with self.warnings.or_else(switch, "its points are named after their toe"):
                    switches.append(Switch(_name(switch), switch.id(), ends))
        return switches

    def _limit_branch(self, branch: Element, legs: list[End]) -> None:
        for key in "branchingSpeed", "joiningSpeed":
            if branch.get(key).strip("0.,"):  # Editors write 0 where they have no speed.
                kmh = self.speed_kmh(branch, key)
                for leg in legs:
                    self.drafts[leg.track].limit_turnout(leg.far, kmh)

    def _read_speeds(self) -> None:
        for section in self._root.all("speedSection"):
            if not self.is_kept(section, self._state(section)):
                continue
            kmh = self.speed_kmh(section, "maxSpeed")
            for part, draft, directions in self._parts(section):
                with self.warnings.or_else(section, "the limit is taken for the whole netElement"):
                    extent = Extent(*self._net.extent_m(part, draft), kmh)
                    if directions == [True] and self._net.runs_backwards(part, draft):
                        self.warnings.add(section, f"{_BACKWARDS}; it holds for both directions")
                        draft.caps_kmh.append(extent)
                    for forward in directions:
                        (draft.forward_kmh if forward else draft.reverse_kmh).append(extent)
                    continue
                draft.caps_kmh.append(Extent(0.0, draft.length_m, kmh))

    def _read_gradients(self) -> None:
        for curve in self._root.all("gradientCurve"):
            if not curve.get("gradient"):
                self.provenance.leave_out("vertical curves between gradients", curve.get("id"))
                continue
            for part, draft, (forward, *_) in self._parts(curve):
                with self.warnings.or_else(curve, "the gradient is left out"):
                    slope = curve.number("gradient", -STEEPEST_PERMILLE, STEEPEST_PERMILLE)
                    extent = Extent(*self._net.extent_m(part, draft), slope if forward else -slope)
                    draft.gradients_permille.append(extent)
                    if slope and forward and self._net.runs_backwards(part, draft):
                        self.warnings.add(curve, f"{_BACKWARDS}; check the sign of its gradient")

    def _read_gauges(self) -> None:
        for element in self._root.all("trackGauge"):
            with self.warnings.or_else(element, "the gauge is left out"):
                mm = common.gauge_mm(element)
                for _, draft, _ in self._parts(element):
                    draft.gauges_mm = tuple(sorted({*draft.gauges_mm, mm}))[: gauge.MOST]

    def _signals(self) -> list[MappedSignal]:
        stated = {
            target.get("ref"): signal.get("function")
            for signal in self._root.all("signalIL")
            for target in signal.all("refersTo")
        }
        functions = {}
        for signal in self._root.all("signalIS"):
            movement = signal.first("isTrainMovementSignal")
            own = movement.get("type", "main") if movement else ""
            functions[signal] = (stated.get(signal.get("id")) or own).lower()
        # In a file that tells its main signals, one that says nothing is probably a board.
        tells = any(_MUST_STOP.get(function) for function in functions.values())
        signals = []
        for signal, function in functions.items():
            roles, construction = _roles(signal), signal.first("signalConstruction")
            stops = _MUST_STOP.get(function)
            if stops is None and roles and not roles & {"isTrainMovementSignal", "isEtcsSignal"}:
                stops = False
            shows = bool(construction and construction.get("type") in ("light", "semaphore"))
            likely = shows or "isTrainMovementSignal" in roles or not tells
            if self.must_stop_at(signal, stops, likely) and self.is_kept(
                signal, self._state(signal)
            ):
                with self.warnings.or_else(signal, "the signal is left out"):
                    signals += [
                        (_name(signal), s) for s in self._facing(signal, function == "block")
                    ]
        return named_signals(signals)

    def _facing(self, signal: Element, block: bool) -> list[MappedSignal]:
        spots = [
            (common.directions(spot, "applicationDirection", _DIRECTIONS), spot, draft)
            for spot, draft in self._spots(signal)
        ]
        directions, spot, draft = max(spots, key=lambda each: bool(each[0]))
        at_m = self._net.spot_m(spot, draft)
        cause = "it has no applicationDirection"
        return [
            MappedSignal(signal.id() + "r" * i, draft.id, at_m, forward, block)
            for i, forward in enumerate(
                directions or self.choices.unknown_directions(signal, cause, self.warnings)
            )
        ]

    def _detectors(self) -> list[Detector]:
        detectors = []
        for detector in self._root.all("trainDetectionElement"):
            if "clearancepoint" in detector.get("type").lower():
                self.provenance.leave_out("clearance points", detector.get("id"))
            elif detector.get("type") == "trackCircuit" and not detector.first("spotLocation"):
                self.provenance.leave_out("track circuits without borders", detector.get("id"))
            elif self.is_kept(detector, self._state(detector)):
                with self.warnings.or_else(detector, "the detector is left out"):
                    for spot, draft in self._spots(detector):
                        detectors.append(Detector(draft.id, self._net.spot_m(spot, draft)))
        return detectors
