"""Running paths and rolling stock in the railtoolkit schemas (railtoolkit.org/schema).

The schemas allow keys that they do not name. Here a key is refused only if it is nearly a known
one, since a misspelt resistance would otherwise count as none. Any other is named in a warning.
"""

from __future__ import annotations

import difflib
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, TypeVar

from pydantic import Field, model_validator

from robb.errors import InputError
from robb.formats.document import Document, Model, NotNegative, Number, suggestion
from robb.formats.names import folded
from robb.formats.text import caution
from robb.railway.profile import Profile
from robb.railway.trains.formation import Formation, Vehicle
from robb.railway.trains.running_path import RunningPath, TimingPoint
from robb.railway.units import KMH

MAX_PATH_M = 5_000_000
_DESCRIPTIVE_KEYS = frozenset({"UUID", "description", "groups", "picture", "power_type"})
_Speed = Annotated[Number, Field(ge=1, le=1000)]
_Position = Annotated[Number, Field(ge=-1e8, le=1e8)]
_Tonnes = Annotated[Number, Field(ge=0, le=100_000)]
_Permille = Annotated[Number, Field(ge=0, le=1000)]


class _Open(Model):
    row: ClassVar[tuple[str, ...]] = ()
    """Version 2022.05 gives these keys as a list."""

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, value: Any) -> Any:
        if cls.row and isinstance(value, list):
            if len(value) != len(cls.row):
                raise ValueError(f"should be [{', '.join(cls.row)}]")
            return dict(zip(cls.row, value, strict=True))
        if not isinstance(value, dict):
            return value
        known = [field.alias or name for name, field in cls.model_fields.items()]
        kept = {}
        for key in value:
            if key in known or difflib.get_close_matches(folded(key), known, 1, 0.8):
                kept[key] = value[key]
            elif key not in _DESCRIPTIVE_KEYS:
                caution(f"the key {key[:40]!r} is not read{suggestion(key, known)}")
        return kept


class _Section(_Open):
    row = ("position", "speed", "resistance")
    position: _Position
    speed: _Speed | None = None
    resistance: Annotated[Number, Field(ge=-200, le=200)] | None = None


class _Point(_Open):
    row = ("position", "label", "measure")
    position: _Position
    id: str = ""
    label: str = ""
    measure: Literal["front", "middle", "rear"] = "front"


class _Named(_Open):
    id: str
    name: str = ""


class _PathSpec(_Named):
    characteristic_sections: Annotated[list[_Section], Field(min_length=2)]
    points_of_interest: list[_Point] = []


class _PathFile(_Open):
    schema_version: Literal["2022.05", "2024.07"]
    schema_: str = Field(alias="schema")
    paths: Annotated[list[_PathSpec], Field(min_length=1)]


class _VehicleSpec(_Named):
    vehicle_type: Literal["traction unit", "multiple unit", "passenger", "freight"]
    length: Annotated[Number, Field(gt=0, le=1500)]
    mass: Annotated[_Tonnes, Field(ge=0.1)]
    load_limit: _Tonnes = 0
    mass_traction: _Tonnes | None = None
    speed_limit: _Speed | None = None
    a_braking: Annotated[Number, Field(ge=-3, le=3)] | None = None
    rotation_mass: Annotated[Number, Field(ge=1, le=2)] | None = None
    base_resistance: _Permille = 0
    rolling_resistance: _Permille = 0
    air_resistance: _Permille = 0
    tractive_effort: list[tuple[NotNegative, Annotated[NotNegative, Field(le=1e8)]]] = []


class _TrainSpec(_Named):
    formation: Annotated[list[str], Field(min_length=1, max_length=1000)]


class _StockFile(_Open):
    schema_version: Literal["2022.05", "2024.07"]
    schema_: str = Field(alias="schema")
    trains: Annotated[list[_TrainSpec], Field(min_length=1)]
    vehicles: list[_VehicleSpec]


class NamedFormation(NamedTuple):
    name: str
    formation: Formation


N = TypeVar("N", bound=_Named)


