"""What a reader has left out or assumed, gathered so that each kind is told once."""

from __future__ import annotations

from collections import Counter


class Notes:
    def __init__(self) -> None:
        self._told: dict[str, None] = {}
        self._taken = 0
        self._counts: Counter[tuple[str, str]] = Counter()
        self._firsts: dict[tuple[str, str], str] = {}

    def tell(self, text: str) -> None:
        self._told[text] = None

    def take_told(self) -> list[str]:
        """What has been told since the last call, for a reader that never ends."""
        taken, self._taken = self._taken, len(self._told)
        return list(self._told)[taken:]

    def count(self, noun: str, fate: str, where: str) -> None:
        """One more `noun`, such as a row, has met this `fate`. `where` may go on with a cause."""
        self._counts[noun, fate] += 1
        self._firsts.setdefault((noun, fate), where)

    def lines(self) -> list[str]:
        lines = list(self._told)
        for (noun, fate), count in self._counts.items():
            where = self._firsts[noun, fate]
            lines.append(
                f"1 {noun} is {fate}, at {where}"
                if count == 1
                else f"{count:,} {noun}{'es' if noun.endswith('x') else 's'} are {fate}; "
                f"the first is at {where}"
            )
        return lines
