"""Seeded scenarios over the whole fault model, with a hunter and a dispatcher at work in each."""

from robb.sim.campaign.play import Run
from robb.sim.campaign.runner import run_seed, run_seeds

__all__ = ["Run", "run_seed", "run_seeds"]
