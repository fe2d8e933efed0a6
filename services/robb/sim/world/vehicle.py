"""A train in the simulated field, or a portion that one has left behind."""

from __future__ import annotations

from robb.railway.track.footprint import Footprint
from robb.railway.track.path import Path, Piece
from robb.sim.world.physics import Body
from robb.sim.world.regimes import DETACHED


class Vehicle:
    """The truth about anything on the track. The referee and the trace see only this."""

    def __init__(self, name: str, path: Path, body: Body, recorded: bool = False) -> None:
        self.id = name
        self.unit = name
        """The train that it is, or was a part of."""
        self.path = path
        self.body = body
        self.declared_length_m = body.length_m
        self.recorded = recorded
        self.regime = DETACHED
        self.eoa_m: float | None = None
        """The end of the authority that it is running on."""
        self.may_pass_eoa = False
        self.was_at_m = body.front_m
        """The front, one tick ago."""
        self.came_by = self.regime
        """The regime in which it has run since then."""
        self.footprint = Footprint(path)
        self.by_radio = False
        """Its authority comes from a centre."""
        self.furthest_front_m = body.front_m
        """The furthest that its cab takes the front to be."""
        self.detained = False
        """Its route has been released, so its authority is void."""
        self.dwelling = False

    @property
    def has_moved(self) -> bool:
        return self.body.front_m > self.was_at_m

    @property
    def claim_m(self) -> float:
        """The end of the track that it is on, or has authority for."""
        front_m, eoa_m = self.body.front_m, self.eoa_m
        return front_m if eoa_m is None or eoa_m < front_m or self.detained else eoa_m

    @property
    def swept(self) -> list[Piece]:
        """What it is on, and what it has run right through since the last tick."""
        body = self.body
        if body.front_m - body.length_m <= self.was_at_m:
            return self.footprint.pieces
        return self.path.pieces_between(self.was_at_m, body.front_m)
