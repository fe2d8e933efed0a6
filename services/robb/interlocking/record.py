"""What the interlocking must remember across a restart, to and from one message."""

from __future__ import annotations

import math

from robb.interlocking.safety.locking import Locking
from robb.interlocking.safety.movement import Movement, Route
from robb.interlocking.safety.occupancy import Occupancy
from robb.railway.track.network import Network
from robb.v1.interlocking_pb2 import InterlockingRecord, MovementRecord, RouteRecord, Trains


def record(locking: Locking, occupancy: Occupancy) -> InterlockingRecord:
    def named(lists: dict[str, list[Movement]]) -> dict[str, Trains]:
        return {key: Trains(trains=[m.train for m in trains]) for key, trains in lists.items()}

    return InterlockingRecord(
        directions=locking.directions,
        left_behind=sorted(locking.left_behind),
        queues=named(locking.queues),
        distrusted=named(occupancy.held),
        movements=(
            MovementRecord(
                working=movement.working,
                routes_set=movement.routes_set,
                passed_m=movement.passed_m,
                routes=(
                    RouteRecord(
                        number=movement.plans.index(route.plan),
                        entered=route.entered,
                        released=route.released,
                    )
                    for route in movement.routes
                ),
            )
            for movement in locking.movements.values()
        ),
    )


def restore(
    saved: InterlockingRecord, network: Network, locking: Locking, occupancy: Occupancy
) -> None:
    movements = locking.movements
    for entry in saved.movements:
        movement = movements[entry.working.train] = Movement(entry.working, network)
        movement.routes_set = entry.routes_set
        movement.pass_to(entry.passed_m)
        for route in entry.routes:
            plan = movement.plans[route.number]
            locking.lock(movement, Route(plan, route.entered, route.released))
    locking.directions.update(saved.directions)
    locking.left_behind.update(saved.left_behind)
    for element in sorted(saved.queues):
        locking.queues[element] = [movements[train] for train in saved.queues[element].trains]
    for section in sorted(saved.distrusted):
        for train in saved.distrusted[section].trains:
            if train in movements:
                occupancy.hold(section, movements[train], -math.inf)
