"""Reads the railway out of an OpenStreetMap file, PBF or XML."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from robb.errors import InputError
from robb.formats.networks.coordinates import checked_coordinate
from robb.formats.networks.osm import tags as osm_tags
from robb.formats.networks.osm.drawn_track import Drawing, Way
from robb.formats.xml_tree import Element

MAX_PBF_BYTES = 512 * 2**20
"""A PBF file is streamed, but the place of every node in it is held."""
MAX_TRACK_NODES = 2_000_000
_TRIM = "cut out the railway first, as with `osmium tags-filter FILE w/railway -o rail.osm.pbf`"


def is_pbf(head: bytes) -> bool:
    return head[4:15] == b"\n\tOSMHeader"


def read_pbf(file: Path) -> Drawing:
    if file.stat().st_size > MAX_PBF_BYTES:
        raise InputError(f"is larger than the limit of {MAX_PBF_BYTES // 2**20} MB; {_TRIM}")
    try:
        import osmium
    except ImportError:
        raise InputError("PBF files need osmium: install ROBB with its `osm` extra") from None
    drawing = Drawing(credit=osm_tags.CREDIT)
    # An absolute path, as osmium takes some other names for addresses to fetch.
    source = osmium.FileProcessor(osmium.io.File(str(file.resolve()), "pbf")).with_locations()
    try:
        for thing in source.with_filter(osmium.filter.KeyFilter("railway", "restriction")):
            if isinstance(thing, osmium.osm.Node):
                drawing.tags[f"n{thing.id}"] = dict(thing.tags)
            elif isinstance(thing, osmium.osm.Relation):
                _restrict(drawing, dict(thing.tags), ((m.role, m.ref) for m in thing.members))
            elif isinstance(thing, osmium.osm.Way) and thing.tags.get("railway") in osm_tags.TRACKS:
                nodes = [f"n{node.ref}" for node in thing.nodes]
                drawing.ways.append(Way(f"w{thing.id}", nodes, dict(thing.tags)))
                for name, node in zip(nodes, thing.nodes, strict=True):
                    if node.location.valid():
                        drawing.places[name] = checked_coordinate((node.lon, node.lat))
                if len(drawing.places) > MAX_TRACK_NODES:
                    raise InputError(f"its track has more than {MAX_TRACK_NODES:,} nodes")
    except (RuntimeError, ValueError) as error:
        raise InputError(f"is damaged or cut short: {error}") from None
    return _with_track(drawing)


def read_xml(root: Element) -> Drawing:
    drawing = Drawing(credit=osm_tags.CREDIT)
    for element in root.children:
        if element.get("action") == "delete" or element.get("visible") == "false":
            continue
        tags = {tag.get("k"): tag.get("v") for tag in element.all("tag")}
        if element.tag == "node":
            _place(drawing, node := f"n{element.id()}", element)
            if "railway" in tags:
                drawing.tags[node] = tags
        elif element.tag == "way" and tags.get("railway") in osm_tags.TRACKS:
            nodes = []
            for reference in element.all("nd"):
                nodes.append(f"n{reference.id('ref')}")
                if reference.get("lat"):  # as in Overpass's `out geom`
                    _place(drawing, nodes[-1], reference)
            drawing.ways.append(Way(f"w{element.id()}", nodes, tags))
        elif element.tag == "relation":
            _restrict(drawing, tags, ((m.get("role"), m.get("ref")) for m in element.all("member")))
    return _with_track(drawing)


def _place(drawing: Drawing, node: str, element: Element) -> None:
    lon, lat = (element.number(key, -360, 360) for key in ("lon", "lat"))
    try:
        drawing.places[node] = checked_coordinate((lon, lat))
    except ValueError as error:
        raise element.fault(str(error)) from None


def _restrict(drawing: Drawing, tags: osm_tags.Tags, members: Iterable[tuple[str, object]]) -> None:
    roles = dict(members)
    if tags.get("restriction", "").startswith("no_") and {"from", "via", "to"} <= roles.keys():
        ways = frozenset((f"w{roles['from']}", f"w{roles['to']}"))
        drawing.banned.setdefault(f"n{roles['via']}", set()).add(ways)


def _with_track(drawing: Drawing) -> Drawing:
    if not drawing.ways:
        raise InputError(f"it has no way with railway={', '.join(osm_tags.TRACKS)}")
    return drawing
