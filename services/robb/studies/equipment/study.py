"""Chooses the settings of an equipment study, and runs their trials on several cores."""

from __future__ import annotations

import multiprocessing
import signal
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial
from pathlib import Path

from robb.errors import InputError
from robb.formats.scenarios.scenario import load_scenario
from robb.studies.equipment.result import SWEEPS, Equipment, Point
from robb.studies.equipment.trial import Setting, Trial, equipped_count, run_trial

LINE = Path(__file__).with_name("line.yaml")
SEEDS = 4
LATE_S = 120.0
MAX_TRIALS = 100_000

_load_once = lru_cache(1)(load_scenario)


class EquipmentStudy:
    def __init__(
        self,
        scenario: Path | str | None = None,
        seeds: int = SEEDS,
        late_s: float = LATE_S,
        **sweeps: Sequence[float],
    ) -> None:
        self._file = Path(scenario or LINE)
        self.scenario = base = load_scenario(self._file)
        if len(base.trains) < 2:
            raise InputError(f"{self._file}: a capacity needs at least two trains")
        if recorded := [train.id for train in base.trains if train.recording]:
            raise InputError(
                f"{self._file}: train {recorded[0]} is a recording, and cannot be held"
            )
        if not 0 <= late_s <= 7200:
            raise InputError(f"late_s is from 0 to 7200, not {late_s:g}")
        self._seeds, self._late_s = seeds, late_s
        field, period_s = base.equipment, base.rules.report_period_s
        self._all = Setting(100.0, False, field.gnss_sigma_m, period_s, field.radio_delay_s)
        self._none = self._all._replace(share_percent=0.0)
        self._curves = self._plan(sweeps or {key: sweep.usual for key, sweep in SWEEPS.items()})
        settings = {self._none, *(s for curve in self._curves.values() for s in curve)}
        if not 1 <= seeds * len(settings) <= MAX_TRIALS:
            raise InputError(f"seeds times settings must be from 1 to {MAX_TRIALS:,}")
        # The slowest first, so that no core is left waiting for the last.
        self.trials = [(s, seed) for s in sorted(settings, reverse=True) for seed in range(seeds)]

    def _plan(self, sweeps: dict[str, Sequence[float]]) -> dict[str, list[Setting]]:
        curves = {}
        for key, values in sweeps.items():
            if key not in SWEEPS:
                raise InputError(f"there is no sweep {key}; there are {', '.join(SWEEPS)}")
            lowest, highest = SWEEPS[key].limits
            for value in values:
                if not lowest <= value <= highest:
                    raise InputError(f"{key} is from {lowest:g} to {highest:g}, not {value:g}")
            if key == "share_percent":
                curves[key] = self._shares(values, grouped=False)
                curves["grouped"] = self._shares(values, grouped=True)
            else:
                base = self._all._asdict()
                with_base = sorted({base[key], *map(float, values)})
                curves[key] = [Setting(**{**base, key: value}) for value in with_base]
        return curves

    def _shares(self, percents: Sequence[float], *, grouped: bool) -> list[Setting]:
        """Each is rounded to whole trains. None and all are always there to compare with."""
        trains = len(self.scenario.trains)
        counts = sorted({0, trains, *(equipped_count(trains, percent) for percent in percents)})
        return [
            self._all._replace(share_percent=100 * n / trains, grouped=grouped and 0 < n < trains)
            for n in counts
        ]

    def run(self, jobs: int | None = 1, advance: Callable[[], None] = lambda: None) -> Equipment:
        """`advance` is called after each trial."""
        done: dict[Setting, list[Trial]] = {}
        for trial in self._run_trials(jobs):
            done.setdefault(trial.setting, []).append(trial)
            advance()
        points = {s: Point(s, sorted(of, key=lambda trial: trial.seed)) for s, of in done.items()}
        return Equipment(
            "the standard line" if self._file == LINE else self._file.name,
            self.scenario,
            self._late_s,
            points[self._none],
            {key: [points[setting] for setting in curve] for key, curve in self._curves.items()},
        )

    def _run_trials(self, jobs: int | None) -> Iterator[Trial]:
        if jobs == 1:
            yield from (run_trial(self.scenario, *trial, self._late_s) for trial in self.trials)
            return
        work = partial(_run_from_file, self._file, self._late_s)
        context = multiprocessing.get_context("spawn")
        with context.Pool(jobs, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
            yield from pool.imap_unordered(work, self.trials)


def _run_from_file(file: Path, late_s: float, trial: tuple[Setting, int]) -> Trial:
    return run_trial(_load_once(file), *trial, late_s)


def equipment_study(
    scenario: Path | str | None = None,
    seeds: int = SEEDS,
    late_s: float = LATE_S,
    jobs: int | None = 1,
    **sweeps: Sequence[float],
) -> Equipment:
    """Measures capacity and knock-on delay on a scenario file, or on the standard line.

    The sweeps are `share_percent`, `gnss_sigma_m`, `report_period_s` and `radio_delay_s`. If none
    is named, all four run. `jobs=None` takes every core.
    """
    return EquipmentStudy(scenario, seeds, late_s, **sweeps).run(jobs)
