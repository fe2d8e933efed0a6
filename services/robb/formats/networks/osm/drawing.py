"""Lines that share nodes, with OpenStreetMap's tags, as any of its file formats gives them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from robb.formats.networks.osm import tags as osm_tags
from robb.formats.networks.osm.tags import Tags
from robb.railway.layout.survey import Provenance
from robb.railway.layout.warnings import Warnings
from robb.railway.track.geometry import Coordinate


class Way(NamedTuple):
    id: str
    nodes: list[str]
    tags: Tags


@dataclass(slots=True)
class Drawing:
    trams: bool = False
    provenance: Provenance = field(default_factory=lambda: Provenance(osm_tags.CREDIT))
    warnings: Warnings = field(default_factory=Warnings)
    ways: list[Way] = field(default_factory=list)
    places: dict[str, Coordinate] = field(default_factory=dict)
    tags: dict[str, Tags] = field(default_factory=dict)
    """Of the nodes."""
    banned: dict[str, set[frozenset[str]]] = field(default_factory=dict)
    """At a node, the pairs of ways between which no train can pass."""
    unread_turns: dict[str, str] = field(default_factory=dict)
    """At a node, a turn restriction that is not heeded."""

    def takes(self, way: str, railway: str | None) -> bool:
        """Whether a way with this value of `railway` is track. If not, it is noted."""
        kind = (railway or "").strip().lower()
        if kind in osm_tags.TRACKS or (kind == "tram" and self.trams):
            return True
        if kind == "tram":
            outcome = "it is left out: it is a tramway, which `robb network import --trams` keeps"
            self.warnings.add(f"way {way}", outcome)
        elif kind in osm_tags.NOT_TRACK:
            self.provenance.leave_out(f"ways with railway={kind}", way)
        elif kind:
            self.warnings.add(f"way {way}", f"it is left out: it has railway={kind[:40]}")
        return False

    def add_node_tags(self, node: str, tags: Tags) -> None:
        if "railway" in tags:
            self.tags[node] = tags
        elif tags and osm_tags.signal_function(tags) is not None:
            self.leave_out_signal(f"node {node}", node, tags)

    def leave_out_signal(self, subject: object, name: str, tags: Tags) -> None:
        """One with no `railway`. Mappers write `razed:railway` or the like when a signal goes."""
        if any(key.endswith(":railway") for key in tags):
            self.provenance.leave_out("signals that are out of use", name)
        else:
            self.warnings.add(subject, "the signal is left out: it has no railway=signal")

    def restrict(self, tags: Tags, members: Iterable[tuple[str, object]]) -> None:
        """From a relation's tags, and the role and the number of each member."""
        roles, kind = dict(members), tags.get("restriction", "")
        if kind.startswith("no_") and {"from", "via", "to"} <= roles.keys():
            ways = frozenset((f"w{roles['from']}", f"w{roles['to']}"))
            self.banned.setdefault(f"n{roles['via']}", set()).add(ways)
        elif kind and "via" in roles:
            self.unread_turns[f"n{roles['via']}"] = kind[:40]
