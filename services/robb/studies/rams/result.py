"""A solved model, and how it is shown."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from robb.formats.reports.report import Block, Bullets, Chart, Column, Facts, Heading, Report, Table
from robb.studies.rams import charts
from robb.studies.rams.model_file import ChannelsModel, MarkovModel, Values
from robb.studies.rams.solution import ChannelsSolution, MarkovSolution, Moment

HOURS_A_YEAR = 8760
_FIGURES = {
    "availability": Column("Availability", ".12f", "availability"),
    "unavailability": Column("Unavailability", ".4e", "unavailability"),
    "mean_time_to_danger_h": Column("To danger (h)", ".6g", "mean_time_to_danger_h"),
    "dangers_per_hour": Column("Dangers an hour", ".4e", "dangers_per_hour"),
    "hazard_rate_per_hour": Column("Hazards an hour", ".4e", "hazard_rate_per_hour"),
    "sil": Column("SIL", "d", "sil"),
}
_PLOTTED = ("unavailability", "mean_time_to_danger_h", "hazard_rate_per_hour")


class SweepPoint(NamedTuple):
    value: float
    figures: Mapping[str, float]


class _Part(NamedTuple):
    """What a report says of one kind of model."""

    facts: dict[str, str]
    summary: list[Block]
    details: list[Block]
    data: dict[str, object]


@dataclass(frozen=True, slots=True)
class Dependability:
    model: MarkovModel | ChannelsModel
    values: Values
    changed: frozenset[str]
    solution: MarkovSolution | ChannelsSolution
    sweeps: Mapping[str, Sequence[SweepPoint]]
    over_time: Sequence[Moment]

    def report(self) -> Report:
        model, solution, notes = self.model, self.solution, self.solution.notes()
        if isinstance(solution, MarkovSolution):
            part = _markov(solution, self.over_time)
        else:
            part = _channels(solution)
        assumed = [n for n, p in model.parameters.items() if p.assumed and n not in self.changed]
        caution = [f"Assumed, and not measured: {', '.join(assumed)}."] if assumed else []
        summary: list[Block] = [model.about] if model.about else []
        summary.append(Facts(part.facts))
        summary += [Bullets(notes + caution)] if notes or caution else []
        summary += part.summary
        for name, points in self.sweeps.items():
            summary += _sweep(name, points)
        data = {
            "title": model.title,
            **solution.figures(),
            **part.data,
            "parameters": {name: float(value) for name, value in self.values.items()},
            "assumed": assumed,
            "sweeps": {
                name: [{"value": point.value, **point.figures} for point in points]
                for name, points in self.sweeps.items()
            },
            "notes": notes,
        }
        details = [Heading("The model"), *self._parameters(assumed), *part.details]
        return Report(model.title, summary, details, data, self._sheet())

    def _parameters(self, assumed: list[str]) -> list[Table]:
        columns = Column("Parameter"), Column("Value", ".12g"), Column(""), Column("Meaning")
        marks = dict.fromkeys(assumed, "assumed") | dict.fromkeys(self.changed, "set")
        rows = [
            (name, float(self.values[name]), marks.get(name), parameter.about)
            for name, parameter in self.model.parameters.items()
        ]
        return [Table(columns, rows)] if rows else []

    def _sheet(self) -> Table:
        """One figure a row, so that every kind of result fits one table."""
        solution = self.solution
        rows: list[Sequence[str | float | None]] = [
            (key, None, None, None, value) for key, value in solution.figures().items()
        ]
        if isinstance(solution, MarkovSolution):
            rows += [("steady_state", s, None, None, p) for s, p in solution.steady_state.items()]
            for moment in self.over_time:
                figures = list(moment._asdict().items())[1:]
                rows += [(key, None, "hours", moment.hours, value) for key, value in figures]
        for name, points in self.sweeps.items():
            rows += [(k, None, name, p.value, v) for p in points for k, v in p.figures.items()]
        return Table([Column(key) for key in ("figure", "state", "varied", "at", "value")], rows)


def _markov(solution: MarkovSolution, moments: Sequence[Moment]) -> _Part:
    model = solution.model
    facts = {
        "Availability": _near_one(solution.unavailability),
        "Unavailability": f"{solution.unavailability:.4e}",
        "Mean time to danger": _duration(solution.mean_time_to_danger_h),
        "Dangers an hour": f"{solution.dangers_per_hour:.4e}",
    }
    states = Table(
        (Column("State"), Column("Steady state", ".6e"), Column("")),
        [(s, p, "dangerous" * (s in model.dangerous)) for s, p in solution.steady_state.items()],
    )
    columns = Column("Hours", ",.12g"), _FIGURES["availability"], _FIGURES["unavailability"]
    over_time = Table(
        (*columns, Column("Danger so far", ".4e")),
        [(m.hours, _near_one(m.unavailability), *m[2:]) for m in moments],
        f"From a start in {model.initial}",
    )
    if len(model.states) <= charts.MOST_IN_GRAPH:
        caption = "The states with their long-run probabilities, and the rates per hour. "
        caption += "Dangerous states are orange; the initial one has a heavy border."
        graph = Chart(caption, partial(charts.draw_states, solution), 9, 5.6)
    else:
        caption = "The rates between the states, numbered from 0 in the order of the table."
        graph = Chart(caption, partial(charts.draw_rates, solution), 9, 7)
    draw_curve = partial(charts.draw_over_time, solution, moments[-1].hours)
    curve = Chart("The chance of danger over time.", draw_curve, 9, 3.8)
    meanings = [(name, about) for name, about in model.states.items() if about]
    details: list[Block] = [Table((Column("State"), Column("Meaning")), meanings)] * bool(meanings)
    rates = Column("From"), Column("To"), Column("Per hour", ".6g"), Column("Formula")
    details.append(Table(rates, solution.transitions))
    data: dict[str, object] = {
        "chance_of_danger": solution.chance_of_danger,
        "steady_state": solution.steady_state,
        "over_time": [moment._asdict() for moment in moments],
    }
    return _Part(facts, [graph, states, over_time, curve], details, data)


def _channels(solution: ChannelsSolution) -> _Part:
    per_hour = solution.hazard_rate_per_hour
    facts = {
        "Voting": solution.voting,
        "Hazards an hour": f"{per_hour:.4e}",
        "Band": f"SIL {solution.sil}" if solution.sil else "below SIL 1",
    }
    columns = Column("Channel", "d"), Column("Failures an hour", "g"), Column("Detection (h)", "g")
    channels = Table(columns, [(n, *channel) for n, channel in enumerate(solution.channels, 1)])
    bands = Chart("The hazard rate among the bands.", partial(charts.draw_sil, per_hour), 9, 1.7)
    method = (
        "For each group of channels that could carry the vote, the rate is Π(λt)·Σ(1/t). "
        "It covers random failures only: a SIL also asks for measures against systematic ones."
    )
    return _Part(facts, [bands, channels], [method], {"voting": solution.voting})


def _sweep(name: str, points: Sequence[SweepPoint]) -> list[Block]:
    keys, values = list(points[0].figures), [point.value for point in points]
    series = {_FIGURES[k].title: [p.figures[k] for p in points] for k in keys if k in _PLOTTED}
    rows = [
        (
            value,
            *(
                _near_one(of["unavailability"]) if key == "availability" else of[key]
                for key in keys
            ),
        )
        for value, of in points
    ]
    return [
        Table((Column(name, ".9g"), *(_FIGURES[key] for key in keys)), rows, f"Against {name}"),
        Chart(f"Against {name}.", partial(charts.draw_sweep, name, values, series), 9, 3.2),
    ]


def _near_one(unavailability: float) -> str:
    """The availability, with four digits after its nines."""
    if not unavailability:
        return "1"
    digits = max(3 - math.floor(math.log10(unavailability)), 7)
    if digits > 20:
        return f"1 - {unavailability:.3e}"
    return f"{1 - Decimal(unavailability):.{digits}f}"


def _duration(hours: float) -> str:
    if hours == math.inf:
        return "infinite"
    years = f" ({hours / HOURS_A_YEAR:,.4g} years)" if hours > HOURS_A_YEAR else ""
    return f"{hours:,.6g} h{years}"
