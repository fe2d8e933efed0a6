"""Opens a network in any of the formats that ROBB reads. The content tells which, not the name."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from robb.errors import InputError
from robb.formats import xml_tree
from robb.formats.document import Document, suggestion
from robb.formats.networks import detection, geojson, json_tree, railjson
from robb.formats.networks.choices import Choices
from robb.formats.networks.network_file import read_with_provenance
from robb.formats.networks.osm import drawn_track
from robb.formats.networks.osm import files as osm
from robb.formats.networks.railml import version2, version3
from robb.formats.text import reading
from robb.railway.layout import signalling
from robb.railway.layout.rings import without_rings
from robb.railway.layout.survey import DEFAULT_BLOCK_M, DEFAULT_SPEED_KMH, Provenance, Survey
from robb.railway.layout.warnings import Warnings
from robb.railway.track.faults import NetworkError, faults_in
from robb.railway.track.network import Network
from robb.railway.track.routing import find_route

MAX_WARNINGS = 5


class Opened(NamedTuple):
    network: Network
    format: str
    provenance: Provenance
    warnings: Warnings


def read_network(
    file: Path,
    block_m: float | None = None,
    speed_kmh: float | None = None,
    aspects: int | None = None,
) -> tuple[Network, list[str]]:
    """The network, and a few warnings. The other arguments fill in what the file lacks."""
    network, kind, provenance, told = open_network(file, block_m, speed_kmh, aspects)
    warnings = told.grouped()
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
    importing: bool = False,
    trams: bool = False,
) -> Opened:
    """Raises `NetworkError` if the network is not sound, and `InputError` if it cannot be read.

    `importing` says that a new network file will be written. Its signalling may then differ from
    what is generated at each load, which must stay as it is: state files name its sections.
    """
    text = None if detection.is_pbf(file) else detection.read_text(file)
    if text is not None and detection.is_own(file, text):
        network, marks = read_with_provenance(
            Document(file, text), block_m, speed_kmh, aspects, importing
        )
        return Opened(network, "ROBB", marks, Warnings())
    with faults_in(file), reading(file):
        choices = Choices(speed_kmh or DEFAULT_SPEED_KMH, trams, importing)
        kind, survey = _survey(file, text, choices)
        survey = without_rings(survey)
        if not survey.topology.tracks:
            raise _no_track(survey.warnings)
        network = signalling.completed(survey, block_m or DEFAULT_BLOCK_M, aspects or 3, importing)
    return Opened(network, kind, survey.provenance, survey.warnings)


def route_over(network: Network, waypoints: Sequence[str]) -> tuple[tuple[str, ...], bool]:
    """`find_route`, for tracks that a user has named."""
    for track in waypoints:
        if track not in network.tracks:
            raise InputError(f"there is no track {track}{suggestion(track, network.tracks)}")
    return find_route(network, waypoints)


def _no_track(warnings: Warnings) -> InputError:
    cause = "none of its track can be used"
    if warnings.faults:
        return NetworkError([f"{cause}: {warnings.faults[0]}", *warnings.faults[1:]])
    return InputError(": ".join([cause, *warnings.grouped()[:1]]))


def _survey(file: Path, text: str | None, choices: Choices) -> tuple[str, Survey]:
    if text is None:
        return "OpenStreetMap", drawn_track.survey(osm.read_pbf(file, choices.trams), choices)
    if detection.is_xml(text):
        return _survey_xml(xml_tree.parse(text), choices)
    if detection.is_json(text) or file.suffix.lower() in (".json", ".geojson"):
        return _survey_json(json_tree.parse(text), choices)
    raise detection.unread_text(text)


def _survey_xml(root: xml_tree.Element, choices: Choices) -> tuple[str, Survey]:
    if root.tag == "osm":
        return "OpenStreetMap", drawn_track.survey(osm.read_xml(root, choices.trams), choices)
    if root.tag.lower() not in ("railml", "infrastructure"):
        raise detection.unread_xml(root)
    if root.first("netElement"):
        return "railML 3", version3.survey(root, choices)
    if detection.is_railml_1(root):
        raise detection.unread("railML 1")
    if root.first("trackTopology"):
        return "railML 2", version2.survey(root, choices)
    raise InputError(
        f"is railML, but has no infrastructure with tracks; ROBB reads {detection.READ}"
    )


def _survey_json(value: object, choices: Choices) -> tuple[str, Survey]:
    root = json_tree.as_object(value)
    if "track_sections" in root:
        return "RailJSON", railjson.survey(root, choices)
    if "elements" in root:
        return "OpenStreetMap", drawn_track.survey(osm.read_json(root, choices.trams), choices)
    if collection := geojson.as_collection(value):
        return "GeoJSON", geojson.survey(collection, choices)
    raise detection.unread_json(value)
