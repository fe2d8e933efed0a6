"""A train's way through the network, unrolled so that every place on it is one distance."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby, pairwise
from typing import NamedTuple

from robb.errors import InputError
from robb.railway.profile import Profile
from robb.railway.track import gauge
from robb.railway.track.elements import TOLERANCE_M, End, Signal, SignalKind, Track
from robb.railway.track.geometry import Alignment
from robb.railway.track.network import Heading, Network


class Leg(NamedTuple):
    track: Track
    forward: bool
    start_m: float
    end_m: float


@dataclass(slots=True)
class Piece:
    """The part of a path that lies in one section."""

    section: str
    start_m: float
    end_m: float
    junction: bool
    heading: Heading | None
    """None in a junction, and outside the entry signal."""
    signal: Signal | None
    """The signal at its start."""
    guard: Signal | None
    """The last signal at or before its start, which protects it."""
    guard_m: float
    points: tuple[tuple[str, int], ...] = ()
    """The branch that each set of points must lie in."""
    foul_from_m: float = math.inf
    clear_m: float = -math.inf
    """A train is on or foul of its points between these places, which are its ends or beyond."""
    controlled_signal: str = field(init=False)
    """The id of the signal at its start, if that needs a route."""

    def __post_init__(self) -> None:
        signal = self.signal
        self.controlled_signal = (
            signal.id if signal and signal.kind is SignalKind.CONTROLLED else ""
        )


class Path:
    """Distance 0 is the start of the first track. An entry signal's outside section lies before."""

    def __init__(self, network: Network, tracks: Sequence[str], reverse: bool = False) -> None:
        self.network = network
        self.tracks = tuple(tracks)
        entered = _entered_ends(network, tracks, reverse)
        self.reverse = entered[0].far
        self.legs: list[Leg] = []
        at_m = 0.0
        for end in entered:
            track = network.tracks[end.track]
            self.legs.append(Leg(track, not end.far, at_m, at_m + track.length_m))
            at_m += track.length_m
        self.length_m = at_m
        self.entry = network.entries.get(entered[0])
        self.border = network.borders.get(entered[-1].opposite)
        self._leg_starts = [leg.start_m for leg in self.legs]
        self._leg_of = {leg.track.id: leg for leg in self.legs}

        self.pieces = self._cut_into_pieces()
        self._piece_starts = [piece.start_m for piece in self.pieces]
        self._index_of = {piece.section: i for i, piece in enumerate(self.pieces)}
        for i, piece in enumerate(self.pieces):
            if self._index_of[piece.section] != i:
                raise InputError(f"it runs through section {piece.section} twice")
        self._note_points(entered)

        self.speeds_mps = Profile.of(
            step
            for leg in self.legs
            for step in _along(leg, leg.track.speeds_towards(leg.forward), 1)
        )
        self.gradients_permille = Profile.of(
            step for leg in self.legs for step in _along(leg, leg.track.gradients_permille, -1)
        )
        self.no_stopping = sorted(
            self.places_of(
                (leg.track.id, *zone) for leg in self.legs for zone in leg.track.no_stopping
            )
        )

    def _cut_into_pieces(self) -> list[Piece]:
        network = self.network
        pieces: list[Piece] = []
        guard, guard_m = None, -math.inf
        if self.entry:
            outside = self.entry.outside_section
            pieces.append(Piece(outside, -math.inf, 0.0, False, None, None, guard, guard_m))
        for leg in self.legs:
            for step in network.steps_from(End(leg.track.id, not leg.forward)):
                span, section = network.spans[step.track][step.number]
                end_m = leg.start_m + span.to_m if leg.forward else leg.end_m - span.from_m
                if pieces and pieces[-1].section == section:
                    pieces[-1].end_m = end_m
                    continue
                start_m = pieces[-1].end_m if pieces else 0.0
                if signal := network.signal_before(step):
                    guard, guard_m = signal, start_m
                junction, heading = section in network.junctions, network.heading_of(step)
                pieces.append(
                    Piece(section, start_m, end_m, junction, heading, signal, guard, guard_m)
                )
        pieces[-1].end_m = self.length_m
        return pieces

    def _note_points(self, entered: list[End]) -> None:
        for piece in self.pieces:
            piece.foul_from_m, piece.clear_m = piece.start_m, piece.end_m
        for leg, (left, joined) in zip(self.legs[1:], pairwise(entered), strict=True):
            piece = self.pieces[self.piece_index(leg.start_m)]
            for toe, branch, way in (left.opposite, joined, 1), (joined, left.opposite, -1):
                if points := self.network.topology.points.get(toe):
                    number = points.branches.index(branch)
                    piece.points += ((points.id, number),)
                    at_m = leg.start_m + way * points.clearances_m[number]
                    piece.foul_from_m = min(piece.foul_from_m, max(at_m, 0.0))
                    piece.clear_m = max(piece.clear_m, min(at_m, self.length_m))

    @cached_property
    def gates(self) -> list[int]:
        """The index of each piece that needs a lock which the piece before it does not."""
        return [
            i
            for i, (before, piece) in enumerate(pairwise([None, *self.pieces]))
            if piece
            and (
                piece.controlled_signal
                or piece.junction
                or piece.heading != (before and before.heading)
            )
        ]

    @cached_property
    def halts_m(self) -> dict[str, float]:
        """Where trains wait at each signal that stands foul of the points beyond it."""
        halts_m: dict[str, float] = {}
        for piece in self.pieces:
            if piece.guard and piece.foul_from_m < piece.guard_m - TOLERANCE_M:
                before_m = halts_m.get(piece.guard.id, math.inf)
                halts_m[piece.guard.id] = min(before_m, piece.foul_from_m)
        return halts_m

    def short_of_no_stopping(self, at_m: float, room_m: float, from_m: float = -math.inf) -> float:
        """The nearest place to `at_m` with `room_m` before it that is free of no-stopping zones.

        Zones that start before `from_m` are passed over.
        """
        for start_m, end_m in reversed(self.no_stopping):
            if from_m <= start_m < at_m < end_m + room_m:
                at_m = start_m
        return at_m

    @cached_property
    def alignment(self) -> Alignment:
        return Alignment(
            (leg.track.coordinates[:: 1 if leg.forward else -1], leg.track.length_m)
            for leg in self.legs
        )

    @cached_property
    def signals(self) -> list[tuple[float, Signal]]:
        """Every signal that faces the train, with its distance."""
        inside = [(piece.start_m, piece.signal) for piece in self.pieces if piece.signal]
        return [*inside, (self.length_m, self.border)] if self.border else inside

    @cached_property
    def has_two_way_track(self) -> bool:
        return not all(leg.track.one_way for leg in self.legs)

    @cached_property
    def areas(self) -> list[tuple[float, float, str]]:
        """Each area that it runs through, from where to where. The first and last have no end."""
        area_of = self.network.areas
        inside = (piece for piece in self.pieces if piece.section in area_of)
        runs = [(next(run).start_m, a) for a, run in groupby(inside, lambda p: area_of[p.section])]
        borders_m = [-math.inf, *(at_m for at_m, _ in runs[1:]), math.inf]
        names = [area for _, area in runs] or [""]
        return [(a, b, name) for (a, b), name in zip(pairwise(borders_m), names, strict=True)]

    def piece_index(self, at_m: float) -> int:
        """Of the piece that holds this place, or else of the nearest."""
        return bisect_right(self._piece_starts, at_m, 1) - 1

    def index_of(self, section: str) -> int | None:
        return self._index_of.get(section)

    def pieces_between(self, from_m: float, to_m: float) -> list[Piece]:
        if from_m >= self.length_m:
            return []
        starts = self._piece_starts
        return self.pieces[bisect_right(starts, from_m, 1) - 1 : bisect_right(starts, to_m, 1)]

    def legs_between(self, from_m: float, to_m: float) -> list[Leg]:
        starts = self._leg_starts
        return self.legs[bisect_right(starts, from_m, 1) - 1 : bisect_right(starts, to_m, 1)]

    def spans_between(self, from_m: float, to_m: float) -> list[tuple[str, float, float]]:
        """Each track between two distances, with its rising offsets, inside the area."""
        starts = self._leg_starts
        spans = []
        for track, forward, start_m, end_m in self.legs[
            bisect_right(starts, from_m, 1) - 1 : bisect_right(starts, to_m, 1)
        ]:
            low_m = from_m if from_m > start_m else start_m
            high_m = to_m if to_m < end_m else end_m
            if low_m < high_m and forward:
                spans.append((track.id, low_m - start_m, high_m - start_m))
            elif low_m < high_m:
                spans.append((track.id, end_m - high_m, end_m - low_m))
        return spans

    def places_of(self, spans: Iterable[tuple[str, float, float]]) -> list[tuple[float, float]]:
        """The parts of this path, in rising distances, that these spans of track cover."""
        places = []
        for track, from_m, to_m in spans:
            if leg := self._leg_of.get(track):
                _, forward, start_m, end_m = leg
                places.append(
                    (start_m + from_m, start_m + to_m)
                    if forward
                    else (end_m - to_m, end_m - from_m)
                )
        return places

    def distance_of(self, track: str, offset_m: float) -> float | None:
        leg = self._leg_of.get(track)
        if leg is None:
            return None
        return leg.start_m + offset_m if leg.forward else leg.end_m - offset_m

    def shift_from(self, other: Path, other_m: float) -> float | None:
        """What to add to a distance on another path to get the same place on this one.

        None unless this path runs through that place in the same direction.
        """
        theirs = other.legs[bisect_right(other._leg_starts, other_m, 1) - 1]
        ours = self._leg_of.get(theirs.track.id)
        if ours is None or ours.forward != theirs.forward:
            return None
        return ours.start_m - theirs.start_m


