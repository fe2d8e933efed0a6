"""Turns a railway's raw inputs into the `FieldState` that the interlocking takes.

A change to the restrictive side counts at once, and any other once it has held for the map's
`debounce_s`. An input that is stale, or whose value means nothing, proves nothing: its section is
occupied, its points are undetected and its signal is at stop.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from google.protobuf.message import Message

from robb.core import NEVER
from robb.formats.field_inputs.field_json import as_code
from robb.formats.field_inputs.field_map import CLEAR, UNDETECTED, Element, FieldMap, Input, Kind
from robb.interlocking.field_inputs.describer import Describer
from robb.railway.rules import Rules
from robb.v1.event_pb2 import Event
from robb.v1.field_pb2 import ASPECT_STOP, Aspect, FieldState, Readings

HEARTBEAT_S = 1.0
MAX_NAMED = 10


@dataclass(slots=True)
class _Raw:
    text: str = ""
    heard_s: float = -NEVER


@dataclass(slots=True)
class _Debounced:
    element: Element
    state: int | None = None
    """What is believed. None while nothing is."""
    reads: int | None = None
    settles_s: float = NEVER

    def follow(self, reads: int | None, now_s: float, debounce_s: float) -> None:
        if reads != self.reads:
            self.reads, self.settles_s = reads, now_s + debounce_s
        if reads is None or reads == self.state or now_s >= self.settles_s:
            self.state, self.settles_s = reads, NEVER
        elif self.state is not None:
            # Neither branch of a set of points is safer than the other.
            self.state = UNDETECTED if self.element.kind is Kind.POINTS else min(self.state, reads)


class FieldInputs:
    """Takes `Readings`. Gives a `FieldState` on every change, and once a second."""

    def __init__(self, field_map: FieldMap, rules: Rules, describer: Describer | None) -> None:
        self._map = field_map
        self._rules = rules
        self._describer = describer
        self._elements = [_Debounced(element) for element in field_map.elements]
        self._raw: dict[str, dict[str, _Raw]] = {source: {} for source in field_map.stale_s}
        inputs = (i for element in field_map.elements for i in element.inputs)
        for source, key, _ in *inputs, *field_map.berths.values():
            self._raw[source][key] = _Raw()
        network = field_map.network
        self._sections = frozenset(network.sections)
        mapped = {e.id for e in field_map.elements if e.kind is Kind.SECTION}
        self._entries, self._borders = (
            [signal for signal in edge.values() if signal.outside_section not in mapped]
            for edge in (network.entries, network.borders)
        )
        self._sections |= mapped
        self._known: frozenset[str] = frozenset()
        self._late = False
        self._invalid: set[tuple[Kind, str]] = set()
        self.stale: dict[str, list[str]] = {source: [*raw] for source, raw in self._raw.items()}
        """The keys of each source that are stale, or have yet to be heard."""
        self.state = FieldState()
        self._due_s = self.deadline_s = -NEVER

    @property
    def invalid(self) -> int:
        """How many elements have fresh inputs that mean nothing."""
        return len(self._invalid)

    def receive(self, message: Message, now_s: float) -> Sequence[Message]:
        if type(message) is not Readings:
            return ()
        # What went stale in the meantime must be seen to have done so, though the timer be late.
        out = [*self.wake(now_s)] if now_s >= self.deadline_s else []
        source, news = message.source, False
        raws, stale_s = self._raw[source], self._map.stale_s[source]
        for key, text in message.values.items():
            if raw := raws.get(key):
                if text != raw.text or now_s >= raw.heard_s + stale_s:
                    news = True
                    slow = now_s - raw.heard_s > self._rules.occupy_delay_s
                    self._late |= slow and source in self._map.modbus
                raw.text, raw.heard_s = text, now_s - message.age_s
        return [*out, *self.wake(now_s)] if news else out

    def wake(self, now_s: float) -> Sequence[Message]:
        out: list[Message] = [*self._watch_sources(now_s), *self._debounce(now_s)]
        believed: dict[Kind, dict[str, int]] = {kind: {} for kind in Kind}
        for entry in self._elements:
            if entry.state is not None:
                believed[entry.element.kind][entry.element.id] = entry.state
        sections, aspects = believed[Kind.SECTION], believed[Kind.SIGNAL]
        # Such a change did not happen when it is seen, so the centre must take no proof from it.
        untimed = self._late or sections.keys() != self._known
        self._known, self._late = frozenset(sections), False

        state = FieldState(
            points={name: at for name, at in believed[Kind.POINTS].items() if at != UNDETECTED},
            aspects={name: Aspect.ValueType(aspect) for name, aspect in aspects.items()},
        )
        clear = {name for name, reads in sections.items() if reads == CLEAR}
        occupied = set(self._sections - clear)
        if describer := self._describer:
            berths = {name: self._text(berth, now_s) for name, berth in self._map.berths.items()}
            out += describer.update(berths, clear, self._known - clear, untimed)
            state.workings.extend(describer.workings)
        # Where there is no circuit outside the area, the describer and the border signal stand in.
        occupied.update(
            (s.outside_section for s in self._entries if not describer or describer.is_at(s.id)),
            (s.outside_section for s in self._borders if aspects.get(s.id, 0) <= ASPECT_STOP),
        )
        state.occupied.extend(sorted(occupied))
        step = 2 if untimed else state.occupied != self.state.occupied
        state.occupancy_revision = self.state.occupancy_revision + step

        if state != self.state or now_s >= self._due_s:
            self.state, self._due_s = state, now_s + min(HEARTBEAT_S, self._rules.stale_s / 2)
            out.append(state)
        self.deadline_s = min(self._due_s, min(self._timers_s(now_s), default=NEVER))
        return out

    def _timers_s(self, now_s: float) -> Iterator[float]:
        yield from (entry.settles_s for entry in self._elements)
        for source, raws in self._raw.items():
            ends_s = (raw.heard_s + self._map.stale_s[source] for raw in raws.values())
            yield from (end_s for end_s in ends_s if end_s > now_s)

    def _text(self, place: Input, now_s: float) -> str | None:
        """None if it is stale."""
        raw = self._raw[place.source][place.key]
        if now_s >= raw.heard_s + self._map.stale_s[place.source]:
            return None
        if place.bit is None:
            return raw.text
        is_word = raw.text.isdecimal() and len(raw.text) <= 20
        return str(int(raw.text) >> place.bit & 1) if is_word else ""

    def _watch_sources(self, now_s: float) -> Iterator[Event]:
        for source, raws in self._raw.items():
            stale_s, before = self._map.stale_s[source], self.stale[source]
            stale = [key for key, raw in raws.items() if now_s >= raw.heard_s + stale_s]
            self.stale[source] = stale
            if lost := sorted(set(stale).difference(before)):
                yield Event(kind="inputs-stale", subject=source, detail=some(lost), warning=True)
            elif before and not stale:
                yield Event(kind="inputs-fresh", subject=source)

    def _debounce(self, now_s: float) -> Iterator[Event]:
        before, self._invalid = self._invalid, set()
        for entry in self._elements:
            kind, name, inputs, states = entry.element
            texts = (self._text(place, now_s) for place in inputs)
            codes = tuple(as_code(text) for text in texts if text is not None)
            reads = states.get(codes)
            entry.follow(reads, now_s, self._map.debounce_s)
            if reads is None and len(codes) == len(inputs):
                self._invalid.add((kind, name))
                if (kind, name) not in before:
                    detail = f"the map gives no meaning to {', '.join(codes)[:40]!r}"
                    yield Event(kind="input-invalid", subject=name, detail=detail, warning=True)


def some(names: Sequence[str]) -> str:
    more = len(names) - MAX_NAMED
    return ", ".join(names[:MAX_NAMED]) + (f" and {more} more" if more > 0 else "")
