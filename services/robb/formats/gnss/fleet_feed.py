"""A fleet's own JSON messages, read as a mapping file says."""

from __future__ import annotations

import json
import re
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from robb.errors import InputError
from robb.formats.document import Document, Id, Model, Versioned, suggestion
from robb.formats.gnss.dates import Dates
from robb.formats.gnss.notes import Notes
from robb.formats.gnss.values import Remark, fix_from, stated
from robb.railway.fix import Fix
from robb.railway.rules import Rules

MAX_MESSAGE_BYTES = 64 * 2**10
OWN_TOPICS = "robb/"
_TRAIN = "{train}"


def _topic(topic: str) -> str:
    levels = topic.split("/")
    plain = [level for level in levels if level not in ("+", _TRAIN)]
    if re.search(r"[+#{}\0]", "".join(plain[:-1] if levels[-1] == "#" else plain)):
        raise ValueError(f"+ and {_TRAIN} must each be a whole level, and # the whole last one")
    if levels.count(_TRAIN) > 1:
        raise ValueError(f"only one level can be {_TRAIN}")
    if topic.startswith(OWN_TOPICS) or levels[0] in ("+", "#", _TRAIN):
        raise ValueError(f"it must start with a name, and not with {OWN_TOPICS}")
    return topic


_Key = Annotated[str, Field(min_length=1)]
"""Keys and list indices with dots between, such as geometry.coordinates.0."""


class _Fields(Model):
    time: _Key
    latitude: _Key
    longitude: _Key
    train: _Key | None = None
    speed_mps: _Key | None = None
    speed_kmh: _Key | None = None
    speed_knots: _Key | None = None
    speed_mph: _Key | None = None
    sigma_m: _Key | None = None
    quality: _Key | None = None


class _File(Versioned):
    topic: Annotated[str, Field(min_length=1, max_length=1000), AfterValidator(_topic)]
    fields: _Fields
    usable: list[str] = []
    """The values of `quality` that mean a measured position."""
    trains: dict[Id, Id] = {}
    """The feed's name for a train, and ours, where they differ."""


class FleetMapping:
    def __init__(self, file: Path, trains: set[str]) -> None:
        """`trains` are those of the scenario."""
        document = Document(file)
        mapping = document.validate(_File)
        self._paths: dict[str, str] = mapping.fields.model_dump(exclude_none=True)
        self._usable = {value.strip().lower() for value in mapping.usable}
        self._names = mapping.trains
        self._sigmas_m = dict.fromkeys(trains, 0.0)
        """The accuracy that each train stated last."""
        self._levels = mapping.topic.split("/")
        self.topic_filter = mapping.topic.replace(_TRAIN, "+")
        with document.at("fields"):
            if ("train" in self._paths) == (_TRAIN in self._levels):
                raise InputError(f"name the train once: by {_TRAIN} in the topic, or by train here")
            if sum(name.startswith("speed_") for name in self._paths) > 1:
                raise InputError("give the speed in one unit only")
        with document.at("usable"):
            if ("quality" in self._paths) != bool(self._usable):
                raise InputError("lists the good values of fields.quality; give both or neither")
        seen: dict[str, str] = {}
        for theirs, ours in mapping.trains.items():
            with document.at("trains", theirs):
                if ours not in trains:
                    raise InputError(f"there is no equipped train {ours}{suggestion(ours, trains)}")
                if seen.setdefault(ours, theirs) != theirs:
                    raise InputError(f"{seen[ours]} is {ours} already; a train has one antenna")

    def read(self, topic: str, payload: bytes, notes: Notes | None = None) -> dict[str, list[Fix]]:
        """Each train's fixes in order of time, from one JSON object or a list of them."""
        notes = notes or Notes()
        if len(payload) > MAX_MESSAGE_BYTES:
            raise InputError(f"it is larger than the limit of {MAX_MESSAGE_BYTES // 2**10} kB")
        try:
            # Numbers stay as they were written, to be read like those of any other source.
            message = json.loads(payload, parse_int=str, parse_float=str, parse_constant=str)
        except (ValueError, RecursionError):
            raise InputError("it is not JSON") from None
        named = dict(zip(self._levels, topic.split("/"), strict=False)).get(_TRAIN, "")
        fixes: dict[str, list[Fix]] = {}
        faults = []
        for number, record in enumerate(message if isinstance(message, list) else [message], 1):
            values = {name: _value(record, path) for name, path in self._paths.items()}
            name = values.get("train", named)
            train, remark = self._names.get(name, name), partial(_remark, notes, number)
            try:
                fix = self._fix(values, Dates(notes), remark)
            except InputError as error:
                faults.append(error)
                remark("skipped", str(error))
                continue
            fixes.setdefault(train, []).append(self._with_accuracy(train, fix, remark))
        if faults and not fixes:
            raise faults[0]
        return {train: sorted(own, key=lambda fix: fix.time_s) for train, own in fixes.items()}

    def _fix(self, values: dict[str, str], dates: Dates, remark: Remark) -> Fix:
        for name in "train", "time", "latitude", "longitude":
            if values.get(name) == "":
                raise InputError(f"it has no {name} at {self._paths[name]}")
        usable = not self._usable or values["quality"].lower() in self._usable
        numbers = {name: stated(text) for name, text in values.items()}
        return fix_from(numbers, usable=usable, dates=dates, remark=remark)

    def _with_accuracy(self, train: str, fix: Fix, remark: Remark) -> Fix:
        """A fix that lacks the accuracy of the one before it must not pass for better."""
        if not (fix.usable and "sigma_m" in self._paths and train in self._sigmas_m):
            return fix
        if fix.sigma_m:
            self._sigmas_m[train] = fix.sigma_m
            return fix
        cause = f"it has none at {self._paths['sigma_m']}"
        remark("given the train's last accuracy, or the default if that is worse", cause)
        last_m = self._sigmas_m[train]
        return fix._replace(sigma_m=last_m) if last_m > Rules().default_sigma_m else fix


def _remark(notes: Notes, number: int, fate: str, cause: str) -> None:
    notes.count("record", fate, f"record {number}: {cause}")


def _value(node: Any, path: str) -> str:
    """Empty where there is none. A key may itself hold dots."""
    for key in [path] if isinstance(node, dict) and path in node else path.split("."):
        if isinstance(node, list):
            node = {str(index): item for index, item in enumerate(node)}
        node = node.get(key) if isinstance(node, dict) else None
    return str(node).strip() if isinstance(node, str | bool) else ""
