"""Figures in one style. Matplotlib is an extra, so it is imported on demand."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from robb.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555", "#8c6d31")
"""They stay apart with any colour vision. Lines take them in this order."""

CHART_STYLE = {
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "0.45",
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.91",
    "legend.frameon": False,
}


def need_matplotlib() -> None:
    if find_spec("matplotlib") is None:
        raise InputError("plots need Matplotlib: install ROBB with its `plot` extra")


@contextmanager
def new_figure(width_in: float, height_in: float, style: dict[str, Any]) -> Iterator[Figure]:
    """Users' text is drawn as it is. Save the figure before leaving the block."""
    need_matplotlib()
    from matplotlib import rc_context
    from matplotlib.figure import Figure
    from matplotlib.rcsetup import cycler

    always: Any = {"text.parse_math": False, "axes.prop_cycle": cycler(color=COLOURS), **style}
    with rc_context(always):
        yield Figure((width_in, height_in), dpi=130, layout="constrained")
