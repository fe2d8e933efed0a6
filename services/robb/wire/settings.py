"""A service's settings: a file, then ROBB_* variables, then flags, each overriding the last."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

from pydantic import Field, ValidationError

from robb.errors import InputError
from robb.formats.document import Document, Id, Model, NotNegative, Number, Versioned, explain

MAX_SPEED = 200


class Settings(Model):
    scenario: Path | None = None
    """Gives the network and the rules, and to `onboard` and `field` the trains."""
    network: Path | None = None
    site: Id = "main"
    area: Id | None = None
    """Which centre this is, where the network is split."""
    speed: Annotated[Number, Field(gt=0, le=MAX_SPEED)] = 1
    broker: str = "mqtt://127.0.0.1:1883"
    redis: str = "redis://127.0.0.1:6379"
    interlocking: str = "127.0.0.1:7401"
    centre: str = "127.0.0.1:7402"
    """For a dispatcher: every centre and standby, with commas between."""
    neighbours: str = ""
    """For a centre: AREA=HOST:PORT for each centre and standby, with commas between."""
    simulator: str | None = None
    """For the console: where a simulated field listens."""
    listen: str | None = None
    http: str | None = None
    keys: Path | None = None
    token: str | None = Field(default=None, repr=False)
    tls_ca: Path | None = None
    tls_cert: Path | None = None
    tls_key: Path | None = None
    state_file: Path | None = None
    train: Id | None = None
    feed: str | None = None
    """Where one train's GNSS comes from: a file or a URL."""
    allow_no_checksum: bool = False
    """The feed's NMEA sentences are read even if they have no checksum."""
    fleet: Path | None = None
    """Maps a fleet's JSON feed, for a gateway."""
    assume_integrity: bool = False
    """For trains with no train interface."""
    field_map: Path | None = None
    """Maps a railway's own occupancy, points and aspects."""
    shadow: bool = False
    shadow_report: Path | None = None
    seed: int = 0
    journal_entries: Annotated[int, Field(ge=1000)] = 200_000
    connect_wait_s: NotNegative = 1
    stop_with_stdin: bool = False


class SettingsFile(Settings, Versioned):
    pass


def load_settings(file: Path | None, flags: Mapping[str, object]) -> Settings:
    values: dict[str, object] = {}
    origins: dict[str, str] = {}
    if file := file or (Path(name) if (name := os.environ.get("ROBB_CONFIG")) else None):
        stored = Document(file).validate(SettingsFile)
        for key in stored.model_fields_set - {"format"}:
            value = getattr(stored, key)
            is_file = isinstance(value, Path) or (key == "feed" and value and "://" not in value)
            values[key] = type(value)(file.parent / value) if is_file else value
    for key in Settings.model_fields:
        if value := os.environ.get(variable := f"ROBB_{key.upper()}"):
            values[key], origins[key] = value, variable
        if flags.get(key) is not None:
            values[key], origins[key] = flags[key], f"--{key.replace('_', '-')}"
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        location, cause = explain(error, Settings)
        raise InputError(f"{origins[str(location[0])]}: {cause}") from None
