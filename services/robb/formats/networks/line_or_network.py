"""How a scenario or a study names its track, and a way over it."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path as FilePath
from typing import Annotated

from pydantic import Field, PlainValidator, TypeAdapter

from robb.errors import InputError
from robb.formats.document import Document, Id, Model, Versioned
from robb.formats.networks.network_file import AspectCount, BlockLength, LineSpec, Speed, build_line
from robb.formats.networks.reader import read_network, route_over
from robb.formats.networks.trackside import equip
from robb.railway.track.network import Network

Way = tuple[tuple[str, ...], bool]
"""The `tracks` and `reverse` of a `Path`."""


class LineOrNetwork(Versioned):
    line: LineSpec | None = None
    network: str | None = None
    block_m: BlockLength | None = None
    speed_kmh: Speed | None = None
    aspects: AspectCount | None = None


class _RouteSpec(Model):
    from_: Id = Field(alias="from")
    via: list[Id] = []
    to: Id


_TRACKS: TypeAdapter[list[str] | None] = TypeAdapter(list[Id] | None)


def _route(value: object) -> list[str] | _RouteSpec | None:
    """Chooses the form first, so that an error speaks of that form alone."""
    if isinstance(value, dict):
        return _RouteSpec.model_validate(value)
    return _TRACKS.validate_python(value)


AnyRoute = Annotated[list[Id] | _RouteSpec | None, PlainValidator(_route)]


def beside(document: Document, name: str) -> FilePath:
    return document.file.parent / name.strip().replace("\\", "/")


def read_line(document: Document, spec: LineOrNetwork) -> tuple[Network, list[str]]:
    if spec.network and not spec.line:
        with document.at("network"):
            file = beside(document, spec.network)
            return read_network(file, spec.block_m, spec.speed_kmh, spec.aspects)
    if spec.network or not spec.line:
        with document.at():
            raise InputError("give either line or network")
    for key in "block_m", "speed_kmh", "aspects":
        if getattr(spec, key) is not None:
            with document.at(key):
                raise InputError("belongs inside line")
    with document.at("line"):
        network = build_line(spec.line)
    equip(network, spec.line, document, "line")
    return network, []


def route_tracks(
    network: Network,
    route: AnyRoute,
    reverse: bool,
    find: Callable[[Network, tuple[str, ...]], Way] = route_over,
) -> Way:
    if route is None and len(network.tracks) > 1:
        raise InputError("is missing; give the tracks in order, or from, via and to")
    if not isinstance(route, _RouteSpec):
        return tuple(network.tracks if route is None else route), reverse
    found, backwards = find(network, (route.from_, *route.via, route.to))
    return found, backwards or (reverse and len(found) == 1)
