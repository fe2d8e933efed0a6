"""Arithmetic on named numbers: + - * / and brackets.

It is decimal, so that `1 - p` loses nothing when p is 0.999999.
"""

from __future__ import annotations

import decimal
import re
import unicodedata
from collections import deque
from collections.abc import Mapping
from decimal import Decimal

from robb.errors import InputError
from robb.formats.document import suggestion
from robb.formats.text import plain_number

MAX_LENGTH = 200
LARGEST = Decimal("1e100")
NAME = re.compile(r"[^\W\d]\w*")
_NUMBER = re.compile(r"([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|{NAME.pattern}|\S")

_SIGNS = str.maketrans("\N{EN DASH}\N{MULTIPLICATION SIGN}\N{MIDDLE DOT}", "-**")


def plain_name(name: str) -> str:
    """Keyboards have two letters mu."""
    return name.strip().replace("\N{MICRO SIGN}", "\N{GREEK SMALL LETTER MU}")


def evaluate(text: str, values: Mapping[str, Decimal]) -> Decimal:
    if len(text) > MAX_LENGTH:
        raise InputError(f"is longer than {MAX_LENGTH} characters")
    if re.fullmatch(r"\s*[1-9]\d{0,2},\d{3}\s*", text):
        thousands, fraction = text.replace(",", ""), text.replace(",", ".")
        raise InputError(f"{text} is ambiguous: write {thousands} or {fraction}")
    plain = plain_number(plain_name(unicodedata.normalize("NFC", text)).translate(_SIGNS))
    tokens = deque(match.group() for match in _TOKEN.finditer(plain))
    try:
        with decimal.localcontext(decimal.Context(prec=50)):
            value = _sum(tokens, values)
            if tokens:
                raise InputError(f"needs one of + - * / before {tokens[0]!r}")
            if abs(value) > LARGEST:
                raise InputError(f"is larger than {LARGEST:g}")
    except decimal.DecimalException:
        raise InputError(f"{text!r} divides by zero, or is out of range") from None
    except InputError as error:
        raise InputError(f"{text!r} {error}") from None
    return value


def _sum(tokens: deque[str], values: Mapping[str, Decimal]) -> Decimal:
    total = _product(tokens, values)
    while tokens and tokens[0] in "+-":
        total += (1 if tokens.popleft() == "+" else -1) * _product(tokens, values)
    return total


def _product(tokens: deque[str], values: Mapping[str, Decimal]) -> Decimal:
    total = _factor(tokens, values)
    while tokens and tokens[0] in "*/":
        times, factor = tokens.popleft() == "*", _factor(tokens, values)
        total = total * factor if times else total / factor
    return total


def _factor(tokens: deque[str], values: Mapping[str, Decimal]) -> Decimal:
    if not tokens:
        raise InputError("lacks a number at its end")
    token = tokens.popleft()
    if token in "+-":
        return (1 if token == "+" else -1) * _factor(tokens, values)
    if token == "(":
        value = _sum(tokens, values)
        if not tokens or tokens.popleft() != ")":
            raise InputError("lacks a )")
        return value
    if _NUMBER.fullmatch(token):
        return Decimal(token)
    if not NAME.fullmatch(token):
        raise InputError(f"has {token!r} where a number or a parameter should be")
    if token not in values:
        raise InputError(f"names {token}, which is no parameter" + suggestion(token, values))
    return values[token]
