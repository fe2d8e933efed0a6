"""Puts an ending into the form that a train is sent."""

from __future__ import annotations

from robb.centre.safety.grant import Ending, Offer
from robb.centre.safety.session import Session
from robb.railway.profile import Profile
from robb.railway.rules import Rules
from robb.v1.radio_pb2 import MovementAuthority, Steps

VALIDITY_MARGIN_S = 180.0
"""An authority is valid for this long, plus the time to use it up at half its lowest speed."""


def issue(
    train: Session, ending: Ending, speeds: Profile, rules: Rules, now_s: float
) -> MovementAuthority:
    """The last authority again if nothing has changed, or else one with the next number."""
    offer, where = train.grant.last, train.where
    if offer is None or ending != offer.ending or speeds is not offer.speeds:
        eoa_m, rear_m = ending.eoa_m, where.least_m - where.length_m - rules.max_bound_m
        limits = speeds.between(rear_m, eoa_m)
        slowest_mps = min(*limits.values, train.mission.max_speed_mps)
        authority = MovementAuthority(
            sequence=train.grant.sequence + 1,
            eoa_m=eoa_m,
            target_speed_mps=ending.target_speed_mps,
            valid_for_s=2 * (eoa_m - where.least_m) / slowest_mps + VALIDITY_MARGIN_S,
            limit=ending.limit,
            limited_by=ending.limited_by,
            permissive=ending.permissive,
        )
        _fill(authority.speeds_mps, limits)
        _fill(authority.gradients_permille, train.path.gradients_permille.between(rear_m, eoa_m))
        offer = Offer(authority, ending, speeds)
    train.grant.offer(offer, now_s)
    return offer.authority


def _fill(steps: Steps, profile: Profile) -> None:
    steps.from_m.extend(profile.starts)
    steps.values.extend(profile.values)
