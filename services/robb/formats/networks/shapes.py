"""Gives coordinates to tracks whose length is known, as far as they make a true map.

Exchange files often hold a diagram in place of a map. GNSS would find trains in the wrong place
on it, so a line is used only if it is as long as its track and meets its neighbours.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from robb.formats.networks.coordinates import is_as_long
from robb.railway.layout.survey import SHORTEST_TRACK_M, TrackDraft
from robb.railway.layout.warnings import Warnings
from robb.railway.track import geometry
from robb.railway.track.elements import Link
from robb.railway.track.topology import MAX_GAP_M

Line = tuple[geometry.Coordinate, ...]

ROUGH_SHARE, ROUGH_M = 0.01, 5.0
"""A line whose length is further out than both of these together cuts its corners."""


def add_coordinates(
    drafts: Mapping[str, TrackDraft],
    lines: Mapping[str, Line],
    links: Iterable[Link],
    warnings: Warnings,
) -> None:
    lengths_m = {name: geometry.length_m(line) for name, line in lines.items()}
    unfit = {
        name: f"they give {drawn_m:.0f} m, and its length is {drafts[name].length_m:.0f} m"
        for name, drawn_m in lengths_m.items()
        if drawn_m < SHORTEST_TRACK_M or not is_as_long(drafts[name].length_m, drawn_m)
    }
    if 2 * len(unfit) > len(lines):
        name, cause = next(iter(unfit.items()))
        example = f"for track {name}, {cause}"
        warnings.add("coordinates", f"they are taken for a diagram, and none is used: {example}")
        return
    fit = lines.keys() - unfit.keys()
    for a, b, _ in links:
        if a.track in fit and b.track in fit:
            gap_m = geometry.distance_m(lines[a.track][-a.far], lines[b.track][-b.far])
            if gap_m > MAX_GAP_M:
                unfit[a.track] = unfit[b.track] = f"{a} and {b} are drawn {gap_m:.0f} m apart"
    for name, line in lines.items():
        draft, subject = drafts[name], f"track {name}"
        if name in unfit:
            warnings.add(subject, f"its coordinates are not used: {unfit[name]}")
            continue
        draft.coordinates = line
        if (
            off_m := abs(lengths_m[name] - draft.length_m)
        ) > ROUGH_SHARE * draft.length_m + ROUGH_M:
            warnings.add(subject, f"its coordinates are rough: their length is {off_m:.0f} m out")