def read_running_path(file: Path | str, path_id: str | None = None) -> RunningPath:
    """The path with this id, which is needed only if the file holds several."""
    document = _open(file, "running-path")
    number, spec = _choose(document, "paths", document.validate(_PathFile).paths, path_id)
    sections = spec.characteristic_sections
    origin_m, end_m = sections[0].position, sections[-1].position
    for row, (before, section) in enumerate(pairwise(sections), 1):
        if section.position <= before.position:
            with document.at("paths", number, "characteristic_sections", row):
                raise InputError(f"{section.position:g} m is not beyond {before.position:g} m")
    with document.at("paths", number, "characteristic_sections"):
        if sections[0].speed is None:
            raise InputError("the first needs a speed")
        if not 1 <= end_m - origin_m <= MAX_PATH_M:
            raise InputError(f"a path is from 1 m to {MAX_PATH_M // 1000:,} km long")
    for row, point in enumerate(spec.points_of_interest):
        if not origin_m <= point.position <= end_m:
            with document.at("paths", number, "points_of_interest", row):
                raise InputError(f"{point.position:g} m is not on the path")
    steps = [(section.position - origin_m, section) for section in sections[:-1]]
    gradients = [(0.0, sections[0].resistance or 0.0)]
    gradients += [(at_m, s.resistance) for at_m, s in steps[1:] if s.resistance is not None]
    points = (
        TimingPoint(point.label or point.id, point.position - origin_m, point.measure)
        for point in spec.points_of_interest
    )
    return RunningPath(
        end_m - origin_m,
        Profile.of((at_m, s.speed * KMH) for at_m, s in steps if s.speed),
        Profile.of(gradients),
        spec.name or spec.id,
        tuple(points),
        origin_m,
    )


def read_formation(file: Path | str, train_id: str | None = None) -> NamedFormation:
    document = _open(file, "rolling-stock")
    spec = document.validate(_StockFile)
    number, train = _choose(document, "trains", spec.trains, train_id)
    vehicles: dict[str, Vehicle | None] = {}
    for row, vehicle in enumerate(spec.vehicles):
        with document.at("vehicles", row):
            if vehicle.id in vehicles:
                raise InputError(f"there is already a vehicle {vehicle.id}")
            vehicles[vehicle.id] = _vehicle(vehicle) if vehicle.id in train.formation else None
    with document.at("trains", number, "formation"):
        for name in train.formation:
            if name not in vehicles:
                raise InputError(f"there is no vehicle {name}" + suggestion(name, vehicles))
        formation = Formation(tuple(filter(None, map(vehicles.get, train.formation))))
    return NamedFormation(train.name or train.id, formation)


def _open(file: Path | str, kind: str) -> Document:
    document = Document(Path(file))
    if not str(document.data.get("schema")).strip().endswith(f"/{kind}.json"):
        with document.at("schema"):
            raise InputError(f"should be https://railtoolkit.org/schema/{kind}.json")
    return document


def _choose(document: Document, key: str, specs: Sequence[N], wanted: str | None) -> tuple[int, N]:
    found = [(number, spec) for number, spec in enumerate(specs) if wanted in (None, spec.id)]
    if len(found) != 1:
        with document.at(key):
            ids = ", ".join(spec.id for spec in specs[:20])
            raise InputError(f"choose one by its id, from {ids}")
    return found[0]


def _vehicle(spec: _VehicleSpec) -> Vehicle:
    powered = spec.vehicle_type in ("traction unit", "multiple unit")
    driven_t = spec.mass if spec.mass_traction is None else spec.mass_traction
    if powered and not spec.tractive_effort:
        raise InputError(f"a {spec.vehicle_type} needs its tractive_effort")
    if any(b[0] <= a[0] for a, b in pairwise(spec.tractive_effort)):
        raise InputError("the speeds in tractive_effort must rise")
    if driven_t > spec.mass + spec.load_limit:
        raise InputError("mass_traction is more than the vehicle's mass")
    if spec.a_braking is not None and abs(spec.a_braking) < 0.05:
        raise InputError("a_braking must be at least 0.05 m/s² in size")
    return Vehicle(
        carries_passengers=spec.vehicle_type in ("passenger", "multiple unit"),
        length_m=spec.length,
        empty_t=spec.mass,
        load_t=spec.load_limit,
        driven_t=driven_t if powered else 0.0,
        max_speed_kmh=spec.speed_limit,
        braking_mps2=spec.a_braking and abs(spec.a_braking),
        inertia=spec.rotation_mass or (1.09 if powered else 1.06),
        resistance_permille=(spec.base_resistance, spec.rolling_resistance, spec.air_resistance),
        effort_curve_kn=tuple((v * KMH, n / 1000) for v, n in spec.tractive_effort if powered),
    )
