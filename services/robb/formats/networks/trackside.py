"""The keys `levels`, `countries` and `balise_groups` of a network file."""

from __future__ import annotations

from dataclasses import asdict, fields, replace
from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from robb.errors import InputError
from robb.formats.document import (
    Document,
    Id,
    Model,
    NotNegative,
    Positive,
    Settings,
    suggestion,
)
from robb.railway.etcs.borders import find_borders
from robb.railway.etcs.course import AT_M
from robb.railway.etcs.planning import Design, plan
from robb.railway.track import levels
from robb.railway.track.faults import faults_in
from robb.railway.track.levels import Country, Level
from robb.railway.track.network import Network
from robb.railway.track.trackside import (
    SIGNAL_ROLES,
    TRANSITION_ROLES,
    Extent,
    Group,
    Medium,
    Role,
    Trackside,
    Zone,
)

SNAP_M = 1.0
"""A zone's edge this near to a section border is taken to be on it."""
MAX_GROUPS = 50_000
MAX_TEXT = 255
_LEVELS = {name: level for level, name in levels.NAMES.items()}


def _level(value: object) -> int:
    name = str(value).strip().upper()
    if name not in _LEVELS:
        raise ValueError(f"a level is one of {', '.join(_LEVELS)}, not {str(value)[:40]!r}")
    return _LEVELS[name]


def listed(value: object) -> object:
    """One item may stand for a list of one."""
    return value if isinstance(value, list) else [value]


def _distinct(items: list[Any]) -> list[Any]:
    if len(set(items)) < len(items):
        raise ValueError("holds the same one twice")
    return items


LevelName = Annotated[int, BeforeValidator(_level)]
LevelTable = Annotated[
    list[LevelName], BeforeValidator(listed), Field(min_length=1), AfterValidator(_distinct)
]
_CountryNumber = Annotated[int, Field(ge=0, le=1023)]


def as_levels(table: list[int]) -> tuple[Level, ...]:
    return tuple(level for number in table for level in levels.ALL if level == number)


class _ZoneSpec(Model):
    track: Id | None = None
    from_m: NotNegative = 0
    to_m: Positive | None = None
    levels: LevelTable
    country: _CountryNumber = 0
    supervision: Literal["full", "limited"] = "full"
    infill_m: NotNegative = 0
    infill_by: Medium = Medium.BALISE


class _GroupSpec(Model):
    id: Id
    track: Id | None = None
    at_m: NotNegative
    direction: Literal["forward", "reverse"] = "forward"
    roles: Annotated[list[Role], BeforeValidator(listed), AfterValidator(_distinct)] = [Role.REF]
    balises: Annotated[int, Field(ge=1, le=8)] = 2
    duplicated: bool = False
    virtual: bool = False
    signal: Id | None = None
    towards: Id | None = None
    medium: Medium = Medium.BALISE
    levels: LevelTable | None = None
    border_m: NotNegative = 0
    acknowledge_m: NotNegative = 0
    country: _CountryNumber | None = None
    text: Annotated[str, Field(max_length=MAX_TEXT)] = ""
    acknowledge_text: bool = False
    reversing_m: NotNegative = 0


class TracksideSpec(Model):
    levels: list[_ZoneSpec] = []
    countries: dict[_CountryNumber, Annotated[Country, Settings]] = {}
    balise_groups: Annotated[list[_GroupSpec] | None, Field(max_length=MAX_GROUPS)] = None


def equip(network: Network, spec: TracksideSpec, document: Document, *at: str | int) -> None:
    """Gives the network its trackside. `at` is where in the document the keys are."""
    if not (spec.levels or spec.balise_groups):
        return
    if 0 in spec.countries:
        with document.at(*at, "countries"):
            raise InputError("country 0 stands for the default values, and cannot be changed")
    zones: dict[str, list[Extent]] = {}
    for i, zone in enumerate(spec.levels):
        with document.at(*at, "levels", i):
            _check_country(zone.country, spec)
            track = _track(zone.track, network)
            extents = zones[track] = sorted([*zones.get(track, ()), _extent(zone, track, network)])
            if any(b.from_m < a.to_m for a, b in pairwise(extents)):
                raise InputError(f"it overlaps another entry for track {track}")
    groups: dict[str, Group] = {}
    for i, group in enumerate(spec.balise_groups or ()):
        with document.at(*at, "balise_groups", i):
            if group.id in groups:
                raise InputError(f"there is already a group {group.id}")
            _check_country(group.country, spec)
            groups[group.id] = _group(group, network)
    by_track = {track: tuple(extents) for track, extents in zones.items()}
    network.trackside = Trackside(by_track, spec.countries, tuple(groups.values()))
    with faults_in(document.file):
        if spec.balise_groups is None:
            planned = plan(network, Design())
            network.trackside = replace(network.trackside, groups=planned, planned=True)
        else:
            find_borders(network)


def _check_country(number: int | None, spec: TracksideSpec) -> None:
    if number and number not in spec.countries:
        raise InputError(f"there is no country {number} under countries")


def _track(name: str | None, network: Network) -> str:
    if name is None and len(network.tracks) > 1:
        raise InputError("track is missing")
    name = name or next(iter(network.tracks))
    if name not in network.tracks:
        raise InputError(f"there is no track {name}{suggestion(name, network.tracks)}")
    return name


