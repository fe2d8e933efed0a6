"""Reads a model, sets its parameters, and solves it for them and along each sweep."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from pathlib import Path

import numpy as np

from robb.errors import InputError
from robb.formats.document import suggestion
from robb.formats.text import place
from robb.studies.rams.charts import is_wide
from robb.studies.rams.expression import evaluate
from robb.studies.rams.model_file import MarkovModel, Values, read_model
from robb.studies.rams.result import Dependability, SweepPoint
from robb.studies.rams.solution import ChannelsSolution, MarkovSolution

MODELS = {file.stem: file for file in sorted(Path(__file__).with_name("models").glob("*.yaml"))}
HOURS = (1, 24, 720, 8760, 262_800)
"""An hour, a day, a month, a year and thirty years."""
LONGEST_H = 1e12
MAX_TIMES = 100
MAX_SWEEP_POINTS = 1000
RANGE_POINTS = 9


class RamsStudy:
    def __init__(
        self,
        model: Path | str,
        parameters: Mapping[str, float | str] | None = None,
        sweeps: Mapping[str, Iterable[float | str] | str] | None = None,
        hours: Iterable[float] | None = None,
    ) -> None:
        self.file = _find(model)
        self.model = read_model(self.file)
        self._hours = sorted({float(h) for h in hours or HOURS})
        if len(self._hours) > MAX_TIMES or not all(0 <= h <= LONGEST_H for h in self._hours):
            raise InputError(f"give at most {MAX_TIMES} times, each from 0 to {LONGEST_H:g} hours")
        self._changes: dict[str, Decimal] = {}
        for name, value in (parameters or {}).items():
            with place(f"setting {name}"):
                self._changes[self.model.known(name)] = evaluate(str(value), {})
        self.points: list[tuple[str, Decimal]] = []
        for name, items in (self.model.sweeps if sweeps is None else sweeps).items():
            in_file = self.model.document.at("sweeps", name)
            with in_file if sweeps is None else place(f"sweeping {name}"):
                for item in [items] if isinstance(items, str) else items:
                    self.points += [(self.model.known(name), v) for v in _range(str(item))]
                    if len(self.points) > MAX_SWEEP_POINTS:
                        raise InputError(f"sweeps have at most {MAX_SWEEP_POINTS:,} points in all")

    def run(self, advance: Callable[[], None] = lambda: None) -> Dependability:
        """`advance` is called after each point of a sweep."""
        values = self.model.values(self._changes)
        solution = self._solve(values)
        swept: dict[str, list[SweepPoint]] = {}
        for name, value in self.points:
            with place(f"with {name} at {value:g}"):
                figures = self._solve(self.model.values({**self._changes, name: value})).figures()
            swept.setdefault(name, []).append(SweepPoint(float(value), figures))
            advance()
        moments = [solution.at(h) for h in self._hours if isinstance(solution, MarkovSolution)]
        return Dependability(self.model, values, frozenset(self._changes), solution, swept, moments)

    def _solve(self, values: Values) -> MarkovSolution | ChannelsSolution:
        if isinstance(self.model, MarkovModel):
            return MarkovSolution(self.model, values)
        return ChannelsSolution(self.model, values)


def dependability(
    model: Path | str,
    parameters: Mapping[str, float | str] | None = None,
    sweeps: Mapping[str, Iterable[float | str] | str] | None = None,
    hours: Iterable[float] | None = None,
) -> Dependability:
    """Solves the model in a file, or a bundled one. `sweeps` replace those of the model."""
    return RamsStudy(model, parameters, sweeps, hours).run()


def _find(model: Path | str) -> Path:
    name = str(model)
    if name.replace("-", "").isalnum() and len(name) < 80 and not Path(name).is_file():
        if name not in MODELS:
            raise InputError(f"there is no file or model {name}" + suggestion(name, MODELS))
        return MODELS[name]
    return Path(model)


def _range(text: str) -> list[Decimal]:
    """One value, or FROM..TO[:COUNT]. Over two decades or more, the steps are equal ratios."""
    ends, _, count = text.partition(":")
    first, dots, last = ends.partition("..")
    if not dots:
        return [evaluate(text, {})]
    low, high = float(evaluate(first, {})), float(evaluate(last, {}))
    points = evaluate(count or str(RANGE_POINTS), {})
    if not 2 <= points <= MAX_SWEEP_POINTS or points != int(points):
        raise InputError(f"a range has from 2 to {MAX_SWEEP_POINTS:,} points")
    space = np.geomspace if is_wide([low, high]) else np.linspace
    return [Decimal(f"{value:.15g}") for value in space(low, high, int(points))]
