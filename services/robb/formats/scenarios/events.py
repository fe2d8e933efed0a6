"""A scenario's timed entries: faults under `events`, and a dispatcher's `commands`."""

from __future__ import annotations

import math
from typing import Annotated

from pydantic import Field

from robb.errors import InputError
from robb.formats.document import Id, Model, NotNegative, Number, Positive, suggestion
from robb.railway.directive_check import check
from robb.railway.directives import MOVE_POINTS, kind_name
from robb.railway.scenario import Fault, FaultKind, TimedCommand
from robb.railway.track.network import Network
from robb.railway.trains.stock import Train
from robb.railway.units import KMH
from robb.v1.directive_pb2 import Command, Directive, DirectiveKind

_Duration = Annotated[Number, Field(ge=1)]
_PLACE = ("at_m", "track", "section")
_KEYS: dict[FaultKind, tuple[str, ...]] = {
    FaultKind.GNSS_LOSS: ("train",),
    FaultKind.ONBOARD_FAILURE: ("train",),
    FaultKind.RADIO_LOSS: ("train",),
    FaultKind.SUDDEN_STOP: ("train",),
    FaultKind.INTEGRITY_LOSS: ("train",),
    FaultKind.TRAIN_PARTS: ("train", "rear_m"),
    FaultKind.GNSS_DRIFT: ("train", "drift_mps"),
    FaultKind.SECTION_STUCK: _PLACE,
    FaultKind.SECTION_DROPOUT: _PLACE,
    FaultKind.STM_FAILURE: ("train",),
    FaultKind.NO_ACKNOWLEDGEMENT: ("train",),
    FaultKind.BALISE_MISSED: ("group", "balise"),
    FaultKind.FALSE_CLEAR: ("signal",),
    FaultKind.POINTS_STUCK: ("points",),
    FaultKind.POINTS_UNDETECTED: ("points",),
    FaultKind.CENTRE_DOWN: ("area",),
    FaultKind.CENTRE_CRASH: ("area",),
}
_NOT_FOR_RECORDINGS = (FaultKind.SUDDEN_STOP, FaultKind.TRAIN_PARTS, FaultKind.GNSS_DRIFT)
_DIRECTIVE_KINDS = {kind_name(kind): kind for kind in DirectiveKind.values() if kind}


class EventSpec(Model):
    at_s: NotNegative
    kind: FaultKind
    for_s: _Duration | None = None
    train: Id | None = None
    rear_m: Positive | None = None
    drift_mps: Annotated[Number, Field(ge=-100, le=100)] | None = None
    at_m: NotNegative | None = None
    track: Id | None = None
    section: Id | None = None
    area: Id | None = None
    signal: Id | None = None
    points: Id | None = None
    group: Id | None = None
    balise: Annotated[int, Field(ge=1, le=8)] | None = None


class CommandSpec(Model):
    at_s: NotNegative
    kind: str
    for_s: _Duration | None = None
    train: Id | None = None
    signal: Id | None = None
    track: Id | None = None
    from_m: NotNegative | None = None
    to_m: Positive | None = None
    at_m: Positive | None = None
    speed_kmh: Positive | None = None
    points: Id | None = None
    passed: bool | None = None
    reason: str = ""


def subject_key(kind: str) -> str:
    """The key that names what an event of this kind happens to."""
    keys = next((keys for known, keys in _KEYS.items() if known == kind), ("train",))
    return "section" if keys == _PLACE else keys[0]


def read_fault(event: EventSpec, trains: dict[str, Train], network: Network) -> Fault:
    keys = _KEYS.get(event.kind, ())
    for key in (
        "train",
        "rear_m",
        "drift_mps",
        "area",
        "signal",
        "points",
        "group",
        "balise",
        *_PLACE,
    ):
        given = getattr(event, key) is not None
        if given and key not in keys:
            raise InputError(f"{event.kind} takes no {key}")
        if not given and key in keys and key not in ("area", "balise", *_PLACE):
            raise InputError(f"{event.kind} needs {key}")
    subject = _section(event, network) if keys == _PLACE else _subject(event, network)
    if event.area and event.area not in (areas := set(network.areas.values())):
        raise InputError(f"there is no area {event.area}{suggestion(event.area, areas)}")
    if event.train:
        train = _train(event.train, trains)
        if train.recording and event.kind in _NOT_FOR_RECORDINGS:
            raise InputError(f"train {train.id} is a recording, and does only what its log says")
        if event.rear_m and event.rear_m >= train.stock.length_m:
            raise InputError(f"rear_m must be less than the train's {train.stock.length_m:g} m")
    until_s = event.at_s + (event.for_s or math.inf)
    amounts = event.rear_m or 0, event.drift_mps or 0, event.balise or 0
    return Fault(event.kind, event.at_s, until_s, subject, *amounts)


