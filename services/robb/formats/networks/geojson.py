"""GeoJSON: netelements with netrelations as in the RailTopoModel, or else plain lines.

Plain lines meet where they share a position, and their properties are OpenStreetMap's tags.
"""

from __future__ import annotations

import re
from typing import NamedTuple

from robb.errors import InputError
from robb.formats.networks import crs
from robb.formats.networks.choices import Choices
from robb.formats.networks.coordinates import line_of, offsets_m
from robb.formats.networks.json_tree import Object, as_id, as_list, as_number, as_object, as_tags
from robb.formats.networks.osm import drawn_track
from robb.formats.networks.osm import tags as osm_tags
from robb.formats.networks.osm.drawing import Drawing, Way
from robb.formats.networks.osm.speeds import speed_kmh
from robb.formats.networks.osm.way_tags import WayTags
from robb.formats.networks.relations import Relations
from robb.formats.networks.shapes import Line
from robb.formats.networks.speeds import cautious_kmh
from robb.railway.layout.survey import SHORTEST_TRACK_M, Provenance, Survey, TrackDraft
from robb.railway.layout.warnings import Warnings
from robb.railway.track import geometry
from robb.railway.track.elements import End
from robb.railway.track.faults import Faults
from robb.railway.track.topology import MAX_GAP_M, Topology

_LINES = "LineString", "MultiLineString"
_NEVER_TRACK = re.compile(
    r"highway|waterway|aeroway|aerialway|(abandoned|construction|disused|proposed|razed):railway"
)
"""A line with such a key, and without `railway`, is something else."""
_OTHER_THINGS = re.compile(
    r"amenity|barrier|boundary|building|landuse|leisure|man_made|natural|power|public_transport|route"
)
"""So is one with these, in a map that marks its track. Elsewhere they may be a user's own."""
_HSTORE = re.compile(r'"([^"]+)"=>"([^"]*)"')


class _Feature(NamedTuple):
    number: int
    id: object
    properties: Object
    """With their keys in lower case."""
    shape: Object

    def __str__(self) -> str:
        return f"feature {self.number}" + ("" if self.id is None else f" ({str(self.id)[:80]})")

    @property
    def is_relation(self) -> bool:
        return "netelementa" in self.properties or self.properties.get("type") == "netrelation"

    @property
    def is_line(self) -> bool:
        return self.shape.get("type") in _LINES and not self.is_relation


def as_collection(value: object) -> Object | None:
    """A FeatureCollection, also from one feature, a list of them or a bare line. Else None."""
    root = as_object(value)
    if "features" in root:
        return None if "geometryType" in root else root
    if root.get("type") == "Feature":
        return root | {"features": [root]}
    if root.get("type") in _LINES:
        return root | {"features": [{"geometry": root}]}
    if isinstance(value, list) and any(as_object(each).get("type") == "Feature" for each in value):
        return {"features": value}
    return None


def survey(root: Object, choices: Choices) -> Survey:
    return _Reader(root, choices).survey()


def _feature(number: int, feature: Object) -> _Feature:
    given = as_object(feature.get("properties"))
    # Converters of OpenStreetMap put some or all of the tags in one property.
    packed = dict(_HSTORE.findall(str(given.get("other_tags", "")))) | as_object(given.get("tags"))
    properties = {
        k.strip().lower(): v for k, v in [*packed.items(), *given.items()] if v is not None
    }
    name = properties.get("id", feature.get("id", properties.get("@id")))
    shape = as_object(feature.get("geometry"))
    if shape.get("type") in _LINES and {"fclass", "osm_id"} <= properties.keys():
        properties.setdefault("railway", properties["fclass"])  # as in Geofabrik's shapefiles
    return _Feature(number, name, properties, shape)


def _epsg_code(root: Object, warnings: Warnings) -> int:
    stated = root.get("crs")
    given = as_object(as_object(stated).get("properties"))
    name = str(given.get("name") or given.get("code") or stated)
    if not (code := crs.epsg_code(name)) and stated:
        warnings.add("crs", f"{name[:80]!r} names no EPSG code, and is taken for WGS 84")
    return code or crs.WGS_84


