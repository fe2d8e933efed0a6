"""A train keeps its gauge from the start of its way to the end."""

from __future__ import annotations

Gauges = tuple[int, ...]
"""In millimetres. Mixed track has several. With none, the gauge is unknown and suits any train."""

NARROWEST_MM, WIDEST_MM = 100, 4000
MOST = 4
"""On one track."""
PLAY_MM = 5
"""The same wheels run on gauges this close, as on 1520 and 1524 mm."""


def shared(train: Gauges, track: Gauges) -> Gauges | None:
    """The gauges that a train may still have once it has run on this track. None if it cannot."""
    if not (train and track):
        return train or track
    return tuple(a for a in train if any(abs(a - b) <= PLAY_MM for b in track)) or None


def describe(gauges: Gauges) -> str:
    return f"{' or '.join(map(str, gauges))} mm"
