"""The picture of robb gnss locate."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from robb.cli.plotting import drawing
from robb.onboard.positioning.survey import GOOD_BOUND_M, Located, Status
from robb.railway.fix import Fix
from robb.railway.track.geometry import distance_m, metres_per_degree
from robb.railway.track.network import Network

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Colours that stay apart with any colour vision, and a shape for each.
_STYLES = {
    Status.GOOD: ("#0072b2", "o"),
    Status.DEGRADED: ("#e69f00", "s"),
    Status.LOST: ("#b0184a", "x"),
}
MARGIN_M = 200.0


def draw(
    file: Path, title: str, network: Network, fixes: Sequence[Fix], located: Sequence[Located]
) -> None:
    with drawing(file) as figure:
        plan, chart = figure.subplots(2, height_ratios=(5, 2))
        plan.set_title(title)
        _plan(plan, network, fixes, located)
        _chart(chart, fixes, located)


def _plan(axes: Axes, network: Network, fixes: Sequence[Fix], located: Sequence[Located]) -> None:
    origin = fixes[0]
    east, north = metres_per_degree(origin.lat)

    def metres(places: Sequence[tuple[float, float]]) -> tuple[list[float], list[float]]:
        xs = [(lon - origin.lon) * east for lon, _ in places]
        return xs, [(lat - origin.lat) * north for _, lat in places]

    xs, ys = metres([(fix.lon, fix.lat) for fix in fixes])
    candidates = {track for result in located for track in result.tracks}
    for track in network.tracks.values():
        shade = "0.25" if track.id in candidates else "0.75"
        axes.plot(
            *metres(track.coordinates), color=shade, linewidth=0.7, scalex=False, scaley=False
        )
    for status, (colour, marker) in _STYLES.items():
        chosen = [(f.lon, f.lat) for f, r in zip(fixes, located, strict=True) if r.status is status]
        label = f"{status} ({len(chosen):,})"
        axes.scatter(
            *metres(chosen), s=9, color=colour, marker=marker, linewidths=0.5, label=label, zorder=3
        )
    axes.set_xlim(min(xs) - MARGIN_M, max(xs) + MARGIN_M)
    axes.set_ylim(min(ys) - MARGIN_M, max(ys) + MARGIN_M)
    axes.set(xlabel="metres east of the first fix", ylabel="metres north")
    axes.set_aspect("equal", adjustable="box")
    axes.legend(title="Fixes")


def _chart(axes: Axes, fixes: Sequence[Fix], located: Sequence[Located]) -> None:
    times = [result.time_s for result in located]
    apart = [
        math.nan if r.lon is None or r.lat is None else distance_m((f.lon, f.lat), (r.lon, r.lat))
        for f, r in zip(fixes, located, strict=True)
    ]
    lost = [result.status is Status.LOST for result in located]
    axes.fill_between(
        times,
        0,
        110,
        where=lost,
        color=_STYLES[Status.LOST][0],
        alpha=0.12,
        linewidth=0,
        label="lost",
    )
    axes.plot(
        times, [result.bound_m or math.nan for result in located], color="0.15", label="bound"
    )
    axes.plot(times, apart, color=_STYLES[Status.GOOD][0], linewidth=0.8, label="fix to position")
    axes.axhline(GOOD_BOUND_M, color="0.6", linewidth=0.6, linestyle=":")
    axes.set(xlabel="seconds", ylabel="metres", ylim=(0, 110))
    axes.legend(loc="upper left", ncols=3)
