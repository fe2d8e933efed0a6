"""The report of a simulated run: time and distance, speeds, gaps and events."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from itertools import cycle, groupby
from typing import TYPE_CHECKING

from robb.formats.reports.figures import COLOURS
from robb.formats.reports.report import (
    Block,
    Bullets,
    Cell,
    Chart,
    Column,
    Facts,
    Heading,
    Report,
    Table,
)
from robb.railway.track.path import Path
from robb.sim.field import Outcome
from robb.sim.world.regimes import AUTHORITY, DETACHED, ON_SIGHT, SIGNALS, STOPPING
from robb.studies.run_record import GAPS_UP_TO_M, MOST_EVENTS, Journey, RunRecord, Sample

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.typing import LineStyleType

MOST_WAYS = 4
MOST_NAMED = 16
MOST_SIGNALS = 40
_STYLES: dict[str, LineStyleType] = {
    AUTHORITY: "-",
    SIGNALS: "--",
    ON_SIGHT: ":",
    STOPPING: "-.",
    DETACHED: (0, (1, 4)),
}


def run_report(name: str, seed: int, record: RunRecord, outcome: Outcome) -> Report:
    record.close()
    gaps = [journey.least_gap.gap_m for journey in record.journeys.values() if journey.least_gap]
    facts = {
        "Arrived": f"{outcome.arrived} of {outcome.trains}",
        "Violations": str(len(outcome.violations)),
        "Duration": f"{outcome.duration_s:,} s",
        "Least gap": f"{min(gaps):,.0f} m" if gaps else "none",
        "Position reports": f"{outcome.reports:,}",
    }
    troubles = [f"Violation {violation}" for violation in outcome.violations]
    troubles += [f"{train} is {where}" for train, where in outcome.whereabouts.items()]
    summary: list[Block] = [Facts(facts), *([Bullets(troubles)] if troubles else [])]
    details = [*_charts(record, bool(gaps)), *_trains(record, outcome), *_events(record)]
    return Report(f"A run of {name}, with seed {seed}", summary, details)


def _charts(record: RunRecord, has_gaps: bool) -> Iterator[Block]:
    if not record.journeys:
        yield "No train entered the area."
        return
    yield Heading("Time and distance")
    ways = _ways(record)
    for way in ways[:MOST_WAYS]:
        along = " to ".join(dict.fromkeys((way.tracks[0], way.tracks[-1])))
        caption = f"Each train's true front, along {along}. Failures are shaded."
        yield Chart(caption, partial(_draw_graph, record, way), height_in=5)
    if len(ways) > MOST_WAYS:
        yield f"These are the {MOST_WAYS} busiest of {len(ways)} ways through the network."
    yield Heading("Speeds")
    yield Chart("Each train's speed.", partial(_draw_speeds, record), height_in=3.6)
    yield Heading("Gaps")
    within = f"{GAPS_UP_TO_M / 1000:g} km"
    if has_gaps:
        caption = f"From each train's front to the rear of the one that it follows, up to {within}."
        yield Chart(caption, partial(_draw_gaps, record), height_in=3.6)
    else:
        yield f"No train followed another within {within}."


def _ways(record: RunRecord) -> list[Path]:
    """The busiest first, less those that mostly run over the track of an earlier one."""
    ways: list[Path] = []
    covered: set[str] = set()
    for path, _ in Counter(journey.path for journey in record.journeys.values()).most_common():
        new_m = sum(leg.track.length_m for leg in path.legs if leg.track.id not in covered)
        if new_m > path.length_m / 5:
            ways.append(path)
            covered.update(path.tracks)
    return ways


def _draw_graph(record: RunRecord, way: Path, figure: Figure) -> None:
    def km(journey: Journey, sample: Sample) -> float:
        legs, front_m = journey.path.legs, sample.row.front_m
        leg = legs[bisect_right(legs, front_m, 1, key=lambda leg: leg.start_m) - 1]
        offset_m = front_m - leg.start_m if leg.forward else leg.end_m - front_m
        at_m = way.distance_of(leg.track.id, offset_m)
        return math.nan if at_m is None else at_m / 1000

    axes = _draw_lines(record, figure, "km", km)
    axes.set_ylim(0, way.length_m / 1000)
    if len(way.signals) <= MOST_SIGNALS:
        right = axes.secondary_yaxis("right")
        places = [at_m / 1000 for at_m, _ in way.signals]
        right.set_yticks(places, [signal.id for _, signal in way.signals], fontsize=7, color="0.4")


def _draw_speeds(record: RunRecord, figure: Figure) -> None:
    _draw_lines(record, figure, "km/h", lambda _, sample: sample.row.speed_kmh).set_ylim(0)


def _draw_gaps(record: RunRecord, figure: Figure) -> None:
    _draw_lines(record, figure, "m", lambda _, s: s.gap.gap_m if s.gap else math.nan).set_ylim(0)


def _draw_lines(
    record: RunRecord, figure: Figure, unit: str, value: Callable[[Journey, Sample], float]
) -> Axes:
    """A train has a colour, and a regime a dash pattern."""
    from matplotlib.lines import Line2D

    axes = figure.subplots()
    trains, regimes = {}, set()
    for (name, journey), colour in zip(record.journeys.items(), cycle(COLOURS)):
        last: list[Sample] = []
        for regime, group in groupby(journey.samples, lambda sample: sample.row.regime):
            samples = [*last, *group]
            values, last = [value(journey, sample) for sample in samples], samples[-1:]
            if not all(map(math.isnan, values)):
                minutes = [sample.row.t_s / 60 for sample in samples]
                axes.plot(minutes, values, color=colour, linestyle=_STYLES[regime], linewidth=1.3)
                trains[name] = Line2D([], [], color=colour, linewidth=3)
                regimes.add(regime)
    end_s = max((j.samples[-1].row.t_s for j in record.journeys.values() if j.samples), default=1)
    for fault in record.scenario.faults:
        axes.axvspan(fault.at_s / 60, min(fault.until_s, end_s) / 60, color="0.5", alpha=0.12, lw=0)
    axes.set(xlabel="minutes", ylabel=unit, xlim=(0, end_s / 60))
    key = list(trains.items()) if len(trains) <= MOST_NAMED else []
    key += [
        (r, Line2D([], [], color="0.3", linestyle=s)) for r, s in _STYLES.items() if r in regimes
    ]
    labels = [label if len(label) <= 16 else f"{label[:15]}…" for label, _ in key]
    figure.legend([line for _, line in key], labels, loc="outside right upper", fontsize=8)
    return axes


def _trains(record: RunRecord, outcome: Outcome) -> Iterator[Block]:
    whole = ",.0f"
    columns = [
        Column("Train"),
        *(Column(title, whole) for title in ("Due, s", "Arrived, s", "Top, km/h", "Least gap, m")),
        Column("Behind"),
        *(Column(f"{title}, s", whole) for title in ("MA", "Signals", "On sight", "Stopping")),
    ]
    rows: list[list[Cell]] = []
    for train in record.scenario.trains:
        journey = record.journeys.get(train.id) or Journey(train.path)
        gap_m, _, leader = journey.least_gap or (None, None, None)
        seconds = (journey.seconds[regime] for regime in (AUTHORITY, SIGNALS, ON_SIGHT, STOPPING))
        arrived_s = outcome.arrivals_s.get(train.id)
        rows.append([train.id, train.depart_s, arrived_s, journey.top_kmh, gap_m, leader, *seconds])
    yield Heading("Trains")
    yield Table(columns, rows)


def _events(record: RunRecord) -> Iterator[Block]:
    rows = [
        (at_s, "warning" if event.warning else "", event.kind, event.subject, event.detail)
        for at_s, event in record.events
    ]
    for fault in record.scenario.faults:
        lasts = f"for {fault.until_s - fault.at_s:g} s" if fault.until_s < math.inf else "for good"
        rows.append((fault.at_s, "failure", fault.kind.value, fault.subject, lasts))
    yield Heading("Events")
    if left_out := record.event_counts.total() - len(record.events):
        yield (
            f"These are the first {MOST_EVENTS:,} warnings and the first {MOST_EVENTS:,} other "
            f"events. `robb sim --events` also prints the other {left_out:,}."
        )
    columns = Column("Time, s", ",.1f"), *map(Column, ("Level", "Event", "Subject", "Detail"))
    yield Table(columns, sorted(rows, key=lambda row: row[0]))
