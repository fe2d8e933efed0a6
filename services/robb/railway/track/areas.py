"""A network's areas. Each has a centre of its own, which also looks some way into the next."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from operator import and_

from robb.errors import InputError
from robb.railway.track.elements import TOLERANCE_M, End, Section, Span
from robb.railway.track.network import Network

MAX_AREAS = 200


def names_of(network: Network) -> list[str]:
    """A network that is not split is one area, with no name."""
    return list(dict.fromkeys(network.areas.values())) or [""]


def split_by_spans(network: Network, spans: Mapping[str, Sequence[Span]]) -> dict[str, str]:
    """The area of each section: the one that holds the middle of its anchor."""
    on_track: dict[str, list[tuple[Span, str]]] = defaultdict(list)
    for area, listed in spans.items():
        for span in listed:
            on_track[span.track].append((span, area))
    areas = {}
    for section in network.sections.values():
        track, from_m, to_m = anchor_of(network, section)
        middle_m = (from_m + to_m) / 2
        found = sorted({a for span, a in on_track[track] if span.from_m <= middle_m < span.to_m})
        if len(found) != 1:
            where = " and in ".join(found) or "no area"
            raise InputError(f"section {section.id}, at {middle_m:g} m on {track}, is in {where}")
        areas[section.id] = found[0]
    order = {area: number for number, area in enumerate(spans)}
    for area in sorted(order.keys() - areas.values()):
        raise InputError(f"area {area} holds the middle of no section")
    return dict(sorted(areas.items(), key=lambda entry: order[entry[1]]))


def split_evenly(network: Network, count: int) -> dict[str, str]:
    """Areas with about as many sections each, in order of their distance from an entry."""
    if count > len(network.sections):
        raise InputError(f"there are only {len(network.sections)} sections to make areas of")
    beside = network.sections_beside()
    entries = (signal.outside_section for signal in network.entries.values())
    ordered: dict[str, None] = {}
    for start in *entries, *network.sections:
        if start not in ordered:
            ordered.update((section, None) for section, _ in _nearest(network, beside, [start]))
    inside = [section for section in ordered if section in network.sections]
    return {section: f"area-{i * count // len(inside) + 1}" for i, section in enumerate(inside)}


def views_of(network: Network, handover_m: float) -> dict[str, frozenset[str]]:
    """The sections that each area's centre watches: its own, and those within `handover_m`."""
    own: dict[str, list[str]] = defaultdict(list)
    for section, area in network.areas.items():
        own[area].append(section)
    beside = network.sections_beside() if own else {}
    views = {}
    for area, sections in own.items():
        view = {section for section, _ in _nearest(network, beside, sections, handover_m)}
        outside = {s for section in view for s in beside[section] if s not in network.sections}
        views[area] = frozenset(view | outside)
    return views


def watchers_of(views: Mapping[str, Iterable[str]]) -> dict[str, list[str]]:
    """The areas that watch each section."""
    watchers: dict[str, list[str]] = {}
    for area, view in views.items():
        for section in view:
            watchers.setdefault(section, []).append(area)
    return watchers


def anchor_of(network: Network, section: Section) -> Span:
    """The span that decides a section's area: the one at the toe of its points, or the longest."""

    def rank(span: Span) -> tuple[bool, float]:
        at_end = (
            span.from_m < TOLERANCE_M,
            span.to_m > network.tracks[span.track].length_m - TOLERANCE_M,
        )
        toes = (End(span.track, far) in network.topology.points for far in (False, True))
        return any(map(and_, at_end, toes)), span.to_m - span.from_m

    return max(section.spans, key=rank)


def _nearest(
    network: Network,
    beside: Mapping[str, Sequence[str]],
    starts: Sequence[str],
    within_m: float = float("inf"),
) -> Iterator[tuple[str, float]]:
    """Sections by how far their near end is from the nearest start."""
    seen, first = set(starts), frozenset(starts)
    queue = sorted((0.0, section) for section in starts)
    while queue:
        near_m, section = heapq.heappop(queue)
        yield section, near_m
        if section not in first and section in network.sections:
            near_m += max(span.to_m - span.from_m for span in network.sections[section].spans)
        for other in beside[section] if near_m < within_m else ():
            if other not in seen:
                seen.add(other)
                heapq.heappush(queue, (near_m, other))
