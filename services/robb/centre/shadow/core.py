"""The centre in shadow mode. The core is the usual one; this stands before it and after it.

Before it, each route that the interlocking has observed is given to the train that it must be for.
After it, each authority is set beside what the real signals allow, and is kept from the train.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping

from robb.centre.core import Centre
from robb.centre.safety.session import Session
from robb.formats.reports.shadow_report import ShadowRow
from robb.railway.rules import Rules
from robb.railway.track.aspects import clear_blocks
from robb.railway.track.path import Path
from robb.railway.units import KMH
from robb.v1 import radio_pb2 as radio
from robb.v1.event_pb2 import Event
from robb.v1.field_pb2 import Aspect
from robb.v1.interlocking_pb2 import LockedRoute, TrackState

MOVING_MPS = 2.0
_OF_THE_LINK = frozenset(
    {
        radio.REFUSAL_NO_ECHO,
        radio.REFUSAL_UNKNOWN_SESSION,
        radio.REFUSAL_BAD_MISSION,
        radio.REFUSAL_BAD_REPORT,
        radio.REFUSAL_STALE_REPORT,
        radio.REFUSAL_SESSION_ENDED,
    }
)
"""These keep a session going, and say nothing of where a train may run."""


def assign_routes(state: TrackState, centre: Centre, rules: Rules, now_s: float) -> TrackState:
    """Of the reporting trains that a route lies for, it is the foremost's.

    That train may have a silent one ahead of it. Its authority then ends at that occupancy, and
    does not reach the route.
    """
    from_signal: dict[str, list[tuple[int, LockedRoute]]] = defaultdict(list)
    for number, route in enumerate(state.routes):
        from_signal[route.signal].append((number, route))
    claims: dict[int, list[tuple[float, str]]] = defaultdict(list)
    assigned = TrackState()
    assigned.CopyFrom(state)
    for train in centre.fleet.sessions.values():
        if now_s - train.where.located_s <= rules.silence_s:
            for number, ahead_m in _claims(train, from_signal, rules, now_s):
                claims[number].append((ahead_m, train.train))
            # The railway releases its own locks, and does not wait for a doubt to pass them.
            assigned.trains.append(train.train)
            assigned.released_m.append(train.where.front_m - train.where.bound_m)
    for number, claimants in claims.items():
        assigned.routes[number].train = min(claimants)[1]
    return assigned


def _claims(
    train: Session,
    from_signal: Mapping[str, list[tuple[int, LockedRoute]]],
    rules: Rules,
    now_s: float,
) -> Iterator[tuple[int, float]]:
    """The routes under the train and in an unbroken chain ahead, each with its distance."""
    path, nearest_front_m = train.path, train.where.front_m - train.where.bound_m
    rear_m = nearest_front_m - train.where.length_m
    # A circuit shows a front late, so a route may still be open just behind it.
    shown_m = nearest_front_m - train.where.speed_mps * rules.occupy_delay_s
    from_m = path.pieces[path.piece_index(rear_m)].guard_m
    for piece in path.pieces_between(from_m, train.where.front_m + rules.horizon_m):
        if not piece.controlled_signal:
            continue
        at_m, found = piece.start_m, False
        for number, route in from_signal.get(piece.controlled_signal, ()):
            if (release_m := _release_m(route, path, at_m)) is None:
                continue
            if route.open:
                # Outside an entry signal, nothing shows which train is the first.
                ours = at_m > 0 and at_m >= shown_m
            else:
                ours = at_m <= train.where.reach_m(now_s) and rear_m < release_m
            if ours:
                found = True
                yield number, at_m - train.where.front_m
        if not found and at_m >= nearest_front_m:
            return


def _release_m(route: LockedRoute, path: Path, at_m: float) -> float | None:
    """Where the route's locks end on this path. None if the route leads somewhere else."""
    first = path.piece_index(at_m)
    pieces = path.pieces[first : first + len(route.sections)]
    lies = all(
        piece.section == section
        and all(route.points.get(n) == branch for n, branch in piece.points)
        for piece, section in zip(pieces, route.sections, strict=False)
    )
    ends_m = (piece.end_m for piece in pieces if piece.section in route.locked)
    return max(ends_m, default=None) if lies else None


def withheld(answer: radio.Answer) -> radio.Answer:
    """What the train is sent: nothing that it could drive by, or brake for."""
    return radio.Answer(
        train=answer.train,
        session=answer.session,
        echo_s=answer.echo_s,
        epoch=answer.epoch,
        stamp_s=answer.stamp_s,
        refusal=answer.refusal if answer.refusal in _OF_THE_LINK else radio.REFUSAL_WITHHELD,
        confirmations=answer.confirmations,
    )


