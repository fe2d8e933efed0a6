"""GeoJSON: netelements with netrelations as in the RailTopoModel, or else plain lines.

Plain lines meet where they share a position, and their properties are OpenStreetMap's tags.
"""

from __future__ import annotations

import json
from typing import Any, NamedTuple

from robb.errors import InputError
from robb.formats.document import checked_id
from robb.formats.networks.coordinates import checked_coordinate, offsets_m
from robb.formats.networks.osm import drawn_track
from robb.formats.networks.osm import tags as osm_tags
from robb.formats.networks.relations import Relations
from robb.formats.text import place, plain_number
from robb.railway.layout.survey import (
    FASTEST_KMH,
    SHORTEST_TRACK_M,
    SLOWEST_KMH,
    Extent,
    Provenance,
    Survey,
    TrackDraft,
)
from robb.railway.track import geometry
from robb.railway.track.elements import End
from robb.railway.track.faults import Faults
from robb.railway.track.topology import MAX_GAP_M, Topology

MAX_CONTAINERS = 4_000_000
"""Lists and objects. Each takes far more memory than it takes bytes in the file."""

_Line = tuple[geometry.Coordinate, ...]


class _Feature(NamedTuple):
    number: int
    id: object
    properties: dict[str, Any]
    """With their keys in lower case."""
    shape: dict[str, Any]

    def __str__(self) -> str:
        return f"feature {self.number}" + ("" if self.id is None else f" ({str(self.id)[:80]})")

    @property
    def is_relation(self) -> bool:
        return "netelementa" in self.properties or self.properties.get("type") == "netrelation"

    @property
    def is_line(self) -> bool:
        return self.shape.get("type") in ("LineString", "MultiLineString") and not self.is_relation


def survey(text: str, speed_kmh: float) -> Survey:
    """`speed_kmh` serves the lines that have no speed."""
    features = _features(text)
    if not any(feature.is_line for feature in features):
        raise InputError("it has no LineString features")
    if any(feature.is_relation for feature in features):
        return _related(features, speed_kmh)
    return drawn_track.survey(_drawing(features), speed_kmh)


def _object(value: object) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _features(text: str) -> list[_Feature]:
    if text.count("[") + text.count("{") > MAX_CONTAINERS:
        raise InputError(f"holds more than {MAX_CONTAINERS:,} lists and objects")
    try:
        root = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: is not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError("is nested too deeply, or holds too long a number") from None
    features = _object(root).get("features")
    if not isinstance(features, list):
        raise InputError("is not a GeoJSON FeatureCollection")
    found = []
    for number, feature in enumerate(features, 1):
        if not isinstance(feature, dict):
            raise InputError(f"feature {number}: is not an object")
        properties = {k.strip().lower(): v for k, v in _object(feature.get("properties")).items()}
        name = properties.get("id", feature.get("id", properties.get("@id")))
        found.append(_Feature(number, name, properties, _object(feature.get("geometry"))))
    return found


def _number(value: object, name: str) -> float:
    try:
        return float(plain_number(str(value)))
    except ValueError:
        raise InputError(f"{name} should be a number, not {str(value)[:40]!r}") from None


def _id(name: object) -> str:
    if isinstance(name, float) and name.is_integer():
        name = int(name)
    try:
        return checked_id("" if name is None else str(name))
    except ValueError as error:
        raise InputError(f"a netelement needs an id: {error}") from None


def _line(positions: object) -> _Line:
    if not isinstance(positions, list) or not all(
        isinstance(position, list) and len(position) >= 2 for position in positions
    ):
        raise InputError("coordinates should be a list of [longitude, latitude]")
    try:
        return tuple(
            checked_coordinate((_number(p[0], "longitude"), _number(p[1], "latitude")))
            for p in positions
        )
    except ValueError as error:
        raise InputError(str(error)) from None


def _lines(shape: dict[str, Any]) -> list[_Line]:
    positions = shape.get("coordinates")
    several = shape["type"] == "MultiLineString" and isinstance(positions, list)
    return [_line(part) for part in (shape["coordinates"] if several else [positions])]


