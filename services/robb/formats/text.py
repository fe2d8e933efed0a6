"""Reads a user's file, however it was saved."""

from __future__ import annotations

import codecs
import os
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from itertools import compress
from operator import not_
from pathlib import Path

from robb.errors import InputError, InputWarning
from robb.formats.code_pages import CODE_PAGES, likeliest

MAX_FILE_BYTES = 64 * 2**20
MAX_MIXED_LINES = 200_000
"""The lines after these are all read in one encoding."""
ENCODING_VARIABLE = "ROBB_ENCODING"
"""Names the code page of files that are not Unicode. Child processes inherit it."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b\x08"
_SPACES = re.compile("[\xa0\u2000-\u200a\u202f\u205f\u3000]")
_INVISIBLE = re.compile("[\xad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")
_FENCE = re.compile(r"```\w* *(?=\n)")
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?")

_file: ContextVar[Path | None] = ContextVar("file", default=None)


@contextmanager
def place(where: object) -> Iterator[None]:
    """Puts `where` in front of any `InputError` raised inside, and a file in front of a caution."""
    try:
        with reading(where) if isinstance(where, Path) else nullcontext():
            yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


@contextmanager
def reading(file: Path) -> Iterator[None]:
    """Puts the file in front of any caution given inside."""
    outer = _file.get()
    _file.set(file)
    try:
        yield
    finally:
        _file.set(outer)


def caution(text: str) -> None:
    """Warns of an assumption, and names the file that is being read."""
    file = _file.get()
    warnings.warn(f"{file}: {text}" if file else text, InputWarning, stacklevel=1)


def listed(items: Sequence[object], most: int = 8) -> str:
    more = f" and {len(items) - most:,} more" if items[most:] else ""
    return ", ".join(map(str, items[:most])) + more


def read_bytes(file: Path) -> bytes:
    try:
        with file.open("rb") as stream:
            data = stream.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{file}: cannot be read: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{str(file)!r}: cannot be read: {error}") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{file}: is larger than the limit of {MAX_FILE_BYTES // 2**20} MB")
    return data


def read_text(file: Path) -> str:
    data = read_bytes(file)
    with place(file):
        if data.startswith(_NOT_TEXT):
            raise InputError("is a workbook or an archive; save it as text, or unpack it")
        return decode(data)


def decode(data: bytes) -> str:
    """UTF-8, -16 or -32, with or without a mark. Anything else is in a code page."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:64]
    if encoding is None and head.count(0) > len(head) / 3:
        encoding = "utf-16-be" if head[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding not in (None, "utf-8-sig"):
            raise InputError(f"byte {error.start}: is not valid {encoding}") from None
        text = _from_code_page(data.removeprefix(codecs.BOM_UTF8))
    return plain_text(text)


def plain_text(text: str) -> str:
    """Without what editors and web pages add unseen. Every line keeps its number."""
    text = text.rstrip("\x1a\x00").replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii():
        text = _INVISIBLE.sub("", _SPACES.sub(" ", text))
    if (fence := _FENCE.match(text)) and text.rstrip().endswith("\n```"):
        text = text[fence.end() :].rstrip().removesuffix("```")
    return text


def checked_encoding(name: str) -> str:
    try:
        if b"a: 1\n".decode(name) == "a: 1\n":
            return name
    except (LookupError, ValueError):
        pass
    raise InputError(f"{name[:40]!r} is no code page; some are {', '.join(CODE_PAGES)}")


def _from_code_page(data: bytes) -> str:
    """Lines in UTF-8 stay so, as where files were joined, unless they fit the code page better."""
    lines = re.split(rb"(?<=\n)", data, maxsplit=MAX_MIXED_LINES)
    is_utf8 = [line.decode(errors="ignore").encode() == line for line in lines]
    if named := os.environ.get(ENCODING_VARIABLE):
        with place(ENCODING_VARIABLE):
            checked_encoding(named)
    page = named or likeliest(b"".join(compress(lines, map(not_, is_utf8))))
    rest = likeliest(b"".join(compress(lines, is_utf8)), (page, "utf-8"))
    texts = [
        line.decode(rest if is_rest else page, errors="replace")
        for line, is_rest in zip(lines, is_utf8, strict=True)
    ]
    text = "".join(texts)
    if named:
        if (odd := text.find("\N{REPLACEMENT CHARACTER}")) >= 0:
            number = text.count("\n", 0, odd) + 1
            raise InputError(f"line {number}: is neither UTF-8 nor {named}")
        return text
    index = is_utf8.index(False)
    escaped = lines[index].decode("ascii", errors="replace")
    first = sum(map(len, texts[:index])) + escaped.index("\N{REPLACEMENT CHARACTER}")
    number = text.count("\n", 0, first) + 1
    start = max(first - 15, text.rfind("\n", 0, first) + 1)
    near = text[start : first + 20].partition("\n")[0].strip()
    caution(
        f"line {number}: is not UTF-8, and is read as {page}: {near!r}; "
        "if that is wrong, name the code page with robb --encoding NAME"
    )
    return text


def plain_number(text: str) -> str:
    """A number as Python reads it, from one with a decimal comma or a typographic minus."""
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    return text.replace(",", ".") if _DECIMAL_COMMA.fullmatch(text) else text
