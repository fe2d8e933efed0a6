"""ROBB's own network file, and the `line` shorthand of a scenario."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle, pairwise
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from robb.errors import InputError
from robb.formats.document import Document, Id, Model, NotNegative, Number, Positive, Versioned
from robb.formats.networks.areas import AreasSpec, read_areas
from robb.formats.networks.coordinates import checked_coordinate, is_as_long
from robb.formats.networks.trackside import TracksideSpec, equip
from robb.formats.text import place
from robb.railway.layout import signalling
from robb.railway.layout.survey import Assumption, Provenance, Survey
from robb.railway.profile import Profile
from robb.railway.track import gauge, geometry
from robb.railway.track.elements import End, Link, Section, Signal, SignalKind, Span, Track
from robb.railway.track.faults import Faults, faults_in
from robb.railway.track.network import Network
from robb.railway.track.topology import Topology
from robb.railway.units import KMH

Speed = Annotated[Number, Field(ge=5, le=600)]
Length = Annotated[Number, Field(ge=0.1, le=5_000_000)]
BlockLength = Annotated[Number, Field(ge=signalling.SHORTEST_BLOCK_M)]
AspectCount = Annotated[int, Field(ge=3, le=4)]
Position = Annotated[tuple[Number, Number], AfterValidator(checked_coordinate)]
Direction = Literal["forward", "reverse"]
_ONE_OR_A_LIST = BeforeValidator(lambda value: value if isinstance(value, list) else [value])
Clearances = Annotated[list[Annotated[Number, Field(ge=1, le=1000)]], _ONE_OR_A_LIST]
Gauge = Annotated[Number, Field(ge=gauge.NARROWEST_MM, le=gauge.WIDEST_MM)]


class GradientSpec(Model):
    from_m: NotNegative
    permille: Annotated[Number, Field(ge=-100, le=100)]


class SpeedSpec(Model):
    from_m: NotNegative
    kmh: Speed


class ZoneSpec(Model):
    from_m: NotNegative
    to_m: Positive


class _Profiles(Model):
    speeds: list[SpeedSpec] = []
    gradients: list[GradientSpec] = []
    no_stopping: list[ZoneSpec] = []


class LineSpec(_Profiles, TracksideSpec):
    length_m: Annotated[Length, Field(ge=signalling.SHORTEST_BLOCK_M)]
    speed_kmh: Speed
    block_m: BlockLength
    aspects: AspectCount = 3


class _TrackSpec(_Profiles):
    id: Id
    length_m: Length | None = None
    coordinates: list[Position] = []
    speed_kmh: Speed | None = None
    reverse_speeds: list[SpeedSpec] = []
    one_way: bool = False
    preferred_direction: Direction | None = None
    gauge_mm: Annotated[list[Gauge], _ONE_OR_A_LIST, Field(max_length=gauge.MOST)] = []
    assumed: list[Assumption] = []


class _PointsSpec(Model):
    id: Id
    toe: str
    branches: Annotated[list[str], Field(min_length=2)]
    clearance_m: Clearances | None = None
    assumed: bool = False


class _SpanSpec(Model):
    track: Id
    from_m: NotNegative = 0
    to_m: Positive | None = None


class _SectionSpec(Model):
    id: Id
    spans: Annotated[list[_SpanSpec], Field(min_length=1)]
    generated: bool = False


class _SignalSpec(Model):
    id: Id
    track: Id
    at_m: NotNegative
    direction: Direction = "forward"
    kind: SignalKind = SignalKind.AUTOMATIC
    generated: bool = False


class _NetworkSpec(Versioned, TracksideSpec):
    credit: str = ""
    speed_kmh: Speed | None = None
    block_m: BlockLength | None = None
    aspects: AspectCount = 3
    tracks: Annotated[list[_TrackSpec], Field(min_length=1)]
    joints: list[tuple[str, str]] = []
    points: list[_PointsSpec] = []
    one_way_links: list[tuple[str, str]] = []
    sections: list[_SectionSpec] = []
    signals: list[_SignalSpec] = []
    areas: AreasSpec = None


def build_line(spec: LineSpec) -> Network:
    line = geometry.schematic_line(0, spec.length_m)
    track = _track("line", spec, spec.length_m, line, spec.speed_kmh, one_way=True)
    return signalling.plain_line(track, spec.block_m, spec.aspects)


def read_network_file(
    document: Document,
    block_m: float | None = None,
    speed_kmh: float | None = None,
    aspects: int | None = None,
) -> Network:
    """`block_m` and `aspects` override the file's; `speed_kmh` serves tracks that have none."""
    return read_with_provenance(document, block_m, speed_kmh, aspects)[0]


