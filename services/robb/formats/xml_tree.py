"""XML as a small tree, with errors that name the line.

Entities and external references are refused, and depth and size are bounded. Namespace prefixes
are dropped, as each version of a format has a namespace of its own.
"""

from __future__ import annotations

import codecs
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl

from defusedxml import DefusedXmlException
from defusedxml.expatreader import DefusedExpatParser

from robb.errors import InputError
from robb.formats.document import ambiguity, checked_id
from robb.formats.text import decode, plain_number, plain_text

MAX_DEPTH = 100
MAX_ELEMENTS = 2_000_000

_DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)")
_DECLARATION = re.compile(r"<\?xml\s[^>]*>")


@dataclass(slots=True, eq=False)
class Element:
    tag: str
    attributes: dict[str, str]
    line: int
    children: list[Element] = field(default_factory=list)

    def __str__(self) -> str:
        return f"line {self.line}: {self.tag} {self.get('id')[:80]}".rstrip()

    def get(self, key: str, default: str = "") -> str:
        return self.attributes.get(key, "").strip() or default

    def all(self, *tags: str) -> Iterator[Element]:
        """Those with any of these tags, at any depth below this one."""
        for child in self.children:
            if child.tag in tags:
                yield child
            if child.children:
                yield from child.all(*tags)

    def first(self, tag: str) -> Element | None:
        return next(self.all(tag), None)

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self}: {cause}")

    def id(self, key: str = "id") -> str:
        try:
            return checked_id(self.get(key))
        except ValueError as error:
            raise self.fault(f"{key}: {error}" if self.get(key) else f"{key} is missing") from None

    def number(self, key: str, low: float = -math.inf, high: float = math.inf) -> float:
        text = self.get(key)
        if not text:
            raise self.fault(f"{key} is missing")
        try:
            value = float(plain_number(text))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.fault(f"{key} should be a number, not {text[:40]!r}")
        if (doubt := ambiguity(text)) and low <= value * 1000 <= high:
            raise self.fault(f"{key}: {doubt}")
        if not low <= value <= high:
            raise self.fault(f"{key} must be from {low:g} to {high:g}, not {text[:40]}")
        return value


def decode_declared(data: bytes) -> str:
    """Like `decode`, but a file that is not Unicode is read in the code page that it declares."""
    if declared := _DECLARED.match(data[:200]):
        try:
            data.decode("utf-8")
        except UnicodeDecodeError:
            with suppress(LookupError):  # Such as "ANSI", which names no one code page.
                name = codecs.lookup(declared[1].decode()).name
                if not name.startswith(("utf", "ascii")):
                    return plain_text(_in_code_page(data, name))
    return decode(data)


def _in_code_page(data: bytes, name: str) -> str:
    if name == "iso8859-1":  # Windows programs declare it, and write their dashes and quotes.
        with suppress(UnicodeError):
            return data.decode("windows-1252")
    try:
        return data.decode(name)
    except UnicodeError:
        raise InputError(f"cannot be read in its declared encoding, {name}") from None


class _Builder(ContentHandler):
    def __init__(self, parser: DefusedExpatParser) -> None:
        super().__init__()
        self._parser = parser
        self.open = [Element("", {}, 0)]

    def startElement(self, name: str, attrs: AttributesImpl) -> None:  # noqa: N802
        line = self._parser.getLineNumber() or 0
        element = Element(name.rpartition(":")[2], dict(attrs.items()), line)
        if len(self.open) > MAX_DEPTH:
            raise InputError(f"line {line}: is nested more than {MAX_DEPTH} deep")
        self.open[-1].children.append(element)
        self.open.append(element)

    def endElement(self, name: str) -> None:  # noqa: N802
        self.open.pop()


def parse(text: str) -> Element:
    """The root element."""
    if text.count("<") - text.count("</") > MAX_ELEMENTS:
        raise InputError(f"holds more than {MAX_ELEMENTS:,} elements")
    parser = DefusedExpatParser()
    parser.setContentHandler(builder := _Builder(parser))
    try:
        # The text is decoded already, and editors leave blank lines before the declaration.
        parser.feed(_DECLARATION.sub("", text, count=1))
        parser.close()
    except SAXParseException as error:
        cause = f"is not valid XML: {error.getMessage()}"
        raise InputError(f"line {error.getLineNumber()}: {cause}") from None
    except DefusedXmlException:
        raise InputError(
            f"line {parser.getLineNumber()}: XML entities and external references are refused; "
            "remove the DOCTYPE"
        ) from None
    return builder.open[0].children[0]
