"""The balises under one train, and their encoders."""

from __future__ import annotations

from collections import deque
from random import Random

from robb.railway.etcs.course import course_of
from robb.railway.etcs.telegrams import encode
from robb.railway.scenario import Scenario
from robb.railway.track.elements import End
from robb.railway.track.levels import ALL
from robb.railway.track.trackside import Group, Medium
from robb.sim.world.lineside import Lineside
from robb.sim.world.vehicle import Vehicle
from robb.v1.balise_pb2 import BaliseReading
from robb.v1.cab_pb2 import TrainInputs
from robb.v1.field_pb2 import ASPECT_STOP, Aspect

REPEAT_S = 3.0
"""For how long the train interface repeats a reading or a press, in case a message is lost."""


class Antenna:
    """It is at the front of the train."""

    def __init__(self, vehicle: Vehicle, scenario: Scenario, lineside: Lineside, seed: int) -> None:
        self._vehicle = vehicle
        self._lineside = lineside
        self._course = course = course_of(vehicle.path)
        self._speeds = course.capped(vehicle.path.speeds_mps, ALL, scenario.rules.lineside_max_mps)
        self._miss_share = scenario.equipment.balise_miss_share
        self._random = Random(f"{seed} balises {vehicle.id}").random
        front_m = vehicle.body.front_m
        self._ahead = deque((m, g) for m, g in course.groups if m >= front_m and not g.virtual)
        self._infill: tuple[float, Group, Aspect.ValueType | None] | None = None
        """The loop or radio that the train is within reach of, its end, and what it last said."""
        self._readings: deque[BaliseReading] = deque()
        self._serial = 0

    def sweep(self, radio_down: bool, now_s: float) -> None:
        """Over the second that ends now."""
        was_m, front_m = self._vehicle.was_at_m, self._vehicle.body.front_m
        while self._ahead and self._ahead[0][0] < front_m:
            at_m, group = self._ahead.popleft()
            read = [n for n in range(1, group.balises + 1) if not self._misses(group, n)]
            if read:
                passed_s = now_s - min((front_m - at_m) / (front_m - was_m or 1), 1.0)
                self._read(group, passed_s, now_s).balises.extend(read)
                if group.medium is not Medium.BALISE:
                    self._infill = self._course.signal_after(at_m)[0], group, None
        if self._infill and front_m > self._infill[0]:
            self._infill = None
        if self._infill and not (radio_down and self._infill[1].medium is Medium.RADIO):
            end_m, group, said = self._infill
            if (aspect := self._aspect(group, now_s)) != said:
                self._infill = end_m, group, aspect
                self._read(group, now_s, now_s).continuous = True

    def _misses(self, group: Group, number: int) -> bool:
        if not self._lineside.missed.isdisjoint({(group.id, 0), (group.id, number)}):
            return True
        return self._miss_share > 0 and self._random() < self._miss_share

    def _aspect(self, group: Group, now_s: float) -> Aspect.ValueType:
        return self._lineside.aspects(now_s).get(group.signal, ASPECT_STOP)

    def _read(self, group: Group, passed_s: float, now_s: float) -> BaliseReading:
        routed = bool(group.towards) and self._points_lead_there(group)
        telegram = encode(group, self._course, self._speeds, self._aspect(group, now_s), routed)
        self._serial += 1
        reading = BaliseReading(
            serial=self._serial, group=group.id, passed_s=passed_s, telegram=telegram
        )
        self._readings.append(reading)
        return reading

    def _points_lead_there(self, group: Group) -> bool:
        topology, lying = self._vehicle.path.network.topology, self._lineside.lying
        out, seen = End(group.track, group.forward), set()
        while out.track != group.towards and out not in seen:
            seen.add(out)
            ends = topology.joined(out)
            if points := topology.points.get(out):
                ends = [points.branches[lying[points.id]]] if points.id in lying else []
            if ends:
                out = ends[0].opposite
        return out.track == group.towards

    def fill(self, inputs: TrainInputs, now_s: float) -> None:
        while self._readings and now_s - self._readings[0].passed_s > REPEAT_S:
            self._readings.popleft()
        inputs.stamp_s = now_s
        inputs.readings.extend(self._readings)
