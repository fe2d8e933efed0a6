"""The sections under a moving train."""

from __future__ import annotations

import math

from robb.railway.track.path import Path, Piece


class Footprint:
    """Costs two comparisons an end until one of them crosses a section border."""

    __slots__ = ("_front", "_path", "_rear", "pieces", "sections")

    def __init__(self, path: Path) -> None:
        self._path = path
        self.pieces: list[Piece] = []
        self.sections: tuple[str, ...] = ()
        self._rear = self._front = (math.inf, math.inf)

    def move(self, rear_m: float, front_m: float) -> bool:
        """Whether the sections have changed."""
        rear, front = self._rear, self._front
        if rear[0] <= rear_m < rear[1] and front[0] <= front_m < front[1]:
            return False
        before = self.sections
        self.pieces = pieces = self._path.pieces_between(rear_m, front_m)
        self.sections = tuple(dict.fromkeys(piece.section for piece in pieces))
        if pieces:
            self._rear = pieces[0].start_m, pieces[0].end_m
            self._front = pieces[-1].start_m, pieces[-1].end_m
        else:
            self._rear = math.inf, math.inf
        return self.sections != before
