"""Tells a network file's format from its content, and names those that ROBB does not read."""

from __future__ import annotations

import re
from pathlib import Path

from robb.errors import InputError
from robb.formats import xml_tree
from robb.formats.networks import json_tree
from robb.formats.text import place, read_bytes

READ = (
    "OpenStreetMap (PBF, XML or Overpass JSON), railML 2 and 3, OSRD's RailJSON, GeoJSON "
    "and its own network file"
)

_COMPRESSED = (b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf")
_BINARY = {
    b"\x00\x00\x27\x0a": "an Esri shapefile",
    b"SQLite format 3": "a GeoPackage or another SQLite database",
    b"fgb\x03": "FlatGeobuf",
    b"PAR1": "Parquet",
    b"\xff\xe0\x04o5": "OpenStreetMap's o5m",
    b"AC10": "an AutoCAD drawing",
    b"%PDF": "a PDF document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"\xd0\xcf\x11\xe0": "an Office document",
}
_XML_ROOTS = {
    "gpx": "GPX",
    "kml": "KML",
    "svg": "an SVG picture",
    "html": "a web page",
    "osmchange": "a file of changes to OpenStreetMap",
    "net": "a SUMO network",
    "landxml": "LandXML",
    "featurecollection": "GML",
    "planpro_schnittstelle": "PlanPro",
    "graphml": "GraphML",
}
_TEXTS = {
    r"ISO-10303-21": "IFC",
    r"0\s+SECTION": "DXF",
    r"(?i:(MULTI)?LINESTRING) ?Z? ?\(": "WKT",
    r"[nw]-?\d+ v\d+ ": "OpenStreetMap's OPL",
    r"\$G[A-Z]{4},": "an NMEA log",
    r"version https://git-lfs": "a Git LFS pointer, and not the file itself",
    r"[^\n:{\[]*[,;\t][^\n]*\n[^\n]*[,;\t]": "a table, such as CSV",
}
_WEB_PAGE = re.compile(r"\s*(<\?xml[^>]*>\s*)?<(!doctype\s+)?html\b", re.IGNORECASE)
_JSON_SEQUENCE = re.compile(r'\x1e\s*\{|\{[^\n]*\}[ \t]*\n\s*\{\s*"')
_OWN_KEY = re.compile(r"\b(format|tracks)[\"']?\s*:", re.IGNORECASE)
_FOREIGN_KEY = re.compile(r'"(features|geometry|arcs|elements|track_sections)"\s*:')


def unread(what: str = "") -> InputError:
    cause = f"is {what}, which ROBB does not read" if what else "is in no format that ROBB knows"
    return InputError(f"{cause}; it reads {READ}")


def unread_xml(root: xml_tree.Element) -> InputError:
    return unread(_XML_ROOTS.get(root.tag.lower(), f"XML with the root <{root.tag[:40]}>"))


def is_railml_1(root: xml_tree.Element) -> bool:
    """It has the tracks of version 2, with other attributes and in kilometres."""
    ends = list(root.all("trackEnd"))
    placed = any(end.get("pos") for end in ends)
    return bool(ends) and not placed and root.get("version").startswith(("0.", "1."))


def unread_json(root: object) -> InputError:
    keys = json_tree.as_object(root)
    if keys.get("type") == "Topology":
        return unread("TopoJSON")
    return unread("Esri JSON" if "geometryType" in keys else "JSON of an unknown kind")


def is_pbf(file: Path) -> bool:
    try:
        if not file.is_file():  # a pipe can be read only once
            return False
        with file.open("rb") as stream:
            return stream.read(15)[4:] == b"\n\tOSMHeader"
    except (OSError, ValueError):
        return False  # `read_bytes` says why


def read_text(file: Path) -> str:
    data = read_bytes(file)
    with place(file):
        if data.startswith(_COMPRESSED):
            raise InputError("is compressed; unpack it first")
        if data.startswith(b"PK\x03\x04"):
            raise InputError(f"is compressed; unpack it first. ROBB reads {READ}")
        if what := next((name for mark, name in _BINARY.items() if data.startswith(mark)), ""):
            raise unread(what)
        if file.suffix.lower() == ".pbf":
            raise InputError("is not an OpenStreetMap PBF file: it lacks the header")
        text = xml_tree.decode_declared(data)
        # A parser would find fault with these two before it could tell what they are.
        if _WEB_PAGE.match(text):
            raise unread(_XML_ROOTS["html"])
        if _JSON_SEQUENCE.match(text):
            raise unread("a sequence of JSON texts, such as GeoJSONSeq")
        return text


def is_xml(text: str) -> bool:
    return bool(re.match(r"\s*<(?!<)", text))


def is_own(file: Path, text: str) -> bool:
    """Whether it is for the reader of ROBB's own file, which may be written as JSON too."""
    if is_xml(text) or file.suffix.lower() == ".geojson":
        return False
    if is_json(text) and _FOREIGN_KEY.search(text):
        return False
    return bool(_OWN_KEY.search(text)) or not text.strip()


def is_json(text: str) -> bool:
    return bool(re.match(r"\s*[\[{]", text))


def unread_text(text: str) -> InputError:
    head = text[:2000].lstrip()
    return unread(next((name for start, name in _TEXTS.items() if re.match(start, head)), ""))
