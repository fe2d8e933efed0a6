"""Cuts the state of the track into the part that each area's centre watches."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache

from robb.interlocking.safety.movement import Movement
from robb.railway.track.areas import views_of, watchers_of
from robb.railway.track.network import Network
from robb.railway.track.path import Path
from robb.v1.interlocking_pb2 import TrackState


def occupancy_differs(a: TrackState, b: TrackState) -> bool:
    return a.occupied != b.occupied or a.clearing != b.clearing


def list_trains(state: TrackState, movements: Collection[Movement]) -> None:
    state.trains.extend([movement.train for movement in movements])
    state.released_m.extend([movement.released_m for movement in movements])
    state.waiting.extend([movement.train for movement in movements if movement.is_waiting])


class Views:
    def __init__(self, network: Network, handover_m: float) -> None:
        views = views_of(network, handover_m)
        self._watchers = watchers_of(views)
        self._over_stretch = {
            stretch: self._watching(sections) for stretch, sections in network.stretches.items()
        }
        self._over_path = lru_cache(4096)(self._watching_path)
        self._revisions = dict.fromkeys(views, 0)
        self.states = {area: TrackState(area=area) for area in views}
        """One that has not changed stays the same object."""

    def _watching(self, sections: Iterable[str]) -> set[str]:
        return {area for section in sections for area in self._watchers.get(section, ())}

    def _watching_path(self, path: Path) -> set[str]:
        return self._watching(piece.section for piece in path.pieces)

    def cut(
        self,
        whole: TrackState,
        movements: Iterable[Movement],
        epochs: Mapping[str, int],
        missed: bool,
    ) -> None:
        """`missed` says that a change of occupancy may have been lost."""
        parts = {
            area: TrackState(
                area=area,
                known=whole.known,
                epoch=epochs.get(area, 0),
                directives=whole.directives,
                cancellations=whole.cancellations,
                all_at_stop=whole.all_at_stop,
            )
            for area in self.states
        }
        if whole.known:
            self._fill(parts, whole, movements)
        for area, part in parts.items():
            before = self.states[area]
            if whole.known:
                self._revisions[area] += 2 if missed else occupancy_differs(part, before)
                part.occupancy_revision = self._revisions[area]
            if part != before:
                self.states[area] = part

    def _fill(
        self, parts: dict[str, TrackState], whole: TrackState, movements: Iterable[Movement]
    ) -> None:
        occupied: dict[str, list[str]] = {area: [] for area in parts}
        trains: dict[str, list[Movement]] = {area: [] for area in parts}
        for section in whole.occupied:
            for area in self._watchers.get(section, ()):
                occupied[area].append(section)
        for movement in movements:
            for area in self._over_path(movement.path):
                trains[area].append(movement)
        for area, part in parts.items():
            part.occupied.extend(occupied[area])
            list_trains(part, trains[area])
        for section in whole.clearing:
            for area in self._watchers.get(section, ()):
                parts[area].clearing.append(section)
        for section, train in whole.entrants.items():
            for area in self._watchers.get(section, ()):
                parts[area].entrants[section] = train
        for train, section in whole.placed.items():
            for area in self._watchers.get(section, ()):
                parts[area].placed[train] = section
        self._fill_locks(parts, whole)

    def _fill_locks(self, parts: dict[str, TrackState], whole: TrackState) -> None:
        for stretch, order in whole.order.items():
            for area in self._over_stretch[stretch]:
                parts[area].order[stretch].CopyFrom(order)
        for stretch, direction in whole.directions.items():
            for area in self._over_stretch[stretch]:
                parts[area].directions[stretch] = direction
        for route in whole.routes:
            for area in self._watching(route.sections):
                parts[area].routes.append(route)
