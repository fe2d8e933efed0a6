"""The `areas` key of a network file or a scenario."""

from __future__ import annotations

import math
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainValidator, TypeAdapter

from robb.errors import InputError
from robb.formats.document import Id, Model, NotNegative, Positive, suggestion
from robb.railway.track import areas
from robb.railway.track.elements import Span
from robb.railway.track.network import Network


class _SpanSpec(Model):
    track: Id
    from_m: NotNegative = 0
    to_m: Positive | None = None


def _whole_track(value: object) -> object:
    return value if isinstance(value, dict) else {"track": value}


_Named = dict[Id, list[Annotated[_SpanSpec, BeforeValidator(_whole_track)]]]
_COUNT: TypeAdapter[int] = TypeAdapter(Annotated[int, Field(ge=1, le=areas.MAX_AREAS)])
_NAMED: TypeAdapter[_Named] = TypeAdapter(Annotated[_Named, Field(max_length=areas.MAX_AREAS)])


def _either(value: object) -> int | _Named:
    """Chooses the form first, so that an error speaks of that form alone."""
    return (_NAMED if isinstance(value, dict | list) else _COUNT).validate_python(value)


AreasSpec = Annotated[int | _Named | None, PlainValidator(_either)]


def read_areas(spec: int | _Named, network: Network) -> dict[str, str]:
    """The area of each section, or nothing where there is only one."""
    if isinstance(spec, int):
        return areas.split_evenly(network, spec) if spec > 1 else {}
    for area, spans in spec.items():
        if "," in area:
            raise InputError(f"area {area}: its name may not hold a comma")
        for track in (span.track for span in spans if span.track not in network.tracks):
            hint = suggestion(track, network.tracks)
            raise InputError(f"area {area}: there is no track {track}{hint}")
    return areas.split_by_spans(
        network,
        {
            area: [Span(span.track, span.from_m, span.to_m or math.inf) for span in spans]
            for area, spans in spec.items()
        },
    )


def areas_data(network: Network) -> dict[str, list[dict[str, Any]]]:
    """What `read_areas` reads back as the same areas."""
    joined: dict[str, list[Span]] = {area: [] for area in network.areas.values()}
    placed = ((areas.anchor_of(network, network.sections[s]), a) for s, a in network.areas.items())
    before = None
    for span, area in sorted(placed):
        if before == (before := (span.track, area)):
            span = span._replace(from_m=joined[area].pop().from_m)
        joined[area].append(span)
    return {area: [span._asdict() for span in spans] for area, spans in joined.items()}
