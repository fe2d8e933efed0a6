"""Completes the sections and signals of track that has few or none.

Every place where more than two ends meet gets a junction section, which reaches a little way
into each track. The plain track between is cut into equal blocks, signalled in both directions:

       controlled ┤▶      automatic ┤▶     controlled ┤▶           /─────
    entry ├─────────────────┼──────────────────────────┼───junction──────
       ◀┤ border          ◀┤ automatic

Track too short to stand on belongs to the junctions at its ends, half to each, so that a
crossover does not tie two parallel lines into one section.

Mapped signals and detectors stay where they are, and each is a section border. Track that a
mapped signal already governs gets no more signals.
"""

from __future__ import annotations

import heapq
import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise

from robb.errors import InputError
from robb.railway.layout.chains import Chain, chains_of, junctions_of
from robb.railway.layout.survey import Detector, MappedSignal, Survey
from robb.railway.track.elements import TOLERANCE_M, End, Section, Signal, SignalKind, Span, Track
from robb.railway.track.faults import Faults
from robb.railway.track.network import Network
from robb.railway.track.topology import Topology

JUNCTION_REACH_M = 50.0
PAST_CLEARANCE_M = 10.0
"""How far a junction section reaches past a clearance point, where it is made to."""
SHORTEST_BLOCK_M = 100.0
MAX_SECTIONS = 200_000
DETECTOR_REACH_M = 500.0
"""A junction section reaches to the first mapped detector, if that is this near."""
LONGEST_BLOCK_M = 5000.0
"""A longer gap between mapped signals is taken for a gap in the map."""
SAME_PLACE_M = 1.0
SHARED_BORDER_M = 25.0
"""A generated signal moves this far to stand at a border that is there already."""


def plain_line(track: Track, block_m: float, aspects: int) -> Network:
    """One track with a signal and a section border at every multiple of `block_m`."""
    _check_size(track.length_m, block_m)
    count = math.ceil((track.length_m - 2 * TOLERANCE_M) / block_m)
    borders = [*(i * block_m for i in range(count)), track.length_m]
    kinds = [SignalKind.CONTROLLED, *[SignalKind.AUTOMATIC] * (count - 1), SignalKind.BORDER]
    return Network(
        Topology([track]),
        (Section(f"B{i}", (Span(track.id, a, b),)) for i, (a, b) in enumerate(pairwise(borders))),
        (Signal(f"S{i}", track.id, at_m, True, kinds[i]) for i, at_m in enumerate(borders)),
        aspects,
    )


def with_blocks(topology: Topology, block_m: float, aspects: int) -> Network:
    """Signals the whole network, with no block longer than `block_m`."""
    return completed(Survey(topology), block_m, aspects)


def completed(
    survey: Survey, block_m: float, aspects: int, past_clearance: bool = False
) -> Network:
    """Adds what it generates to the survey's provenance, and what it changes to its warnings.

    With `past_clearance`, junction sections reach past the clearance points. That is for a new
    file only: state files name the sections that were generated when their network was loaded.
    """
    topology = survey.topology
    _check_size(sum(track.length_m for track in topology.tracks.values()), block_m)
    lines = _lines(survey, _reaches_m(topology) if past_clearance else {})
    governed = _governed(topology, lines, block_m)
    sections: dict[str, list[Span]] = defaultdict(list)
    signals: list[Signal] = []
    for line in lines:
        for along in True, False:
            if line.chain.is_open(along):
                signals += line.signals(along, block_m, line.chain.way_in(along) in governed)
        for name, from_m, to_m in line.sections():
            sections[name] += line.chain.spans(from_m, to_m)
    return Network(
        topology,
        (Section(name, tuple(spans)) for name, spans in sections.items()),
        signals,
        aspects,
    )


def _reaches_m(topology: Topology) -> dict[End, float]:
    """How far a junction section must reach into each branch."""
    reaches_m: dict[End, float] = defaultdict(lambda: JUNCTION_REACH_M)
    for points in topology.points.values():
        for branch, clearance_m in zip(points.branches, points.clearances_m, strict=True):
            reaches_m[branch] = max(reaches_m[branch], math.ceil(clearance_m) + PAST_CLEARANCE_M)
    return reaches_m


