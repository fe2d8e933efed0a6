"""The trains, put together from the centres, the interlocking and a simulated field."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from robb.console.source import Json
from robb.errors import InputError
from robb.formats.scenarios.extra_train import extra_train
from robb.railway.rules import Rules
from robb.railway.scenario import Scenario
from robb.railway.track.network import Network
from robb.railway.track.path import Path
from robb.railway.trains.curves import Curves
from robb.railway.trains.stock import Stock
from robb.railway.units import KMH
from robb.v1.cab_pb2 import CabDisplay
from robb.v1.console_pb2 import CentreView, FieldView, ReportedTrain, TrueTrain
from robb.v1.field_pb2 import Working
from robb.v1.radio_pb2 import Limit

LIMITS = {number: name.removeprefix("LIMIT_").lower() for name, number in Limit.items()}
STANDING_MPS = 0.3
RECKON_S = 2.0
"""A position is moved on by its age, up to this, so that trains glide between reports."""


@dataclass(slots=True)
class Train:
    """Distances are along its own path."""

    id: str
    path: Path
    length_m: float = 0.0
    equipped: bool = True
    protection_m: float = 0.0
    area: str = ""
    report: ReportedTrain | None = None
    """From an active centre, in this frame."""
    truth: TrueTrain | None = None
    source: str = "none"
    """Of the position: `report`, `simulator`, `stale` or `none`."""
    front_m: float = 0.0
    bound_m: float = 0.0
    speed_mps: float = 0.0
    regime: str = "unknown"
    authority: ReportedTrain | CabDisplay | None = None

    @property
    def cab(self) -> CabDisplay | None:
        return self.truth.cab if self.truth and self.truth.HasField("cab") else None


class Fleet:
    def __init__(self, network: Network, rules: Rules, scenario: Scenario | None) -> None:
        """Only a scenario tells how the trains brake."""
        self._network, self._rules, self._scenario = network, rules, scenario
        self.trains: dict[str, Train] = {}
        self.path_numbers: dict[Path, int] = {}
        self._paths: dict[tuple[tuple[str, ...], bool], Path] = {}
        self._booked = {train.id: train for train in scenario.trains} if scenario else {}
        self._curves: dict[tuple[Stock, Path], Curves] = {}
        self._described: set[str] = set()
        self._missions: dict[str, tuple[Path, float]] = {}
        self._workings: Sequence[Working] = ()

    def _path(self, tracks: Sequence[str], reverse: bool) -> Path | None:
        """None if the sender has another network."""
        key = tuple(tracks), reverse
        if key not in self._paths:
            try:
                self._paths[key] = Path(self._network, *key)
            except InputError:
                return None
            self.path_numbers[self._paths[key]] = len(self.path_numbers)
        return self._paths[key]

    def _on(self, name: str, path: Path) -> Train:
        train = self.trains.get(name)
        if train is None or train.path is not path:
            train = self.trains[name] = Train(name, path)
        return train

    def learn_missions(self, centre: CentreView) -> None:
        """From every view, since a stream gives a mission only once."""
        for report in centre.trains:
            if report.HasField("mission"):
                mission = report.mission
                if path := self._path(mission.tracks, mission.reverse):
                    protection_m = self._rules.protection_m(mission.max_speed_mps)
                    self._missions[report.train] = path, protection_m

    def update(
        self, workings: Sequence[Working], centres: Iterable[CentreView], field: FieldView | None
    ) -> None:
        """`centres` are the active ones, and `field` is given only while it is heard."""
        if workings is not self._workings:
            self._describe(workings)
        for train in self.trains.values():
            train.report = train.truth = None
        for centre in centres:
            for report in centre.trains:
                self._hear(report, centre.area)
        if field:
            self._see(field)
        for name, train in list(self.trains.items()):
            if train.report or train.truth or name in self._described:
                self._place(train, field.age_s if field else 0.0)
            else:
                del self.trains[name]

    def _describe(self, workings: Sequence[Working]) -> None:
        before, self._workings = self._described, workings
        self._described = {working.train for working in workings}
        for working in workings:
            if working.train not in before and (
                path := self._path(working.tracks, working.reverse)
            ):
                train = self._on(working.train, path)
                train.length_m, train.equipped = working.length_m, not working.unequipped

    def _hear(self, report: ReportedTrain, area: str) -> None:
        if report.train not in self._missions:
            return
        path, protection_m = self._missions[report.train]
        train = self._on(report.train, path)
        # During a handover two centres may show it.
        if train.report is None or report.age_s < train.report.age_s:
            train.report, train.area, train.protection_m = report, area, protection_m

    def _see(self, field: FieldView) -> None:
        for extra in field.added:
            if self._scenario and extra.train not in self._booked:
                with suppress(InputError):
                    self._booked[extra.train] = extra_train(
                        self._scenario, extra.train, extra.like, extra.stock, extra.equipped
                    )
        for truth in field.trains:
            if train := self.trains.get(truth.train) or self._as_booked(truth):
                train.truth = truth

    def _as_booked(self, truth: TrueTrain) -> Train | None:
        """For a vehicle that the interlocking has not described."""
        booked = self._booked.get(truth.part_of or truth.train)
        if not (booked and (path := self._path(booked.path.tracks, booked.path.reverse))):
            return None
        train = self._on(truth.train, path)
        train.equipped = booked.equipped and not truth.part_of
        return train

    def _place(self, train: Train, truth_age_s: float) -> None:
        """The centre's belief while that is fresh; else the simulator's truth; else the past."""
        report, truth = train.report, train.truth
        if report and report.age_s <= self._rules.silence_s:
            train.source, train.bound_m, age_s = "report", report.bound_m, report.age_s
            seen: ReportedTrain | TrueTrain = report
        elif truth:
            train.source, train.bound_m, age_s = "simulator", 0.0, truth_age_s
            seen = truth
        else:
            train.source = "none" if train.source == "none" else "stale"
            train.regime, train.authority = "unknown" if train.equipped else "signals", None
            return
        train.speed_mps, train.length_m = seen.speed_mps, seen.length_m
        train.front_m = seen.front_m + seen.speed_mps * min(max(age_s, 0.0), RECKON_S)
        train.authority = report if seen is report and report.HasField("eoa_m") else None
        if truth:
            train.regime = truth.regime
            train.authority = (
                (train.authority or train.cab) if truth.regime == "authority" else None
            )
        else:
            train.regime = "authority" if train.authority else "unknown"

    def stock_of(self, train: Train) -> Stock | None:
        booked = self._booked.get(train.id)
        return booked.stock if booked else None

    def curves_of(self, train: Train) -> Curves | None:
        stock = self.stock_of(train)
        if stock is None or self._scenario is None:
            return None
        if (curves := self._curves.get((stock, train.path))) is None:
            national, gradients = self._scenario.national, train.path.gradients_permille
            with suppress(InputError):
                curves = Curves(stock.brakes, stock.length_m, national, gradients)
                self._curves[stock, train.path] = curves
        return curves

    def braking_m(self, train: Train) -> float | None:
        """What the permitted curve needs for a stop from the present speed."""
        curves, speed_mps = self.curves_of(train), train.speed_mps
        if curves is None:
            return None
        if speed_mps < STANDING_MPS:
            return 0.0
        # The gradients that count depend on the answer, so it is worked out from a guess.
        guess_m = curves.limits(train.front_m + speed_mps**2, 0, speed_mps).permitted_m
        return curves.limits(train.front_m + guess_m, 0, speed_mps).permitted_m

    def row(self, train: Train) -> Json:
        row: Json = {
            "id": train.id,
            "path": self.path_numbers[train.path],
            "source": train.source,
            "regime": train.regime,
            "equipped": train.equipped,
            "area": train.area,
            "length_m": round(train.length_m),
        }
        if train.source != "none":
            row["front_m"] = round(train.front_m, 1)
            row["bound_m"] = round(train.bound_m, 1)
            row["speed_kmh"] = round(train.speed_mps / KMH, 1)
        if (authority := train.authority) and math.isfinite(authority.eoa_m):
            row["eoa_m"] = round(authority.eoa_m, 1)
            row["limit"], row["limited_by"] = LIMITS.get(authority.limit, ""), authority.limited_by
            row["protection_m"] = round(train.protection_m, 1)
            row["braking_m"] = round(self.braking_m(train) or 0.0)
        return row
