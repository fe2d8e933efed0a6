"""A signalled network: the track graph with its sections and signals, checked and indexed."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from robb.errors import InputError
from robb.railway.track.elements import TOLERANCE_M, End, Points, Section, Signal, SignalKind, Span
from robb.railway.track.faults import Faults
from robb.railway.track.topology import Topology
from robb.railway.track.trackside import Trackside


class Step(NamedTuple):
    """One span of a track, in a direction of travel."""

    track: str
    number: int
    forward: bool

    def reversed(self) -> Step:
        return Step(self.track, self.number, not self.forward)


class Heading(NamedTuple):
    """A stretch, which is plain track between junctions, and a direction along it."""

    stretch: str
    direction: int


class Block(NamedTuple):
    """What an automatic or border signal protects."""

    sections: tuple[str, ...]
    next_signal: str | None
    heading: Heading | None


class Network:
    """Raises `NetworkError`, naming each place, unless trains can be signalled safely on it."""

    def __init__(
        self,
        topology: Topology,
        sections: Iterable[Section],
        signals: Iterable[Signal],
        aspects: int = 3,
    ) -> None:
        self.topology = topology
        self.tracks = topology.tracks
        self.aspects = aspects
        self.sections: dict[str, Section] = {}
        self.signals: dict[str, Signal] = {}
        self.spans: dict[str, list[tuple[Span, str]]] = {track: [] for track in self.tracks}
        """Each track's spans in order, with the id of their section."""
        self.entries: dict[End, Signal] = {}
        self.borders: dict[End, Signal] = {}
        self._signal_before: dict[Step, Signal] = {}
        self._headings: dict[Step, Heading] = {}
        self.stretches: dict[str, tuple[str, ...]] = {}
        """The sections of each stretch."""
        self.areas: dict[str, str] = {}
        """The area of each section. Empty unless the network is split."""
        self.trackside = Trackside()

        faults = Faults()
        for section in sections:
            with faults:
                self._add_section(section)
        faults.raise_any()
        self._check_coverage(faults)
        if not all(self.spans.values()):
            faults.raise_any()
        self.junctions = self._find_junctions(faults)
        """Sections with points or a crossing. Each takes one train at a time."""
        for signal in signals:
            with faults:
                self._add_signal(signal)
        self.points = {points.id: points for points in topology.points.values()}
        self._find_stretches()
        self.blocks = self._find_blocks(faults)
        faults.raise_any()

    def section_of(self, step: Step) -> str:
        return self.spans[step.track][step.number][1]

    def section_under(self, points: Points) -> str:
        return self.section_of(self._first_step(points.toe))

    def signal_before(self, step: Step) -> Signal | None:
        return self._signal_before.get(step)

    def heading_of(self, step: Step) -> Heading | None:
        """None in a junction."""
        return self._headings.get(step)

    def steps_from(self, end: End) -> list[Step]:
        """Along a whole track, from this end."""
        steps = [Step(end.track, i, not end.far) for i in range(len(self.spans[end.track]))]
        return steps[::-1] if end.far else steps

    def sections_beside(self) -> dict[str, list[str]]:
        """The sections that each one touches, with those outside the entries and borders."""
        beside: dict[str, set[str]] = {section: set() for section in self.sections}
        for step in self._all_steps():
            for other in *self._after(step), *self._after(step.reversed()):
                beside[self.section_of(step)].add(self.section_of(other))
        for end, signal in *self.entries.items(), *self.borders.items():
            inside = self.section_of(self._first_step(end))
            beside[inside].add(signal.outside_section)
            beside[signal.outside_section] = {inside}
        return {section: sorted(others - {section}) for section, others in beside.items()}

    def _first_step(self, end: End) -> Step:
        return Step(end.track, len(self.spans[end.track]) - 1 if end.far else 0, not end.far)

    def _after(self, step: Step) -> list[Step]:
        number = step.number + (1 if step.forward else -1)
        if 0 <= number < len(self.spans[step.track]):
            return [Step(step.track, number, step.forward)]
        ends = self.topology.joined(End(step.track, step.forward))
        return [self._first_step(end) for end in ends]

    def _add_section(self, section: Section) -> None:
        if self.sections.setdefault(section.id, section) is not section:
            raise InputError(f"section {section.id}: the id is used twice")
        for span in section.spans:
            if span.track not in self.tracks:
                raise InputError(f"section {section.id}: there is no track {span.track}")
            if span.to_m - span.from_m <= TOLERANCE_M:
                raise InputError(f"section {section.id}: to_m must be above from_m")
            self.spans[span.track].append((span, section.id))

    def _check_coverage(self, faults: Faults) -> None:
        for track, spans in self.spans.items():
            spans.sort()
            length_m = self.tracks[track].length_m
            reached_m = 0.0
            for span, section in [*spans, (Span(track, length_m, length_m), None)]:
                if span.from_m > reached_m + TOLERANCE_M:
                    faults.add(
                        f"track {track}: no section covers {reached_m:g} to {span.from_m:g} m"
                    )
                if span.from_m < reached_m - TOLERANCE_M:
                    faults.add(
                        f"track {track}: section {section} overlaps another at {span.from_m:g} m"
                        if section
                        else f"track {track}: a section runs past its end at {length_m:g} m"
                    )
                reached_m = max(reached_m, span.to_m)

    def _all_steps(self) -> Iterator[Step]:
        for track in self.tracks:
            yield from self.steps_from(End(track, far=False))

    def _find_junctions(self, faults: Faults) -> frozenset[str]:
        junctions = set()
        for points in self.topology.points.values():
            under = {self.section_of(self._first_step(e)) for e in (points.toe, *points.branches)}
            if len(under) > 1:
                faults.add(
                    f"points {points.id}: the toe and the branches must share one section, "
                    f"but lie in {', '.join(sorted(under))}"
                )
            junctions |= under
        # A plain section has two ways out. More than that is a crossing.
        ways_out = dict.fromkeys(self.sections, 0)
        for step in self._all_steps():
            section = self.section_of(step)
            for way in step, step.reversed():
                ways_out[section] += all(self.section_of(s) != section for s in self._after(way))
        return frozenset(junctions | {section for section, n in ways_out.items() if n > 2})

    def _plain_run(self, first: Step) -> Iterator[Step]:
        """From this step on, to a junction, the edge of the network, or once round a ring."""
        step = first
        while self.section_of(step) not in self.junctions:
            yield step
            following = self._after(step)
            if not following or following[0] == first:
                return
            step = following[0]

    def _find_stretches(self) -> None:
        for step in self._all_steps():
            if step in self._headings or self.section_of(step) in self.junctions:
                continue
            *_, last = self._plain_run(step.reversed())
            run = list(self._plain_run(last.reversed()))
            stretch = self.section_of(run[0])
            self.stretches[stretch] = tuple(dict.fromkeys(map(self.section_of, run)))
            for member in run:
                self._headings[member] = Heading(stretch, 1)
                self._headings[member.reversed()] = Heading(stretch, -1)

    def _add_signal(self, signal: Signal) -> None:
        where = f"signal {signal.id}"
        if self.signals.setdefault(signal.id, signal) is not signal:
            raise InputError(f"{where}: the id is used twice")
        if signal.track not in self.tracks:
            raise InputError(f"{where}: there is no track {signal.track}")
        ahead = End(signal.track, signal.forward)
        at_far_end = abs(signal.at_m - self.topology.offset_m(ahead)) <= TOLERANCE_M
        leads_out = at_far_end and not self.topology.joined(ahead)
        if leads_out != (signal.kind is SignalKind.BORDER):
            raise InputError(
                f"{where}: a signal is of kind border if, and only if, it faces out of the network"
            )
        if leads_out:
            self.borders[ahead] = signal
            return
        step = self._first_step(self.topology.joined(ahead)[0]) if at_far_end else self._at(signal)
        behind = self._after(step.reversed())
        if behind and self.section_of(behind[0]) == self.section_of(step):
            raise InputError(f"{where}: {signal.at_m:g} m is not a section border")
        if (other := self._signal_before.setdefault(step, signal)) is not signal:
            raise InputError(f"{where}: signal {other.id} stands at the same place")
        if not behind:
            if signal.kind is not SignalKind.CONTROLLED:
                raise InputError(f"{where}: an entry signal must be of kind controlled")
            self.entries[ahead.opposite] = signal

    def _at(self, signal: Signal) -> Step:
        def way_in_m(entry: tuple[Span, str]) -> float:
            return entry[0].from_m if signal.forward else entry[0].to_m

        spans = self.spans[signal.track]
        number = bisect_left(spans, signal.at_m - TOLERANCE_M, key=way_in_m)
        if number < len(spans) and way_in_m(spans[number]) <= signal.at_m + TOLERANCE_M:
            return Step(signal.track, number, signal.forward)
        raise InputError(f"signal {signal.id}: {signal.at_m:g} m is not a section border")

    def _find_blocks(self, faults: Faults) -> dict[str, Block]:
        blocks = {s.id: Block((s.outside_section,), None, None) for s in self.borders.values()}
        for first, signal in self._signal_before.items():
            if signal.kind is SignalKind.AUTOMATIC:
                with faults:
                    blocks[signal.id] = self._block(signal, first)
        return blocks

    def _block(self, signal: Signal, first: Step) -> Block:
        sections: dict[str, None] = {}
        step = first
        while True:
            section = self.section_of(step)
            if section in self.junctions:
                raise InputError(
                    f"signal {signal.id}: it leads into the junction in section {section}, "
                    "so it must be of kind controlled"
                )
            sections[section] = None
            following = self._after(step)
            if following:
                step = following[0]
                ahead = self._signal_before.get(step)
            else:
                ahead = self.borders.get(End(step.track, step.forward))
            if ahead or not following:
                return Block(tuple(sections), ahead.id if ahead else None, self._headings[first])