def _check_size(length_m: float, block_m: float) -> None:
    if length_m / block_m > MAX_SECTIONS:
        raise InputError(f"block_m of {block_m:g} would make more than {MAX_SECTIONS:,} sections")


class _Line:
    """The signalling of one chain. Directions are `along` the chain, or not."""

    def __init__(self, chain: Chain, junction_at: dict[End, str], survey: Survey) -> None:
        self.chain = chain
        self._survey = survey
        self._junction = {along: junction_at.get(chain.way_in(along)) for along in (True, False)}
        """The junction that a train comes from."""
        self._borders: list[float] = []
        self._detectors: set[float] = set()
        self.mapped: dict[bool, dict[float, MappedSignal]] = {True: {}, False: {}}
        self._plain = 0.0, chain.length_m

    def _border(self, at_m: float, within_m: float) -> float:
        """An existing border near this place, or else a new one."""
        snapped_m = self.chain.snapped(at_m)
        for place_m, reach_m in (at_m, within_m), (snapped_m, TOLERANCE_M):
            i = bisect_left(self._borders, place_m)
            near = self._borders[max(i - 1, 0) : i + 1]
            off_m, nearest_m = min(((abs(m - place_m), m) for m in near), default=(math.inf, 0.0))
            if off_m <= reach_m:
                return nearest_m
        self._borders.insert(i, snapped_m)
        return snapped_m

    def _mapped_border(self, at_m: float) -> float | None:
        """Points need some track on every side, so a border keeps a little way off them."""
        length_m = self.chain.length_m
        if length_m < 2 * SAME_PLACE_M:
            return None
        if at_m < SAME_PLACE_M:
            at_m = SAME_PLACE_M if self._junction[True] else 0.0
        elif at_m > length_m - SAME_PLACE_M:
            at_m = length_m - SAME_PLACE_M if self._junction[False] else length_m
        return self._border(at_m, SAME_PLACE_M)

    def add_detector(self, detector: Detector, at_m: float) -> None:
        if (border_m := self._mapped_border(at_m)) is not None:
            self._detectors.add(border_m)
        else:
            subject = f"detector on track {detector.track}"
            self._survey.warnings.add(subject, "it is left out: its track is too short")

    def add_signal(self, signal: MappedSignal, at_m: float, along: bool) -> None:
        if not self.chain.is_open(along):
            cause = "it faces against one-way track"
        elif (border_m := self._mapped_border(at_m)) is None:
            cause = "its track is too short"
        elif (other := self.mapped[along].setdefault(border_m, signal)) is not signal:
            cause = f"signal {other.id} stands at the same place"
        else:
            return
        subject = f"signal {signal.id} on track {signal.track}"
        self._survey.warnings.add(subject, f"it is left out: {cause}")

    def bound_junctions(self, reaches_m: Mapping[End, float]) -> None:
        """Decides where the plain track starts and ends."""
        first, last, length_m = self._junction[True], self._junction[False], self.chain.length_m
        first_m, last_m = (
            reaches_m.get(self.chain.way_in(along), JUNCTION_REACH_M) for along in (True, False)
        )
        from_m = self._reach_m(0.0, 0, first_m) if first else 0.0
        to_m = self._reach_m(length_m, -1, last_m) if last else length_m
        if not self._borders and (first or last) and to_m - from_m < SHORTEST_BLOCK_M:
            middle_m = min(max(length_m / 2, from_m), to_m) if from_m <= to_m else length_m / 2
            from_m = to_m = middle_m if first and last else length_m if first else 0.0
        elif first and first == last and from_m == to_m:
            # On a loop, one border would have the same section on both sides.
            from_m, to_m = from_m / 2, (to_m + length_m) / 2
        self._plain = self._border(from_m, TOLERANCE_M), self._border(to_m, TOLERANCE_M)

    def _reach_m(self, end_m: float, nearest: int, reach_m: float) -> float:
        if self._borders:
            border_m = self._borders[nearest]
            most_m = reach_m + JUNCTION_REACH_M
            if border_m in self._detectors:
                most_m = max(most_m, DETECTOR_REACH_M)
            if abs(border_m - end_m) <= most_m:
                return border_m
        return end_m - reach_m if end_m else reach_m

    def _generated(self, along: bool, block_m: float, governed: bool) -> Iterator[float]:
        mapped = self.mapped[along]
        near_m, far_m = self._plain if along else self._plain[::-1]
        if not self._junction[along]:
            yield near_m
        if not self._junction[not along]:
            yield far_m
        if governed:
            return
        least_m = max(block_m, LONGEST_BLOCK_M) if mapped else SHORTEST_BLOCK_M
        for a, b in pairwise([near_m, *sorted(mapped, reverse=not along), far_m]):
            if abs(b - a) >= least_m:
                count = math.ceil(abs(b - a) / block_m)
                for i in range(1, count + 1):
                    yield self._border(a + (b - a) * i / count, SHARED_BORDER_M)

    def signals(self, along: bool, block_m: float, governed: bool) -> Iterator[Signal]:
        mapped = self.mapped[along]
        places = sorted({*mapped, *self._generated(along, block_m, governed)}, reverse=not along)
        for number, at_m in enumerate(places, 1):
            real = mapped.get(at_m)
            entry = number == 1 and not self._junction[along]
            if number == len(places):
                kind = SignalKind.CONTROLLED if self._junction[not along] else SignalKind.BORDER
            elif entry or (real and not real.block):
                kind = SignalKind.CONTROLLED
            else:
                kind = SignalKind.AUTOMATIC
            name = real.id if real else f"{self.chain.name}/{'F' if along else 'R'}{number}"
            if not real:
                self._survey.provenance.generated_signals.add(name)
            yield Signal(name, *self.chain.place(at_m, along), kind)

    def sections(self) -> Iterator[tuple[str, float, float]]:
        (from_m, to_m), length_m = self._plain, self.chain.length_m
        parts = [(self._junction[True], 0.0, from_m), (self._junction[False], to_m, length_m)]
        for number, (a, b) in enumerate(pairwise(self._borders), 1):
            parts.append((f"{self.chain.name}/{number}", a, b))
        real = {0.0, length_m, *self._detectors}
        for name, a, b in parts:
            if name:
                if not (self._survey.detectors and a in real and b in real):
                    self._survey.provenance.generated_sections.add(name)
                yield name, a, b


