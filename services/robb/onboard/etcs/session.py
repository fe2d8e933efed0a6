"""Opens and closes the session with the centre, on a network with levels.

train                        centre
  ├── M155 ───────────────────▶│
  │◀─────────────────── M32 ───┤
  ├── M159, M129 (P11) ───────▶│
  │◀──── M8, M24 (P57, P58) ───┤
  ├── M146, M132 (P0, P9) ────▶│
  │◀────────────── M3 (P15) ───┤
  ├── M136 (P0) ──────────────▶│
"""

from __future__ import annotations

import math
from enum import Enum, auto

from robb.railway.track.levels import SYSTEM_VERSION
from robb.v1.etcs_pb2 import CentreMessages, P0PositionReport
from robb.v1.radio_pb2 import PositionReport

GIVE_UP_S = 15.0
"""How long the train waits for the centre to acknowledge the end."""


class Stage(Enum):
    CLOSED = auto()
    INITIATING = auto()
    SENDING_TRAIN_DATA = auto()
    ACKNOWLEDGING = auto()
    OPEN = auto()
    TERMINATING = auto()


class Session:
    def __init__(self, max_speed_mps: float) -> None:
        self._max_speed_mps = max_speed_mps
        self.stage = Stage.CLOSED
        self.registered = False
        self.wanted = False
        self.free_to_m = -math.inf
        """A signal has shown the track to be clear from the train to here."""
        self._give_up_s = math.inf

    @property
    def is_open(self) -> bool:
        return self.stage in (Stage.ACKNOWLEDGING, Stage.OPEN)

    def advance(self, now_s: float) -> None:
        if self.wanted and self.registered:
            if self.stage in (Stage.CLOSED, Stage.TERMINATING):
                self.stage = Stage.INITIATING
        elif self.stage is Stage.TERMINATING:
            self.stage = Stage.CLOSED if now_s >= self._give_up_s else self.stage
        elif self.stage is not Stage.CLOSED:
            self.stage, self._give_up_s = Stage.TERMINATING, now_s + GIVE_UP_S

    def hear(self, said: CentreMessages) -> bool:
        """Whether the train has its next message to send."""
        if self.stage is Stage.INITIATING and said.m32.major == SYSTEM_VERSION:
            self.stage = Stage.SENDING_TRAIN_DATA
            return True
        if self.stage is Stage.SENDING_TRAIN_DATA and said.HasField("m8"):
            self.stage = Stage.ACKNOWLEDGING
            return True
        if self.stage is Stage.ACKNOWLEDGING and not said.HasField("m8"):
            self.stage = Stage.OPEN
        elif self.stage is Stage.TERMINATING and said.HasField("m39"):
            self.stage = Stage.CLOSED
        return False

    def speak(self, report: PositionReport, p0: P0PositionReport) -> None:
        said, stage = report.etcs, self.stage
        if stage in (Stage.INITIATING, Stage.TERMINATING):
            (said.m155 if stage is Stage.INITIATING else said.m156).SetInParent()
            report.ClearField("position")
            report.ClearField("mission")
        elif stage is Stage.SENDING_TRAIN_DATA:
            said.m159.SetInParent()
            said.m129.p11.length_m = report.length_m
            said.m129.p11.max_speed_mps = self._max_speed_mps
        elif report.held.sequence:
            said.m136.p0.CopyFrom(p0)
        else:
            said.m132.p0.CopyFrom(p0)
            if self.free_to_m > report.position.front_m:
                said.m132.p9.to_m = self.free_to_m
        if stage is Stage.ACKNOWLEDGING:
            said.m146.SetInParent()
