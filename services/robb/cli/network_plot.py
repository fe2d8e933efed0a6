"""Draws a network: a map where it has coordinates, and a track diagram where it has none."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from robb.cli.plotting import drawing
from robb.errors import InputError
from robb.formats.document import suggestion
from robb.formats.networks.reader import Opened
from robb.railway.layout import schematic
from robb.railway.layout.schematic import Point
from robb.railway.track import geometry
from robb.railway.track.elements import End
from robb.railway.units import KMH

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.transforms import Bbox

MOST_DETAILED_TRACKS = 250
_SPEED_BANDS = (
    (40, "#b9a06b"),
    (80, "#4c9f70"),
    (120, "#2a8fbd"),
    (160, "#3b4ba8"),
    (600, "#a02c8f"),
)
_INK, _SIGNAL, _GENERATED = "#30343a", "#d1342f", "#e08a00"


def plot(opened: Opened, title: str, file: Path, around: str | None, radius_m: float) -> None:
    """`around` is a track; the view then reaches `radius_m` from its middle."""
    if around is not None and around not in opened.network.tracks:
        nearest = suggestion(around, opened.network.tracks)
        raise InputError(f"--around: there is no track {around}{nearest}")
    picture = _Picture(opened, around, radius_m)
    with drawing(file, 14, picture.height_in) as figure:
        axes = figure.add_subplot()
        picture.draw(axes)
        axes.set_title(title, loc="left", fontsize=11)
        axes.set_title(opened.provenance.credit, loc="right", fontsize=7)
        figure.legend(loc="outside lower center", ncols=10, frameon=False, fontsize=8)
        figure.draw_without_rendering()
        picture.label(axes)


class _Label(NamedTuple):
    text: str
    at: Point
    offset_pt: Point
    colour: str


class _Picture:
    def __init__(self, opened: Opened, around: str | None, radius_m: float) -> None:
        self._network = network = opened.network
        self._provenance = opened.provenance
        lines: dict[str, Sequence[Point]] = {t.id: t.coordinates for t in network.tracks.values()}
        self._is_map = not any(map(geometry.is_schematic, lines.values()))
        self._lines = lines if self._is_map else dict(schematic.lay_out(network.topology))
        xs, ys = zip(*(point for line in self._lines.values() for point in line), strict=True)
        self._scale = (
            geometry.metres_per_degree((min(ys) + max(ys)) / 2) if self._is_map else (1, 0)
        )
        self._view: tuple[float, float, float, float] = min(xs), max(xs), min(ys), max(ys)
        self._labels: list[_Label] = []
        if around:
            self._close_in(around, radius_m)
        left, right, low, high = self._view
        shape = (high - low) * self._scale[1] / ((right - left) * self._scale[0] or 1)
        self.height_in = min(2.5 + (12 * shape if self._is_map else 0.8 * (high - low + 1)), 11)

    def _close_in(self, around: str, radius_m: float) -> None:
        (x, y), _ = self._at(around, self._network.tracks[around].length_m / 2)
        dx, dy = (radius_m / scale if scale else math.inf for scale in self._scale)
        self._view = x - dx, x + dx, y - dy, y + dy
        ys = [y, *(p[1] for line in self._lines.values() for p in line if self._in_view(p))]
        margin = dy / 10 if self._is_map else 0
        self._view = x - dx, x + dx, min(ys) - margin, max(ys) + margin

    def _in_view(self, point: Point) -> bool:
        left, right, low, high = self._view
        return left <= point[0] <= right and low <= point[1] <= high

    def _may_show(self, line: Sequence[Point]) -> bool:
        """A long straight can cross the view with none of its points inside."""
        left, right, low, high = self._view
        xs, ys = zip(*line, strict=True)
        return all((min(xs) <= right, left <= max(xs), min(ys) <= high, low <= max(ys)))

    def _at(self, track: str, at_m: float) -> tuple[Point, float]:
        """A place in the picture, and the track's forward direction there in degrees."""
        line, (east, north) = self._lines[track], self._scale
        steps = [((b[0] - a[0]) * east, (b[1] - a[1]) * north) for a, b in pairwise(line)]
        lengths = [math.hypot(*step) for step in steps]
        left = sum(lengths) * at_m / self._network.tracks[track].length_m
        i = 0
        while i < len(lengths) - 1 and left > lengths[i]:
            left, i = left - lengths[i], i + 1
        (x, y), (to_x, to_y), share = line[i], line[i + 1], left / (lengths[i] or 1)
        angle = math.degrees(math.atan2(steps[i][1], steps[i][0]))
        return (x + (to_x - x) * share, y + (to_y - y) * share), angle

    def _part(self, track: str, from_m: float, to_m: float) -> Sequence[Point]:
        length_m = self._network.tracks[track].length_m
        if from_m == 0 and to_m == length_m:
            return self._lines[track]
        return [self._at(track, from_m + (to_m - from_m) * i / 100)[0] for i in range(101)]

    def draw(self, axes: Axes) -> None:
        tracks = [track for track, line in self._lines.items() if self._may_show(line)]
        detailed = len(tracks) <= MOST_DETAILED_TRACKS
        self._draw_tracks(axes, 2.0 if detailed else 1.1)
        self._draw_signals(axes, detailed)
        if detailed:
            self._draw_details(axes, tracks)
        left, right, low, high = self._view
        pad_x, pad_y = (
            (right - left) * 0.03 + 1e-4,
            (high - low) * 0.03 + 1e-4 if self._is_map else 0.8,
        )
        axes.set(xlim=(left - pad_x, right + pad_x), ylim=(low - pad_y, high + pad_y))
        axes.ticklabel_format(useOffset=False)
        if self._is_map:
            axes.set(xlabel="longitude", ylabel="latitude", aspect=self._scale[1] / self._scale[0])
            axes.grid(color="#eceef0", zorder=0)
        else:
            axes.set(xlabel="m (a diagram: the file has no coordinates)", yticks=[])
        axes.spines[["top", "right"] if self._is_map else ["top", "right", "left"]].set_visible(
            False
        )

    def _draw_tracks(self, axes: Axes, width: float) -> None:
        from matplotlib.collections import LineCollection

        bands: dict[int, list[Sequence[Point]]] = {most: [] for most, _ in _SPEED_BANDS}
        for track in self._network.tracks.values():
            speeds = track.speeds_mps
            edges = pairwise([*speeds.starts, track.length_m])
            for (from_m, to_m), mps in zip(edges, speeds.values, strict=True):
                band = next(most for most in bands if mps / KMH < most + 0.01)
                bands[band].append(self._part(track.id, from_m, to_m))
        for most, colour in _SPEED_BANDS:
            if bands[most]:
                label = f"up to {most} km/h" if most <= 160 else "over 160 km/h"
                axes.add_collection(
                    LineCollection(
                        bands[most], colors=colour, linewidths=width, label=label, zorder=3
                    )
                )

    def _draw_signals(self, axes: Axes, detailed: bool) -> None:
        from matplotlib.markers import MarkerStyle
        from matplotlib.path import Path as Shape
        from matplotlib.transforms import Affine2D

        # An arrow beside the track, on the driver's right.
        arrow = Shape([(-1, -0.15), (0, -0.42), (-1, -0.69), (-1, -0.15)], closed=True)
        placed = ((s, *self._at(s.track, s.at_m)) for s in self._network.signals.values())
        shown = [
            (s, at, angle + 180 * (not s.forward)) for s, at, angle in placed if self._in_view(at)
        ]
        for generated, colour in (True, _GENERATED), (False, _SIGNAL):
            group = [
                e for e in shown if (e[0].id in self._provenance.generated_signals) == generated
            ]
            if not group:
                continue
            label = "generated signal" if generated else "signal"
            if not detailed:
                xs, ys = zip(*(at for _, at, _ in group), strict=True)
                axes.scatter(xs, ys, s=14, color=colour, linewidths=0, label=label, zorder=2)
                continue
            axes.plot([], [], ">", color=colour, label=label)
            for signal, at, angle in group:
                marker = MarkerStyle(arrow, transform=Affine2D().rotate_deg(angle))
                axes.plot(*at, marker=marker, markersize=20, color=colour, mew=0, zorder=4)
                turn = math.radians(angle)
                offset_pt = 14 * math.sin(turn), -14 * math.cos(turn)
                self._labels.append(_Label(signal.id, at, offset_pt, colour))

    def _draw_details(self, axes: Axes, tracks: list[str]) -> None:
        network, chosen = self._network, set(tracks)
        for track in tracks:
            for at_m in self._borders_m(track):
                at, angle = self._at(track, at_m)
                axes.plot(*at, marker=(2, 0, angle), markersize=6, color=_INK, mew=0.8, zorder=4)
            middle, _ = self._at(track, network.tracks[track].length_m / 2)
            self._labels.append(_Label(track, middle, (0, 7), _INK))
        axes.plot([], [], "|", color=_INK, label="section border")
        if toes := [toe for toe in network.topology.points if toe.track in chosen]:
            xs, ys = zip(*(self._lines[toe.track][-toe.far] for toe in toes), strict=True)
            axes.scatter(xs, ys, s=12, color=_INK, label="points", zorder=5)

    def _borders_m(self, track: str) -> Iterator[float]:
        topology, spans = self._network.topology, self._network.spans
        yield from (span.from_m for span, _ in spans[track][1:])
        for end in End(track, far=False), End(track, far=True):
            beyond = (spans[other.track][-other.far][1] for other in topology.joined(end))
            if any(section != spans[track][-end.far][1] for section in beyond):
                yield topology.offset_m(end)

    def label(self, axes: Axes) -> None:
        """Tracks first, then real signals. A label that would cover another is left out."""
        taken: list[Bbox] = []
        order = _INK, _SIGNAL, _GENERATED
        for text, at, offset_pt, colour in sorted(
            self._labels, key=lambda e: order.index(e.colour)
        ):
            if not self._in_view(at):
                continue
            note = axes.annotate(text, at, offset_pt, textcoords="offset points", color=colour)
            note.set(ha="center", va="center", size=6.5, zorder=6, in_layout=False)
            note.set_bbox({"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5})
            box = note.get_window_extent().padded(3)
            if any(box.overlaps(other) for other in taken):
                note.remove()
            else:
                taken.append(box)
