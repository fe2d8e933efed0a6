"""Opens a network in any of the formats that ROBB reads. The content tells which, not the name."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from robb.errors import InputError
from robb.formats import xml_tree
from robb.formats.document import Document, suggestion
from robb.formats.networks import geojson
from robb.formats.networks.network_file import read_with_provenance
from robb.formats.networks.osm import drawn_track
from robb.formats.networks.osm import files as osm
from robb.formats.networks.railml import version2, version3
from robb.formats.text import place, read_bytes
from robb.railway.layout import signalling
from robb.railway.layout.survey import DEFAULT_BLOCK_M, DEFAULT_SPEED_KMH, Provenance, Survey
from robb.railway.track.faults import faults_in
from robb.railway.track.network import Network
from robb.railway.track.routing import find_route

MAX_WARNINGS = 5
_COMPRESSED = (b"\x1f\x8b", b"BZh9", b"PK\x03\x04", b"\xfd7zXZ")


class Opened(NamedTuple):
    network: Network
    format: str
    provenance: Provenance
    warnings: list[str]


def read_network(
    file: Path,
    block_m: float | None = None,
    speed_kmh: float | None = None,
    aspects: int | None = None,
) -> tuple[Network, list[str]]:
    """The network, and a few warnings. The other arguments fill in what the file lacks."""
    network, kind, provenance, warnings = open_network(file, block_m, speed_kmh, aspects)
    if (more := len(warnings) - MAX_WARNINGS) > 0:
        warnings = [*warnings[:MAX_WARNINGS], f"`robb network check` has {more} more warnings"]
    if kind != "ROBB":
        if block_m is None and provenance.generated_signals:
            warnings.append(f"signals are generated with a block_m of {DEFAULT_BLOCK_M:g}")
        if speed_kmh is None and any("speed" in what for what in provenance.assumed.values()):
            warnings.append(
                f"track with no speed gets a speed_kmh of {DEFAULT_SPEED_KMH:g} at most"
            )
    return network, [f"{file.name}: {warning}" for warning in warnings]


def open_network(
    file: Path,
    block_m: float | None = None,
    speed_kmh: float | None = None,
    aspects: int | None = None,
    past_clearance: bool = False,
) -> Opened:
    """Raises `NetworkError` if the network is not sound, and `InputError` if it cannot be read.

    `past_clearance` is as in `signalling.completed`.
    """
    text = None if _is_pbf(file) else _read_text(file)
    if text is not None and not _is_foreign(file, text):
        network, marks = read_with_provenance(
            Document(file, text), block_m, speed_kmh, aspects, past_clearance
        )
        return Opened(network, "ROBB", marks, [])
    with faults_in(file):
        kind, survey = _survey(file, text, speed_kmh or DEFAULT_SPEED_KMH)
        network = signalling.completed(
            survey, block_m or DEFAULT_BLOCK_M, aspects or 3, past_clearance
        )
    return Opened(network, kind, survey.provenance, survey.warnings)


def route_over(network: Network, waypoints: Sequence[str]) -> tuple[tuple[str, ...], bool]:
    """`find_route`, for tracks that a user has named."""
    for track in waypoints:
        if track not in network.tracks:
            raise InputError(f"there is no track {track}{suggestion(track, network.tracks)}")
    return find_route(network, waypoints)


def _is_pbf(file: Path) -> bool:
    try:
        if not file.is_file():  # a pipe can be read only once
            return False
        with file.open("rb") as stream:
            return osm.is_pbf(stream.read(16))
    except (OSError, ValueError):
        return False  # `read_bytes` says why


def _read_text(file: Path) -> str:
    data = read_bytes(file)
    with place(file):
        if data.startswith(_COMPRESSED):
            raise InputError("is compressed; unpack it first")
        if file.suffix.lower() == ".pbf":
            raise InputError("is not an OpenStreetMap PBF file: it lacks the header")
        return xml_tree.decode_declared(data)


def _is_xml(text: str) -> bool:
    return bool(re.match(r"\s*<(?!<)", text))


def _is_foreign(file: Path, text: str) -> bool:
    return _is_xml(text) or file.suffix.lower() == ".geojson" or '"FeatureCollection"' in text


def _survey(file: Path, text: str | None, speed_kmh: float) -> tuple[str, Survey]:
    if text is None:
        return "OpenStreetMap", drawn_track.survey(osm.read_pbf(file), speed_kmh)
    if not _is_xml(text):
        return "GeoJSON", geojson.survey(text, speed_kmh)
    root = xml_tree.parse(text)
    if root.tag == "osm":
        return "OpenStreetMap", drawn_track.survey(osm.read_xml(root), speed_kmh)
    if root.tag.lower() not in ("railml", "infrastructure"):
        raise InputError(f"is XML, but its root is <{root.tag[:40]}> and not <osm> or <railML>")
    if root.first("netElement"):
        return "railML 3", version3.survey(root, speed_kmh)
    if root.first("trackTopology"):
        return "railML 2", version2.survey(root, speed_kmh)
    raise InputError("is railML, but has no infrastructure with tracks")
