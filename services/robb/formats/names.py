"""Matches names as people type them."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable


def folded(name: str) -> str:
    """The same whatever the letter case, spacing, form of the accents or final full stop."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")


def bare(name: str) -> str:
    """Only the letters and digits, without accents."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", folded(name))))


class Names:
    def __init__(self, names: Iterable[str]) -> None:
        self._exact = set(names)
        self._folded: dict[str, str | None] = {}
        for name in self._exact:
            key = folded(name)
            self._folded[key] = None if key in self._folded else name

    def find(self, typed: str) -> str | None:
        """The name that is meant. Of two that fold alike, only the exact spelling finds one."""
        return typed if typed in self._exact else self._folded.get(folded(typed))
