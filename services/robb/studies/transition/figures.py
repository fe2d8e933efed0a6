"""The plan of a border's balise groups, and its sequence diagram."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from robb.formats.reports.figures import COLOURS
from robb.railway.etcs.checking import Layout
from robb.railway.track.trackside import Group
from robb.studies.transition.sequence import BALISES, PARTIES, Message

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_INK = "#30343a"
_STYLES = {
    "fixed": {"color": COLOURS[0]},
    "switchable": {"color": COLOURS[1]},
    "virtual": {"color": COLOURS[0], "markerfacecolor": "white"},
}


def draw_plan(figure: Figure, layout: Layout) -> None:
    """Places are evenly spaced, since those that matter lie metres or kilometres apart."""
    approach, axes = layout.approach, figure.add_subplot()
    border_m = approach.border_m
    first_m = min((at_m for at_m, _ in layout.everything()), default=border_m)
    signals = [(m, s) for m, s in approach.path.signals if first_m <= m <= border_m + 1]
    turn_offs = approach.turn_offs(first_m)
    marks = (*layout.everything(), *signals, *turn_offs, (border_m, None))
    places = sorted({round(at_m) for at_m, _ in marks})
    x_of = {at_m: float(x) for x, at_m in enumerate(places)}
    left, right, border_x = -0.6, len(places) + 0.2, x_of[round(border_m)]

    axes.axvspan(border_x, right, color="0.94", linewidth=0)
    axes.plot([left, right], [0, 0], color=_INK, linewidth=2.2)
    axes.plot(right, 0, marker=">", color=_INK, clip_on=False)
    for x, zone, side in (
        (-0.06, approach.border.before, "right"),
        (0.06, approach.border.after, "left"),
    ):
        axes.text(border_x + x, 1.25, f"Level {zone.name}", ha=side, fontweight="bold", color=_INK)
    for at_m, signal in signals:
        x = x_of[round(at_m)]
        axes.plot([x, x, x + 0.1], [0, -0.3, -0.3], color="0.4", linewidth=1)
        axes.plot(x + 0.12, -0.3, "o", color="0.4", markersize=6)
        axes.text(x + 0.18, -0.3, signal.id, va="center", fontsize=8, color="0.3")
    lanes = {turn_off: -0.8 * (len(turn_offs) - i) for i, turn_off in enumerate(turn_offs)}
    for turn_off, y in lanes.items():
        x = x_of[round(turn_off.at_m)]
        axes.plot([x, x + 0.55, right], [0, y, y], color="0.55", linewidth=1.6)
        axes.text(
            right, y - 0.08, turn_off.end.track, ha="right", va="top", fontsize=8, color="0.3"
        )
    spots: dict[tuple[float, float], list[Group]] = {}
    for at_m, group in layout.groups:
        spots.setdefault((x_of[round(at_m)], 0.0), []).append(group)
    for turn_off, past_m, group in layout.aside:
        spot = x_of[round(turn_off.at_m + past_m)], lanes.get(turn_off, -0.8)
        spots.setdefault(spot, []).append(group)
    _draw_groups(axes, spots)

    axes.set_xticks(list(x_of.values()), [f"{round(border_m) - at_m:,}" for at_m in places])
    axes.set_xlabel("Metres before the border (not to scale)")
    axes.set(xlim=(left, right), ylim=(min(lanes.values(), default=-0.2) - 0.45, 1.55), yticks=[])
    axes.spines[["left", "top", "right"]].set_visible(False)
    axes.grid(False)


def _draw_groups(axes: Axes, spots: dict[tuple[float, float], list[Group]]) -> None:
    for (x, y), groups in spots.items():
        kind = groups[0].kind
        axes.plot([x], [y], "^", markersize=11, label=kind, **_STYLES[kind])  # type: ignore[arg-type]
        names = [" + ".join((group.id, *group.roles[1:])) for group in groups]
        axes.text(x, y + 0.17, "\n".join(names), ha="center", va="bottom", fontsize=8.5)
    lines, kinds = axes.get_legend_handles_labels()
    if legend := dict(zip(kinds, lines, strict=True)):
        axes.legend(legend.values(), legend.keys(), loc="upper left", ncols=3, frameon=False)


def sequence_height_in(messages: Sequence[Message]) -> float:
    return 0.7 + 0.3 * len(messages)


def draw_sequence(figure: Figure, messages: Sequence[Message]) -> None:
    axes = figure.add_subplot()
    x_of = dict(zip(PARTIES, (0.0, 1.0, 2.2, 3.6), strict=True))
    for party, x in x_of.items():
        axes.plot([x, x], [0.1, len(messages) + 0.5], color="0.8", linewidth=1)
        axes.text(x, 0, party, ha="center", va="bottom", fontweight="bold", color=_INK)
    for y, (sender, receiver, text) in enumerate(messages, 1):
        start, end = x_of[sender], x_of[receiver]
        colour = COLOURS[0] if sender == BALISES else COLOURS[2] if max(start, end) > 3 else _INK
        arrow = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", (end, y), (start, y), arrowprops=arrow)
        backing = {"facecolor": "white", "linewidth": 0, "pad": 0.5}
        axes.text(min(start, end) + 0.06, y - 0.17, text, va="bottom", fontsize=8.5, bbox=backing)
    axes.set(xlim=(-0.35, 3.85), ylim=(len(messages) + 0.6, -0.7))
    axes.set_axis_off()