def read_with_provenance(
    document: Document,
    block_m: float | None,
    speed_kmh: float | None,
    aspects: int | None,
    past_clearance: bool = False,
) -> tuple[Network, Provenance]:
    spec = document.validate(_NetworkSpec)
    topology = _topology(document, spec, spec.speed_kmh or speed_kmh)
    aspects, block_m = aspects or spec.aspects, block_m or spec.block_m
    provenance = Provenance(
        spec.credit,
        {track.id: track.assumed for track in spec.tracks if track.assumed},
        {points.id for points in spec.points if points.assumed},
        {signal.id for signal in spec.signals if signal.generated},
        {section.id for section in spec.sections if section.generated},
    )
    with faults_in(document.file):
        if spec.sections:
            sections = [_section(section, topology) for section in spec.sections]
            signals = [
                Signal(s.id, s.track, s.at_m, s.direction == "forward", s.kind)
                for s in spec.signals
            ]
            network = Network(topology, sections, signals, aspects)
        elif spec.signals:
            raise InputError("it has signals but no sections; give both, or neither and block_m")
        elif block_m is None:
            raise InputError("it has no signalling; give block_m to generate some")
        else:
            survey = Survey(topology, provenance=provenance)
            network = signalling.completed(survey, block_m, aspects, past_clearance)
    equip(network, spec, document)
    if spec.areas:
        with document.at("areas"):
            network.areas = read_areas(spec.areas, network)
    return network, provenance


def gradient_profile(steps: Sequence[GradientSpec], length_m: float) -> Profile:
    with place("gradients"):
        return _profile(0.0, [(step.from_m, step.permille) for step in steps], length_m)


def _profile(first: float, steps: list[tuple[float, float]], length_m: float) -> Profile:
    for (a, _), (b, _) in pairwise(steps):
        if b <= a:
            raise InputError(f"from_m must rise, but {b:g} follows {a:g}")
    if steps and steps[-1][0] >= length_m:
        raise InputError(f"from_m of {steps[-1][0]:g} is not before the end at {length_m:g} m")
    return Profile.of(steps if steps and steps[0][0] == 0 else [(0.0, first), *steps])


def _track(
    name: str,
    spec: _Profiles,
    length_m: float,
    line: Sequence[geometry.Coordinate],
    speed_kmh: float | None,
    one_way: bool,
) -> Track:
    if speed_kmh is None and not (spec.speeds and spec.speeds[0].from_m == 0):
        raise InputError("it has no speed at its start; give speed_kmh")
    with place("speeds"):
        steps = [(step.from_m, step.kmh * KMH) for step in spec.speeds]
        speeds = _profile((speed_kmh or 0) * KMH, steps, length_m)
    zones = tuple((zone.from_m, zone.to_m) for zone in spec.no_stopping)
    for from_m, to_m in zones:
        if not from_m < to_m <= length_m:
            raise InputError(f"no_stopping: {from_m:g} to {to_m:g} m is not a part of the track")
    gradients = gradient_profile(spec.gradients, length_m)
    return Track(name, length_m, tuple(line), speeds, gradients, zones, one_way)


def _shape(spec: _TrackSpec, row: int) -> tuple[float, Sequence[geometry.Coordinate]]:
    if not spec.coordinates:
        if spec.length_m is None:
            raise InputError("give length_m or coordinates")
        return spec.length_m, geometry.schematic_line(row, spec.length_m)
    drawn_m = geometry.length_m(spec.coordinates)
    if drawn_m < 0.1:
        raise InputError("its coordinates make a line of no length")
    if spec.length_m and not is_as_long(spec.length_m, drawn_m):
        other_m = geometry.length_m(geometry.swapped(spec.coordinates))
        hint = f"; {geometry.SWAPPED}" if abs(spec.length_m - other_m) < 0.01 * other_m else ""
        raise InputError(
            f"length_m is {spec.length_m:g}, but its coordinates give {drawn_m:.0f}{hint}"
        )
    return spec.length_m or drawn_m, spec.coordinates