class Comparison:
    """Makes a row of each answer, and an event of each change in what limits a train."""

    def __init__(self) -> None:
        self._last: dict[str, ShadowRow] = {}
        self._overrun: radio.Position | None = None

    def admit(self, report: radio.PositionReport) -> radio.PositionReport:
        """The report for the core, whose answer must be seen before the next is admitted.

        A train that has run onto track not locked for it must lose what it had proved there, as
        others may have come since. One report without its position does that.
        """
        last, position = self._last.get(report.train), report.position
        self._overrun = None
        if last is None or not report.HasField("position"):
            return report
        passed = last.limit == "route" and position.front_m - position.bound_m > (last.eoa_m or 0)
        if not (passed or last.refusal == "no-route"):
            return report
        self._overrun, unplaced = position, radio.PositionReport()
        unplaced.CopyFrom(report)
        unplaced.ClearField("position")
        return unplaced

    def see(self, answer: radio.Answer, centre: Centre) -> tuple[ShadowRow | None, list[Event]]:
        train = centre.fleet.sessions.get(answer.train)
        if train is None:
            self._last.pop(answer.train, None)
        if train is None or answer.refusal in _OF_THE_LINK:
            return None, []
        if (at := self._overrun) is None:
            row = _row(answer, train, centre)
        else:
            place = at.front_m, at.bound_m, at.speed_mps / KMH
            row = ShadowRow(train.train, *place, refusal="overrun")
        last = self._last.get(row.train, ShadowRow(row.train))
        self._last[row.train] = row
        events = []
        if _ran_on(last, row):
            detail = f"it ran on at {last.eoa_m:.0f} m, where {_cause(last)} would have stopped it"
            events.append(Event(kind="shadow-overrun", subject=row.train, detail=detail))
        if _cause(row) != _cause(last):
            eoa = "none" if row.eoa_m is None else f"to {row.eoa_m:.0f} m"
            detail = f"{eoa}: {_cause(row)}"
            events.append(Event(kind="shadow-authority", subject=row.train, detail=detail))
        return row, events


def _ran_on(last: ShadowRow, row: ShadowRow) -> bool:
    if last.eoa_m is None or last.limit == "border" or row.front_m is None:
        return False
    return row.eoa_m is None and row.front_m > last.eoa_m


def _cause(row: ShadowRow) -> str:
    return row.refusal or f"{row.limit} {row.limited_by}".strip()


def _word(name: str) -> str:
    """Of a value of an enum, such as REFUSAL_NO_PROOF."""
    return name.partition("_")[2].lower().replace("_", "-")


def _row(answer: radio.Answer, train: Session, centre: Centre) -> ShadowRow:
    row = ShadowRow(train.train)
    if answer.refusal or train.grant.authority is None:
        row = row._replace(refusal=_word(radio.Refusal.Name(answer.refusal)))
    else:
        given = train.grant.authority
        limit = _word(radio.Limit.Name(given.limit))
        row = row._replace(eoa_m=given.eoa_m, limit=limit, limited_by=given.limited_by)
    if answer.refusal == radio.REFUSAL_NO_POSITION:
        return row
    row = row._replace(
        front_m=train.where.front_m,
        bound_m=train.where.bound_m,
        speed_kmh=train.where.speed_mps / KMH,
    )
    known = centre.track.is_known(answer.stamp_s)
    row = _with_signals(row, train, centre.track.state.aspects if known else {}, answer.stamp_s)
    if row.eoa_m is None or row.signals_eoa_m is None:
        return row
    return row._replace(gain_m=row.eoa_m - row.signals_eoa_m)


def _with_signals(
    row: ShadowRow, train: Session, aspects: Mapping[str, Aspect.ValueType], now_s: float
) -> ShadowRow:
    """The signals allow as many blocks as the next one shows clear, whether in sight or not."""
    path = train.path
    # A moving train may just have put a signal to stop itself, and a standing one is short of it.
    if train.where.speed_mps > MOVING_MPS:
        front_m = (
            train.where.front_m
            + train.where.bound_m
            + train.where.speed_mps * (now_s - train.where.located_s)
        )
    else:
        front_m = train.where.front_m - train.where.bound_m
    ahead = [(at_m, signal.id) for at_m, signal in path.signals if at_m >= front_m]
    if not ahead:
        return row
    name = ahead[0][1]
    if name not in aspects:
        return row._replace(next_signal=name)
    blocks = clear_blocks(aspects[name], path.network.aspects)
    return row._replace(
        next_signal=name,
        aspect=_word(Aspect.Name(aspects[name])),
        signals_eoa_m=ahead[blocks][0] if blocks < len(ahead) else path.length_m,
    )
