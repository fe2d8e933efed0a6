"""The curves of an equipment study, and how they are shown."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from statistics import fmean
from typing import TYPE_CHECKING, NamedTuple

from robb.formats.reports.report import Block, Bullets, Chart, Column, Facts, Heading, Report, Table
from robb.railway.scenario import Scenario
from robb.studies.equipment.trial import Setting, Trial

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Sweep(NamedTuple):
    title: str
    usual: tuple[float, ...]
    limits: tuple[float, float]


SWEEPS = {
    "share_percent": Sweep("Equipped (%)", (20, 40, 60, 80), (0, 100)),
    "gnss_sigma_m": Sweep("GNSS error (m)", (5, 10, 20), (0, 100)),
    "report_period_s": Sweep("Report period (s)", (2, 3), (0.2, 30)),
    "radio_delay_s": Sweep("Radio delay (s)", (0.5, 1, 2), (0, 30)),
}
_FIGURES = ("trains_per_hour", "knock_on_s", "on_authority_percent")
_COLUMNS = (
    Column("Trains/h", ".1f"),
    Column("Range", "s"),
    Column("Gain (%)", "+z.0f"),
    Column("Knock-on (s)", "z.0f"),
    Column("Range", "s"),
    Column("On MA (%)", ".0f"),
)
_MOST_VIOLATIONS_SHOWN = 10
_ENOUGH_TRAINS = 10


class Spread(NamedTuple):
    """Over the seeds."""

    mean: float
    lowest: float
    highest: float


class Point(NamedTuple):
    setting: Setting
    trials: Sequence[Trial]

    def spread(self, figure: str) -> Spread:
        """Of a field of `Trial`. One faulty run leaves the point with no figure."""
        values = [getattr(trial, figure) for trial in self.trials]
        if any(map(math.isnan, values)):
            return Spread(math.nan, math.nan, math.nan)
        return Spread(fmean(values), min(values), max(values))


@dataclass(frozen=True, slots=True)
class Equipment:
    name: str
    scenario: Scenario
    late_s: float
    unequipped: Point
    curves: Mapping[str, Sequence[Point]]
    """By sweep. `grouped` is `share_percent` with the equipped trains running together."""

    @property
    def trials(self) -> list[Trial]:
        points = [self.unequipped, *(point for curve in self.curves.values() for point in curve)]
        return [t for point in {p.setting: p for p in points}.values() for t in point.trials]

    @property
    def violations(self) -> list[Trial]:
        return [trial for trial in self.trials if trial.violation]

    def gain_percent(self, point: Point) -> float:
        """In capacity, over fixed block."""
        with_it, without = (p.spread("trains_per_hour").mean for p in (point, self.unequipped))
        return 100 * (with_it / without - 1)

    def report(self) -> Report:
        summary: list[Block] = [self._facts()]
        if len(self.scenario.trains) < _ENOUGH_TRAINS:
            summary.append(f"With under {_ENOUGH_TRAINS} trains, one train can decide a figure.")
        for key, curve in self.curves.items():
            sweep = "share_percent" if key == "grouped" else key
            caption = {
                "share_percent": "Equipped trains picked at random",
                "grouped": "Equipped trains running together",
            }.get(key, "Every train equipped")
            if key != "grouped":
                told = f"{SWEEPS[key].title}: the mean and the range over the seeds."
                summary.append(Chart(told, partial(self._draw, key), 9, 3.5))
            rows = [(getattr(point.setting, sweep), *self._cells(point)) for point in curve]
            summary.append(Table((Column(SWEEPS[sweep].title, ".4g"), *_COLUMNS), rows, caption))
        faults = [_describe(trial) for trial in self.violations]
        if faults:
            summary += [f"Violations: {len(faults)}.", Bullets(faults[:_MOST_VIOLATIONS_SHOWN])]
        data = {
            "trains": len(self.scenario.trains),
            "seeds": len(self.unequipped.trials),
            "late_s": self.late_s,
            "unequipped": self._data(self.unequipped),
            "curves": {key: list(map(self._data, curve)) for key, curve in self.curves.items()},
            "violations": len(faults),
            "violation_details": faults,
        }
        sheet = Table(
            [Column(key) for key in (*Setting._fields, *Trial._fields[1:])],
            [(*trial.setting, *trial[1:]) for trial in self.trials],
        )
        details: list[Block] = [Heading("Method"), Bullets(self._method())]
        return Report(f"What equipment gains on {self.name}", summary, details, data, sheet)

    def _facts(self) -> Facts:
        points = {"Fixed block": self.unequipped}
        if shares := self.curves.get("share_percent"):
            points["All equipped"] = shares[-1]
        return Facts(
            {
                name: f"{point.spread('trains_per_hour').mean:.1f} trains/h, "
                f"{point.spread('knock_on_s').mean:z.0f} s knock-on"
                for name, point in points.items()
            }
        )

    def _cells(self, point: Point) -> list[str | float | None]:
        capacity, knock_on, on_authority = map(point.spread, _FIGURES)
        if math.isnan(capacity.mean):
            return [None] * len(_COLUMNS)
        return [
            capacity.mean,
            f"{capacity.lowest:.1f} to {capacity.highest:.1f}",
            self.gain_percent(point),
            knock_on.mean,
            f"{knock_on.lowest:z.0f} to {knock_on.highest:z.0f}",
            None if math.isnan(on_authority.mean) else on_authority.mean,
        ]

    def _data(self, point: Point) -> dict[str, object]:
        figures = {figure: point.spread(figure)._asdict() for figure in _FIGURES}
        return {**point.setting._asdict(), **figures, "gain_percent": self.gain_percent(point)}

    def _method(self) -> list[str]:
        base = self.unequipped.setting
        return [
            f"The services' own cores ran the {len(self.scenario.trains)} trains in the simulator, "
            f"with {len(self.unequipped.trials)} seeds for each point. The scenario's events and "
            "commands were left out.",
            "Capacity: all trains queue at their entries from the start. It is the rate at which "
            "they leave, from the first to the last, with no buffer time.",
            f"Knock-on: each train enters late by a random time, {self.late_s:g} s on average. It "
            "is the mean time that a train then loses, against running alone.",
            "On MA: the share of their time that equipped trains held a movement authority.",
            f"Unless varied, the GNSS error is {base.gnss_sigma_m:g} m (one sigma), the report "
            f"period {base.report_period_s:g} s and the radio delay {base.radio_delay_s:g} s each "
            "way. The time-outs grow with the last two.",
        ]

    def _draw(self, key: str, figure: Figure) -> None:
        lines = {"every train equipped": self.curves[key]}
        if key == "share_percent":
            lines = {"picked at random": self.curves[key], "together": self.curves["grouped"]}
        labels = {"trains_per_hour": "trains an hour", "knock_on_s": "knock-on delay (s a train)"}
        for axes, (name, label) in zip(figure.subplots(1, 2), labels.items(), strict=True):
            for title, curve in lines.items():
                values = [getattr(point.setting, key) for point in curve]
                means, lowest, highest = zip(*(point.spread(name) for point in curve), strict=True)
                (line,) = axes.plot(values, means, marker="o", markersize=4, label=title)
                axes.fill_between(values, lowest, highest, color=line.get_color(), alpha=0.15, lw=0)
            fixed = self.unequipped.spread(name).mean
            axes.axhline(fixed, color="0.4", linestyle="--", linewidth=1, label="fixed block")
            axes.set(xlabel=SWEEPS[key].title, ylabel=label)
            axes.update_datalim([(values[0], 0)])
            axes.autoscale_view()
        figure.legend(*axes.get_legend_handles_labels(), loc="outside upper left", ncols=3)


def _describe(trial: Trial) -> str:
    setting = ", ".join(f"{key} {value:g}" for key, value in trial.setting._asdict().items())
    return f"{trial.violation} (seed {trial.seed}, {setting})"
