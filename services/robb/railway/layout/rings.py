"""Takes out the rings of plain track, which no train can enter and no signal can protect."""

from __future__ import annotations

from dataclasses import replace

from robb.railway.layout.chains import chains_of, junctions_of
from robb.railway.layout.survey import Survey
from robb.railway.track import geometry
from robb.railway.track.elements import Track
from robb.railway.track.topology import Topology


def _in_row(track: Track, row: int) -> Track:
    """Made-up coordinates go by a track's place in the list."""
    if not geometry.is_schematic(track.coordinates):
        return track
    return replace(track, coordinates=geometry.schematic_line(row, track.length_m))


def without_rings(survey: Survey) -> Survey:
    topology = survey.topology
    gone: set[str] = set()
    for chain in chains_of(topology, junctions_of(topology)):
        if chain.ring:
            gone.update(end.track for end in chain.ends)
            survey.warnings.add(f"track {chain.name}", "it is left out: its ring has no way in")
    if not gone:
        return survey
    kept = (track for track in topology.tracks.values() if track.id not in gone)
    return replace(
        survey,
        topology=Topology(
            (_in_row(track, row) for row, track in enumerate(kept)),
            (link for link in topology.links if link.a.track not in gone),
            {toe: points.id for toe, points in topology.points.items()},
            topology.touching,
            topology.given_clearances_m,
        ),
        signals=[signal for signal in survey.signals if signal.track not in gone],
        detectors=[detector for detector in survey.detectors if detector.track not in gone],
    )
