"""A table of text as a spreadsheet saves it. Whatever is not read is told in a caution."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from string import digits
from typing import NamedTuple

from robb.errors import InputError
from robb.formats.names import bare
from robb.formats.text import caution, listed

MAX_TITLE_ROWS = 20
MAX_HEADER_LENGTH = 20_000
SEPARATORS = ",;\t|"

_COMMENT = re.compile(r"#(?!\d|N/A$|[A-Z/0]+[!?]$)")
"""Not a name such as #12, nor a spreadsheet's error such as #REF!."""
_BLANK = re.compile(r"[-\u2013\u2014:. ]*|#?n/a|null", re.I)


class Header(NamedTuple):
    line: int
    separator: str
    names: list[str]
    columns: dict[str, int]
    """Where each known column is."""


def split(lines: list[str], separator: str) -> list[str]:
    """The first row in them. Raises `csv.Error`."""
    return next(csv.reader(lines, delimiter=separator, skipinitialspace=True), [])


def possible_headers(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are early and short enough to be the header, with their numbers."""
    lines = text.split("\n", MAX_TITLE_ROWS)[:MAX_TITLE_ROWS]
    return ((n, line) for n, line in enumerate(lines, 1) if len(line) <= MAX_HEADER_LENGTH)


def find_header(
    text: str, spellings: Mapping[str, Sequence[str]], suffices: Callable[[Collection[str]], bool]
) -> Header | None:
    """The first line whose columns suffice, or else the one that has the most of them.

    Each column has its spellings in order of preference. Only their letters and digits count,
    and a final `_s` for seconds.
    """
    found = []
    for number, line in possible_headers(text):
        for separator in SEPARATORS:
            names = split([line], separator)
            keys = _unnumbered([_key(name) for name in names])
            columns = {
                column: keys.index(key)
                for column, choices in spellings.items()
                if (key := next((key for key in choices if key in keys), None))
            }
            found.append(Header(number, separator, [name.strip() for name in names], columns))
            if suffices(columns):
                for column, index in columns.items():
                    if keys.count(keys[index]) > 1:
                        raise InputError(f"line {number}: two columns give the {column}")
                return found[-1]
    return max((h for h in found if h.columns), key=lambda h: len(h.columns), default=None)


def is_blank(cell: str) -> bool:
    """Empty, or a mark for no value, such as a dash."""
    return _BLANK.fullmatch(cell) is not None


def read_rows(
    text: str, header: Header, most: int, marked: Collection[str] = ()
) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row's line, and those of its cells in known columns that are not blank.

    In the columns that are `marked`, a mark for no value is kept.
    """
    *titles, body = text.split("\n", header.line - 1)
    passed = [n for n, line in enumerate(titles, 1) if line.strip(f' "{SEPARATORS}')]
    unread = {index for index, name in enumerate(header.names) if name}
    keys = [_key(name) for name in header.names]
    known = header.columns.values()
    for count, (line, row) in enumerate(_records(body, header)):
        if count > most:
            raise InputError(f"line {line}: the limit is {most:,} rows")
        filled = {index: cell for index, cell in enumerate(row) if not is_blank(cell)}
        if not count or not filled:
            continue
        cells = {column: filled[i] for column, i in header.columns.items() if i in filled}
        repeats = all(_key(filled.get(index, "")) == keys[index] for index in known)
        if not cells or repeats or _COMMENT.match(row[0]):
            passed.append(line)
            continue
        # A number past the last column is more likely the half of a decimal comma than a note.
        if any(cell[0].isdigit() for index, cell in filled.items() if index >= len(keys)):
            raise InputError(f"line {line}: it has {len(row)} cells, but the header {len(keys)}")
        unread.update(filled)
        for column in marked:
            if (index := header.columns.get(column, len(row))) < len(row) and row[index]:
                cells[column] = row[index]
        yield line, cells
    if unread := unread - {*header.columns.values()}:
        names = dict(enumerate(header.names))
        columns = listed([repr(names[i][:40]) if names.get(i) else i + 1 for i in sorted(unread)])
        caution(f"line {header.line}: these columns are not read: {columns}")
    if passed:
        caution(f"these lines are taken for titles or comments, and not read: {listed(passed)}")


def _key(name: str) -> str:
    name, seconds = re.subn(r"(?i)(?:[_ ]s|[(\[](?:s|sec|seconds)[)\]])$", "", name.strip())
    return bare(re.sub(r"(?i)[(\[]h+[:.]?mm(?::ss)?[)\]]$", "", name)) + "_s" * seconds


def _unnumbered(keys: list[str]) -> list[str]:
    """A number after a name, such as a footnote's, counts only if it tells two columns apart."""
    stems = [key.rstrip(digits) for key in keys]
    counts = Counter(stems)
    return [stem if counts[stem] == 1 else key for key, stem in zip(keys, stems, strict=True)]


def _records(body: str, header: Header) -> Iterator[tuple[int, list[str]]]:
    """The header is the first. Empty lines are left out."""
    rows = csv.reader(io.StringIO(body), delimiter=header.separator, skipinitialspace=True)
    line = header.line
    try:
        for row in rows:
            if any(cell.partition("\n")[2].count(header.separator) > 1 for cell in row):
                raise InputError(f"line {line}: a quotation mark is not closed")
            if row:
                yield line, [" ".join(cell.replace("\0", "").split()) for cell in row]
            line = header.line + rows.line_num
    except csv.Error as error:
        raise InputError(f"line {line}: {error}") from None
