"""Every change of supervision that the on-board computer can make."""

from __future__ import annotations

from enum import StrEnum

from robb.v1 import cab_pb2 as cab

NONE, AUTHORITY, STOPPING = (
    cab.SUPERVISION_NONE,
    cab.SUPERVISION_AUTHORITY,
    cab.SUPERVISION_STOPPING,
)


class Cause(StrEnum):
    AUTHORITY_ACCEPTED = "authority-accepted"
    BORDER_REACHED = "border-reached"
    USED_UP_IN_SILENCE = "authority-used-up"
    WAITED_AT_END = "waited-at-end-of-authority"
    LEAVE_GIVEN = "on-sight-authority"
    POSITION_LOST = "position-lost"
    POSITION_CONTRADICTED = "position-contradicted"
    EMERGENCY_STOP = "emergency-stop"
    VALIDITY_ENDED = "authority-expired"
    END_OVERRUN = "end-of-authority-overrun"
    STOPPED = "stopped"
    GIVEN_UP = "authority-given-up"


TRANSITIONS: dict[tuple[cab.Supervision.ValueType, Cause], cab.Supervision.ValueType] = {
    (NONE, Cause.AUTHORITY_ACCEPTED): AUTHORITY,
    (AUTHORITY, Cause.BORDER_REACHED): NONE,
    (AUTHORITY, Cause.USED_UP_IN_SILENCE): NONE,
    (AUTHORITY, Cause.WAITED_AT_END): NONE,
    (AUTHORITY, Cause.LEAVE_GIVEN): NONE,
    (AUTHORITY, Cause.POSITION_CONTRADICTED): STOPPING,
    (AUTHORITY, Cause.EMERGENCY_STOP): STOPPING,
    (NONE, Cause.EMERGENCY_STOP): STOPPING,
    (AUTHORITY, Cause.POSITION_LOST): STOPPING,
    (AUTHORITY, Cause.VALIDITY_ENDED): STOPPING,
    (AUTHORITY, Cause.END_OVERRUN): STOPPING,
    (STOPPING, Cause.STOPPED): NONE,
    # With levels: the level or the mode has changed, an authority is held in reserve, and one from
    # a balise cannot be supervised.
    (AUTHORITY, Cause.GIVEN_UP): NONE,
    (NONE, Cause.POSITION_CONTRADICTED): NONE,
    (NONE, Cause.POSITION_LOST): STOPPING,
}