def _lines(survey: Survey, reaches_m: Mapping[End, float]) -> list[_Line]:
    junction_at = junctions_of(survey.topology, survey.crossings)
    lines = [_Line(chain, junction_at, survey) for chain in chains_of(survey.topology, junction_at)]
    faults = Faults()
    for line in lines:
        if line.chain.ring:
            faults.add(f"track {line.chain.name} lies on a ring with no way in or out")
    faults.raise_any()
    home = {end.track: (line, i) for line in lines for i, end in enumerate(line.chain.ends)}
    for detector in survey.detectors:
        line, i = home[detector.track]
        line.add_detector(detector, line.chain.distance_m(i, detector.at_m))
    for signal in survey.signals:
        line, i = home[signal.track]
        along = line.chain.ends[i].far != signal.forward
        line.add_signal(signal, line.chain.distance_m(i, signal.at_m), along)
    for line in lines:
        line.bound_junctions(reaches_m)
    return lines


def _governed(topology: Topology, lines: list[_Line], block_m: float) -> set[End]:
    """The ways into chains that have no signal, but end within a block of a mapped one."""
    bare: dict[End, tuple[float, End]] = {}
    frontier = []
    for line in lines:
        chain = line.chain
        for along, mapped in line.mapped.items():
            out = chain.way_in(not along)
            if mapped:
                frontier.append((chain.length_m - max(mapped) if along else min(mapped), out))
            else:
                bare[chain.way_in(along)] = chain.length_m, out
    heapq.heapify(frontier)
    governed = set()
    while frontier:
        run_m, out = heapq.heappop(frontier)
        for end in topology.onward(out):
            if end in bare and end not in governed and run_m + bare[end][0] <= block_m:
                governed.add(end)
                heapq.heappush(frontier, (run_m + bare[end][0], bare[end][1]))
    return governed
