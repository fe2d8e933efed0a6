"""Finds the booked times that no train can keep."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise

from robb.formats.clock import short_clock
from robb.studies.capacity.compression import booked_s
from robb.studies.capacity.runs import ServiceRun
from robb.studies.capacity.study import Study

TOO_TIGHT_S = 30.0
"""A booked run is reported if it is this much quicker than the train can be."""


def impossible_times(study: Study, runs: Sequence[ServiceRun]) -> list[str]:
    return [*_too_tight(study, runs), *_passing_on_the_line(study, runs)]


def _too_tight(study: Study, runs: Sequence[ServiceRun]) -> Iterator[str]:
    @cache
    def shortest_s(service: int, a: str, b: str, arriving: bool) -> float:
        run = runs[service]
        until_s = run.arrives_s if arriving else run.leaves_s
        return until_s(run.corridor.station(b)) - run.leaves_s(run.corridor.station(a))

    for booking in study.timetable:
        for (a, left_s), (b, leaves_s) in pairwise(booking.times_s.items()):
            until_s = booking.arrivals_s.get(b, leaves_s)
            needs_s = shortest_s(booking.service, a, b, b in booking.arrivals_s)
            if (short_s := needs_s - (until_s - left_s)) > TOO_TIGHT_S:
                yield (
                    f"train {booking.train} needs {short_s:.0f} s more from {a} to {b}: "
                    f"it is booked from {short_clock(left_s)} to {short_clock(until_s)}, "
                    f"and its shortest run takes {needs_s:.0f} s"
                )


def _passing_on_the_line(study: Study, runs: Sequence[ServiceRun]) -> Iterator[str]:
    """Trains reach a loop in the order in which they left the one before."""
    came_from = [
        {s.destination.id: s.origin.id for s in study.corridor(reverse).stretches}
        for reverse in (False, True)
    ]
    journeys = defaultdict(list)
    for booking in study.timetable:
        run = runs[booking.service]
        for b, arrives_s in booking.arrivals_s.items():
            if a := came_from[run.service.reverse].get(b):
                journeys[a, b].append((booked_s(booking, run, a), arrives_s, booking.train))
    for (a, b), trains in journeys.items():
        for (_, first_s, first), (_, second_s, second) in pairwise(sorted(trains)):
            if second_s < first_s:
                yield (
                    f"train {second} is booked to leave {a} after train {first} and to reach {b} "
                    "before it, with no loop between"
                )
