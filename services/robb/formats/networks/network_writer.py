"""Writes a network in ROBB's own format."""

from __future__ import annotations

import hashlib
from pathlib import Path
from typing import Any

import yaml

from robb.errors import InputError
from robb.formats.document import Document
from robb.formats.networks.areas import areas_data
from robb.formats.networks.network_file import read_network_file
from robb.formats.networks.trackside import trackside_data
from robb.formats.text import MAX_FILE_BYTES
from robb.railway.layout.survey import Provenance
from robb.railway.profile import Profile
from robb.railway.track import geometry
from robb.railway.track.elements import Points, Track
from robb.railway.track.network import Network
from robb.railway.track.topology import Topology
from robb.railway.units import KMH

_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


def network_text(network: Network, provenance: Provenance | None = None) -> str:
    """A network file that reads back as the same network."""
    return _dump(_data(network, provenance or Provenance()))


def _data(network: Network, marks: Provenance) -> dict[str, Any]:
    topology = network.topology
    plain = (k for k in topology.links if k.a not in topology.points and k.b not in topology.points)
    return {
        "format": 1,
        "credit": marks.credit,
        "aspects": network.aspects,
        "tracks": [_track(track, row, marks) for row, track in enumerate(network.tracks.values())],
        "joints": [[str(link.a), str(link.b)] for link in plain],
        "points": [
            {"id": points.id, "toe": str(points.toe), "branches": list(map(str, points.branches))}
            | _clearances(points, topology)
            | _mark("assumed", points.id in marks.assumed_points)
            for points in topology.points.values()
        ],
        "one_way_links": [[str(a), str(b)] for a, b, one_way in topology.links if one_way],
        "sections": [
            {"id": section.id, "spans": [span._asdict() for span in section.spans]}
            | _mark("generated", section.id in marks.generated_sections)
            for section in network.sections.values()
        ],
        "signals": [
            {
                "id": signal.id,
                "track": signal.track,
                "at_m": signal.at_m,
                "direction": "forward" if signal.forward else "reverse",
                "kind": signal.kind.value,
            }
            | _mark("generated", signal.id in marks.generated_signals)
            for signal in network.signals.values()
        ],
        "areas": areas_data(network),
        **trackside_data(network.trackside),
    }


def _dump(data: dict[str, Any]) -> str:
    text: str = yaml.dump(
        {key: value for key, value in data.items() if value},
        Dumper=_DUMPER,
        sort_keys=False,
        default_flow_style=None,
        allow_unicode=True,
        width=200,
    )
    return text


def verified_data(network: Network, provenance: Provenance) -> bytes:
    """The bytes of a network file. Raises `InputError` unless they can be loaded."""
    text = network_text(network, provenance)
    if len(data := text.encode()) > MAX_FILE_BYTES:
        limit = f"the limit of {MAX_FILE_BYTES // 2**20} MB"
        raise InputError(f"its network file would be over {limit}; import a smaller area")
    try:
        read_network_file(Document(Path("its network file"), text))
    except InputError as error:
        raise InputError(f"nothing is written, since ROBB could not load {error}") from None
    return data


def fingerprint(network: Network) -> str:
    """The gauge is no part of it, since nothing in a state file depends on that."""
    data = _data(network, Provenance())
    for track in data["tracks"]:
        track.pop("gauge_mm", None)
    return hashlib.sha256(_dump(data).encode()).hexdigest()[:16]


def _mark(key: str, applies: bool) -> dict[str, Any]:
    return {key: True} if applies else {}


def _clearances(points: Points, topology: Topology) -> dict[str, Any]:
    """Only what was given. The rest follows from the track, and is no part of the fingerprint."""
    given = [topology.given_clearances_m.get((points.toe, branch)) for branch in points.branches]
    if not any(given):
        return {}
    values = [m or max(found_m, 1.0) for m, found_m in zip(given, points.clearances_m, strict=True)]
    return {"clearance_m": values if len(set(values)) > 1 else values[0]}


def _speeds(profile: Profile | None) -> list[dict[str, float]]:
    return [{"from_m": at_m, "kmh": round(mps / KMH, 9)} for at_m, mps in profile or ()]


def _track(track: Track, row: int, marks: Provenance) -> dict[str, Any]:
    data: dict[str, Any] = {
        "id": track.id,
        "length_m": track.length_m,
        "one_way": track.one_way,
        "assumed": list(marks.assumed.get(track.id, ())),
        "speeds": _speeds(track.speeds_mps),
        "reverse_speeds": _speeds(track.reverse_speeds_mps),
        "no_stopping": [{"from_m": from_m, "to_m": to_m} for from_m, to_m in track.no_stopping],
    }
    if track.preferred_forward is not None:
        data["preferred_direction"] = "forward" if track.preferred_forward else "reverse"
    if gauges := track.gauges_mm:
        data["gauge_mm"] = list(gauges) if len(gauges) > 1 else gauges[0]
    if any(track.gradients_permille.values):
        data["gradients"] = [{"from_m": m, "permille": p} for m, p in track.gradients_permille]
    if track.coordinates != geometry.schematic_line(row, track.length_m):
        data["coordinates"] = [list(coordinate) for coordinate in track.coordinates]
    return {key: value for key, value in data.items() if value}
