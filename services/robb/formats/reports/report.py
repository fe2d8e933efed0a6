"""What a study has to show, before it becomes a terminal table, JSON, CSV or a page.

All text is plain text. Each writer escapes it in its own way.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Cell = str | float | None


class Column(NamedTuple):
    title: str
    spec: str = ""
    """How its numbers are shown, as for `format`. A column with one is set to the right."""
    key: str = ""
    """Its name in CSV, with the unit in it. The title, if there is none."""

    def show(self, value: Cell) -> str:
        if value is None or isinstance(value, str):
            return value or ""
        return format(value, self.spec)


class Table(NamedTuple):
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    caption: str = ""

    def shown(self) -> list[list[str]]:
        return [
            [column.show(value) for column, value in zip(self.columns, row, strict=True)]
            for row in self.rows
        ]


class Chart(NamedTuple):
    caption: str
    draw: Callable[[Figure], None]
    """Called only if the chart is wanted, so that nothing else needs Matplotlib."""
    width_in: float = 9.0
    height_in: float = 4.5


class Heading(NamedTuple):
    text: str


class Bullets(NamedTuple):
    items: Sequence[str]


class Facts(NamedTuple):
    """The headline figures: each name with its value and unit."""

    values: Mapping[str, str]


Block = str | Heading | Bullets | Facts | Table | Chart
"""A `str` is a paragraph."""


@dataclass(frozen=True, slots=True)
class Report:
    title: str
    summary: Sequence[Block]
    """Opens the page. The terminal shows it too, less the charts."""
    details: Sequence[Block] = ()
    """On the page only."""
    data: Mapping[str, object] = field(default_factory=dict)
    """The JSON."""
    sheet: Table | None = None
    """The CSV. The first table, if there is none."""

    @property
    def blocks(self) -> list[Block]:
        return [*self.summary, *self.details]

    @property
    def charts(self) -> list[Chart]:
        return [block for block in self.blocks if isinstance(block, Chart)]

    def csv_table(self) -> Table:
        return self.sheet or next(block for block in self.blocks if isinstance(block, Table))
