"""Where the levels change, and the ways by which a train can come there."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields
from itertools import pairwise
from typing import NamedTuple

from robb.errors import InputError
from robb.railway.etcs.course import AT_M, Course
from robb.railway.track.elements import End, Signal, SignalKind
from robb.railway.track.faults import Faults
from robb.railway.track.levels import ACKNOWLEDGE_S, BY_RADIO
from robb.railway.track.network import Network
from robb.railway.track.path import Path
from robb.railway.track.trackside import Zone

MAX_APPROACHES = 500


@dataclass(frozen=True, slots=True)
class Timing:
    """The times that the distance rules rest on."""

    processing_s: float = 1.5
    acknowledge_s: float = ACKNOWLEDGE_S
    session_s: float = 20.0
    """From the order to connect to the first report."""
    registration_s: float = 40.0

    def __post_init__(self) -> None:
        for field in fields(self):
            if not 0 < getattr(self, field.name) <= 600:
                raise InputError(f"{field.name} must be above 0 and at most 600")


class Place(NamedTuple):
    track: str
    at_m: float
    forward: bool


class Border(NamedTuple):
    """In one direction of travel. It is named after its signal."""

    signal: Signal
    before: Zone
    after: Zone

    @property
    def place(self) -> Place:
        return Place(self.signal.track, self.signal.at_m, self.signal.forward)

    @property
    def needs_session(self) -> bool:
        return self.after.has_radio and self.before.levels[0] not in BY_RADIO

    @property
    def new_country(self) -> int | None:
        return self.after.country if self.after.country != self.before.country else None


class TurnOff(NamedTuple):
    at_m: float
    """Of the points, along the approach."""
    end: End
    """Where a train enters the track that turns away."""


class Approach:
    """One way to a border, and the places on it that the distance rules ask for.

    NR        SE            last signal        LTA           LTO
    ─┼─────────┼──────────────────┼─────────────┼──────┬──────┼─▶
     └ registration ┘└ session ┘                └───── D1 ────┘
    """

    def __init__(self, border: Border, path: Path, timing: Timing) -> None:
        self.border, self.path, self.course = border, path, Course(path)
        self.border_m = border_m = path.distance_of(border.signal.track, border.signal.at_m) or 0.0
        course = self.course
        changes = zip(course.starts_m[1:], course.zones, course.zones[1:], strict=False)
        earlier = [m + 1 for m, a, b in changes if m < border_m - AT_M and _differ(a, b)]
        self.start_m = max(earlier, default=0.0)
        """No group for this border may lie before here."""
        self._follows_border = bool(earlier)
        behind = [(m, s) for m, s in path.signals if m < border_m - AT_M]
        self.last_signal = behind[-1] if behind else None
        self._controlled = [(m, s) for m, s in behind if s.kind is SignalKind.CONTROLLED]

        lead_s = timing.processing_s + timing.acknowledge_s
        self.speed_mps, self.lta_m = self._back(border_m, lead_s)
        self.d1_m, self.acknowledge_m = (
            lead_s * self.speed_mps,
            timing.acknowledge_s * self.speed_mps,
        )
        # The centre has its proof from the train's passing the last signal, so it must know the
        # train by then.
        known_m = min(self.lta_m, behind[-1][0] if behind else -math.inf)
        _, self.se_m = self._back(max(known_m, 0.0), timing.session_s)
        _, self.nr_m = self._back(self.se_m, timing.registration_s)

    def _back(self, at_m: float, time_s: float) -> tuple[float, float]:
        """The line speed before a place, and the place from which that takes this long."""
        speeds = self.path.speeds_mps
        speed_mps = 0.0
        while (
            top := max(speeds.between(at_m - 1 - speed_mps * time_s, at_m - 1).values)
        ) > speed_mps:
            speed_mps = top
        return speed_mps, at_m - speed_mps * time_s

    @property
    def is_long_enough(self) -> bool:
        first_m = self.nr_m if self.border.needs_session else self.lta_m
        return self._follows_border or first_m >= 20

    def place(self, at_m: float) -> Place:
        leg = next((leg for leg in self.path.legs if at_m < leg.end_m), self.path.legs[-1])
        offset_m = at_m - leg.start_m if leg.forward else leg.end_m - at_m
        return Place(leg.track.id, min(round(offset_m, 1), leg.track.length_m), leg.forward)

    def distance_of(self, place: Place) -> float | None:
        if any(
            (leg.track.id, leg.forward) == (place.track, place.forward) for leg in self.path.legs
        ):
            return self.path.distance_of(place.track, place.at_m)
        return None

    def turn_offs(self, from_m: float) -> list[TurnOff]:
        """At the facing points between this place and the border."""
        legs, topology = self.path.legs, self.path.network.topology
        return [
            TurnOff(leg.end_m, end)
            for leg, following in pairwise(legs)
            if leg.end_m > from_m
            for end in topology.onward(End(leg.track.id, leg.forward))
            if end.track != following.track.id
        ]

    def signal_for(self, turn_off: TurnOff) -> tuple[float, Signal] | None:
        """The one whose route decides the way at these points."""
        return next((pair for pair in reversed(self._controlled) if pair[0] <= turn_off.at_m), None)


def _differ(a: Zone, b: Zone) -> bool:
    return (a.levels, a.country) != (b.levels, b.country)


def find_borders(network: Network) -> list[Border]:
    """Raises `NetworkError` for each that has no signal."""
    signals = {(s.track, round(s.at_m, 2), s.forward): s for s in network.signals.values()}
    faults, borders = Faults(), []
    for places, before, after in _crossings(network):
        if not _differ(before, after):
            continue
        found = (signals.get((track, round(at_m, 2), forward)) for track, at_m, forward in places)
        if signal := next(filter(None, found), None):
            borders.append(Border(signal, before, after))
        else:
            faults.add(_no_signal(network, places))
    faults.raise_any()
    return borders


def _crossings(network: Network) -> Iterator[tuple[list[Place], Zone, Zone]]:
    """Each place at the edge of a zone, under all its names, with the zones before and after."""
    topology, zone_at = network.topology, network.trackside.zone_at

    def at_end(end: End) -> Zone:
        return zone_at(end.track, topology.offset_m(end) - 1e-3 if end.far else 0.0)

    for name, track in network.tracks.items():
        edges = {edge for extent in network.trackside.zones.get(name, ()) for edge in extent[:2]}
        for at_m in sorted(edges - {0.0, track.length_m}):
            low, high = zone_at(name, at_m - 1e-3), zone_at(name, at_m)
            yield [Place(name, at_m, True)], low, high
            if not track.one_way:
                yield [Place(name, at_m, False)], high, low
        for out in (End(name, True), End(name, False))[: 1 if track.one_way else 2]:
            for end in topology.onward(out):
                here = Place(name, topology.offset_m(out), out.far)
                there = Place(end.track, topology.offset_m(end), not end.far)
                yield [here, there], at_end(out), at_end(end)


def _no_signal(network: Network, places: list[Place]) -> str:
    track, at_m, forward = places[0]
    near = (
        (abs(s.at_m - place.at_m), s)
        for place in places
        for s in network.signals.values()
        if (s.track, s.forward) == (place.track, place.forward)
    )
    _, nearest = min(near, default=(0, None))
    hint = f"; the nearest is at {nearest.at_m:.0f} m on {nearest.track}" if nearest else ""
    return (
        f"track {track}: the levels change at {at_m:g} m, where no signal faces a train "
        f"running {'forward' if forward else 'in reverse'}{hint}"
    )


def approaches_to(border: Border, network: Network, timing: Timing) -> list[Approach]:
    topology, found = network.topology, []
    waiting = [[End(border.signal.track, not border.signal.forward)]]
    while waiting:
        ends = waiting.pop(0)
        try:
            path = Path(network, [end.track for end in ends], ends[0].far)
        except InputError:
            continue  # It runs in a ring.
        approach = Approach(border, path, timing)
        behind = [
            out.opposite
            for out in topology.joined(ends[0])
            if topology.passable(out, ends[0]) and topology.may_enter(out.opposite)
        ]
        if approach.is_long_enough or not behind:
            found.append(approach)
        else:
            waiting += ([end, *ends] for end in behind)
        if len(found) + len(waiting) > MAX_APPROACHES:
            raise InputError(
                f"signal {border.signal.id}: over {MAX_APPROACHES} ways lead to this border"
            )
    return found
