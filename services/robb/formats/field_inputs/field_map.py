"""The field map: which of a railway's own inputs tells of which section, points and signal."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated, NamedTuple

from pydantic import AfterValidator, Field

from robb.errors import InputError
from robb.formats.document import Document, Id, Model, NotNegative, Positive, Versioned, suggestion
from robb.formats.field_inputs.field_json import as_code
from robb.railway.rules import Rules
from robb.railway.track.aspects import SEQUENCES
from robb.railway.track.network import Network
from robb.v1.field_pb2 import Aspect

OCCUPIED, CLEAR = 0, 1
UNDETECTED = -1


class Table(StrEnum):
    """The four that Modbus can read."""

    COIL = "coil"
    DISCRETE_INPUT = "discrete_input"
    HOLDING_REGISTER = "holding_register"
    INPUT_REGISTER = "input_register"

    @property
    def holds_bits(self) -> bool:
        return self in (Table.COIL, Table.DISCRETE_INPUT)

    def key(self, address: int) -> str:
        return f"{self} {address}"


class Kind(StrEnum):
    SECTION = "sections"
    POINTS = "points"
    SIGNAL = "signals"


class Input(NamedTuple):
    source: str
    key: str
    bit: int | None = None


class Element(NamedTuple):
    kind: Kind
    id: str
    inputs: tuple[Input, ...]
    states: Mapping[tuple[str, ...], int]
    """For the codes of its inputs: `OCCUPIED` or `CLEAR`, a branch or `UNDETECTED`, an aspect."""


def _topic_filter(topic: str) -> str:
    if not (
        topic and topic.isprintable() and re.fullmatch(r"(([^+#/]*|\+)/)*([^+#/]*|[+#])", topic)
    ):
        raise ValueError("is not a topic: + stands for one whole level, and # for the last ones")
    return topic


def _host(host: str) -> str:
    if not re.fullmatch(
        r"([\w-]{1,63}\.)*[\w-]{1,63}\.?|[\da-fA-F.]*:[\da-fA-F.]*:[\da-fA-F:.]*", host, re.A
    ):
        raise ValueError(f"{host[:40]!r} is not a name or an IP address; the port goes in port")
    return host


Word = Annotated[int, Field(ge=0, le=0xFFFF)]


class Source(Model):
    stale_s: Positive | None = None


class ModbusSource(Source):
    host: Annotated[str, AfterValidator(_host)] = "127.0.0.1"
    port: Annotated[Word, Field(ge=1)] = 502
    unit: Annotated[int, Field(ge=0, le=255)] = 1
    poll_s: Annotated[Positive, Field(ge=0.01)] = 0.2
    max_gap: Word = 0


class MqttSource(Source):
    topic: Annotated[str, Field(max_length=1000), AfterValidator(_topic_filter)]
    id_key: str | None = None


class _Place(Model):
    source: Id | None = None
    key: str | None = None
    coil: Word | None = None
    discrete_input: Word | None = None
    holding_register: Word | None = None
    input_register: Word | None = None


class _Contact(_Place):
    bit: Annotated[int, Field(ge=0, le=15)] | None = None
    invert: bool = False


class _Entry(_Contact):
    values: dict[str, Id] | None = None
    contacts: dict[str, _Contact] | None = None


class _MapFile(Versioned):
    debounce_s: NotNegative = 0.5
    modbus: dict[str, ModbusSource] = {}
    mqtt: dict[str, MqttSource] = {}
    sections: dict[str, _Entry]
    points: dict[str, _Entry] = {}
    signals: dict[str, _Entry] = {}
    describer: dict[str, _Place] = {}


@dataclass(frozen=True, slots=True)
class FieldMap:
    file: Path
    network: Network
    debounce_s: float
    modbus: Mapping[str, ModbusSource]
    mqtt: Mapping[str, MqttSource]
    stale_s: Mapping[str, float]
    """For each source."""
    addresses: Mapping[str, set[tuple[Table, int]]]
    """What to read from each Modbus source."""
    elements: tuple[Element, ...]
    berths: Mapping[str, Input]
    """Where the describer names the train at each entry signal."""

    def unmapped(self, kind: Kind) -> list[str]:
        mapped = {element.id for element in self.elements if element.kind is kind}
        return [name for name in _ids(self.network, kind) if name not in mapped]


def _ids(network: Network, kind: Kind) -> list[str]:
    if kind is Kind.POINTS:
        return [points.id for points in network.topology.points.values()]
    return list(network.sections if kind is Kind.SECTION else network.signals)


def read_field_map(file: Path, network: Network, rules: Rules) -> FieldMap:
    return _Reader(Document(file), network, rules).read()


class _Reader:
    def __init__(self, document: Document, network: Network, rules: Rules) -> None:
        self._document = document
        self._given = given = document.validate(_MapFile)
        self._network = network
        self._points = {points.id: points for points in network.topology.points.values()}
        self._rules = rules
        self._sources: dict[str, Source] = {**given.modbus, **given.mqtt}
        self._stale_s = {name: s.stale_s or rules.stale_s for name, s in self._sources.items()}
        self._addresses: dict[str, set[tuple[Table, int]]] = {name: set() for name in given.modbus}
        self._users: dict[Input, str] = {}

    def read(self) -> FieldMap:
        document, given, network = self._document, self._given, self._network
        self._check_sources()
        edges = *network.entries.values(), *network.borders.values()
        known = {kind: set(_ids(network, kind)) for kind in Kind}
        known[Kind.SECTION].update(signal.outside_section for signal in edges)
        elements = []
        for kind in Kind:
            for name, entry in getattr(given, kind).items():
                with document.at(kind, name):
                    if name not in known[kind]:
                        raise InputError("is not in the network" + suggestion(name, known[kind]))
                    elements.append(self._element(kind, name, entry))
        berths = {}
        entries = {signal.id for signal in network.entries.values()}
        for name, berth in given.describer.items():
            with document.at("describer", name):
                if name not in entries:
                    raise InputError("is not an entry signal" + suggestion(name, entries))
                berths[name] = self._input(berth, None, name)
        return FieldMap(
            document.file,
            network,
            given.debounce_s,
            given.modbus,
            given.mqtt,
            self._stale_s,
            self._addresses,
            tuple(elements),
            berths,
        )

    def _check_sources(self) -> None:
        document, given, rules = self._document, self._given, self._rules
        for name in given.mqtt.keys() & given.modbus.keys():
            with document.at("mqtt", name):
                raise InputError("a Modbus source has the same name")
        for name, source in given.modbus.items():
            with document.at("modbus", name, "poll_s"):
                if source.poll_s >= (most_s := min(rules.occupy_delay_s, self._stale_s[name] / 2)):
                    raise InputError(
                        f"must be under {most_s:g} s: the rule occupy_delay_s, and half of stale_s"
                    )
        added_s = given.debounce_s + max((s.poll_s for s in given.modbus.values()), default=0)
        with document.at("debounce_s"):
            if added_s >= rules.release_delay_s:
                raise InputError(
                    f"with polling it delays a clear section by {added_s:g} s, but the rule "
                    f"release_delay_s allows {rules.release_delay_s:g} s in all"
                )

    def _meanings(self, kind: Kind, name: str) -> dict[str, int]:
        if kind is Kind.SECTION:
            return {"clear": CLEAR, "occupied": OCCUPIED}
        if kind is Kind.SIGNAL:
            return {
                Aspect.Name(aspect).removeprefix("ASPECT_").lower().replace("_", "-"): aspect
                for aspect in SEQUENCES[self._network.aspects]
            }
        branches = self._points[name].branches
        tracks = [end.track for end in branches]
        names = (end.track if tracks.count(end.track) == 1 else str(end) for end in branches)
        return {"undetected": UNDETECTED} | {branch: i for i, branch in enumerate(names)}

    def _element(self, kind: Kind, name: str, entry: _Entry) -> Element:
        meanings = self._meanings(kind, name)

        def state(word: str) -> int:
            if word not in meanings:
                raise InputError(f"{word} is not one of {', '.join(meanings)}")
            return meanings[word]

        if entry.contacts:
            if extra := entry.model_fields_set - {"source", "contacts"}:
                raise InputError(f"{min(extra)} cannot go with contacts")
            contacts = entry.contacts
            inputs = tuple(self._input(c, entry.source, name) for c in contacts.values())
            # Each contact that is made alone gives its state. With none made, nothing is proved.
            states = {
                tuple(_code(word == made, c.invert) for word, c in contacts.items()): (
                    state(made) if made else min(meanings.values())
                )
                for made in ("", *contacts)
            }
            return Element(kind, name, inputs, states)

        inputs = (self._input(entry, None, name),)
        if entry.values and entry.invert:
            raise InputError("invert cannot go with values, which say what each one means")
        if entry.values:
            states = {}
            for code, word in entry.values.items():
                if states.setdefault((as_code(code),), state(word)) != state(word):
                    raise InputError(f"the value {code} is given two meanings")
        elif kind is Kind.POINTS:
            raise InputError(f"needs values or contacts, which name {', '.join(meanings)}")
        elif kind is Kind.SECTION:
            on, off = _code(True, entry.invert), _code(False, entry.invert)
            states = {(on,): OCCUPIED, (off,): CLEAR}
        else:
            on, off = _code(True, entry.invert), _code(False, entry.invert)
            states = {(on,): meanings["caution"], (off,): meanings["stop"]}
        if not (entry.values or entry.invert):
            states |= {(word,): value for word, value in meanings.items()}
        return Element(kind, name, inputs, states)

    def _input(self, place: _Place, inherited: str | None, user: str) -> Input:
        sources = self._sources
        source = place.source or inherited or (next(iter(sources)) if len(sources) == 1 else None)
        if source is None:
            raise InputError("needs a source, one of those under modbus or mqtt")
        if source not in sources:
            raise InputError(f"there is no source {source}" + suggestion(source, sources))
        bit = place.bit if isinstance(place, _Contact) else None
        addresses = [(table, at) for table in Table if (at := getattr(place, table)) is not None]
        if source in self._given.mqtt:
            if addresses or place.key is None:
                raise InputError(f"{source} sends JSON, so give a key and no Modbus address")
            found = Input(source, place.key, bit)
        else:
            if len(addresses) != 1 or place.key is not None:
                raise InputError(f"{source} speaks Modbus, so give just one of {', '.join(Table)}")
            table, address = addresses[0]
            if bit is not None and table.holds_bits:
                raise InputError(f"a {table} is one bit already, so it takes no bit")
            self._addresses[source].add((table, address))
            found = Input(source, table.key(address), bit)
        if found in self._users:
            raise InputError(
                f"{found.key} of {source} is the input of {self._users[found]} already"
            )
        self._users[found] = user
        return found


def _code(made: bool, invert: bool) -> str:
    return "1" if made != invert else "0"
