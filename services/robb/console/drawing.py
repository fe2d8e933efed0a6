"""The network as the page draws it, and its state in few bytes. Elements go by their index."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from robb.console import lanes
from robb.console.source import Json
from robb.console.unrolling import on_the_ground
from robb.railway.directives import Restrictions, describe, kind_name
from robb.railway.layout import schematic
from robb.railway.track import geometry
from robb.railway.track.elements import End
from robb.railway.track.network import Network
from robb.railway.track.path import Path
from robb.railway.units import KMH
from robb.v1.directive_pb2 import Directives
from robb.v1.field_pb2 import FieldState
from robb.v1.interlocking_pb2 import TrackState


class Drawing:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._tracks = {name: i for i, name in enumerate(network.tracks)}
        self._sections = {name: i for i, name in enumerate(network.sections)}

    def plan(self) -> Json:
        """What never changes."""
        network = self._network
        tracks, ground = network.tracks.values(), on_the_ground(network.topology)
        made_up = len(tracks) > 1 and any(geometry.is_schematic(t.coordinates) for t in tracks)
        diagram = (schematic if made_up else lanes).lay_out(network.topology)
        return {
            "has_map": not made_up,
            "tracks": [
                {
                    "id": track.id,
                    "length_m": round(track.length_m, 2),
                    "diagram": [[round(x, 1), lane] for x, lane in diagram[track.id]],
                    "map": [
                        [round(m, 1) for m in (share * track.length_m, place.real, place.imag)]
                        for share, place in ground[track.id]
                    ],
                }
                for track in tracks
            ],
            "sections": [
                {
                    "id": section.id,
                    "spans": [
                        [self._tracks[track], round(from_m, 2), round(to_m, 2)]
                        for track, from_m, to_m in section.spans
                    ],
                }
                for section in network.sections.values()
            ],
            "signals": [
                signal._asdict() | {"track": self._tracks[signal.track]}
                for signal in network.signals.values()
            ],
            "points": [
                {"id": p.id, "toe": self._end(p.toe), "branches": list(map(self._end, p.branches))}
                for p in network.topology.points.values()
            ],
            "levels": [
                {"track": self._tracks[track], "from_m": from_m, "to_m": to_m, "name": zone.name}
                for track, extents in network.trackside.zones.items()
                for from_m, to_m, zone in extents
            ],
            "groups": [(self._tracks[g.track], g.at_m) for g in network.trackside.groups],
        }

    def _end(self, end: End) -> tuple[int, bool]:
        return self._tracks[end.track], end.far

    def legs(self, path: Path) -> list[tuple[int, bool]]:
        return [(self._tracks[leg.track.id], leg.forward) for leg in path.legs]

    def state(self, track: TrackState, field: FieldState, aspects: Mapping[str, int]) -> Json:
        """An aspect is one digit, as in `Aspect`. So is the lie of points, or `-` while unknown."""
        network, shown, lie = self._network, dict(aspects), dict(field.points)
        return {
            "known": track.known,
            "shadow": track.shadow,
            "occupied": self._indices(track.occupied),
            "aspects": "".join(str(shown.get(signal, 1))[0] for signal in network.signals),
            "points": "".join(
                str(lie.get(points.id, "-"))[0] for points in network.topology.points.values()
            ),
            "routes": [
                {"signal": r.signal, "train": r.train, "locked": self._indices(r.locked)}
                for r in track.routes
            ],
        }

    def _indices(self, sections: Sequence[str]) -> list[int]:
        return [self._sections[name] for name in sections if name in self._sections]

    def directives(self, directives: Directives, restrictions: Restrictions) -> list[Json]:
        tracks, barred = self._network.tracks, restrictions.barred
        return [
            {
                "id": order.id,
                "kind": kind_name(order.kind),
                "text": describe(order),
                "given_by": order.given_by,
                "reason": order.reason,
                "train": order.train,
                "signal": order.signal,
                "speed_kmh": round(order.speed_mps / KMH),
                "barred": self._indices([s for s, by in barred.items() if by == order.id]),
                "spans": [
                    [self._tracks[s.track], s.from_m, s.to_m or tracks[s.track].length_m]
                    for s in order.spans
                    if s.track in tracks
                ],
            }
            for order in directives.active
        ]
