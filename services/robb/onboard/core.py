"""The on-board core: one unit for each train that it serves."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from google.protobuf.message import Message

from robb.core import NEVER
from robb.onboard.etcs.unit import EtcsUnit
from robb.onboard.supervision.proximity import Beacons
from robb.onboard.unit import Unit
from robb.railway.rules import Rules
from robb.railway.trains.curves import NationalValues
from robb.railway.trains.stock import Train
from robb.v1.cab_pb2 import Beacon, GnssData, TrainInputs
from robb.v1.radio_pb2 import Answer


class Onboard:
    """A train's unit starts with its first input, and stops once the train has left the area."""

    def __init__(
        self,
        trains: Iterable[Train],
        rules: Rules,
        national: NationalValues,
        first_session: int,
        assume_integrity: bool = False,
    ) -> None:
        """`first_session` must be above every session number of an earlier start.

        With `assume_integrity`, a train that has never had a train interface counts as whole.
        """
        self.trains = {train.id: train for train in trains}
        self.units: dict[str, Unit] = {}
        self._rules = rules
        self._national = national
        self._session = first_session
        self._assume_integrity = assume_integrity
        self._switched_off: set[str] = set()
        self._beacons = Beacons()
        self.deadline_s = NEVER

    def receive(self, message: Message, now_s: float) -> Sequence[Message]:
        out: list[Message] = []
        if type(message) is Answer:
            if unit := self.units.get(message.train):
                unit.read_answer(message, now_s, out)
        elif type(message) is GnssData:
            if unit := self.units.get(message.train) or self._start(message.train, now_s):
                unit.read_gnss(message.nmea, now_s, out)
        elif type(message) is TrainInputs:
            self._read_inputs(message, now_s)
        elif type(message) is Beacon:
            self._beacons.hear(message, now_s)
        return out

    def _read_inputs(self, inputs: TrainInputs, now_s: float) -> None:
        train = inputs.train
        unit = self.units.get(train)
        if inputs.switched_off or (inputs.left_area and (unit is None or unit.finished)):
            if train in self.trains:
                self.units.pop(train, None)
                self._switched_off.add(train)
            return
        self._switched_off.discard(train)
        if unit := unit or self._start(train, now_s):
            unit.read_inputs(inputs, now_s)

    def _start(self, train: str, now_s: float) -> Unit | None:
        if train not in self.trains or train in self._switched_off:
            return None
        self._session += 1
        fitted = self.trains[train]
        kind = EtcsUnit if fitted.has_levels else Unit
        unit = kind(fitted, self._session, self._rules, self._national, self._beacons, now_s)
        unit.assumed_whole = self._assume_integrity
        self.units[train] = unit
        self.deadline_s = min(self.deadline_s, unit.deadline_s)
        return unit

    def wake(self, now_s: float) -> Sequence[Message]:
        """Runs the units whose fixes are late. A unit's deadline never moves earlier."""
        out: list[Message] = []
        deadline_s = NEVER
        for train, unit in list(self.units.items()):
            if unit.finished:
                del self.units[train]
                self._switched_off.add(train)
                continue
            if now_s >= unit.deadline_s:
                unit.wake(now_s, out)
            deadline_s = min(deadline_s, unit.deadline_s)
        self.deadline_s = deadline_s
        return out
