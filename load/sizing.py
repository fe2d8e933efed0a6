"""Simulates 10,000 trains in 20 areas, and says what each service's core has to do.

    python load/sizing.py [TRAINS AREAS]

The cores are the real ones, in virtual time, under the traffic of `robb load` on ten long lines
that cross every area. It leaves out what the shells cost: MQTT, signatures, gRPC and Redis.
"""

from __future__ import annotations

import gc
import json
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from random import Random

from google.protobuf.message import Message

from robb.centre.core import Centre
from robb.core import Core
from robb.fallback.core import Fallback
from robb.interlocking.core import Interlocking
from robb.load.profile import Profile
from robb.load.run import FIELD_PERIOD_S
from robb.load.traffic import Traffic, write_network
from robb.railway.track.areas import names_of
from robb.railway.track.network import Network
from robb.v1.directive_pb2 import Directives
from robb.v1.event_pb2 import Event
from robb.v1.field_pb2 import FieldState
from robb.v1.handover_pb2 import Greeting, Sighting
from robb.v1.interlocking_pb2 import Aspects, CentreState, TrackState
from robb.v1.radio_pb2 import Answer, PositionReport

LINES, WARM_UP_S, MEASURED_S = 10, 30, 30


class Site:
    def __init__(self, network: Network, traffic: Traffic) -> None:
        rules = traffic.rules
        self.centres = {area: Centre(network, rules, 1, area) for area in names_of(network)}
        self.cores: dict[str, Core] = {
            "interlocking": Interlocking(network, rules),
            "fallback": Fallback(network, rules),
            **self.centres,
        }
        self.cpu_ns: Counter[str] = Counter()
        self.counts: Counter[tuple[str, str]] = Counter()
        for centre in self.centres.values():
            centre.receive(Directives(confirmed=True), 0)

    def send(self, messages: Iterable[Message], now_s: float) -> Answer | None:
        queue, answer = list(messages), None
        for message in queue:
            if isinstance(message, Answer):
                answer = message
            elif isinstance(message, Event):
                self.counts["events", message.kind] += 1
            for name in filter(self.cores.__contains__, _recipients(message)):
                self.counts[name, type(message).__name__] += 1
                self.counts[name, "bytes"] += message.ByteSize()
                began_ns = time.thread_time_ns()
                queue += self.cores[name].receive(message, now_s)
                self.cpu_ns[name] += time.thread_time_ns() - began_ns
        return answer

    def tick(self, state: FieldState, now_s: float) -> None:
        self.send([state], now_s)
        for name, core in self.cores.items():
            if core.deadline_s <= now_s:
                began_ns = time.thread_time_ns()
                out = core.wake(now_s)
                self.cpu_ns[name] += time.thread_time_ns() - began_ns
                self.send(out, now_s)


def _recipients(message: Message) -> tuple[str, ...]:
    if isinstance(message, PositionReport):
        return (message.area,)
    if isinstance(message, Sighting | Greeting):
        return (message.to_area,)
    if isinstance(message, TrackState):
        return (message.area,) if message.area else ("", "fallback")
    return ("interlocking",) if isinstance(message, FieldState | Aspects | CentreState) else ()


def run(site: Site, traffic: Traffic, seconds: range) -> None:
    trains = len(traffic.runners)
    slots = Random(0).sample(range(trains), trains)
    for second in seconds:
        for number, slot in enumerate(slots):
            now_s, runner = second + number / trains, traffic.runners[slot]
            if number % round(trains * FIELD_PERIOD_S) == 0:
                site.tick(traffic.field_state(), now_s)
            traffic.step(runner, 1.0, now_s)
            if answer := site.send([runner.report(now_s)], now_s):
                runner.read(answer, now_s)
            if runner.has_left:
                traffic.replace(slot)


def main(trains: int = 10_000, areas: int = 20) -> None:
    profile = Profile(areas=areas, trains_per_line=trains // LINES)
    with tempfile.TemporaryDirectory() as folder:
        network = write_network(Path(folder, "network.yaml"), profile, trains)
    traffic = Traffic(network, profile, trains, WARM_UP_S + MEASURED_S)
    site = Site(network, traffic)
    run(site, traffic, range(WARM_UP_S))
    gc.freeze()  # Or each core would pay for collecting the garbage of all.
    site.cpu_ns.clear()
    site.counts.clear()
    run(site, traffic, range(WARM_UP_S, WARM_UP_S + MEASURED_S))

    busiest = max(site.centres, key=site.cpu_ns.__getitem__)
    figures: dict[str, object] = {
        "trains": trains,
        "areas": areas,
        "sections": len(network.sections),
        "violations": len(traffic.violations()),
        "share_following": round(traffic.share_following(), 3),
        "handovers_per_s": round(site.counts["events", "train-taken-over"] / MEASURED_S, 1),
    }
    for title, name in ("busiest centre", busiest), ("interlocking",) * 2, ("fallback",) * 2:
        figures[title] = {
            "cores": round(site.cpu_ns[name] / 1e9 / MEASURED_S, 3),
            "in_per_s": {
                k: round(n / MEASURED_S) for (c, k), n in site.counts.items() if c == name
            },
        }
    print(json.dumps(figures, indent=2))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
