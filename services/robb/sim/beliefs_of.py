"""Reads the services' beliefs out of their cores, for the referee."""

from __future__ import annotations

import math

from robb.sim.cluster import Cluster, centre_name
from robb.sim.referee import Beliefs, TrainBeliefs


def beliefs_of(cluster: Cluster) -> Beliefs:
    field = cluster.field
    trains = {}
    for area, centre in cluster.centres.items():
        if (name := centre_name(area)) not in cluster.cores:
            continue
        now_s = cluster.clock_s(name, field.tick)
        for train, session in centre.fleet.sessions.items():
            proved_m, rear_m = session.proof.to_m, session.where.rear_m
            if not session.guest:
                trains[train] = TrainBeliefs(
                    proved_m if proved_m > -math.inf else None,
                    rear_m if rear_m > -math.inf else None,
                    tracked=session.is_tracked(now_s),
                )
    for train, running in field.trains.items():
        driver = running.driver
        if driver.display_s == field.tick and (furthest_m := driver.display.furthest_front_m):
            trains[train] = trains.get(train, TrainBeliefs())._replace(furthest_front_m=furthest_m)
    interlocking = cluster.interlocking
    if "interlocking" not in cluster.cores or not interlocking.state.known or cluster.broker_down:
        return Beliefs(trains)
    locks = {section: movement.train for section, movement in interlocking.locking.locks.items()}
    return Beliefs(trains, locks, interlocking.state.occupied)
