"""Reads the railway out of an OpenStreetMap file: PBF, XML, or the JSON of Overpass."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from robb.errors import InputError
from robb.formats.networks.coordinates import position
from robb.formats.networks.json_tree import Object, as_id, as_list, as_number, as_object, as_tags
from robb.formats.networks.osm.drawing import Drawing, Way
from robb.formats.networks.osm.tags import STOP_SIGNAL_KEYS
from robb.formats.xml_tree import Element

if TYPE_CHECKING:
    from osmium.osm import Location

MAX_PBF_BYTES = 512 * 2**20
"""A PBF file is streamed, but the place of every node in it is held."""
MAX_TRACK_NODES = 2_000_000
_TRIM = "cut out the railway first, as with `osmium tags-filter FILE w/railway -o rail.osm.pbf`"
_CUT_SHORT = "the server's answer may be incomplete"


def read_pbf(file: Path, trams: bool) -> Drawing:
    if file.stat().st_size > MAX_PBF_BYTES:
        raise InputError(f"is larger than the limit of {MAX_PBF_BYTES // 2**20} MB; {_TRIM}")
    try:
        import osmium  # noqa: F401
    except ImportError:
        raise InputError("PBF files need osmium: install ROBB with its `osm` extra") from None
    drawing = Drawing(trams)
    try:
        # An absolute path, as osmium takes some other names for addresses to fetch.
        _read_objects(name := str(file.resolve()), drawing)
        _find_missing_nodes(name, drawing)
    except (RuntimeError, ValueError) as error:
        raise InputError(f"is damaged or cut short: {error}") from None
    return drawing


def _read_objects(name: str, drawing: Drawing) -> None:
    import osmium

    source = osmium.FileProcessor(osmium.io.File(name, "pbf")).with_locations()
    wanted = osmium.filter.KeyFilter("railway", "restriction", *STOP_SIGNAL_KEYS)
    for thing in source.with_filter(wanted):
        if isinstance(thing, osmium.osm.Changeset) or thing.deleted:
            continue
        if isinstance(thing, osmium.osm.Node):
            drawing.add_node_tags(f"n{thing.id}", dict(thing.tags))
        elif isinstance(thing, osmium.osm.Relation):
            drawing.restrict(dict(thing.tags), ((m.role, m.ref) for m in thing.members))
        elif isinstance(thing, osmium.osm.Way) and drawing.takes(
            way := f"w{thing.id}", thing.tags.get("railway")
        ):
            drawing.ways.append(Way(way, [f"n{n.ref}" for n in thing.nodes], dict(thing.tags)))
            for node in thing.nodes:
                _locate(drawing, f"n{node.ref}", node.location)


def _find_missing_nodes(name: str, drawing: Drawing) -> None:
    """Osmium's index lacks the negative ids of an editor's new nodes, and nodes after their ways.

    This pass is slow, so the nodes that are missing at the edge of any extract do not cause it.
    """
    import osmium

    missing = {node for way in drawing.ways for node in way.nodes} - drawing.places.keys()
    unsorted = any(missing.issuperset(way.nodes) for way in drawing.ways)
    if not (missing := {node for node in missing if unsorted or node.startswith("n-")}):
        return
    for node in osmium.FileProcessor(osmium.io.File(name, "pbf"), osmium.osm.NODE):
        if isinstance(node, osmium.osm.Node) and (key := f"n{node.id}") in missing:
            _locate(drawing, key, node.location)
            missing.remove(key)
            if not missing:
                return


def _locate(drawing: Drawing, node: str, location: Location) -> None:
    if location.valid():
        with drawing.warnings.or_else(f"node {node}", "the node is left out"):
            drawing.places[node] = position(location.lon, location.lat)
    if len(drawing.places) > MAX_TRACK_NODES:
        raise InputError(f"its track has more than {MAX_TRACK_NODES:,} nodes")


def read_xml(root: Element, trams: bool) -> Drawing:
    drawing = Drawing(trams)
    for element in root.children:
        if element.get("action") != "delete" and element.get("visible") != "false":
            with drawing.warnings.or_else(element, f"the {element.tag} is left out"):
                _add_xml(drawing, element)
    return drawing


def _add_xml(drawing: Drawing, element: Element) -> None:
    def place(node: str, source: Element) -> None:
        drawing.places[node] = position(*(source.number(k, -360, 360) for k in ("lon", "lat")))

    tags = {tag.get("k"): tag.get("v") for tag in element.all("tag")}
    if element.tag == "node":
        place(node := f"n{element.id()}", element)
        drawing.add_node_tags(node, tags)
    elif element.tag == "way" and drawing.takes(way := f"w{element.id()}", tags.get("railway")):
        nodes = []
        for nd in element.all("nd"):
            lat, lon = nd.get("lat"), nd.get("lon")  # as in Overpass's `out geom`
            nodes.append(f"n{nd.id('ref')}" if nd.get("ref") or not lat else f"n{lat}_{lon}")
            if lat:
                place(nodes[-1], nd)
        drawing.ways.append(Way(way, nodes, tags))
    elif element.tag == "relation":
        drawing.restrict(tags, ((m.get("role"), m.get("ref")) for m in element.all("member")))
    elif element.tag == "remark":
        drawing.warnings.add(element, _CUT_SHORT)


def read_json(root: Object, trams: bool) -> Drawing:
    drawing = Drawing(trams)
    if remark := root.get("remark"):
        drawing.warnings.add("remark", f"{_CUT_SHORT}: {str(remark)[:200]!r}")
    for i, element in enumerate(map(as_object, as_list(root["elements"], "elements"))):
        subject = f"elements[{i}]: {element.get('type', '')!s:.20} {element.get('id', '')!s:.80}"
        with drawing.warnings.or_else(subject.rstrip(": "), "the element is left out"):
            _add_json(drawing, element)
    return drawing


def _add_json(drawing: Drawing, element: Object) -> None:
    def place(node: str, source: Object) -> None:
        lon, lat = (as_number(source.get(key), key, -360, 360) for key in ("lon", "lat"))
        drawing.places[node] = position(lon, lat)

    kind, tags = str(element.get("type")).strip().lower(), as_tags(element.get("tags"))
    number = as_id(element.get("id"))
    if kind == "node":
        drawing.add_node_tags(f"n{number}", tags)  # Another element may give its place.
        place(f"n{number}", element)
    elif kind == "way" and drawing.takes(f"w{number}", tags.get("railway")):
        # `out geom` gives the places, and null for one outside the area.
        shape = [as_object(point) for point in as_list(element.get("geometry"), "geometry")]
        nodes = [f"n{as_id(node, 'a node')}" for node in as_list(element.get("nodes"), "nodes")]
        nodes = nodes or [f"n{point.get('lat')}_{point.get('lon')}" for point in shape]
        if shape and len(shape) != len(nodes):
            raise InputError("its nodes and its geometry differ in number")
        for node, point in zip(nodes, shape, strict=False):
            if point:
                place(node, point)
        drawing.ways.append(Way(f"w{number}", nodes, tags))
    elif kind == "relation":
        members = map(as_object, as_list(element.get("members"), "members"))
        drawing.restrict(tags, ((str(m.get("role")), m.get("ref")) for m in members))
    elif kind not in ("way", "area", "count"):
        raise InputError("type should be node, way or relation")