def _network_track(spec: _TrackSpec, row: int, speed_kmh: float | None) -> Track:
    speed_kmh = spec.speed_kmh or speed_kmh
    track = _track(spec.id, spec, *_shape(spec, row), speed_kmh, spec.one_way)
    if spec.reverse_speeds:
        with place("reverse_speeds"):
            if spec.reverse_speeds[0].from_m:
                raise InputError("the first from_m must be 0")
            steps = [(step.from_m, step.kmh * KMH) for step in spec.reverse_speeds]
            track = replace(track, reverse_speeds_mps=_profile(0.0, steps, track.length_m))
    if spec.preferred_direction:
        track = replace(track, preferred_forward=spec.preferred_direction == "forward")
    if spec.gauge_mm:
        track = replace(track, gauges_mm=tuple(sorted(set(map(round, spec.gauge_mm)))))
    return track


def _topology(document: Document, spec: _NetworkSpec, speed_kmh: float | None) -> Topology:
    faults = Faults()
    tracks = []
    for i, track in enumerate(spec.tracks):
        with faults, document.at("tracks", i):
            tracks.append(_network_track(track, i, speed_kmh))
    links, names = _links(document, spec, faults)
    faults.raise_any()
    clearances_m = _clearances_m(document, spec, faults)
    faults.raise_any()
    with faults_in(document.file):
        topology = Topology(tracks, links, names, given_clearances_m=clearances_m)
        for toe in sorted(topology.points.keys() - names.keys()):
            faults.add(f"{toe} is joined to several ends, but is not the toe of any points")
        faults.raise_any()
    return topology


def _links(
    document: Document, spec: _NetworkSpec, faults: Faults
) -> tuple[list[Link], dict[End, str]]:
    """The links, and the name of the points at each toe."""
    known = {track.id for track in spec.tracks}
    links = []
    names: dict[End, str] = {}
    used = set()
    for i, points in enumerate(spec.points):
        with faults, document.at("points", i):
            toe = _end(points.toe, known)
            if toe in names or points.id in used:
                raise InputError("its id or its toe is used twice")
            names[toe] = points.id
            used.add(points.id)
            links += [Link(toe, _end(branch, known)) for branch in points.branches]
    for i, (a, b) in enumerate(spec.joints):
        with faults, document.at("joints", i):
            links.append(Link(_end(a, known), _end(b, known)))
    joined = {frozenset(link[:2]) for link in links}
    one_way = {}
    for i, (a, b) in enumerate(spec.one_way_links):
        with faults, document.at("one_way_links", i):
            link = Link(_end(a, known), _end(b, known), one_way=True)
            if frozenset(link[:2]) not in joined:
                raise InputError(f"{a} and {b} are not joined")
            one_way[frozenset(link[:2])] = link
    return [one_way.get(frozenset(link[:2]), link) for link in links], names


def _clearances_m(
    document: Document, spec: _NetworkSpec, faults: Faults
) -> dict[tuple[End, End], float]:
    """Those that the file gives, by toe and branch."""
    known = {track.id for track in spec.tracks}
    clearances_m = {}
    for i, points in enumerate(spec.points):
        if (given := points.clearance_m) is None:
            continue
        with faults, document.at("points", i):
            count = len(points.branches)
            if len(given) not in (1, count):
                raise InputError(
                    f"clearance_m has {len(given)} numbers; "
                    f"give one, or one for each of the {count} branches"
                )
            for branch, clearance_m in zip(points.branches, cycle(given)):
                clearances_m[_end(points.toe, known), _end(branch, known)] = clearance_m
    return clearances_m


def _end(text: str, known: set[str]) -> End:
    track, _, side = text.strip().rpartition(".")
    if side not in ("start", "end"):
        raise InputError(f"write a track end as TRACK.start or TRACK.end, not {text!r}")
    if track not in known:
        raise InputError(f"there is no track {track}")
    return End(track, side == "end")


def _section(spec: _SectionSpec, topology: Topology) -> Section:
    """A span on an unknown track is left for `Network` to report."""
    spans = []
    for span in spec.spans:
        track = topology.tracks.get(span.track)
        spans.append(Span(span.track, span.from_m, span.to_m or (track.length_m if track else 0)))
    return Section(spec.id, tuple(spans))
