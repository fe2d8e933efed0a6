"""Holds a network's balise groups against the distance rules, and says what missing each does."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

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
from robb.railway.etcs.planning import zones_beside
from robb.railway.track.levels import L1, table_name
from robb.railway.track.network import Network
from robb.railway.track.trackside import Group, Role
from robb.railway.units import KMH

DISTANCE_TOLERANCE_M = 2.0


class Hazard(NamedTuple):
    effect: str
    remedy: str


IF_MISSED = {
    Role.NR: Hazard(
        "No session opens; with no MA, the train trips at the border", "Repeat it in another group"
    ),
    Role.SE: Hazard(
        "No session opens; with no MA, the train trips at the border", "Repeat it in another group"
    ),
    Role.ST: Hazard("The session stays open, to no purpose", "None is needed"),
    Role.TAF: Hazard(
        "The centre needs a section border for its proof", "Lay SE before the last signal"
    ),
    Role.LTA: Hazard("The driver gets no announcement", "Repeat it in another group"),
    Role.LTC: Hazard(
        "The level changes after the announced distance; with no MA, the train trips",
        "Repeat it, or make the LTA switchable",
    ),
    Role.LTO: Hazard(
        "Unannounced, the train stays in its old level, unsupervised, until a group gives an MA",
        "Repeat the order; duplicate the balises",
    ),
    Role.MA: Hazard(
        "The train keeps its old MA, if it has one, and trips at its end", "Duplicate the balises"
    ),
}


class Finding(NamedTuple):
    border: str
    text: str
    error: bool = True


@dataclass(slots=True)
class Layout:
    """The groups that serve one approach."""

    approach: Approach
    groups: list[tuple[float, Group]] = field(default_factory=list)
    """On the way to the border, with their distances along the approach."""
    aside: list[tuple[TurnOff, float, Group]] = field(default_factory=list)
    """On tracks that turn away, with their distances beyond the points."""

    def of(self, role: Role) -> list[tuple[float, Group]]:
        """Of the group at the border before, only a TAF is for this one."""
        from_m = -math.inf if role is Role.TAF else self.approach.start_m - AT_M
        return [(m, group) for m, group in self.groups if role in group.roles and m >= from_m]

    def everything(self) -> list[tuple[float, Group]]:
        beyond = ((turn_off.at_m + past_m, group) for turn_off, past_m, group in self.aside)
        return sorted((*self.groups, *beyond), key=lambda pair: pair[0])

    def stand_ins(self, group: Group, role: Role) -> list[Group]:
        """The other groups that do this job for the same trains."""
        if role in (Role.LTC, Role.ST):
            mine = {turn_off for turn_off, _, other in self.aside if other is group}
            others = [other for turn_off, _, other in self.aside if turn_off in mine]
        else:
            others = [other for _, other in self.groups]
        return [other for other in others if other is not group and role in other.roles]


def inspect(network: Network, timing: Timing) -> tuple[list[Layout], list[Finding]]:
    borders = find_borders(network)
    layouts = [_layout(a) for border in borders for a in approaches_to(border, network, timing)]
    findings = [*_signals(network)]
    for layout in layouts:
        name = layout.approach.border.signal.id
        checks = (*_order(layout), *_announcement(layout), *_session(layout, layouts))
        findings += (Finding(name, text, error) for text, error in checks)
    return layouts, list(dict.fromkeys(findings))


def _layout(approach: Approach) -> Layout:
    layout, border_m = Layout(approach), approach.border_m
    for at_m, group in approach.course.groups:
        at_border = abs(at_m - border_m) <= AT_M
        roles = set(group.roles) - ({Role.REF} if at_border else _NOT_FOR_THE_BORDER)
        # The last signal may be the border before.
        near = approach.start_m - AT_M <= at_m < border_m or Role.TAF in roles
        if roles and at_m <= border_m + AT_M and (near or at_border):
            layout.groups.append((at_m, group))
    network = approach.path.network
    for turn_off in approach.turn_offs(min((m for m, _ in layout.groups), default=border_m)):
        end = turn_off.end
        for group in network.trackside.groups:
            on_it = (group.track, group.forward) == (end.track, not end.far)
            past_m = abs(group.at_m - network.topology.offset_m(end))
            cancels = group.levels and Role.LTO not in group.roles and past_m <= 2 * approach.d1_m
            if on_it and (cancels or Role.ST in group.roles):
                layout.aside.append((turn_off, past_m, group))
    return layout


_NOT_FOR_THE_BORDER = {Role.REF, Role.MA, Role.INFILL, Role.ST, Role.LTC}
_Checks = Iterator[tuple[str, bool]]


def _signals(network: Network) -> Iterator[Finding]:
    served = {group.signal for group in network.trackside.groups if Role.MA in group.roles}
    for signal in network.signals.values():
        if signal.id not in served and L1 in zones_beside(network, signal)[1].levels:
            yield Finding(signal.id, f"signal {signal.id} leads into level 1, but gives no MA")


def _order(layout: Layout) -> _Checks:
    approach = layout.approach
    orders = [g for at_m, g in layout.of(Role.LTO) if abs(at_m - approach.border_m) <= AT_M]
    if not orders:
        yield "no LTO lies at the border", True
    for at_m, group in (*layout.of(Role.LTA), *layout.of(Role.LTO)):
        if _serves(layout, at_m, group):
            yield from _contents(approach.border, group, approach.border_m - at_m)


def _serves(layout: Layout, at_m: float, group: Group) -> bool:
    """False for an LTA that is meant for another way, and is silent or overruled on this."""
    approach = layout.approach
    if group.towards:
        return group.towards in approach.path.tracks
    cancelled_m = max((m for m, g in approach.course.groups if Role.LTC in g.roles), default=-1)
    return not at_m < cancelled_m < approach.border_m and not any(
        Role.LTA in other.roles
        and later_m > turn_off.at_m
        and not _announces(approach, at_m, group)
        for turn_off in approach.turn_offs(at_m)
        for later_m, other in layout.groups
    )


def _announces(approach: Approach, at_m: float, group: Group) -> bool:
    near = abs(at_m + group.border_m - approach.border_m) <= DISTANCE_TOLERANCE_M
    return near and group.levels == approach.border.after.levels


def _contents(border: Border, group: Group, distance_m: float) -> _Checks:
    if group.levels != border.after.levels:
        theirs, ours = table_name(group.levels), table_name(border.after.levels)
        yield f"{group.id} gives the levels {theirs}, but the track beyond has {ours}", True
    if abs(group.border_m - distance_m) > DISTANCE_TOLERANCE_M:
        yield f"{group.id} puts the border {group.border_m:g} m on, not {distance_m:.0f} m", True
    if border.new_country is not None and group.country != border.new_country:
        yield f"{group.id} lacks the national values (P3) of country {border.new_country}", True


def _announcement(layout: Layout) -> _Checks:
    approach = layout.approach
    ltas = [(m, g) for m, g in layout.of(Role.LTA) if _serves(layout, m, g)]
    if not ltas:
        yield f"no LTA announces it to a train from track {approach.path.tracks[0]}", True
        return
    first_m, first = ltas[0]
    if first_m > approach.lta_m + AT_M:
        yield (
            f"{first.id} is {approach.border_m - first_m:.0f} m before the border, but D1 is "
            f"{approach.d1_m:.0f} m at {approach.speed_mps / KMH:.0f} km/h"
            + _no_room(approach, first_m),
            True,
        )
    elif first.acknowledge_m < approach.acknowledge_m - AT_M:
        yield (
            f"{first.id} gives the driver {first.acknowledge_m:g} m to acknowledge, but L_ack is "
            f"{approach.acknowledge_m:.0f} m",
            True,
        )
    for at_m, group in ltas:
        for turn_off in () if group.towards else approach.turn_offs(at_m):
            room_m = approach.border_m - turn_off.at_m
            if not any(t == turn_off and m < room_m and g.levels for t, m, g in layout.aside):
                yield (
                    f"track {turn_off.end.track} turns away after the fixed {group.id}, and needs "
                    f"an LTC within {room_m:.0f} m of the points",
                    True,
                )


def _no_room(approach: Approach, at_m: float) -> str:
    return "; there is no room further back" if at_m <= approach.start_m + AT_M else ""


def _session(layout: Layout, layouts: list[Layout]) -> _Checks:
    approach = layout.approach
    if not approach.border.needs_session:
        return
    for role, latest_m in (Role.NR, approach.nr_m), (Role.SE, approach.se_m):
        if not (groups := layout.of(role)):
            yield f"no {role} lies before it for a train from track {approach.path.tracks[0]}", True
        elif (at_m := groups[0][0]) > latest_m + AT_M:
            # Short of room, a train may still be in time: it starts from rest, or has a session.
            cramped = _no_room(approach, at_m)
            text = f"{role} in {groups[0][1].id} is {at_m - latest_m:.0f} m too near the border"
            yield text + cramped, not cramped
    for at_m, _ in layout.of(Role.SE)[:1]:
        for turn_off in approach.turn_offs(at_m):
            onward = Place(turn_off.end.track, 0.0, not turn_off.end.far)
            wanted = any(
                other.approach.border.needs_session
                and other.approach.distance_of(onward) is not None
                for other in layouts
            )
            ended = any(t == turn_off and Role.ST in g.roles for t, _, g in layout.aside)
            if not (wanted or ended):
                yield f"track {turn_off.end.track} turns away after SE, and has no ST", False
