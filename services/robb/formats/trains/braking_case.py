"""The input of `robb braking`."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from robb.errors import InputError
from robb.formats.document import Document, NotNegative, Number, Settings, Versioned
from robb.formats.networks.network_file import GradientSpec, gradient_profile
from robb.formats.trains.stock import BrakeSpec
from robb.railway.trains.curves import Curves, Limits, NationalValues
from robb.railway.units import KMH


class _CaseSpec(Versioned):
    train: BrakeSpec
    national_values: Annotated[NationalValues, Settings] = NationalValues()
    gradients: list[GradientSpec] = []
    target_m: NotNegative
    target_speed_kmh: NotNegative = 0
    speed_kmh: Annotated[Number, Field(ge=0, le=600)]
    acceleration_mps2: Annotated[Number, Field(ge=-3, le=3)] = 0
    edition: Literal["4.0.0", "3.3.0"] = "4.0.0"


def braking_limits(file: Path | str) -> Limits:
    """The supervision limits of the braking case in this file."""
    document = Document(Path(file))
    case = document.validate(_CaseSpec)
    if case.target_speed_kmh > case.speed_kmh:
        with document.at("target_speed_kmh"):
            raise InputError("is above speed_kmh, so there is nothing to brake for")
    with document.at("train"):
        brakes = case.train.brakes(case.train.length_m, case.speed_kmh)
    with document.at():
        gradients = gradient_profile(case.gradients, math.inf)
        curves = Curves(brakes, case.train.length_m, case.national_values, gradients)
    return curves.limits(
        case.target_m,
        case.target_speed_kmh * KMH,
        case.speed_kmh * KMH,
        case.acceleration_mps2,
        driver_time_in_indication=case.edition == "4.0.0",
    )
