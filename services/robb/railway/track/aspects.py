"""What an aspect says: how many blocks beyond the signal are clear."""

from __future__ import annotations

from robb.v1.field_pb2 import (
    ASPECT_CAUTION,
    ASPECT_CLEAR,
    ASPECT_PRELIMINARY_CAUTION,
    ASPECT_STOP,
    Aspect,
)

SEQUENCES: dict[int, tuple[Aspect.ValueType, ...]] = {
    3: (ASPECT_STOP, ASPECT_CAUTION, ASPECT_CLEAR),
    4: (ASPECT_STOP, ASPECT_CAUTION, ASPECT_PRELIMINARY_CAUTION, ASPECT_CLEAR),
}
"""For each number of aspects, the aspect that means 0, 1, 2 or 3 clear blocks."""


def clear_blocks(aspect: Aspect.ValueType, aspects: int) -> int:
    """The authority that an aspect gives. One that does not belong to the system gives none."""
    sequence = SEQUENCES[aspects]
    return sequence.index(aspect) if aspect in sequence else 0
