"""Which sections a vehicle can be in, and foul points that lie in another."""

from __future__ import annotations

from robb.railway.track.elements import TOLERANCE_M
from robb.railway.track.network import Network


def fouling_sections(network: Network) -> dict[tuple[str, int], set[str]]:
    """For points and the branch that a route takes: those short of the others' clearance points."""
    found: dict[tuple[str, int], set[str]] = {}
    for points in network.points.values():
        for number, (branch, clearance_m) in enumerate(
            zip(points.branches, points.clearances_m, strict=True)
        ):
            sections = {
                section
                for track, from_m, to_m in network.topology.spans_from(branch, clearance_m)
                for span, section in network.spans[track]
                if span.from_m + TOLERANCE_M < to_m and from_m < span.to_m - TOLERANCE_M
            } - {network.section_under(points)}
            for other in range(len(points.branches)) if sections else ():
                if other != number:
                    found.setdefault((points.id, other), set()).update(sections)
    return found
