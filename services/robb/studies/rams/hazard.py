"""The hazard rate of independent channels that vote, and its safety integrity level."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import combinations

from robb.studies.rams.model_file import Channel

SIL_BELOW_PER_HOUR = {4: 1e-8, 3: 1e-7, 2: 1e-6, 1: 1e-5}


def hazard_rate(channels: Sequence[Channel], agreeing: int) -> float:
    """Per hour. A wrong output needs `agreeing` channels to have failed, and none found out.

    For each such group it is Π(λt)·Σ(1/t): one of them fails while all the others are down.
    """
    return math.fsum(
        last.per_hour * math.prod(math.prod(other) for j, other in enumerate(group) if j != i)
        for group in combinations(channels, agreeing)
        for i, last in enumerate(group)
    )


def sil(per_hour: float) -> int:
    """0 if it reaches no level. A rate on a border belongs to the lower level."""
    rounded = float(f"{per_hour:.12g}")
    return next((level for level, below in SIL_BELOW_PER_HOUR.items() if rounded < below), 0)
