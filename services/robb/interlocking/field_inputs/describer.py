"""Workings for a railway whose describer gives no more than the id of the train at each entry.

The scenario says what that train is and where it goes, and occupancy when it has come and gone.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Set
from dataclasses import dataclass

from robb.railway.track.network import Network
from robb.railway.track.path import Path
from robb.railway.trains.stock import Train
from robb.v1.event_pb2 import Event
from robb.v1.field_pb2 import Working
from robb.v1.interlocking_pb2 import MovementRecord

FIRST = 1
"""The first piece inside the area. The one before it lies outside the entry signal."""


@dataclass(slots=True)
class _Run:
    working: Working
    path: Path
    rear: int = FIRST
    """No part of the train is behind this piece, once it is further on than `FIRST`."""

    def follow(self, clear: Set[str], occupied: Set[str], untimed: bool) -> None:
        pieces = self.path.pieces
        if not self.working.underway:
            self.working.underway = pieces[FIRST].section in occupied
            return
        while self.rear < len(pieces) and pieces[self.rear].section in clear:
            # A train does not vanish, unless it has moved on while the inputs were out.
            ahead = pieces[self.rear + 1 : self.rear + 2]
            if ahead and ahead[0].section in clear and not untimed:
                break
            self.rear += 1


class Describer:
    def __init__(
        self, network: Network, trains: Iterable[Train], saved: Iterable[MovementRecord] = ()
    ) -> None:
        self._trains = {train.id: train for train in trains}
        self._runs: dict[str, _Run] = {}
        self._taken: dict[str, str] = {}
        """What each berth showed when it was last acted on. It must change to count again."""
        for movement in saved:
            working = Working()
            working.CopyFrom(movement.working)
            path = Path(network, working.tracks, working.reverse)
            rear = max(path.piece_index(movement.passed_m), FIRST)
            self._runs[working.train] = _Run(working, path, rear)
            if path.entry and rear == FIRST:
                self._taken[path.entry.id] = working.train

    @property
    def workings(self) -> list[Working]:
        return [run.working for run in self._runs.values()]

    def is_at(self, entry: str) -> bool:
        """Whether a train may still be standing outside this signal, wholly or in part."""
        return any(
            run.rear == FIRST and run.path.entry and run.path.entry.id == entry
            for run in self._runs.values()
        )

    def update(
        self, berths: Mapping[str, str | None], clear: Set[str], occupied: Set[str], untimed: bool
    ) -> Iterator[Event]:
        """A stale berth is None, and a stale section is neither clear nor occupied."""
        # The next train waits for the next update, so that its entry is seen clear in between.
        free = [entry for entry in berths if not self.is_at(entry)]
        for name, run in list(self._runs.items()):
            run.follow(clear, occupied, untimed)
            if run.rear >= len(run.path.pieces):
                del self._runs[name]
                yield Event(kind="train-left", subject=name)
        for entry in free:
            if (shown := berths[entry]) is not None and shown.strip() != self._taken.get(entry):
                yield from self._announce(entry, shown.strip(), clear)

    def _announce(self, entry: str, name: str, clear: Set[str]) -> Iterator[Event]:
        train = self._trains.get(name)
        if train is None or train.path.entry is None or train.path.entry.id != entry:
            self._taken[entry] = name
            if name not in ("", "0"):
                detail = f"the scenario has no such train from signal {entry}, so it gets no route"
                yield Event(kind="unknown-train", subject=name[:80], detail=detail, warning=True)
        elif name in self._runs:
            self._taken[entry] = name
        elif train.path.pieces[FIRST].section in clear:
            self._taken[entry] = name
            working = Working(
                train=name,
                tracks=train.path.tracks,
                reverse=train.path.reverse,
                length_m=train.stock.length_m,
                max_speed_mps=train.stock.max_speed_mps,
                unequipped=not train.equipped,
            )
            self._runs[name] = _Run(working, train.path)
            yield Event(kind="train-described", subject=name, detail=entry)