class _Reader:
    def __init__(self, root: Object, choices: Choices) -> None:
        self._choices = choices
        self._drawing = Drawing(choices.trams, Provenance())
        self._warnings = self._drawing.warnings
        features = map(as_object, as_list(root["features"], "features"))
        self._features = [_feature(number, each) for number, each in enumerate(features, 1)]
        self._convert = crs.to_wgs_84(_epsg_code(root, self._warnings))
        self._marks_track = any(f.is_line and f.properties.get("railway") for f in self._features)
        self._nodes: dict[geometry.Coordinate, str] = {}

    def survey(self) -> Survey:
        if not any(feature.is_line for feature in self._features):
            raise InputError("it has no LineString features")
        if any(feature.is_relation for feature in self._features):
            return self._related()
        self._draw()
        return drawn_track.survey(self._drawing, self._choices)

    def _lines(self, shape: Object) -> list[Line]:
        positions = shape.get("coordinates")
        several = shape["type"] == "MultiLineString" and isinstance(positions, list) and positions
        return [line_of(part, self._convert) for part in several or [positions]]

    def _tags(self, feature: _Feature) -> dict[str, str]:
        tags = as_tags(feature.properties)
        if text := tags.pop("speed_kmh", ""):
            kmh = cautious_kmh(lambda: as_number(text, "speed_kmh"), feature, self._warnings)
            mapped_kmh = speed_kmh(tags.get("maxspeed", ""))
            if mapped_kmh is not None and mapped_kmh < kmh:
                self._warnings.add(feature, "its maxspeed holds, as it is below its speed_kmh")
            else:
                tags["maxspeed"] = f"{kmh:f}"
        return tags

    def _leave_out(self, feature: _Feature) -> None:
        kind = feature.shape.get("type")
        if kind in ("Point", "MultiPoint", "Polygon", "MultiPolygon") and not (
            feature.properties.get("railway") in osm_tags.TRACKS
            or osm_tags.signal_function(as_tags(feature.properties)) is not None
        ):
            self._drawing.provenance.leave_out(f"{kind} features", str(feature))
        elif kind == "Point" and not feature.properties.get("railway"):
            self._drawing.leave_out_signal(feature, str(feature), as_tags(feature.properties))
        else:
            shape = f"a {kind!s:.40}" if kind else "missing"
            self._warnings.add(feature, f"it is left out: its geometry is {shape}")

    def _related(self) -> Survey:
        faults, relations = Faults(), Relations(self._warnings)
        drafts: dict[str, TrackDraft] = {}
        for feature in self._features:
            if feature.is_line and not self._is_something_else(feature):
                with self._warnings.or_else(feature, "the track is left out"):
                    draft = self._draft(feature)
                    if drafts.setdefault(draft.id, draft) != draft:
                        faults.add(f"{feature}: the id is used twice")
            elif not (feature.is_line or feature.is_relation):
                self._leave_out(feature)
        faults.raise_any()
        for feature in self._features:
            if feature.is_relation:
                with self._warnings.or_else(feature, "no train may pass it"):
                    a, b = (_end(feature.properties, side, drafts) for side in "AB")
                    _check_gap(a, b, drafts)
                    relations.add(a, b, str(feature.properties.get("navigability")))
        provenance = self._drawing.provenance
        tracks = [draft.finish(0, self._choices.speed_kmh, provenance) for draft in drafts.values()]
        topology = Topology(tracks, relations.links, touching=relations.touching)
        return Survey(topology, provenance=provenance, warnings=self._warnings)

    def _draft(self, feature: _Feature) -> TrackDraft:
        name, lines = as_id(feature.id), self._lines(feature.shape)
        if len(lines) != 1:
            raise InputError("a netelement must be a single line")
        draft = TrackDraft(name, offsets_m(lines[0])[-1], lines[0])
        if draft.length_m < SHORTEST_TRACK_M:
            raise InputError("it has no length")
        WayTags(str(feature), self._tags(feature), self._warnings).describe(draft, as_drawn=True)
        return draft

    def _is_something_else(self, feature: _Feature) -> bool:
        """Whether a line with no `railway` says that it is a road or the like. That is told."""
        tags = as_tags(feature.properties)
        for key, value in () if "railway" in tags else tags.items():
            if _NEVER_TRACK.fullmatch(key) or (self._marks_track and _OTHER_THINGS.fullmatch(key)):
                self._warnings.add(feature, f"it is left out: it has {key}={value[:40]!r}")
                return True
        return False

    def _node_at(self, position: geometry.Coordinate) -> str:
        key = round(position[0], 7), round(position[1], 7)
        node = self._nodes.setdefault(key, f"p{len(self._nodes) + 1}")
        self._drawing.places.setdefault(node, position)
        return node

    def _draw(self) -> None:
        seen: dict[str, list[_Feature]] = {}
        for feature in self._features:
            if str(feature.id).startswith("way/") or feature.properties.get("osm_id"):
                self._drawing.provenance.credit = osm_tags.CREDIT
            with self._warnings.or_else(feature, "the feature is left out"):
                if feature.shape.get("type") == "Point" and feature.properties.get("railway"):
                    (position,) = line_of([feature.shape.get("coordinates")], self._convert)
                    self._add_point(self._node_at(position), as_tags(feature.properties))
                elif not feature.is_line:
                    self._leave_out(feature)
                elif not self._is_something_else(feature):
                    self._add_line(feature, seen)

    def _add_point(self, node: str, tags: dict[str, str]) -> None:
        known = self._drawing.tags.setdefault(node, tags)
        if known != tags:
            kept, lost = (
                (known, tags)
                if self._choices.importing and _rank(known) > _rank(tags)
                else (tags, known)
            )
            self._drawing.tags[node] = kept
            subject = f"node {node} at {geometry.describe(self._drawing.places[node])}"
            cause = f"two points share the place, and the {lost.get('railway')!r:.40} is left out"
            self._warnings.add(subject, cause)

    def _add_line(self, feature: _Feature, seen: dict[str, list[_Feature]]) -> None:
        name = as_id(f"f{feature.number}" if feature.id in (None, "") else feature.id)
        tags = self._tags(feature)
        if not self._drawing.takes(name, tags.get("railway", "rail")):
            return
        lines = self._lines(feature.shape)
        if self._marks_track and "railway" not in tags:
            self._warnings.add(feature, "it is taken for track, though it has no `railway`")
        namesakes = seen.setdefault(name, [])
        if namesakes and namesakes[0][1:] == feature[1:]:
            self._warnings.add(feature, "it is left out: it repeats an earlier feature")
            return
        namesakes.append(feature)
        if len(namesakes) > 1:
            name = f"{name}#{len(namesakes)}"
            self._warnings.add_fault(feature, "the id is used twice", "the track gets a number")
        for i, line in enumerate(lines):
            nodes = list(map(self._node_at, line))
            self._drawing.ways.append(Way(f"{name}+{i}" if i else name, nodes, tags))


def _rank(tags: osm_tags.Tags) -> bool:
    """Of two points at one place, a signal at which trains stop is the one to keep."""
    return osm_tags.signal_function(tags) is not None


def _end(properties: Object, side: str, drafts: dict[str, TrackDraft]) -> End:
    keys = f"netelement{side}", f"positionOn{side}"
    track = as_id(properties.get(keys[0].lower()), keys[0])
    position = as_number(properties.get(keys[1].lower()), keys[1])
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
