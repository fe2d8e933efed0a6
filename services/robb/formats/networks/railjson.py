"""RailJSON, the format of OSRD: track sections whose ends are the ports of switches."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

from robb.errors import InputError
from robb.formats.networks import shapes
from robb.formats.networks.choices import Choices
from robb.formats.networks.coordinates import line_of
from robb.formats.networks.json_tree import Object, as_id, as_list, as_number, as_object
from robb.formats.networks.speeds import cautious_kmh
from robb.formats.networks.switches import Switch, crossing_names, points_names
from robb.railway.layout.survey import (
    LONGEST_TRACK_M,
    OVERHANG_M,
    SHORTEST_TRACK_M,
    STEEPEST_PERMILLE,
    Detector,
    Extent,
    MappedSignal,
    Provenance,
    Survey,
    TrackDraft,
    named_signals,
)
from robb.railway.layout.warnings import Warnings
from robb.railway.track.elements import End, Link
from robb.railway.track.topology import Topology
from robb.railway.units import KMH

_Ways = list[tuple[str, str]]
"""The pairs of ports between which a train can pass."""

_STRAIGHT = [("A1", "B1"), ("A2", "B2")]
_BUILT_IN: dict[str, _Ways] = {
    "link": [("A", "B")],
    "point_switch": [("A", "B1"), ("A", "B2")],
    "crossing": _STRAIGHT,
    "single_slip_switch": [*_STRAIGHT, ("A1", "B2")],
    "double_slip_switch": [*_STRAIGHT, ("A1", "B2"), ("A2", "B1")],
}
_DIRECTIONS = {"START_TO_STOP": (True,), "STOP_TO_START": (False,), "BOTH": (True, False)}
_UNUSED = "routes", "operational_points", "electrifications", "neutral_sections", "level_crossings"
_READ = {"track_sections", "switches", "switch_types", "extended_switch_types", "signals"}
_READ |= {"track_section_links", "speed_sections", "buffer_stops", "detectors"}


def survey(root: Object, choices: Choices) -> Survey:
    return _Reader(root, choices).survey()


def _word(value: object) -> str:
    return str(value).strip().upper()


def _label(thing: Object) -> str:
    return str(as_object(as_object(thing.get("extensions")).get("sncf")).get("label") or "")


def _speed_kmh(value: object, key: str) -> float:
    return round(as_number(value, key) / KMH, 3)


class _Reader:
    def __init__(self, root: Object, choices: Choices) -> None:
        self._root, self._choices = root, choices
        self._warnings, self._provenance = Warnings(), Provenance()
        self._drafts: dict[str, TrackDraft] = {}
        self._lines: dict[str, shapes.Line] = {}
        self._links: list[Link] = []
        self._switches: list[Switch] = []

    def survey(self) -> Survey:
        self._read_tracks()
        self._read_switches()
        for subject, section in self._each("speed_sections", "speed section"):
            with self._warnings.or_else(subject, "the speed is left out"):
                self._add_speed(subject, section)
        self._read_buffer_stops()
        signals, detectors = self._signals(), self._detectors()
        for key in _UNUSED:
            for name, _ in self._each(key, ""):
                self._provenance.leave_out(key.replace("_", " "), name)
        for key, value in self._root.items():
            if key not in (*_READ, *_UNUSED) and isinstance(value, list) and value:
                self._warnings.add(
                    f"the list {key[:40]!r}", "it is left out: its kind is not known"
                )
        shapes.add_coordinates(self._drafts, self._lines, self._links, self._warnings)
        tracks = [
            draft.finish(row, self._choices.speed_kmh, self._provenance)
            for row, draft in enumerate(self._drafts.values())
        ]
        touching = (pair for s in self._switches if len(s.ends) > 2 for pair in pairwise(s.ends))
        names = points_names(self._switches, self._links)
        topology = Topology(tracks, self._links, names, touching)
        crossings = crossing_names(self._switches)
        return Survey(topology, signals, detectors, self._provenance, self._warnings, crossings)

    def _each(self, key: str, noun: str) -> Iterator[tuple[str, Object]]:
        for i, thing in enumerate(map(as_object, as_list(self._root.get(key), key))):
            yield (
                f"{noun} {str(thing['id'])[:80]}".strip() if "id" in thing else f"{key}[{i}]",
                thing,
            )

    def _draft(self, thing: Object) -> TrackDraft:
        if (name := as_id(thing.get("track"), "track")) not in self._drafts:
            raise InputError(f"there is no track section {name}")
        return self._drafts[name]

    @staticmethod
    def _offset_m(thing: Object, key: str, draft: TrackDraft) -> float:
        at_m = as_number(thing.get(key), key, 0, draft.length_m + OVERHANG_M)
        return min(at_m, draft.length_m)

    def _read_tracks(self) -> None:
        for subject, track in self._each("track_sections", "track section"):
            draft = None
            with self._warnings.or_else(subject, "the track is left out"):
                length_m = as_number(track.get("length"), "length", 0, LONGEST_TRACK_M)
                draft = TrackDraft(as_id(track.get("id")), max(length_m, SHORTEST_TRACK_M))
            if draft is None:
                continue
            if self._drafts.setdefault(draft.id, draft) is not draft:
                raise InputError(f"{subject}: the id is used twice")
            with self._warnings.or_else(subject, "some of its slopes are left out"):
                self._add_slopes(subject, track, draft)
            with self._warnings.or_else(subject, "its coordinates are not used"):
                if positions := as_object(track.get("geo")).get("coordinates"):
                    self._lines[draft.id] = line_of(positions)
            for key in "curves", "loading_gauge_limits":
                if track.get(key):
                    self._provenance.leave_out(f"lists of {key.replace('_', ' ')}", draft.id)

    def _add_slopes(self, subject: str, track: Object, draft: TrackDraft) -> None:
        if "slopes" in track:  # Track between the slopes is level.
            draft.gradients_permille.append(Extent(0.0, draft.length_m, 0.0))
        for slope in map(as_object, as_list(track.get("slopes"), "slopes")):
            with self._warnings.or_else(subject, "the slope is left out"):
                steepest = STEEPEST_PERMILLE
                permille = as_number(slope.get("gradient"), "gradient", -steepest, steepest)
                from_m, to_m = sorted(self._offset_m(slope, k, draft) for k in ("begin", "end"))
                draft.gradients_permille.append(Extent(from_m, to_m, permille))

    def _switch_types(self) -> dict[str, _Ways]:
        types = dict(_BUILT_IN)
        for key in "switch_types", "extended_switch_types":
            for subject, kind in self._each(key, "switch type"):
                with self._warnings.or_else(subject, "the type is left out"):
                    types[as_id(kind.get("id"))] = [
                        (as_id(way.get("src"), "src"), as_id(way.get("dst"), "dst"))
                        for group in as_object(kind.get("groups")).values()
                        for way in map(as_object, as_list(group, "a group"))
                    ]
        return types

    def _read_switches(self) -> None:
        types = self._switch_types()
        taken: dict[End, str] = {}
        for subject, switch in self._each("switches", "switch"):
            ports = {}
            for name, port in as_object(switch.get("ports")).items():
                with self._warnings.or_else(subject, "the port is left out"):
                    ports[name] = self._end(
                        as_object(port), f"port {name[:40]} of {subject}", taken
                    )
            with self._warnings.or_else(subject, "no train may pass it"):
                self._switches.append(
                    Switch(_label(switch), as_id(switch.get("id")), list(ports.values()))
                )
                if (kind := as_id(switch.get("switch_type"), "switch_type")) not in types:
                    raise InputError(f"there is no switch type {kind}")
                self._join(subject, as_object(switch.get("ports")), ports, types[kind])
        # Older versions list the plain joints by themselves.
        for subject, link in self._each("track_section_links", "link"):
            with self._warnings.or_else(subject, "no train may pass it"):
                a, b = (self._end(as_object(link.get(k)), subject, taken) for k in ("src", "dst"))
                self._links.append(Link(a, b))

    def _end(self, port: Object, user: str, taken: dict[End, str]) -> End:
        if (side := _word(port.get("endpoint"))) not in ("BEGIN", "END"):
            raise InputError("endpoint should be BEGIN or END")
        if (end := End(self._draft(port).id, side == "END")) in taken:
            raise InputError(f"{end} belongs to {taken[end]}")
        taken[end] = user
        return end

    def _join(self, subject: str, listed: Object, ports: dict[str, End], ways: _Ways) -> None:
        for name in sorted({name for way in ways for name in way} ^ listed.keys()):
            cause = "is not of its type" if name in listed else "is missing"
            self._warnings.add_fault(subject, f"port {name[:40]} {cause}", "the port is left out")
        pairs = sorted({(min(way), max(way)) for way in ways if way[0] != way[1]})
        self._links += (Link(ports[a], ports[b]) for a, b in pairs if a in ports and b in ports)

    def _add_speed(self, subject: str, section: Object) -> None:
        def read(value: object, key: str) -> float:
            return cautious_kmh(partial(_speed_kmh, value, key), subject, self._warnings)

        by_tag = as_object(section.get("speed_limit_by_tag"))
        tagged = {tag: read(value, f"the limit for {tag[:40]}") for tag, value in by_tag.items()}
        general = section.get("speed_limit")
        general_kmh = None if general is None and tagged else read(general, "speed_limit")
        kmh = min([*tagged.values(), *filter(None, [general_kmh])])
        if kmh != general_kmh:
            tag = min(tagged, key=tagged.__getitem__)[:40]
            self._warnings.add(subject, f"its {kmh:g} km/h for {tag!r} is taken for all trains")
        if section.get("on_routes"):
            self._warnings.add(subject, "its limit for some routes is taken for all")
        for part in map(as_object, as_list(section.get("track_ranges"), "track_ranges")):
            with self._warnings.or_else(subject, "that part of the speed is left out"):
                self._add_range(subject, part, kmh, general_kmh is not None)

    def _add_range(self, subject: str, part: Object, kmh: float, general: bool) -> None:
        draft = self._draft(part)
        with self._warnings.or_else(subject, "the limit is taken for the whole track"):
            from_m, to_m = sorted(as_number(part.get(key), key) for key in ("begin", "end"))
            if from_m > draft.length_m or to_m < 0:
                raise InputError(f"{from_m:g} to {to_m:g} m is off track {draft.id}")
            extent = Extent(from_m, to_m, kmh)
            if not general:
                draft.caps_kmh.append(extent)
                return
            way = _word(part.get("applicable_directions"))
            if way not in _DIRECTIONS:
                self._warnings.add(subject, "it names no direction, and is taken for both")
            for forward in _DIRECTIONS.get(way, (True, False)):
                (draft.forward_kmh if forward else draft.reverse_kmh).append(extent)
            return
        draft.caps_kmh.append(Extent(0.0, draft.length_m, kmh))

    def _read_buffer_stops(self) -> None:
        for subject, stop in self._each("buffer_stops", "buffer stop"):
            with self._warnings.or_else(subject, "the buffer stop is left out"):
                at_m = self._offset_m(stop, "position", draft := self._draft(stop))
                if (beyond_m := min(at_m, draft.length_m - at_m)) > OVERHANG_M:
                    self._warnings.add(subject, f"the {beyond_m:.0f} m beyond it are read as track")

    def _signals(self) -> list[MappedSignal]:
        found = []
        for subject, signal in self._each("signals", "signal"):
            with self._warnings.or_else(subject, "the signal is left out"):
                found += [(_label(signal), mapped) for mapped in self._facing(subject, signal)]
        return named_signals(found)

    def _facing(self, subject: str, signal: Object) -> list[MappedSignal]:
        name, draft = as_id(signal.get("id")), self._draft(signal)
        at_m = self._offset_m(signal, "position", draft)
        logical = as_list(signal.get("logical_signals"), "logical_signals")
        settings = [as_object(as_object(part).get("settings")) for part in logical]
        stopping = [each for each in settings if _word(each.get("distant")) != "TRUE"]
        if settings and not stopping:
            self._provenance.leave_out("signals at which no train must stop", name)
            return []
        # "Nf" marks a signal that may never be passed at stop.
        block = bool(stopping) and all(_word(each.get("Nf")) == "FALSE" for each in stopping)
        directions = _DIRECTIONS.get(_word(signal.get("direction")), ())
        if not directions:
            self._warnings.add(subject, "the signal is kept for both directions: it names none")
        return [
            MappedSignal(name + "r" * i, draft.id, at_m, forward, block)
            for i, forward in enumerate(directions or (True, False))
        ]

    def _detectors(self) -> list[Detector]:
        detectors = []
        for subject, detector in self._each("detectors", "detector"):
            with self._warnings.or_else(subject, "the detector is left out"):
                draft = self._draft(detector)
                detectors.append(Detector(draft.id, self._offset_m(detector, "position", draft)))
        return detectors
