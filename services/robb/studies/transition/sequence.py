"""Who says what to whom as a train comes to a border, in order."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from robb.railway.etcs.checking import Layout
from robb.railway.etcs.course import AT_M
from robb.railway.track.levels import ACKNOWLEDGE_S, BY_RADIO, NAMES, needs_acknowledgement
from robb.railway.track.trackside import TRANSITION_ROLES, Group, Role

BALISES, DRIVER, TRAIN, CENTRE = PARTIES = "Balise groups", "Driver", "Train", "Centre"


class Message(NamedTuple):
    sender: str
    receiver: str
    text: str


_OPENING = (
    Message(TRAIN, CENTRE, "M155 open a session"),
    Message(CENTRE, TRAIN, "M32 version"),
    Message(TRAIN, CENTRE, "M159 session established"),
    Message(TRAIN, CENTRE, "M129 train data (P11)"),
    Message(CENTRE, TRAIN, "M8 train data acknowledged"),
    Message(CENTRE, TRAIN, "M24 parameters (P57, P58)"),
    Message(TRAIN, CENTRE, "M146 acknowledged"),
)
_ASKING = (
    Message(TRAIN, CENTRE, "M132 MA request (P0, P9)"),
    Message(CENTRE, TRAIN, "M3 MA (P15)"),
    Message(TRAIN, CENTRE, "M136 position reports (P0)"),
)
_CLOSING = (
    Message(TRAIN, CENTRE, "M136 the rear has passed (P0)"),
    Message(TRAIN, CENTRE, "M156 end the session"),
    Message(CENTRE, TRAIN, "M39 acknowledged"),
)


def packets(group: Group) -> str:
    roles = set(group.roles)
    has = {
        "P3": group.country is not None,
        "P12": roles & {Role.MA, Role.INFILL},
        "P41": roles & TRANSITION_ROLES,
        "P42": roles & {Role.SE, Role.ST},
        "P45": Role.NR in roles,
        "P72": group.text,
        "P90": Role.TAF in roles,
        "P136": Role.INFILL in roles,
        "P138": group.reversing_m,
    }
    return ", ".join(packet for packet, present in has.items() if present)


def messages(layout: Layout) -> Iterator[Message]:
    """For a train that is fitted for every level."""
    approach = layout.approach
    border, trackside = approach.border, approach.course.trackside
    old, new = border.before.levels[0], border.after.levels[0]
    opener, announcer = (next(iter(layout.of(role)), (0, None))[1] for role in (Role.SE, Role.LTA))
    free = layout.of(Role.TAF)
    asker = free[-1][1] if free and opener and free[-1][0] >= layout.of(Role.SE)[0][0] else opener
    asked = needs_acknowledgement(old, new, trackside.country(border.before.country))
    for at_m, group in layout.groups:
        before_m = approach.border_m - at_m
        where = f"{before_m:,.0f} m before" if before_m > AT_M else "at the border"
        yield Message(BALISES, TRAIN, f"{group.id}, {where}: {packets(group)}")
        yield from _OPENING if group is opener else ()
        yield from _ASKING if group is asker else ()
        if group is announcer and old != new:
            yield Message(TRAIN, DRIVER, f"level {NAMES[new]} announced")
            if asked:
                yield Message(DRIVER, TRAIN, f"acknowledges, by {ACKNOWLEDGE_S:g} s after")
    if old != new:
        yield Message(TRAIN, DRIVER, f"level {NAMES[new]}")
    if old in BY_RADIO and new not in BY_RADIO:
        yield from _CLOSING
