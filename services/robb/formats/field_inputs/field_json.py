"""Takes the values out of a railway's own JSON messages."""

from __future__ import annotations

import json
from collections.abc import Iterator

from robb.errors import InputError

MAX_BYTES = 2**20
MAX_DEPTH = 16
MAX_KEY_LENGTH = 400
_TRUTHS = {"true": "1", "false": "0"}


def as_code(text: str) -> str:
    """One spelling for the values that mean the same: `true` is `1`, and case does not count."""
    text = text.strip().casefold()
    return _TRUTHS.get(text, text)


def wildcard_levels(topic_filter: str, topic: str) -> list[str] | None:
    """The levels of the topic that `+` and `#` stand for. None if the filter does not match."""
    wanted, levels = topic_filter.split("/"), topic.split("/")
    rest: list[str] = []
    if wanted[-1] == "#":
        wanted.pop()
        levels, rest = levels[: len(wanted)], levels[len(wanted) :]
    if len(wanted) != len(levels):
        return None
    pairs = list(zip(wanted, levels, strict=True))
    if any(part not in ("+", level) for part, level in pairs):
        return None
    return [level for part, level in pairs if part == "+"] + rest


def values_in(payload: bytes, prefix: list[str], id_key: str | None) -> dict[str, str]:
    """Every plain value, as text, under the dotted names that lead to it.

    An object that has `id_key` is named by that, at the top or in a list. A key that is given two
    values has none. Raises `InputError` with a short reason, fit for a metric's label.
    """
    if len(payload) > MAX_BYTES:
        raise InputError("oversized")
    try:
        root = json.loads(payload, object_pairs_hook=_Members)
    except RecursionError:
        raise InputError("nested-too-deep") from None
    except ValueError:
        raise InputError("malformed") from None
    name = _name_of(root, id_key)
    values: dict[str, str] = {}
    for key, text in _leaves(root, ".".join([*prefix, name] if name else prefix), id_key, 0):
        if values.setdefault(key, text) != text:
            values[key] = ""
    return values


class _Members(list[tuple[str, object]]):
    """An object's members, with any that are repeated."""


def _name_of(node: object, id_key: str | None) -> str:
    members = node if isinstance(node, _Members) else ()
    return next((str(v) for k, v in members if k == id_key and isinstance(v, str | int)), "")


def _leaves(node: object, key: str, id_key: str | None, depth: int) -> Iterator[tuple[str, str]]:
    if depth > MAX_DEPTH:
        raise InputError("nested-too-deep")
    if len(key) > MAX_KEY_LENGTH:
        raise InputError("oversized")
    if isinstance(node, list):
        named = ((_name_of(item, id_key) or str(i), item) for i, item in enumerate(node))
        for name, child in node if isinstance(node, _Members) else named:
            yield from _leaves(child, f"{key}.{name}" if key else name, id_key, depth + 1)
    elif isinstance(node, float) and node.is_integer():
        yield _text(key), str(int(node))
    else:
        yield _text(key), "" if node is None else _text(str(node))


def _text(spelt: str) -> str:
    """JSON can spell half a surrogate pair, which is not text."""
    return spelt if spelt.isascii() else spelt.encode(errors="replace").decode()
