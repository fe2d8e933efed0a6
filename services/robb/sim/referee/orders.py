"""A train keeps to temporary speed restrictions, and off blocked track, if it was told in time."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple

from robb.railway.directives import Restrictions
from robb.railway.track.network import Network
from robb.railway.units import KMH
from robb.sim.referee.findings import Findings
from robb.sim.referee.ghost import Ghost
from robb.sim.referee.movement import OVERSPEED_MPS
from robb.sim.world.lineside import Lineside
from robb.sim.world.vehicle import Vehicle
from robb.v1.directive_pb2 import Directive

REACTION_S = 4.0
"""From a notice to the brake."""


class _Order(NamedTuple):
    told_s: float
    means: Restrictions
    ghosts: dict[str, Ghost]


class Orders:
    def __init__(self, network: Network, lineside: Lineside, findings: Findings) -> None:
        self._network = network
        self._lineside = lineside
        self._flag = findings.flag
        self._notices: Sequence[Directive] = ()
        self._orders: dict[str, _Order] = {}

    def judge(self, vehicles: Collection[Vehicle], now_s: float) -> None:
        if self._lineside.directives is not self._notices:
            self._read(self._lineside.directives, now_s)
        for order in self._orders.values():
            for vehicle in vehicles:
                if (ghost := order.ghosts.get(vehicle.id)) is None:
                    ghost = order.ghosts[vehicle.id] = Ghost(order.told_s + REACTION_S)
                ghost.follow(vehicle.body, now_s)
                if vehicle.has_moved and not vehicle.recorded:
                    self._judge(vehicle, order.means, ghost)

    def _read(self, notices: Sequence[Directive], now_s: float) -> None:
        before, self._notices, self._orders = self._orders, notices, {}
        for notice in notices:
            order = before.get(notice.id) or _Order(
                now_s, Restrictions(self._network, [notice]), {}
            )
            if order.means.restrict_track:
                self._orders[notice.id] = order

    def _judge(self, vehicle: Vehicle, means: Restrictions, ghost: Ghost) -> None:
        body, path = vehicle.body, vehicle.path
        front_m, speed_mps = body.front_m, body.speed_mps
        for piece in vehicle.swept if means.barred else ():
            entered = vehicle.was_at_m <= piece.start_m < front_m and piece.section in means.barred
            if entered and not ghost.excuses(front_m, speed_mps):
                self._flag("blocked-track", f"entered section {piece.section}", vehicle)
        if (speeds := means.speeds_mps(path)) is not path.speeds_mps:
            limit_mps = speeds.lowest(body.rear_m, front_m)
            if speed_mps > limit_mps + OVERSPEED_MPS and not ghost.excuses(front_m, speed_mps):
                detail = f"{speed_mps / KMH:.0f} km/h in a restriction to {limit_mps / KMH:.0f}"
                self._flag("overspeed", f"{detail}, at {front_m:.0f} m", vehicle)
