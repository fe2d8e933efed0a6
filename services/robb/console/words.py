"""Why a train may go as far as it may, in a sentence or two."""

from __future__ import annotations

from robb.console.fleet import Train
from robb.railway.directives import describe
from robb.railway.rules import Rules
from robb.railway.track.levels import L0, L1, NTC
from robb.railway.units import KMH
from robb.v1 import radio_pb2 as radio
from robb.v1.directive_pb2 import Directives

_REFUSALS = {
    radio.REFUSAL_NO_POSITION: "it has no position",
    radio.REFUSAL_NO_TRACK_STATE: "the state of the track is not known",
    radio.REFUSAL_NO_PROOF: "the track just ahead of it is not yet proved empty",
    radio.REFUSAL_WITHHELD: "the checker is withholding it",
    radio.REFUSAL_NO_ROUTE: "no route is locked for it",
    radio.REFUSAL_NO_ROOM: "it is already nearer to its limit than an authority may end",
    radio.REFUSAL_UNCONFIRMED: "traffic is held until a dispatcher confirms the directives",
    radio.REFUSAL_POSITION_CONTRADICTED: "the track circuits contradict its position",
    radio.REFUSAL_EMERGENCY_STOP: "an emergency stop is in force",
    radio.REFUSAL_NOT_REQUESTED: "it is still opening its session",
}
_BY_LEVEL = {
    L0: "It is in level 0: it runs on the signals, and only its top speed is supervised.",
    NTC: "It is in level NTC: it runs on the signals, under a national system.",
    L1: "It is in level 1: it runs on the signals, whose balises give it its authority.",
}


def metres(distance_m: float) -> str:
    return f"{distance_m / 1000:.1f} km" if distance_m >= 9950 else f"{distance_m:,.0f} m"


def explain(train: Train, rules: Rules, directives: Directives) -> list[str]:
    if train.regime == "detached":
        return ["This portion has parted from its train. Only the track circuits protect it."]
    if not train.equipped:
        return [
            "It has no on-board computer, so it runs on the signals.",
            "Trains behind it are held a whole block away.",
        ]
    if train.cab and train.cab.level in _BY_LEVEL and not train.authority:
        usual = train.regime == "signals"
        return [_BY_LEVEL[train.cab.level], *([] if usual else [_regime(train, rules)])]
    first = _limit(train, directives) if train.authority else _regime(train, rules)
    return [first, *filter(None, [_trouble(train) or _gain(train)])]


def _limit(train: Train, directives: Directives) -> str:
    if (authority := train.authority) is None:
        return ""
    name = authority.limited_by
    ends = f"Its authority ends {metres(max(authority.eoa_m - train.front_m, 0))} ahead"
    match authority.limit:
        case radio.LIMIT_TRAIN:
            gap = f"{metres(train.protection_m)} short of" if train.protection_m else "behind"
            return f"{ends}, {gap} the rear of {name}, and moves on as {name} does."
        case radio.LIMIT_SIGNAL:
            return f"{ends}, at signal {name}: the track beyond it is not proved empty."
        case radio.LIMIT_ROUTE:
            return f"{ends}, at signal {name}: no route from there is locked for it."
        case radio.LIMIT_RESTRICTION:
            for directive in directives.active:
                if directive.id == name:
                    return f"{ends}, by order of {directive.given_by}: {describe(directive)}."
            return f"{ends}: any further, and it could come to stand in a no-stopping zone."
        case radio.LIMIT_BORDER if speed_kmh := authority.target_speed_mps / KMH:
            return f"{ends}, at the border, which it may pass at {speed_kmh:.0f} km/h."
        case radio.LIMIT_BORDER:
            return f"{ends}, at the border, where it must be ready to stop."
        case radio.LIMIT_HORIZON:
            return f"{ends}. The track is clear as far as the centre looks."
    return f"{ends}."


def _gain(train: Train) -> str | None:
    """What moving block gives a follower."""
    authority, path = train.authority, train.path
    if authority is None or authority.limit != radio.LIMIT_TRAIN:
        return None
    piece = path.pieces[path.piece_index(authority.eoa_m + train.protection_m)]
    if piece.guard is None or piece.guard_m >= authority.eoa_m:
        return None
    if piece.guard_m < train.front_m:
        return (
            f"They share a block. With fixed blocks it would still wait at signal {piece.guard.id}."
        )
    sooner = metres(authority.eoa_m - piece.guard_m)
    return f"With fixed blocks it would stop {sooner} sooner, at signal {piece.guard.id}."


def _regime(train: Train, rules: Rules) -> str:
    return {
        "stopping": "It has given up its authority, and is braking to a stop.",
        "on-sight": f"It runs on sight, at up to {rules.on_sight_kmh:g} km/h, "
        "until it passes a signal at proceed or gets an authority.",
        "signals": "It holds no authority, and runs on the signals.",
    }.get(train.regime, "It is not known to hold an authority.")


def _trouble(train: Train) -> str | None:
    report = train.report
    if report is None:
        return "No centre is answering it."
    if report.silent:
        return "Its reports have stopped. Trains behind it are held at a signal."
    if report.refusal:
        cause = _REFUSALS.get(report.refusal, "its last report could not be used")
        return f"The centre gives it no new authority: {cause}."
    if not report.tracked:
        return "Its rear is not confirmed, so trains behind it are held at a signal."
    return None
