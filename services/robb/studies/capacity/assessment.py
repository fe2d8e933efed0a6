"""Works a study through, from the trains' runs to the capacity of each configuration."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from robb.errors import InputError
from robb.formats.reports.report import Cell, Report
from robb.formats.text import place
from robb.railway.units import KMH
from robb.studies.capacity.blocking import Blocking, existing_signals, fixed_blocks, moving_block
from robb.studies.capacity.booked_times import impossible_times
from robb.studies.capacity.compression import Compression, compress, orders_of
from robb.studies.capacity.configurations import CONFIGURATIONS, REFERENCE, Blocks
from robb.studies.capacity.files.study_file import load_study
from robb.studies.capacity.headway import Headways, headways
from robb.studies.capacity.infill import worth_of_infill
from robb.studies.capacity.optimiser import optimise
from robb.studies.capacity.output.report import capacity_report
from robb.studies.capacity.output.tables import TABLES, records
from robb.studies.capacity.results import Outcome, Results, check_configuration
from robb.studies.capacity.runs import ServiceRun
from robb.studies.capacity.study import Study

MOST_WARNINGS = 10
"""Of each kind."""


class Assessment(Results):
    """The results, with the ways to show them."""

    __slots__ = ()

    def table(self, name: str, *configurations: str) -> list[dict[str, Cell]]:
        """The rows of one of the command's tables, as `pandas.DataFrame` takes them."""
        check_choice(name, configurations)
        return records(TABLES[name](self, configurations or list(CONFIGURATIONS)))

    def report(self, table: str | None = None, configurations: Sequence[str] = ()) -> Report:
        check_choice(table, configurations)
        return capacity_report(self, table, configurations)


def check_choice(table: str | None, keys: Iterable[str]) -> None:
    if table is not None and table not in TABLES:
        raise InputError(f"there is no table {table}; there are {', '.join(TABLES)}")
    for key in keys:
        check_configuration(key)


def line_capacity(
    study: Path | str,
    timetable: Path | str | None = None,
    *,
    period_h: float | None = None,
    seed: int = 0,
) -> Assessment:
    """The capacity of a study file, or of `main-line`, `high-speed` or `regional`.

    `timetable` and `period_h` replace the study's own. `seed` draws the delays.
    """
    return assess(load_study(study, timetable, period_h), seed)


def assess(study: Study, seed: int = 0, on_step: Callable[[], None] = lambda: None) -> Assessment:
    """`on_step` is called as each configuration is done."""
    with place(study.files[0] if study.files else study.title):
        return _assess(study, seed, on_step)


def _assess(study: Study, seed: int, on_step: Callable[[], None]) -> Assessment:
    runs = [ServiceRun(study, number) for number in range(len(study.services))]
    lineside_mps = study.rules.lineside_max_kmh * KMH
    on_signals = [
        ServiceRun(study, run.number, lineside_mps)
        if run.top_speed_mps > lineside_mps + 0.01
        else run
        for run in runs
    ]
    blockings: dict[str, list[Blocking]] = {}
    tolerance_s = study.optimiser.tolerance_s
    for key, configuration in CONFIGURATIONS.items():
        if configuration.blocks is Blocks.OPTIMISED:
            blockings[key], tolerance_s = optimise(study, blockings["l2"])
        else:
            blockings[key] = blocking_times(
                study, key, on_signals if configuration.on_signals else runs
            )
        on_step()

    by_stretch = {key: _headways(study, found) for key, found in blockings.items()}
    outcomes, infill = {}, {}
    for order in orders_of(study):
        compressed = {
            key: [compress(study, stretch, order) for stretch in stretches]
            for key, stretches in by_stretch.items()
        }
        level_1 = _outcome(study, compressed[REFERENCE], 0.0)
        infill[order] = worth_of_infill(study, level_1.critical, seed)
        outcomes[order] = {
            key: _outcome(study, compressed[key], infill[order].worth_s[configuration.update])
            for key, configuration in CONFIGURATIONS.items()
        }
    impossible = impossible_times(study, runs)
    warnings = [*study.warnings, *_few(study.left_out), *_few(_too_long(study)), *_few(impossible)]
    return Assessment(study, runs, by_stretch, outcomes, infill, tolerance_s, warnings, impossible)


def blocking_times(study: Study, key: str, runs: Sequence[ServiceRun]) -> list[Blocking]:
    """Of each stretch and direction, on the existing blocks or on moving block."""
    configuration, found = CONFIGURATIONS[key], []
    for reverse in (False, True) if study.reverse else (False,):
        corridor = study.corridor(reverse)
        for stretch in corridor.stretches:
            users = [r for r in runs if r.service.reverse == reverse and r.runs_over(stretch)]
            if users and configuration.blocks is Blocks.MOVING:
                found.append(moving_block(study, stretch, users))
            elif users:
                signals_m = existing_signals(corridor, stretch)
                found.append(fixed_blocks(study, configuration, stretch, users, signals_m))
    return found


def _headways(study: Study, blockings: Sequence[Blocking]) -> list[Headways]:
    found = []
    for origin, destination, *_ in study.forward.stretches:
        ends = {origin.id, destination.id}
        here = [b for b in blockings if {b.stretch.origin.id, b.stretch.destination.id} == ends]
        if here:
            found.append(headways(origin, destination, here))
    return found


def _outcome(study: Study, stretches: Sequence[Compression], infill_s: float) -> Outcome:
    def needed_s(stretch: Compression) -> float:
        """With its buffers, of which infill can replace a part."""
        with_buffers_s = stretch.compressed_s / study.limit - stretch.trains * infill_s
        return round(max(with_buffers_s, stretch.compressed_s), 6)

    critical = max(stretches, key=needed_s)
    trains = sum(service.trains for service in study.services)
    occupancy = max(stretch.compressed_s for stretch in stretches) / study.period_s
    capacity = trains * study.period_s / needed_s(critical)
    return Outcome(stretches, critical, float(occupancy), infill_s, float(capacity))


def _too_long(study: Study) -> Iterator[str]:
    for service in study.services:
        for call in service.calls:
            station = study.corridor(service.reverse).station(call.station)
            if station.has_loop and station.stop_m - station.from_m < service.stock.length_m:
                yield f"{service.id} is too long to stand clear of the points at {station.id}"


def _few(warnings: Iterable[str]) -> list[str]:
    found = list(warnings)
    if len(found) <= MOST_WARNINGS + 1:
        return found
    return [*found[:MOST_WARNINGS], f"{len(found) - MOST_WARNINGS} more warnings are like that"]
