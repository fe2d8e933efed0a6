"""The classes that a file's trains may have: built in, defined there, or from railtoolkit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

from pydantic import PlainValidator

from robb.errors import InputError
from robb.formats.document import Document, Model, Number, suggestion
from robb.formats.networks.line_or_network import beside
from robb.formats.trains.railtoolkit import read_formation
from robb.formats.trains.stock import BrakeSpec, ClassSpec, built_in_classes
from robb.railway.trains.brakes import BrakePosition
from robb.railway.trains.formation import Formation
from robb.railway.trains.stock import Stock
from robb.railway.units import KMH


class FormationSpec(Model):
    railtoolkit: str
    id: str | None = None
    brake_percent: Number | None = None
    brake_position: BrakePosition | None = None


def _either(value: object) -> ClassSpec | FormationSpec:
    """Chooses the form first, so that an error speaks of that form alone."""
    is_file = isinstance(value, dict) and "railtoolkit" in value
    return (FormationSpec if is_file else ClassSpec).model_validate(value)


AnyClassSpec = Annotated[ClassSpec | FormationSpec, PlainValidator(_either)]


@dataclass(frozen=True, slots=True)
class _FormationClass:
    formation: Formation
    spec: FormationSpec

    def stock(self, length_m: float | None = None, max_speed_kmh: float | None = None) -> Stock:
        formation, spec = self.formation, self.spec
        length_m = length_m or formation.length_m
        max_speed_kmh = max_speed_kmh or formation.max_speed_kmh
        if not 10 <= length_m <= 1500:
            raise InputError(f"a train is from 10 to 1500 m long, not {length_m:g}")
        brakes = None
        if spec.brake_percent is not None:
            position = spec.brake_position or formation.brake_position
            given = BrakeSpec(
                length_m=length_m, brake_percent=spec.brake_percent, brake_position=position
            )
            brakes = given.brakes(length_m, max_speed_kmh)
        elif spec.brake_position:
            raise InputError("its class gives a brake_position without a brake_percent")
        return replace(
            formation.stock(brakes),
            length_m=length_m,
            max_speed_mps=max_speed_kmh * KMH,
            type_max_speed_mps=max(max_speed_kmh, formation.max_speed_kmh) * KMH,
        )


class TrainClasses:
    def __init__(self, document: Document, specs: Mapping[str, ClassSpec | FormationSpec]) -> None:
        self._document = document
        self.files: list[Path] = []
        """Those that have been read."""
        self._classes: dict[str, ClassSpec | _FormationClass] = {**built_in_classes()}
        for name, spec in specs.items():
            with document.at("classes", name):
                self._classes[name] = spec if isinstance(spec, ClassSpec) else self._read(spec)

    @property
    def names(self) -> list[str]:
        return list(self._classes)

    def __getitem__(self, name: str) -> ClassSpec | _FormationClass:
        """A name that is no class may be that of a railtoolkit file."""
        if name not in self._classes:
            if not name.lower().endswith((".yaml", ".yml", ".json")):
                raise InputError(f"there is no class {name}" + suggestion(name, self._classes))
            self._classes[name] = self._read(FormationSpec(railtoolkit=name))
        return self._classes[name]

    def _read(self, spec: FormationSpec) -> _FormationClass:
        self.files.append(file := beside(self._document, spec.railtoolkit))
        return _FormationClass(read_formation(file, spec.id).formation, spec)
