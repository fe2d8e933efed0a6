"""The scenario file."""

from __future__ import annotations

from functools import cache
from pathlib import Path as FilePath
from typing import Annotated

from pydantic import Field, StringConstraints

from robb.errors import InputError
from robb.formats.document import (
    Document,
    Id,
    Model,
    NotNegative,
    Number,
    Settings,
)
from robb.formats.gnss.log import read_log
from robb.formats.networks.areas import AreasSpec, read_areas
from robb.formats.networks.line_or_network import (
    AnyRoute,
    LineOrNetwork,
    beside,
    read_line,
    route_tracks,
)
from robb.formats.networks.network_file import Speed
from robb.formats.networks.reader import route_over
from robb.formats.networks.trackside import LevelTable, as_levels
from robb.formats.scenarios.events import (
    CommandSpec,
    EventSpec,
    command_id,
    read_command,
    read_fault,
)
from robb.formats.text import place
from robb.formats.trains.stock import TrainLength
from robb.formats.trains.train_classes import AnyClassSpec, TrainClasses
from robb.railway.rules import Rules
from robb.railway.scenario import FieldSettings, Scenario
from robb.railway.track.elements import End
from robb.railway.track.levels import ALL
from robb.railway.track.network import Network
from robb.railway.track.path import Path
from robb.railway.track.routing import nearest_entry
from robb.railway.trains.curves import Curves, NationalValues
from robb.railway.trains.recording import Recording
from robb.railway.trains.stock import Stop, Train

MAX_TRAINS = 20_000
MAX_DURATION_S = 7 * 86_400


class _StopSpec(Model):
    track: Id | None = None
    at_m: NotNegative
    dwell_s: NotNegative


class _TrainSpec(Model):
    id: Id
    class_: Annotated[str, StringConstraints(strip_whitespace=True)] = Field(alias="class")
    length_m: TrainLength | None = None
    max_speed_kmh: Speed | None = None
    depart_s: NotNegative = 0
    equipped: bool = True
    odometry: bool = False
    levels: LevelTable | None = None
    antenna_m: Annotated[Number, Field(ge=0, le=1500)] = 0
    route: AnyRoute = None
    reverse: bool = False
    stops: list[_StopSpec] = []
    feed: str | None = None
    allow_no_checksum: bool = False


class _ScenarioSpec(LineOrNetwork):
    areas: AreasSpec = None
    classes: dict[Id, AnyClassSpec] = {}
    trains: Annotated[list[_TrainSpec], Field(min_length=1, max_length=MAX_TRAINS)]
    events: list[EventSpec] = []
    commands: list[CommandSpec] = []
    duration_s: Annotated[Number, Field(gt=0, le=MAX_DURATION_S)] = 86_400
    rules: Annotated[Rules, Settings] = Rules()
    national_values: Annotated[NationalValues, Settings] = NationalValues()
    field: Annotated[FieldSettings, Settings] = FieldSettings()


def load_scenario(file: FilePath | str) -> Scenario:
    """Reads a scenario and the files that it names. Raises `InputError` if any is wrong."""
    document = Document(FilePath(file))
    spec = document.validate(_ScenarioSpec)
    network, warnings = read_line(document, spec)
    if spec.areas:
        with document.at("areas"):
            network.areas = read_areas(spec.areas, network)
    reader = _TrainReader(document, spec, network)
    trains: dict[str, Train] = {}
    for number, train in enumerate(spec.trains):
        if train.id in trains:
            with document.at("trains", number, "id"):
                raise InputError(f"there is already a train {train.id}")
        trains[train.id] = reader.read(number, train)
    faults = []
    for number, event in enumerate(spec.events):
        with document.at("events", number):
            faults.append(read_fault(event, trains, network))
    commands = []
    for number, command in enumerate(spec.commands):
        with document.at("commands", number):
            commands += read_command(command, command_id(number), trains, network)
    named = spec.network, *(train.feed for train in spec.trains)
    return Scenario(
        network,
        tuple(trains.values()),
        spec.duration_s,
        tuple(faults),
        tuple(sorted(commands, key=lambda timed: timed.at_s)),
        spec.rules,
        spec.national_values,
        spec.field,
        (*warnings, *reader.warnings),
        (document.file, *(beside(document, name) for name in named if name), *reader.classes.files),
    )


class _TrainReader:
    def __init__(self, document: Document, spec: _ScenarioSpec, network: Network) -> None:
        self._document = document
        self._network = network
        self._national = spec.national_values
        self.classes = TrainClasses(document, spec.classes)
        self._paths: dict[tuple[tuple[str, ...], bool], Path] = {}
        self._find_route = cache(route_over)
        self.warnings: list[str] = []

    def read(self, number: int, spec: _TrainSpec) -> Train:
        at = self._document.at
        with at("trains", number, "class"):
            train_class = self.classes[spec.class_]
        with at("trains", number, "route"):
            path = self._path(spec)
        with at("trains", number):
            stock = train_class.stock(spec.length_m, spec.max_speed_kmh)
            if spec.antenna_m > stock.length_m:
                raise InputError(f"antenna_m is more than the train's {stock.length_m:g} m")
            Curves(stock.brakes, stock.length_m, self._national, path.gradients_permille)
        with at("trains", number, "stops"):
            if spec.stops and spec.feed:
                raise InputError("a recorded train makes its own stops")
            stops = tuple(sorted(_stop(stop, path) for stop in spec.stops))
        recording = None
        if spec.feed:
            with at("trains", number, "feed"):
                file = beside(self._document, spec.feed)
                fixes = read_log(
                    file, allow_no_checksum=spec.allow_no_checksum, warn=self.warnings.append
                )
                with place(file):
                    recording = Recording(fixes, path)
        return Train(
            spec.id,
            stock,
            path,
            spec.depart_s,
            spec.equipped,
            spec.odometry,
            stops,
            recording,
            spec.antenna_m,
            as_levels(sorted(spec.levels)) if spec.levels else ALL,
        )

    def _path(self, spec: _TrainSpec) -> Path:
        key = route_tracks(self._network, spec.route, spec.reverse, self._find_route)
        if key not in self._paths:
            self._paths[key] = Path(self._network, *key)
        path = self._paths[key]
        if not (path.entry or spec.feed):
            entry = nearest_entry(self._network, End(path.tracks[0], path.reverse))
            raise InputError(
                f"it must start at an entry signal on the edge of the network, "
                f"and track {path.tracks[0]} has none for this direction"
                + (f"; the nearest that leads there is on track {entry}" if entry else "")
            )
        return path


def _stop(spec: _StopSpec, path: Path) -> Stop:
    at_m: float | None = spec.at_m
    if spec.track:
        at_m = path.distance_of(spec.track, spec.at_m)
        if at_m is not None and spec.at_m > path.network.tracks[spec.track].length_m:
            raise InputError(f"{spec.at_m:g} m is past the end of track {spec.track}")
    if at_m is None:
        raise InputError(f"track {spec.track} is not on the route")
    if not 0 < at_m < path.length_m:
        raise InputError(f"{at_m:g} m is not inside the route, which is {path.length_m:g} m long")
    return Stop(at_m, spec.dwell_s)
