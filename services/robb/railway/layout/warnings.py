"""What an importer has to say about the elements that it leaves out or guesses."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from robb.errors import InputError

NAMED_IN_A_GROUP = 3
_PARTICULARS = re.compile(r"'[^']*'|\S*\d\S*")


class Warnings(list[str]):
    """One line for each element. `grouped` is for people, who do not want a thousand."""

    def __init__(self) -> None:
        super().__init__()
        self.faults: list[str] = []
        """Those that tell of an error in the source, and not only of a gap."""
        self._groups: dict[str, dict[str, str]] = defaultdict(dict)

    def add(self, subject: object, cause: str) -> None:
        self._add(str(subject), f"{subject}: {cause}", _PARTICULARS.sub("", cause))

    def add_fault(self, subject: object, cause: str, outcome: str) -> None:
        where = "" if cause.startswith(f"{subject}: ") else f"{subject}: "
        if self._add(str(subject), text := f"{where}{cause}; {outcome}", outcome):
            self.faults.append(text)

    def _add(self, subject: str, text: str, kind: str) -> bool:
        if is_new := text not in self._groups[kind]:
            self._groups[kind][text] = subject
            self.append(text)
        return is_new

    @contextmanager
    def or_else(self, subject: object, outcome: str) -> Iterator[None]:
        """Notes an `InputError` in the block with its outcome, and goes on after the block."""
        try:
            yield
        except InputError as error:
            self.add_fault(subject, str(error), outcome)

    def grouped(self, faults: bool = True) -> list[str]:
        """Many of a kind become one line, which tells the first in full and names the next."""
        hidden = set() if faults else set(self.faults)
        lines = []
        for group in self._groups.values():
            texts = [text for text in group if text not in hidden]
            if len(texts) > NAMED_IN_A_GROUP:
                first, *others = texts
                names = "; ".join(group[text] for text in others[:NAMED_IN_A_GROUP])
                rest = "; …" if len(others) > NAMED_IN_A_GROUP else ""
                texts = [f"{first} (and {len(others):,} more like it: {names}{rest})"]
            lines += texts
        return lines