def _subject(event: EventSpec, network: Network) -> str:
    if (signal := event.signal) and signal not in network.signals:
        raise InputError(f"there is no signal {signal}{suggestion(signal, network.signals)}")
    if (points := event.points) and points not in network.points:
        raise InputError(f"there are no points {points}{suggestion(points, network.points)}")
    if name := event.group:
        groups = {group.id: group for group in network.trackside.groups}
        if name not in groups:
            raise InputError(f"there is no balise group {name}{suggestion(name, groups)}")
        if groups[name].virtual or (event.balise or 0) > groups[name].balises:
            count = "no" if groups[name].virtual else f"only {groups[name].balises}"
            raise InputError(f"group {name} has {count} balises on the track")
    return event.train or event.area or event.signal or event.points or event.group or ""


def command_id(number: int) -> str:
    """Of the directive that a scenario's command gives. They are numbered from 0."""
    return f"scenario-{number + 1}"


def read_command(
    spec: CommandSpec, name: str, trains: dict[str, Train], network: Network
) -> list[TimedCommand]:
    """The command, and its revocation if it is given for a time."""
    if spec.kind not in _DIRECTIVE_KINDS:
        raise InputError(
            f"there is no command {spec.kind}{suggestion(spec.kind, _DIRECTIVE_KINDS)}"
        )
    directive = Directive(
        id=name,
        kind=_DIRECTIVE_KINDS[spec.kind],
        train=_train(spec.train, trains).id if spec.train else "",
        signal=spec.signal or "",
        at_m=spec.at_m or 0,
        speed_mps=(spec.speed_kmh or 0) * KMH,
        reason=spec.reason,
        points=spec.points or "",
        passed=spec.passed,
    )
    if directive.kind == MOVE_POINTS:
        if spec.from_m is not None or spec.to_m is not None:
            raise InputError("move-points takes no from_m or to_m")
        directive.track = spec.track or ""
    elif spec.track or spec.from_m is not None or spec.to_m:
        directive.spans.add(track=_track(spec.track, network), from_m=spec.from_m, to_m=spec.to_m)
    check(directive, network)
    commands = [TimedCommand(spec.at_s, Command(give=directive, given_by="scenario"))]
    if spec.for_s:
        revoke = Command(revoke=name, given_by="scenario")
        commands.append(TimedCommand(spec.at_s + spec.for_s, revoke))
    return commands


def _train(name: str, trains: dict[str, Train]) -> Train:
    if name not in trains:
        raise InputError(f"there is no train {name}{suggestion(name, trains)}")
    return trains[name]


def _track(name: str | None, network: Network) -> str:
    if name is None and len(network.tracks) > 1:
        raise InputError("track is missing")
    name = name or next(iter(network.tracks))
    if name not in network.tracks:
        raise InputError(f"there is no track {name}{suggestion(name, network.tracks)}")
    return name


def _section(event: EventSpec, network: Network) -> str:
    if name := event.section:
        edges = (*network.entries.values(), *network.borders.values())
        known = [*network.sections, *(signal.outside_section for signal in edges)]
        if name not in known:
            raise InputError(f"there is no section {name}{suggestion(name, known)}")
        return name
    if event.at_m is None:
        raise InputError(f"{event.kind} needs section or at_m")
    track = _track(event.track, network)
    if event.at_m > network.tracks[track].length_m:
        raise InputError(f"{event.at_m:g} m is past the end of track {track}")
    return next(s for span, s in reversed(network.spans[track]) if span.from_m <= event.at_m)
