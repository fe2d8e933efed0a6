"""JSON of a bounded size, and its values with errors that name the key."""

from __future__ import annotations

import json
import math
from functools import partial
from typing import Any

from robb.errors import InputError
from robb.formats.document import ambiguity, checked_id
from robb.formats.text import caution, listed, plain_number

MAX_CONTAINERS = 4_000_000
"""Lists and objects. Each takes far more memory than it takes bytes in the file."""

Object = dict[str, Any]


def parse(text: str) -> object:
    if text.count("[") + text.count("{") > MAX_CONTAINERS:
        raise InputError(f"holds more than {MAX_CONTAINERS:,} lists and objects")
    repeated: set[str] = set()
    try:
        root = json.loads(text, object_pairs_hook=partial(_object, repeated))
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: is not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError("is nested too deeply, or holds too long a number") from None
    if repeated:
        keys = listed([repr(key[:40]) for key in sorted(repeated)])
        caution(f"an object gives {keys} twice; the values are read as one, joined by ';'")
    return root


def _object(repeated: set[str], pairs: list[tuple[str, Any]]) -> Object:
    """A key with two values keeps both, as a tag does, so that the lower of two speeds holds."""
    found = dict(pairs)
    if len(found) == len(pairs):
        return found
    given: dict[str, list[Any]] = {}
    for key, value in pairs:
        if value is not None:
            given.setdefault(key, []).append(value)
    for key, values in given.items():
        if all(value == values[0] for value in values):
            found[key] = values[0]
        elif any(isinstance(value, list | dict) for value in values):
            raise InputError(f"the key {key[:40]!r} is given twice in one object")
        else:
            found[key] = ";".join(map(str, values))
            repeated.add(key)
    return found


def as_object(value: object) -> Object:
    return value if isinstance(value, dict) else {}


def as_list(value: object, key: str) -> list[Any]:
    """One that is absent is empty."""
    if not isinstance(value, list | None):
        raise InputError(f"{key} should be a list")
    return value or []


def as_tags(value: object) -> dict[str, str]:
    pairs = as_object(value).items()
    return {k.strip(): str(v).strip() for k, v in pairs if v not in (None, "")}


def as_number(value: object, key: str, low: float = -math.inf, high: float = math.inf) -> float:
    if value is None:
        raise InputError(f"{key} is missing")
    text = str(value)
    try:
        number = float(plain_number(text))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{key} should be a number, not {text[:40]!r}")
    if (doubt := ambiguity(text)) and low <= number * 1000 <= high:
        raise InputError(f"{key}: {doubt}")
    if not low <= number <= high:
        raise InputError(f"{key} must be from {low:g} to {high:g}, not {number:g}")
    return number


def as_id(value: object, key: str = "id") -> str:
    if value is None:
        raise InputError(f"{key} is missing")
    try:
        return checked_id(str(int(value) if isinstance(value, float) and value % 1 == 0 else value))
    except ValueError as error:
        raise InputError(f"{key}: {error}") from None
