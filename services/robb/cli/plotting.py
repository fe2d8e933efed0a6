"""What the commands that draw into a file share."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from robb.errors import InputError
from robb.formats.files import writing
from robb.formats.reports.figures import CHART_STYLE, need_matplotlib, new_figure
from robb.formats.reports.report import Chart

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUFFIXES = (".png", ".svg", ".pdf")


def check_plot(file: Path) -> None:
    if file.suffix.lower() not in SUFFIXES:
        raise InputError(f"{file}: a plot's name ends in {', '.join(SUFFIXES)}")
    need_matplotlib()


@contextmanager
def drawing(
    file: Path, width_in: float = 12, height_in: float = 8, style: dict[str, Any] | None = None
) -> Iterator[Figure]:
    """Gives a figure, and saves it afterwards."""
    check_plot(file)
    with new_figure(width_in, height_in, style or {"font.size": 9}) as figure:
        yield figure
        with writing(file):
            figure.savefig(file)


def save_chart(file: Path, chart: Chart) -> None:
    with drawing(file, chart.width_in, chart.height_in, CHART_STYLE) as figure:
        chart.draw(figure)
