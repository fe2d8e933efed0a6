"""The input of `robb rams`: a Markov model, or redundant channels."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from pathlib import Path
from typing import Annotated, NamedTuple

from pydantic import BeforeValidator, Field

from robb.errors import InputError
from robb.formats.document import Document, Id, Model, Versioned, suggestion
from robb.formats.names import folded
from robb.formats.text import caution, reading
from robb.studies.rams.expression import NAME, evaluate, plain_name

MAX_STATES = 300
MAX_TRANSITIONS = 10_000
MAX_CHANNELS = 12
SMALLEST, LARGEST = Decimal("1e-30"), Decimal("1e15")

Values = Mapping[str, Decimal]


def _listed(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _in_full(value: object) -> object:
    return value if isinstance(value, dict) else {"value": value}


def _described(value: object) -> object:
    if isinstance(value, list) and all(isinstance(name, str) for name in value):
        return dict.fromkeys(value)
    return value


class Parameter(Model):
    value: str
    about: str = ""
    assumed: bool = False


class _TransitionSpec(Model):
    from_: Id = Field(alias="from")
    to: Id
    per_hour: str


class _ChannelSpec(Model):
    per_hour: str
    detection_h: str


class _Spec(Versioned):
    title: str = ""
    about: str = ""
    parameters: Annotated[
        dict[Id, Annotated[Parameter, BeforeValidator(_in_full)]], Field(max_length=1000)
    ] = {}
    sweeps: dict[str, Annotated[list[str], BeforeValidator(_listed)]] = {}


class _MarkovSpec(_Spec):
    states: Annotated[dict[Id, str | None], BeforeValidator(_described)] = {}
    initial: Id | None = None
    dangerous: Annotated[list[Id], Field(min_length=1), BeforeValidator(_listed)]
    transitions: Annotated[list[_TransitionSpec], Field(min_length=1, max_length=MAX_TRANSITIONS)]


class _ChannelsSpec(_Spec):
    voting: str | None = None
    channels: Annotated[list[_ChannelSpec], Field(min_length=1, max_length=MAX_CHANNELS)]


class Transition(NamedTuple):
    source: str
    target: str
    per_hour: float
    formula: str


class Channel(NamedTuple):
    per_hour: float
    detection_h: float


class _Model:
    def __init__(self, document: Document, spec: _Spec) -> None:
        self.document = document
        self.title = spec.title or document.file.name
        self.about = spec.about
        self.sweeps = spec.sweeps
        self.parameters: dict[str, Parameter] = {}
        for name, parameter in spec.parameters.items():
            if not NAME.fullmatch(name):
                with document.at("parameters", name):
                    raise InputError("a name is letters, digits and _, and starts with a letter")
            self.parameters[plain_name(name)] = parameter
        self.adjustable = list(self.parameters)

    def known(self, name: str) -> str:
        """The name, if it is one that may be set or swept."""
        if (name := plain_name(name)) not in self.adjustable:
            raise InputError(f"there is no parameter {name}" + suggestion(name, self.adjustable))
        return name

    def values(self, changes: Values) -> Values:
        """A parameter may be worked out from those above it, and then follows their changes."""
        values = dict(changes)
        for name, parameter in self.parameters.items():
            if name not in changes:
                with self.document.at("parameters", name):
                    values[name] = evaluate(parameter.value, values)
        return values

    def _amount(self, formula: str, values: Values, *location: str | int) -> float:
        with self.document.at(*location):
            value = evaluate(formula, values)
            if value < 0:
                raise InputError(f"comes to {float(value):g}, and cannot be negative")
            if value and not SMALLEST <= value <= LARGEST:
                raise InputError(f"comes to {value:.3g}, outside {SMALLEST:g} to {LARGEST:g}")
        return abs(float(value))


class MarkovModel(_Model):
    def __init__(self, document: Document) -> None:
        self._spec = spec = document.validate(_MarkovSpec)
        super().__init__(document, spec)
        named = spec.states or {s: None for t in spec.transitions for s in (t.from_, t.to)}
        self.states = {name: about or "" for name, about in named.items()}
        """Each with what it means."""
        self.initial = spec.initial or next(iter(self.states))
        self.dangerous = frozenset(spec.dangerous)
        if len(self.states) > MAX_STATES:
            with document.at():
                raise InputError(f"has {len(self.states):,} states, and the limit is {MAX_STATES}")
        if not spec.states:
            self._warn_of_lookalikes()
        self._check_states([self.initial], "initial")
        self._check_states(spec.dangerous, "dangerous")
        for number, transition in enumerate(spec.transitions):
            self._check_states((transition.from_, transition.to), "transitions", number)
            if transition.from_ == transition.to:
                with document.at("transitions", number):
                    raise InputError("leads from a state to itself, which changes nothing")
        self.adjustable += dict.fromkeys(f"{t.from_}:{t.to}" for t in spec.transitions)

    def _warn_of_lookalikes(self) -> None:
        """With no list of states, a slip in a name makes a new state."""
        spelt: dict[str, str] = {}
        for name in self.states:
            if (other := spelt.setdefault(folded(name), name)) != name:
                with reading(self.document.file):
                    caution(
                        f"{other!r} and {name!r} are taken as two states; "
                        "spell them alike if they are one, or else list them under states"
                    )

    def _check_states(self, names: Iterable[str], *location: str | int) -> None:
        for name in names:
            if name not in self.states:
                with self.document.at(*location):
                    raise InputError(f"there is no state {name}" + suggestion(name, self.states))

    def transitions(self, values: Values) -> list[Transition]:
        """One for each pair of states: the rates of several causes add up."""
        found: dict[tuple[str, str], Transition] = {}
        for number, spec in enumerate(self._spec.transitions):
            pair, given = (spec.from_, spec.to), values.get(f"{spec.from_}:{spec.to}")
            formula = spec.per_hour if given is None else f"{given:g}"
            rate = self._amount(formula, values, "transitions", number, "per_hour")
            if given is None and pair in found:
                rate, formula = found[pair].per_hour + rate, f"{found[pair].formula} + {formula}"
            found[pair] = Transition(*pair, rate, formula)
        return list(found.values())


class ChannelsModel(_Model):
    def __init__(self, document: Document) -> None:
        self._spec = spec = document.validate(_ChannelsSpec)
        super().__init__(document, spec)
        self.agreeing = count = len(spec.channels)
        """How many channels must agree on an output."""
        if spec.voting is not None:
            form = r"(\d{1,2})[- ]*(?:out[- ]of|oo)[- ]*(\d{1,2})"
            match = re.fullmatch(form, spec.voting.strip(), re.I)
            if not match or not 0 < int(match[1]) <= int(match[2]) == count:
                with document.at("voting"):
                    raise InputError(f"should be K-out-of-{count}, with K from 1 to {count}")
            self.agreeing = int(match[1])

    def channels(self, values: Values) -> list[Channel]:
        return [
            Channel(
                self._amount(spec.per_hour, values, "channels", number, "per_hour"),
                self._amount(spec.detection_h, values, "channels", number, "detection_h"),
            )
            for number, spec in enumerate(self._spec.channels)
        ]


def read_model(file: Path) -> MarkovModel | ChannelsModel:
    document = Document(file)
    has_channels = document.data.keys() & {"channels", "voting"}
    return ChannelsModel(document) if has_channels else MarkovModel(document)
