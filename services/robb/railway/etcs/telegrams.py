"""What a balise group says. For a switchable one this is its encoder's job."""

from __future__ import annotations

from dataclasses import asdict

from robb.railway.etcs.course import AT_M, Course
from robb.railway.etcs.modes import LS, OS, SH
from robb.railway.profile import Profile
from robb.railway.track.aspects import clear_blocks
from robb.railway.track.levels import L1
from robb.railway.track.trackside import TRANSITION_ROLES, Group, Role
from robb.v1.balise_pb2 import Telegram
from robb.v1.field_pb2 import ASPECT_SHUNT, ASPECT_SUBSTITUTE, Aspect
from robb.v1.radio_pb2 import Steps

RUN_OUT_M = 10_000.0
"""How far an authority reaches beyond the edge of the network."""
BEHIND_M = 1500.0
"""The profiles start this far back, to cover the train's length."""
_PROFILES = {ASPECT_SUBSTITUTE: OS, ASPECT_SHUNT: SH}


def fixed_part(group: Group, course: Course, announces: bool = True) -> Telegram:
    telegram, roles = Telegram(), group.roles
    if Role.NR in roles:
        telegram.p45.SetInParent()
    if Role.SE in roles or Role.ST in roles:
        telegram.p42.SetInParent()
        telegram.p42.establish = Role.SE in roles
    if announces and not TRANSITION_ROLES.isdisjoint(roles):
        telegram.p41.levels.extend(group.levels)
        telegram.p41.in_m, telegram.p41.acknowledge_m = group.border_m, group.acknowledge_m
    if announces and group.country is not None:
        telegram.p3.from_m, telegram.p3.country = group.border_m, group.country
        telegram.p3.values.update(asdict(course.trackside.country(group.country)))
    if announces and group.text:
        telegram.p72.text, telegram.p72.acknowledge = group.text, group.acknowledge_text
    if group.reversing_m:
        telegram.p138.length_m = group.reversing_m
    return telegram


def encode(
    group: Group, course: Course, speeds: Profile, aspect: Aspect.ValueType, points_agree: bool
) -> Telegram:
    """For a train on this course. Where a signal shows proceed, that is the route that is set."""
    at_m, _ = course.group_named[group.id]
    blocks = clear_blocks(aspect, course.path.network.aspects)
    announces = not group.towards or (points_agree and (blocks > 0 or not group.signal))
    telegram = fixed_part(group, course, announces)
    if Role.TAF in group.roles and blocks:
        end_m, signal = course.signal_after(at_m)
        if signal:
            telegram.p90.to_m = end_m - at_m
    if Role.MA in group.roles:
        zone = course.zone_at(at_m + AT_M)
        if L1 in zone.levels and not telegram.HasField("p41"):
            telegram.p46.levels.extend(zone.levels)
        if aspect in _PROFILES:
            telegram.p80.mode = _PROFILES[aspect]
            _authorise(telegram, course, speeds, at_m, course.signal_after(at_m))
        elif blocks:
            _limit(telegram, course, at_m)
            _authorise(telegram, course, speeds, at_m, course.signal_after(at_m, blocks))
        else:
            telegram.p12.stop = True
    elif Role.INFILL in group.roles:
        signal_m, signal = course.signal_after(at_m)
        if signal == group.signal:
            telegram.p136.signal_m = signal_m - at_m
            _limit(telegram, course, signal_m)
            _authorise(telegram, course, speeds, at_m, course.signal_after(at_m, blocks + 1))
    return telegram


def _limit(telegram: Telegram, course: Course, signal_m: float) -> None:
    zone = course.zone_at(signal_m + AT_M)
    if (zone if L1 in zone.levels else course.zone_at(signal_m - AT_M)).limited:
        telegram.p80.mode = LS


def _authorise(
    telegram: Telegram, course: Course, speeds: Profile, at_m: float, end: tuple[float, str]
) -> None:
    p12, path = telegram.p12, course.path
    eoa_m = min(end[0], path.length_m + RUN_OUT_M)
    p12.eoa_m, p12.signal = eoa_m - at_m, end[1]
    _fill(p12.speeds_mps, speeds.between(at_m - BEHIND_M, eoa_m), at_m)
    _fill(p12.gradients_permille, path.gradients_permille.between(at_m - BEHIND_M, eoa_m), at_m)


def _fill(steps: Steps, profile: Profile, origin_m: float) -> None:
    steps.from_m.extend(start_m - origin_m for start_m in profile.starts)
    steps.values.extend(profile.values)
