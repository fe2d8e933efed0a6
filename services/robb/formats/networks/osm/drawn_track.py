"""Makes a track graph of lines that share nodes, with OpenStreetMap's tags.

A map shows where lines meet, but not which way a train can go. The angles tell:

        ────o════        ════o════        ════o════
         points          crossing        double slip
     2 ways through    2, the straightest    4

Each way is a track, cut wherever it meets another.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import combinations, groupby, pairwise
from string import ascii_lowercase

from robb.errors import InputError
from robb.formats.networks.choices import Choices
from robb.formats.networks.coordinates import offsets_m
from robb.formats.networks.osm import tags as osm_tags
from robb.formats.networks.osm.drawing import Drawing, Way
from robb.formats.networks.osm.tags import Tags
from robb.formats.networks.osm.way_tags import WayTags
from robb.railway.layout.chains import groups
from robb.railway.layout.survey import (
    SHORTEST_TRACK_M,
    Detector,
    MappedSignal,
    Survey,
    TrackDraft,
    unique_names,
)
from robb.railway.track import gauge, geometry
from robb.railway.track.elements import End, Link
from robb.railway.track.topology import SHARPEST_TURN_DEG, Topology

MAX_ENDS = 12
"""At one node. More is a turntable or a fault."""

_Pair = tuple[End, End]


def survey(drawing: Drawing, choices: Choices) -> Survey:
    if not drawing.ways and not drawing.warnings:
        raise InputError(f"it has no way with railway={', '.join(osm_tags.TRACKS)}")
    return _Surveyor(drawing, choices).survey()


class _Surveyor:
    def __init__(self, drawing: Drawing, choices: Choices) -> None:
        self._drawing, self._choices = drawing, choices
        self._provenance, self._warnings = drawing.provenance, drawing.warnings
        self._drafts: dict[str, TrackDraft] = {}
        self._way_of: dict[str, Way] = {}
        self._ends_at: dict[str, list[End]] = defaultdict(list)
        self._on_track: dict[str, list[tuple[str, float, bool]]] = defaultdict(list)
        """Each tagged node's tracks and offsets, and whether the track runs as its way does."""

    def survey(self) -> Survey:
        speed_kmh = self._choices.speed_kmh
        self._cut_ways()
        self._assume_narrow_gauge()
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
        topology, signals = Topology(tracks, links, names, touching), self._signals()
        detectors = [
            Detector(*places[0][:2])
            for node, places in self._on_track.items()
            if osm_tags.is_detector(self._drawing.tags[node])
        ]
        self._tell_of_strays()
        self._tell_of_passed_buffer_stops()
        return Survey(topology, signals, detectors, self._provenance, self._warnings)

    def _node(self, node: str) -> str:
        place = self._drawing.places.get(node)
        return f"node {node} at {geometry.describe(place)}" if place else f"node {node}"

    def _warn(self, node: str, text: str) -> None:
        self._warnings.add(self._node(node), text)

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
            self._warnings.add(f"way {way.id}", f"{missing} of its nodes are not in the file")
        elif len(set(way.nodes)) < 2:
            self._warnings.add(f"way {way.id}", "it is left out: it has fewer than two nodes")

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
                name = way.id if len(pieces) == 1 else f"{way.id}-{number}"
                if name in self._drafts:
                    raise InputError(f"way {way.id}: the id {name} is used twice")
                with self._warnings.or_else(f"way {way.id}", "the track is left out"):
                    self._add_track(name, way, nodes)
        for node, kept in groups(same_place).items():
            if node != kept:
                self._ends_at[kept] += self._ends_at.pop(node, [])

    def _add_track(self, name: str, way: Way, nodes: list[str]) -> None:
        one_way = way.tags.get("oneway", "no").lower()
        as_drawn = osm_tags.ONE_WAY.get(one_way, True)
        nodes = nodes if as_drawn else nodes[::-1]
        line = tuple(self._drawing.places[node] for node in nodes)
        offsets = [round(at_m, 2) for at_m in offsets_m(line)]
        draft = TrackDraft(name, offsets[-1], line, one_way in osm_tags.ONE_WAY)
        WayTags(f"way {way.id}", way.tags, self._warnings).describe(draft, as_drawn)
        self._drafts[name], self._way_of[name] = draft, way
        self._ends_at[nodes[0]].append(End(name, far=False))
        self._ends_at[nodes[-1]].append(End(name, far=True))
        for node, at_m in zip(nodes, offsets, strict=True):
            if node in self._drawing.tags:
                self._on_track[node].append((name, at_m, as_drawn))

    def _assume_narrow_gauge(self) -> None:
        """Narrow track with no figure must not pass for track that suits any train."""
        uses = Counter(mm for draft in self._drafts.values() for mm in draft.gauges_mm)
        narrow = [mm for mm, _ in uses.most_common() if mm < osm_tags.STANDARD_MM - gauge.PLAY_MM]
        gauges = tuple(sorted(narrow[: gauge.MOST])) or (osm_tags.METRE_MM,)
        for name, draft in self._drafts.items():
            way = self._way_of[name]
            if not draft.gauges_mm and osm_tags.is_narrow(way.tags):
                draft.gauges_mm = gauges
                cause = f"its narrow gauge has no figure, and is taken as {gauge.describe(gauges)}"
                self._warnings.add(f"way {way.id}", cause)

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
        if kind := self._drawing.unread_turns.get(node):
            self._warn(node, f"the turn restriction {kind!r} is not heeded")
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
            self._limit_branches(node, tags, sorted(pairs, key=turns.__getitem__))
        elif any(f"railway:maxspeed:{key}" in tags for key in ("straight", "diverging")):
            self._warn(node, "its speeds are not used: the map does not show plain points there")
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

    def _limit_branches(self, node: str, tags: Tags, pairs: list[_Pair]) -> None:
        switch = WayTags(f"node {node}", tags, self._warnings)
        for key, pair, other in zip(("straight", "diverging"), pairs, pairs[::-1], strict=True):
            if kmh := switch.speed_kmh(f"railway:maxspeed:{key}"):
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

    def _signals(self) -> list[MappedSignal]:
        found, refs = [], []
        for node, places in self._on_track.items():
            tags = self._drawing.tags[node]
            if (function := osm_tags.signal_function(tags)) is None:
                self._tell_of_other_signal(node, tags)
                continue
            track, at_m, as_drawn = places[0]
            for forward in (directions := self._directions(node, tags)):
                key = node + ("" if forward or len(directions) == 1 else "r")
                found.append((track, at_m, forward == as_drawn, function == "block"))
                refs.append((tags.get("ref", ""), key))
        return [
            MappedSignal(name, *rest) for name, rest in zip(unique_names(refs), found, strict=True)
        ]

    def _directions(self, node: str, tags: Tags) -> tuple[bool, ...]:
        """Of a signal, along the first of the ways that it is on."""
        places = self._on_track[node]
        if len(places) > 2:
            self._warn(node, "the signal is left out: tracks branch there, so its way is unclear")
            return ()
        directions = osm_tags.DIRECTIONS.get(tags.get("railway:signal:direction", "").lower(), ())
        starts = [(at_m == 0) == as_drawn for _, at_m, as_drawn in places]
        if not directions:
            cause = "it has no railway:signal:direction"
        elif len(directions) == 1 and len(set(starts)) < len(starts):
            cause = "two ways meet head on there"
        else:
            return directions
        return self._choices.unknown_directions(self._node(node), cause, self._warnings)

    def _tell_of_other_signal(self, node: str, tags: Tags) -> None:
        if tags.get("railway") != "signal":
            return
        if osm_tags.states_kind_of_signal(tags):
            self._provenance.leave_out("signals at which no train must stop", node)
        else:
            self._warn(node, "the signal is left out: the map does not say what kind it is")

    def _tell_of_passed_buffer_stops(self) -> None:
        for node, places in self._on_track.items():
            if self._drawing.tags[node].get("railway") == "buffer_stop" and (
                len(places) > 1 or node not in self._ends_at
            ):
                self._warn(node, "the track beyond the buffer stop is read as open")

    def _tell_of_strays(self) -> None:
        for node, tags in self._drawing.tags.items():
            if node in self._on_track:
                continue
            if osm_tags.signal_function(tags) is not None:
                self._warn(node, "the signal is left out: it is not a node of any track")
            elif osm_tags.is_detector(tags):
                self._warn(node, "the detector is left out: it is not a node of any track")
