"""The routes that a train will need, worked out from its path."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import NamedTuple

from robb.railway.track.path import Path, Piece

# A route is called for before a train braking this gently, this late, would have to slow for it.
CALL_DECELERATION_MPS2 = 0.35
CALL_LEAD_S = 30.0


class Element(NamedTuple):
    """A junction section or a stretch: track on which trains cannot change their order."""

    id: str
    direction: int
    """1 or -1 on a stretch, 0 in a junction."""
    start_m: float
    end_m: float


@dataclass(frozen=True, slots=True, eq=False)
class RoutePlan:
    """From a controlled signal to the next signal."""

    signal: str
    start_m: float
    next_signal: str
    sections: tuple[str, ...]
    exclusive: tuple[Piece, ...]
    """What takes one train at a time: everything up to the last junction."""
    beyond: Piece | None
    """The piece after the exclusive ones."""
    reach_m: float
    """Where the next route starts. Automatic signals lead the train that far."""
    call_from_m: float
    """The route is called for when the train is beyond this place."""

    @property
    def release_m(self) -> float:
        return max((piece.clear_m for piece in self.exclusive), default=self.start_m)


def elements_of(path: Path) -> list[Element]:
    elements = []
    inside = (piece for piece in path.pieces if piece.junction or piece.heading)
    for (name, direction), run in groupby(inside, lambda p: p.heading or (p.section, 0)):
        pieces = list(run)
        elements.append(Element(name, direction, pieces[0].start_m, pieces[-1].end_m))
    return elements


def plans_of(path: Path, max_speed_mps: float) -> list[RoutePlan]:
    """A path that starts inside the area starts with a plan that has no signal."""
    pieces = path.pieces
    first = 1 if path.entry else 0
    starts = [i for i, piece in enumerate(pieces) if i == first or piece.controlled_signal]
    return [_plan(path, i, j, max_speed_mps) for i, j in pairwise([*starts, len(pieces)])]


def _plan(path: Path, start: int, stop: int, max_speed_mps: float) -> RoutePlan:
    pieces = path.pieces
    head = pieces[start]
    end = next((i for i in range(start + 1, len(pieces)) if pieces[i].signal), len(pieces))
    next_signal = pieces[end].signal if end < len(pieces) else path.border
    # Without a junction, the first section is exclusive, so that the train's passing is seen.
    # At an entry, the section outside shows that.
    least = start if head.start_m == 0 else start + 1
    shared = max((i + 1 for i in range(start, end) if pieces[i].junction), default=least)

    speed_mps = min(max_speed_mps, max(path.speeds_mps.between(0, head.start_m).values))
    braking_m = speed_mps * speed_mps / (2 * CALL_DECELERATION_MPS2) + speed_mps * CALL_LEAD_S
    # One section earlier still: a driver on the signals learns of the route a block in advance.
    call = max(path.piece_index(head.start_m - braking_m) - 1, 0)
    return RoutePlan(
        signal=head.signal.id if head.signal else "",
        start_m=head.start_m,
        next_signal=next_signal.id if next_signal else "",
        sections=tuple(piece.section for piece in pieces[start:end]),
        exclusive=tuple(pieces[start:shared]),
        beyond=pieces[shared] if shared < len(pieces) else None,
        reach_m=pieces[stop - 1].end_m,
        call_from_m=pieces[call].start_m,
    )
