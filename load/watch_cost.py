"""The CPU time that a centre spends on one console's view of 2,000 trains.

python load/watch_cost.py
"""

from __future__ import annotations

import asyncio
import time
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from robb.centre.core import Centre
from robb.centre.safety.grant import Ending
from robb.centre.safety.issue import issue
from robb.centre.safety.session import Session
from robb.centre.safety.whereabouts import Sent
from robb.centre.watch import BATCH, CentrePainter
from robb.formats.scenarios.scenario import load_scenario
from robb.v1.console_pb2 import View
from robb.v1.radio_pb2 import LIMIT_TRAIN, HeldAuthority, Mission, Position, PositionReport
from robb.wire.service import Service
from robb.wire.settings import Settings

TRAINS = 2000
VIEWS = 50


async def main() -> None:
    scenario = load_scenario(Path(__file__).with_name("takeover.yaml"))
    core, path = Centre(scenario.network, scenario.rules, 1), scenario.trains[0].path
    position, held = Position(front_m=100, bound_m=10), HeldAuthority(sequence=1, eoa_m=900)
    report = PositionReport(position=position, length_m=200, held=held)
    for number in range(TRAINS):
        mission = Mission(tracks=path.tracks, max_speed_mps=40)
        train = core.fleet.sessions[f"T{number}"] = Session(
            f"T{number}", 1, mission, path, scenario.rules, 0
        )
        train.take_in(report, Sent(0, 0))
        issue(train, Ending(930, LIMIT_TRAIN, "T0"), path.speeds_mps, scenario.rules, 0)
    leadership: Any = SimpleNamespace(term=SimpleNamespace(core=core))
    async with Service("centre", Settings()) as service:
        paint = CentrePainter(service, leadership, {})
        started_s = time.process_time()
        for _ in range(VIEWS):
            await paint(view := View())
            size = len(view.SerializeToString())
        each_ms = (time.process_time() - started_s) / VIEWS * 1000
    print(
        f"{TRAINS} trains: {each_ms:.1f} ms and {size / 1000:.0f} kB a view, once a second. "
        f"Reports are answered between batches of {each_ms * BATCH / TRAINS:.2f} ms."
    )


if __name__ == "__main__":
    asyncio.run(main())
