"""The study file, and the reference studies that come with ROBB."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cache
from pathlib import Path as FilePath
from typing import Annotated

from pydantic import Field, PlainValidator, TypeAdapter

from robb.errors import InputError
from robb.formats.clock import DAY_S
from robb.formats.document import Document, Id, Model, Number, Settings
from robb.formats.names import Names, folded
from robb.formats.networks.line_or_network import (
    AnyRoute,
    LineOrNetwork,
    beside,
    read_line,
    route_tracks,
)
from robb.formats.networks.network_file import Speed
from robb.formats.trains.stock import TrainLength
from robb.formats.trains.train_classes import AnyClassSpec, TrainClasses
from robb.railway.rules import Rules
from robb.railway.scenario import FieldSettings
from robb.railway.track.path import Path
from robb.railway.trains.curves import NationalValues
from robb.studies.capacity.corridor import Corridor
from robb.studies.capacity.files.bookings import DEFAULT_DWELL_S, book, find_station, turned
from robb.studies.capacity.files.fallback import use_timetable
from robb.studies.capacity.files.journeys import Journeys
from robb.studies.capacity.files.layout_file import Layout, Stations
from robb.studies.capacity.files.timetable_file import Rows, RowSpec, Timetable, timetable_in
from robb.studies.capacity.study import (
    Booking,
    Call,
    Delays,
    LineType,
    Optimiser,
    Service,
    Signalling,
    Study,
)

REFERENCE_STUDIES = ("main-line", "high-speed", "regional")
MAX_SERVICES = 60

_Dwell = Annotated[Number, Field(ge=0, le=7200)]
_NAMES: TypeAdapter[list[str]] = TypeAdapter(list[Id])
_DWELLS: TypeAdapter[dict[str, float]] = TypeAdapter(dict[Id, _Dwell])
_ROWS: TypeAdapter[list[RowSpec]] = TypeAdapter(Rows)


def _stops(value: object) -> str | list[str] | dict[str, float]:
    if isinstance(value, str):
        if folded(value) != "all":
            raise ValueError("should be all, a list of stations, or stations with their dwells")
        return "all"
    return (_DWELLS if isinstance(value, dict) else _NAMES).validate_python(value)


def _timetable(value: object) -> str | list[RowSpec] | None:
    return value if value is None or isinstance(value, str) else _ROWS.validate_python(value)


class _ServiceSpec(Model):
    id: Id | None = None
    class_: Id = Field(alias="class")
    trains: Annotated[Number, Field(ge=0, le=100_000)] = 0
    length_m: TrainLength | None = None
    max_speed_kmh: Speed | None = None
    from_: Id | None = Field(None, alias="from")
    to: Id | None = None
    stops: Annotated[str | list[str] | dict[str, float], PlainValidator(_stops)] = []
    dwell_s: _Dwell = DEFAULT_DWELL_S
    braking_mps2: Annotated[Number, Field(ge=0.05, le=3)] | None = None


class _StudySpec(LineOrNetwork):
    title: Annotated[str, Field(max_length=200)] | None = None
    route: AnyRoute = None
    reverse: bool = False
    single_track: bool = False
    stations: Stations = []
    only_listed_stations: bool = False
    classes: dict[Id, AnyClassSpec] = {}
    traffic: Annotated[list[_ServiceSpec], Field(max_length=MAX_SERVICES)] = []
    timetable: Annotated[str | list[RowSpec] | None, PlainValidator(_timetable)] = None
    period_h: Annotated[Number, Field(ge=0.05, le=192)] | None = None
    line_type: LineType = LineType.MIXED
    occupancy_limit: Annotated[Number, Field(ge=0.05, le=1)] | None = None
    signalling: Annotated[Signalling, Settings] = Signalling()
    optimiser: Annotated[Optimiser, Settings] = Optimiser()
    delays: Annotated[Delays, Settings] = Delays()
    rules: Annotated[Rules, Settings] = Rules()
    national_values: Annotated[NationalValues, Settings] = NationalValues()
    field: Annotated[FieldSettings, Settings] = FieldSettings()


def load_study(
    study: FilePath | str, timetable: FilePath | str | None = None, period_h: float | None = None
) -> Study:
    """Reads a file, or a reference study by its name. Raises `InputError` if anything is wrong.

    `timetable` and `period_h` replace the study's own.
    """
    if period_h is not None and not 0.05 <= period_h <= 192:
        raise InputError(f"a period is from 0.05 to 192 hours, not {period_h:g}")
    document = Document(_file(study))
    spec = document.validate(_StudySpec)
    network, warnings = read_line(document, spec)
    with document.at("route"):
        path = Path(network, *route_tracks(network, spec.route, spec.reverse))
    block_m = spec.line.block_m if spec.line else None
    layout = Layout(document, path, spec.stations, block_m, spec.only_listed_stations)
    forward, reverse = layout.forward(), None
    if spec.single_track:
        with document.at("single_track"):
            reverse = layout.reverse(is_line=spec.line is not None)

    traffic = _Traffic(document, spec, forward)
    if not timetable and isinstance(spec.timetable, str):
        timetable = beside(document, spec.timetable)
    if timetable:
        services, bookings, left_out = use_timetable(FilePath(timetable), traffic.as_booked)
    elif isinstance(spec.timetable, list):
        services, bookings, left_out = traffic.as_booked(timetable_in(document, spec.timetable))
    else:
        services, bookings, left_out = traffic.as_mix(), [], []
    period_h = period_h or spec.period_h

    named = beside(document, spec.network) if spec.network else None, timetable
    return Study(
        spec.title or document.file.stem,
        forward,
        reverse,
        tuple(services),
        3600 * period_h if period_h else _whole_hours_s(bookings),
        tuple(bookings),
        spec.line_type,
        spec.occupancy_limit,
        spec.signalling,
        spec.optimiser,
        spec.delays,
        spec.rules,
        spec.national_values,
        spec.field,
        tuple(warnings),
        (document.file, *(FilePath(file) for file in named if file), *traffic.classes.files),
        tuple(left_out),
    )


def _file(study: FilePath | str) -> FilePath:
    name = str(study)
    if name in REFERENCE_STUDIES:
        return FilePath(__file__).with_name("reference") / f"{name}.yaml"
    if name.replace("-", "").isalpha() and len(name) < 80 and not FilePath(name).exists():
        raise InputError(f"{name}: is no file, and none of {', '.join(REFERENCE_STUDIES)}")
    return FilePath(study)


def _whole_hours_s(bookings: list[Booking]) -> float:
    """That hold the first departures of a timetable. A traffic mix is for a day."""
    starts_s = sorted(min(booking.times_s.values()) for booking in bookings)
    return 3600 * (math.floor((starts_s[-1] - starts_s[0]) / 3600) + 1) if bookings else DAY_S


class _Traffic:
    def __init__(self, document: Document, spec: _StudySpec, line: Corridor) -> None:
        self._document, self._line, self._single_track = document, line, spec.single_track
        self.classes = TrainClasses(document, spec.classes)
        self._services: dict[str, Service] = {}
        for number, entry in enumerate(spec.traffic):
            with document.at("traffic", number):
                service = self._read(entry)
                if self._services.setdefault(service.id, service) is not service:
                    raise InputError(f"there is already a service {service.id}; give each an id")

    def as_mix(self) -> list[Service]:
        services = [service for service in self._services.values() if service.trains]
        if not services:
            with self._document.at("traffic"):
                raise InputError("give some services a number of trains, or give a timetable")
        return services + [turned(service) for service in services if self._single_track]

    def as_booked(self, timetable: Timetable) -> tuple[list[Service], list[Booking], list[str]]:
        """With the warnings about its rows."""
        stations = self._line.stations
        starts = {s.id for s in stations[: None if self._single_track else -1] if s.has_loop}
        journeys = Journeys(timetable, [station.id for station in stations], starts)
        trains = journeys.trains
        services, bookings = book(trains, cache(self._named), self._line, self._single_track)
        if len(services) > 2 * MAX_SERVICES:
            raise InputError(
                f"{trains[0][0].where}: the timetable has {len(services)} different runs, "
                f"and the limit is {2 * MAX_SERVICES}"
            )
        return services, bookings, journeys.warnings

    def _named(self, name: str) -> Service:
        """A class serves as a service that makes no stops."""
        name = Names(self._services).find(name) or Names(self.classes.names).find(name) or name
        if name not in self._services:
            try:
                self._services[name] = self._read(_ServiceSpec.model_validate({"class": name}))
            except InputError as error:
                known = f"; the services are {', '.join(self._services)}" if self._services else ""
                raise InputError(f"{error}{known}") from None
        return self._services[name]

    def _read(self, spec: _ServiceSpec) -> Service:
        line = self._line
        origin = find_station(line, spec.from_) if spec.from_ else line.stations[0]
        destination = find_station(line, spec.to) if spec.to else line.stations[-1]
        if not (origin.has_loop and destination.has_loop and origin.to_m < destination.to_m):
            raise InputError("from and to must be stations with loops, in the order of the line")
        passed = [s.id for s in line.stations if origin.to_m <= s.to_m <= destination.to_m]
        if isinstance(spec.stops, dict):
            dwells_s = spec.stops
        else:
            dwells_s = dict.fromkeys(passed if spec.stops == "all" else spec.stops, spec.dwell_s)
        dwells_s = {find_station(line, name).id: dwell_s for name, dwell_s in dwells_s.items()}
        for name in dwells_s:
            if name not in passed:
                raise InputError(f"it stops at {name}, which is not between from and to")
        stock = self.classes[spec.class_].stock(spec.length_m, spec.max_speed_kmh)
        return Service(
            spec.id or spec.class_,
            replace(stock, booked_braking_mps2=spec.braking_mps2 or stock.booked_braking_mps2),
            tuple(Call(name, dwells_s[name]) for name in passed if name in dwells_s),
            origin.id,
            destination.id,
            trains=spec.trains,
        )
