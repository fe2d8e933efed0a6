"""The figures of a capacity study. Time runs down the page, as in a timetable graph."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from robb.formats.reports.figures import COLOURS
from robb.studies.capacity.blocking import Blocking
from robb.studies.capacity.compression import Entry, pushed_together
from robb.studies.capacity.configurations import CONFIGURATIONS, REFERENCE, Update
from robb.studies.capacity.headway import Headways
from robb.studies.capacity.infill import OVERLAPS_S
from robb.studies.capacity.results import Results

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_TRAINS = 16
MOST_POINTS = 250
COMPARED = ("lineside", REFERENCE, "l2-optimised", "l3")


def capacity(result: Results, figure: Figure) -> None:
    percent, occupancy = figure.subplots(1, 2, sharey=True, width_ratios=(3, 2))
    rows, height = np.arange(len(CONFIGURATIONS)), 0.76 / len(result.outcomes)
    for number, (order, outcomes) in enumerate(result.outcomes.items()):
        at = rows - 0.38 + (number + 0.5) * height
        bars = percent.barh(at, list(result.percent(order).values()), height, label=str(order))
        percent.bar_label(bars, fmt="%.0f", padding=3, fontsize=8.5)
        bars = occupancy.barh(at, [outcome.occupancy for outcome in outcomes.values()], height)
        occupancy.bar_label(bars, fmt="%.2f", padding=3, fontsize=8.5)
    limit = result.study.limit
    for axes, line in (percent, 100), (occupancy, limit):
        axes.axvline(line, color="0.3", linewidth=1, linestyle="--", zorder=0.9)
        axes.margins(x=0.14)
        axes.grid(axis="y", visible=False)
    percent.set_yticks(rows, [configuration.title for configuration in CONFIGURATIONS.values()])
    percent.set(xlabel="capacity, in % of level 1", ylim=(len(rows) - 0.4, -0.6))
    occupancy.set(xlabel=f"occupancy, against the limit of {limit:g}")
    if len(result.outcomes) > 1:
        figure.legend(*percent.get_legend_handles_labels(), loc="outside upper right", ncols=2)


def stairs(result: Results, figure: Figure) -> None:
    """The unlike pair that takes the most time on the critical stretch."""
    critical = result.outcomes[result.order][REFERENCE].critical
    weights = critical.shares * critical.headways.seconds
    np.fill_diagonal(weights, 0.0)
    leader, follower = (int(row) for row in np.unravel_index(weights.argmax(), weights.shape))
    number = _number(result, critical.headways)
    panels = figure.subplots(2, 2, sharex=True, sharey=True)
    for axes, key in zip(panels.flat, COMPARED, strict=True):
        stretch = result.headways[key][number]
        entries = pushed_together([Entry(0, leader, ""), Entry(0, follower, "")], stretch.seconds)
        _trains(axes, stretch, entries)
        from_m, to_m = stretch.critical_block(leader, follower)
        if stretch.critical[leader, follower] >= 0:
            axes.axvspan(from_m / 1000, to_m / 1000, fc="0.92", ec="0.5", ls=":", zorder=0.8)
        axes.set_title(f"{CONFIGURATIONS[key].title}: {entries[1].at_s:.0f} s", loc="left")
        axes.label_outer()
    panels[0, 0].invert_yaxis()
    _legend(figure, critical.headways, [leader, follower])


def compressed(result: Results, figure: Figure) -> None:
    outcomes = result.outcomes[result.order]
    critical = outcomes[REFERENCE].critical
    number = _number(result, critical.headways)
    panels = figure.subplots(1, 3, sharex=True, sharey=True)
    for axes, key in zip(panels, COMPARED[1:], strict=True):
        stretch = outcomes[key].stretches[number]
        _trains(axes, stretch.headways, stretch.entries[:MOST_TRAINS])
        axes.set_title(CONFIGURATIONS[key].title, loc="left")
        axes.label_outer()
    panels[0].invert_yaxis()
    _legend(figure, critical.headways, [entry.row for entry in critical.entries[:MOST_TRAINS]])


def occupancy(result: Results, figure: Figure) -> None:
    axes, study = figure.subplots(), result.study
    for key in COMPARED:
        edges_km, values = [], []
        for stretch in result.outcomes[result.order][key].stretches:
            ends = stretch.headways.origin.to_m, stretch.headways.destination.from_m
            edges_km += [ends[0] / 1000, ends[1] / 1000, np.nan]
            values += [stretch.compressed_s / study.period_s] * 3
        axes.plot(edges_km, values, linewidth=2.2, label=CONFIGURATIONS[key].title)
    axes.axhline(study.limit, color="0.3", linewidth=1, linestyle="--", label="limit")
    axes.set(ylabel="occupancy", ylim=(0, 1.1 * axes.get_ylim()[1]))
    _along_the_line(result, axes)
    figure.legend(loc="outside upper left", ncols=5)


def blocks(result: Results, figure: Figure) -> None:
    axes = figure.subplots()
    reverse = not result.blockings("l2")
    for key, label in ("l2", "existing"), ("l2-optimised", "fitted"):
        km = np.array(result.blocks_m(key, reverse)) / 1000
        axes.plot(km.ravel(), np.diff(km).repeat(2), label=f"{len(km)} {label} blocks")
    axes.set(ylabel="block length (km)", ylim=(0, None))
    _along_the_line(result, axes)
    figure.legend(loc="outside upper left", ncols=2)


def infill(result: Results, figure: Figure) -> None:
    axes, losses_s = figure.subplots(), result.infill[result.order].losses_s
    shown = OVERLAPS_S <= 200
    for update in Update:
        label = "no infill" if update is Update.AT_SIGNAL else str(update)
        axes.plot(OVERLAPS_S[shown], losses_s[update][shown], label=label)
    axes.set(xlabel="overlap of the blocking times (s)", ylabel="the follower loses (s)")
    axes.set(xlim=(0, 200), ylim=(0, None))
    figure.legend(loc="outside upper left", ncols=4)


def _number(result: Results, stretch: Headways) -> int:
    return next(i for i, other in enumerate(result.headways[REFERENCE]) if other is stretch)


def _along_the_line(result: Results, axes: Axes) -> None:
    line = result.study.forward
    axes.set(xlabel="km", xlim=(0, line.length_m / 1000))
    loops = [station for station in line.stations if station.has_loop]
    places_m = np.clip([(loop.from_m + loop.to_m) / 2 for loop in loops], 0, line.length_m)
    names = [loop.id[:20] for loop in loops]
    crowded = len(names) * max(map(len, names)) > 70
    axes.secondary_xaxis("top").set_xticks(places_m / 1000, names, rotation=90 * crowded)


def _trains(axes: Axes, stretch: Headways, entries: Sequence[Entry]) -> None:
    for entry in entries:
        _train(axes, *stretch.rows[entry.row], entry.at_s)
    axes.set(xlabel="km", ylabel="minutes")
    axes.margins(x=0)


def _train(axes: Axes, blocking: Blocking, row: int, entry_s: float) -> None:
    run, stretch = blocking.runs[row], blocking.stretch
    colour = COLOURS[run.number % len(COLOURS)]
    km = np.vectorize(lambda at_m: run.forward_m(at_m) / 1000, otypes=[float])
    begin, end = ((entry_s + times_s[row]) / 60 for times_s in (blocking.begin_s, blocking.end_s))
    used = ~blocking.in_station | blocking.passes[row]
    is_block = blocking.to_m > blocking.from_m

    parts = np.flatnonzero(used & is_block)
    # One line for all the blocks, broken after each, keeps the page small.
    gaps = np.tile([0, 0, np.nan], len(parts))
    edges_km = km(np.column_stack([blocking.from_m, blocking.to_m, blocking.to_m])[parts].ravel())
    top, bottom = begin[parts].repeat(3) + gaps, end[parts].repeat(3) + gaps
    axes.fill_between(edges_km, top, bottom, fc=(colour, 0.3), ec=(colour, 0.7), lw=0.4)
    band = np.flatnonzero(used & ~is_block)
    band = band[:: len(band) // MOST_POINTS + 1]
    axes.fill_between(km(blocking.to_m[band]), begin[band], end[band], fc=(colour, 0.3), lw=0)

    at_m = np.linspace(stretch.from_m, blocking.to_m[used].max(), MOST_POINTS)
    minutes = (entry_s + run.time_s(at_m) - run.leaves_s(stretch.origin)) / 60
    axes.plot(km(at_m), minutes, color=colour, linewidth=1.1)


def _legend(figure: Figure, stretch: Headways, rows: Sequence[int]) -> None:
    from matplotlib.patches import Patch

    runs = [stretch.runs[row] for row in sorted(set(rows))]
    patches = [Patch(color=COLOURS[run.number % len(COLOURS)], alpha=0.6) for run in runs]
    figure.legend(patches, [run.service.id for run in runs], loc="outside upper left", ncols=4)
