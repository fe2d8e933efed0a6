"""The netrelations of the RailTopoModel, which railML 3 and GeoJSON both use."""

from __future__ import annotations

from robb.errors import InputError
from robb.railway.layout.warnings import Warnings
from robb.railway.track.elements import End, Link

# The ways through a relation, as (A to B, B to A).
_NAVIGABILITY = {
    "both": (True, True),
    "ab": (True, False),
    "ba": (False, True),
    "none": (False, False),
}


class Relations:
    """Where two relations of the same ends disagree, the more restrictive holds."""

    def __init__(self, warnings: Warnings) -> None:
        self._ways: dict[tuple[End, End], tuple[bool, bool]] = {}
        self._warnings = warnings

    def add(self, a: End, b: End, navigability: str) -> None:
        """Raises `InputError` if the navigability is unknown, and then closes the way."""
        if a == b:
            raise InputError(f"it joins {a} to itself")
        way = _NAVIGABILITY.get(navigability.strip().lower())
        self._add(a, b, way or (False, False))
        if way is None:
            raise InputError("navigability should be both, AB, BA or none")

    def _add(self, a: End, b: End, way: tuple[bool, bool]) -> None:
        if b < a:
            a, b, way = b, a, (way[1], way[0])
        known = self._ways.setdefault((a, b), way)
        if known != way:
            self._ways[a, b] = known[0] and way[0], known[1] and way[1]
            self._warnings.add(
                f"the relations of {a} and {b}", "they disagree; the more restrictive is used"
            )

    @property
    def links(self) -> list[Link]:
        return [
            Link(a, b, one_way=not back) if there else Link(b, a, one_way=True)
            for (a, b), (there, back) in self._ways.items()
            if there or back
        ]

    @property
    def touching(self) -> list[tuple[End, End]]:
        return [pair for pair, way in self._ways.items() if not any(way)]
