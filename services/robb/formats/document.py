"""YAML documents, checked against a model, with errors that name the line.

Scalars stay text until the model says what they are, so a train called `no` or `007` keeps its
name. The tree is built from parser events, which bounds its depth and what aliases expand to.
"""

from __future__ import annotations

import dataclasses
import difflib
import re
import typing
from collections.abc import Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Annotated, Any, TypeVar
from unicodedata import normalize

import yaml
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from robb.errors import InputError
from robb.formats.names import folded
from robb.formats.text import caution, place, plain_number, plain_text, read_text, reading

MAX_DEPTH = 20
MAX_VALUES = 2_000_000
MAX_VALUES_IN_LARGE_FILE = 6_000_000
CHARACTERS_PER_VALUE = 6
"""A large network may hold more values, if they are written out and not made by aliases."""
MAX_ID_LENGTH = 80

Location = tuple[str | int, ...]
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?P<mark>[ ',])\d{3}(?:(?P=mark)\d{3})*(?P<decimals>(?!(?P=mark))[.,]\d+)?"
)
_POINTED = re.compile(r"[1-9]\d{0,2}\.\d00")
_LARGE_UNITS = "_m", "_s", "_t", "_kw"
_NULLS = frozenset({"", "~", "null", "Null", "NULL"})


def _number(value: object) -> object:
    if not isinstance(value, str):
        return value
    if doubt := ambiguity(value):
        raise ValueError(doubt)
    return plain_number(_ungrouped(value))


def _ungrouped(text: str) -> str:
    """Without its marks between thousands, where they can be nothing else.

    Points are not taken for such marks, since a file with 1.234,5 would have 1.234 too.
    """
    match = _GROUPED.fullmatch(text.strip())
    if match and (match["mark"] in " '" or match["decimals"] or text.count(match["mark"]) > 1):
        return text.replace(match["mark"], "")
    return text


def ambiguity(text: str) -> str:
    """What to say of a number whose comma may mark decimals or thousands."""
    if "," in text and re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text.strip()):
        return f"{text} is ambiguous: write {text.replace(',', '')} or {text.replace(',', '.')}"
    return ""


def doubtful_point(key: str, text: str) -> str:
    """What to say of a quantity such as 12.000, whose point may be meant to mark thousands."""
    if text.endswith("00") and key.endswith(_LARGE_UNITS) and _POINTED.fullmatch(text):
        return f"{key}: {text} is read as {float(text):g}, not {text.replace('.', '')}"
    return ""


def checked_id(value: str) -> str:
    value = value.strip()
    if not 0 < len(value) <= MAX_ID_LENGTH or not value.isprintable():
        raise ValueError(f"an id is 1 to {MAX_ID_LENGTH} printable characters")
    return value


Number = Annotated[float, BeforeValidator(_number)]
Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]
Id = Annotated[str, AfterValidator(checked_id)]


def _numbers(value: object) -> object:
    return {k: _number(v) for k, v in value.items()} if isinstance(value, dict) else value


Settings = BeforeValidator(_numbers)
"""Marks a plain dataclass of numbers, so that they are read like any other."""


class Model(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)


def _known_format(version: int) -> int:
    if version != 1:
        raise ValueError(f"this release reads format 1, not {version}")
    return version


class Versioned(Model):
    format: Annotated[int, AfterValidator(_known_format)]


M = TypeVar("M", bound=BaseModel)


class _Mapping(dict[str, Any]):
    lines: dict[str | int, int]


class _Sequence(list[Any]):
    lines: dict[str | int, int]


class Document:
    def __init__(self, file: Path, text: str | None = None) -> None:
        self.file = file
        text = read_text(file) if text is None else plain_text(text)
        with place(file):
            self.data = _parse(text)

    def validate(self, model: type[M]) -> M:
        try:
            with reading(self.file):
                return model.model_validate(self.data)
        except ValidationError as error:
            location, cause = explain(error, model)
            raise InputError(f"{self._where(location)}: {cause}") from None

    def at(self, *location: str | int) -> AbstractContextManager[None]:
        """Puts the file, line and key in front of any `InputError` raised inside."""
        return place(self._where(location))

    def _where(self, location: Location) -> str:
        node: Any = self.data
        line = None
        for key in location:
            if key not in getattr(node, "lines", ()):
                break
            line, node = node.lines[key], node[key]
        keys = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in location)
        return ": ".join(filter(None, (str(self.file), line and f"line {line}", keys.lstrip("."))))


def suggestion(word: str, choices: typing.Iterable[str]) -> str:
    spelt = {folded(choice): choice for choice in choices}
    if not (close := difflib.get_close_matches(folded(word), spelt, n=1, cutoff=0)):
        return ""
    nearest = spelt[close[0]]
    alike = nearest != word and normalize("NFC", nearest) == normalize("NFC", word)
    return f"; the nearest is {nearest}" + ", whose accents are stored in another way" * alike


