"""Places the balise groups that a network's levels need."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

from robb.railway.etcs.borders import (
    Approach,
    Border,
    Place,
    Timing,
    TurnOff,
    approaches_to,
    find_borders,
)
from robb.railway.etcs.course import AT_M
from robb.railway.track.elements import End, Signal
from robb.railway.track.levels import L1, L3
from robb.railway.track.network import Network
from robb.railway.track.trackside import Group, Role, Zone

PAST_POINTS_M = 20.0
REPEAT_M = 30.0
"""Between a group and its repetition."""


@dataclass(frozen=True, slots=True)
class Design:
    switchable: bool = False
    """An LTA before facing points depends on the route, and needs no LTC."""
    repeat: bool = False
    """Each order is given by two groups."""
    duplicate: bool = False
    virtual: bool = False
    """A fixed group is virtual if it lies where there is level 3."""
    timing: Timing = field(default_factory=Timing)


def plan(network: Network, design: Design) -> tuple[Group, ...]:
    """Any groups that the network has are disregarded."""
    borders = find_borders(network)
    approaches = [a for border in borders for a in approaches_to(border, network, design.timing)]
    planner = _Planner(network, design, approaches)
    groups = [*planner.at_signals()]
    for border in borders:
        groups.append(_order(border))
    for approach in approaches:
        groups += planner.announcement(approach)
        if approach.border.needs_session:
            groups += planner.session(approach)
    return tuple(planner.finished(_merged(groups)))


def zones_beside(network: Network, signal: Signal) -> tuple[Zone, Zone]:
    """Before it and after it. At the edge of the network, both are the one inside."""
    topology, zone_at = network.topology, network.trackside.zone_at

    def towards(forward: bool) -> Zone:
        end = End(signal.track, forward)
        if abs(signal.at_m - topology.offset_m(end)) > AT_M:
            return zone_at(signal.track, signal.at_m + (AT_M if forward else -AT_M))
        end = next(iter(topology.joined(end)), end)
        return zone_at(end.track, topology.offset_m(end) - 1e-3 if end.far else 0.0)

    return towards(not signal.forward), towards(signal.forward)


def place_beyond(network: Network, turn_off: TurnOff, past_m: float) -> Place:
    end = turn_off.end
    length_m = network.tracks[end.track].length_m
    past_m = round(min(past_m, length_m / 2), 1)
    return Place(end.track, length_m - past_m if end.far else past_m, not end.far)


def _at(signal: Signal, role: Role) -> Group:
    return Group("", signal.track, signal.at_m, signal.forward, (role,), signal=signal.id)


def _order(border: Border) -> Group:
    return Group(
        "", *border.place, (Role.LTO,), levels=border.after.levels, country=border.new_country
    )


def _tens(at_m: float, approach: Approach) -> float:
    """A round distance before the border, no nearer than this place, and on the approach."""
    before_m = math.ceil(round(approach.border_m - at_m, 3) / 10) * 10
    return max(approach.border_m - before_m, approach.start_m)


class _Planner:
    def __init__(self, network: Network, design: Design, approaches: list[Approach]) -> None:
        self._network = network
        self._design = design
        self._approaches = approaches

    def at_signals(self) -> Iterator[Group]:
        for signal in self._network.signals.values():
            before, after = zones_beside(self._network, signal)
            if L1 in before.levels or L1 in after.levels:
                yield _at(signal, Role.MA)
            if L1 in before.levels and before.infill_m:
                yield from self._infill(signal, before)

    def _infill(self, signal: Signal, zone: Zone) -> Iterator[Group]:
        """It stays in the signal's own block, and on its track."""
        way = 1 if signal.forward else -1
        track = self._network.tracks[signal.track]
        others = (s for s in self._network.signals.values() if s.track == track.id)
        behind = [way * (signal.at_m - s.at_m) for s in others if s.forward == signal.forward]
        edge_m = signal.at_m if signal.forward else track.length_m - signal.at_m
        room_m = min([edge_m, *(m for m in behind if m > 0)]) - REPEAT_M
        if room_m > 0:
            at_m = round(signal.at_m - way * min(zone.infill_m, room_m), 1)
            yield replace(_at(signal, Role.INFILL), at_m=at_m, medium=zone.infill_by)

    def announcement(self, approach: Approach) -> Iterator[Group]:
        border, repeat = approach.border, self._design.repeat
        lta_m = _tens(approach.lta_m, approach)
        first_m = max(lta_m - REPEAT_M, approach.start_m) if repeat else lta_m
        turn_offs = approach.turn_offs(first_m)
        if self._design.switchable and turn_offs:
            yield from self._switched(approach, first_m, lta_m, turn_offs[0])
        else:
            yield from (self._lta(approach, at_m) for at_m in (first_m, lta_m))
            for turn_off in turn_offs:
                yield from self._cancel(approach, turn_off)
        again_m = approach.border_m - REPEAT_M
        if repeat and again_m > lta_m and not approach.turn_offs(again_m):
            # Beyond the border, the signal would have fallen to stop. So it comes before.
            again = replace(self._lta(approach, again_m), roles=(Role.LTO,))
            if L1 in border.after.levels:
                again = replace(again, roles=(Role.LTO, Role.INFILL), signal=border.signal.id)
            yield again

    @staticmethod
    def _lta(approach: Approach, at_m: float) -> Group:
        border_m = round(approach.border_m - at_m, 1)
        return Group(
            "",
            *approach.place(at_m),
            (Role.LTA,),
            levels=approach.border.after.levels,
            border_m=border_m,
            acknowledge_m=min(math.ceil(round(approach.acknowledge_m, 3)), border_m),
            country=approach.border.new_country,
        )

    def _switched(
        self, approach: Approach, first_m: float, lta_m: float, turn_off: TurnOff
    ) -> Iterator[Group]:
        """The route is sure only once its signal shows proceed, so that signal announces too."""
        signal_m, signal = approach.signal_for(turn_off) or (lta_m, None)
        signal_m = max(signal_m, approach.start_m)
        early_m = signal_m - REPEAT_M if self._design.repeat else signal_m
        for at_m in (first_m, lta_m, signal_m) if signal_m > lta_m else (early_m, signal_m):
            group = self._lta(approach, max(at_m, approach.start_m))
            yield replace(
                group, signal=signal.id if signal else "", towards=approach.border.signal.track
            )

    def _cancel(self, approach: Approach, turn_off: TurnOff) -> Iterator[Group]:
        past_m = min(PAST_POINTS_M, (approach.border_m - turn_off.at_m) / 3)
        for times in range(1, 2 + self._design.repeat):
            place = place_beyond(self._network, turn_off, times * past_m)
            # Where that track has a border of its own so near, this one is announced in its stead.
            if found := self._approach_over(place, lambda a: _tens(a.lta_m, a)):
                yield self._lta(*found)
            else:
                zone = self._network.trackside.zone_at(place.track, place.at_m)
                yield Group("", *place, (Role.LTC,), levels=zone.levels)

    def _approach_over(
        self, place: Place, first_m: Callable[[Approach], float]
    ) -> tuple[Approach, float] | None:
        for approach in self._approaches:
            at_m = approach.distance_of(place)
            if at_m is not None and first_m(approach) <= at_m < approach.border_m:
                return approach, at_m
        return None

    def session(self, approach: Approach) -> Iterator[Group]:
        se_m, nr_m = _tens(approach.se_m, approach), _tens(approach.nr_m, approach)
        for ahead_m in (0.0, REPEAT_M)[: 1 + self._design.repeat]:
            yield Group("", *approach.place(max(nr_m - ahead_m, approach.start_m)), (Role.NR,))
            first_m = max(se_m - ahead_m, approach.start_m)
            yield Group("", *approach.place(first_m), (Role.SE,))
        if approach.last_signal and (
            self._design.switchable
            or L1 in approach.border.before.levels
            or approach.se_m < approach.start_m
        ):
            yield _at(approach.last_signal[1], Role.TAF)

        def session_from_m(other: Approach) -> float:
            return _tens(other.se_m, other) - REPEAT_M if other.border.needs_session else math.inf

        for turn_off in approach.turn_offs(first_m):
            place = place_beyond(self._network, turn_off, PAST_POINTS_M)
            if not self._approach_over(place, session_from_m):
                yield Group("", *place, (Role.ST,))

    def finished(self, groups: list[Group]) -> Iterator[Group]:
        design, numbers = self._design, Counter[str]()
        order = {track: number for number, track in enumerate(self._network.tracks)}

        def along(group: Group) -> tuple[bool, int, float]:
            way = 1 if group.forward else -1
            return not group.forward, way * order[group.track], way * group.at_m

        for group in sorted(groups, key=along):
            role = group.roles[0]
            numbers[role] += 1
            here = self._network.trackside.zone_at(
                group.track, group.at_m - (AT_M if group.forward else -AT_M)
            )
            virtual = design.virtual and not group.switchable and L3 in here.levels
            yield replace(
                group,
                id=f"{role}{numbers[role]}",
                duplicated=design.duplicate and not virtual,
                virtual=virtual,
            )


def _merged(groups: list[Group]) -> list[Group]:
    """Groups at one place become one, unless they would contradict each other."""
    at_place: dict[Place, list[Group]] = {}
    for group in dict.fromkeys(groups):
        there = at_place.setdefault(Place(group.track, group.at_m, group.forward), [])
        for i, other in enumerate(there):
            signals = {group.signal, other.signal} - {""}
            if not (group.levels and other.levels) and len(signals) < 2:
                roles = {*group.roles, *other.roles}
                there[i] = replace(
                    group if group.levels else other,
                    roles=tuple(role for role in _PRECEDENCE if role in roles),
                    signal=next(iter(signals), ""),
                    medium=other.medium,
                )
                break
        else:
            there.append(group)
    return [group for there in at_place.values() for group in there]


_PRECEDENCE = (
    Role.LTO,
    Role.LTA,
    Role.LTC,
    Role.SE,
    Role.NR,
    Role.ST,
    Role.MA,
    Role.INFILL,
    Role.TAF,
)
"""A group is named after the first of its roles."""
