"""The tables of a capacity study. Distances are those of the forward direction throughout."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from robb.formats.clock import clock
from robb.formats.reports.report import Cell, Column, Table
from robb.studies.capacity.blocking import Blocking
from robb.studies.capacity.compression import Order
from robb.studies.capacity.configurations import REFERENCE, Update
from robb.studies.capacity.corridor import Zone
from robb.studies.capacity.results import Results

BAND_ROWS_APART = 10
"""A band is listed at every so many of its places."""

_KEY = Column("Configuration", key="configuration")
_STRETCH = Column("Stretch", key="stretch")
_PAIR = Column("Leader", key="leader"), Column("Follower", key="follower")
_PLACE = Column("From (m)", ",.0f", "from_m"), Column("To (m)", ",.0f", "to_m")
_HEADWAY = Column("Headway (s)", ".0f", "mean_headway_s")
_OCCUPANCY = Column("Occupancy", ".2f", "occupancy")


def capacity(result: Results, keys: Sequence[str], order: Order | None = None) -> Table:
    order, limit = order or result.order, result.study.limit
    percent, rows = result.percent(order), []
    for key in keys:
        _, critical, occupancy, infill_s, trains = result.outcomes[order][key]
        verdict = "over" if round(occupancy, 9) > limit else "within"
        figures = percent[key], trains, critical.mean_headway_s, infill_s, occupancy
        rows.append((key, *figures, verdict, critical.headways.name))
    columns = (
        _KEY,
        Column("%", ".1f", "capacity_percent"),
        Column("Trains", ".0f", "capacity_trains"),
        _HEADWAY,
        Column("Infill (s)", ".0f", "infill_s"),
        _OCCUPANCY,
        Column("Limit", key="limit"),
        _STRETCH,
    )
    how = "as the timetable orders them" if order is Order.TIMETABLE else f"in {order} order"
    return Table(columns, rows, f"Capacity with the trains {how}")


def stretches(result: Results, keys: Sequence[str]) -> Table:
    period_s = result.study.period_s
    rows = [
        (
            key,
            s.headways.name,
            s.trains,
            s.mean_headway_s,
            s.compressed_s,
            s.compressed_s / period_s,
        )
        for key in keys
        for s in result.outcomes[result.order][key].stretches
    ]
    columns = Column("Trains", ".0f", "trains"), _HEADWAY
    compressed = Column("Compressed (s)", ",.0f", "compressed_s")
    return Table((_KEY, _STRETCH, *columns, compressed, _OCCUPANCY), rows, "Each stretch")


def headways(result: Results, keys: Sequence[str]) -> Table:
    rows = [
        (key, pair.stretch, pair.leader, pair.follower, pair.headway_s, *pair.critical_block_m)
        for key in keys
        for pair in result.pairs(key)
    ]
    columns = _KEY, _STRETCH, *_PAIR, Column("Headway (s)", ".1f", "headway_s"), *_PLACE
    return Table(columns, rows, "Minimum headways, each with its critical block")


def blocking(result: Results, keys: Sequence[str]) -> Table:
    rows = [
        (key, stretch.name, *row)
        for key in keys
        for stretch in result.headways[key]
        for times in stretch.blockings
        for row in _blocking_rows(times)
    ]
    times = Column("Begin (s)", ".1f", "begin_s"), Column("End (s)", ".1f", "end_s")
    columns = _KEY, _STRETCH, Column("Service", key="service"), *_PLACE, *times
    return Table(columns, rows, "Blocking times, from each train's entry into the stretch")


def _blocking_rows(times: Blocking) -> Iterator[tuple[Cell, ...]]:
    listed = (times.to_m > times.from_m) | (np.arange(len(times.to_m)) % BAND_ROWS_APART == 0)
    parts = sorted(np.flatnonzero(listed), key=lambda part: times.from_m[part])
    for run, begin_s, end_s in zip(times.runs, times.begin_s, times.end_s, strict=True):
        for part in parts:
            place_m = (run.forward_m(float(at_m[part])) for at_m in (times.from_m, times.to_m))
            yield run.service.id, *place_m, float(begin_s[part]), float(end_s[part])


def blocks(result: Results, keys: Sequence[str]) -> Table:
    rows = [
        (key, "reverse" if reverse else "forward", from_m, to_m, to_m - from_m)
        for key in keys
        for reverse in (False, True)
        for from_m, to_m in result.blocks_m(key, reverse)
    ]
    length = Column("Length (m)", ",.0f", "length_m")
    return Table((_KEY, Column("Direction", key="direction"), *_PLACE, length), rows, "Blocks")


def conflicts(result: Results, keys: Sequence[str]) -> Table:
    rows = [
        (key, stretch.headways.name, leader.train, follower.train, clock(follower.at_s), overlap_s)
        for key in keys
        for stretch in result.outcomes[result.order][key].stretches
        for leader, follower, overlap_s in stretch.conflicts
    ]
    columns = Column("Enters", key="enters"), Column("Overlap (s)", ".0f", "overlap_s")
    return Table((_KEY, _STRETCH, *_PAIR, *columns), rows, "Conflicts in the timetable as booked")


TABLES: dict[str, Callable[[Results, Sequence[str]], Table]] = {
    table.__name__: table for table in (capacity, stretches, headways, blocking, blocks, conflicts)
}


def pairs(result: Results, key: str = REFERENCE) -> Table:
    """Leaders down the side, and followers across the top by number."""
    longest = result.longest_headways(key)
    names = [service.id for service in result.study.services]

    def cell(leader: str, follower: str) -> str:
        pair = longest.get((leader, follower))
        return f"{pair.headway_s:.0f} @{_km(pair.critical_block_m)}" if pair else ""

    return Table(
        (Column("Leader"), *(Column(str(number), "s") for number in range(1, len(names) + 1))),
        [(f"{i} {a}", *(cell(a, b) for b in names)) for i, a in enumerate(names, 1)],
        f"Longest minimum headway on {key}: seconds @ the km at which the critical block starts",
    )


def infill(result: Results) -> Table:
    found = result.infill[result.order]
    return Table(
        (Column("Infill"), Column("Knock-on delay (s)", ".1f"), Column("Worth (s)", ".1f")),
        [(str(update), found.knock_on_s[update], found.worth_s[update]) for update in Update],
        f"For each train, with a buffer of {found.buffer_s:.0f} s",
    )


def services(result: Results) -> Table:
    rows = [
        (
            run.service.id,
            run.service.trains,
            run.service.stock.length_m,
            run.running_time_s / 60,
            ", ".join(f"{call.station} ({call.dwell_s:g} s)" for call in run.service.calls),
        )
        for run in result.runs
    ]
    columns = Column("Trains", "g"), Column("Length (m)", ".0f"), Column("Runs (min)", ".1f")
    return Table((Column("Service"), *columns, Column("Stops")), rows)


def records(table: Table) -> list[dict[str, Cell]]:
    return [
        {column.key: value for column, value in zip(table.columns, row, strict=True)}
        for row in rounded(table).rows
    ]


def rounded(table: Table) -> Table:
    rows = [[round(c, 3) if isinstance(c, float) else c for c in row] for row in table.rows]
    return table._replace(rows=rows)


def _km(block_m: Zone) -> str:
    return f"{block_m[0] / 1000:.1f}"