def _speed_kmh(feature: _Feature) -> float | None:
    if feature.properties.get("speed_kmh") in (None, ""):
        return None
    kmh = _number(feature.properties["speed_kmh"], "speed_kmh")
    if not SLOWEST_KMH <= kmh <= FASTEST_KMH:
        raise InputError(f"speed_kmh must be from {SLOWEST_KMH:g} to {FASTEST_KMH:g}, not {kmh:g}")
    return kmh


def _related(features: list[_Feature], speed_kmh: float) -> Survey:
    faults, relations, provenance = Faults(), Relations(), Provenance()
    drafts: dict[str, TrackDraft] = {}
    for feature in features:
        if feature.is_line:
            with faults, place(feature):
                draft = _draft(feature)
                if drafts.setdefault(draft.id, draft) is not draft:
                    raise InputError("the id is used twice")
    faults.raise_any()
    for feature in features:
        if feature.is_relation:
            with faults, place(feature):
                a, b = (_end(feature.properties, side, drafts) for side in "AB")
                _check_gap(a, b, drafts)
                relations.add(a, b, str(feature.properties.get("navigability")))
    faults.raise_any()
    tracks = [draft.finish(0, speed_kmh, provenance) for draft in drafts.values()]
    topology = Topology(tracks, relations.links, touching=relations.touching)
    return Survey(topology, provenance=provenance, warnings=relations.warnings)


def _draft(feature: _Feature) -> TrackDraft:
    name, lines = _id(feature.id), _lines(feature.shape)
    if len(lines) != 1:
        raise InputError("a netelement must be a single line")
    draft = TrackDraft(name, offsets_m(lines[0])[-1], lines[0])
    if draft.length_m < SHORTEST_TRACK_M:
        raise InputError("it has no length")
    if kmh := _speed_kmh(feature):
        draft.forward_kmh = draft.reverse_kmh = [Extent(0.0, draft.length_m, kmh)]
    return draft


def _end(properties: dict[str, Any], side: str, drafts: dict[str, TrackDraft]) -> End:
    keys = f"netelement{side}", f"positionOn{side}"
    for key in keys:
        if properties.get(key.lower()) is None:
            raise InputError(f"{key} is missing")
    track = _id(properties[keys[0].lower()])
    position = _number(properties[keys[1].lower()], keys[1])
    if track not in drafts:
        raise InputError(f"there is no netelement {track}")
    if position not in (0, 1):
        raise InputError(f"{keys[1]} should be 0 or 1, not {position:g}")
    return End(track, position == 1)


def _check_gap(a: End, b: End, drafts: dict[str, TrackDraft]) -> None:
    here, there = (drafts[end.track].coordinates[-end.far] for end in (a, b))
    if (gap_m := geometry.distance_m(here, there)) > MAX_GAP_M:
        swapped = geometry.distance_m(here, *geometry.swapped([there])) <= MAX_GAP_M
        hint = f"; in one of them, {geometry.SWAPPED}" if swapped else ""
        raise InputError(f"it joins {a} and {b}, which are {gap_m:.0f} m apart{hint}")


def _drawing(features: list[_Feature]) -> drawn_track.Drawing:
    drawing = drawn_track.Drawing()
    nodes: dict[geometry.Coordinate, str] = {}
    names = set()

    def node_at(position: geometry.Coordinate) -> str:
        key = round(position[0], 7), round(position[1], 7)
        node = nodes.setdefault(key, f"p{len(nodes) + 1}")
        drawing.places.setdefault(node, position)
        return node

    for feature in features:
        tags = {k: str(v).strip() for k, v in feature.properties.items() if v not in (None, "")}
        if str(feature.id).startswith("way/") or "osm_id" in tags:
            drawing.credit = osm_tags.CREDIT
        with place(feature):
            if feature.shape.get("type") == "Point" and "railway" in tags:
                drawing.tags[node_at(*_line([feature.shape.get("coordinates")]))] = tags
            elif feature.is_line and tags.get("railway", "rail") in osm_tags.TRACKS:
                name = _id(f"f{feature.number}" if feature.id is None else feature.id)
                if name in names:
                    raise InputError("the id is used twice")
                names.add(name)
                if kmh := _speed_kmh(feature):
                    tags["maxspeed"] = f"{kmh:f}"
                for i, line in enumerate(_lines(feature.shape)):
                    part = f"{name}+{i}" if i else name
                    drawing.ways.append(drawn_track.Way(part, list(map(node_at, line)), tags))
    return drawing