def explain(error: ValidationError, model: type[BaseModel]) -> tuple[Location, str]:
    """The one fault to show. An unknown key comes first, as it often explains a missing one."""
    unknown = ("extra_forbidden", "unexpected_keyword_argument")
    fault = min(error.errors(), key=lambda e: (e["loc"] != ("format",), e["type"] not in unknown))
    location = tuple(fault["loc"])
    if fault["type"] in unknown:
        return location, "unknown key" + suggestion(str(location[-1]), _keys(model, location[:-1]))
    if fault["type"] == "missing":
        return location, "is missing"
    if fault["type"] == "value_error":
        return location, fault["msg"].removeprefix("Value error, ")
    cause = fault["msg"].removeprefix("Input ").split(", unable to")[0]
    if fault["type"] in ("model_type", "dict_type", "dataclass_type"):
        cause = "should be a mapping of keys to values"
    if (given := fault["input"]) is None:
        return location, f"has no value, and {cause}"
    return location, f"{cause}, not {given[:40]!r}" if isinstance(given, str) else cause


def _keys(model: Any, location: Location) -> dict[str, Any]:
    """The keys allowed at a place in a model, with their types."""
    keys = _fields(model)
    for key in location:
        if key in keys:
            keys = _fields(keys[key])
    return keys


def _fields(annotation: Any) -> dict[str, Any]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return {f.alias or name: f.annotation for name, f in annotation.model_fields.items()}
    if dataclasses.is_dataclass(annotation):
        return {field.name: field.type for field in dataclasses.fields(annotation)}
    if typing.get_origin(annotation) is Annotated:  # its validators are dataclasses too
        return _fields(typing.get_args(annotation)[0])
    return {k: v for part in typing.get_args(annotation) for k, v in _fields(part).items()}


def _parse(text: str) -> dict[str, Any]:
    try:
        events = yaml.parse(text, Loader=_LOADER)
        written = min(len(text) // CHARACTERS_PER_VALUE, MAX_VALUES_IN_LARGE_FILE)
        builder = _Builder(events, max(MAX_VALUES, written))
        roots = [builder.node(next(events)) for e in events if type(e) is yaml.DocumentStartEvent]
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        where = f"line {mark.line + 1}: " if mark else ""
        tabs = mark and "\t" in "".join(text.split("\n")[mark.line : mark.line + 1])
        hint = " (indent with spaces, not tabs)" if tabs else ""
        raise InputError(f"{where}is not valid YAML: {error.problem}{hint}") from None
    except yaml.YAMLError:
        raise InputError("is not a text file: it holds control characters") from None
    roots = [root for root in roots if root is not None]
    if len(roots) != 1 or not isinstance(roots[0], dict):
        raise InputError("should hold one YAML mapping of keys to values" if roots else "is empty")
    return roots[0]


class _Builder:
    def __init__(self, events: Iterator[Any], most_values: int) -> None:
        self._most_values = most_values
        self._events = events
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0
        self._doubted = False

    def node(self, event: Any, depth: int = 0) -> Any:
        if depth > MAX_DEPTH:
            raise _fault(event, f"is nested more than {MAX_DEPTH} deep")
        before = self._values
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise _fault(event, f"there is no anchor &{event.anchor} before this")
            value, size = self._anchors[event.anchor]
        elif isinstance(event, yaml.ScalarEvent):
            value, size = None if not event.style and event.value in _NULLS else event.value, 1
        elif isinstance(event, yaml.SequenceStartEvent):
            value, size = self._sequence(depth), 1
        else:
            value, size = self._mapping(depth), 1
        self._values += size
        if self._values > self._most_values:
            raise _fault(event, f"holds more than {self._most_values:,} values")
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _sequence(self, depth: int) -> _Sequence:
        items = _Sequence()
        items.lines = {}
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            items.lines[len(items)] = event.start_mark.line + 1
            items.append(self.node(event, depth + 1))
        return items

    def _mapping(self, depth: int) -> _Mapping:
        items = _Mapping()
        items.lines = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            key = self.node(event, depth + 1)
            value = self.node(next(self._events), depth + 1)
            if not isinstance(key, str):
                raise _fault(event, "a key must be plain text")
            if value is None and key[:1].isdigit() and (cut := _cut_number(items, key)):
                raise _fault(event, f"between {{ and }} a comma ends a value, so write {cut}")
            if key in items.lines:
                raise _fault(event, f"{key} is given twice, first on line {items.lines[key]}")
            if key != "<<":
                self._doubt(event, key, value)
                items[key] = value
                items.lines[key] = event.start_mark.line + 1
                continue
            for merged in value if isinstance(value, list) else [value]:
                if not isinstance(merged, dict):
                    raise _fault(event, "<< takes a mapping")
                items.update({k: v for k, v in merged.items() if k not in items})
        return items

    def _doubt(self, event: Any, key: str, value: object) -> None:
        """Once for a file."""
        if not self._doubted and isinstance(value, str) and (doubt := doubtful_point(key, value)):
            self._doubted = True
            caution(f"line {event.start_mark.line + 1}: {doubt}")


def _cut_number(items: _Mapping, key: str) -> str:
    """In `{a: 2,5}` YAML sees a key 5 with no value. Returns what may have been meant."""
    whole = next(reversed(items.values()), None)
    if not isinstance(whole, str) or not re.fullmatch(r"[-+]?\d+", whole):
        return ""
    return f"{whole}.{key}" + f" or {whole}{key}" * bool(ambiguity(f"{whole},{key}"))


def _fault(event: Any, cause: str) -> InputError:
    return InputError(f"line {event.start_mark.line + 1}: {cause}")
