"""Which of the services' limits, refusals, causes and events a campaign has reached."""

from __future__ import annotations

from collections.abc import Collection

from google.protobuf.message import Message

from robb.onboard.supervision.modes import Cause
from robb.v1.event_pb2 import Event
from robb.v1.radio_pb2 import Answer, Limit, Refusal

RULE_EVENTS = {
    "centre": (
        "cannot-comply",
        "danger",
        "position-contradicted",
        "session-closed",
        "session-opened",
        "shortening-refused",
        "train-joined",
        "train-silent",
        "train-taken-over",
        "withheld",
    ),
    "interlocking": (
        "bad-working",
        "fallback-silent",
        "field-silent",
        "move-refused",
        "release-refused",
        "route-cancelled",
        "route-released",
        "route-released-by-order",
        "route-set",
        "section-cleared-out-of-turn",
        "train-removed",
        "unknown-train",
    ),
}


class Coverage:
    def __init__(self) -> None:
        self._limits: set[Limit.ValueType] = set()
        self._refusals: set[Refusal.ValueType] = set()
        self._events: set[str] = set()

    def observe(self, message: Message) -> None:
        if type(message) is Event:
            self._events.add(message.kind)
        elif type(message) is Answer:
            self._refusals.add(message.refusal)
            self._limits.update((message.authority.limit, message.stop.limit))

    @property
    def reached(self) -> frozenset[str]:
        limits, refusals = map(Limit.Name, self._limits), map(Refusal.Name, self._refusals)
        return frozenset({*limits, *refusals, *self._events})


def never_reached(reached: Collection[str]) -> dict[str, list[str]]:
    every = {
        "limits": [name for name, number in Limit.items() if number],
        "refusals": [name for name, number in Refusal.items() if number],
        "causes": [cause.value for cause in Cause],
        "events": [kind for kinds in RULE_EVENTS.values() for kind in kinds],
    }
    return {
        group: [name for name in names if name not in reached] for group, names in every.items()
    }
