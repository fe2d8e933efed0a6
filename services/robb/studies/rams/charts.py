"""The figures of a dependability report."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping, Sequence
from itertools import takewhile
from typing import TYPE_CHECKING

import numpy as np

from robb.formats.reports.figures import COLOURS
from robb.studies.rams.hazard import SIL_BELOW_PER_HOUR
from robb.studies.rams.markov import Floats
from robb.studies.rams.model_file import Transition
from robb.studies.rams.solution import MarkovSolution

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.text import Text

MOST_IN_GRAPH = 14
SAFE, DANGER = COLOURS[:2]
_BEND = 0.13


def is_wide(values: Sequence[float], ratio: float = 100) -> bool:
    """Whether they call for a logarithmic scale."""
    return min(values) > 0 and max(values) >= 0.9999 * ratio * min(values)


def draw_states(solution: MarkovSolution, figure: Figure) -> None:
    """On a circle, where no arrow runs through a state."""
    model, axes = solution.model, figure.subplots()
    axes.set(xlim=(-2.1, 2.1), ylim=(-1.3, 1.3), aspect="equal")
    axes.set_axis_off()
    places, boxes = {}, {}
    for number, name in enumerate(model.states):
        angle = math.pi - math.tau * number / len(model.states)
        places[name] = x, y = np.array((1.65 * math.cos(angle), 1.08 * math.sin(angle)))
        colour, fill = (DANGER, "#fbe6d8") if name in model.dangerous else (SAFE, "#e6f1f8")
        box = {"boxstyle": "round,pad=0.55", "ec": colour, "fc": fill}
        boxes[name] = axes.text(
            x,
            y,
            f"{textwrap.fill(name, 18)}\n{solution.steady_state[name]:.6g}",
            ha="center",
            va="center",
            bbox={**box, "linewidth": 2.4 if name == model.initial else 1},
        )
    for transition in solution.transitions:
        if transition.per_hour:
            _arrow(axes, transition, places, boxes, transition.target in model.dangerous)


def _arrow(
    axes: Axes,
    transition: Transition,
    places: Mapping[str, Floats],
    boxes: Mapping[str, Text],
    dangerous: bool,
) -> None:
    source, target, per_hour, _ = transition
    start, end, colour = places[source], places[target], DANGER if dangerous else "0.3"
    style = {
        "arrowstyle": "-|>",
        "mutation_scale": 14,
        "color": colour,
        "connectionstyle": f"arc3,rad={_BEND}",
        "patchA": boxes[source].get_bbox_patch(),
        "patchB": boxes[target].get_bbox_patch(),
    }
    axes.annotate("", (end[0], end[1]), (start[0], start[1]), arrowprops=style)
    # The label sits on the curve, short of its middle, where two diagonals would cross.
    share, (dx, dy) = 0.42, end - start
    control = (start + end) / 2 + _BEND * np.array((dy, -dx))
    x, y = (1 - share) ** 2 * start + 2 * share * (1 - share) * control + share**2 * end
    ground = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none"}
    label = f"{per_hour:.4g}"
    axes.text(x, y, label, ha="center", va="center", size=8.5, color=colour, bbox=ground, zorder=4)


def draw_rates(solution: MarkovSolution, figure: Figure) -> None:
    """For a model with too many states for a graph."""
    number = {name: index for index, name in enumerate(solution.model.states)}
    decades = np.full((len(number),) * 2, np.nan)
    for source, target, per_hour, _ in solution.transitions:
        decades[number[source], number[target]] = math.log10(per_hour) if per_hour else np.nan
    axes = figure.subplots()
    figure.colorbar(axes.imshow(decades, interpolation="none"), label="log₁₀ of the rate per hour")
    axes.set(xlabel="to state number", ylabel="from state number")


def draw_over_time(solution: MarkovSolution, longest_h: float, figure: Figure) -> None:
    fastest = max(transition.per_hour for transition in solution.transitions)
    longest_h = max(longest_h, 1.0)
    first_h = min(0.1 / (fastest or 1), longest_h / 1000)
    moments = sorted(
        moment
        for third in range(3)
        for moment in takewhile(
            lambda moment: moment.hours <= 1.3 * longest_h,
            solution.doubling(first_h * 2 ** (third / 3)),
        )
    )
    hours, _, down, so_far = zip(*moments, strict=True)
    axes = figure.subplots()
    axes.plot(hours, down, label="in a dangerous state (1 \N{MINUS SIGN} availability)")
    axes.plot(hours, so_far, "--", label="has been in one")
    axes.set(xlabel="hours from the start", ylabel="probability")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
    _logarithmic(axes, "x")
    if max(so_far) > 0:
        _logarithmic(axes, "y")


def draw_sweep(
    name: str, values: Sequence[float], series: Mapping[str, Sequence[float]], figure: Figure
) -> None:
    order = np.argsort(values)
    for axes, (title, results) in zip(
        figure.subplots(1, len(series), squeeze=False)[0], series.items(), strict=True
    ):
        axes.plot(np.take(values, order), np.take(results, order), marker="o", markersize=3.5)
        axes.set(xlabel=name, ylabel=title)
        if is_wide(values):
            _logarithmic(axes, "x")
        if is_wide(results, 20) and math.isfinite(min(results)):
            _logarithmic(axes, "y")


def draw_sil(per_hour: float, figure: Figure) -> None:
    axes = figure.subplots()
    shown = max(per_hour, 1e-30)
    low, high = min(shown / 3, 1e-10), max(shown * 3, 1e-4)
    for level, below in SIL_BELOW_PER_HOUR.items():
        axes.axvspan(below / 10, below, color=SAFE, alpha=0.09 * level, linewidth=0)
        axes.text(below / 10**0.5, 0.8, f"SIL {level}", ha="center")
    axes.plot([shown], [0.35], "D", color=DANGER, markersize=9)
    _logarithmic(axes, "x")
    axes.set(xlim=(low, high), ylim=(0, 1), yticks=[], xlabel="hazards per hour")
    axes.spines["left"].set_visible(False)


def _logarithmic(axes: Axes, which: str) -> None:
    """Matplotlib's own labels for it need the maths parser, which is off."""
    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("")
