"""Makes a track graph of lines that share nodes, with OpenStreetMap's tags.

A map shows where lines meet, but not which way a train can go. The angles tell:

        ────o════        ════o════        ════o════
         points          crossing        double slip
     2 ways through    2, the straightest    4

Each way is a track, cut wherever it meets another.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import combinations, groupby, pairwise
from string import ascii_lowercase
from typing import NamedTuple

from robb.errors import InputError
from robb.formats.networks.coordinates import offsets_m
from robb.formats.networks.osm import tags as osm_tags
from robb.formats.networks.osm.tags import Tags
from robb.formats.text import place
from robb.railway.layout.chains import chains_of, groups, junctions_of
from robb.railway.layout.survey import (
    SHORTEST_TRACK_M,
    Detector,
    Extent,
    MappedSignal,
    Provenance,
    Survey,
    TrackDraft,
    unique_names,
)
from robb.railway.track import geometry
from robb.railway.track.elements import End, Link
from robb.railway.track.topology import SHARPEST_TURN_DEG, Topology

MAX_ENDS = 12
"""At one node. More is a turntable or a fault."""

_Pair = tuple[End, End]


class Way(NamedTuple):
    id: str
    nodes: list[str]
    tags: Tags


@dataclass(slots=True)
class Drawing:
    ways: list[Way] = field(default_factory=list)
    places: dict[str, geometry.Coordinate] = field(default_factory=dict)
    tags: dict[str, Tags] = field(default_factory=dict)
    """Of the nodes."""
    banned: dict[str, set[frozenset[str]]] = field(default_factory=dict)
    """At a node, the pairs of ways between which no train can pass."""
    credit: str = ""


def survey(drawing: Drawing, speed_kmh: float) -> Survey:
    return _Surveyor(drawing).survey(speed_kmh)


class _Surveyor:
    def __init__(self, drawing: Drawing) -> None:
        self._drawing = drawing
        self._provenance = Provenance(drawing.credit)
        self._warnings: list[str] = []
        self._drafts: dict[str, TrackDraft] = {}
        self._way_of: dict[str, Way] = {}
        self._ends_at: dict[str, list[End]] = defaultdict(list)
        self._on_track: dict[str, list[tuple[str, float, bool]]] = defaultdict(list)
        """Each tagged node's tracks and offsets, and whether the track runs as its way does."""

    def survey(self, speed_kmh: float) -> Survey:
        self._cut_ways()
        links: list[Link] = []
        touching: list[_Pair] = []
        for node, ends in self._ends_at.items():
            links += (Link(*pair) for pair in self._ways_through(node, ends))
            if len(ends) > 2:
                touching += pairwise(ends)
        names = self._name_points(links)
        tracks = []
        for row, draft in enumerate(self._drafts.values()):
            service = "service" in self._way_of[draft.id].tags
            default_kmh = min(speed_kmh, osm_tags.SERVICE_KMH) if service else speed_kmh
            tracks.append(draft.finish(row, default_kmh, self._provenance))
        topology = self._without_rings(Topology(tracks, links, names, touching))
        if not topology.tracks:
            raise InputError(": ".join(["none of its track can be used", *self._warnings[:1]]))
        signals = [signal for signal in self._signals() if signal.track in topology.tracks]
        detectors = [
            Detector(*places[0][:2])
            for node, places in self._on_track.items()
            if osm_tags.is_detector(self._drawing.tags[node]) and places[0][0] in topology.tracks
        ]
        return Survey(topology, signals, detectors, self._provenance, self._warnings)

    def _warn(self, node: str, text: str) -> None:
        self._warnings.append(
            f"node {node} at {geometry.describe(self._drawing.places[node])}: {text}"
        )

    def _runs(self, way: Way) -> Iterator[list[str]]:
        """The parts of a way whose nodes are in the file."""
        missing = 0
        for present, nodes in groupby(way.nodes, self._drawing.places.__contains__):
            run = [node for node, _ in groupby(nodes)]
            if not present:
                missing += len(run)
            elif len(run) > 1:
                yield run
        if missing:
            self._warnings.append(f"way {way.id}: {missing} of its nodes are not in the file")

    def _cut_ways(self) -> None:
        ways = {way.id: way for way in self._drawing.ways}  # merged extracts repeat some
        runs = [(way, list(self._runs(way))) for way in ways.values()]
        uses = Counter(node for _, parts in runs for run in parts for node in run)
        same_place = []
        for way, parts in runs:
            pieces = []
            for run in parts:
                cuts = [0, *(i for i in range(1, len(run) - 1) if uses[run[i]] > 1), len(run) - 1]
                for nodes in (run[i : j + 1] for i, j in pairwise(cuts)):
                    line = tuple(self._drawing.places[node] for node in nodes)
                    if geometry.length_m(line) < SHORTEST_TRACK_M:
                        same_place.append((nodes[-1], nodes[0]))
                    else:
                        pieces.append(nodes)
            for number, nodes in enumerate(pieces, 1):
                self._add_track(way.id if len(pieces) == 1 else f"{way.id}-{number}", way, nodes)
        for node, kept in groups(same_place).items():
            if node != kept:
                self._ends_at[kept] += self._ends_at.pop(node, [])

    def _add_track(self, name: str, way: Way, nodes: list[str]) -> None:
        if name in self._drafts:
            raise InputError(f"way {way.id}: the id {name} is used twice")
        tags = way.tags
        as_drawn = tags.get("oneway") != "-1"
        nodes = nodes if as_drawn else nodes[::-1]
        line = tuple(self._drawing.places[node] for node in nodes)
        with place(f"way {way.id}"):
            offsets = [round(at_m, 2) for at_m in offsets_m(line)]
        draft = TrackDraft(name, offsets[-1], line, tags.get("oneway") in ("yes", "-1"))
        for key, forward in ("forward", as_drawn), ("backward", not as_drawn):
            tag = f"maxspeed:{key}" if f"maxspeed:{key}" in tags else "maxspeed"
            if kmh := self._value(way, tag, osm_tags.speed_kmh):
                limits = draft.forward_kmh if forward else draft.reverse_kmh
                limits.append(Extent(0.0, draft.length_m, kmh))
            if tags.get("railway:preferred_direction") == key:
                draft.preferred_forward = forward
        if (slope := self._value(way, "incline", osm_tags.incline_permille)) is not None:
            draft.gradients_permille.append(
                Extent(0, draft.length_m, slope if as_drawn else -slope)
            )
        self._drafts[name], self._way_of[name] = draft, way
        self._ends_at[nodes[0]].append(End(name, far=False))
        self._ends_at[nodes[-1]].append(End(name, far=True))
        for node, at_m in zip(nodes, offsets, strict=True):
            if node in self._drawing.tags:
                self._on_track[node].append((name, at_m, as_drawn))

    def _value(self, way: Way, key: str, read: Callable[[str], float | None]) -> float | None:
        if key not in way.tags:
            return None
        value = read(way.tags[key])
        warning = f"way {way.id}: {key}={way.tags[key][:40]!r} is not understood, and is ignored"
        if value is None and warning not in self._warnings[-3:]:
            self._warnings.append(warning)
        return value

    def _ways_through(self, node: str, ends: list[End]) -> list[_Pair]:
        if len(ends) > MAX_ENDS:
            self._warn(node, f"{len(ends)} tracks meet; no train may pass")
            return []
        bearings = {
            end: geometry.bearing_rad(self._drafts[end.track].coordinates[:: -1 if end.far else 1])
            for end in ends
        }
        turns = {
            (a, b): geometry.turn_deg(bearings[a], bearings[b]) for a, b in combinations(ends, 2)
        }
        banned = self._drawing.banned.get(node, ())
        pairs = [
            pair
            for pair, turn in turns.items()
            if turn <= SHARPEST_TURN_DEG
            and frozenset(self._way_of[end.track].id for end in pair) not in banned
        ]
        tags = self._drawing.tags.get(node, {})
        if len(ends) == 4 and self._is_crossing(node, tags, len(pairs)):
            a, b, c, d = ends
            pairings = ((a, b), (c, d)), ((a, c), (b, d)), ((a, d), (b, c))
            straight = min(pairings, key=lambda two: turns[two[0]] + turns[two[1]])
            pairs = [pair for pair in straight if pair in pairs]
        linked = {end for pair in pairs for end in pair}
        if len(ends) > 1 and (loose := [str(end) for end in ends if end not in linked]):
            self._warn(node, f"there is no way on from {', '.join(loose)}; the turn is too sharp")
        if len(ends) == 3 and len(pairs) == 2:
            self._limit_branches(tags, sorted(pairs, key=turns.__getitem__))
        return pairs

    def _is_crossing(self, node: str, tags: Tags, ways_through: int) -> bool:
        """Whether only the straight ways are open, where four ends meet."""
        if ways_through < 4:
            return tags.get("railway") == "railway_crossing"
        if tags.get("railway:switch") == "single_slip":
            self._warn(node, "the map does not say which turn the single slip has; it gets neither")
            return True
        if tags.get("railway") not in ("switch", "railway_crossing"):
            self._warn(node, "two lines meet with no tag; they are taken to cross")
        return tags.get("railway") != "switch"

    def _limit_branches(self, tags: Tags, pairs: list[_Pair]) -> None:
        for key, pair, other in zip(("straight", "diverging"), pairs, pairs[::-1], strict=True):
            if kmh := osm_tags.speed_kmh(tags.get(f"railway:maxspeed:{key}", "")):
                branch = next(end for end in pair if end not in other)
                self._drafts[branch.track].limit_turnout(branch.far, kmh)

    def _name_points(self, links: list[Link]) -> dict[End, str]:
        choices = Counter(end for link in links for end in link[:2])
        toes_at = {
            node: toes
            for node, ends in self._ends_at.items()
            if (toes := [end for end in ends if choices[end] > 1])
        }
        tags = self._drawing.tags
        refs = unique_names([(tags.get(node, {}).get("ref", ""), node) for node in toes_at])
        names = {}
        for (node, toes), ref in zip(toes_at.items(), refs, strict=True):
            known = tags.get(node, {})
            stated = known.get("railway") == "switch" and (
                len(toes) == 1 or known.get("railway:switch", "").endswith("_slip")
            )
            for toe, letter in zip(toes, ascii_lowercase, strict=False):
                names[toe] = f"{ref}:{letter}" if len(toes) > 1 else ref
                if not stated:
                    self._provenance.assumed_points.add(names[toe])
        return names

    def _without_rings(self, topology: Topology) -> Topology:
        gone: set[str] = set()
        for chain in chains_of(topology, junctions_of(topology)):
            if chain.ring:
                gone.update(end.track for end in chain.ends)
                self._warnings.append(f"track {chain.name} is left out: its ring has no way in")
        if not gone:
            return topology
        return Topology(
            (track for track in topology.tracks.values() if track.id not in gone),
            (link for link in topology.links if link.a.track not in gone),
            {toe: points.id for toe, points in topology.points.items()},
            topology.touching,
            topology.given_clearances_m,
        )

    def _signals(self) -> list[MappedSignal]:
        found, refs = [], []
        for node, places in self._on_track.items():
            tags = self._drawing.tags[node]
            if (function := osm_tags.signal_function(tags)) is None:
                continue
            directions = osm_tags.DIRECTIONS.get(tags.get("railway:signal:direction", ""), ())
            starts = [(at_m == 0) == as_drawn for _, at_m, as_drawn in places]
            if not directions:
                self._warn(node, "the signal is left out: it has no railway:signal:direction")
            elif len(places) > 2 or (len(directions) == 1 and len(set(starts)) < len(starts)):
                self._warn(node, "the signal is left out: ways meet there, so its way is unclear")
            else:
                track, at_m, as_drawn = places[0]
                for forward in directions:
                    key = node + ("" if forward or len(directions) == 1 else "r")
                    found.append((track, at_m, forward == as_drawn, function == "block"))
                    refs.append((tags.get("ref", ""), key))
        return [
            MappedSignal(name, *rest) for name, rest in zip(unique_names(refs), found, strict=True)
        ]
