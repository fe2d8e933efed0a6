"""What the referee has found."""

from __future__ import annotations

from typing import NamedTuple

from robb.sim.world.vehicle import Vehicle

STUCK = "stuck"
WRONG_BELIEF = "wrong-belief"


class Violation(NamedTuple):
    t_s: float
    kind: str
    trains: tuple[str, ...]
    detail: str

    def __str__(self) -> str:
        return f"at {self.t_s:g} s, {self.kind} ({', '.join(self.trains)}): {self.detail}"


class Findings:
    """Each kind of violation is counted once for the same trains."""

    def __init__(self) -> None:
        self.now_s = 0.0
        self.found: dict[tuple[str, tuple[str, ...]], Violation] = {}

    def flag(self, kind: str, detail: str, *vehicles: Vehicle) -> None:
        trains = tuple(sorted(vehicle.id for vehicle in vehicles))
        self.found.setdefault((kind, trains), Violation(self.now_s, kind, trains, detail))
