"""railML 2: tracks with switches part of the way along, and changes that hold until the next.

                    ┌── outgoing connection
        before ─────o───── after              "up" is from trackBegin to trackEnd
    incoming ───────┘

A track is cut at each switch and crossing. A speed or a gradient runs on into the next track.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import pairwise

from robb.formats.networks.railml import common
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
from robb.railway.track.elements import End, Link
from robb.railway.track.faults import Faults

_MAIN_TYPES = ("main", "combined")
_MAIN_FUNCTIONS = ("home", "exit", "intermediate", "blocking")
_DIRECTIONS = {"up": (True,), "down": (False,), "both": (True, False)}

_Changes = dict[End, dict[float, float]]
"""For the end at which a track is entered, the new value at each distance from that end."""


def survey(root: Element, speed_kmh: float) -> Survey:
    return _Reader(root).survey(speed_kmh)


def _state(element: Element) -> str:
    states = (s for child in element.children if child.tag == "states" for s in child.children)
    state = next(states, element)
    if state.get("disabled") in ("true", "1") and state.get("status") not in common.OUT_OF_USE:
        return "disabled"
    return state.get("status")


class _Track:
    """A railML track, and the tracks that it is cut into."""

    def __init__(self, element: Element) -> None:
        self.element = element
        begin, end = element.first("trackBegin"), element.first("trackEnd")
        if begin is None or end is None:
            raise element.fault("it needs a trackBegin and a trackEnd")
        self.connections = begin.first("connection"), end.first("connection")
        self._begin_m = begin_m = begin.number("pos") if begin.get("pos") else 0.0
        self._end_m = end_m = end.number("pos", begin_m + SHORTEST_TRACK_M, LONGEST_TRACK_M)
        self.switches = list(element.all("switch", "crossing"))
        self._cuts = [begin_m]
        for at_m in sorted(map(self.position_m, self.switches)):
            if min(at_m - self._cuts[-1], end_m - at_m) >= SHORTEST_TRACK_M:
                self._cuts.append(at_m)
        name, whole = element.id(), len(self._cuts) == 1
        self.drafts = [
            TrackDraft(name if whole else f"{name}-{number}", round(b - a, 3))
            for number, (a, b) in enumerate(pairwise([*self._cuts, end_m]), 1)
        ]

    def position_m(self, element: Element) -> float:
        low_m, high_m = self._begin_m, self._end_m
        at_m = element.number("pos")
        if not low_m - common.OVERHANG_M <= at_m <= high_m + common.OVERHANG_M:
            raise element.fault(f"pos {at_m:g} is off its track, which is {low_m:g} to {high_m:g}")
        return min(max(at_m, low_m), high_m)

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


class _Reader:
    def __init__(self, root: Element) -> None:
        self._faults = Faults()
        self._warnings: list[str] = []
        self._tracks: list[_Track] = []
        self._drafts: dict[str, TrackDraft] = {}
        self._links: dict[frozenset[End], Link] = {}
        self._touching: list[tuple[End, End]] = []
        self._ports: dict[str, End] = {}
        """The end that each connection leads to."""
        self._connections = {connection.get("id") for connection in root.all("connection")}
        for element in (t for tracks in root.all("tracks") for t in tracks.all("track")):
            with self._faults:
                self._add_track(_Track(element))
        self._faults.raise_any()

    def _add_track(self, track: _Track) -> None:
        for draft in track.drafts:
            if self._drafts.setdefault(draft.id, draft) is not draft:
                raise track.element.fault("the id is used twice")
        self._tracks.append(track)
        for a, b in pairwise(track.drafts):
            self._link(End(a.id, far=True), End(b.id, far=False))
        for far, connection in zip((False, True), track.connections, strict=True):
            if connection:
                self._ports[connection.id()] = End(track.drafts[-far].id, far)
        if (state := _state(track.element)) in common.OUT_OF_USE:
            self._warnings.append(f"{track.element} is read as open, though it is {state}")

    def survey(self, speed_kmh: float) -> Survey:
        switches = self._connect()
        self._faults.raise_any()
        self._read_speeds()
        self._read_gradients()
        signals, detectors = self._signals(), self._detectors()
        self._faults.raise_any()
        links = list(self._links.values())
        names = common.points_names(switches, links)
        found = common.finished(self._drafts, links, names, self._touching, speed_kmh)
        found.signals, found.detectors, found.warnings = signals, detectors, self._warnings
        return found

    def _link(self, a: End, b: End) -> None:
        self._links.setdefault(frozenset((a, b)), Link(a, b))

    def _beyond(self, connection: Element) -> End:
        ref = connection.id("ref")
        if ref not in self._ports:
            known = ref in self._connections
            raise connection.fault(
                f"{ref} is not at the end of a track" if known else f"there is no connection {ref}"
            )
        return self._ports[ref]

    def _connect(self) -> list[tuple[str, str, list[End]]]:
        switches = []
        for track in self._tracks:
            for switch in track.switches:
                with self._faults:
                    switches.append((switch.get("name"), switch.id(), self._switch(track, switch)))
            for connection in filter(None, track.connections):
                ref = connection.get("ref")
                if ref in self._ports or ref not in self._connections:
                    with self._faults:
                        self._link(self._ports[connection.id()], self._beyond(connection))
        return switches

    def _switch(self, track: _Track, switch: Element) -> list[End]:
        """Links its branches, and gives the ends that meet at it."""
        before, after = (
            end or (self._beyond(connection) if connection else None)
            for end, connection in zip(track.sides(switch), track.connections, strict=True)
        )
        branches: dict[str, list[End]] = {"incoming": [], "outgoing": []}
        legs = []
        for connection in switch.all("connection"):
            legs.append(branch := self._beyond(connection))
            orientation = connection.get("orientation")
            if orientation not in branches and switch.tag == "switch":
                raise connection.fault("orientation should be incoming or outgoing")
            if connection.get("passable") != "false":
                branches.setdefault(orientation, []).append(branch)
            if connection.get("maxSpeed"):
                kmh = common.speed_kmh(connection, "maxSpeed")
                self._drafts[branch.track].limit_turnout(branch.far, kmh)
        if switch.tag == "crossing":
            self._cross(switch, [branch for ends in branches.values() for branch in ends])
        if switch.tag == "switch" or switch.get("type") == "doubleSwitchCrossing":
            for toe, orientation in (before, "outgoing"), (after, "incoming"):
                for branch in branches[orientation]:
                    if toe is None:
                        raise switch.fault("its toe is at the edge of the network")
                    self._link(toe, branch)
        ends = [end for end in (before, after, *legs) if end]
        self._touching += pairwise(ends)
        return ends

    def _cross(self, crossing: Element, legs: list[End]) -> None:
        if len(legs) == 2:
            self._link(*legs)
        if crossing.get("type") == "simpleSwitchCrossing":
            self._warnings.append(f"{crossing}: it is not clear which turn it has; it gets neither")

    def _each(self, *tags: str) -> Iterator[tuple[_Track, Element]]:
        return ((track, element) for track in self._tracks for element in track.element.all(*tags))

    def _read_speeds(self) -> None:
        """Each profile runs on by itself, and the lowest of them holds."""
        profiles: dict[str, _Changes] = defaultdict(lambda: defaultdict(dict))
        for track, change in self._each("speedChange"):
            if _state(change) in common.OUT_OF_USE:
                continue
            with self._faults:
                ended = change.get("vMax") in ("end", "999")
                kmh = math.inf if ended else common.speed_kmh(change, "vMax")
                for forward in _DIRECTIONS.get(change.get("dir"), (True, False)):
                    draft, at_m = track.place(change, forward)
                    steps = profiles[change.get("profileRef")][End(draft.id, not forward)]
                    run_m = at_m if forward else draft.length_m - at_m
                    steps[run_m] = min(kmh, steps.get(run_m, math.inf))
        for changes in profiles.values():
            for end, extent in self._carried(changes, lambda kmh: kmh, up_only=False):
                draft = self._drafts[end.track]
                if extent.value < math.inf:
                    (draft.reverse_kmh if end.far else draft.forward_kmh).append(extent)

    def _read_gradients(self) -> None:
        changes: _Changes = defaultdict(dict)
        for track, change in self._each("gradientChange"):
            with self._faults:
                draft, at_m = track.place(change)
                slope = change.number("slope", -STEEPEST_PERMILLE, STEEPEST_PERMILLE)
                changes[End(draft.id, far=False)][at_m] = slope
        for end, extent in self._carried(changes, lambda slope: -abs(slope), up_only=True):
            self._drafts[end.track].gradients_permille.append(extent)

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
            length_m = self._drafts[end.track].length_m
            steps = ({0.0: inherited[end]} if end in inherited else {}) | changes.get(end, {})
            for a, b in pairwise([*sorted(steps), length_m]):
                from_m, to_m = (length_m - b, length_m - a) if end.far else (a, b)
                yield end, Extent(from_m, to_m, steps[a])

    def _signals(self) -> list[MappedSignal]:
        signals = []
        for track, signal in self._each("signal"):
            kind, function = signal.get("type"), signal.get("function")
            main = kind in _MAIN_TYPES if kind else function in _MAIN_FUNCTIONS
            if not (main and common.is_kept(signal, _state(signal), self._warnings)):
                continue
            directions = _DIRECTIONS.get(signal.get("dir"), ())
            if not directions:
                self._warnings.append(f"{signal} is left out: it has no direction")
            for i, forward in enumerate(directions):
                with self._faults:
                    draft, at_m = track.place(signal, not forward)
                    key, block = signal.id() + "r" * i, function == "blocking"
                    mapped = MappedSignal(key, draft.id, at_m, forward, block)
                    signals.append((signal.get("name"), mapped))
        return common.named_signals(signals)

    def _detectors(self) -> list[Detector]:
        detectors = []
        for track, detector in self._each("trainDetector", "trackCircuitBorder"):
            if common.is_kept(detector, _state(detector), self._warnings):
                with self._faults:
                    draft, at_m = track.place(detector)
                    detectors.append(Detector(draft.id, at_m))
        return detectors