def _extent(spec: _ZoneSpec, track: str, network: Network) -> Extent:
    length_m = network.tracks[track].length_m
    borders = [*(span.from_m for span, _ in network.spans[track]), length_m]

    def snapped(at_m: float) -> float:
        nearest_m = min(borders, key=lambda border_m: abs(border_m - at_m))
        return nearest_m if abs(nearest_m - at_m) <= SNAP_M else at_m

    from_m, to_m = snapped(spec.from_m), snapped(spec.to_m or length_m)
    if not from_m < to_m <= length_m:
        raise InputError(
            f"{from_m:g} to {to_m:g} m is not a part of track {track}, which is {length_m:g} m long"
        )
    table = as_levels(spec.levels)
    if (spec.supervision == "limited" or spec.infill_m) and levels.L1 not in table:
        raise InputError("supervision and infill_m are for level 1")
    zone = Zone(table, spec.country, spec.supervision == "limited", spec.infill_m, spec.infill_by)
    return Extent(from_m, to_m, zone)


def _group(spec: _GroupSpec, network: Network) -> Group:
    track = _track(spec.track, network)
    if spec.at_m > network.tracks[track].length_m:
        raise InputError(f"{spec.at_m:g} m is past the end of track {track}")
    given = spec.model_dump(exclude={"track", "direction", "roles", "levels"}, exclude_none=True)
    group = Group(
        **given,
        track=track,
        forward=spec.direction == "forward",
        roles=tuple(spec.roles) or (Role.REF,),
        levels=as_levels(spec.levels or []),
    )
    if group.towards:
        _track(group.towards, network)
    for wrong, cause in _contradictions(group):
        if wrong:
            raise InputError(cause)
    return _at_its_signal(group, network) if group.signal else group


def _contradictions(group: Group) -> list[tuple[object, str]]:
    roles = set(group.roles)
    orders = roles & TRANSITION_ROLES
    return [
        (len(orders) > 1, "a group is one of LTA, LTC and LTO at most"),
        (roles >= {Role.SE, Role.ST}, "a group cannot be both SE and ST"),
        (roles >= {Role.MA, Role.INFILL}, "a group cannot be both MA and INFILL"),
        (orders and not group.levels, "LTA, LTC and LTO need levels"),
        (group.levels and not orders, "levels needs the role LTA, LTC or LTO"),
        (Role.LTA in roles and not group.border_m, "LTA needs border_m"),
        (Role.LTC in roles and group.border_m, "LTC takes no border_m"),
        (group.towards and not (Role.LTA in roles or group.text), "towards needs LTA or text"),
        (roles & SIGNAL_ROLES and not group.signal, "MA, INFILL and TAF need a signal"),
        (group.medium is not Medium.BALISE and Role.INFILL not in roles, "medium is for INFILL"),
        (group.virtual and group.switchable, "a virtual group is on a map, and cannot be switched"),
        (group.duplicated and group.balises % 2, "duplicated needs an even number of balises"),
        (group.acknowledge_text and not group.text, "acknowledge_text needs text"),
        (not group.text.isprintable(), "text must be printable, and one line"),
    ]


def _at_its_signal(group: Group, network: Network) -> Group:
    signal = network.signals.get(group.signal)
    if signal is None:
        hint = suggestion(group.signal, network.signals)
        raise InputError(f"there is no signal {group.signal}{hint}")
    if Role.MA not in group.roles and Role.TAF not in group.roles:
        return group
    if (signal.track, signal.forward) != (group.track, group.forward) or (
        abs(signal.at_m - group.at_m) > max(SNAP_M, AT_M)
    ):
        raise InputError(
            f"MA and TAF lie at their signal, and {signal.id} is at {signal.at_m:.0f} m on "
            f"{signal.track}, facing {'forward' if signal.forward else 'reverse'}"
        )
    return replace(group, at_m=signal.at_m)


def trackside_data(trackside: Trackside) -> dict[str, Any]:
    """What `equip` reads back as the same trackside."""
    return {
        "countries": {
            n: _changed(asdict(c), asdict(Country())) for n, c in trackside.countries.items()
        },
        "levels": [
            _zone_data(track, extent)
            for track, extents in trackside.zones.items()
            for extent in extents
        ],
        "balise_groups": [group_data(group) for group in trackside.groups],
    }


def _changed(values: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value != defaults.get(key, ...)}


def _table_data(table: tuple[Level, ...]) -> list[int | str]:
    return [int(name) if name.isdigit() else name for name in map(levels.NAMES.__getitem__, table)]


def _zone_data(track: str, extent: Extent) -> dict[str, Any]:
    from_m, to_m, zone = extent
    data = {
        "track": track,
        "from_m": from_m,
        "to_m": to_m,
        "levels": _table_data(zone.levels),
        "country": zone.country,
        "supervision": "limited" if zone.limited else "",
        "infill_m": zone.infill_m,
        "infill_by": zone.infill_by.value if zone.infill_m else "",
    }
    return {key: value for key, value in data.items() if value}


def group_data(group: Group) -> dict[str, Any]:
    defaults = {field.name: field.default for field in fields(Group)}
    plain = {
        "forward": "forward" if group.forward else "reverse",
        "roles": [role.value for role in group.roles],
        "levels": _table_data(group.levels),
        "medium": group.medium.value,
    }
    return {
        "direction" if key == "forward" else key: plain.get(key, value)
        for key, value in _changed(asdict(group), defaults).items()
    }
