"""Puts one answer of the centre into words."""

from __future__ import annotations

from collections.abc import Iterator

from robb.centre.core import Centre
from robb.centre.safety.session import Session
from robb.railway.directives import describe
from robb.railway.units import KMH
from robb.v1 import radio_pb2 as radio
from robb.v1.centre_pb2 import JournalEntry

REFUSALS = {
    radio.REFUSAL_UNKNOWN_SESSION: "the centre did not know its session",
    radio.REFUSAL_BAD_MISSION: "its route is not one through this network",
    radio.REFUSAL_NO_POSITION: "it had no position",
    radio.REFUSAL_NO_TRACK_STATE: "the state of the track was not known",
    radio.REFUSAL_NO_PROOF: "the track just ahead of it was not proved empty (rule 9)",
    radio.REFUSAL_WITHHELD: "the checker withheld it",
    radio.REFUSAL_SESSION_ENDED: "it had left the area",
    radio.REFUSAL_STALE_REPORT: "a later report had come already",
    radio.REFUSAL_NO_ROUTE: "no route was locked for it (rule 7)",
    radio.REFUSAL_NO_ROOM: "it was already nearer to its limit than an authority may end",
    radio.REFUSAL_BAD_REPORT: "its report made no sense",
    radio.REFUSAL_NO_ECHO: "its report did not prove itself recent",
    radio.REFUSAL_UNCONFIRMED: "traffic was held until a dispatcher confirmed the directives",
    radio.REFUSAL_POSITION_CONTRADICTED: "the track circuits contradicted its position",
    radio.REFUSAL_EMERGENCY_STOP: "an emergency stop was in force",
}


def summary(answer: radio.Answer) -> str:
    if answer.HasField("authority"):
        authority = answer.authority
        limit = radio.Limit.Name(authority.limit).removeprefix("LIMIT_").lower()
        cause = f"{limit} {authority.limited_by}".strip()
        return f"authority {authority.sequence} to {authority.eoa_m:.1f} m ({cause})"
    if answer.unchanged:
        return f"authority {answer.unchanged} unchanged"
    return f"no new authority: {REFUSALS.get(answer.refusal, 'for a reason not known here')}"


def explain(core: Centre, entry: JournalEntry, time_s: float) -> Iterator[str]:
    """`core` has just been given the entry, and has answered as the entry says."""
    report, answer, position = entry.report, entry.answer, entry.report.position
    where = "no position"
    if report.HasField("position"):
        where = (
            f"its front at {position.front_m:.1f} ± {position.bound_m:.1f} m "
            f"and {position.speed_mps / KMH:.0f} km/h"
        )
    yield f"At {time_s:.1f} s train {report.train} reported {where}."
    yield f"The centre, in epoch {entry.epoch}, answered: {summary(answer)}."
    if report.held.sequence:
        yield f"The train held authority {report.held.sequence}, to {report.held.eoa_m:.1f} m."
    train = core.fleet.sessions.get(report.train)
    if answer.HasField("stop"):
        yield (
            f"Rule 11: the track from {answer.stop.at_m:.1f} m was no longer safe, so the answer "
            "had a conditional emergency stop."
        )
    if train and answer.refusal == radio.REFUSAL_WITHHELD:
        yield f"The checker's objection: {core.decider.objections.get(train.train)}."
    elif train and train.grant.authority and not answer.refusal:
        yield _why(core, train, train.grant.authority)


def _why(core: Centre, train: Session, authority: radio.MovementAuthority) -> str:
    name, eoa_m = authority.limited_by, authority.eoa_m
    if authority.limit == radio.LIMIT_TRAIN:
        rear = f"{eoa_m + train.protection_m:.1f} m"
        if leader := core.fleet.sessions.get(name):
            rear += (
                f": it last reported its front at {leader.where.front_m:.1f} "
                f"± {leader.where.bound_m:.1f} m "
                f"on its own path, and is {leader.where.length_m:g} m long"
            )
        return (
            f"Rule 1: the safe rear of train {name} was at {rear}. "
            f"The authority ends the protection distance, {train.protection_m:.1f} m, short of it."
        )
    if authority.limit == radio.LIMIT_SIGNAL:
        ahead = train.path.pieces_between(eoa_m, train.path.length_m)
        section = next((p.section for p in ahead if p.section in core.track.occupied), "beyond it")
        return (
            f"Rules 4 and 9: signal {name} protects section {section}, which was occupied, "
            "and not provably by a tracked train alone."
        )
    if authority.limit == radio.LIMIT_ROUTE:
        return f"Rule 7: no route from signal {name} was locked for this train."
    if authority.limit == radio.LIMIT_RESTRICTION:
        for directive in core.directives.active:
            if directive.id == name:
                return f"Directive {name} from {directive.given_by}: {describe(directive)}."
        return "Rule 7: any further, and the train could stand in a no-stopping zone."
    if authority.limit == radio.LIMIT_BORDER:
        speed = authority.target_speed_mps / KMH
        how = f"which it may pass at {speed:.0f} km/h" if speed else "where the signal is at stop"
        return f"Rule 6: the track was clear to the border, {how}."
    return "The track was clear as far as the centre looks."
