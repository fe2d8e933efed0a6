"""Keeps what a report needs of a simulated run, in bounded memory."""

from __future__ import annotations

from bisect import bisect_left
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from google.protobuf.message import Message

from robb.formats.reports.trace import TraceRow
from robb.railway.scenario import Scenario
from robb.railway.track.elements import End
from robb.railway.track.path import Path
from robb.v1.event_pb2 import Event

MOST_SAMPLES = 60_000
"""Past this, every other second is dropped from the charts. The figures are still of all."""
MOST_EVENTS = 1000
"""Of warnings, and as many again of the rest."""
GAPS_UP_TO_M = 10_000.0


class Gap(NamedTuple):
    """From a train's front to the rear of the next one that runs its way."""

    gap_m: float
    t_s: int
    leader: str


class Sample(NamedTuple):
    row: TraceRow
    gap: Gap | None


@dataclass(slots=True)
class Journey:
    path: Path
    samples: list[Sample] = field(default_factory=list)
    seconds: Counter[str] = field(default_factory=Counter)
    """In each regime."""
    top_kmh: float = 0.0
    least_gap: Gap | None = None


class RunRecord:
    """Give it to a `Simulation` as `trace` and `observe`, and then `close` it."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.journeys: dict[str, Journey] = {}
        self.events: list[tuple[float, Event]] = []
        self.event_counts: Counter[bool] = Counter()
        """By whether they are warnings."""
        self.stride_s = 1
        self._paths = {train.id: train.path for train in scenario.trains}
        self._second: list[TraceRow] = []
        self._samples = 0

    def observe(self, now_s: float, message: Message) -> None:
        if type(message) is Event:
            self.event_counts[message.warning] += 1
            if self.event_counts[message.warning] <= MOST_EVENTS:
                self.events.append((now_s, message))

    def trace(self, row: TraceRow) -> None:
        if self._second and row.t_s != self._second[0].t_s:
            self.close()
        if row.train not in self.journeys:
            whole = row.train if row.train in self._paths else row.train.rpartition("-rear")[0]
            self.journeys[row.train] = Journey(self._paths[whole])
        self._second.append(row)

    def close(self) -> None:
        """Takes in the rows of the last second."""
        rows, self._second = self._second, []
        rears = self._rears(rows)
        for row in rows:
            journey = self.journeys[row.train]
            gap = self._gap(row, rears) if row.train in self._paths else None  # not for a portion
            journey.seconds[row.regime] += 1
            journey.top_kmh = max(journey.top_kmh, row.speed_kmh)
            if gap and (journey.least_gap is None or gap < journey.least_gap):
                journey.least_gap = gap
            if row.t_s % self.stride_s == 0:
                journey.samples.append(Sample(row, gap))
                self._samples += 1
        if self._samples > MOST_SAMPLES:
            self.stride_s *= 2
            for journey in self.journeys.values():
                journey.samples = [s for s in journey.samples if s.row.t_s % self.stride_s == 0]
            self._samples = sum(len(journey.samples) for journey in self.journeys.values())

    def _rears(self, rows: list[TraceRow]) -> dict[End, list[tuple[float, str]]]:
        """In order from the end at which their trains entered each track."""
        rears = defaultdict(list)
        for row in rows:
            for track, forward, start_m, end_m in self.journeys[row.train].path.legs:
                if start_m <= row.rear_m < end_m:
                    rears[End(track.id, not forward)].append((row.rear_m - start_m, row.train))
        return {end: sorted(places) for end, places in rears.items()}

    def _gap(self, row: TraceRow, rears: dict[End, list[tuple[float, str]]]) -> Gap | None:
        for track, forward, start_m, end_m in self.journeys[row.train].path.legs:
            if start_m > row.front_m + GAPS_UP_TO_M:
                break
            if end_m > row.front_m and (places := rears.get(End(track.id, not forward))):
                ahead = bisect_left(places, (row.front_m - start_m - 0.01, ""))
                if ahead < len(places):
                    gap_m = max(start_m + places[ahead][0] - row.front_m, 0)
                    return Gap(gap_m, row.t_s, places[ahead][1]) if gap_m <= GAPS_UP_TO_M else None
        return None
