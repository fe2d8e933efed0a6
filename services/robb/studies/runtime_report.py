"""The shortest run of the train and path in two files, and how it is shown."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from robb.errors import InputError
from robb.formats.document import Document, suggestion
from robb.formats.reports.figures import COLOURS
from robb.formats.reports.report import Block, Bullets, Chart, Column, Facts, Heading, Report, Table
from robb.formats.scenarios.scenario import load_scenario
from robb.formats.text import place
from robb.formats.trains.railtoolkit import read_formation, read_running_path
from robb.formats.trains.stock import built_in_classes
from robb.railway.trains.running_path import RunningPath
from robb.railway.trains.stock import Stock, Stop
from robb.railway.units import GRAVITY_MPS2, KMH
from robb.studies.runtime import Run, shortest_run, speed_limits

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BEHIND_FRONT = {"front": 0.0, "middle": 0.5, "rear": 1.0}
_PASSING = (
    Column("Place", key="place"),
    Column("Front (m)", ",.0f", "front_m"),
    Column("Time (s)", ",.1f", "time_s"),
    Column("Speed (km/h)", ".1f", "speed_kmh"),
)


@dataclass(frozen=True, slots=True)
class RunningTime:
    train: str
    stock: Stock
    path: RunningPath
    stops: tuple[Stop, ...]
    run: Run
    files: tuple[Path, ...]
    """Those that it was read from."""

    @property
    def running_time_s(self) -> float:
        return self.run.running_time_s

    def report(self) -> Report:
        run, path, passing = self.run, self.path, self._passing()
        clock = timedelta(seconds=round(run.running_time_s))
        top_kmh = float(run.speeds_mps.max()) / KMH
        facts = {
            "Running time": f"{run.running_time_s:,.1f} s ({clock})",
            "Distance": f"{path.length_m / 1000:,.3f} km",
            "Mean speed": f"{path.length_m / run.running_time_s / KMH:.1f} km/h",
            "Top speed": f"{top_kmh:.1f} km/h",
        }
        speeds = Chart("Speed against distance, over the line's height.", self._draw_run, 9, 5.2)
        course = np.column_stack(
            (run.distances_m + path.origin_m, run.times_s, run.speeds_mps / KMH)
        )
        return Report(
            f"{self.train} on {path.name}",
            [Facts(facts), speeds, Table(_PASSING, passing)],
            self._details(),
            {
                "running_time_s": round(run.running_time_s, 3),
                "train": self.train,
                "path": path.name,
                "length_m": path.length_m,
                "top_speed_kmh": round(top_kmh, 3),
                "passing": [
                    {column.key: value for column, value in zip(_PASSING, row, strict=True)}
                    for row in passing
                ],
            },
            Table(_PASSING[1:], course.round(3).tolist()),
        )

    def _passing(self) -> list[tuple[str, float, float, float]]:
        path, run = self.path, self.run
        places = [("start", 0.0, False)]
        for point in path.points:
            front_m = point.at_m + _BEHIND_FRONT[point.measure] * self.stock.length_m
            name = point.name if point.measure == "front" else f"{point.name} ({point.measure})"
            if front_m <= path.length_m:
                places.append((name, front_m, False))
        for at_m in sorted({stop.at_m for stop in self.stops}):
            places += [("arrives", at_m, False), ("departs", at_m, True)]
        places.append(("end", path.length_m, False))
        return [
            (
                name,
                round(at_m + path.origin_m, 3),
                round(float(run.time_s(at_m, leaving=leaving)), 3),
                round(float(run.speed_mps(at_m)) / KMH, 3),
            )
            for name, at_m, leaving in sorted(places, key=lambda place: place[1:])
        ]

    def _details(self) -> list[Block]:
        stock, rate = self.stock, self.stock.booked_braking_mps2
        braking = f"at {rate:g} m/s² on any gradient" if rate else "with its full service brake"
        assumed = [
            f"It is {stock.length_m:g} m long, weighs {stock.mass_t:g} t loaded, and may run at "
            f"{stock.max_speed_mps / KMH:.0f} km/h.",
            f"Rotating parts add {stock.inertia - 1:.1%} to its mass, which is spread evenly "
            "along it.",
            f"It runs from rest to rest on full power, and brakes {braking}.",
            "A speed limit holds until its rear has left it. There is no recovery time.",
        ]
        forces = Chart("Tractive effort, and what resists it.", self._draw_forces, 9, 3.4)
        return [Heading("The train"), Bullets(assumed), forces]

    def _draw_run(self, figure: Figure) -> None:
        path, run = self.path, self.run
        speed, height = figure.subplots(2, sharex=True, height_ratios=(4, 1))
        limits = speed_limits(self.stock, path).between(0, path.length_m)

        def km(places_m: Iterable[float]) -> list[float]:
            return [(at_m + path.origin_m) / 1000 for at_m in places_m]

        for profile, label, style in (
            (path.speeds_mps, "line speed", {"color": "0.91", "fill": True}),
            (limits, "limit for this train", {"color": COLOURS[1], "baseline": None}),
        ):
            kmh = [value / KMH for value in profile.values]
            speed.stairs(kmh, km((*profile.starts, path.length_m)), label=label, **style)
        speed.plot(km(run.distances_m), run.speeds_mps / KMH, linewidth=1.8, label="train")
        speed.set(ylabel="km/h", xlim=km((0, path.length_m)), ylim=(0, None))
        speed.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3)

        edges_m = (*path.gradients_permille.starts, path.length_m)
        heights_m = np.cumsum([0, *np.diff(edges_m) * path.gradients_permille.values / 1000])
        height.fill_between(km(edges_m), heights_m, heights_m.min(), color="0.85")
        height.plot(km(edges_m), heights_m, color="0.35", linewidth=1)
        height.set(xlabel="km", ylabel="height (m)")

    def _draw_forces(self, figure: Figure) -> None:
        stock, axes = self.stock, figure.subplots()
        speeds = np.linspace(0, stock.max_speed_mps, 400)
        effort_kn = [stock.traction_mps2(speed) * stock.mass_t for speed in speeds]
        level_kn = np.array([stock.resistance_mps2(speed) * stock.mass_t for speed in speeds])
        axes.plot(speeds / KMH, effort_kn, label="tractive effort")
        axes.plot(speeds / KMH, level_kn, label="resistance on the level")
        if (steepest := max(self.path.gradients_permille.values)) > 0:
            climbing_kn = level_kn + stock.mass_t * GRAVITY_MPS2 * steepest / 1000
            axes.plot(speeds / KMH, climbing_kn, "--", label=f"on the steepest, {steepest:g} ‰")
        axes.set(xlabel="km/h", ylabel="kN", xlim=(0, speeds[-1] / KMH), ylim=(0, None))
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3)


def running_time(
    path: Path | str,
    train: Path | str,
    stops: Iterable[tuple[float, float]] = (),
    *,
    path_id: str | None = None,
    train_id: str | None = None,
) -> RunningTime:
    """The shortest run, from rest to rest. Each stop is a place in metres and a dwell in seconds.

    `path` is a railtoolkit running path, and `train` a railtoolkit file or a built-in class.
    Or `path` is a scenario, and `train` the id of a train in it.
    """
    path, name = Path(path), str(train)
    booked: tuple[Stop, ...] = ()
    if "format" in Document(path).data:
        scenario = load_scenario(path)
        trains = {train.id: train for train in scenario.trains}
        if name not in trains:
            raise InputError(f"{path}: there is no train {name}" + suggestion(name, trains))
        stock, route, booked = trains[name].stock, trains[name].path, trains[name].stops
        line = RunningPath(route.length_m, route.speeds_mps, route.gradients_permille, path.name)
        files = scenario.files
    else:
        line, files = read_running_path(path, path_id), (path, Path(train))
        name, stock = _stock(name, train_id)
    booked += tuple(Stop(at_m - line.origin_m, dwell_s) for at_m, dwell_s in stops)
    with place(path):
        for at_m, _ in booked:
            if not 0 < at_m < line.length_m:
                ends = f"{line.origin_m:g} and {line.origin_m + line.length_m:g} m"
                raise InputError(f"a stop at {at_m + line.origin_m:g} m is not between {ends}")
        return RunningTime(name, stock, line, booked, shortest_run(stock, line, booked), files)


def _stock(name: str, train_id: str | None) -> tuple[str, Stock]:
    classes = built_in_classes()
    if name in classes:
        return name, classes[name].stock()
    if name.replace("-", "").isalpha() and len(name) < 80 and not Path(name).exists():
        raise InputError(f"there is no file or class {name}" + suggestion(name, classes))
    name, formation = read_formation(name, train_id)
    return name, formation.stock()
