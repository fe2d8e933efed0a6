"""A running train: its body, its driver, and the equipment that feeds its on-board computer."""

from __future__ import annotations

import math
from collections.abc import Mapping
from random import Random

from google.protobuf.message import Message

from robb.railway.scenario import Fault, FaultKind, Scenario
from robb.railway.track.levels import BY_RADIO
from robb.railway.trains.stock import Train
from robb.sim.world.balises import Antenna
from robb.sim.world.desk import Desk
from robb.sim.world.driver import Driver
from robb.sim.world.lineside import Lineside
from robb.sim.world.physics import Body
from robb.sim.world.receiver import NoisyReceiver, RecordedReceiver
from robb.sim.world.regimes import AUTHORITY
from robb.sim.world.vehicle import Vehicle
from robb.v1.cab_pb2 import GnssData, TrainInputs
from robb.v1.field_pb2 import Working

WAITING_M = -5.0
"""Where a train stands at its entry signal."""
READY_S = 15.0
"""How long before the end of a stop the train asks for its route."""

Faults = Mapping[FaultKind, Fault]


class RunningTrain(Vehicle):
    def __init__(
        self, train: Train, scenario: Scenario, lineside: Lineside, seed: int, now_s: float
    ) -> None:
        recording = train.recording
        front_m = recording.state_at(0)[0] + train.antenna_m if recording else WAITING_M
        body = Body(train.stock, train.path.gradients_permille, front_m)
        super().__init__(train.id, train.path, body, recorded=recording is not None)
        self.train = train
        self._lineside = lineside
        self.driver = Driver(train, self, lineside, scenario)
        self.regime = self.driver.regime
        self._antenna = Antenna(self, scenario, lineside, seed) if train.has_levels else None
        self.whole = True
        self._start_s = now_s
        self._start_m = front_m
        self._receiver: NoisyReceiver | RecordedReceiver
        if recording:
            body.speed_mps = recording.state_at(0)[1]
            self._receiver = RecordedReceiver(recording, now_s)
        else:
            random = Random(f"{seed} gnss {train.id}")
            self._receiver = NoisyReceiver(train.path, scenario.equipment.gnss_sigma_m, random)
        self._usual_inputs = [
            TrainInputs(train=train.id, integrity_confirmed=True, standstill=standing)
            for standing in (False, True)
        ]
        self._odometer_scale = 1 + Random(f"{seed} wheel {train.id}").uniform(-0.02, 0.02)

    def move(self, faults: Faults, now_s: float) -> None:
        """Through the second that ends now."""
        body = self.body
        self.was_at_m, self.came_by = body.front_m, self.regime
        if recording := self.train.recording:
            at_m, body.speed_mps = recording.state_at(now_s - self._start_s)
            body.front_m = at_m + self.train.antenna_m
        elif faults and FaultKind.SUDDEN_STOP in faults:
            body.speed_mps = 0.0
        else:
            self.driver.drive(now_s, 1.0)

    def look(self, now_s: float) -> None:
        driver = self.driver
        driver.look(now_s)
        self.regime = driver.regime
        self.eoa_m, self.furthest_front_m = None, self.body.front_m
        self.detained = self.id in self._lineside.notices.detained
        self.dwelling = driver.dwell_until_s < math.inf
        if self.regime is AUTHORITY:
            display = driver.display
            self.eoa_m, self.may_pass_eoa = display.eoa_m, display.target_speed_mps > 0
            self.by_radio = display.level in BY_RADIO
            self.furthest_front_m = max(display.furthest_front_m, self.body.front_m)

    def whereabouts(self) -> str:
        body = self.body
        words = f"{'running' if body.speed_mps else 'standing'} at {max(body.front_m, 0):,.0f} m"
        ahead = next(((at_m, s) for at_m, s in self.path.signals if at_m >= body.front_m), None)
        if ahead:
            words += f", {ahead[0] - body.front_m:,.0f} m before signal {ahead[1].id}"
        return f"{words} ({self.regime})"

    def has_arrived(self, now_s: float) -> bool:
        recording = self.train.recording
        ended = recording is not None and now_s - self._start_s >= recording.duration_s
        return ended or self.body.rear_m >= self.path.length_m

    @property
    def is_standing(self) -> bool:
        """A recording's speed is itself taken from its fixes, and says nothing about its wheels."""
        return not (self.body.speed_mps or self.recorded)

    def inputs(self, faults: Faults) -> TrainInputs:
        body = self.body
        inputs = TrainInputs(
            train=self.id, integrity_confirmed=self.whole, standstill=self.is_standing
        )
        inputs.stop_ordered = self.detained
        if faults:
            inputs.integrity_confirmed &= FaultKind.INTEGRITY_LOSS not in faults
            inputs.switched_off = FaultKind.ONBOARD_FAILURE in faults
            inputs.radio_down = FaultKind.RADIO_LOSS in faults
        if self.train.odometry:
            inputs.odometer_m = (body.front_m - self._start_m) * self._odometer_scale
        return inputs

    def _inputs_with_levels(
        self, antenna: Antenna, desk: Desk, faults: Faults, now_s: float
    ) -> TrainInputs:
        inputs = self.inputs(faults)
        desk.attentive = FaultKind.NO_ACKNOWLEDGEMENT not in faults
        desk.stm_failed = FaultKind.STM_FAILURE in faults
        antenna.sweep(inputs.radio_down, now_s)
        antenna.fill(inputs, now_s)
        desk.fill(inputs, now_s)
        return inputs

    def speak(self, faults: Faults, now_s: float, out: list[Message]) -> None:
        """What the train interface and the GNSS receiver tell the on-board computer."""
        body = self.body
        seen_m, standing = body.front_m - self.train.antenna_m, self.is_standing
        if self._antenna and (desk := self.driver.desk):
            out.append(self._inputs_with_levels(self._antenna, desk, faults, now_s))
        elif faults or self.train.odometry or self.detained or not self.whole:
            out.append(self.inputs(faults))
        else:
            out.append(self._usual_inputs[standing])
        if faults:
            if FaultKind.GNSS_LOSS in faults:
                self._receiver.skip(now_s)
                return
            if drift := faults.get(FaultKind.GNSS_DRIFT):
                seen_m += drift.drift_mps * (now_s - drift.at_s)
        if sentences := self._receiver.output(seen_m, body.speed_mps, now_s):
            out.append(GnssData(train=self.id, nmea=sentences))

    def standing_orders(self, now_s: float) -> tuple[bool, float]:
        """The parts of `working` that change: whether it is underway, and where it is held."""
        driver = self.driver
        if not driver.stops:
            return self.body.front_m > 0, math.inf
        ready = driver.dwell_until_s - now_s <= READY_S
        hold_m = driver.stops[ready].at_m if len(driver.stops) > ready else math.inf
        return self.body.front_m > 0, hold_m

    def working(self, now_s: float) -> Working:
        underway, hold_m = self.standing_orders(now_s)
        return Working(
            train=self.id,
            tracks=self.path.tracks,
            reverse=self.path.reverse,
            length_m=self.train.stock.length_m,
            max_speed_mps=self.train.stock.max_speed_mps,
            start_m=self._start_m if self.recorded else None,
            hold_m=hold_m if hold_m < math.inf else None,
            underway=underway,
            unequipped=not self.train.equipped,
        )
