"""Train classes and brake data, as scenarios and braking cases give them."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Annotated

from pydantic import Field

from robb.errors import InputError
from robb.formats.document import Document, Model, NotNegative, Number, Positive
from robb.formats.networks.network_file import Speed
from robb.railway.profile import Profile
from robb.railway.trains.brakes import (
    MAX_CONVERTED_SPEED_KMH,
    BrakePosition,
    Brakes,
    from_brake_percent,
)
from robb.railway.trains.stock import Stock
from robb.railway.units import KMH

TrainLength = Annotated[Number, Field(ge=10, le=1500)]
_Factor = Annotated[Number, Field(gt=0, le=1)]
_BuildUp = Annotated[Number, Field(gt=0, le=120)]


class _DecelerationSpec(Model):
    from_kmh: NotNegative
    mps2: Annotated[Number, Field(ge=0.05, le=3)]


class BrakeSpec(Model):
    length_m: TrainLength
    brake_percent: Number | None = None
    brake_position: BrakePosition = BrakePosition.PASSENGER_P
    emergency_decelerations: list[_DecelerationSpec] = []
    service_decelerations: list[_DecelerationSpec] = []
    emergency_build_up_s: _BuildUp | None = None
    service_build_up_s: _BuildUp | None = None
    kdry: _Factor = 1.0
    kwet: _Factor = 1.0
    rotating_mass_percent: Annotated[Number, Field(ge=0, le=100)] | None = None
    service_brake_interface: bool = True
    traction_cut_off_s: Annotated[Number, Field(ge=0, le=60)] = 0.0
    traction_cut_off_interface: bool = False

    def brakes(self, length_m: float, top_speed_kmh: float) -> Brakes:
        return replace(
            self._given()
            if self.brake_percent is None
            else self._converted(length_m, top_speed_kmh),
            rotating_mass_percent=self.rotating_mass_percent,
            service_brake_interface=self.service_brake_interface,
            traction_cut_off_s=self.traction_cut_off_s,
            traction_cut_off_interface=self.traction_cut_off_interface,
        )

    def _converted(self, length_m: float, top_speed_kmh: float) -> Brakes:
        for key in (*_GIVEN_KEYS, "kdry", "kwet"):
            if key in self.model_fields_set:
                raise InputError(f"give either brake_percent or {key}, not both")
        if top_speed_kmh > MAX_CONVERTED_SPEED_KMH:
            raise InputError(
                f"a brake percentage holds up to {MAX_CONVERTED_SPEED_KMH:g} km/h, "
                f"not {top_speed_kmh:g}; give the decelerations instead"
            )
        return from_brake_percent(self.brake_percent or 0, self.brake_position, length_m)

    def _given(self) -> Brakes:
        if missing := [key for key in _GIVEN_KEYS if not getattr(self, key)]:
            raise InputError(f"give brake_percent, or else {', '.join(missing)}")
        return Brakes(
            _by_speed(self.emergency_decelerations),
            _by_speed(self.service_decelerations),
            self.emergency_build_up_s or 0,
            self.service_build_up_s or 0,
            kdry_kwet=self.kdry * self.kwet,
        )


_GIVEN_KEYS = (
    "emergency_decelerations",
    "service_decelerations",
    "emergency_build_up_s",
    "service_build_up_s",
)


def _by_speed(steps: list[_DecelerationSpec]) -> Profile:
    if steps[0].from_kmh != 0 or any(b.from_kmh <= a.from_kmh for a, b in pairwise(steps)):
        raise InputError("decelerations must start at from_kmh 0 and rise")
    return Profile.of((step.from_kmh * KMH, step.mps2) for step in steps)


class ClassSpec(BrakeSpec):
    max_speed_kmh: Speed
    mass_t: Positive
    power_kw: Positive
    tractive_effort_kn: Positive
    resistance_permille: tuple[NotNegative, NotNegative, NotNegative] = (1.5, 0.5, 2.2)

    def stock(self, length_m: float | None = None, max_speed_kmh: float | None = None) -> Stock:
        length_m = length_m or self.length_m
        max_speed_kmh = max_speed_kmh or self.max_speed_kmh
        return Stock(
            length_m=length_m,
            max_speed_mps=max_speed_kmh * KMH,
            type_max_speed_mps=max(max_speed_kmh, self.max_speed_kmh) * KMH,
            brakes=self.brakes(length_m, max_speed_kmh),
            mass_t=self.mass_t,
            power_kw=self.power_kw,
            tractive_effort_kn=self.tractive_effort_kn,
            resistance_permille=self.resistance_permille,
        )


@cache
def built_in_classes() -> dict[str, ClassSpec]:
    classes = Document(Path(__file__).with_name("classes.yaml")).data
    return {name: ClassSpec.model_validate(spec) for name, spec in classes.items()}