def _along(leg: Leg, profile: Profile, reverse_sign: int) -> Iterator[tuple[float, float]]:
    if not leg.forward:
        profile = profile.mirrored(leg.track.length_m, reverse_sign)
    return ((leg.start_m + start_m, value) for start_m, value in profile)


def _entered_ends(network: Network, tracks: Sequence[str], reverse: bool) -> list[End]:
    """The end at which a train enters each track. The links decide the direction if they can."""
    if not tracks:
        raise InputError("it names no track")
    seen = set()
    for track in tracks:
        if track not in network.tracks:
            raise InputError(f"there is no track {track}")
        if track in seen:
            raise InputError(f"it runs over track {track} twice")
        seen.add(track)
    entered = max(
        (_follow(network, End(tracks[0], far), tracks[1:]) for far in (reverse, not reverse)),
        key=len,
    )
    if len(entered) < len(tracks):
        stuck = len(entered)
        raise InputError(f"a train cannot go on from track {tracks[stuck - 1]} to {tracks[stuck]}")
    for end in entered:
        if end.far and network.tracks[end.track].one_way:
            raise InputError(f"it runs against the one-way track {end.track}")
    _check_gauge(network, tracks)
    return entered


def _check_gauge(network: Network, tracks: Sequence[str]) -> None:
    gauges: gauge.Gauges = ()
    for track in tracks:
        own = network.tracks[track].gauges_mm
        if (suiting := gauge.shared(gauges, own)) is None:
            change = f"from {gauge.describe(gauges)} to {gauge.describe(own)}"
            raise InputError(f"it changes gauge {change} at track {track}")
        gauges = suiting


def _follow(network: Network, first: End, tracks: Sequence[str]) -> list[End]:
    entered = [first]
    for track in tracks:
        leaving = entered[-1].opposite
        ends = (End(track, far) for far in (False, True))
        end = next((end for end in ends if network.topology.passable(leaving, end)), None)
        if end is None:
            break
        entered.append(end)
    return entered
