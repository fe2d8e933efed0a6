"""Turns what the antenna reads, and the virtual groups on the map, into telegrams."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from robb.core import AgeGauge
from robb.onboard.positioning.locator import Estimate, Locator
from robb.railway.etcs.course import Course
from robb.railway.etcs.telegrams import fixed_part
from robb.v1.balise_pb2 import BaliseReading, Telegram
from robb.v1.cab_pb2 import TrainInputs

MAX_WAITING = 64
STALE_S = 10.0
"""An older reading is of an aspect that may have changed long since."""


class Passed(NamedTuple):
    at_m: float
    group: str
    telegram: Telegram | None
    """None if some of the group's balises were missed."""


class Reader:
    """The map says where each group lies, and how many balises it has."""

    def __init__(self, course: Course, locator: Locator) -> None:
        self._course = course
        self._locator = locator
        self._gauge = AgeGauge()
        self._serial = 0
        self._waiting: deque[tuple[float, BaliseReading]] = deque(maxlen=MAX_WAITING)
        self._virtual = deque(pair for pair in course.groups if pair[1].virtual)
        self._located = False
        self.corrections: list[tuple[str, float]] = []
        """Each group that has shown the position to be wrong, and by how much."""

    def read_inputs(self, inputs: TrainInputs, now_s: float) -> None:
        if not math.isfinite(inputs.stamp_s):
            return
        sent_s = now_s - self._gauge.age_s(inputs.stamp_s, now_s)
        for reading in inputs.readings:
            if reading.serial > self._serial and 0 <= inputs.stamp_s - reading.passed_s <= STALE_S:
                self._serial = reading.serial
                self._waiting.append((sent_s - inputs.stamp_s + reading.passed_s, reading))

    def real(self) -> Iterator[Passed]:
        """Each corrects the position as it is taken."""
        while self._waiting:
            passed_s, reading = self._waiting.popleft()
            if reading.group not in self._course.group_named:
                continue
            at_m, group = self._course.group_named[reading.group]
            if not reading.continuous and (wrong_m := self._locator.read_balise(at_m, passed_s)):
                self.corrections.append((group.id, wrong_m))
            whole = reading.continuous or group.is_complete(frozenset(reading.balises))
            yield Passed(at_m, group.id, reading.telegram if whole else None)

    def virtual(self, estimate: Estimate) -> Iterator[Passed]:
        """Those that the front has surely passed. What lay behind at the start is passed over."""
        groups = self._virtual
        while groups and groups[0][0] < estimate.front_m - estimate.bound_m:
            at_m, group = groups.popleft()
            if self._located:
                yield Passed(at_m, group.id, fixed_part(group, self._course))
        self._located = True
