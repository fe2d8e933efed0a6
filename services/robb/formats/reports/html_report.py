"""A report as one HTML page, which loads nothing and runs nothing."""

from __future__ import annotations

import io
import re
import warnings
from html import escape
from importlib.metadata import version
from pathlib import Path

from robb.formats.files import writing
from robb.formats.reports.figures import CHART_STYLE, new_figure
from robb.formats.reports.report import Block, Bullets, Chart, Facts, Heading, Report, Table

_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<title>{title}</title>
<style>
{style}</style>
</head>
<body>
<header><div><p>ROBB</p><h1>{title}</h1></div></header>
<main>
{body}
</main>
<footer>Made by ROBB {version}, which is not a certified safety system.</footer>
</body>
</html>
"""


def write_html(file: Path, report: Report) -> None:
    page = to_html(report)
    with writing(file):
        file.write_text(page, encoding="utf-8", errors="replace")


def to_html(report: Report) -> str:
    return _PAGE.format(
        policy="default-src 'none'; style-src 'unsafe-inline'; img-src data:",
        title=escape(report.title),
        style=Path(__file__).with_name("report.css").read_text(encoding="utf-8"),
        body="\n".join(_block(block, number) for number, block in enumerate(report.blocks)),
        version=version("robb"),
    )


def _block(block: Block, number: int) -> str:
    match block:
        case str():
            return _tag("p", block)
        case Heading(text):
            return _tag("h2", text)
        case Bullets(items):
            return f"<ul>{''.join(_tag('li', item) for item in items)}</ul>"
        case Facts(values):
            facts = (f"<div>{_tag('dt', k)}{_tag('dd', v)}</div>" for k, v in values.items())
            return f"<dl>{''.join(facts)}</dl>"
        case Table():
            return _table(block)
        case Chart():
            return f"<figure>{_svg(block, number)}{_tag('figcaption', block.caption)}</figure>"


def _tag(name: str, text: str, attributes: str = "") -> str:
    return f"<{name}{attributes}>{escape(text)}</{name}>"


def _table(table: Table) -> str:
    kinds = [' class="number"' if column.spec else "" for column in table.columns]

    def row(name: str, texts: list[str]) -> str:
        cells = (_tag(name, text, kind) for text, kind in zip(texts, kinds, strict=True))
        return f"<tr>{''.join(cells)}</tr>\n"

    caption = _tag("caption", table.caption) if table.caption else ""
    head = row("th", [column.title for column in table.columns])
    body = "".join(row("td", texts) for texts in table.shown())
    parts = f"{caption}<thead>{head}</thead><tbody>{body}</tbody>"
    return f'<div class="table"><table>{parts}</table></div>'


def _svg(chart: Chart, number: int) -> str:
    # Text stays text, to be searched and read aloud. The salt keeps two charts' ids apart.
    style = {**CHART_STYLE, "svg.fonttype": "none", "svg.hashsalt": str(number)}
    out = io.StringIO()
    with new_figure(chart.width_in, chart.height_in, style) as figure, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The browser has its own fonts.
        chart.draw(figure)
        figure.savefig(
            out, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
        )
    svg = re.sub(r'<g id="[\w.]+_\d+"', "<g", out.getvalue().partition("<svg")[2])
    return f'<svg role="img" aria-label="{escape(chart.caption)}"{svg}'
