"""Judges a run by where the trains truly are. It shares no logic with the services."""

from robb.sim.referee.beliefs import Beliefs, TrainBeliefs
from robb.sim.referee.core import Referee
from robb.sim.referee.findings import STUCK, WRONG_BELIEF, Violation

__all__ = ["STUCK", "WRONG_BELIEF", "Beliefs", "Referee", "TrainBeliefs", "Violation"]
