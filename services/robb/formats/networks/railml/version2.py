"""railML 2: tracks with switches part of the way along, and changes that hold until the next.

                    ┌── outgoing connection
        before ─────o───── after              "up" is from trackBegin to trackEnd
    incoming ───────┘

A track is cut at each switch and crossing. A speed or a gradient runs on into the next track.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import pairwise

from robb.errors import InputError
from robb.formats.networks import crs, shapes
from robb.formats.networks.choices import Choices
from robb.formats.networks.railml import axes, common
from robb.formats.networks.railml.cut_track import CutTrack
from robb.formats.networks.switches import Switch
from robb.formats.xml_tree import Element
from robb.railway.layout.survey import (
    STEEPEST_PERMILLE,
    Detector,
    Extent,
    MappedSignal,
    Survey,
    named_signals,
)
from robb.railway.track import gauge
from robb.railway.track.elements import End, Link
from robb.railway.track.faults import Faults

_MUST_STOP = {
    "main": True,
    "combined": True,
    "distant": False,
    "repeater": False,
    "shunting": False,
}
_MAIN_FUNCTIONS = ("home", "exit", "intermediate", "blocking")
_BOARDS = "speed", "levelCrossing", "milepost", "catenary", "braking", "trainRadio", "line"
_DIRECTIONS = {"up": (True,), "down": (False,), "both": (True, False)}

MAX_CATEGORIES = 100
"""Of trains, in one speed profile. Each costs a pass over the network."""

_SpeedChange = tuple[CutTrack, Element, float]
"""With its new speed in km/h."""
_Changes = dict[End, dict[float, float]]
"""For the end at which a track is entered, the new value at each distance from that end."""


def survey(root: Element, choices: Choices) -> Survey:
    return _Reader(root, choices).survey()


def _state(element: Element) -> str:
    states = (s for child in element.children if child.tag == "states" for s in child.children)
    state = next(states, element)
    if state.get("disabled") in ("true", "1") and state.get("status") not in common.OUT_OF_USE:
        return "disabled"
    return state.get("status")


def _category(change: Element) -> str:
    """Empty if the speed is for all trains."""
    return change.get("etcsTrainCategory") or change.get("trainCategory")


def _must_stop(signal: Element) -> bool | None:
    """None if the file does not say."""
    if kind := signal.get("type").lower():
        return _MUST_STOP.get(kind)
    if signal.get("function").lower() in _MAIN_FUNCTIONS:
        return True
    return False if any(child.tag in _BOARDS for child in signal.children) else None


class _Reader(common.Reader):
    def __init__(self, root: Element, choices: Choices) -> None:
        super().__init__(choices)
        self._tracks: list[CutTrack] = []
        self._links: dict[frozenset[End], Link] = {}
        self._touching: list[tuple[End, End]] = []
        self._ports: dict[str, End] = {}
        """The end that each connection leads to."""
        self._connections = {connection.get("id") for connection in root.all("connection")}
        self._groups = {group.get("id"): group for group in root.all("infraAttributes")}
        self._groups.pop("", None)
        self._tables_kmh: dict[str, float] = {}
        faults = Faults()
        for element in (t for tracks in root.all("tracks") for t in tracks.all("track")):
            with self.warnings.or_else(element, "the track is left out"):
                self._add_track(CutTrack(element, self.warnings), faults)
        faults.raise_any()

    def _add_track(self, track: CutTrack, faults: Faults) -> None:
        if any(draft.id in self.drafts for draft in track.drafts):
            faults.add(f"{track.element}: the id is used twice")
        self.drafts |= {draft.id: draft for draft in track.drafts}
        self._tracks.append(track)
        for a, b in pairwise(track.drafts):
            self._link(End(a.id, far=True), End(b.id, far=False))
        for far, connection in zip((False, True), track.connections, strict=True):
            if connection and (name := connection.get("id")):
                if name in self._ports:
                    faults.add(f"{connection}: the id is used twice")
                self._ports[name] = End(track.drafts[-far].id, far)
        self.tell_if_closed(track.element, _state(track.element))
        if track.element.first("macroscopicNode"):
            self.warnings.add(track.element, "its macroscopicNode joins it to no other track")

    def survey(self) -> Survey:
        switches = self._connect()
        self._read_speeds()
        self._read_gradients()
        self._read_gauges()
        self._read_attribute_groups()
        signals, detectors = self._signals(), self._detectors()
        self._read_coordinates(links := list(self._links.values()))
        topology = self.topology(links, switches, self._touching)
        return Survey(topology, signals, detectors, self.provenance, self.warnings)

    def _link(self, a: End, b: End) -> None:
        if a == b:
            raise InputError(f"it joins {a} to itself")
        self._links.setdefault(frozenset((a, b)), Link(a, b))

    def _beyond(self, connection: Element) -> End:
        ref = connection.id("ref")
        if ref not in self._ports:
            known = ref in self._connections
            raise connection.fault(
                f"{ref} is not at the end of a track" if known else f"there is no connection {ref}"
            )
        return self._ports[ref]

    def _connect(self) -> list[Switch]:
        switches = []
        for track in self._tracks:
            for switch in track.switches:
                with self.warnings.or_else(switch, "no train may turn off there"):
                    ends = self._switch(track, switch)
                    switches.append(
                        Switch(switch.get("name"), switch.get("id") or str(ends[0]), ends)
                    )
            for far, connection in zip((False, True), track.connections, strict=True):
                if connection is None:
                    continue
                ref = connection.get("ref")
                if ref in self._ports or ref not in self._connections:
                    with self.warnings.or_else(connection, "no train may pass it"):
                        self._link(End(track.drafts[-far].id, far), self._beyond(connection))
        return switches

    def _switch(self, track: CutTrack, switch: Element) -> list[End]:
        """Links its branches, and gives the ends that meet at it."""
        before, after = (
            end or (self._beyond(connection) if connection else None)
            for end, connection in zip(track.sides(switch), track.connections, strict=True)
        )
        branches: dict[str, list[End]] = {"incoming": [], "outgoing": []}
        legs = []
        for connection in switch.all("connection"):
            with self.warnings.or_else(connection, "no train may pass it"):
                legs.append(branch := self._beyond(connection))
                orientation = connection.get("orientation").lower()
                if orientation not in branches and switch.tag == "switch":
                    raise connection.fault("orientation should be incoming or outgoing")
                if connection.get("passable").lower() not in ("false", "0"):
                    branches.setdefault(orientation, []).append(branch)
                if connection.get("maxSpeed"):
                    kmh = self.speed_kmh(connection, "maxSpeed")
                    self.drafts[branch.track].limit_turnout(branch.far, kmh)
        ends = [end for end in (before, after, *legs) if end]
        self._touching += pairwise(ends)
        if switch.tag == "crossing":
            self._cross(switch, [branch for ends in branches.values() for branch in ends])
        if switch.tag == "switch" or switch.get("type") == "doubleSwitchCrossing":
            for toe, orientation in (before, "outgoing"), (after, "incoming"):
                for branch in branches[orientation]:
                    if toe is None:
                        raise switch.fault("its toe is at the edge of the network")
                    self._link(toe, branch)
        return ends

    def _cross(self, crossing: Element, legs: list[End]) -> None:
        if len(legs) == 2:
            self._link(*legs)
        if crossing.get("type") == "simpleSwitchCrossing":
            self.warnings.add(crossing, "it is not clear which turn it has; it gets neither")

    def _each(self, *tags: str) -> Iterator[tuple[CutTrack, Element]]:
        return ((track, element) for track in self._tracks for element in track.element.all(*tags))

    def _read_speeds(self) -> None:
        """Each profile runs on by itself for each category of train, and the lowest holds."""
        profiles: dict[str, list[_SpeedChange]] = defaultdict(list)
        for track, change in self._each("speedChange"):
            if self.is_kept(change, _state(change)):
                # Before 2.2, profileRef names a table of speeds, which ends at the next change.
                ref = change.get("profileRef")
                profile = profiles["" if ref in self._groups else ref]
                profile.append((track, change, self._new_speed_kmh(change)))
        for profile in profiles.values():
            categories = dict.fromkeys(_category(change) for _, change, _ in profile)
            if len(categories) > MAX_CATEGORIES:
                raise profile[0][1].fault(f"its profile has over {MAX_CATEGORIES} train categories")
            for category in categories:
                self._add_speeds([each for each in profile if _category(each[1]) in ("", category)])

    def _new_speed_kmh(self, change: Element) -> float:
        table_kmh = self._table_kmh(change.get("profileRef"))
        if change.get("vMax").lower() in ("end", "999"):
            return math.inf
        if table_kmh < math.inf and not change.get("vMax"):
            return table_kmh
        if table_kmh < (kmh := self.speed_kmh(change, "vMax")):
            cause = f"the {table_kmh:g} km/h of its profile is taken for all trains"
            self.warnings.add(change, cause)
        return min(kmh, table_kmh)

    def _table_kmh(self, ref: str) -> float:
        """The lowest speed in a group of attributes, whatever the category of train."""
        if ref not in self._tables_kmh:
            speeds = self._groups[ref].all("speed") if ref in self._groups else ()
            self._tables_kmh[ref] = min(
                (self.speed_kmh(s, "vMax") for s in speeds), default=math.inf
            )
        return self._tables_kmh[ref]

    def _add_speeds(self, profile: list[_SpeedChange]) -> None:
        changes: _Changes = defaultdict(dict)
        lost: list[tuple[CutTrack, bool, float]] = []
        for track, change, kmh in profile:
            for forward in common.directions(change, "dir", _DIRECTIONS) or (True, False):
                with self.warnings.or_else(change, "the limit is taken for the whole track"):
                    draft, at_m = track.place(change, forward)
                    steps = changes[End(draft.id, not forward)]
                    run_m = at_m if forward else draft.length_m - at_m
                    steps[run_m] = min(kmh, steps.get(run_m, math.inf))
                    continue
                lost.append((track, forward, kmh))
        for track, forward, kmh in lost:
            _limit_whole(track, forward, kmh, changes)
        for end, extent in self._carried(changes, lambda kmh: kmh, up_only=False):
            draft = self.drafts[end.track]
            if extent.value < math.inf:
                (draft.reverse_kmh if end.far else draft.forward_kmh).append(extent)

    def _read_attribute_groups(self) -> None:
        """The speed and the gauge that a track has as a whole."""
        for track, reference in self._each("infraAttrGroupRef"):
            with self.warnings.or_else(reference, "its speed and gauge are left out"):
                if (ref := reference.id("ref")) not in self._groups:
                    raise reference.fault(f"there is no infraAttributes {ref}")
                if (kmh := self._table_kmh(ref)) < math.inf:
                    for draft in track.drafts:
                        draft.forward_kmh.append(Extent(0.0, draft.length_m, kmh))
                        draft.reverse_kmh.append(Extent(0.0, draft.length_m, kmh))
                with self.warnings.or_else(reference, "the gauge is left out"):
                    if stated := self._groups[ref].first("gauge"):
                        for draft in track.drafts:
                            draft.gauges_mm = draft.gauges_mm or (common.gauge_mm(stated),)

    def _read_gradients(self) -> None:
        changes: _Changes = defaultdict(dict)
        down = {c for _, c in self._each("gradientChange") if c.get("dir").lower() == "down"}
        with_up = {track for track, change in self._each("gradientChange") if change not in down}
        for track, change in self._each("gradientChange"):
            if change in down and track in with_up:
                self.warnings.add(change, "it is left out: the track's gradients for `up` are used")
                continue
            if change in down:
                self.warnings.add(change, "it is read as for `up`; check the sign of its slope")
            with self.warnings.or_else(change, "the change of gradient is left out"):
                draft, at_m = track.place(change)
                slope = change.number("slope", -STEEPEST_PERMILLE, STEEPEST_PERMILLE)
                changes[End(draft.id, far=False)][at_m] = slope
        for end, extent in self._carried(changes, lambda slope: -abs(slope), up_only=True):
            self.drafts[end.track].gradients_permille.append(extent)

    def _read_gauges(self) -> None:
        changes: _Changes = defaultdict(dict)
        for track, change in self._each("gaugeChange"):
            with self.warnings.or_else(change, "the change of gauge is left out"):
                draft, at_m = track.place(change)
                changes[End(draft.id, far=False)][at_m] = common.gauge_mm(change)
        for end, (from_m, to_m, mm) in self._carried(changes, abs, up_only=True):
            if to_m > from_m:
                draft = self.drafts[end.track]
                draft.gauges_mm = tuple(sorted({*draft.gauges_mm, round(mm)}))[: gauge.MOST]

    def _read_coordinates(self, links: list[Link]) -> None:
        drawings: dict[int, dict[str, axes.Pairs]] = defaultdict(dict)
        for code, name, pairs in (each for track in self._tracks for each in track.drawings()):
            drawings[code][name] = pairs
        lengths_m = {name: draft.length_m for name, draft in self.drafts.items()}
        lines: dict[str, shapes.Line] = {}
        for code, drawing in drawings.items():
            east_first = code not in crs.IN_DEGREES
            lines |= axes.lines_of(drawing, code, east_first, lengths_m, self.warnings)
        shapes.add_coordinates(self.drafts, lines, links, self.warnings)

    def _carried(
        self, changes: _Changes, rank: Callable[[float], float], up_only: bool
    ) -> Iterator[tuple[End, Extent]]:
        """Runs each value on until the next change. Where two meet, the lower in rank goes on."""
        onward: dict[End, list[End]] = defaultdict(list)
        for link in self._links.values():
            onward[link.a.opposite].append(link.b)
            onward[link.b.opposite].append(link.a)
        inherited: dict[End, float] = {}
        last = {end: steps[max(steps)] for end, steps in changes.items()}
        for source in sorted(last, key=lambda end: rank(last[end])):
            frontier = [source]
            while frontier:
                for end in onward[frontier.pop()]:
                    if end not in inherited and not (up_only and end.far):
                        inherited[end] = last[source]
                        frontier += [] if end in changes else [end]
        for end in dict.fromkeys([*changes, *inherited]):
            length_m = self.drafts[end.track].length_m
            steps = ({0.0: inherited[end]} if end in inherited else {}) | changes.get(end, {})
            for a, b in pairwise([*sorted(steps), length_m]):
                from_m, to_m = (length_m - b, length_m - a) if end.far else (a, b)
                yield end, Extent(from_m, to_m, steps[a])

    def _signals(self) -> list[MappedSignal]:
        # In a file that tells its main signals, one that says nothing is probably a board.
        tells = any(_must_stop(signal) for _, signal in self._each("signal"))
        signals = []
        for track, signal in self._each("signal"):
            switchable = signal.get("switchable").lower()
            shows = switchable in ("true", "1") or not (tells or switchable)
            likely = shows and not signal.get("type").startswith("other:")
            stops = self.must_stop_at(signal, _must_stop(signal), likely)
            if stops and self.is_kept(signal, _state(signal)):
                with self.warnings.or_else(signal, "the signal is left out"):
                    signals += [(signal.get("name"), s) for s in self._facing(track, signal)]
        return named_signals(signals)

    def _facing(self, track: CutTrack, signal: Element) -> Iterator[MappedSignal]:
        name = signal.id("id" if signal.get("id") or not signal.get("name") else "name")
        directions = common.directions(signal, "dir", _DIRECTIONS)
        for i, forward in enumerate(
            directions or self.choices.unknown_directions(signal, "it has no dir", self.warnings)
        ):
            draft, at_m = track.place(signal, not forward)
            block = signal.get("function").lower() == "blocking"
            yield MappedSignal(name + "r" * i, draft.id, at_m, forward, block)

    def _detectors(self) -> list[Detector]:
        detectors = []
        for track, detector in self._each("trainDetector", "trackCircuitBorder"):
            if self.is_kept(detector, _state(detector)):
                with self.warnings.or_else(detector, "the detector is left out"):
                    draft, at_m = track.place(detector)
                    detectors.append(Detector(draft.id, at_m))
        return detectors


def _limit_whole(track: CutTrack, forward: bool, kmh: float, changes: _Changes) -> None:
    """For a change whose place is not known. The track's lowest speed runs on into the next."""
    ends = [End(draft.id, not forward) for draft in track.drafts]
    lowest_kmh = min([kmh, *(v for end in ends for v in changes.get(end, {}).values())])
    last = track.drafts[-1 if forward else 0]
    changes[End(last.id, not forward)][last.length_m] = lowest_kmh
    if kmh < math.inf:
        for draft in track.drafts:
            draft.caps_kmh.append(Extent(0.0, draft.length_m, kmh))
